/* Under balanced fairness one link has an exact solution, and the dispatcher has found it already. */
#include "solvers/mesh/excess.h"

void fc_mesh_balanced_excesses(const fc_part *part, const fc_mesh_hops *hops, fc_mesh_excess *excesses)
{
    for (size_t r = 0; r < part->class_count; r++) {
        const fc_part_class *class = &part->classes[r];
        for (size_t k = 0; k < class->route_length; k++) {
            double throughput_bps =
                part->links[class->route[k]].alone->steady_throughput_bps[class->entry[k]];
            *excesses++ =
                (fc_mesh_excess){.time_s = fc_mesh_max(1 / throughput_bps - 1 / hops->top_bps[r], 0)};
        }
    }
}
