#include <math.h>
#include <stdlib.h>

#include "solvers/error.h"
#include "solvers/refine/choose.h"
#include "solvers/refine/job.h"
#include "solvers/solver.h"

enum {
    MOST_JOBS = 64,
    MOST_CLASSES = 10000, /* in all jobs, which bounds their memory */
};

static const double DEFAULT_HORIZON_S = 30;

struct fc_refiner {
    const fc_model *model;
    fc_refiner_options options;
    fc_solver *solver;
    fc_prediction *means; /* at the last aim */
    fc_job *jobs[MOST_JOBS];
    size_t job_count;
    uint64_t jobs_made;
};

fc_status fc_refiner_new(const fc_model *model, const fc_refiner_options *options, fc_refiner **refiner,
                         fc_error *error)
{
    fc_refiner *made = *refiner = calloc(1, sizeof *made);
    if (!made)
        return fc_no_memory(error);
    made->model = model;
    made->options = *options;
    made->options.lanes = options->lanes > 0 ? options->lanes : 1;
    made->options.horizon_s = options->horizon_s > 0 ? options->horizon_s : DEFAULT_HORIZON_S;
    fc_status status = fc_solver_new(model, &options->solving, &made->solver, error);
    if (status != FC_OK) {
        fc_refiner_destroy(made);
        *refiner = NULL;
    }
    return status;
}

void fc_refiner_destroy(fc_refiner *refiner)
{
    if (!refiner)
        return;
    for (size_t j = 0; j < refiner->job_count; j++)
        fc_job_destroy(refiner->jobs[j]);
    fc_prediction_destroy(refiner->means);
    fc_solver_destroy(refiner->solver);
    free(refiner);
}

/* A correction is the error of one method, so it also lapses when another method takes the part over. */
static bool still_serves(const fc_job *job, const fc_scene *scene)
{
    for (size_t k = 0; k < job->basis.class_count; k++) {
        const fc_class_correction *own = &job->basis.classes[k];
        if (own->method && own->method != scene->prediction->classes[own->index].method)
            return false;
    }
    return fc_correction_holds(&job->basis, scene->model, scene->traffic, scene->prediction);
}

/* Marks the classes of the jobs that stay, and counts them. */
static size_t drop_stale_jobs(fc_refiner *refiner, const fc_scene *scene, bool *taken)
{
    size_t kept = 0, classes = 0;
    for (size_t j = 0; j < refiner->job_count; j++) {
        fc_job *job = refiner->jobs[j];
        if (!still_serves(job, scene)) {
            fc_job_destroy(job);
            continue;
        }
        refiner->jobs[kept++] = job;
        classes += job->basis.class_count;
        for (size_t k = 0; k < job->basis.class_count; k++)
            taken[job->basis.classes[k].index] = true;
    }
    refiner->job_count = kept;
    return classes;
}

typedef struct candidate {
    const fc_sim_part *part;
    double heat;
} candidate;

static int hottest_first(const void *a, const void *b)
{
    const candidate *left = a, *right = b;
    if (left->heat != right->heat)
        return left->heat > right->heat ? -1 : 1;
    return (left->part > right->part) - (left->part < right->part);
}

static bool is_free(const fc_sim_part *part, const bool *taken)
{
    for (size_t k = 0; k < part->model.class_count; k++)
        if (taken[part->class_index[k]])
            return false;
    return true;
}

static bool renew_jobs(fc_refiner *refiner, const fc_scene *scene, fc_arena *scratch)
{
    double operations = refiner->options.horizon_s * FC_OPERATIONS_A_SECOND;
    const double *chosen =
        fc_choose_links(scene->model, scene->traffic, scene->prediction, scene->heats, operations, scratch);
    size_t count = 0;
    const fc_sim_part *parts =
        fc_sim_split(scene->model, scene->traffic,
                     (fc_sim_cut){chosen, FC_COLD, true, scene->prediction->links}, scratch, &count);
    candidate *candidates = FC_TAKE(scratch, candidate, count);
    bool *taken = FC_TAKE(scratch, bool, scene->model->class_count);
    if (!parts || scratch->failed)
        return false;
    for (size_t p = 0; p < count; p++) {
        candidates[p].part = &parts[p];
        for (size_t l = 0; l < parts[p].model.link_count; l++)
            candidates[p].heat = fmax(candidates[p].heat, chosen[parts[p].link_index[l]]);
    }
    qsort(candidates, count, sizeof *candidates, hottest_first);
    size_t classes = drop_stale_jobs(refiner, scene, taken);
    for (size_t p = 0; p < count && refiner->job_count < MOST_JOBS; p++) {
        const fc_sim_part *part = candidates[p].part;
        if (classes + part->model.class_count > MOST_CLASSES || !is_free(part, taken))
            continue;
        uint64_t seed = fc_sim_seed(refiner->options.seed, refiner->jobs_made++);
        fc_job *job = fc_job_new(scene, part, &refiner->options, seed);
        if (job) { /* a part that cannot be set up keeps its formulas */
            refiner->jobs[refiner->job_count++] = job;
            classes += part->model.class_count;
        }
    }
    return true;
}

fc_status fc_refiner_aim(fc_refiner *refiner, const fc_traffic *traffic, fc_error *error)
{
    fc_prediction_destroy(refiner->means);
    fc_status status = fc_solver_find_means(refiner->solver, traffic, &refiner->means, error);
    if (status != FC_OK)
        return status;
    fc_arena scratch = {0};
    fc_scene scene = {refiner->model, traffic, refiner->means,
                      fc_link_heats(refiner->model, traffic, refiner->means, &scratch)};
    bool renewed = scene.heats && renew_jobs(refiner, &scene, &scratch);
    fc_arena_free(&scratch);
    return renewed ? FC_OK : fc_no_memory(error);
}

bool fc_refiner_work(fc_refiner *refiner, size_t lane, double effort_s)
{
    fc_job *neediest = NULL;
    double least = INFINITY;
    for (size_t j = 0; j < refiner->job_count; j++) {
        fc_job *job = refiner->jobs[j];
        double served = job->lanes[lane].spent / job->priority;
        if (!job->lanes[lane].done && served < least) {
            neediest = job;
            least = served;
        }
    }
    if (neediest)
        fc_job_work(neediest, lane, effort_s * FC_OPERATIONS_A_SECOND);
    return neediest != NULL;
}

fc_corrections *fc_refiner_corrections(const fc_refiner *refiner)
{
    fc_corrections *corrections = calloc(1, sizeof *corrections);
    if (!corrections)
        return NULL;
    corrections->parts = FC_TAKE(&corrections->arena, fc_part_correction, refiner->job_count);
    corrections->part_count = refiner->job_count;
    for (size_t j = 0; corrections->parts && j < refiner->job_count; j++)
        corrections->parts[j] = fc_job_correction(refiner->jobs[j], &corrections->arena);
    if (!corrections->arena.failed)
        return corrections;
    fc_corrections_destroy(corrections);
    return NULL;
}

fc_status fc_refiner_predict(fc_refiner *refiner, const fc_traffic *traffic, fc_prediction **prediction,
                             fc_error *error)
{
    *prediction = NULL;
    if (!refiner->means)
        return fc_fail(error, FC_INVALID, "the refiner must be aimed before each prediction");
    fc_corrections *corrections = fc_refiner_corrections(refiner);
    if (!corrections)
        return fc_no_memory(error);
    fc_solver_set_corrections(refiner->solver, corrections);
    fc_solver_finish(refiner->solver, traffic, refiner->means);
    *prediction = refiner->means;
    refiner->means = NULL;
    return FC_OK;
}
