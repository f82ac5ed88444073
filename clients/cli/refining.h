/* flowcast solve --refine. */
#ifndef FC_CLI_REFINING_H
#define FC_CLI_REFINING_H

#include "codecs/config.h"

/* As fc_solve, then simulating on every core until `seconds` have passed or nothing is left to gain. */
fc_status fc_solve_refined(const fc_config *config, const fc_options *options, double seconds,
                           fc_prediction **prediction, fc_error *error);

#endif
