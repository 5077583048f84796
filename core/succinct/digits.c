#include "core/succinct/digits.h"

#include <string.h>

#include "core/base/vector.h"

/* Sealing and checking are one pass. */
SDX_VECTORIZED static bool visit_counts(sdx_digits *digits, bool store) {
    uint32_t totals[SDX_DIGITS - 1] = {0};
    for (sdx_digit_line *line = digits->lines, *end = line + sdx_digits_lines(digits->length); line < end; line++) {
        if (store)
            memcpy(line->before, totals, sizeof totals);
        else if (memcmp(line->before, totals, sizeof totals) != 0)
            return false;
        for (unsigned half = 0; half < 2; half++) {
            const uint64_t *planes = line->halves[half];
            if (planes[2] & (planes[0] | planes[1]))
                return false;
            for (unsigned digit = 1; digit < SDX_DIGITS; digit++)
                totals[digit - 1] += sdx_word_ones(sdx_planes_match(planes, digit));
        }
    }
    return true;
}

static void find_firsts(sdx_digits *digits) {
    memset(digits->firsts, 0, sizeof digits->firsts);
    for (unsigned digit = 1; digit < SDX_DIGITS; digit++)
        digits->firsts[digit] = sdx_digits_target(digits, digit - 1, digits->length);
}

void sdx_digits_seal(sdx_digits *digits) {
    visit_counts(digits, true);
    find_firsts(digits);
}

bool sdx_digits_open(sdx_digits *digits) {
    if (!visit_counts(digits, false))
        return false;
    find_firsts(digits);
    return true;
}
