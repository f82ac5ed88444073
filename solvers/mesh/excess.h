/* The time per bit that one link, on its own, adds to that of a flow at its top rate. */
#ifndef FC_SOLVERS_MESH_EXCESS_H
#define FC_SOLVERS_MESH_EXCESS_H

#include "solvers/mesh/hops.h"

typedef struct fc_mesh_excess {
    double time_s;
    float probability; /* that the link slows the flow */
    float unfelt_s;    /* the mean of the link's price, so far as it is too low to slow the flow by itself */
} fc_mesh_excess;

/* Each fills one excess for each hop. */
void fc_mesh_balanced_excesses(const fc_part *part, const fc_mesh_hops *hops, fc_mesh_excess *excesses);

/* For max-min, proportional and alpha-fair sharing. Fails only with FC_NO_MEMORY. */
fc_status fc_mesh_fair_excesses(const fc_part *part, const fc_mesh_hops *hops, fc_arena *scratch,
                                fc_mesh_excess *excesses);

#endif
