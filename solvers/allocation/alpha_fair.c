/*
 * Weighted alpha-fair sharing (Mo and Walrand), by its dual. Each link has a price p ≥ 0, and a flow whose
 * route costs q in all takes min(peak, (κ/q)^(1/α)). The prices are right when no link carries more than it
 * has and each link with a price is full.
 *
 * Newton's method runs from the last state's prices on (capacity/load)^α = 1, which is linear in the price
 * of a link that stands alone, so two or three steps are usual. Peak rates put kinks in the loads, and links
 * that carry the same flows make the Jacobian singular. Where a few steps do not settle, each further one is
 * damped and follows a sweep that settles the links one at a time; both lower the convex dual function.
 *
 * Prices span (fastest rate / slowest rate)^α, which must fit a double: alpha in the hundreds can fail.
 */
#include <math.h>
#include <string.h>

#include "solvers/allocation/policies.h"

enum {
    PLAIN_STEPS = 7,     /* undamped, before the sweeps begin */
    MOST_STEPS = 400,    /* then it gives up */
    MOST_UNKNOWNS = 400, /* with more priced links than this, sweeps are cheaper than a dense system */
    MOST_HALVINGS = 30,
    MOST_LINK_STEPS = 200,
};

/* Added to the Jacobian's diagonal, relatively, so that a singular direction gives a long step. */
static const double RIDGE = 1e-10;
/* The unit of rate is chosen afresh when the highest price has drifted by e to this power. */
static const double MOST_DRIFT = 40;

struct fc_pricing {
    double unit, most_drift;        /* a flow of weight 1 takes `unit` bit/s at price 1 */
    double *price, *load_bps;       /* each link */
    uint32_t *slot;                 /* each link: its place among the unknowns, or their count */
    uint32_t *links, *classes;      /* the contended links, and the classes with flows on them */
    size_t link_count, class_count; /* of those */
    double *slope;                  /* each such class: how fast its load falls as its cost rises */
    double *other_cost;             /* each member of the link being settled */
    uint32_t *unknowns;             /* the links whose prices the Newton step moves */
    size_t unknown_count;           /* the matrices have a spare row and column for all other links */
    double *jacobian, *factor;      /* -d(load)/d(price), and its LDLᵀ factors */
    double *excess, *step, *start;  /* each unknown */
};

struct fc_pricing *fc_pricing_new(const fc_allocator *allocator, fc_arena *arena)
{
    size_t links = allocator->link_count, side = (links < MOST_UNKNOWNS ? links : MOST_UNKNOWNS) + 1;
    struct fc_pricing *pricing = FC_TAKE(arena, struct fc_pricing, 1);
    if (!pricing)
        return NULL;
    *pricing = (struct fc_pricing){.most_drift = exp(fmin(MOST_DRIFT / allocator->alpha, MOST_DRIFT)),
                                   .price = FC_TAKE(arena, double, links),
                                   .load_bps = FC_TAKE(arena, double, links),
                                   .slot = FC_TAKE(arena, uint32_t, links),
                                   .links = FC_TAKE(arena, uint32_t, links + 1),
                                   .classes = FC_TAKE(arena, uint32_t, allocator->class_count + 1),
                                   .slope = FC_TAKE(arena, double, allocator->class_count),
                                   .other_cost = FC_TAKE(arena, double, allocator->class_count),
                                   .unknowns = FC_TAKE(arena, uint32_t, links + 1),
                                   .jacobian = FC_TAKE(arena, double, side *side),
                                   .factor = FC_TAKE(arena, double, side *side),
                                   .excess = FC_TAKE(arena, double, side),
                                   .step = FC_TAKE(arena, double, side),
                                   .start = FC_TAKE(arena, double, side)};
    return arena->failed ? NULL : pricing;
}

static inline double to_alpha(double x, double alpha)
{
    return alpha == 1 ? x : alpha == 2 ? x * x : pow(x, alpha);
}

/* The rate of one flow whose route costs `cost`, and how fast the class's load falls as that rises. */
static inline double respond(const fc_allocator *allocator, const fc_shared_class *class, double cost,
                             double *slope)
{
    double alpha = allocator->alpha, inverse = 1 / fc_greater(cost, 1e-290);
    double root = alpha == 1 ? inverse : alpha == 2 ? sqrt(inverse) : pow(inverse, 1 / alpha);
    double wanted_bps = cost > 0 ? allocator->pricing->unit * class->weight * root : INFINITY;
    double rate_bps = fc_lesser(wanted_bps, class->peak_bps);
    *slope = (wanted_bps < class->peak_bps) * class->flows * rate_bps * inverse / alpha;
    return rate_bps;
}

