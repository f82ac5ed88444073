#include "daemon/core/series.h"

#include <math.h>
#include <stddef.h>

enum {
    BLOCK_PARTS = 4 /* each scale's block holds this many of the scale below */
};

/* In standard deviations. A run finds best the change that is twice its slack. */
static const double SLACKS[FC_SERIES_RUNS] = {0.2, 0.45, 0.9};
static const double CHANGE_SCORE = 25;       /* z squared: by chance, about once in two weeks of seconds */
static const double LONGEST_BLOCK_S = 100;   /* what varies more slowly is load, not noise */
static const double MOST_CORRELATION = 200;  /* so that exact reports that step stay exact */
static const double CHANCE_GROWTH = 3;       /* standard errors by which a scale must pass the finest */
static const double CLEAR_CORRELATION = 1.8; /* under this, growth at the longest scale comes from steps */
static const double UNSEEN_GROWTH = 0.5;     /* the share of the last growth that is assumed to go on */

static double correlation_of(const fc_series *series)
{
    double finest = series->tracker.noise.variance, below = finest, noise = finest, growth = 0;
    for (int i = 0; i < FC_SERIES_SCALES; i++) {
        const fc_noise *scale = &series->scales[i].noise;
        if (scale->count == 0 || (i == FC_SERIES_SCALES - 1 && noise < CLEAR_CORRELATION * finest))
            break;
        if (scale->variance > fmax(noise, finest * (1 + CHANCE_GROWTH / sqrt(scale->count)))) {
            noise = scale->variance;
            growth = noise - below;
        }
        below = noise;
    }
    return finest > 0 ? fmin((noise + UNSEEN_GROWTH * growth) / finest, MOST_CORRELATION) : 1;
}

static void add_to_scales(fc_series *series, double value, double weight)
{
    for (int i = 0; i < FC_SERIES_SCALES; i++) {
        fc_scale *scale = &series->scales[i];
        scale->sum += value * weight;
        scale->weight += weight;
        if (++scale->parts < BLOCK_PARTS)
            break;
        weight = scale->weight;
        value = scale->sum / weight;
        scale->sum = scale->weight = scale->parts = 0;
        if (weight <= LONGEST_BLOCK_S)
            fc_noise_add(&scale->noise, value, weight);
    }
    if (series->scales[0].parts == 0)
        series->excess = correlation_of(series) - 1;
}

static void end_runs(fc_series *series)
{
    for (int i = 0; i < FC_SERIES_RUNS; i++)
        series->runs[i].count = 0;
}

bool fc_series_add(fc_series *series, const fc_sample *sample)
{
    fc_tracker *tracker = &series->tracker;
    if (fc_tracker_take_exact(tracker, sample)) {
        end_runs(series);
        return false;
    }
    double noise = fc_noise_cautious(&tracker->noise) * fc_series_correlation(series);
    const fc_run *change = NULL;
    double best = CHANGE_SCORE;
    for (int i = 0; i < FC_SERIES_RUNS; i++) {
        double score = fc_run_add(&series->runs[i], sample, &tracker->average, noise, SLACKS[i]);
        if (score > best) {
            best = score;
            change = &series->runs[i];
        }
    }
    fc_noise_add(&tracker->noise, sample->value, sample->weight);
    add_to_scales(series, sample->value, sample->weight);
    if (!change) {
        fc_average_add(&tracker->average, sample);
        return false;
    }
    fc_tracker_adopt(tracker, change);
    end_runs(series);
    return true;
}

void fc_series_restart(fc_series *series)
{
    fc_tracker_restart(&series->tracker);
    end_runs(series);
}

double fc_series_cautious_error(const fc_series *series)
{
    const fc_tracker *tracker = &series->tracker;
    return sqrt(fc_noise_cautious(&tracker->noise) * fc_series_correlation(series) * tracker->average.spread);
}
