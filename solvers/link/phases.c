#include "solvers/link/phases.h"

#include <math.h>
#include <stdlib.h>

#define ALIKE 0.01 /* a variance of log duration, or of half the log rate, that makes no two groups */

/* What the stream adds to the variance of the rate taken. */
static double variance_of(const fc_link_traffic *link, const fc_stream *stream)
{
    bool fits = stream->rate_bps <= link->streaming_limit_bps * (1 + 1e-12);
    return fits ? stream->erlangs * stream->rate_bps * stream->rate_bps : 0;
}

double fc_merged_duration_s(const fc_link_traffic *link, double horizon_s)
{
    double weight = 0;
    double sum = 0;
    for (size_t i = 0; i < link->stream_count; i++) {
        const fc_stream *stream = &link->streams[i];
        double own = variance_of(link, stream) / (1 + stream->mean_duration_s / horizon_s);
        weight += own;
        sum += own * stream->mean_duration_s;
    }
    return sum > 0 ? sum / weight : 1;
}

/* Streams as a chain that steps between neighbouring points. */
typedef struct line {
    fc_swings swings;
    double *up, *down;
    double memory_s;
} line;

/*
 * The chain has the points' distribution, and drifts towards the offered load as calls do. The flow of chance
 * across a cut is that drift summed on one side of it; the side is chosen so that no terms cancel.
 */
static void set_steps(line *made, double offered_bps, double duration_s)
{
    const fc_swings *swings = &made->swings;
    const fc_swing *points = swings->points;
    double refused_bps = fmax(0, offered_bps - swings->mean_bps);
    double drift = 0;
    double below = 0;
    for (size_t j = 0; j + 1 < swings->count; j++) {
        below += points[j].share;
        drift += points[j].share * (swings->mean_bps - points[j].taken_bps);
        if (points[j].taken_bps > swings->mean_bps) {
            drift = 0;
            for (size_t k = j + 1; k < swings->count; k++)
                drift += points[k].share * (points[k].taken_bps - swings->mean_bps);
        }
        double flow =
            (drift + refused_bps * below) / duration_s / (points[j + 1].taken_bps - points[j].taken_bps);
        made->up[j] = flow / points[j].share;
        made->down[j + 1] = flow / points[j + 1].share;
    }
}

static fc_status make_line(const fc_phase_plan *plan, const fc_swings *fine, fc_arena *scratch, line *made)
{
    const fc_link_traffic *link = plan->link;
    made->up = FC_TAKE(scratch, double, plan->most);
    made->down = FC_TAKE(scratch, double, plan->most);
    if (!made->up || !made->down ||
        fc_swings_merge(fine, plan->focus_bps, plan->most, scratch, &made->swings) != FC_OK)
        return FC_NO_MEMORY;
    double offered_bps = 0;
    double variance = 0;
    for (size_t i = 0; i < link->stream_count; i++) {
        variance += variance_of(link, &link->streams[i]);
        offered_bps += variance_of(link, &link->streams[i]) / link->streams[i].rate_bps;
    }
    double duration_s = fc_merged_duration_s(link, plan->horizon_s);
    made->memory_s = duration_s * fmin(1, fine->variance / variance); /* a limit that binds shortens it */
    set_steps(made, offered_bps, duration_s);
    return FC_OK;
}

static bool open_phases(size_t count, fc_arena *scratch, fc_phases *phases)
{
    *phases = (fc_phases){.count = count,
                          .capacity_bps = FC_TAKE(scratch, double, count),
                          .share = FC_TAKE(scratch, double, count),
                          .rates = fc_arena_take(scratch, count * count, sizeof(double))};
    return phases->capacity_bps && phases->share && phases->rates;
}

