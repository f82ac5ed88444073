/* The policies behind fc_allocator. Each `_new` gives its working memory, or NULL when memory runs out. */
#ifndef FC_SOLVERS_ALLOCATION_POLICIES_H
#define FC_SOLVERS_ALLOCATION_POLICIES_H

#include "solvers/allocation/allocator.h"

struct fc_filling *fc_filling_new(const fc_allocator *allocator, fc_arena *arena);
void fc_share_max_min(fc_allocator *allocator);

struct fc_pricing *fc_pricing_new(const fc_allocator *allocator, fc_arena *arena);
bool fc_share_alpha_fair(fc_allocator *allocator);

/* fmin and fmax are library calls, for the sake of NaN. These are single instructions. */
static inline double fc_lesser(double a, double b)
{
    return a < b ? a : b;
}

static inline double fc_greater(double a, double b)
{
    return a > b ? a : b;
}

#endif
