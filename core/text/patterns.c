#include "core/text/patterns.h"

#include "core/base/memory.h"
#include "core/text/sequence_parser.h"

/* The length of the pattern that has not been ended. */
static size_t open_length(const sdx_patterns *patterns) {
    return patterns->size - (patterns->count ? patterns->ends[patterns->count - 1] : 0);
}

static bool drop_open(sdx_patterns *patterns) {
    patterns->size -= open_length(patterns);
    return false;
}

static sdx_sequence_parser parser_of(const sdx_patterns *patterns, sdx_span bytes) {
    return (sdx_sequence_parser){patterns->alphabet, .pattern = true, .rest = bytes, .position = open_length(patterns),
                                 .gaps = patterns->gaps};
}

static bool check_length(const sdx_patterns *patterns, size_t more, sdx_error *error) {
    return more <= patterns->max_length - open_length(patterns) ||
           sdx_fail(error, SDX_TOO_LARGE, "the pattern has more than %zu values: search for a part of it",
                    patterns->max_length);
}

static bool reserve(sdx_patterns *patterns, size_t more, sdx_error *error) {
    return sdx_reserve(&patterns->symbols, &patterns->capacity, patterns->size + more, sizeof *patterns->symbols,
                       error);
}

bool sdx_patterns_add(sdx_patterns *patterns, const sdx_symbol *symbols, size_t count, sdx_error *error) {
    sdx_sequence_parser parser = parser_of(patterns, (sdx_span){0});
    if (!check_length(patterns, count, error) || !sdx_sequence_check(&parser, symbols, count, error) ||
        !reserve(patterns, count, error))
        return drop_open(patterns);
    if (count)
        memcpy(patterns->symbols + patterns->size, symbols, count * sizeof *symbols);
    patterns->size += count;
    patterns->has_gap |= parser.has_gap;
    return true;
}

bool sdx_patterns_parse(sdx_patterns *patterns, sdx_span sequence, sdx_error *error) {
    sdx_sequence_parser parser = parser_of(patterns, sequence);
    parser.notes = true;
    /* A value takes a byte or more. One past the limit shows that it is passed. */
    size_t room = SDX_MIN(sequence.size, patterns->max_length - parser.position) + 1, count;
    if (!reserve(patterns, room, error) ||
        !sdx_sequence_parse(&parser, patterns->symbols + patterns->size, room, &count, error) ||
        !check_length(patterns, count, error))
        return drop_open(patterns);
    patterns->size += count;
    patterns->has_gap |= parser.has_gap;
    return true;
}

bool sdx_pattern_long_enough(size_t length, size_t least, sdx_error *error) {
    return length >= least ||
           sdx_fail(
               error, SDX_BAD_PATTERN,
               "the pattern's length is %zu, and the collection has min_pattern %zu; give at least that many values",
               length, least);
}

bool sdx_patterns_end(sdx_patterns *patterns, sdx_error *error) {
    if (!open_length(patterns))
        return sdx_fail(error, SDX_BAD_PATTERN, "the pattern is empty: give at least one value");
    if (!sdx_pattern_long_enough(open_length(patterns), patterns->min_length, error) ||
        !sdx_reserve(&patterns->ends, &patterns->ends_capacity, patterns->count + 1, sizeof *patterns->ends, error))
        return drop_open(patterns);
    patterns->ends[patterns->count++] = patterns->size;
    return true;
}

bool sdx_patterns_refuse_gaps(sdx_patterns *patterns, size_t *number, sdx_error *error) {
    patterns->gaps = false;
    for (*number = 0; patterns->has_gap && *number < patterns->count; ++*number) {
        sdx_pattern pattern = sdx_patterns_at(patterns, *number);
        for (size_t i = 0; i < pattern.length; i++) {
            if (pattern.symbols[i] == SDX_GAP)
                return sdx_fail(error, SDX_BAD_PATTERN, "the value at position %zu " SDX_GAP_IN_PATTERN, i);
            if (sdx_is_gap(pattern.symbols[i]))
                return sdx_fail(error, SDX_BAD_PATTERN, "\"%c\" at position %zu " SDX_GAP_IN_PATTERN,
                                (char)(pattern.symbols[i] - SDX_GAP), i);
        }
    }
    return true;
}

void sdx_patterns_clear(sdx_patterns *patterns) {
    patterns->count = patterns->size = 0;
}

void sdx_patterns_free(sdx_patterns *patterns) {
    free(patterns->symbols);
    free(patterns->ends);
    *patterns = (sdx_patterns){.alphabet = patterns->alphabet,
                               .max_length = patterns->max_length,
                               .min_length = patterns->min_length,
                               .gaps = patterns->gaps};
}