fc_status fc_phases_in_line(const fc_phase_plan *plan, const fc_swings *swings, fc_arena *scratch,
                            fc_phases *phases)
{
    line made;
    if (make_line(plan, swings, scratch, &made) != FC_OK || !open_phases(made.swings.count, scratch, phases))
        return FC_NO_MEMORY;
    size_t count = phases->count;
    phases->memory_s = made.memory_s;
    for (size_t j = 0; j < count; j++) {
        phases->capacity_bps[j] = fmax(0, plan->link->capacity_bps - made.swings.points[j].taken_bps);
        phases->share[j] = made.swings.points[j].share;
        if (j > 0) {
            phases->rates[j * count + j - 1] = made.down[j];
            phases->rates[(j - 1) * count + j] = made.up[j - 1];
        }
    }
    return FC_OK;
}

static double trait_of(const fc_stream *stream, bool by_rate)
{
    return by_rate ? log(stream->rate_bps) / 2 : log(stream->mean_duration_s);
}

/* The variance of the trait, and its mean, with each stream weighted by its swings. */
static double spread_of(const fc_link_traffic *link, bool by_rate, double *mean)
{
    double weight = 0;
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < link->stream_count; i++) {
        double own = variance_of(link, &link->streams[i]);
        double trait = own > 0 ? trait_of(&link->streams[i], by_rate) : 0;
        weight += own;
        sum += own * trait;
        squares += own * trait * trait;
    }
    *mean = sum / weight;
    return squares / weight - *mean * *mean;
}

typedef struct group {
    fc_link_traffic link; /* with the group's streams alone */
    fc_swings fine;
    line chain;
} group;

/* Leaves a group empty where the streams are alike. */
static fc_status split_streams(const fc_link_traffic *link, fc_arena *scratch, group groups[2])
{
    double means[2];
    double spreads[2] = {spread_of(link, false, &means[0]), spread_of(link, true, &means[1])};
    bool by_rate = spreads[1] > spreads[0];
    for (int side = 0; side < 2; side++) {
        fc_stream *streams = FC_TAKE(scratch, fc_stream, link->stream_count);
        if (!streams)
            return FC_NO_MEMORY;
        size_t count = 0;
        for (size_t i = 0; i < link->stream_count && spreads[by_rate] > ALIKE; i++)
            if (variance_of(link, &link->streams[i]) > 0 &&
                (trait_of(&link->streams[i], by_rate) > means[by_rate]) == side)
                streams[count++] = link->streams[i];
        groups[side].link = *link;
        groups[side].link.streams = streams;
        groups[side].link.stream_count = count;
    }
    return FC_OK;
}

static fc_status line_up_groups(const fc_phase_plan *plan, fc_arena *scratch, group groups[2])
{
    for (int side = 0; side < 2; side++) {
        fc_mix mix;
        if (fc_mix_of_streams(&groups[side].link, scratch, &mix) != FC_OK ||
            fc_swings_of(&mix, plan->link->streaming_limit_bps, scratch, &groups[side].fine) != FC_OK)
            return FC_NO_MEMORY;
    }
    /* On the likeliest way to the focus, each group rises in proportion to its variance. */
    double rise_bps = fmin(plan->focus_bps, plan->link->streaming_limit_bps) - groups[0].fine.mean_bps -
                      groups[1].fine.mean_bps;
    double variance = groups[0].fine.variance + groups[1].fine.variance;
    group *fewer = &groups[groups[1].fine.count < groups[0].fine.count];
    size_t most = (size_t)sqrt((double)plan->most);
    for (int turn = 0; turn < 2; turn++) {
        group *next = turn == 0 ? fewer : &groups[fewer == groups];
        fc_phase_plan own = {&next->link, next->fine.mean_bps + rise_bps * next->fine.variance / variance,
                             plan->horizon_s, most};
        if (make_line(&own, &next->fine, scratch, &next->chain) != FC_OK)
            return FC_NO_MEMORY;
        most = plan->most / next->chain.swings.count;
    }
    return FC_OK;
}

