/* One row of a report, both ways. For codecs/report*.c alone. */
#ifndef FC_CODECS_ROW_H
#define FC_CODECS_ROW_H

#include "codecs/report.h"
#include "codecs/unpack.h"

typedef struct fc_row_reader {
    const fc_config *config;
    /* For each class, and then for the start of a report. */
    struct fc_row_hint {
        uint32_t follower; /* the class that came next the last time, and so will again */
        float most_bytes_per_s;
    } * hints;
} fc_row_reader;

bool fc_row_reader_init(fc_row_reader *reader, const fc_config *config);
void fc_row_reader_free(fc_row_reader *reader);

/* Fills `rows`, which has room for all, and the report's counts. `why` tells of the first that is refused. */
void fc_rows_read(fc_row_reader *reader, msgpack_object_array maps, fc_row *rows, fc_report *report,
                  fc_error *why);

void fc_row_write(fc_writer *writer, const fc_row *row, const char *class, double interval_s);

#endif
