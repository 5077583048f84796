/* Random series of numbers, of the kinds that break arithmetic. */
#pragma once

#include "tests/support/model.h"

typedef enum { WALK, NOISE, HIGH_LEVEL, SPIKES, SCALES, EXTREMES, TIES, WAVE, FLOATS, WIDE_CODES, KINDS } kind;

typedef struct {
    kind kind;
    double level, scale;
    size_t position;
} source;

/* Between -1 and 1. */
double uniform(rng *random);

double next_value(source *from, rng *random);

/* At times with gaps, and at times circular. */
void put_series(model *subject, size_t slot, rng *random, kind kind_of_series, size_t length);
