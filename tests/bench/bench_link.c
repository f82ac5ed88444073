/*
 * One large link at load 0.97 with a grain of 64 kbit/s, 5 elastic and 4 streaming classes, beside one plain
 * pass of the recursion over its states; and Erlang B and C for 20,000 circuits. erlang.m times the same
 * Erlang formulas in octave-queueing.
 */
#include <math.h>
#include <stdlib.h>

#include "solvers/link/link.h"
#include "tests/bench/stopwatch.h"

enum {
    ELASTIC = 5,
    STREAMS = 4,
    CIRCUITS = 20000,
};

static const double GRAIN_BPS = 64e3, LOAD = 0.97, STREAMING_SHARE = 0.25, ERLANGS = 19800;
static const size_t PEAK_GRAINS[ELASTIC] = {16, 125, 781, 1563, 15625};
static const size_t RATE_GRAINS[STREAMS] = {1, 39, 125, 391};

typedef struct example {
    fc_elastic elastic[ELASTIC];
    fc_stream streams[STREAMS];
    double throughput_bps[ELASTIC], steady_bps[ELASTIC], blocking[STREAMS];
    fc_link_traffic link;
    fc_link_solution solution;
} example;

static void need(bool had_memory)
{
    if (had_memory)
        return;
    fputs("bench_link: out of memory\n", stderr);
    exit(1);
}

static void make_example(double capacity_bps, example *made)
{
    double streaming_bps = STREAMING_SHARE * capacity_bps;
    for (size_t k = 0; k < ELASTIC; k++)
        made->elastic[k] =
            (fc_elastic){GRAIN_BPS * PEAK_GRAINS[k], (LOAD * capacity_bps - streaming_bps) / ELASTIC, 8e6, 1};
    for (size_t k = 0; k < STREAMS; k++)
        made->streams[k] = (fc_stream){GRAIN_BPS * RATE_GRAINS[k],
                                       streaming_bps / STREAMS / GRAIN_BPS / RATE_GRAINS[k], 120};
    double limit_bps =
        streaming_bps + 2 * sqrt(streaming_bps * 9e6); /* two deviations: some calls are refused */
    made->link =
        (fc_link_traffic){capacity_bps, limit_bps, made->elastic, ELASTIC, made->streams, STREAMS, 0};
    made->solution = (fc_link_solution){.blocking = made->blocking,
                                        .throughput_bps = made->throughput_bps,
                                        .steady_throughput_bps = made->steady_bps};
}

static double solve_us(const fc_link_traffic *link, fc_link_solution *solution)
{
    fc_arena scratch = {0};
    double start_s = fc_cpu_s();
    size_t count = 0;
    do {
        for (int i = 0; i < 100; i++, count++) {
            fc_arena_reset(&scratch);
            need(fc_link_solve(link, &scratch, solution) == FC_OK);
        }
    } while (fc_cpu_s() < start_s + 0.1);
    fc_arena_free(&scratch);
    return 1e6 * (fc_cpu_s() - start_s) / count;
}

/* Fills the running sums of n·f(n) = Σ load·f(n - grains), up to a factor. */
static void recurse(const size_t *grains, const double *loads, size_t terms, double *f, double *sums,
                    size_t top)
{
    f[0] = sums[0] = 1;
    for (size_t n = 1; n <= top; n++) {
        double sum = 0;
        for (size_t k = 0; k < terms && grains[k] <= n; k++)
            sum += loads[k] * f[n - grains[k]];
        f[n] = sum / n;
        sums[n] = sums[n - 1] + f[n];
        /* Only the values that later steps and the answers can reach are scaled. */
        for (size_t m = n > 2 * grains[terms - 1] ? n - 2 * grains[terms - 1] : 0; f[n] > 1e200 && m <= n;
             m++) {
            f[m] *= 1e-200;
            sums[m] *= 1e-200;
        }
    }
}

static double boundary(const double *loads, const double *sums, size_t level)
{
    double sum = 0;
    for (size_t k = 0; k < ELASTIC; k++)
        sum += loads[k] * (sums[level] - sums[level - PEAK_GRAINS[k]]);
    return sum;
}

