/*
 * One link under the min policy, where a flow's time per bit is the largest, along its route, of flows over
 * capacity. Call that ratio the level. This finds the mean level of one link, given the rest of each route.
 */
#ifndef FC_SOLVERS_MESH_MIN_LINK_H
#define FC_SOLVERS_MESH_MIN_LINK_H

#include <stddef.h>

enum {
    FC_MESH_MOST_RIVALS = 48
};

/* What else slows some of the link's flows. While the link is at level x, it is a time per bit with a normal
 * distribution about `time_s` + `slope` (x - the link's mean level). */
typedef struct fc_mesh_rival {
    double load_bps;
    double time_s, slope, deviation_s;
    double mean_s; /* result: the mean of the larger of the level and the rival */
    double wins;   /* result: the chance that this is the rival */
} fc_mesh_rival;

/* Returns a better mean level than `level`, about which the rivals are given, and fills in their results. */
double fc_mesh_min_link(double capacity_bps, double spare_bps, double level, fc_mesh_rival *rivals,
                        size_t count);

/* For a normal Z: E[max(Z, 0)], and in *positive the chance that Z > 0. The deviation may be 0. */
double fc_mesh_positive_part(double mean, double deviation, double *positive);

#endif
