/*
 * Streaming becomes a chain of a few phases (swings.c), the elastic classes become one, and the queue that
 * these make is solved (queue.c). In each phase, the mean number of flows is then read as the spare capacity
 * that a steady link would need to hold as many. Balanced fairness on those steady links gives each peak rate
 * its own delay. With slow streaming they are the true capacities, which is the quasi-stationary estimate;
 * with fast streaming they all tend to the mean; in local overload they are small, but never 0.
 */
#include "solvers/link/overload.h"

#include <math.h>

#include "solvers/link/balanced.h"
#include "solvers/link/queue.h"

#define FEWEST_PHASES 16
#define OPERATIONS_A_CUBED_PHASE 100.0
/* Below the first of these measures of the swings the chain is not needed; above the second it alone counts.
 */
#define MILD 5e-5
#define SEVERE 2.5e-4
/* The weight of a phase's true capacity, which decides where flows are too few to tell. */
#define ANCHOR 0.01

/* The elastic classes as one. */
typedef struct merged {
    double load_bps, peak_bps, size_bits;
} merged;

typedef struct problem {
    const fc_link_traffic *link;
    const fc_mix *streams;
    double spare_bps, variance;
    merged elastic;
    fc_arena *scratch;
} problem;

/* The mean work left in a flow that is found in progress. */
static double size_seen_bits(const fc_elastic *entry)
{
    return entry->mean_size_bits * (entry->size_scv > 0 ? (1 + entry->size_scv) / 2 : 1);
}

/* Keeps the variance of demand, and the noise in the work that arrives. */
static merged merge_elastic(const fc_link_traffic *link)
{
    merged sum = {0};
    for (size_t i = 0; i < link->elastic_count; i++) {
        const fc_elastic *entry = &link->elastic[i];
        double peak_bps =
            entry->peak_rate_bps < link->capacity_bps ? entry->peak_rate_bps : link->capacity_bps;
        sum.load_bps += entry->load_bps;
        sum.peak_bps += entry->load_bps * peak_bps;
        sum.size_bits += entry->load_bps * size_seen_bits(entry);
    }
    if (sum.load_bps > 0) {
        sum.peak_bps /= sum.load_bps;
        sum.size_bits /= sum.load_bps;
    }
    return sum;
}

/* One duration for all calls: that which gives streaming's volume its variance over the life of a backlog. */
static double merged_duration_s(const problem *task)
{
    const fc_link_traffic *link = task->link;
    double horizon_s = INFINITY;
    double duration_s = 0;
    for (int round = 0; round < 3; round++) {
        double weight = 0;
        double sum = 0;
        for (size_t i = 0; i < link->stream_count; i++) {
            const fc_stream *stream = &link->streams[i];
            if (stream->rate_bps > task->streams->terms[task->streams->count - 1].rate_bps)
                continue;
            double own =
                stream->erlangs * pow(stream->rate_bps, 2) / (1 + stream->mean_duration_s / horizon_s);
            weight += own;
            sum += own * stream->mean_duration_s;
        }
        duration_s = sum / weight;
        double noise = task->variance * duration_s + task->elastic.load_bps * task->elastic.size_bits;
        horizon_s = 2 * noise / pow(task->spare_bps, 2);
        if (!(horizon_s > 0))
            break;
    }
    return duration_s;
}

/* A high moment of the swings over the spare capacity, and the backlog that the rarest of them could leave.
 */
static double severity_of(const problem *task, const fc_swings *swings, double duration_s)
{
    double moment = 0;
    double shortfall = 0;
    for (size_t i = swings->count; i-- > 0 && swings->points[i].taken_bps > swings->mean_bps;) {
        double swing = (swings->points[i].taken_bps - swings->mean_bps) / task->spare_bps;
        double square = swing * swing;
        moment += swings->points[i].share * square * square * square * square;
        shortfall += swings->points[i].share * (swing > 1 ? swing - 1 : 0);
    }
    const merged *elastic = &task->elastic;
    double backlog = shortfall * task->spare_bps * duration_s / elastic->size_bits;
    double usual = elastic->load_bps * (1 / task->spare_bps + 1 / elastic->peak_bps);
    double measure = moment + 1e-2 * backlog / usual;
    return fmax(0, fmin(1, log(measure / MILD) / log(SEVERE / MILD)));
}

static void add_level(fc_overload *overload, double spare_bps, double share)
{
    overload->spare_bps[overload->count] = spare_bps;
    overload->share[overload->count++] = share;
}

