#include "tests/unit/sim/random_mesh.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <string.h>

void random_mesh_fill(random_mesh *mesh, gsl_rng *rng, bool peaks, bool weights)
{
    size_t links = 2 + gsl_rng_uniform_int(rng, MESH_LINKS - 1);
    size_t classes = 1 + gsl_rng_uniform_int(rng, MESH_CLASSES);
    uint32_t order[MESH_LINKS];
    for (size_t l = 0; l < links; l++) {
        mesh->links[l] = (fc_link){.name = "link", .capacity_bps = 1e8 * (1 << gsl_rng_uniform_int(rng, 3))};
        order[l] = l;
    }
    for (size_t k = 0; k < classes; k++) {
        size_t hops = 1 + gsl_rng_uniform_int(rng, links < MESH_HOPS ? links : MESH_HOPS);
        gsl_ran_shuffle(rng, order, links, sizeof *order);
        memcpy(mesh->routes[k], order, hops * sizeof *order);
        mesh->classes[k] = (fc_class){.name = "class", .route = mesh->routes[k], .route_length = hops};
        if (peaks && gsl_rng_uniform(rng) < 0.8)
            mesh->classes[k].peak_rate_bps = 2e6 * pow(5, gsl_rng_uniform_int(rng, 3));
        if (weights)
            mesh->classes[k].weight = exp(gsl_ran_flat(rng, -3, 3));
    }
    mesh->model = (fc_model){
        .links = mesh->links, .link_count = links, .classes = mesh->classes, .class_count = classes};
}
