/* One class of elastic flows on a link whose capacity steps up and down at random. */
#ifndef FC_SOLVERS_LINK_QUEUE_H
#define FC_SOLVERS_LINK_QUEUE_H

#include "solvers/arena.h"
#include "solvers/flowcast.h"

typedef struct fc_queue {
    size_t phases;
    const double *capacity_bps; /* in each phase, descending */
    const double *share;        /* of the time in each */
    const double *up, *down;    /* rates a second of stepping to the next phase, and to the one before */
    double memory_s;            /* about how long the capacity takes to forget its value */
    double load_bps, peak_bps, mean_size_bits;
    double spare_bps;       /* mean capacity less load; above 0 */
    double permanent_flows; /* others that take a flow's share and never end */
} fc_queue;

/* The mean number of flows in each phase. FC_NO_CONVERGENCE if rounding has spoilt them. */
fc_status fc_queue_solve(const fc_queue *queue, fc_arena *scratch, double *flows);

#endif
