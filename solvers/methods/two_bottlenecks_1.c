/*
 * Model: a line under α-fair sharing with equal weights, two of whose links are in heavy traffic.
 * Equation: the two of network/two_bottlenecks.h, and the mean state is one that the fluid model holds
 * still: t_i = q_i^(1/α) and t_0 = (q_1 + q_2)^(1/α) for some prices q.
 * Source: Lieshout, Borst and Mandjes, section 7.1; the other links follow section 7.4.
 * Cost: one bisection.
 * Limits: it takes the mean of a power for the power of the mean, which errs more as α grows.
 */
#include "solvers/network/two_bottlenecks.h"

static double equation(const fc_bottleneck_pair *pair)
{
    return pair->s_per_bit[0] - fc_alpha_norm(pair->s_per_bit[1], pair->s_per_bit[2], pair->alpha);
}

static fc_status solve(const fc_part *part, fc_arena *scratch, fc_part_result *result, fc_error *error)
{
    return fc_two_bottlenecks_solve(part, equation, scratch, result, error);
}

const fc_method fc_method_two_bottlenecks_1 = {
    .name = "two-bottlenecks-1",
    .summary = "a line with two links in heavy traffic, by the invariant states",
    .applies = fc_two_bottlenecks_applies,
    .solve = solve,
};
