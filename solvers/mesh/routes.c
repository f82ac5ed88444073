/*
 * On a line under balanced fairness, the excess of the long route is exactly the sum of the links' excesses,
 * less, for each link after the first, the excess that their common traffic would cause alone. On a mesh the
 * same is taken off along the spanning tree of the route's links that has most in common.
 *
 * Under alpha-fair sharing a flow's time per bit is the alpha-norm of its links' levels. Its mean is placed
 * between the sum of the excesses, right for proportional sharing in heavy traffic (Kang, Kelly, Lee and
 * Williams) and for rare congestion under any policy, and their 2-norm, which is close to the mean of the
 * largest of some exponential variables.
 *
 * The four calibrated constants come from simulated meshes; docs/meshes.md says which.
 */
#include "solvers/mesh/routes.h"

#include <math.h>

#include "solvers/mesh/pairs.h"

#define MAX_MIN_PULL 0.75   /* towards the 2-norm, for a flow that is always slowed */
#define HEAVY_SLOWDOWN 10.0 /* the excess, in times at the top rate, at which prices half add up */
#define UNFELT_GAIN 0.25    /* of the other links' unfelt prices, while one link slows a flow */
#define BACKLOG_GAIN 1.1    /* from flows held up elsewhere to the growth of a link's level */

/* Below this alpha, the terms in 1/alpha outgrow what has been checked, so they are held. */
#define LEAST_ALPHA 0.5

typedef struct combiner {
    const fc_part *part;
    const fc_mesh_hops *hops;
    bool balanced;
    double inverse_alpha;
    fc_mesh_pairs pairs;
    double *stiffness; /* each link: see stiffness_of */
    double *backlog;   /* each link: load that other links hold up, weighted by how much it matters */
} combiner;

/* Sums over the hops of a route. */
typedef struct route_sums {
    double excess, squares, largest;
    double probability; /* weighted by the squares */
    double common, common_squares;
} route_sums;

/* A class's part in the swings of a link's level goes by its load times the rate of its flows. */
static void weigh_classes(const combiner *c, double *amounts)
{
    for (size_t r = 0; r < c->part->class_count; r++) {
        const fc_part_class *class = &c->part->classes[r];
        double rate_bps = c->hops->top_bps[r];
        for (size_t k = 0; k < class->route_length; k++)
            rate_bps = fc_mesh_min(rate_bps, c->hops->spare_bps[class->route[k]]);
        amounts[r] = class->load_bps * (c->balanced && !c->part->has_peak_rates ? 1 : rate_bps);
    }
}

/*
 * The excess that a fraction f of a link's traffic would cause alone is f / (1 + K (1 - f)) of the whole.
 * With K the variance of the demand over the square of the spare capacity, that is exact for processor
 * sharing.
 */
static double stiffness_of(const combiner *c, uint32_t l)
{
    double spare_bps = c->hops->spare_bps[l];
    return c->pairs.totals[l] / spare_bps / (c->balanced && !c->part->has_peak_rates ? 1 : spare_bps);
}

static double part_of_excess(double excess_s, double common, double total, double stiffness)
{
    return excess_s * common / (total + stiffness * fc_mesh_max(total - common, 0));
}

static double common_excess(const combiner *c, const uint32_t *route, const fc_mesh_excess *excesses,
                            size_t i, size_t j)
{
    uint32_t a = route[i], b = route[j];
    double common = fc_mesh_pairs_common(&c->pairs, a, b);
    if (common == 0)
        return 0;
    return fc_mesh_min(part_of_excess(excesses[i].time_s, common, c->pairs.totals[a], c->stiffness[a]),
                       part_of_excess(excesses[j].time_s, common, c->pairs.totals[b], c->stiffness[b]));
}

