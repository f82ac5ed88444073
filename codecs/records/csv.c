#include "codecs/records/csv.h"

#include <string.h>

/* Spreadsheets pad with the space that does not break, too. */
static char *skip_space(char *at, char delimiter)
{
    for (;; at++) {
        if (at[0] == '\xC2' && at[1] == '\xA0')
            at++;
        else if (*at != ' ' && (*at != '\t' || delimiter == '\t'))
            return at;
    }
}

static char *trim_end(const char *start, char *end)
{
    for (; end > start; end--) {
        if (end[-1] == '\xA0' && end - start >= 2 && end[-2] == '\xC2')
            end--;
        else if (end[-1] != ' ' && end[-1] != '\t')
            break;
    }
    return end;
}

/* Copies the quoted text down over its opening quote. Returns what follows, and where the copy ends. */
static char *unquote(char *quote, char **end, bool *open)
{
    char *from = quote + 1, *to = quote;
    for (; *from && (from[0] != '"' || from[1] == '"'); from++) {
        from += *from == '"';
        *to++ = *from;
    }
    *open = !*from;
    *end = to;
    return from;
}

void fc_csv_split(char *line, char delimiter, fc_csv_row *row)
{
    size_t count = 0, filled = 0;
    row->open_quote = false;
    for (bool more = true; more && count < FC_MOST_CELLS; line++) {
        char *start = line = skip_space(line, delimiter), *end = NULL;
        if (*start == '"')
            line = unquote(start, &end, &row->open_quote);
        while (*line != delimiter && *line)
            line++;
        more = *line;
        *trim_end(start, end ? end : line) = '\0';
        row->cells[count++] = end ? skip_space(start, '\0') : start;
        if (*start)
            filled = count;
    }
    row->count = count;
    row->filled = filled;
}