/* Small swings act through their variance, less the part that is too fast for the flows to follow. */
static void add_mild_levels(const problem *task, double duration_s, fc_overload *overload)
{
    double spare_bps = task->spare_bps;
    double settling_s = task->elastic.load_bps * task->elastic.size_bits / (spare_bps * spare_bps);
    double variance = task->variance * duration_s / (duration_s + settling_s);
    double rise = fmin(sqrt(variance), task->link->capacity_bps - task->elastic.load_bps - spare_bps);
    double fall = rise > 0 ? fmin(variance / rise, 0.9 * spare_bps) : 0;
    double share = 1 - overload->severity;
    add_level(overload, spare_bps + fmax(0, rise), fall > 0 ? share * fall / (rise + fall) : share);
    if (fall > 0)
        add_level(overload, spare_bps - fall, share * rise / (rise + fall));
}

static double anchored_excess_s(const fc_balanced *balanced, double peak_bps, double spare_bps)
{
    fc_balanced_level level = fc_balanced_at(balanced, spare_bps);
    return fmax(0, fc_balanced_bit_time_s(balanced, &level, peak_bps) - 1 / peak_bps) + ANCHOR / spare_bps;
}

/* The spare capacity, up to `most_bps`, with that anchored excess. By false position, in logarithms. */
static double spare_for(const fc_balanced *balanced, double peak_bps, double excess_s, double most_bps)
{
    double high = log(fmin(most_bps, (1 + ANCHOR) / excess_s));
    double at_high = log(anchored_excess_s(balanced, peak_bps, exp(high)) / excess_s);
    if (at_high > -1e-5)
        return exp(high);
    double low = log(ANCHOR / excess_s);
    double at_low = log(anchored_excess_s(balanced, peak_bps, exp(low)) / excess_s);
    for (int step = 0; step < 30 && fabs(at_high) > 1e-5; step++) {
        double next = high - at_high * (high - low) / (at_high - at_low);
        double at_next = log(anchored_excess_s(balanced, peak_bps, exp(next)) / excess_s);
        bool crossed = at_next * at_high < 0;
        low = crossed ? high : low;
        at_low = crossed ? at_high : at_low / 2;
        high = next;
        at_high = at_next;
    }
    return exp(high);
}

static fc_status add_phase_levels(const problem *task, const fc_queue *queue, const double *flows,
                                  fc_overload *overload)
{
    fc_elastic one = {.peak_rate_bps = queue->peak_bps, .load_bps = queue->load_bps};
    fc_link_traffic link = {.capacity_bps = task->link->capacity_bps, .elastic = &one, .elastic_count = 1};
    fc_balanced balanced;
    if (fc_balanced_prepare(&link, one.load_bps, task->scratch, &balanced) != FC_OK)
        return FC_NO_MEMORY;
    double most_bps = link.capacity_bps - one.load_bps;
    double least_bps = fmin(task->spare_bps, sqrt(one.load_bps * one.peak_rate_bps));
    for (size_t j = 0; j < queue->phases; j++) {
        double excess_s = fmax(0, flows[j] / one.load_bps - 1 / one.peak_rate_bps);
        double true_bps = fmax(queue->capacity_bps[j] - one.load_bps, least_bps);
        double spare_bps = spare_for(&balanced, one.peak_rate_bps,
                                     excess_s + ANCHOR * fmax(excess_s, 1 / true_bps), most_bps);
        add_level(overload, spare_bps, overload->severity * queue->share[j]);
    }
    return FC_OK;
}

static double felt(const fc_overload *overload, double size_bits, double peak_bps)
{
    return 1 / (1 + size_bits * (1 / peak_bps + overload->excess_s) / overload->episode_s);
}

/* Sizes that vary more than an exponential's count as two exponentials of equal load, as in the model. */
static double entry_felt(const fc_overload *overload, const fc_elastic *entry, double capacity_bps)
{
    double peak_bps = fmin(entry->peak_rate_bps, capacity_bps);
    double size_bits = size_seen_bits(entry);
    if (!(entry->size_scv > 1))
        return felt(overload, size_bits, peak_bps);
    double spread = sqrt((entry->size_scv - 1) / (entry->size_scv + 1));
    return (felt(overload, size_bits * (1 - spread), peak_bps) +
            felt(overload, size_bits * (1 + spread), peak_bps)) /
           2;
}

