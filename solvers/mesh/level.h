/*
 * The level of one link under max-min, proportional or alpha-fair sharing. At level x, in seconds per bit, a
 * flow of weight v gets the rate v/x or its peak rate, whichever is less. This is the level's distribution as
 * the bits of a flow meet it.
 */
#ifndef FC_SOLVERS_MESH_LEVEL_H
#define FC_SOLVERS_MESH_LEVEL_H

#include <stddef.h>

enum {
    FC_MESH_MOST_GROUPS = 256,
    FC_MESH_MOST_STEPS = 128, /* of the geometric grid: levels over 64 octaves */
};

/* Classes that the link starts to slow at about the same level. Each field but the first is a sum. */
typedef struct fc_mesh_group {
    double threshold;       /* weight over peak rate; 0 without a peak rate */
    double load_bps;        /* positive */
    double work;            /* load × mean size */
    double work_per_weight; /* load × mean size / weight */
    double variance, skew; /* load × peak rate, and × its square: cumulants of the demand while not slowed */
} fc_mesh_group;

/* From `start` to the next cell's, the level has a constant hazard rate. */
typedef struct fc_mesh_cell {
    double start, hazard;
    double probability, excess;   /* P(X > start) and E[(X - start)+] */
    double lone, lone_per_weight; /* what one more flow adds to the level here: of typical weight, and of 1 */
    double mean_lone, mean_lone_per_weight; /* the same on average, given that X > start */
} fc_mesh_cell;

typedef struct fc_mesh_level {
    double least_mean; /* the level at which a typical flow gets the spare capacity: a bound on E[X] */
    size_t cell_count;
    fc_mesh_cell cells[FC_MESH_MOST_GROUPS + FC_MESH_MOST_STEPS + 3];
} fc_mesh_level;

typedef struct fc_mesh_tail {
    double probability, excess;
} fc_mesh_tail;

/* There is at least one group, and they come in order of threshold. */
void fc_mesh_level_find(double capacity_bps, double spare_bps, const fc_mesh_group *groups, size_t count,
                        fc_mesh_level *level);

const fc_mesh_cell *fc_mesh_level_cell(const fc_mesh_level *level, double x);

/* P(X > x) and E[(X - x)+], where `cell` is that of x. */
fc_mesh_tail fc_mesh_level_tail(const fc_mesh_level *level, const fc_mesh_cell *cell, double x);

/* The level counts one more flow of typical weight. This is by how much, on average above x, that flow raises
 * it more than one of the given weight would. */
double fc_mesh_level_surplus(const fc_mesh_level *level, double x, double weight);

#endif
