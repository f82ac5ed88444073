/*
 * Where to cut the sum over states, and how much that can leave out.
 *
 * Balanced fairness has the least balance function that the capacities allow, so no state weighs more than
 * it does under store-and-forward, where a flow visits its links in turn. There the number of flows is a
 * Poisson variable plus one geometric variable a link, whose tail is known.
 */
#ifndef FC_SOLVERS_NETWORK_TRUNCATION_H
#define FC_SOLVERS_NETWORK_TRUNCATION_H

#include "solvers/network/reduction.h"

#define FC_MOST_DIMENSIONS 16

/* The states kept have at most `level` flows in all, and at most caps[r] on route r. */
typedef struct fc_truncation {
    size_t level, caps[FC_MOST_DIMENSIONS];
    double missing_weight;                        /* at most this much of G is left out */
    double missing_s_per_bit[FC_MOST_DIMENSIONS]; /* and of ∂G/∂ρ, this times missing_weight */
    double likely_error;                          /* the bound on the relative error, as foreseen */
    double operations;
} fc_truncation;

/*
 * Chooses the cut that reaches `wanted_error`, or the nearest within `allowed_operations`. It reorders the
 * routes, and gives an idle one a load too small to matter. The network has at least one route.
 */
fc_status fc_truncation_plan(fc_reduced *network, double wanted_error, double allowed_operations,
                             fc_arena *scratch, fc_truncation *cut, fc_error *why_not);

/*
 * counts[n] is the number of kept states of the routes after some r, with at most n flows. Makes it that of
 * the routes from r on, where `cap` is r's, and leaves the running sums of the old counts in `sums`.
 */
void fc_truncation_widen(double *counts, double *sums, size_t level, size_t cap);

#endif
