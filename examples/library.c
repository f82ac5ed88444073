/* cc library.c $(pkg-config --cflags --libs flowcast) */
#include <flowcast.h>
#include <stdio.h>

int main(void)
{
    const fc_link uplink = {.name = "uplink", .capacity_bps = 100e6};
    const fc_class web = {.name = "web", .type = FC_ELASTIC, .route = (uint32_t[]){0}, .route_length = 1};
    const fc_model model = {.links = &uplink, .link_count = 1, .classes = &web, .class_count = 1};
    const fc_traffic traffic = {.arrival_rate = 10, .mean_size_bits = 8e6};
    fc_prediction *prediction;
    fc_error error;
    if (fc_solve(&model, &traffic, NULL, &prediction, &error) != FC_OK) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    printf("a transfer takes %.3f s\n", prediction->classes[0].delay_s);
    fc_prediction_destroy(prediction);
    return 0;
}
