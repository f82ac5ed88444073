/*
 * Classes with one route, peak rate and weight form a group, whose flows all go at one rate. A group counts
 * the service that each of its flows has had, and a flow ends when that count has grown by its size; so a
 * change of rate touches the group alone, never its flows. A streaming group is one whose rate never changes.
 * An event costs a logarithm while no link on its route is contended, and otherwise one allocation.
 */
#include "solvers/sim/engine.h"

#include <gsl/gsl_randist.h>
#include <stdlib.h>
#include <string.h>

#include "solvers/allocation/policies.h"
#include "solvers/model.h"
#include "solvers/round_trip.h"
#include "solvers/sim/balance.h"
#include "solvers/sim/flow_heap.h"

enum {
    MOST_FLOWS = 8 << 20, /* in progress, at 32 bytes each */
    EVENT_OPERATIONS = 45,
};

static const double CACHED_CLASSES = 10000;
/* On a full link. Newton's last step leaves errors far smaller than this on the whole. */
static const double PRICE_TOLERANCE = 2e-4;

typedef struct group {
    double served_bits; /* to each flow, up to `since_s` */
    double since_s, rate_bps;
    double next_bits; /* the service at which the next flow ends; infinite where there is none */
    double next_s;
    fc_flow_heap flows;
} group;

typedef struct source {
    fc_sizes sizes;
    double rtt_s;
    uint32_t group;
} source;

struct fc_engine {
    fc_arena arena;
    const fc_sim_part *part;
    fc_engine_status status;
    double time_s, operations;
    double slowness; /* of each operation, in a part too large for the cache */
    gsl_rng *rng;
    gsl_ran_discrete_t *choice; /* of the class of an arrival */
    double planned_rate, mean_gap_s, arrival_s;
    source *sources;
    group *groups;
    size_t group_count, flow_count;
    uint64_t *calendar; /* a tournament: leaves from `group_count` on, the earliest at 1 */
    uint64_t group_mask;
    double *most_flows; /* each link */
    bool limited;
    fc_allocator *allocator;
    fc_balance *balance;
};

uint64_t fc_sim_seed(uint64_t seed, uint64_t stream)
{
    uint64_t mixed = seed * 0xD1342543DE82EF95U + (stream + 1) * 0x9E3779B97F4A7C15U; /* then SplitMix64 */
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBU;
    return mixed ^ (mixed >> 31);
}

/* Times that are not negative sort as their bits do, so the last few bits can name the group. */
static inline void set_leaf(fc_engine *engine, size_t index)
{
    group *g = &engine->groups[index];
    uint64_t bits = 0;
    g->next_s = g->since_s + fc_greater(g->next_bits - g->served_bits, 0) / g->rate_bps;
    memcpy(&bits, &g->next_s, sizeof bits);
    engine->calendar[engine->group_count + index] = (bits & ~engine->group_mask) | index;
}

static inline void play_match(uint64_t *calendar, size_t node)
{
    uint64_t left = calendar[2 * node], right = calendar[2 * node + 1];
    calendar[node] = left < right ? left : right;
}

static inline void serve(group *g, double now_s)
{
    g->served_bits += (now_s - g->since_s) * g->rate_bps;
    g->since_s = now_s;
}

static void reallocate(fc_engine *engine)
{
    if (engine->balance)
        fc_balance_share(engine->balance, engine->allocator);
    if (!fc_allocator_update(engine->allocator))
        engine->status.rough_events++;
    for (size_t i = 0; i < engine->group_count; i++) {
        serve(&engine->groups[i], engine->time_s);
        engine->groups[i].rate_bps = engine->allocator->rate_bps[i];
        set_leaf(engine, i);
    }
    for (size_t node = engine->group_count - 1; node > 0; node--)
        play_match(engine->calendar, node);
    engine->operations += 2 * engine->group_count;
}

/* Follows the arrival or the end of one flow. */
static void count_flow(fc_engine *engine, size_t index, int change)
{
    group *g = &engine->groups[index];
    g->next_bits = g->flows.count > 0 ? g->flows.items[0].end_bits : INFINITY;
    engine->flow_count += change;
    fc_allocator_add(engine->allocator, index, change);
    if (engine->allocator->stale) {
        reallocate(engine);
        return;
    }
    set_leaf(engine, index);
    for (size_t node = (engine->group_count + index) / 2; node > 0; node /= 2)
        play_match(engine->calendar, node);
}

static bool is_over_limit(const fc_engine *engine, const fc_shared_class *shared)
{
    for (size_t hop = 0; hop < shared->route_length; hop++)
        if (engine->allocator->links[shared->route[hop]].flows >= engine->most_flows[shared->route[hop]])
            return true;
    return false;
}

