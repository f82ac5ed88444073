/*
 * A part is simulated whole where that can be afforded. Where it cannot, its coolest links are left out, a
 * few at a time, until it falls into pieces that can. That finds the congested corners of a large network.
 */
#include "solvers/refine/choose.h"

#include "solvers/delays.h"
#include "solvers/model.h"
#include "solvers/sim/run.h"

/* The least heat of the links kept, in each round. With no peak rates, heat 1 is load 0.5 and 8 is load 0.89.
 */
static const double LEAST_HEATS[] = {FC_COLD, 0.01, 0.1, 0.3, 0.6, 1.2, 2, 3, 5, 8, 15, 30};
static const double HOTTEST = 0.99;         /* loads above this count as this */
static const double LEAST_RELAXATIONS = 30; /* that a useful run spans */
static const double LEAST_FLOWS = 200;      /* that it needs of the average class */
static const double MOST_CLASSES = 5000;    /* in a part; each takes 3 kB in each lane */
static const double SLIGHT = 2e-3;          /* a smaller congested share is not worth refining */

double fc_congested_share(const fc_model *model, size_t class, const fc_class_result *result)
{
    if (model->classes[class].type == FC_STREAMING)
        return result->blocking;
    return 1 - result->throughput_bps / fc_idle_rate_bps(model, &model->classes[class]);
}

bool fc_wants_refining(const fc_model *model, size_t class, const fc_class_result *result)
{
    return !result->exact && fc_congested_share(model, class, result) > SLIGHT;
}

double *fc_link_heats(const fc_model *model, const fc_traffic *traffic, const fc_prediction *prediction,
                      fc_arena *arena)
{
    double *heats = fc_sim_binding_chances(model, traffic, 1, arena);
    for (size_t l = 0; heats && l < model->link_count; l++) {
        const fc_link_result *link = &prediction->links[l];
        double limit_bps = fc_link_limit_bps(&model->links[l]);
        double calls = limit_bps > 0 ? link->streaming_load_bps / limit_bps : 1;
        double load = fmin(fmax(fmax(link->utilization, calls), 0), HOTTEST);
        heats[l] *= load / (1 - load);
    }
    return heats;
}

static bool is_affordable(const fc_sim_part *part, double operations, fc_arena *scratch)
{
    const fc_model *model = &part->model;
    if (model->class_count > MOST_CLASSES)
        return false;
    /* Classes that differ only beyond the part are simulated as one, and few peak rates are usual. */
    double groups = fmin(model->class_count, 8 * exp2(fmin(model->link_count, 20)));
    bool priced = model->sharing != FC_SHARING_MAX_MIN && model->sharing != FC_SHARING_MIN;
    double flow_operations = 100 + groups * (priced && model->link_count > 1 ? 80 : 25);
    double flows =
        LEAST_RELAXATIONS * fc_run_natural_length(part, scratch) + LEAST_FLOWS * model->class_count;
    return flows * flow_operations <= operations;
}

static bool has_work(const fc_model *model, const fc_sim_part *part, const fc_prediction *prediction)
{
    for (size_t k = 0; k < part->model.class_count; k++)
        if (fc_wants_refining(model, part->class_index[k], &prediction->classes[part->class_index[k]]))
            return true;
    return false;
}

double *fc_choose_links(const fc_model *model, const fc_traffic *traffic, const fc_prediction *prediction,
                        const double *heats, double operations, fc_arena *arena)
{
    double *chosen = FC_TAKE(arena, double, model->link_count),
           *open = FC_TAKE(arena, double, model->link_count);
    if (!chosen || !open)
        return NULL;
    for (size_t l = 0; l < model->link_count; l++)
        open[l] = heats[l];
    fc_arena scratch = {0};
    bool more = true;
    for (size_t round = 0; more && round < sizeof LEAST_HEATS / sizeof *LEAST_HEATS; round++) {
        size_t count = 0;
        fc_arena_reset(&scratch);
        const fc_sim_part *parts =
            fc_sim_split(model, traffic, prediction->links, open, LEAST_HEATS[round], &scratch, &count);
        more = false;
        for (size_t p = 0; p < count; p++) {
            const fc_sim_part *part = &parts[p];
            bool wanted = part->model.link_count > 0 && has_work(model, part, prediction);
            if (wanted && !is_affordable(part, operations, &scratch)) {
                more = true;
                continue;
            }
            for (size_t l = 0; l < part->model.link_count; l++) {
                chosen[part->link_index[l]] = wanted ? heats[part->link_index[l]] : 0;
                open[part->link_index[l]] = 0;
            }
        }
        chosen = scratch.failed ? NULL : chosen;
        more &= !scratch.failed;
    }
    fc_arena_free(&scratch);
    return chosen;
}
