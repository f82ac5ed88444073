/*
 * Model: a line under α-fair sharing with equal weights, two of whose links are in heavy traffic.
 * Equation: the two of network/two_bottlenecks.h, and in the mean state the through classes get their
 * load: N_0 / (N_0 + (N_1^α + N_2^α)^(1/α)) = ρ_0 / C, where N = ρ·t.
 * Source: Lieshout, Borst and Mandjes, section 7.3; the other links follow section 7.4.
 * Cost: one bisection.
 * Limits: it takes the rate in the mean state for the mean rate, which errs more as α grows.
 */
#include "solvers/network/two_bottlenecks.h"

static double equation(const fc_bottleneck_pair *pair)
{
    return (pair->capacity_bps - pair->load_bps[0]) * pair->s_per_bit[0] -
           fc_alpha_norm(pair->load_bps[1] * pair->s_per_bit[1], pair->load_bps[2] * pair->s_per_bit[2],
                         pair->alpha);
}

static fc_status solve(const fc_part *part, fc_arena *scratch, fc_part_result *result, fc_error *error)
{
    return fc_two_bottlenecks_solve(part, equation, scratch, result, error);
}

const fc_method fc_method_two_bottlenecks_3 = {
    .name = "two-bottlenecks-3",
    .summary = "a line with two links in heavy traffic, by the mean service rate",
    .applies = fc_two_bottlenecks_applies,
    .solve = solve,
};