static inline double route_cost(const double *price, const fc_shared_class *class)
{
    double cost = 0;
    for (size_t hop = 0; hop < class->route_length; hop++)
        cost += price[class->route[hop]];
    return cost;
}

/* Sets the rates and loads that the prices give. Returns the worst relative breach of the conditions. */
static double evaluate(fc_allocator *allocator)
{
    struct fc_pricing *pricing = allocator->pricing;
    memset(pricing->load_bps, 0, allocator->link_count * sizeof *pricing->load_bps);
    for (size_t i = 0; i < pricing->class_count; i++) {
        const fc_shared_class *class = &allocator->classes[pricing->classes[i]];
        double rate_bps = respond(allocator, class, route_cost(pricing->price, class), &pricing->slope[i]);
        allocator->rate_bps[pricing->classes[i]] = rate_bps;
        for (size_t hop = 0; hop < class->route_length; hop++)
            pricing->load_bps[class->route[hop]] += class->flows * rate_bps;
    }
    double worst = 0;
    for (size_t i = 0; i < pricing->link_count; i++) {
        uint32_t l = pricing->links[i];
        double over = pricing->load_bps[l] / allocator->links[l].available_bps - 1;
        worst = fc_greater(worst, fc_greater(over, -over * (pricing->price[l] > 0)));
    }
    bool plain = allocator->alpha == 1 || allocator->alpha == 2;
    allocator->operations += 20 + (plain ? 6 : 22) * pricing->class_count + 2 * pricing->link_count;
    return worst;
}

static double link_load(fc_allocator *allocator, const fc_shared_link *link, double price, double *slope)
{
    double load_bps = 0;
    *slope = 0;
    for (size_t i = 0; i < link->member_count; i++) {
        const fc_shared_class *class = &allocator->classes[link->members[i]];
        double own = 0;
        load_bps += class->flows * respond(allocator, class, allocator->pricing->other_cost[i] + price, &own);
        *slope += own;
    }
    allocator->operations += 15 + 4 * link->member_count;
    return load_bps;
}

/* Gives one link its right price, with the others held: Newton's method within a bracket. */
static void settle_link(fc_allocator *allocator, uint32_t index)
{
    struct fc_pricing *pricing = allocator->pricing;
    const fc_shared_link *link = &allocator->links[index];
    double alpha = allocator->alpha, price = pricing->price[index], slope = 0;
    pricing->price[index] = 0;
    for (size_t i = 0; i < link->member_count; i++)
        pricing->other_cost[i] = route_cost(pricing->price, &allocator->classes[link->members[i]]);
    if (link_load(allocator, link, 0, &slope) <= link->available_bps)
        return;
    /* With no peaks and no other prices, `high` would fill the link exactly. */
    double low = 0, high = to_alpha(pricing->unit * link->weight / link->available_bps, alpha);
    price = price > 0 && price < high ? price : high;
    for (int step = 0; step < MOST_LINK_STEPS; step++) {
        double load_bps = link_load(allocator, link, price, &slope), ratio = load_bps / link->available_bps;
        if (fabs(ratio - 1) < allocator->tolerance / 4)
            break;
        *(ratio > 1 ? &low : &high) = price;
        price += load_bps * (to_alpha(ratio, alpha) - 1) / (alpha * slope);
        if (!(price > low && price < high) || step % 8 == 7)
            price = low > 0 ? sqrt(low) * sqrt(high) : high / to_alpha(2, fmax(alpha, 2));
    }
    pricing->price[index] = price;
}