/* Prim's algorithm for the heaviest spanning tree of `count` links, at most FC_MESH_REACH + 1. */
static void span(const combiner *c, const uint32_t *route, const fc_mesh_excess *excesses, size_t count,
                 route_sums *sums)
{
    size_t outside[FC_MESH_REACH] = {0};
    double nearest[FC_MESH_REACH] = {0};
    for (size_t i = 1; i < count; i++)
        outside[i - 1] = i;
    for (size_t left = count - 1, newest = 0; left > 0; left--) {
        size_t best = 0;
        for (size_t i = 0; i < left; i++) {
            nearest[i] = fc_mesh_max(nearest[i], common_excess(c, route, excesses, newest, outside[i]));
            best = nearest[i] > nearest[best] ? i : best;
        }
        sums->common += nearest[best];
        sums->common_squares += nearest[best] * nearest[best];
        newest = outside[best];
        outside[best] = outside[left - 1];
        nearest[best] = nearest[left - 1];
    }
}

/* Past its first links, a long route's tree joins each link to the best of those just before it. */
static void take_common(const combiner *c, const fc_part_class *class, const fc_mesh_excess *excesses,
                        route_sums *sums)
{
    size_t first = class->route_length <= FC_MESH_REACH ? class->route_length : FC_MESH_REACH + 1;
    span(c, class->route, excesses, first, sums);
    for (size_t k = first; k < class->route_length; k++) {
        double most = 0;
        for (size_t j = k - FC_MESH_REACH; j < k; j++)
            most = fc_mesh_max(most, common_excess(c, class->route, excesses, j, k));
        sums->common += most;
        sums->common_squares += most * most;
    }
}

/* For a finite alpha, a price too low to slow a flow by itself still adds to that of a link that does. */
static double unfelt_excess(const fc_mesh_excess *excesses, size_t count)
{
    double unfelt_s = 0, felt_s = 0;
    for (size_t k = 0; k < count; k++)
        unfelt_s += excesses[k].unfelt_s;
    for (size_t k = 0; k < count; k++)
        felt_s += excesses[k].probability * (unfelt_s - excesses[k].unfelt_s);
    return UNFELT_GAIN * felt_s;
}

static double route_excess(const combiner *c, size_t r, const fc_mesh_excess *excesses)
{
    const fc_part_class *class = &c->part->classes[r];
    route_sums sums = {0};
    for (size_t k = 0; k < class->route_length; k++) {
        double time_s = excesses[k].time_s;
        sums.excess += time_s;
        sums.squares += time_s * time_s;
        sums.largest = fc_mesh_max(sums.largest, time_s);
        sums.probability += time_s * time_s * excesses[k].probability;
    }
    if (class->route_length == 1 || sums.squares == 0)
        return sums.largest;
    take_common(c, class, excesses, &sums);
    double sum = fc_mesh_max(sums.excess - sums.common, sums.largest);
    if (c->balanced)
        return sum;

    double norm = sqrt(fc_mesh_max(sums.squares - sums.common_squares, sums.largest * sums.largest));
    double additive = c->inverse_alpha * c->inverse_alpha;
    double heavy = sum / (sum + HEAVY_SLOWDOWN / c->hops->top_bps[r]);
    double pull = MAX_MIN_PULL * sums.probability / sums.squares * (1 - heavy * fc_mesh_min(additive, 1));
    double apart = sums.excess > sums.largest ? (sum - sums.largest) / (sums.excess - sums.largest) : 1;
    return sum - pull * (sum - norm) + additive * apart * unfelt_excess(excesses, class->route_length);
}

/*
 * A link idles while its flows are held up elsewhere, and has to serve them later. Proportional sharing makes
 * up for that, since it charges those flows both prices; a larger alpha does not, and the link's level rises.
 * Flows that are held up far more than the link would hold them come as a steady stream, and matter less.
 */
static void add_backlog(combiner *c, size_t r, const fc_mesh_excess *excesses, double excess_s)
{
    const fc_part_class *class = &c->part->classes[r];
    double top_s = 1 / c->hops->top_bps[r];
    for (size_t k = 0; k < class->route_length; k++) {
        double spare_bps = c->hops->spare_bps[class->route[k]];
        double elsewhere_s = fc_mesh_max(excess_s - excesses[k].time_s, 0);
        double scale = 1 + (top_s + elsewhere_s) * spare_bps;
        c->backlog[class->route[k]] += class->load_bps * elsewhere_s * spare_bps / (scale * sqrt(scale));
    }
}