/* The largest error in throughput at the capacity that streaming leaves on average, rounded to a grain. */
static double throughput_error(example *solved, const double *loads, const double *sums)
{
    size_t top = (size_t)((solved->link.capacity_bps - solved->solution.streaming_load_bps) / GRAIN_BPS);
    double spare = top - solved->solution.elastic_load_bps / GRAIN_BPS;
    double total = sums[top] + boundary(loads, sums, top) / spare;
    double worst = 0;
    for (size_t k = 0; k < ELASTIC; k++) {
        size_t peak = PEAK_GRAINS[k];
        double below = sums[top - peak];
        double time =
            (below / peak + (total - below + boundary(loads, sums, top - peak) / peak) / spare) / total;
        worst = fmax(worst, fabs(time * solved->steady_bps[k] / GRAIN_BPS - 1));
    }
    return worst;
}

static void compare_with_recursion(example *solved)
{
    size_t states = (size_t)(solved->link.capacity_bps / GRAIN_BPS);
    double *f = malloc(2 * (states + 1) * sizeof *f);
    need(f != NULL);
    double *sums = f + states + 1;
    double loads[ELASTIC];
    for (size_t k = 0; k < ELASTIC; k++)
        loads[k] = solved->elastic[k].load_bps / GRAIN_BPS;
    double best_s = INFINITY;
    for (int round = 0; round < 5; round++) {
        double start_s = fc_cpu_s();
        recurse(PEAK_GRAINS, loads, ELASTIC, f, sums, states);
        best_s = fmin(best_s, fc_cpu_s() - start_s);
    }
    fc_print_figure("link_recursion", 1e6 * best_s, "us");
    recurse(PEAK_GRAINS, loads, ELASTIC, f, sums,
            (size_t)((solved->link.capacity_bps - solved->solution.streaming_load_bps) / GRAIN_BPS));
    fc_print_figure("link_delay_error", throughput_error(solved, loads, sums), "relative");

    size_t limit = (size_t)(solved->link.streaming_limit_bps / GRAIN_BPS);
    for (size_t k = 0; k < STREAMS; k++)
        loads[k] = solved->streams[k].erlangs * RATE_GRAINS[k];
    recurse(RATE_GRAINS, loads, STREAMS, f, sums, limit);
    double worst = 0;
    for (size_t k = 0; k < STREAMS; k++)
        worst = fmax(worst, fabs(solved->blocking[k] / (1 - sums[limit - RATE_GRAINS[k]] / sums[limit]) - 1));
    fc_print_figure("link_blocking_error", worst, "relative");
    free(f);
}

static void measure_erlang(void)
{
    double value = 0;
    fc_link_solution solution = {.blocking = &value, .throughput_bps = &value};
    fc_stream calls = {1, ERLANGS, 1};
    fc_print_figure("erlang_b",
                    solve_us(&(fc_link_traffic){CIRCUITS, CIRCUITS, NULL, 0, &calls, 1, 1e6}, &solution),
                    "us");
    fc_print_figure("erlang_b_value", value, "probability");
    fc_elastic flows = {1, ERLANGS, 1, 1};
    fc_print_figure("erlang_c", solve_us(&(fc_link_traffic){CIRCUITS, 0, &flows, 1, NULL, 0, 1e6}, &solution),
                    "us");
    fc_print_figure("erlang_c_value", (1 / value - 1) * (CIRCUITS - ERLANGS), "probability");
}

int main(void)
{
    example link;
    make_example(100e9, &link);
    fc_print_figure("link_100g", solve_us(&link.link, &link.solution), "us");
    compare_with_recursion(&link);
    make_example(1e12, &link);
    fc_print_figure("link_1000g", solve_us(&link.link, &link.solution), "us");
    make_example(10e9, &link);
    fc_print_figure("link_10g", solve_us(&link.link, &link.solution), "us");
    measure_erlang();
    return 0;
}
