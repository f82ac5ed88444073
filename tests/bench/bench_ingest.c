/*
 * Reports of 1,000 rows over ZeroMQ through to the estimates, beside a bare SUB loop that only unpacks them
 * with a reused zone. Both are timed by the processor time of the thread that receives. Then the engine's own
 * part in a tick, and in saving its state.
 */
#include <gsl/gsl_randist.h>
#include <math.h>
#include <msgpack.h>
#include <pthread.h>
#include <stdlib.h>
#include <zmq.h>

#include "codecs/names.h"
#include "daemon/core/engine.h"
#include "tests/bench/carrier.h"
#include "tests/bench/stopwatch.h"

enum {
    ROWS = 1000,
    REPORTS = 1500,
    ROUNDS = 3, /* of each loop, in turn; the quickest counts */
};

typedef struct stream {
    fc_config config;
    fc_buffer bytes;
    size_t ends[REPORTS];
    void *sender, *receiver;
} stream;

static void require(bool condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "bench_ingest: %s\n", what);
        exit(1);
    }
}

static double thread_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void configure(fc_config *config, const fc_carrier *carrier)
{
    const fc_model *model = &carrier->model;
    *config = (fc_config){.model = *model, .planned = carrier->traffic, .settings = fc_settings_default()};
    fc_thresholds *thresholds = FC_TAKE(&config->arena, fc_thresholds, model->link_count);
    config->thresholds = thresholds;
    config->classes = FC_TAKE(&config->arena, fc_class_config, model->class_count);
    config->class_names = fc_names_new();
    require(thresholds && config->classes && config->class_names, "out of memory");
    for (size_t i = 0; i < model->link_count; i++)
        thresholds[i] = (fc_thresholds){0.8, 0.9, 1, NAN, NAN, NAN};
    for (size_t i = 0; i < model->class_count; i++) {
        const char *name = model->classes[i].name;
        require(fc_names_add(config->class_names, name, strlen(name)), "out of memory");
    }
}

/* Each source reports its own 1,000 classes each second. */
static void write_reports(stream *in)
{
    static fc_row rows[ROWS];
    const fc_model *model = &in->config.model;
    size_t sources = model->class_count / ROWS;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_taus2);
    for (size_t number = 0; number < REPORTS; number++) {
        size_t second = number / sources;
        fc_report report = {.seq = second,
                            .start = second,
                            .end = second + 1,
                            .received = NAN,
                            .rows = rows,
                            .row_count = ROWS};
        snprintf(report.source, sizeof report.source, "edge-%zu", number % sources);
        for (uint32_t i = 0; i < ROWS; i++) {
            uint32_t class = number % sources * ROWS + i;
            const fc_traffic *mean = &in->config.planned[class];
            double flows = gsl_ran_poisson(random, mean->arrival_rate), bits = NAN;
            if (model->classes[class].type == FC_ELASTIC)
                bits = flows > 0 ? 8 * ceil(gsl_ran_gamma(random, flows, mean->mean_size_bits / 8)) : 0;
            rows[i] = (fc_row){class, false, flows, bits, NAN, NAN, NAN, NAN, NAN, NAN};
        }
        fc_report_to_msgpack(&report, model, &in->bytes);
        in->ends[number] = in->bytes.length;
    }
    gsl_rng_free(random);
    require(!in->bytes.failed, "out of memory");
}

static void connect_pair(stream *in, void *context)
{
    char endpoint[256], subscription[16];
    in->sender = zmq_socket(context, ZMQ_XPUB);
    in->receiver = zmq_socket(context, ZMQ_SUB);
    zmq_setsockopt(in->sender, ZMQ_XPUB_NODROP, &(int){1}, sizeof(int));
    zmq_setsockopt(in->receiver, ZMQ_SUBSCRIBE, "report", 6);
    require(zmq_bind(in->sender, "tcp://127.0.0.1:*") == 0, "cannot bind on loopback");
    zmq_getsockopt(in->sender, ZMQ_LAST_ENDPOINT, endpoint, &(size_t){sizeof endpoint});
    require(zmq_connect(in->receiver, endpoint) == 0, "cannot connect");
    zmq_recv(in->sender, subscription, sizeof subscription, 0);
}

static void *send_all(void *context)
{
    const stream *in = context;
    for (size_t i = 0, start = 0; i < REPORTS; start = in->ends[i++]) {
        zmq_send(in->sender, "report", 6, ZMQ_SNDMORE);
        zmq_send_const(in->sender, in->bytes.bytes + start, in->ends[i] - start, 0);
    }
    return NULL;
}

