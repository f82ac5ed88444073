/* The distribution of a class's sizes in the model file. */
#include <math.h>

#include "codecs/model/loader.h"

static fc_size_point read_point(fc_loader *loader, const char *key, const fc_node *pair)
{
    fc_size_point point = {0};
    if (pair->kind != FC_NODE_LIST || pair->count != 2) {
        fc_load_fail(loader, pair->line,
                     "%s: each point is a size and its cumulative share, like [10 kB, 15%%]", key);
        return point;
    }
    point.size_bits = fc_load_quantity(loader, (fc_entry){key, &pair->items[0]},
                                       (fc_bounds){FC_UNIT_SIZE, 0, FC_MOST_AMOUNT}, 0);
    point.share =
        fc_load_quantity(loader, (fc_entry){key, &pair->items[1]}, (fc_bounds){FC_UNIT_FRACTION, 0, 1}, 0);
    return point;
}

/* Sizes are uniform between points, and the first point's share is all at its size. */
static void read_table(fc_loader *loader, fc_entry entry, fc_class *class, fc_traffic *planned)
{
    const fc_node *pairs = NULL;
    size_t count = fc_load_items(loader, entry, &pairs);
    fc_size_point *points = fc_load_take(loader, count, sizeof *points), last = {0};
    double mean = 0, mean_square = 0;
    for (size_t i = 0; points && i < count; i++) {
        points[i] = read_point(loader, entry.key, &pairs[i]);
        double low = i ? last.size_bits : points[i].size_bits, high = points[i].size_bits;
        double share = points[i].share - last.share;
        if (high < low || share < 0)
            fc_load_fail(loader, pairs[i].line,
                         "%s: this point is below the one before; sizes and cumulative shares must rise",
                         entry.key);
        mean += share * (low + high) / 2;
        mean_square += share * (low * low + low * high + high * high) / 3;
        last = points[i];
    }
    if (last.share != 1 || !(mean >= FC_LEAST_AMOUNT))
        fc_load_fail(loader, entry.value->line,
                     "%s: the table must end at a share of 100%%, with a mean size above 0", entry.key);
    if (isnan(planned->mean_size_bits))
        planned->mean_size_bits = mean;
    planned->size_scv = mean_square / (mean * mean) - 1;
    /* Below this, the variance is rounding error. */
    if (planned->size_scv < 1e-12) {
        planned->size_scv = 0;
        class->size_shape = FC_SIZE_FIXED;
        return;
    }
    class->size_shape = FC_SIZE_TABLE;
    class->size_table = points;
    class->size_table_length = count;
}

void fc_load_size_distribution(fc_loader *loader, fc_entry entry, fc_entry scv, fc_class *class,
                               fc_traffic *planned)
{
    enum {
        PHASE_TYPE,
        EXPONENTIAL,
        FIXED,
        LOGNORMAL,
        PARETO,
        TABLE
    };
    static const char *const NAMES[] = {"phase-type", "exponential", "fixed", "lognormal", "pareto", NULL};
    static const fc_size_shape SHAPES[] = {FC_SIZE_PHASE_TYPE, FC_SIZE_PHASE_TYPE, FC_SIZE_FIXED,
                                           FC_SIZE_LOGNORMAL, FC_SIZE_PARETO};
    int choice = TABLE;
    if (entry.value && entry.value->kind == FC_NODE_LIST) {
        read_table(loader, entry, class, planned);
    } else {
        choice = fc_load_choice(loader, entry, NAMES, PHASE_TYPE);
        class->size_shape = SHAPES[choice];
        planned->size_scv = choice == EXPONENTIAL ? 1 : 0;
    }
    if (!scv.value)
        return;
    double given = fc_load_quantity(loader, scv, (fc_bounds){FC_UNIT_NUMBER, 0, 1e9}, 0);
    if ((choice == EXPONENTIAL || class->size_shape == FC_SIZE_FIXED) && given != planned->size_scv)
        fc_load_fail(loader, scv.value->line,
                     "this size_distribution has a size_scv of %g; leave out one of the two keys",
                     planned->size_scv);
    planned->size_scv = given;
    if (given == 0)
        class->size_shape = FC_SIZE_FIXED;
}
