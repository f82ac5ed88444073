/*
 * Streaming becomes a chain of a few phases (phases.c), the elastic classes become one, and the queue that
 * these make is solved (queue.c). In each phase, the mean number of flows is then read as the spare capacity
 * that a steady link would need to hold as many. Balanced fairness on those steady links gives each peak rate
 * its own delay. With slow streaming they are the true capacities, which is the quasi-stationary estimate;
 * with fast streaming they all tend to the mean; in local overload they are small, but never 0.
 *
 * Flows of unequal size follow congestion unequally: one that takes a time T passes on 1/(1 + T/E) of an
 * episode that lasts E, as a first-order filter does. The one class gets the size that passes on as much as
 * the whole load, and each class then pays in proportion to its own factor.
 */
#include "solvers/link/overload.h"

#include <math.h>

#include "solvers/link/balanced.h"
#include "solvers/link/queue.h"

#define FEWEST_LINE_PHASES 16.0
#define FEWEST_GRID_PHASES 36.0
#define MOST_GRID_PHASES 100.0
#define OPERATIONS_A_CUBED_PHASE 100.0
/* Below the first of these measures of the swings the chain is not needed; above the second it alone counts.
 */
#define MILD 5e-5
#define SEVERE 2.5e-4
/* The weight of a phase's true capacity, which decides where flows are too few to tell. */
#define ANCHOR 0.01
/* Fitted to exact chains and simulations: the length of an episode of congestion, in streaming's memories
 * and in the times that streaming's and the flows' own noise take to match the spare capacity. */
#define EPISODE_MEMORIES 0.4
#define EPISODE_SWING_TIMES 0.55
#define EPISODE_NOISE_TIMES 0.3
#define HORIZON_TIMES 2.0 /* the same for the life of a backlog */
#define IDLE_LOAD 1e-7    /* share of the spare capacity that stands in for no elastic load at all */
enum {
    MOST_SIZE_ROUNDS = 4
};

typedef struct problem {
    const fc_link_traffic *link;
    const fc_mix *streams;
    double variance;  /* of streaming's rate */
    double horizon_s; /* the life of a backlog */
    double extra_bps; /* added to each entry's load, where all are idle */
    fc_queue queue;   /* the elastic classes as one */
    fc_arena *scratch;
} problem;

/* The mean work left in a flow that is found in progress. */
static double size_seen_bits(const fc_elastic *entry)
{
    return entry->mean_size_bits * (entry->size_scv > 0 ? (1 + entry->size_scv) / 2 : 1);
}

/* Keeps the variance of demand, and the noise in the work that arrives. */
static void merge_elastic(problem *task)
{
    const fc_link_traffic *link = task->link;
    double load_bps = 0;
    double peaks = 0;
    double sizes = 0;
    for (size_t i = 0; i < link->elastic_count; i++) {
        const fc_elastic *entry = &link->elastic[i];
        double own_bps = entry->load_bps + task->extra_bps;
        load_bps += own_bps;
        peaks +=
            own_bps * (entry->peak_rate_bps < link->capacity_bps ? entry->peak_rate_bps : link->capacity_bps);
        sizes += own_bps * size_seen_bits(entry);
    }
    task->queue.load_bps = load_bps;
    task->queue.peak_bps = peaks / load_bps;
    task->queue.mean_size_bits = sizes / load_bps;
}

static double noise_time_s(const fc_queue *queue)
{
    return queue->load_bps * queue->mean_size_bits / (queue->spare_bps * queue->spare_bps);
}

static double swing_time_s(const problem *task, double memory_s)
{
    return task->variance * memory_s / (task->queue.spare_bps * task->queue.spare_bps);
}

/* A high moment of the swings over the spare capacity, and the backlog that the rarest of them could leave.
 */
