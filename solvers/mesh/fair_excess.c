/*
 * On one link, max-min, proportional and alpha-fair sharing are the same policy: each flow gets its weight
 * over the link's level, or its peak rate if that is less. So a flow's excess is a stop-loss of the level
 * (level.h).
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "solvers/link/balanced.h"
#include "solvers/mesh/excess.h"
#include "solvers/mesh/level.h"

/* How fast the pull towards the exact answer for one peak rate fades as rates and weights spread. */
#define LIKENESS_POWER 16
#define LEAST_LIKENESS 1e-4

enum {
    MOST_UNGROUPED = 64, /* classes; past this, those whose thresholds fall in one bin are taken together */
    BIN_SHIFT = 52 - 2,  /* keeps a double's exponent and two more bits: four bins to an octave */
};

/* One class on the link in hand. */
typedef struct flow {
    double load_bps, size_bits, peak_bps, top_bps, weight;
    uint32_t hop;
} flow;

typedef struct link_work {
    double capacity_bps, spare_bps;
    flow *flows;
    size_t flow_count;
    fc_mesh_group groups[FC_MESH_MOST_GROUPS];
    size_t group_count;
    fc_mesh_level level;
    double anchor_excess, anchor_shift; /* where the excess is the first, the truth is the second above it */
} link_work;

/* A flow's share of a crowded link is in proportion to this. Scaled to at most 1, so that it cannot overflow.
 */
static double *shares_of(const fc_part *part, fc_arena *scratch)
{
    const double least_share = 1e-12;
    double *shares = FC_TAKE(scratch, double, part->class_count);
    double most = 0;
    for (size_t r = 0; r < part->class_count; r++)
        most = fc_mesh_max(most, part->classes[r].weight);
    for (size_t r = 0; shares && r < part->class_count; r++) {
        double weight = part->classes[r].weight / most;
        shares[r] = fc_mesh_max(isinf(part->alpha) ? weight : pow(weight, 1 / part->alpha), least_share);
    }
    return shares;
}

static void gather(const fc_part *part, const fc_mesh_hops *hops, const double *shares, size_t l,
                   link_work *work)
{
    work->capacity_bps = fc_mesh_capacity_bps(&part->links[l]);
    work->spare_bps = hops->spare_bps[l];
    work->flow_count = hops->link_start[l + 1] - hops->link_start[l];
    for (size_t i = 0; i < work->flow_count; i++) {
        fc_mesh_hop hop = hops->by_link[hops->link_start[l] + i];
        const fc_part_class *class = &part->classes[hop.class];
        work->flows[i] = (flow){.load_bps = class->load_bps + FC_MESH_TRACE_LOAD * work->capacity_bps,
                                .size_bits = class->mean_size_bits,
                                .peak_bps = class->peak_rate_bps,
                                .top_bps = hops->top_bps[hop.class],
                                .weight = shares ? shares[hop.class] : 1,
                                .hop = hop.number};
    }
}

/*
 * A weight counts in full only in heavy traffic. Solving the equations of discriminatory processor sharing
 * for one class against the average of all gives it the excess of equal sharing times (W + k)/(w + k), with
 * k = W (1 - load) size / mean size and W the harmonic mean of the weights.
 */
static void temper_weights(link_work *work)
{
    double load_bps = 0, bits = 0, bits_per_weight = 0;
    for (const flow *f = work->flows; f < work->flows + work->flow_count; f++) {
        load_bps += f->load_bps;
        bits += f->load_bps * f->size_bits;
        bits_per_weight += f->load_bps * f->size_bits / f->weight;
    }
    double mean_weight = bits / bits_per_weight;
    double damping = work->spare_bps / work->capacity_bps * load_bps / bits;
    for (flow *f = work->flows; f < work->flows + work->flow_count; f++)
        f->weight = (f->weight / mean_weight + damping * f->size_bits) / (1 + damping * f->size_bits);
}

static double threshold_of(const flow *f, double capacity_bps)
{
    return f->peak_bps < capacity_bps ? f->weight / f->peak_bps : 0;
}

/* Until the group is closed, its threshold is a sum weighted by load. */
static void join_group(fc_mesh_group *group, const flow *f, double threshold)
{
    double peak_bps = threshold > 0 ? f->peak_bps : 0;
    group->threshold += f->load_bps * threshold;
    group->load_bps += f->load_bps;
    group->work += f->load_bps * f->size_bits;
    group->work_per_weight += f->load_bps * f->size_bits / f->weight;
    group->variance += f->load_bps * peak_bps;
    group->skew += f->load_bps * peak_bps * peak_bps;
}

static int by_threshold(const void *left, const void *right)
{
    double a = ((const fc_mesh_group *)left)->threshold, b = ((const fc_mesh_group *)right)->threshold;
    return (a > b) - (a < b);
}

/* The bits of a positive double rise with its logarithm. */
static int64_t bin_of(double value)
{
    int64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits >> BIN_SHIFT;
}

/* Bin 0 is for the classes with no peak rate. The others span 32 octaves on each side of a lone flow's level.
 */
static size_t place_in_bins(double threshold, double capacity_bps)
{
    if (threshold == 0)
        return 0;
    int64_t bin = bin_of(threshold) - bin_of(1 / capacity_bps) + FC_MESH_MOST_GROUPS / 2;
    return bin < 1 ? 1 : bin < FC_MESH_MOST_GROUPS ? (size_t)bin : FC_MESH_MOST_GROUPS - 1;
}

