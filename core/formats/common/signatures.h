/* Kinds of text files that could pass for a table, and are none. */
#pragma once

#include "core/base/span.h"

/* GFF or GTF, with a header or without. */
bool sdx_head_is_gff(sdx_span head);

/* If the file is of such a kind, and no format reads it, returns "a KIND: what to do". Otherwise NULL. */
const char *sdx_lookalike_advice(sdx_span head);
