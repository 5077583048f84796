/* The field `in_texts`: a JSON array of globs (core/query/glob.h). */
#pragma once

#include "core/query/options.h"

enum { SDX_MAX_GLOBS = 10000 };

/* The globs and their bytes are one allocation, which starts at `list->globs` and which the caller frees. */
bool sdx_globs_parse(sdx_span json, sdx_glob_list *list, sdx_error *error);
