/* The model file, and a quick solve of any that loads. */
#include "tests/fuzz/fixture.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    fc_config *config = NULL;
    fc_error error;
    if (fc_config_parse("model.yaml", bytes, length, &config, &error) != FC_OK)
        return 0;
    fc_prediction *prediction = NULL;
    if (fc_solve(&config->model, config->planned, &(fc_options){.effort_s = 0.001}, &prediction, &error) ==
        FC_OK) {
        fc_update update = {.config = config, .traffic = config->planned, .prediction = prediction};
        fc_buffer out = {0};
        fc_update_encode(&update, FC_JSON, &out);
        fc_buffer_free(&out);
    }
    fc_prediction_destroy(prediction);
    fc_config_destroy(config);
    return 0;
}
