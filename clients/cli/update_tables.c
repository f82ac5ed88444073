/* An update as tables for people. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "clients/cli/output.h"
#include "clients/cli/table.h"
#include "codecs/names.h"
#include "codecs/units.h"
#include "codecs/utf8.h"

enum style {
    TEXT,
    METHOD,
    QUANTITY,
    PROBABILITY,
    RANGE,
};

struct column {
    const char *heading, *key;
    enum style style;
    fc_unit unit;
};

static const struct column LINK_COLUMNS[] = {
    {"LINK", "name", TEXT, 0},
    {"STATE", "state", TEXT, 0},
    {"CAPACITY", "capacity_bps", QUANTITY, FC_UNIT_RATE},
    {"UTILIZATION", "utilization", QUANTITY, FC_UNIT_FRACTION},
    {"95% RANGE", "utilization_range", RANGE, FC_UNIT_FRACTION},
    {"FLOWS", "flows", QUANTITY, FC_UNIT_NUMBER},
    {"HEADROOM", "headroom", QUANTITY, FC_UNIT_NUMBER},
    {"HEAVY IN", "time_to_heavy_s", QUANTITY, FC_UNIT_TIME},
    {0},
};

static const struct column CLASS_COLUMNS[] = {
    {"CLASS", "name", TEXT, 0},
    {"STATE", "state", TEXT, 0},
    {"FLOWS", "flows", QUANTITY, FC_UNIT_NUMBER},
    {"DELAY", "delay_s", QUANTITY, FC_UNIT_TIME},
    {"95% INTERVAL", "delay_interval_s", RANGE, FC_UNIT_TIME},
    {"MEASURED", "measured_delay_s", QUANTITY, FC_UNIT_TIME},
    {"P95", "delay_p95_s", QUANTITY, FC_UNIT_TIME},
    {"THROUGHPUT", "throughput_bps", QUANTITY, FC_UNIT_RATE},
    {"BLOCKING", "blocking", PROBABILITY, FC_UNIT_FRACTION},
    {"95% INTERVAL", "blocking_interval", RANGE, FC_UNIT_FRACTION},
    {"MEASURED", "measured_blocking", PROBABILITY, FC_UNIT_FRACTION},
    {"BOTTLENECK", "bottleneck", TEXT, 0},
    {"METHOD", "method", METHOD, 0},
    {0},
};

static bool is_true(const msgpack_object *value)
{
    return value && value->type == MSGPACK_OBJECT_BOOLEAN && value->via.boolean;
}

static void spell_cell(fc_buffer *cell, const struct column *column, const msgpack_object *row)
{
    const double least_shown = 1e-6; /* of probabilities */
    const msgpack_object *value = fc_object_get(row, column->key);
    msgpack_object_str text = fc_object_text(value);
    msgpack_object_array ends = fc_object_list(value);
    double number = fc_object_number(value);
    if (column->style == TEXT || column->style == METHOD)
        fc_buffer_add(cell, text.ptr, text.size);
    else if (column->style == RANGE && ends.size == 2)
        fc_buffer_printf(cell, "%s to %s",
                         fc_quantity_format(fc_object_number(&ends.ptr[0]), column->unit).text,
                         fc_quantity_format(fc_object_number(&ends.ptr[1]), column->unit).text);
    else if (column->style == PROBABILITY && number > 0 && number < least_shown)
        fc_buffer_printf(cell, "<%s", fc_quantity_format(least_shown, column->unit).text);
    else if (isfinite(number))
        fc_buffer_add_text(cell, fc_quantity_format(number, column->unit).text);
    if (column->style == METHOD && value)
        fc_buffer_add_text(cell, is_true(fc_object_get(row, "exact"))     ? " (exact)"
                                 : is_true(fc_object_get(row, "refined")) ? " (refined)"
                                                                          : " (approximate)");
}

struct ranked {
    const msgpack_object *row;
    int gravity;
    double figure;
};

static struct ranked rank(const msgpack_object *row)
{
    static const char *const RISING[] = {"unknown",   "ok",       "stale",    "warning", "heavy",
                                         "violating", "overload", "unstable", NULL};
    struct ranked ranked = {.row = row};
    const msgpack_object *state = fc_object_get(row, "state");
    for (int i = 0; RISING[i]; i++)
        if (fc_object_is(state, RISING[i]))
            ranked.gravity = i;
    ranked.figure = fmax(0, fmax(fc_object_number(fc_object_get(row, "utilization")),
                                 fc_object_number(fc_object_get(row, "delay_s"))));
    return ranked;
}

