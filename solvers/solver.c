/* The public entry points: the stages that a prediction passes through, in order. */
#include <gsl/gsl_errno.h>
#include <pthread.h>
#include <stdlib.h>

#include "solvers/dispatch.h"
#include "solvers/error.h"
#include "solvers/model.h"
#include "solvers/prediction.h"

struct fc_solver {
    const fc_model *model;
    fc_dispatcher *dispatcher;
};

static void stop_gsl_aborting(void)
{
    gsl_set_error_handler_off();
}

fc_status fc_solver_new(const fc_model *model, const fc_options *options, fc_solver **solver, fc_error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, stop_gsl_aborting);

    *solver = NULL;
    fc_status status = fc_model_check(model, error);
    if (status != FC_OK)
        return status;
    fc_solver *made = calloc(1, sizeof *made);
    if (!made)
        return fc_no_memory(error);
    made->model = model;
    status = fc_dispatcher_new(model, options ? options : &(fc_options){0}, &made->dispatcher, error);
    if (status != FC_OK) {
        fc_solver_destroy(made);
        return status;
    }
    *solver = made;
    return FC_OK;
}

void fc_solver_destroy(fc_solver *solver)
{
    if (!solver)
        return;
    fc_dispatcher_destroy(solver->dispatcher);
    free(solver);
}

fc_status fc_solver_run(fc_solver *solver, const fc_traffic *traffic, fc_prediction **prediction,
                        fc_error *error)
{
    *prediction = NULL;
    fc_status status = fc_traffic_check(solver->model, traffic, error);
    if (status != FC_OK)
        return status;
    fc_prediction *made = fc_prediction_new(solver->model);
    if (!made)
        return fc_no_memory(error);
    status = fc_dispatcher_run(solver->dispatcher, traffic, made, error);
    if (status != FC_OK) {
        fc_prediction_destroy(made);
        return status;
    }
    fc_prediction_check_objectives(made, solver->model);
    *prediction = made;
    return FC_OK;
}

fc_status fc_solve(const fc_model *model, const fc_traffic *traffic, const fc_options *options,
                   fc_prediction **prediction, fc_error *error)
{
    *prediction = NULL;
    fc_solver *solver = NULL;
    fc_status status = fc_solver_new(model, options, &solver, error);
    if (status == FC_OK)
        status = fc_solver_run(solver, traffic, prediction, error);
    fc_solver_destroy(solver);
    return status;
}

const char *fc_version(void)
{
    return FLOWCAST_VERSION;
}
