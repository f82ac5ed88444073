/* CPU time to load a carrier's model, to encode its update, and to decode reports beside bare unpacking. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

#include "codecs/report.h"
#include "codecs/unpack.h"
#include "codecs/update.h"
#include "solvers/prediction.h"

enum {
    LINKS = 1000,
    CLASSES = 100000,
    ROWS = 1000,
    REPORTS = 3000
};

static double cpu_s(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static fc_config *load(void)
{
    fc_buffer text = {0};
    fc_buffer_add_text(&text, "links:\n");
    for (int i = 0; i < LINKS; i++)
        fc_buffer_printf(&text, "- {name: link%d, capacity: 100 Gbit/s}\n", i);
    fc_buffer_add_text(&text, "classes:\n");
    for (int i = 0; i < CLASSES; i++)
        fc_buffer_printf(&text,
                         "- {name: class%d, type: elastic, route: [link%d, link%d, link%d], peak_rate: 50M, "
                         "arrival_rate: 20.5, mean_size: 1.7 MB}\n",
                         i, i % LINKS, (i + 7) % LINKS, (i + 90) % LINKS);
    fc_config *config = NULL;
    double start = cpu_s();
    fc_config_parse("model", text.bytes, text.length, &config, NULL);
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("load %d classes: %.2f s, peak %ld MB\n", CLASSES, cpu_s() - start, usage.ru_maxrss / 1024);
    fc_buffer_free(&text);
    return config;
}

static void encode(const fc_config *config, fc_prediction *prediction)
{
    for (size_t i = 0; i < CLASSES; i++) {
        fc_class_result *result = &prediction->classes[i];
        result->state = FC_CLASS_OK;
        result->method = "per-link";
        result->flows = result->delay_s = result->delay_p95_s = result->delay_p99_s = drand48();
        result->throughput_bps = 5e7 * drand48();
    }
    fc_update update = {.config = config, .traffic = config->planned, .prediction = prediction};
    for (fc_encoding encoding = FC_MSGPACK; encoding <= FC_JSON; encoding++) {
        fc_buffer out = {0};
        double start = cpu_s();
        fc_update_encode(&update, encoding, &out);
        printf("encode its update as %s: %.0f ms, %zu MB\n", encoding == FC_JSON ? "JSON" : "msgpack",
               1e3 * (cpu_s() - start), out.length >> 20);
        fc_buffer_free(&out);
    }
}

static void decode(const fc_config *config, fc_report_decoder *decoder, msgpack_zone *zone)
{
    static fc_row rows[ROWS];
    for (uint32_t i = 0; i < ROWS; i++)
        rows[i] = (fc_row){i * 97, false, 40 + i, 8e7 + 8 * i, NAN, NAN, NAN, NAN, NAN, NAN};
    fc_report report = {.source = "edge", .end = 1, .received = NAN, .rows = rows, .row_count = ROWS};
    fc_buffer packed = {0};
    fc_report_to_msgpack(&report, &config->model, &packed);
    double bare_s = 0, ours_s = 0, taken = 0;
    for (int i = 0; i < REPORTS; i++) {
        double start = cpu_s();
        msgpack_object map;
        msgpack_zone_clear(zone);
        msgpack_unpack(packed.bytes, packed.length, NULL, zone, &map);
        double middle = cpu_s();
        fc_report_from_msgpack(decoder, packed.bytes, packed.length, &report, NULL);
        ours_s += cpu_s() - middle;
        bare_s += middle - start;
        taken += (double)report.row_count;
    }
    printf("decode: %.1f M rows/s, %.2f of bare unpacking\n", 1e-6 * taken / ours_s, bare_s / ours_s);
    fc_buffer_free(&packed);
}

int main(void)
{
    fc_config *config = load();
    if (!config)
        return 1;
    fc_prediction *prediction = fc_prediction_new(&config->model);
    fc_report_decoder *decoder = fc_report_decoder_new(config);
    msgpack_zone *zone = msgpack_zone_new(1 << 20);
    if (!prediction || !decoder || !zone)
        return 1;
    encode(config, prediction);
    decode(config, decoder, zone);
    msgpack_zone_free(zone);
    fc_report_decoder_destroy(decoder);
    fc_prediction_destroy(prediction);
    fc_config_destroy(config);
    return 0;
}