static fc_event_kind begin_flow(fc_engine *engine, uint32_t class, double size_bits, double age_s)
{
    size_t index = engine->sources[class].group;
    const fc_shared_class *shared = &engine->allocator->classes[index];
    if (shared->streaming && !fc_allocator_admits(engine->allocator, index))
        return FC_EVENT_REFUSED;
    if (engine->limited && !shared->streaming && is_over_limit(engine, shared))
        return FC_EVENT_SHED;
    group *g = &engine->groups[index];
    serve(g, engine->time_s);
    g->served_bits *= g->flows.count > 0; /* counting afresh keeps small sizes precise */
    fc_flow flow = {g->served_bits + size_bits, engine->time_s - age_s, size_bits, class};
    if (engine->flow_count >= MOST_FLOWS || !fc_flow_heap_push(&g->flows, flow)) {
        engine->status.crowded = true;
        return FC_EVENT_SHED;
    }
    count_flow(engine, index, 1);
    return FC_EVENT_BEGAN;
}

static void draw_arrival(fc_engine *engine)
{
    engine->arrival_s = engine->time_s - engine->mean_gap_s * log(gsl_rng_uniform_pos(engine->rng));
}

static void end_flow(fc_engine *engine, size_t index, fc_event *event)
{
    fc_flow flow = fc_flow_heap_pop(&engine->groups[index].flows);
    double duration_s = engine->time_s - flow.start_s, rtt_s = engine->sources[flow.class].rtt_s;
    if (rtt_s > 0)
        duration_s += fc_round_trip_delay(rtt_s, flow.size_bits, flow.size_bits / duration_s);
    *event = (fc_event){FC_EVENT_ENDED, flow.class, engine->time_s, flow.size_bits, duration_s};
    count_flow(engine, index, -1);
}

bool fc_engine_next(fc_engine *engine, double until_s, fc_event *event)
{
    size_t first = engine->calendar[1] & engine->group_mask;
    double end_s = engine->groups[first].next_s, next_s = fc_lesser(end_s, engine->arrival_s);
    engine->time_s = fc_greater(engine->time_s, fc_lesser(next_s, until_s));
    if (next_s > until_s)
        return false;
    engine->operations += EVENT_OPERATIONS;
    if (end_s < engine->arrival_s) {
        end_flow(engine, first, event);
        return true;
    }
    uint32_t class = gsl_ran_discrete(engine->rng, engine->choice);
    double size_bits = fc_sizes_draw(&engine->sources[class].sizes, engine->rng);
    draw_arrival(engine);
    *event = (fc_event){begin_flow(engine, class, size_bits, 0), class, engine->time_s, size_bits, 0};
    return true;
}

static int compare(double left, double right)
{
    return (left > right) - (left < right);
}

static int by_group(const void *a, const void *b)
{
    const fc_class *left = *(const fc_class *const *)a, *right = *(const fc_class *const *)b;
    int order = compare(left->type, right->type);
    order = order ? order : compare(left->route_length, right->route_length);
    order = order ? order : memcmp(left->route, right->route, left->route_length * sizeof *left->route);
    order = order ? order : compare(left->rate_bps, right->rate_bps);
    order = order ? order : compare(left->peak_rate_bps, right->peak_rate_bps);
    return order ? order : compare(left->weight, right->weight);
}

/* Gives each class its group, and makes the allocator for a model with one class for each group. */
static bool form_groups(fc_engine *engine)
{
    fc_model grouped = engine->part->model;
    const fc_class **sorted = FC_TAKE(&engine->arena, const fc_class *, grouped.class_count);
    fc_class *leaders = FC_TAKE(&engine->arena, fc_class, grouped.class_count);
    if (engine->arena.failed)
        return false;
    for (size_t k = 0; k < grouped.class_count; k++)
        sorted[k] = &grouped.classes[k];
    qsort((void *)sorted, grouped.class_count, sizeof(const fc_class *), by_group);
    for (size_t i = 0; i < grouped.class_count; i++) {
        if (i == 0 || by_group(&sorted[i - 1], &sorted[i]) != 0)
            leaders[engine->group_count++] = *sorted[i];
        engine->sources[sorted[i] - grouped.classes].group = engine->group_count - 1;
    }
    grouped.classes = leaders;
    grouped.class_count = engine->group_count;
    while (engine->group_mask + 1 < engine->group_count)
        engine->group_mask = 2 * engine->group_mask + 1;
    engine->allocator = fc_allocator_new(&grouped, &engine->arena);
    engine->calendar = FC_TAKE(&engine->arena, uint64_t, 2 * engine->group_count);
    engine->groups = FC_TAKE(&engine->arena, group, engine->group_count);
    if (engine->arena.failed)
        return false;
    engine->allocator->tolerance = PRICE_TOLERANCE;
    for (size_t i = 0; i < engine->group_count; i++)
        engine->groups[i].next_bits = INFINITY;
    reallocate(engine);
    return true;
}