/* Picks the links that are priced or overfull, and linearises their loads. False where there are too many. */
static bool linearise(fc_allocator *allocator)
{
    struct fc_pricing *pricing = allocator->pricing;
    size_t n = 0;
    for (size_t i = 0; i < pricing->link_count; i++) {
        uint32_t l = pricing->links[i];
        pricing->unknowns[n] = l;
        n += (pricing->price[l] > 0) | (pricing->load_bps[l] > allocator->links[l].available_bps);
    }
    if (n > MOST_UNKNOWNS)
        return false;
    pricing->unknown_count = n;
    for (size_t l = 0; l < allocator->link_count; l++)
        pricing->slot[l] = n;
    for (size_t i = 0; i < n; i++) {
        uint32_t l = pricing->unknowns[i];
        double ratio = pricing->load_bps[l] / allocator->links[l].available_bps;
        pricing->slot[l] = i;
        pricing->start[i] = pricing->price[l];
        pricing->excess[i] =
            pricing->load_bps[l] * (to_alpha(ratio, allocator->alpha) - 1) / allocator->alpha;
    }
    memset(pricing->jacobian, 0, (n + 1) * (n + 1) * sizeof *pricing->jacobian);
    for (size_t i = 0; i < pricing->class_count; i++) {
        const fc_shared_class *class = &allocator->classes[pricing->classes[i]];
        double slope = pricing->slope[i];
        for (size_t hop = 0; slope > 0 && hop < class->route_length; hop++) {
            double *row = &pricing->jacobian[pricing->slot[class->route[hop]] * (n + 1)];
            for (size_t other = 0; other < class->route_length; other++)
                row[pricing->slot[class->route[other]]] += slope;
        }
    }
    allocator->operations += 30 + 6 * pricing->class_count + n * n / 4.0;
    return true;
}

/* jacobian · step = excess. These systems have a handful of rows: GSL's calls would cost more than they do.
 */
static void solve_linear(struct fc_pricing *pricing)
{
    size_t n = pricing->unknown_count, side = n + 1;
    double *factor = pricing->factor, *step = pricing->step;
    for (size_t i = 0; i < n; i++) {
        double *row = &factor[i * side], own = pricing->jacobian[i * side + i], pivot = own * (1 + RIDGE);
        step[i] = pricing->excess[i];
        for (size_t j = 0; j < i; j++) { /* L·D lies below the diagonal, Lᵀ above it, and 1/D on it */
            double sum = pricing->jacobian[i * side + j];
            for (size_t m = 0; m < j; m++)
                sum -= row[m] * factor[m * side + j];
            row[j] = sum;
            double lower = factor[j * side + i] = sum * factor[j * side + j];
            pivot -= sum * lower;
            step[i] -= lower * step[j];
        }
        row[i] = 1 / fc_greater(pivot, own * RIDGE);
    }
    for (size_t i = n; i-- > 0;) {
        step[i] *= factor[i * side + i];
        for (size_t j = i + 1; j < n; j++)
            step[i] -= factor[i * side + j] * step[j];
    }
}

/* Fixes the step of one unknown, and takes it out of the others' equations. */
static void pin(struct fc_pricing *pricing, size_t pinned, double step)
{
    size_t n = pricing->unknown_count, side = n + 1;
    for (size_t i = 0; i < n; i++) {
        pricing->excess[i] -= pricing->jacobian[i * side + pinned] * step;
        pricing->jacobian[i * side + pinned] = pricing->jacobian[pinned * side + i] = 0;
    }
    pricing->jacobian[pinned * side + pinned] = 1;
    pricing->excess[pinned] = step * 2; /* past 0 whatever the ridge does; `move` stops it there */
    pricing->slot[pricing->unknowns[pinned]] = n;
}

/* Finds the step, holding at 0 each price in turn that would be the first to fall below it. */
static void find_step(fc_allocator *allocator)
{
    struct fc_pricing *pricing = allocator->pricing;
    size_t n = pricing->unknown_count;
    for (;;) {
        solve_linear(pricing);
        allocator->operations += 20 + 12 * n + n * n * n / 6.0;
        size_t first = n;
        double soonest = 1;
        for (size_t i = 0; i < n; i++) {
            if (pricing->start[i] < -pricing->step[i] * soonest && pricing->slot[pricing->unknowns[i]] < n) {
                soonest = pricing->start[i] / -pricing->step[i];
                first = i;
            }
        }
        if (first == n)
            break;
        pin(pricing, first, -pricing->start[first]);
    }
    for (size_t i = 0; i < n; i++)
        pricing->step[i] = fc_greater(pricing->step[i], -pricing->start[i]);
}

static double move(fc_allocator *allocator, double share)
{
    struct fc_pricing *pricing = allocator->pricing;
    for (size_t i = 0; i < pricing->unknown_count; i++)
        pricing->price[pricing->unknowns[i]] = pricing->start[i] + share * pricing->step[i];
    return evaluate(allocator);
}