static double severity_of(const fc_queue *queue, const fc_swings *swings, double duration_s)
{
    double moment = 0;
    double shortfall = 0;
    for (size_t i = swings->count; i-- > 0 && swings->points[i].taken_bps > swings->mean_bps;) {
        double swing = (swings->points[i].taken_bps - swings->mean_bps) / queue->spare_bps;
        double square = swing * swing;
        moment += swings->points[i].share * square * square * square * square;
        shortfall += swings->points[i].share * (swing > 1 ? swing - 1 : 0);
    }
    double backlog = shortfall * queue->spare_bps * duration_s / queue->mean_size_bits;
    double usual = queue->load_bps * (1 / queue->spare_bps + 1 / queue->peak_bps);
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
    double spare_bps = task->queue.spare_bps;
    double variance = task->variance * duration_s / (duration_s + noise_time_s(&task->queue));
    double rise = fmin(sqrt(variance), task->link->capacity_bps - task->queue.load_bps - spare_bps);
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

/* What the link adds to a bit's time at its peak rate, when so many flows are in progress. */
static double excess_with(const fc_queue *queue, double flows)
{
    return fmax(0, flows / queue->load_bps - 1 / queue->peak_bps);
}

static double mean_of(const fc_phases *phases, const double *flows)
{
    double mean = 0;
    for (size_t j = 0; j < phases->count; j++)
        mean += phases->share[j] * flows[j];
    return mean;
}

/* An endless flow averages the swings out, unless its peak rate stops it catching up after a dip. */
static fc_status weigh_lasting(const problem *task, const fc_balanced *one, const double *flows,
                               fc_overload *overload)
{
    const fc_queue *queue = &task->queue;
    fc_balanced_level level = fc_balanced_at(one, queue->spare_bps);
    double steady_s = fc_balanced_bit_time_s(one, &level, queue->peak_bps);
    double unusable = 1 - 1 / (steady_s * queue->spare_bps);
    overload->lasting = 0;
    if (unusable < 1e-3)
        return FC_OK;
    double lasting_bps = 0;
    if (fc_queue_lasting_rate(queue, task->scratch, &lasting_bps) != FC_OK)
        return FC_NO_MEMORY;
    double added_s = fmax(0, mean_of(&queue->phases, flows) / queue->load_bps - steady_s) + 1e-3 * steady_s;
    overload->lasting = fmax(0, fmin(1, (1 / lasting_bps - steady_s) / added_s)) / unusable;
    return FC_OK;
}

static fc_status add_phase_levels(const problem *task, const double *flows, double factor,
                                  fc_overload *overload)
{
    const fc_queue *queue = &task->queue;
    fc_elastic one = {.peak_rate_bps = queue->peak_bps, .load_bps = queue->load_bps};
    fc_link_traffic link = {.capacity_bps = task->link->capacity_bps, .elastic = &one, .elastic_count = 1};
    fc_balanced balanced;
    if (fc_balanced_prepare(&link, one.load_bps, task->scratch, &balanced) != FC_OK ||
        weigh_lasting(task, &balanced, flows, overload) != FC_OK)
        return FC_NO_MEMORY;
    double most_bps = fmax(link.capacity_bps - one.load_bps, queue->spare_bps);
    double least_bps = fmin(queue->spare_bps, sqrt(one.load_bps * one.peak_rate_bps));
    for (size_t j = 0; j < queue->phases.count; j++) {
        double excess_s = factor * excess_with(queue, flows[j]);
        double true_bps = fmax(queue->phases.capacity_bps[j] - one.load_bps, least_bps);
        double anchored_s = excess_s + ANCHOR * fmax(excess_s, 1 / true_bps);
        add_level(overload, spare_for(&balanced, one.peak_rate_bps, anchored_s, most_bps),
                  overload->severity * queue->phases.share[j]);
    }
    return FC_OK;
}

/* Sizes that vary more than an exponential's count as two exponentials of equal load, as in the model. */
static double entry_felt(const fc_overload *overload, const fc_elastic *entry, double capacity_bps)
{
    double peak_bps = entry->peak_rate_bps < capacity_bps ? entry->peak_rate_bps : capacity_bps;
    double episodes = size_seen_bits(entry) * (1 / peak_bps + overload->excess_s) / overload->episode_s;
    double spread = entry->size_scv > 1 ? (entry->size_scv - 1) / (entry->size_scv + 1) : 0;
    return (1 + episodes) / (1 + 2 * episodes + (1 - spread) * episodes * episodes);
}

double fc_overload_felt(const fc_overload *overload, const fc_elastic *entry, double capacity_bps,
                        double unusable)
{
    double lasting = fmin(1, overload->lasting * unusable);
    return 1 + overload->severity * (1 - lasting) *
                   (entry_felt(overload, entry, capacity_bps) / overload->mean_felt - 1);
}

/* From a solution of the queue: how bad congestion is while it lasts, and how long that is. */
static void size_up_episodes(const problem *task, const double *flows, fc_overload *overload)
{
    const fc_queue *queue = &task->queue;
    const fc_phases *phases = &queue->phases;
    double mean = mean_of(phases, flows);
    double weight = 0;
    double sum = 0;
    for (size_t j = 0; j < phases->count; j++) {
        double above = phases->share[j] * fmax(0, flows[j] - mean);
        weight += above;
        sum += above * flows[j];
    }
    overload->excess_s = excess_with(queue, weight > 0 ? sum / weight : mean);
    overload->episode_s = EPISODE_MEMORIES * phases->memory_s +
                          EPISODE_SWING_TIMES * swing_time_s(task, phases->memory_s) +
                          EPISODE_NOISE_TIMES * noise_time_s(queue);
    overload->mean_felt = 0;
    for (size_t i = 0; i < task->link->elastic_count; i++) {
        const fc_elastic *entry = &task->link->elastic[i];
        overload->mean_felt +=
            (entry->load_bps + task->extra_bps) * entry_felt(overload, entry, task->link->capacity_bps);
    }
    overload->mean_felt /= queue->load_bps;
}

/* The one class's size depends on the congestion, and that on the size. A few rounds settle both. */
static fc_status solve_queue(problem *task, double *flows, fc_overload *overload)
{
    fc_queue *queue = &task->queue;
    for (int round = 1;; round++) {
        fc_status status = fc_queue_solve(queue, task->scratch, flows);
        if (status != FC_OK)
            return status;
        size_up_episodes(task, flows, overload);
        double episodes = 1 / overload->mean_felt - 1;
        double size_bits = episodes * overload->episode_s / (1 / queue->peak_bps + overload->excess_s);
        if (round == MOST_SIZE_ROUNDS || episodes < 1e-9 ||
            fabs(size_bits / queue->mean_size_bits - 1) < 2e-3)
            return FC_OK;
        queue->mean_size_bits = size_bits;
    }
}

/*
 * A line of phases misses that a few long calls can hold the link in overload while short ones come and go. A
 * grid has that but is coarse, so it gives only a factor: its excess delay over that of a line as coarse.
 */
static fc_status grid_factor(const problem *task, const fc_phase_plan *line_plan, double mean_bps,
                             double *factor)
{
    /* Far past the limit, streaming stays at the limit whatever it is made of. */
    double past = (task->streams->mean_bps - task->link->streaming_limit_bps) / sqrt(task->streams->variance);
    double trust = fmin(1, 3 - past);
    *factor = 1;
    if (trust <= 0)
        return FC_OK;
    fc_phase_plan plan = *line_plan;
    double affordable = cbrt(task->link->allowed_operations / OPERATIONS_A_CUBED_PHASE);
    plan.most = (size_t)fmax(FEWEST_GRID_PHASES, fmin(MOST_GRID_PHASES, affordable));
    fc_queue grid = task->queue;
    fc_queue line = task->queue;
    fc_swings swings;
    double *flows = FC_TAKE(task->scratch, double, plan.most + line_plan->most);
    if (!flows || fc_phases_in_grid(&plan, mean_bps, task->scratch, &grid.phases, &swings) != FC_OK)
        return FC_NO_MEMORY;
    if (grid.phases.count == 0)
        return FC_OK;
    fc_status status = fc_phases_in_line(line_plan, &swings, task->scratch, &line.phases);
    if (status == FC_OK)
        status = fc_queue_solve(&grid, task->scratch, flows);
    if (status == FC_OK)
        status = fc_queue_solve(&line, task->scratch, flows + plan.most);
    if (status != FC_OK)
        return status == FC_NO_MEMORY ? status : FC_OK;
    double floor_s = 1e-3 / grid.peak_bps; /* an excess too small to compare */
    *factor = pow((excess_with(&grid, mean_of(&grid.phases, flows)) + floor_s) /
                      (excess_with(&line, mean_of(&line.phases, flows + plan.most)) + floor_s),
                  trust);
    return FC_OK;
}

static fc_status add_severe_levels(problem *task, const fc_swings *swings, fc_overload *overload)
{
    const fc_link_traffic *link = task->link;
    double affordable = cbrt(link->allowed_operations / OPERATIONS_A_CUBED_PHASE);
    fc_phase_plan plan = {.link = link,
                          .focus_bps = link->capacity_bps - task->queue.load_bps,
                          .horizon_s = task->horizon_s,
                          .most = (size_t)fmax(FEWEST_LINE_PHASES, fmin(FC_MOST_PHASES, affordable))};
    double flows[FC_MOST_PHASES];
    double factor = 1;
    fc_status status = fc_phases_in_line(&plan, swings, task->scratch, &task->queue.phases);
    if (status == FC_OK)
        status = solve_queue(task, flows, overload);
    if (status == FC_OK)
        status = grid_factor(task, &plan, swings->mean_bps, &factor);
    return status == FC_OK ? add_phase_levels(task, flows, factor, overload) : status;
}

fc_status fc_overload_solve(const fc_link_traffic *link, const fc_mix *streams, const fc_swings *swings,
                            double spare_bps, fc_arena *scratch, fc_overload *overload)
{
    problem task = {.link = link,
                    .streams = streams,
                    .variance = swings ? swings->variance : streams->variance,
                    .horizon_s = INFINITY,
                    .queue = {.spare_bps = spare_bps},
                    .scratch = scratch};
    merge_elastic(&task);
    if (task.queue.load_bps < IDLE_LOAD * spare_bps) {
        task.extra_bps = IDLE_LOAD * spare_bps / link->elastic_count;
        merge_elastic(&task);
    }
    double duration_s = fc_merged_duration_s(link, INFINITY);
    for (int round = 0; round < 2; round++) {
        task.horizon_s = HORIZON_TIMES * (swing_time_s(&task, duration_s) + noise_time_s(&task.queue));
        duration_s = fc_merged_duration_s(link, task.horizon_s);
    }
    overload->count = 0;
    overload->severity = swings && swings->count > 1 ? severity_of(&task.queue, swings, duration_s) : 0;
    fc_status status = swings && overload->severity > 0 ? add_severe_levels(&task, swings, overload) : FC_OK;
    if (status == FC_NO_MEMORY)
        return status;
    overload->failed = status != FC_OK;
    if (overload->failed)
        overload->severity = 0;
    if (overload->severity < 1)
        add_mild_levels(&task, duration_s, overload);
    return FC_OK;
}