static bool describe_sources(fc_engine *engine)
{
    const fc_sim_part *part = engine->part;
    double *rates = FC_TAKE(&engine->arena, double, part->model.class_count);
    if (!rates)
        return false;
    for (size_t k = 0; k < part->model.class_count; k++) {
        const fc_class *class = &part->model.classes[k];
        fc_traffic call = {.mean_size_bits = class->rate_bps * part->traffic[k].mean_duration_s};
        bool elastic = class->type == FC_ELASTIC;
        engine->sources[k].sizes =
            elastic ? fc_sizes_of(class, &part->traffic[k]) : fc_sizes_of(&(fc_class){0}, &call);
        engine->sources[k].rtt_s = elastic ? class->rtt_s : 0;
        rates[k] = part->traffic[k].arrival_rate;
        engine->planned_rate += rates[k];
    }
    engine->choice = gsl_ran_discrete_preproc(part->model.class_count, rates);
    return engine->choice != NULL;
}

/* With one elastic group, every policy is the same. With more, one link can be tabulated. */
static void prepare_balance(fc_engine *engine, double intensity)
{
    const fc_sim_part *part = engine->part;
    size_t elastic = 0;
    for (size_t i = 0; i < engine->group_count; i++)
        elastic += !engine->allocator->classes[i].streaming;
    if (part->model.sharing != FC_SHARING_BALANCED || part->model.link_count == 0 || elastic <= 1)
        return;
    double *load_bps = FC_TAKE(&engine->arena, double, engine->group_count);
    if (load_bps && part->model.link_count == 1 && elastic == engine->group_count) {
        for (size_t k = 0; k < part->model.class_count; k++)
            load_bps[engine->sources[k].group] +=
                intensity * fc_offered_bps(&part->model.classes[k], &part->traffic[k]);
        engine->balance = intensity > 0 ? fc_balance_new(engine->allocator, load_bps, &engine->arena) : NULL;
    }
    engine->status.as_proportional = !engine->balance;
}

/* Calls last long, so waiting for them to build up would waste the run. The classes take turns. */
static void place_calls(fc_engine *engine, double intensity)
{
    enum {
        TURNS = 16
    };
    const fc_sim_part *part = engine->part;
    for (size_t i = 0; i < TURNS * part->model.class_count; i++) {
        size_t k = i % part->model.class_count;
        const fc_traffic *traffic = &part->traffic[k];
        if (part->model.classes[k].type != FC_STREAMING)
            continue;
        double erlangs = fmin(intensity * traffic->arrival_rate * traffic->mean_duration_s, 2.0 * MOST_FLOWS);
        for (unsigned calls = gsl_ran_poisson(engine->rng, erlangs / TURNS); calls > 0; calls--) {
            double left_bits = fc_sizes_draw(&engine->sources[k].sizes, engine->rng);
            double age_s = gsl_ran_exponential(engine->rng, traffic->mean_duration_s);
            engine->operations += EVENT_OPERATIONS;
            if (begin_flow(engine, k, left_bits, age_s) != FC_EVENT_BEGAN)
                break;
        }
    }
}

fc_engine *fc_engine_new(const fc_sim_part *part, uint64_t seed, double intensity)
{
    fc_engine *engine = calloc(1, sizeof *engine);
    if (!engine)
        return NULL;
    engine->part = part;
    engine->rng = gsl_rng_alloc(gsl_rng_taus2);
    engine->sources = FC_TAKE(&engine->arena, source, part->model.class_count);
    engine->most_flows = FC_TAKE(&engine->arena, double, part->model.link_count);
    if (!engine->rng || engine->arena.failed || !describe_sources(engine) || !form_groups(engine)) {
        fc_engine_destroy(engine);
        return NULL;
    }
    for (size_t l = 0; l < part->model.link_count; l++)
        engine->most_flows[l] = INFINITY;
    engine->slowness = 1.2 + fmin(part->model.class_count / CACHED_CLASSES, 2);
    gsl_rng_set(engine->rng, seed & UINT32_MAX);
    prepare_balance(engine, intensity);
    place_calls(engine, intensity);
    fc_engine_set_intensity(engine, intensity);
    return engine;
}

void fc_engine_destroy(fc_engine *engine)
{
    if (!engine)
        return;
    for (size_t i = 0; engine->groups && i < engine->group_count; i++)
        free(engine->groups[i].flows.items);
    if (engine->choice)
        gsl_ran_discrete_free(engine->choice);
    if (engine->rng)
        gsl_rng_free(engine->rng);
    fc_arena_free(&engine->arena);
    free(engine);
}

void fc_engine_set_intensity(fc_engine *engine, double intensity)
{
    engine->mean_gap_s = 1 / (intensity * engine->planned_rate);
    draw_arrival(engine); /* Poisson arrivals have no memory, so the one that was due can be forgotten */
}

void fc_engine_limit_flows(fc_engine *engine, size_t link, double flows)
{
    engine->most_flows[link] = flows;
    engine->limited = true;
}

double fc_engine_operations(const fc_engine *engine)
{
    return (engine->operations + engine->allocator->operations) * engine->slowness;
}

fc_engine_status fc_engine_get_status(const fc_engine *engine)
{
    return engine->status;
}

const fc_shared_link *fc_engine_links(const fc_engine *engine)
{
    return engine->allocator->links;
}
