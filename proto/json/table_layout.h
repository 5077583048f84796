/* Tells from the head of a JSON file whether it holds tables (tables.h). */
#pragma once

#include <stdbool.h>

#include "core/base/span.h"

typedef enum { SDX_NO_JSON_TABLE, SDX_JSON_TABLES, SDX_JSON_RECORD_LINES } sdx_json_table_layout;

/* Texts as text.h describes them, and plain arrays of numbers, are no tables. Fails only for lack of memory. */
bool sdx_json_table_layout_of(sdx_span head, sdx_json_table_layout *layout);
