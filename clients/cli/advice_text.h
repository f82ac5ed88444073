/* Advice, for people. */
#ifndef FC_CLI_ADVICE_TEXT_H
#define FC_CLI_ADVICE_TEXT_H

#include "codecs/units.h"
#include "codecs/unpack.h"

/* With every digit, since a limit that is rounded may not work. NaN gives no text. */
fc_quantity_text fc_rate_in_full(double bps);

/* Appends a sentence for each link of the update that needs a change, up to `most`. */
void fc_add_advice_lines(fc_buffer *out, const msgpack_object *update, size_t most);

#endif
