#include "clients/cli/planned.h"

#include "clients/cli/output.h"

fc_status fc_print_planned(const fc_config *config, const fc_options *options,
                           const fc_prediction *prediction, bool json, fc_error *error)
{
    (void)options;
    fc_update update = {.time = NAN, .config = config, .traffic = config->planned, .prediction = prediction};
    return fc_print_update(&update, json, error);
}
