/* The simulated network: Poisson arrivals and fluid sharing, one event at a time. */
#ifndef FC_SOLVERS_SIM_ENGINE_H
#define FC_SOLVERS_SIM_ENGINE_H

#include "solvers/allocation/allocator.h"
#include "solvers/sim/parts.h"

/* Budgets are kept in operations, which take about this long on a present-day core. */
#define FC_OPERATIONS_A_SECOND 1e9

typedef enum fc_event_kind {
    FC_EVENT_BEGAN,
    FC_EVENT_REFUSED, /* a streaming flow did not fit */
    FC_EVENT_SHED,    /* a flow began, but there are too many in progress to follow it */
    FC_EVENT_ENDED,
} fc_event_kind;

typedef struct fc_event {
    fc_event_kind kind;
    uint32_t class; /* in the part */
    double time_s;
    double size_bits;  /* for streaming, the rate times the duration */
    double duration_s; /* of a flow that ended, round trips included */
} fc_event;

typedef struct fc_engine_status {
    double rough_events;  /* after which alpha-fair prices did not settle */
    bool crowded;         /* flows were shed for lack of memory, or at the limit on all flows in progress */
    bool as_proportional; /* balanced sharing is simulated as proportional, and differs from it */
} fc_engine_status;

typedef struct fc_engine fc_engine;

/*
 * `part` outlives the engine. It starts with no elastic flows, and with about the usual number of streaming
 * ones for `intensity`, the factor on every arrival rate. NULL when memory runs out.
 */
fc_engine *fc_engine_new(const fc_sim_part *part, uint64_t seed, double intensity);
void fc_engine_destroy(fc_engine *engine);

void fc_engine_set_intensity(fc_engine *engine, double intensity);

/* Sheds the elastic flows that arrive while the link has this many. */
void fc_engine_limit_flows(fc_engine *engine, size_t link, double flows);

/* Gives the next event, or else moves the time to `until_s` and returns false. */
bool fc_engine_next(fc_engine *engine, double until_s, fc_event *event);

/* Spent so far. */
double fc_engine_operations(const fc_engine *engine);

fc_engine_status fc_engine_get_status(const fc_engine *engine);

/* The present state of each link of the part. */
const fc_shared_link *fc_engine_links(const fc_engine *engine);

/* A seed for each of several streams, unrelated to the others and to those of nearby seeds. */
uint64_t fc_sim_seed(uint64_t seed, uint64_t stream);

#endif
