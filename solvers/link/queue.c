/*
 * The chain of (number of flows, phase) is a quasi-birth-death process. A backlog can run to millions of
 * flows, so only some dozens of levels are kept: close together where the flows usually are, and ever further
 * apart above. Between them the chain jumps at rates that give the true mean and variance of its movement.
 * Far apart those rates may be negative; they are then the weights of a central difference.
 *
 * That is accurate because the mean is fixed by the chain's bias function, which is smooth, and the scheme is
 * exact for quadratics. High up the function is a quadratic with curvature 1/spare, which closes the top
 * level exactly however near the link is to full. The cost is 2·phases³ for each level.
 *
 * Time is counted in units that make the mean size 1.
 */
#include "solvers/link/queue.h"

#include <math.h>
#include <string.h>

#define STEP_A_DEVIATION 0.6 /* between the close levels, in deviations of an unhindered number of flows */
#define GROWTH 0.6           /* of the distance between levels, from one to the next */
#define TOP_MEMORIES                                                                                         \
    4.0 /* the top is so high that a backlog there outlasts this many of the phases' memories */
enum {
    MOST_LEVELS = 96,
    LANES = 4, /* rows are padded to a multiple of this, for vector instructions */
};

typedef struct grid {
    const fc_queue *queue;
    double levels[MOST_LEVELS];
    size_t count;
    size_t stride;     /* of a matrix row */
    double *up, *down; /* between levels: for each level, each phase */
    double *sojourns;  /* for each level: the time spent in each phase there before first stepping down */
} grid;

static void lay_levels(grid *chain)
{
    const fc_queue *queue = chain->queue;
    double usual = queue->load_bps / queue->peak_bps;
    double deviation = sqrt(usual);
    double memory = queue->memory_s / queue->mean_size_bits;
    double variance = 0;
    for (size_t j = 0; j < queue->phases; j++)
        variance += queue->share[j] * pow(queue->capacity_bps[j] - queue->load_bps, 2);
    double top = queue->capacity_bps[0] / queue->peak_bps + 4 * deviation + 4 + 10 * queue->permanent_flows +
                 TOP_MEMORIES * (sqrt(variance) * memory + sqrt(queue->load_bps * memory));
    double close = fmax(1, STEP_A_DEVIATION * deviation);
    double level = fmax(0, usual - 4 * deviation);
    for (chain->count = 0; chain->count < MOST_LEVELS;
         level += fmax(close, GROWTH * (level - usual - deviation))) {
        chain->levels[chain->count++] = level;
        if (level > top)
            break;
    }
}

static double served_bps(const fc_queue *queue, double flows, size_t phase)
{
    double capacity_bps = queue->capacity_bps[phase];
    return flows > 0 ? flows * fmin(queue->peak_bps, capacity_bps / (flows + queue->permanent_flows)) : 0;
}

static void set_rates(grid *chain, size_t level)
{
    const fc_queue *queue = chain->queue;
    const double *at = &chain->levels[level];
    double above = level + 1 < chain->count ? at[1] - at[0] : 0;
    double below = level > 0 ? at[0] - at[-1] : 0;
    double *up = &chain->up[level * queue->phases];
    double *down = &chain->down[level * queue->phases];
    for (size_t j = 0; j < queue->phases; j++) {
        double served = served_bps(queue, *at, j);
        double drift = queue->load_bps - served;
        double variance = queue->load_bps + served;
        if (below == 0) {
            up[j] = drift / above;
        } else if (above == 0) {
            down[j] = -drift / below;
        } else {
            up[j] = (variance + drift * below) / (above * (above + below));
            down[j] = (variance - drift * above) / (below * (above + below));
        }
    }
}

/* Gauss-Jordan in place. GSL's general routine costs several times as much at this size. */
static void invert(double *matrix, size_t size, size_t stride)
{
    for (size_t k = 0; k < size; k++) {
        double *restrict pivot_row = &matrix[k * stride];
        double scale = 1 / pivot_row[k];
        pivot_row[k] += 1; /* so that the subtraction below leaves the inverse's column, not zeros */
        for (size_t j = 0; j < stride; j++)
            pivot_row[j] *= scale;
        for (size_t i = 0; i < size; i++) {
            if (i == k)
                continue;
            double *restrict row = &matrix[i * stride];
            double factor = row[k];
            for (size_t j = 0; j < stride; j += LANES)
                for (size_t lane = 0; lane < LANES; lane++)
                    row[j + lane] -= factor * pivot_row[j + lane];
            row[k] = -factor * scale;
        }
        pivot_row[k] = scale;
    }
}