static int worst_first(const void *left, const void *right)
{
    const struct ranked *a = left, *b = right;
    if (a->gravity != b->gravity)
        return b->gravity - a->gravity;
    if (a->figure != b->figure)
        return a->figure < b->figure ? 1 : -1;
    return (a->row > b->row) - (a->row < b->row);
}

static void add_table(fc_buffer *out, const struct column *columns, msgpack_object_array rows,
                      size_t most_rows)
{
    struct ranked *order = calloc(rows.size + (size_t)1, sizeof *order);
    if (!order) {
        out->failed = true;
        return;
    }
    size_t shown = rows.size < most_rows ? rows.size : most_rows;
    for (size_t i = 0; i < rows.size; i++)
        order[i] = shown < rows.size ? rank(&rows.ptr[i]) : (struct ranked){.row = &rows.ptr[i]};
    qsort(order, rows.size, sizeof *order, worst_first);

    fc_table table = {0};
    fc_buffer cell = {0};
    for (const struct column *column = columns; column->key; column++)
        fc_table_add_column(&table, column->heading, column->style != TEXT && column->style != METHOD);
    for (size_t i = 0; i < shown; i++) {
        for (const struct column *column = columns; column->key; column++) {
            cell.length = 0;
            spell_cell(&cell, column, order[i].row);
            fc_table_add_cell(&table, cell.bytes, cell.length);
        }
    }
    out->failed |= cell.failed;
    fc_table_finish(&table, out);
    if (shown < rows.size)
        fc_buffer_printf(out, "... and %zu more, in no worse state\n", rows.size - shown);
    fc_buffer_free(&cell);
    free(order);
}

static void add_note(fc_buffer *out, msgpack_object_array rows, size_t first, msgpack_object_str note)
{
    enum {
        MOST_NAMED = 3
    };
    size_t count = 0;
    for (size_t i = first; i < rows.size; i++) {
        msgpack_object_str own = fc_object_text(fc_object_get(&rows.ptr[i], "note"));
        if (!own.ptr || own.size != note.size || memcmp(own.ptr, note.ptr, note.size) != 0 ||
            count++ >= MOST_NAMED)
            continue;
        msgpack_object_str name = fc_object_text(fc_object_get(&rows.ptr[i], "name"));
        fc_buffer_add_text(out, count == 1 ? "Note on " : ", ");
        fc_printable_add(out, name.ptr, name.size);
    }
    if (count > MOST_NAMED)
        fc_buffer_printf(out, " and %zu more", count - MOST_NAMED);
    fc_buffer_add_text(out, ": ");
    fc_printable_add(out, note.ptr, note.size);
    fc_buffer_add_text(out, "\n");
}

/* Each note once, with the classes that it is about. */
static void add_notes(fc_buffer *out, msgpack_object_array rows)
{
    enum {
        MOST_NOTES = 20
    };
    fc_names *told = fc_names_new();
    out->failed |= !told;
    for (size_t i = 0; !out->failed && i < rows.size && fc_names_count(told) < MOST_NOTES; i++) {
        msgpack_object_str note = fc_object_text(fc_object_get(&rows.ptr[i], "note"));
        if (!note.ptr || fc_names_find(told, note.ptr, note.size) != SIZE_MAX)
            continue;
        fc_buffer_add_text(out, fc_names_count(told) ? "" : "\n");
        out->failed |= !fc_names_add(told, note.ptr, note.size);
        add_note(out, rows, i, note);
    }
    fc_names_destroy(told);
}

void fc_add_update_tables(fc_buffer *out, const msgpack_object *update, size_t most_rows)
{
    msgpack_object_array classes = fc_object_list(fc_object_get(update, "classes"));
    add_table(out, LINK_COLUMNS, fc_object_list(fc_object_get(update, "links")), most_rows);
    fc_buffer_add_text(out, "\n");
    add_table(out, CLASS_COLUMNS, classes, most_rows);
    add_notes(out, classes);
}
