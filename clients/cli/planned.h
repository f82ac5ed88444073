/* What `solve` and `simulate` print. */
#ifndef FC_CLI_PLANNED_H
#define FC_CLI_PLANNED_H

#include "codecs/config.h"

/* A prediction for the model's planned traffic, with the advice that follows. `options` may be NULL. */
fc_status fc_print_planned(const fc_config *config, const fc_options *options,
                           const fc_prediction *prediction, bool json, fc_error *error);

#endif