double fc_overload_felt(const fc_overload *overload, const fc_elastic *entry, double capacity_bps)
{
    if (overload->severity == 0)
        return 1;
    return 1 + overload->severity * (entry_felt(overload, entry, capacity_bps) / overload->mean_felt - 1);
}

/* From a solution of the queue: how bad congestion is while it lasts, and how long that is. */
static void size_up_episodes(const problem *task, const fc_queue *queue, const double *flows,
                             fc_overload *overload)
{
    double mean = 0;
    for (size_t j = 0; j < queue->phases; j++)
        mean += queue->share[j] * flows[j];
    double weight = 0;
    double sum = 0;
    for (size_t j = 0; j < queue->phases; j++) {
        double above = queue->share[j] * fmax(0, flows[j] - mean);
        weight += above;
        sum += above * flows[j];
    }
    double crowd = weight > 0 ? sum / weight : mean;
    overload->excess_s = fmax(0, crowd / queue->load_bps - 1 / queue->peak_bps);
    double square = pow(task->spare_bps, 2);
    overload->episode_s = queue->memory_s * (0.1 + task->variance / square);
    overload->mean_felt = 0;
    for (size_t i = 0; i < task->link->elastic_count; i++) {
        const fc_elastic *entry = &task->link->elastic[i];
        overload->mean_felt +=
            entry->load_bps / queue->load_bps * entry_felt(overload, entry, task->link->capacity_bps);
    }
}

static fc_status add_severe_levels(const problem *task, const fc_swings *fine, double duration_s,
                                   fc_overload *overload)
{
    const fc_link_traffic *link = task->link;
    double affordable = cbrt(link->allowed_operations / OPERATIONS_A_CUBED_PHASE);
    size_t most = (size_t)fmax(FEWEST_PHASES, fmin(FC_MOST_PHASES, affordable));
    fc_swings swings;
    if (fc_swings_merge(fine, link->capacity_bps - task->elastic.load_bps, most, task->scratch, &swings) !=
        FC_OK)
        return FC_NO_MEMORY;
    double capacity_bps[FC_MOST_PHASES], share[FC_MOST_PHASES], up[FC_MOST_PHASES], down[FC_MOST_PHASES];
    double flows[FC_MOST_PHASES];
    for (size_t j = 0; j < swings.count; j++) {
        capacity_bps[j] = fmax(0, link->capacity_bps - swings.points[j].taken_bps);
        share[j] = swings.points[j].share;
    }
    fc_swings_rates(&swings, task->streams->mean_bps, duration_s, up, down);
    fc_queue queue = {.phases = swings.count,
                      .capacity_bps = capacity_bps,
                      .share = share,
                      .up = up,
                      .down = down,
                      .memory_s = duration_s * fmin(1, task->variance / task->streams->variance),
                      .load_bps = task->elastic.load_bps,
                      .peak_bps = task->elastic.peak_bps,
                      .mean_size_bits = task->elastic.size_bits,
                      .spare_bps = task->spare_bps};
    for (int round = 0;; round++) {
        fc_status status = fc_queue_solve(&queue, task->scratch, flows);
        if (status != FC_OK)
            return status;
        size_up_episodes(task, &queue, flows, overload);
        double size_bits =
            (1 / overload->mean_felt - 1) * overload->episode_s / (1 / queue.peak_bps + overload->excess_s);
        if (round == 3 || fabs(size_bits / queue.mean_size_bits - 1) < 1e-2)
            break;
        queue.mean_size_bits = size_bits;
    }
    return add_phase_levels(task, &queue, flows, overload);
}

fc_status fc_overload_solve(const fc_link_traffic *link, const fc_mix *streams, const fc_swings *swings,
                            double spare_bps, fc_arena *scratch, fc_overload *overload)
{
    problem task = {.link = link,
                    .streams = streams,
                    .spare_bps = spare_bps,
                    .variance = swings ? swings->variance : streams->variance,
                    .elastic = merge_elastic(link),
                    .scratch = scratch};
    double duration_s = merged_duration_s(&task);
    overload->count = 0;
    overload->severity = swings && swings->count > 1 ? severity_of(&task, swings, duration_s) : 0;
    fc_status status =
        overload->severity > 0 ? add_severe_levels(&task, swings, duration_s, overload) : FC_OK;
    if (status == FC_NO_MEMORY)
        return status;
    if (status != FC_OK)
        overload->severity = 0;
    if (overload->severity < 1)
        add_mild_levels(&task, duration_s, overload);
    return FC_OK;
}