/* The range of true values that a point stands for. */
static double width_of(const fc_swings *swings, size_t j)
{
    size_t below = j > 0 ? j - 1 : j;
    size_t above = j + 1 < swings->count ? j + 1 : j;
    if (swings->step_bps > 0 || above == below)
        return 0;
    return (swings->points[above].taken_bps - swings->points[below].taken_bps) / (double)(above - below);
}

/* A pair of the two groups' points, of which the part `within` is within the limit. */
typedef struct cell {
    fc_swing point;
    size_t at[2];
    double within;
} cell;

static int by_taken(const void *left, const void *right)
{
    double a = ((const cell *)left)->point.taken_bps;
    double b = ((const cell *)right)->point.taken_bps;
    return (a > b) - (a < b);
}

static size_t list_cells(const group groups[2], double limit_bps, cell *cells)
{
    const fc_swings *first = &groups[0].chain.swings;
    const fc_swings *second = &groups[1].chain.swings;
    size_t count = 0;
    for (size_t i = 0; i < first->count; i++) {
        for (size_t j = 0; j < second->count; j++) {
            double taken_bps = first->points[i].taken_bps + second->points[j].taken_bps;
            double width_bps = hypot(width_of(first, i), width_of(second, j));
            double within = width_bps > 0 ? fmin(1, (limit_bps - taken_bps) / width_bps + 0.5)
                                          : taken_bps <= limit_bps * (1 + 1e-12);
            double share = first->points[i].share * second->points[j].share * within;
            if (within > 1e-3)
                cells[count++] = (cell){{taken_bps - (1 - within) * width_bps / 2, share}, {i, j}, within};
        }
    }
    qsort(cells, count, sizeof *cells, by_taken);
    return count;
}

static double step_rate(const group groups[2], const cell *from, const cell *to)
{
    for (int side = 0; side < 2; side++) {
        const line *chain = &groups[side].chain;
        size_t at = from->at[side];
        if (from->at[!side] == to->at[!side] && (to->at[side] == at + 1 || to->at[side] + 1 == at))
            return (to->at[side] > at ? chain->up[at] : chain->down[at]) * fmin(1, to->within / from->within);
    }
    return 0;
}

fc_status fc_phases_in_grid(const fc_phase_plan *plan, double mean_bps, fc_arena *scratch, fc_phases *phases,
                            fc_swings *swings)
{
    group groups[2];
    *phases = (fc_phases){0};
    if (split_streams(plan->link, scratch, groups) != FC_OK)
        return FC_NO_MEMORY;
    if (groups[0].link.stream_count == 0 || groups[1].link.stream_count == 0)
        return FC_OK;
    cell *cells = FC_TAKE(scratch, cell, plan->most);
    *swings = (fc_swings){.points = FC_TAKE(scratch, fc_swing, plan->most)};
    if (!cells || !swings->points || line_up_groups(plan, scratch, groups) != FC_OK)
        return FC_NO_MEMORY;
    swings->count = list_cells(groups, plan->link->streaming_limit_bps, cells);
    for (size_t j = 0; j < swings->count; j++)
        swings->points[j] = cells[j].point;
    if (swings->count > 1)
        fc_swings_set_mean(swings, mean_bps);
    size_t count = swings->count > 1 ? swings->count : 0;
    if (!open_phases(count, scratch, phases))
        return FC_NO_MEMORY;
    phases->memory_s = fmax(groups[0].chain.memory_s, groups[1].chain.memory_s);
    for (size_t j = 0; j < count; j++) {
        phases->capacity_bps[j] = fmax(0, plan->link->capacity_bps - swings->points[j].taken_bps);
        phases->share[j] = swings->points[j].share;
        for (size_t k = 0; k < count; k++)
            phases->rates[j * count + k] = step_rate(groups, &cells[j], &cells[k]);
    }
    if (count > 0)
        fc_swings_join_equals(swings);
    return FC_OK;
}
