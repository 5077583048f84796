/* Each target takes any bytes, and aborts if the product does wrong by them. */
#pragma once

#include "tests/support/embedded.h"

typedef void fuzz_target(sdx_span input);

fuzz_target fuzz_any_file, fuzz_workbook, fuzz_patterns, fuzz_segment, fuzz_request, fuzz_cursor, fuzz_snapshot;

void fuzz_format(const char *format, sdx_span input);

/* `name` is that of a target, or of a file format. */
void fuzz_by_name(const char *name, sdx_span input);
