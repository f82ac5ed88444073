/*
 * One link with streaming, finite whenever the mean loads fit: a small Markov chain follows the backlog that
 * builds while streaming leaves less than the elastic load. link/overload.c has the method, and the
 * dispatcher has already applied it to the link. This adds the insensitive bounds, and keeps the estimate
 * within them.
 */
#include <math.h>

#include "solvers/error.h"
#include "solvers/link/lone.h"

#define TYPICAL_ERROR 0.03
#define MOST_BOUND_OPERATIONS 2e7 /* more would only tighten a bound that is loose anyway */

static fc_status applies(const fc_part *part, fc_arena *scratch, fc_fit *fit, fc_error *why_not)
{
    (void)scratch;
    if (fc_lone_link_check(part, why_not) != FC_OK)
        return FC_NOT_APPLICABLE;
    /* The dispatcher has solved the link already. */
    *fit = (fc_fit){.expected_error = TYPICAL_ERROR + fc_lone_link_mismatch(part),
                    .operations = part->class_count};
    return FC_OK;
}

static fc_status solve(const fc_part *part, fc_arena *scratch, fc_part_result *result, fc_error *error)
{
    if (!part->has_streaming)
        return fc_lone_link_solve_elastic(part, scratch, result, error);
    fc_quasi quasi;
    double operations = fmin(result->allowed_operations / 2, MOST_BOUND_OPERATIONS);
    if (fc_lone_link_bounds(part, operations, scratch, &quasi, result) != FC_OK)
        return fc_no_memory(error);
    for (size_t i = 0; i < part->class_count; i++) {
        size_t entry = part->classes[i].entry[0];
        double throughput_bps =
            fmax(part->links[0].alone->throughput_bps[entry], quasi.least_throughput_bps[entry]);
        result->throughput_bps[i] = fmin(throughput_bps, quasi.most_throughput_bps[entry]);
    }
    return FC_OK;
}

const fc_method fc_method_local_overload = {
    .name = "local-overload",
    .summary = "one link with streaming, at any stable load",
    .applies = applies,
    .solve = solve,
    .asked_first = true,
};
