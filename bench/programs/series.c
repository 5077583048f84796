/* Prints series of integers, one a line. The same arguments always give the same series, and more series begin with
 * the same ones as fewer.
 */
#include <string.h>

#include "bench/programs/support.h"

/* The tooth is prime, so that a circular sawtooth of a round length has no period. */
enum { SEED = 1, LARGEST_STEP = 100, NOISE_VALUES = 100000, TOOTH = 997 };

typedef enum { WALK, NOISE, FLAT, RAMP, SAWTOOTH, KINDS } kind;

static const char *const NAMES[KINDS] = {"walk", "noise", "flat", "ramp", "sawtooth"};

static int64_t next_value(kind shape, int64_t value, uint64_t *random) {
    switch (shape) {
    case WALK:
        return value + bench_random(random, 2 * LARGEST_STEP + 1) - LARGEST_STEP;
    case NOISE:
        return bench_random(random, NOISE_VALUES);
    case RAMP:
        return value + 1;
    case SAWTOOTH:
        return (value + 1) % TOOTH;
    default:
        return value;
    }
}

int main(int count, char **words) {
    bench_require(count == 4, "takes KIND LENGTH TEXTS");
    kind shape = WALK;
    while (shape < KINDS && strcmp(words[1], NAMES[shape]) != 0)
        shape++;
    bench_require(shape < KINDS, "KIND is walk, noise, flat, ramp or sawtooth");
    uint64_t length = bench_number(words[2]), random = SEED;
    for (uint64_t texts = bench_number(words[3]); texts > 0; texts--) {
        int64_t value = 0;
        for (uint64_t left = length; left > 0; left--) {
            bench_print(value, left > 1 ? ' ' : '\n');
            value = next_value(shape, value, &random);
        }
    }
    return bench_finish();
}
