/* Matching shapes with mismatches, without an index or a filter: shapedex's own matcher verifies every window of a
 * file's first text, as a circle. It prints each hit's pattern, start and mismatches, and times only the verifying.
 */
#include <stdlib.h>

#include "bench/programs/support.h"
#include "core/query/tolerant/tolerant_matcher.h"
#include "core/text/alphabet.h"

/* The last sequence that was read, as many times over as `length` asks for. */
static sdx_symbol *symbols_of(const bench_reader *reader, size_t length) {
    sdx_symbol *symbols = bench_resize(NULL, length, sizeof *symbols);
    for (size_t i = 0; i < length; i++)
        symbols[i] = sdx_number_to_symbol(reader->values[i % reader->length]);
    return symbols;
}

static void scan(const sdx_symbol *text, size_t length, sdx_pattern pattern, unsigned most, int64_t number) {
    sdx_tolerant_matcher matcher;
    sdx_error error = {0};
    bench_require(sdx_tolerant_matcher_make(&matcher, pattern, &(sdx_settings){0}, SDX_SAME_SHAPE, most, false, &error),
                  "out of memory");
    for (size_t start = 0; start < length; start++) {
        sdx_left_out out;
        if (!sdx_tolerant_match(&matcher, text + start, &out))
            continue;
        bench_print(number, '\t');
        bench_print((int64_t)start, '\t');
        bench_print(out.count, '\n');
    }
    sdx_tolerant_matcher_free(&matcher);
}

int main(int count, char **words) {
    enum { LONGEST_PATTERN = 1000 };
    bench_require(count == 4, "takes TEXT PATTERNS MISMATCHES");
    bench_reader text = {.file = bench_open(words[1])}, patterns = {.file = bench_open(words[2])};
    uint64_t most = bench_number(words[3]);
    bench_require(most <= SDX_MAX_MISMATCHES, "that is too many mismatches");
    bench_require(bench_read(&text) && text.length, "the file has no text");
    sdx_symbol *circle = symbols_of(&text, text.length + LONGEST_PATTERN);
    double begin = bench_cpu_seconds();
    for (int64_t number = 1; bench_read(&patterns); number++) {
        bench_require(patterns.length <= LONGEST_PATTERN, "a pattern is too long");
        sdx_symbol *pattern = symbols_of(&patterns, patterns.length);
        scan(circle, text.length, (sdx_pattern){pattern, patterns.length}, (unsigned)most, number);
        free(pattern);
    }
    double seconds = bench_cpu_seconds() - begin;
    free(circle);
    bench_close(&text);
    bench_close(&patterns);
    return bench_finish_timed(seconds);
}
