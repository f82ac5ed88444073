/* From the excess that each link causes on its own to the delay along a route. */
#ifndef FC_SOLVERS_MESH_ROUTES_H
#define FC_SOLVERS_MESH_ROUTES_H

#include "solvers/mesh/excess.h"

/* Fills each class's throughput and bottleneck. Fails only with FC_NO_MEMORY. */
fc_status fc_mesh_combine(const fc_part *part, const fc_mesh_hops *hops, const fc_mesh_excess *excesses,
                          fc_arena *scratch, fc_part_result *result);

#endif