/* Minus the generator within a level, with each visit to the levels above folded into one step. */
static double *fold_level(const grid *chain, size_t level)
{
    const fc_queue *queue = chain->queue;
    size_t phases = queue->phases;
    double *matrix = &chain->sojourns[level * phases * chain->stride];
    for (size_t i = 0; i < phases; i++) {
        double *row = &matrix[i * chain->stride];
        const double *above = row + phases * chain->stride;
        double up = chain->up[level * phases + i];
        for (size_t j = 0; j < phases && level + 1 < chain->count; j++)
            row[j] = -up * above[j] * chain->down[(level + 1) * phases + j];
        if (i > 0)
            row[i - 1] -= queue->down[i] * queue->mean_size_bits;
        if (i + 1 < phases)
            row[i + 1] -= queue->up[i] * queue->mean_size_bits;
        row[i] = 0;
        double leaving = chain->down[level * phases + i];
        for (size_t j = 0; j < phases; j++)
            leaving -= row[j];
        row[i] = leaving;
    }
    return matrix;
}

/* The weights of the phases at the lowest level, up to a factor: the time in each between visits to one. */
static void solve_lowest(const grid *chain, double *weights)
{
    const fc_queue *queue = chain->queue;
    double *matrix = fold_level(chain, 0);
    size_t anchor = 0;
    for (size_t j = 0; j < queue->phases; j++)
        if (queue->share[j] > queue->share[anchor] && queue->capacity_bps[j] > queue->load_bps)
            anchor = j;
    matrix[anchor * chain->stride + anchor] *= 2;
    invert(matrix, queue->phases, chain->stride);
    memcpy(weights, &matrix[anchor * chain->stride], queue->phases * sizeof *weights);
}

/* From the weights of the level below to those of this one. */
static void climb(const grid *chain, size_t level, double *weights, double *spare_row)
{
    size_t phases = chain->queue->phases;
    const double *matrix = &chain->sojourns[level * phases * chain->stride];
    memset(spare_row, 0, phases * sizeof *spare_row);
    for (size_t i = 0; i < phases; i++) {
        double entering = weights[i] * chain->up[(level - 1) * phases + i];
        for (size_t j = 0; j < phases; j++)
            spare_row[j] += entering * matrix[i * chain->stride + j];
    }
    memcpy(weights, spare_row, phases * sizeof *weights);
}

/* What the top level, with these weights, leaves out of the mean. */
static double beyond_top(const grid *chain, const double *weights)
{
    const fc_queue *queue = chain->queue;
    const double *top = &chain->levels[chain->count - 1];
    double sum = 0;
    for (size_t j = 0; j < queue->phases; j++) {
        double served = served_bps(queue, *top, j);
        sum += weights[j] * ((queue->load_bps - served) * (top[0] - top[-1]) + queue->load_bps + served);
    }
    return sum / (2 * queue->spare_bps);
}

fc_status fc_queue_solve(const fc_queue *queue, fc_arena *scratch, double *flows)
{
    size_t phases = queue->phases;
    grid chain = {.queue = queue, .stride = (phases + LANES - 1) / LANES * LANES};
    lay_levels(&chain);
    chain.up = FC_TAKE(scratch, double, chain.count *phases);
    chain.down = FC_TAKE(scratch, double, chain.count *phases);
    chain.sojourns = FC_TAKE(scratch, double, chain.count *phases *chain.stride);
    double *weights = FC_TAKE(scratch, double, 2 * phases);
    if (!chain.up || !chain.down || !chain.sojourns || !weights)
        return FC_NO_MEMORY;
    for (size_t level = 0; level < chain.count; level++)
        set_rates(&chain, level);
    for (size_t level = chain.count - 1; level > 0; level--)
        invert(fold_level(&chain, level), phases, chain.stride);
    solve_lowest(&chain, weights);
    memset(flows, 0, phases * sizeof *flows);
    double total = 0;
    for (size_t level = 0; level < chain.count; level++) {
        if (level > 0)
            climb(&chain, level, weights, weights + phases);
        for (size_t j = 0; j < phases; j++) {
            total += weights[j];
            flows[j] += weights[j] * chain.levels[level];
        }
    }
    double beyond = beyond_top(&chain, weights);
    double mean = 0;
    for (size_t j = 0; j < phases; j++) {
        flows[j] = (flows[j] / queue->share[j] + beyond) / total;
        mean += flows[j] * queue->share[j];
    }
    return mean > 0 && isfinite(mean) ? FC_OK : FC_NO_CONVERGENCE;
}
