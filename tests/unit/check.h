/* cmocka, with the headers it needs first, and comparisons of doubles that NaN cannot pass. */
#ifndef FC_TESTS_CHECK_H
#define FC_TESTS_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* `got` is within `relative` times the size of `want`. */
#define assert_close(got, want, relative) check_close((got), (want), (relative), #got, __FILE__, __LINE__)
#define assert_between(got, low, high) check_between((got), (low), (high), #got, __FILE__, __LINE__)

void check_close(double got, double want, double relative, const char *what, const char *file, int line);
void check_between(double got, double low, double high, const char *what, const char *file, int line);

#endif
