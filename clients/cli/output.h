/* What commands share: loading a model, and printing results and warnings. */
#ifndef FC_CLI_OUTPUT_H
#define FC_CLI_OUTPUT_H

#include "codecs/unpack.h"
#include "codecs/update.h"

/* A model that has planned traffic for every class. The caller destroys it. */
fc_status fc_load_planned(const char *path, fc_config **config, fc_error *error);

/* One line on standard error, after the program's name. What the arguments hold is made safe to print. */
void fc_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Writes the buffer to standard output at once, and frees it. */
fc_status fc_print(fc_buffer *buffer, fc_error *error);

/* As tables, or as one line of JSON. */
fc_status fc_print_update(const fc_update *update, bool json, fc_error *error);

/* A message from the daemon, as one line of JSON. */
fc_status fc_print_json(const msgpack_object *message, fc_error *error);

/* Appends an update's tables. Where one has more than `most_rows`, it shows those in the worst state. */
void fc_add_update_tables(fc_buffer *out, const msgpack_object *update, size_t most_rows);

#endif
