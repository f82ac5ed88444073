/* What every benchmark needs: processor time, and the line that scripts/bench reads. */
#ifndef FC_TESTS_BENCH_STOPWATCH_H
#define FC_TESTS_BENCH_STOPWATCH_H

#include <stdio.h>
#include <time.h>

static inline double fc_cpu_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline void fc_print_figure(const char *name, double value, const char *unit)
{
    printf("%s\t%.4g\t%s\n", name, value, unit);
}

#endif