static void form_groups(link_work *work)
{
    bool binned = work->flow_count > MOST_UNGROUPED;
    size_t slots = binned ? FC_MESH_MOST_GROUPS : work->flow_count;
    memset(work->groups, 0, slots * sizeof *work->groups);
    for (size_t i = 0; i < work->flow_count; i++) {
        double threshold = threshold_of(&work->flows[i], work->capacity_bps);
        join_group(&work->groups[binned ? place_in_bins(threshold, work->capacity_bps) : i], &work->flows[i],
                   threshold);
    }
    work->group_count = 0;
    for (size_t i = 0; i < slots; i++) {
        if (work->groups[i].load_bps == 0)
            continue;
        work->groups[i].threshold /= work->groups[i].load_bps;
        work->groups[work->group_count++] = work->groups[i];
    }
    if (!binned)
        qsort(work->groups, work->group_count, sizeof *work->groups, by_threshold);
}

/* 1 where all flows have one peak rate and one weight, and near 0 where either differs much. */
static double likeness(const link_work *work, double *mean_peak_bps)
{
    double load_bps = 0, peaks = 0, squares = 0, weights = 0, inverses = 0;
    for (const flow *f = work->flows; f < work->flows + work->flow_count; f++) {
        double peak_bps = fc_mesh_min(f->peak_bps, work->capacity_bps);
        load_bps += f->load_bps;
        peaks += f->load_bps * peak_bps;
        squares += f->load_bps * peak_bps * peak_bps;
        weights += f->load_bps * f->weight;
        inverses += f->load_bps / f->weight;
    }
    *mean_peak_bps = peaks / load_bps;
    return pow(*mean_peak_bps * peaks / squares * (load_bps / weights) * (load_bps / inverses),
               LIKENESS_POWER);
}

/* The level is smooth where the truth moves in whole flows. With one peak rate the truth is known, so the
 * difference is put back, fully there and in part nearby. */
static fc_status anchor(link_work *work, double allowed_operations, fc_arena *scratch)
{
    fc_elastic all = {.load_bps = work->capacity_bps - work->spare_bps};
    double pull = likeness(work, &all.peak_rate_bps);
    work->anchor_excess = work->anchor_shift = 0;
    if (pull < LEAST_LIKENESS)
        return FC_OK;
    fc_link_traffic traffic = {.capacity_bps = work->capacity_bps,
                               .elastic = &all,
                               .elastic_count = 1,
                               .allowed_operations = allowed_operations};
    fc_balanced balanced;
    if (fc_balanced_prepare(&traffic, work->capacity_bps, scratch, &balanced) != FC_OK)
        return FC_NO_MEMORY;
    fc_balanced_level at = fc_balanced_at(&balanced, work->spare_bps);
    double x = 1 / all.peak_rate_bps;
    work->anchor_excess = fc_mesh_level_tail(&work->level, fc_mesh_level_cell(&work->level, x), x).excess;
    work->anchor_shift =
        pull * (fc_balanced_bit_time_s(&balanced, &at, all.peak_rate_bps) - x - work->anchor_excess);
    return FC_OK;
}

static fc_mesh_tail anchored_tail(const link_work *work, double x)
{
    fc_mesh_tail tail = fc_mesh_level_tail(&work->level, fc_mesh_level_cell(&work->level, x), x);
    tail.excess +=
        work->anchor_shift * (tail.excess < work->anchor_excess ? tail.excess / work->anchor_excess : 1);
    tail.excess = fc_mesh_max(tail.excess, fc_mesh_max(work->level.least_mean - x, 0));
    return tail;
}

static void fill_excesses(const link_work *work, bool weighted, fc_mesh_excess *excesses)
{
    double first = INFINITY; /* the level at which the link starts to slow some flow */
    for (const flow *f = work->flows; f < work->flows + work->flow_count; f++)
        first = fc_mesh_min(first, f->weight / fc_mesh_min(f->peak_bps, work->capacity_bps));
    double whole_excess = anchored_tail(work, first).excess;

    for (const flow *f = work->flows; f < work->flows + work->flow_count; f++) {
        double x = f->weight / f->top_bps;
        if (weighted) { /* the level counts one more flow of typical weight, where this one has its own */
            const fc_mesh_cell *cell = fc_mesh_level_cell(&work->level, x * (1 + 1e-9));
            x += (cell->weight - f->weight) / cell->room_bps;
        }
        fc_mesh_tail tail = anchored_tail(work, x);
        excesses[f->hop] =
            (fc_mesh_excess){.time_s = tail.excess / f->weight,
                             .probability = tail.probability,
                             .unfelt_s = fc_mesh_max(whole_excess - tail.excess, 0) / f->weight};
    }
}

fc_status fc_mesh_fair_excesses(const fc_part *part, const fc_mesh_hops *hops, fc_arena *scratch,
                                fc_mesh_excess *excesses)
{
    const double *shares = part->equal_weights ? NULL : shares_of(part, scratch);
    link_work *work = FC_TAKE(scratch, link_work, 1);
    flow *flows = FC_TAKE(scratch, flow, hops->most_on_a_link);
    if (scratch->failed)
        return FC_NO_MEMORY;
    work->flows = flows;
    for (size_t l = 0; l < part->link_count; l++) {
        gather(part, hops, shares, l, work);
        if (work->flow_count == 0)
            continue;
        if (shares)
            temper_weights(work);
        form_groups(work);
        fc_mesh_level_find(work->capacity_bps, work->spare_bps, work->groups, work->group_count,
                           &work->level);
        if (anchor(work, part->link_count == 1 ? part->allowed_operations : 0, scratch) != FC_OK)
            return FC_NO_MEMORY;
        fill_excesses(work, shares != NULL, excesses);
    }
    return FC_OK;
}
