/*
 * Model: a line under α-fair sharing with equal weights, two of whose links are in heavy traffic.
 * Equation: the two of network/two_bottlenecks.h, and the mean state has the least
 * F = Σ a_i·t_i^(α+1) / (α+1) that gives those workloads. Along them dF/dt_0 = a_0·(t_0^α - t_1^α - t_2^α).
 * Source: Lieshout, Borst and Mandjes, section 7.2; the other links follow section 7.4.
 * Cost: one bisection.
 * Limits: F is convex, so inside the workload cone its least point is the solution of method 1. Outside it,
 * the least point leaves a loaded route with no flows, which is no answer.
 */
#include <math.h>

#include "solvers/network/two_bottlenecks.h"

static double equation(const fc_bottleneck_pair *pair)
{
    if (isinf(pair->alpha))
        return pair->s_per_bit[0] - fmax(pair->s_per_bit[1], pair->s_per_bit[2]);
    /* The slope of F over a_0·t_0^α, which keeps the powers in range. */
    return 1 - pow(pair->s_per_bit[1] / pair->s_per_bit[0], pair->alpha) -
           pow(pair->s_per_bit[2] / pair->s_per_bit[0], pair->alpha);
}

static fc_status solve(const fc_part *part, fc_arena *scratch, fc_part_result *result, fc_error *error)
{
    return fc_two_bottlenecks_solve(part, equation, scratch, result, error);
}

const fc_method fc_method_two_bottlenecks_2 = {
    .name = "two-bottlenecks-2",
    .summary = "a line with two links in heavy traffic, by the least Lyapunov function",
    .applies = fc_two_bottlenecks_applies,
    .solve = solve,
};
