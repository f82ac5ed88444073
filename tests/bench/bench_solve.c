/* The solver's share of a tick on the carrier model: in full, at a tenth of the size, and with few changes.
 */
#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "tests/bench/carrier.h"
#include "tests/bench/stopwatch.h"

enum {
    TICKS = 11
};

static void check(fc_status status, const fc_error *error)
{
    if (status == FC_OK)
        return;
    fprintf(stderr, "bench_solve: %s\n", error->message);
    exit(1);
}

static double run_ms(fc_solver *solver, const fc_carrier *carrier)
{
    fc_error error;
    fc_prediction *prediction = NULL;
    double start_s = fc_cpu_s();
    check(fc_solver_run(solver, carrier->traffic, &prediction, &error), &error);
    fc_prediction_destroy(prediction);
    return 1e3 * (fc_cpu_s() - start_s);
}

/* The median over ticks in which the classes on one link in `stride` change. */
static double tick_ms(fc_solver *solver, fc_carrier *carrier, size_t stride, bool local)
{
    double times[TICKS];
    for (size_t tick = 0; tick < TICKS; tick++) {
        fc_carrier_scale(carrier, tick / 2 % stride, stride, local, tick % 2 ? 1 / 0.995 : 0.995);
        times[tick] = run_ms(solver, carrier);
    }
    return gsl_stats_median(times, 1, TICKS);
}

static void measure(size_t links, const char *method, bool is_main, const char *name)
{
    fc_carrier carrier;
    fc_solver *solver = NULL;
    fc_error error = {"out of memory"};
    check(fc_carrier_make(links, 1, &carrier) ? FC_OK : FC_NO_MEMORY, &error);
    double start_s = fc_cpu_s();
    fc_options options = {.method = method, .effort_s = 0.1 * links / 1000};
    check(fc_solver_new(&carrier.model, &options, &solver, &error), &error);
    double first_ms = 1e3 * (fc_cpu_s() - start_s) + run_ms(solver, &carrier);
    fc_print_figure(name, tick_ms(solver, &carrier, 1, false), "ms");
    if (is_main) {
        fc_print_figure("solve_first", first_ms, "ms");
        fc_print_figure("solve_one_percent", tick_ms(solver, &carrier, 100, true), "ms");
        fc_print_figure("solve_one_percent_and_neighbours", tick_ms(solver, &carrier, 100, false), "ms");
    }
    fc_solver_destroy(solver);
    fc_carrier_destroy(&carrier);
}

int main(int argc, char **argv)
{
    const char *method = argc > 1 ? argv[1] : "auto";
    measure(1000, method, true, "solve_full");
    measure(100, method, false, "solve_tenth");
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    fc_print_figure("solve_memory", usage.ru_maxrss / 1024.0, "MB");
    return 0;
}
