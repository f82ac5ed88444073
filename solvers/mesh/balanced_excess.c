/* Under balanced fairness one link has an exact solution, and the dispatcher has found it already. */
#include "solvers/mesh/excess.h"

/* Without peak rates, this is the excess that makes the sum along a line or a parking lot exact. */
static double unlimited_excess_s(const fc_part_link *link, double spare_bps)
{
    return link->elastic_load_bps / (spare_bps * fc_mesh_capacity_bps(link));
}

void fc_mesh_balanced_excesses(const fc_part *part, const fc_mesh_hops *hops, fc_mesh_excess *excesses)
{
    for (size_t r = 0; r < part->class_count; r++) {
        const fc_part_class *class = &part->classes[r];
        for (size_t k = 0; k < class->route_length; k++) {
            const fc_part_link *link = &part->links[class->route[k]];
            double time_s = part->has_peak_rates ? 1 / link->alone->steady_throughput_bps[class->entry[k]] -
                                                       1 / hops->top_bps[r]
                                                 : unlimited_excess_s(link, hops->spare_bps[class->route[k]]);
            *excesses++ = (fc_mesh_excess){.time_s = fc_mesh_max(time_s, 0)};
        }
    }
}
