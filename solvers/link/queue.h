/* One class of elastic flows on a link whose capacity steps up and down at random. */
#ifndef FC_SOLVERS_LINK_QUEUE_H
#define FC_SOLVERS_LINK_QUEUE_H

#include "solvers/link/phases.h"

typedef struct fc_queue {
    fc_phases phases;
    double load_bps, peak_bps, mean_size_bits;
    double spare_bps; /* mean capacity less load; above 0 */
} fc_queue;

/* The mean number of flows in each phase. FC_NO_CONVERGENCE if rounding has spoilt them. */
fc_status fc_queue_solve(const fc_queue *queue, fc_arena *scratch, double *flows);

/* The mean rate of one more flow that never ends. */
fc_status fc_queue_lasting_rate(const fc_queue *queue, fc_arena *scratch, double *rate_bps);

#endif