static void take(fc_engine *engine, fc_report_decoder *decoder, zmq_msg_t *message)
{
    fc_report report;
    fc_error why;
    fc_refusal refusal =
        fc_report_from_msgpack(decoder, zmq_msg_data(message), zmq_msg_size(message), &report, &why);
    if (refusal == FC_TAKEN)
        refusal = fc_engine_take(engine, &report, (fc_instant){report.end, report.end}, &why);
    require(refusal == FC_TAKEN && report.row_count == ROWS, "a report or a row was refused");
}

/* Rows a second, once every source has been heard. With no engine it is the bare loop. */
static double receive_all(stream *in, fc_engine *engine)
{
    pthread_t sender;
    require(pthread_create(&sender, NULL, send_all, in) == 0, "cannot start a thread");
    fc_report_decoder *decoder = fc_report_decoder_new(&in->config);
    msgpack_zone *zone = msgpack_zone_new(1 << 20);
    size_t warm_up = in->config.model.class_count / ROWS;
    double start_s = 0;
    zmq_msg_t message;
    zmq_msg_init(&message);
    for (size_t i = 0; i < REPORTS; i++) {
        start_s = i == warm_up ? thread_s() : start_s;
        zmq_msg_recv(&message, in->receiver, 0);
        zmq_msg_recv(&message, in->receiver, 0);
        msgpack_object value;
        if (engine)
            take(engine, decoder, &message);
        else
            msgpack_unpack(zmq_msg_data(&message), zmq_msg_size(&message), NULL, zone, &value);
        msgpack_zone_clear(zone);
    }
    double taken_s = thread_s() - start_s;
    zmq_msg_close(&message);
    pthread_join(sender, NULL);
    msgpack_zone_free(zone);
    fc_report_decoder_destroy(decoder);
    return (double)(REPORTS - warm_up) * ROWS / taken_s;
}

static void show(const char *size, const char *name, double value, const char *unit)
{
    char key[64];
    snprintf(key, sizeof key, "%s_%s", name, size);
    fc_print_figure(key, value, unit);
}

static void time_tick(const char *size, fc_engine *engine, double now_s)
{
    double snapshot_s = INFINITY, save_s = INFINITY;
    fc_buffer saved = {0};
    for (int round = 0; round < ROUNDS; round++) {
        double start_s = thread_s();
        fc_snapshot_destroy(fc_engine_snapshot(engine, 1, (fc_instant){now_s, now_s}));
        double middle_s = thread_s();
        fc_buffer_clear(&saved);
        fc_engine_save(engine, (fc_instant){now_s, now_s}, &saved);
        snapshot_s = fmin(snapshot_s, middle_s - start_s);
        save_s = fmin(save_s, thread_s() - middle_s);
    }
    show(size, "snapshot", 1e3 * snapshot_s, "ms");
    show(size, "save", 1e3 * save_s, "ms");
    show(size, "saved_state", 1e-6 * saved.length, "MB");
    fc_buffer_free(&saved);
}

static void measure(const char *size, size_t links, void *context)
{
    fc_carrier carrier;
    require(fc_carrier_make(links, 1, &carrier), "out of memory");
    stream in = {0};
    configure(&in.config, &carrier);
    write_reports(&in);
    connect_pair(&in, context);
    double bare = 0, ours = 0;
    fc_engine *engine = NULL;
    for (int round = 0; round < ROUNDS; round++) {
        fc_engine_destroy(engine);
        engine = fc_engine_new(&in.config);
        require(engine, "out of memory");
        bare = fmax(bare, receive_all(&in, NULL));
        ours = fmax(ours, receive_all(&in, engine));
    }
    show(size, "ingest", ours, "rows/s");
    show(size, "ingest_bare", bare, "rows/s");
    show(size, "ingest_ratio", ours / bare, "of bare");
    time_tick(size, engine, (double)REPORTS * ROWS / carrier.model.class_count);
    fc_engine_destroy(engine);
    zmq_close(in.sender);
    zmq_close(in.receiver);
    fc_buffer_free(&in.bytes);
    fc_names_destroy(in.config.class_names);
    fc_arena_free(&in.config.arena);
    fc_carrier_destroy(&carrier);
}

int main(void)
{
    void *context = zmq_ctx_new();
    measure("small", 20, context);
    measure("carrier", 1000, context);
    zmq_ctx_term(context);
    return 0;
}
