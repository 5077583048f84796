/* Reads files through the table of all formats, and compares what the sink is given with a table of cases. */
#pragma once

#include "core/text/sink.h"
#include "tests/support/test.h"

/* A string literal, which may hold NULs, as the initializer of a span. */
#define BYTES(literal) \
    { literal, sizeof(literal) - 1 }

typedef struct {
    sdx_span file;
    const char *texts;  /* "id=values;" for each, with any meta after the id, for the name "n"; or NULL for an error */
    const char *naming; /* a part of the error or of the warnings; or NULL if there must be none */
    sdx_code code;      /* of the error, unless it is SDX_BAD_FILE */
} reading;

/* The file arrives whole, and then a byte at a time. */
void check_reading(const reading *wanted);

/* A file of numbers must be refused by a collection of DNA. */
void check_needs_numbers(sdx_span file);

/* Every start of the file, and copies with random bytes changed, must give valid texts or blame the file. */
void check_damaged_copies(sdx_span file, rng *random);