/* Where all of a link's flows are at their peaks, its load has no slope for Newton's method to follow. */
static bool settle_flat_links(fc_allocator *allocator)
{
    struct fc_pricing *pricing = allocator->pricing;
    bool any = false;
    for (size_t i = 0; i < pricing->unknown_count; i++) {
        if (pricing->jacobian[i * (pricing->unknown_count + 2)] == 0) {
            settle_link(allocator, pricing->unknowns[i]);
            any = true;
        }
    }
    return any;
}

static double plain_step(fc_allocator *allocator)
{
    if (!linearise(allocator))
        return INFINITY;
    if (settle_flat_links(allocator))
        return evaluate(allocator);
    find_step(allocator);
    return move(allocator, 1);
}

/* Whether the dual function is still falling, in the direction of the step, at the present prices. */
static bool descends(const fc_allocator *allocator)
{
    const struct fc_pricing *pricing = allocator->pricing;
    double fall = 0;
    for (size_t i = 0; i < pricing->unknown_count; i++) {
        uint32_t l = pricing->unknowns[i];
        fall += (pricing->load_bps[l] - allocator->links[l].available_bps) * pricing->step[i];
    }
    return fall >= 0;
}

static double careful_step(fc_allocator *allocator)
{
    struct fc_pricing *pricing = allocator->pricing;
    for (size_t i = 0; i < pricing->link_count; i++)
        settle_link(allocator, pricing->links[i]);
    double before = evaluate(allocator);
    if (before <= allocator->tolerance || !linearise(allocator))
        return before;
    for (size_t i = 0; i < pricing->unknown_count; i++) {
        uint32_t l = pricing->unknowns[i]; /* the plain residual, so that the step points downhill */
        pricing->excess[i] = pricing->load_bps[l] - allocator->links[l].available_bps;
        if (pricing->jacobian[i * (pricing->unknown_count + 2)] == 0)
            pin(pricing, i, 0);
    }
    find_step(allocator);
    for (int halvings = 0; halvings < MOST_HALVINGS; halvings++) {
        double after = move(allocator, ldexp(1, -halvings));
        if (after < before / 4 || descends(allocator))
            return after;
    }
    return move(allocator, 0);
}

/* Lists the links and classes that take part, and keeps the highest price near 1. */
static void gather(fc_allocator *allocator)
{
    struct fc_pricing *pricing = allocator->pricing;
    double unit = INFINITY;
    size_t count = 0;
    for (size_t l = 0; l < allocator->link_count; l++) {
        const fc_shared_link *link = &allocator->links[l];
        pricing->price[l] *= link->contended;
        pricing->load_bps[l] = link->contended;
        pricing->links[count] = l;
        count += link->contended;
        unit = fc_lesser(link->contended ? link->available_bps / link->weight : INFINITY, unit);
    }
    pricing->link_count = count;
    if (count > 0 &&
        !(unit < pricing->unit * pricing->most_drift && unit * pricing->most_drift > pricing->unit)) {
        pricing->unit = unit;
        memset(pricing->price, 0, allocator->link_count * sizeof *pricing->price);
    }
    count = 0;
    for (size_t k = 0; k < allocator->class_count; k++) {
        const fc_shared_class *class = &allocator->classes[k];
        allocator->rate_bps[k] = class->peak_bps;
        pricing->classes[count] = k;
        count += class->flows * class->weight * route_cost(pricing->load_bps, class) > 0;
    }
    pricing->class_count = count;
    allocator->operations += 2 * allocator->link_count + allocator->class_count + allocator->hop_count / 2.0;
}

static bool prices_are_finite(const fc_allocator *allocator)
{
    double sum = 0;
    for (size_t l = 0; l < allocator->link_count; l++)
        sum += allocator->pricing->price[l];
    return isfinite(sum);
}

bool fc_share_alpha_fair(fc_allocator *allocator)
{
    gather(allocator);
    double breach = evaluate(allocator);
    for (int step = 0; step < PLAIN_STEPS && breach > allocator->tolerance && isfinite(breach); step++)
        breach = plain_step(allocator);
    for (int step = 0; step < MOST_STEPS; step++) {
        if (!prices_are_finite(allocator))
            memset(allocator->pricing->price, 0, allocator->link_count * sizeof *allocator->pricing->price);
        else if (breach <= allocator->tolerance)
            return true;
        breach = careful_step(allocator);
    }
    memset(allocator->pricing->price, 0, allocator->link_count * sizeof *allocator->pricing->price);
    return false;
}
