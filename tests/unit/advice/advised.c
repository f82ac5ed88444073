#include "tests/unit/advice/advised.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "tests/unit/check.h"

static const fc_options OPTIONS = {.effort_s = 0.005};

void advised_open(advised *self, const char *format, ...)
{
    char text[16384];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fc_error error;
    *self = (advised){0};
    if (fc_config_parse("test", text, strlen(text), &self->config, &error) != FC_OK)
        fail_msg("%s", error.message);
    advised_reset(self);
    assert_int_equal(fc_solve(&self->model, self->traffic, &OPTIONS, &self->prediction, &error), FC_OK);
    assert_int_equal(
        fc_advise(&self->model, self->traffic, &OPTIONS, self->prediction, &self->advice, &error), FC_OK);
}

void advised_close(advised *self)
{
    fc_advice_destroy(self->advice);
    fc_prediction_destroy(self->prediction);
    fc_config_destroy(self->config);
}

void advised_reset(advised *self)
{
    self->model = self->config->model;
    assert_true(self->model.link_count <= ADVISED_LINKS && self->model.class_count <= ADVISED_CLASSES);
    self->model.links = memcpy(self->links, self->model.links, self->model.link_count * sizeof *self->links);
    memcpy(self->traffic, self->config->planned, self->model.class_count * sizeof *self->traffic);
}

static bool crosses(const fc_class *class, size_t link)
{
    size_t hop = 0;
    while (hop < class->route_length && class->route[hop] != link)
        hop++;
    return hop < class->route_length;
}

void advised_scale(advised *self, size_t link, double elastic, double streaming)
{
    for (size_t k = 0; k < self->model.class_count; k++)
        if (crosses(&self->model.classes[k], link))
            self->traffic[k].arrival_rate *= self->model.classes[k].type == FC_ELASTIC ? elastic : streaming;
}

void advised_limit(advised *self, size_t link, double limit_bps)
{
    self->links[link].has_streaming_limit = !isnan(limit_bps);
    self->links[link].streaming_limit_bps = isnan(limit_bps) ? 0 : limit_bps;
}

static double over(double value, double most)
{
    return most > 0 ? isnan(value) ? INFINITY : value / most : 0;
}

double advised_strain(const advised *self, size_t link, double *utilization)
{
    fc_prediction *prediction = NULL;
    assert_int_equal(fc_solve(&self->model, self->traffic, &OPTIONS, &prediction, NULL), FC_OK);
    double worst = 0;
    for (size_t k = 0; k < self->model.class_count; k++) {
        const fc_objective *goal = &self->model.classes[k].objective;
        const fc_class_result *got = &prediction->classes[k];
        if (!crosses(&self->model.classes[k], link))
            continue;
        worst = fmax(worst, fmax(over(got->delay_s, goal->delay_s), over(got->blocking, goal->blocking)));
        worst = fmax(worst, fmax(over(got->delay_p95_s, goal->delay_p95_s),
                                 over(got->delay_p99_s, goal->delay_p99_s)));
        worst =
            fmax(worst, goal->throughput_bps > 0 ? over(goal->throughput_bps / got->throughput_bps, 1) : 0);
    }
    if (utilization)
        *utilization = prediction->links[link].utilization;
    fc_prediction_destroy(prediction);
    return worst;
}

double erlang_b_by_recursion(double erlangs, int circuits)
{
    double blocking = 1;
    for (int n = 1; n <= circuits; n++)
        blocking = erlangs * blocking / (n + erlangs * blocking);
    return blocking;
}
