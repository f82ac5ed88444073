/* What follows from a prediction: how much room is left, how sure the figures are, and what to change. */
#ifndef FC_SOLVERS_ADVICE_H
#define FC_SOLVERS_ADVICE_H

#include "solvers/flowcast.h"

/* What is wrong with admission on a link. */
typedef enum fc_admission {
    FC_ADMISSION_FINE,
    FC_ADMISSION_BLOCKING,         /* streaming is refused too often */
    FC_ADMISSION_CROWDING,         /* streaming crowds out elastic classes */
    FC_ADMISSION_ELASTIC_OVERLOAD, /* elastic traffic alone overloads the link */
} fc_admission;

/* NaN where unknown, unbounded or beside the point. */
typedef struct fc_link_advice {
    double headroom; /* factor by which its traffic can grow until an objective breaks or it fills */
    double breaking_utilization; /* at which that happens */
    fc_admission admission;
    double streaming_limit_range_bps[2]; /* the limits that meet every objective on the link */
    double capacity_needed_bps;          /* where no limit does: the least capacity that would */
    double streaming_limit_needed_bps;   /* the limit to set with that capacity */
    double refuse_share;                 /* of new elastic flows, to end an elastic overload */
} fc_link_advice;

/* The class's results at the two ends of the uncertainty in its links' loads. */
typedef struct fc_class_advice {
    double delay_range_s[2];
    double blocking_range[2];
} fc_class_advice;

typedef struct fc_advice {
    fc_link_advice *links;
    fc_class_advice *classes;
} fc_advice;

#endif
