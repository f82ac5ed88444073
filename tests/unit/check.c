#include "tests/unit/check.h"

#include <math.h>

void check_close(double got, double want, double relative, const char *what, const char *file, int line)
{
    double slack = relative * fabs(want);
    check_between(got, want - slack, want + slack, what, file, line);
}

void check_between(double got, double low, double high, const char *what, const char *file, int line)
{
    if (got >= low && got <= high)
        return;
    print_error("%s is %.12g, should be from %.12g to %.12g\n", what, got, low, high);
    _fail(file, line);
}
