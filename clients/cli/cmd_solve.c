/* flowcast solve: one prediction, from planned traffic. */
#include <stdio.h>

#include "clients/cli/command.h"
#include "clients/cli/output.h"
#include "solvers/method.h"

static fc_status run(const fc_arguments *arguments, fc_error *error)
{
    bool json = fc_option_given(arguments, "json");
    fc_options options = {.method = fc_option_text(arguments, "method"), .details = json};
    fc_config *config = NULL;
    fc_prediction *prediction = NULL;
    fc_status status = fc_load_planned(arguments->operands[0], &config, error);
    if (status == FC_OK)
        status = fc_solve(&config->model, config->planned, &options, &prediction, error);
    if (status == FC_OK) {
        fc_update update = {
            .time = NAN, .config = config, .traffic = config->planned, .prediction = prediction};
        status = fc_print_update(&update, json, error);
    }
    fc_prediction_destroy(prediction);
    fc_config_destroy(config);
    return status;
}

static void list_methods(void)
{
    printf("\nMethods:\n  %-22s %s\n", "auto",
           "the best that applies, for each connected part of the network");
    for (size_t i = 0; fc_methods[i]; i++)
        printf("  %-22s %s\n", fc_methods[i]->name, fc_methods[i]->summary);
}

const fc_command fc_command_solve = {
    .name = "solve",
    .summary = "predict delay, throughput and blocking from a model's planned traffic",
    .operands = "MODEL",
    .least_operands = 1,
    .most_operands = 1,
    .description =
        "Predicts delay, throughput and blocking. Each class in the model needs `arrival_rate`, and\n"
        "`mean_size` or `mean_duration`.\n",
    .options =
        (const fc_option[]){
            {"json", NULL, "print the update as one line of JSON, with every field"},
            {"method", "NAME", "force one of the methods below (auto)"},
            {0},
        },
    .examples =
        (const char *const[]){
            "flowcast solve model.yaml",
            "flowcast solve model.yaml --json --method quasi-stationary",
            NULL,
        },
    .more_help = list_methods,
    .run = run,
};
