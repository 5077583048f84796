#include "core/succinct/bits.h"

/* Sealing and checking are one pass, which either stores what it works out or compares it with what is stored. */
SDX_INLINE bool store_or_check(uint32_t *stored, uint64_t value, bool store) {
    if (store)
        *stored = (uint32_t)value;
    return *stored == value;
}

SDX_INLINE bool visit_counts(const sdx_bits *bits, bool store, uint64_t *total) {
    uint64_t before = 0;
    bool right = true;
    for (sdx_bits_line *line = bits->lines, *end = line + sdx_bits_lines(bits->length); line < end; line++) {
        uint64_t ones = 0, pairs = 0;
        for (unsigned word = 0; word + 1 < SDX_LINE_WORDS; word += 2) {
            ones += sdx_word_ones(line->words[word]) + sdx_word_ones(line->words[word + 1]);
            pairs = pairs << SDX_PAIR_BITS | ones;
        }
        right &= store_or_check(&line->before, before, store);
        right &= store_or_check(&line->pairs, pairs, store);
        before += ones + sdx_word_ones(line->words[SDX_LINE_WORDS - 1]);
    }
    *total = before;
    return right;
}

static bool visit_counts_portable(const sdx_bits *bits, bool store, uint64_t *total) {
    return visit_counts(bits, store, total);
}

SDX_TARGET_BMI2 static bool visit_counts_bmi2(const sdx_bits *bits, bool store, uint64_t *total) {
    return visit_counts(bits, store, total);
}

static bool visit_lines(const sdx_bits *bits, bool store, uint64_t *total) {
    return (sdx_cpu_best() == SDX_CPU_BMI2 ? visit_counts_bmi2 : visit_counts_portable)(bits, store, total);
}

static bool visit_hints(const sdx_bits *bits, bool value, uint64_t count, bool store) {
    uint32_t *hint = bits->hints[value];
    if (!hint)
        return true;
    size_t line = 0, last = sdx_bits_lines(bits->length) - 1;
    for (uint64_t rank = 0; rank < count; rank += SDX_HINT_STEP) {
        while (line < last && sdx_bits_before(bits, line + 1, value) <= rank)
            line++;
        if (!store_or_check(hint++, line, store))
            return false;
    }
    return store_or_check(hint, last, store);
}

void sdx_bits_seal(const sdx_bits *bits) {
    uint64_t ones;
    visit_lines(bits, true, &ones);
    visit_hints(bits, false, bits->length - ones, true);
    visit_hints(bits, true, ones, true);
}

bool sdx_bits_valid(const sdx_bits *bits, uint64_t ones) {
    uint64_t total;
    return visit_lines(bits, false, &total) && total == ones && sdx_bits_rank(bits, bits->length) == ones &&
           visit_hints(bits, false, bits->length - ones, false) && visit_hints(bits, true, ones, false);
}