/* The factor by which backlogs raise a route's excess. Each link counts by how far it dominates the route. */
static double backlog_factor(const combiner *c, const fc_part_class *class, const fc_mesh_excess *excesses)
{
    double squares = 0, growth = 0;
    for (size_t k = 0; k < class->route_length; k++)
        squares += excesses[k].time_s * excesses[k].time_s;
    for (size_t k = 0; k < class->route_length && squares > 0; k++) {
        double dominance = excesses[k].time_s * excesses[k].time_s / squares;
        growth += dominance * dominance * c->backlog[class->route[k]];
    }
    return exp(BACKLOG_GAIN * (1 - c->inverse_alpha) * growth);
}

/* The link with the largest excess, or where none has any, the least spare capacity. */
static size_t bottleneck_of(const combiner *c, const fc_part_class *class, const fc_mesh_excess *excesses)
{
    size_t worst = 0;
    for (size_t k = 1; k < class->route_length; k++)
        if (excesses[k].time_s > excesses[worst].time_s ||
            (excesses[k].time_s == excesses[worst].time_s &&
             c->hops->spare_bps[class->route[k]] < c->hops->spare_bps[class->route[worst]]))
            worst = k;
    return class->route[worst];
}

/* With equal weights no class beats the spare capacity. A heavier one can, but not what its own load leaves.
 */
static double most_throughput_bps(const combiner *c, const fc_part_class *class)
{
    double most_bps = INFINITY;
    for (size_t k = 0; k < class->route_length; k++) {
        uint32_t l = class->route[k];
        most_bps = fc_mesh_min(most_bps, c->part->equal_weights
                                             ? c->hops->spare_bps[l]
                                             : fc_mesh_capacity_bps(&c->part->links[l]) - class->load_bps);
    }
    return most_bps;
}

fc_status fc_mesh_combine(const fc_part *part, const fc_mesh_hops *hops, const fc_mesh_excess *excesses,
                          fc_arena *scratch, fc_part_result *result)
{
    combiner c = {.part = part,
                  .hops = hops,
                  .balanced = part->sharing == FC_SHARING_BALANCED,
                  .inverse_alpha = 1 / fmax(part->alpha, LEAST_ALPHA),
                  .stiffness = FC_TAKE(scratch, double, part->link_count),
                  .backlog = FC_TAKE(scratch, double, part->link_count)};
    double *each_class = FC_TAKE(scratch, double, part->class_count);
    if (!fc_mesh_pairs_start(part, scratch, &c.pairs))
        return FC_NO_MEMORY;
    weigh_classes(&c, each_class);
    fc_mesh_pairs_sum(&c.pairs, part, each_class);
    for (size_t l = 0; l < part->link_count; l++)
        c.stiffness[l] = stiffness_of(&c, (uint32_t)l);

    bool has_backlog = c.inverse_alpha != 1;
    const fc_mesh_excess *own = excesses;
    for (size_t r = 0; r < part->class_count; own += part->classes[r++].route_length) {
        each_class[r] = route_excess(&c, r, own);
        if (has_backlog)
            add_backlog(&c, r, own, each_class[r]);
    }
    for (size_t l = 0; l < part->link_count; l++)
        if (c.backlog[l] > 0)
            c.backlog[l] /= part->links[l].elastic_load_bps;

    own = excesses;
    for (size_t r = 0; r < part->class_count; own += part->classes[r++].route_length) {
        const fc_part_class *class = &part->classes[r];
        double excess_s = each_class[r] * (has_backlog ? backlog_factor(&c, class, own) : 1);
        double throughput_bps = hops->top_bps[r] / (1 + excess_s * hops->top_bps[r]);
        result->throughput_bps[r] = fc_mesh_min(most_throughput_bps(&c, class), throughput_bps);
        result->bottleneck[r] = bottleneck_of(&c, class, own);
    }
    return FC_OK;
}
