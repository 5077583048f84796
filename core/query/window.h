/* Stretches of stored texts: the values and labels of a hit, what lies round it, and a stretch as a pattern. */
#pragma once

#include "core/query/options.h"

/* Fails with SDX_UNSUPPORTED if the collection keeps no values. */
bool sdx_extract_allowed(const sdx_snapshot *snapshot, sdx_error *error);

/* Reads from a hit's start, round a circular text as often as it takes. Requires sdx_extract_allowed. */
void sdx_extract(const sdx_snapshot *snapshot, sdx_hit hit, size_t length, sdx_symbol *out);

/* Each reads up to `count` values, gaps included, and returns how many: fewer only at the end of a linear text.
 * `length` is the hit's. They require sdx_extract_allowed.
 */
size_t sdx_extract_before(const sdx_snapshot *snapshot, sdx_hit hit, size_t count, sdx_symbol *out);
size_t sdx_extract_after(const sdx_snapshot *snapshot, sdx_hit hit, size_t length, size_t count, sdx_symbol *out);

/* The labels of a hit's first and last value. False if its text has none. */
bool sdx_hit_labels(const sdx_snapshot *snapshot, sdx_hit hit, size_t length, sdx_label *from, sdx_label *to);

/* A stretch of a text, by its positions or else by its times. */
typedef struct {
    sdx_span text;         /* an id */
    int64_t start;         /* a negative one counts from the text's end */
    uint64_t length;       /* 0 runs to the text's end */
    sdx_time_bounds times; /* if given, it runs from the first to the last value within them */
} sdx_stretch;

/* Where a stretch lies in its text. One that does not fit, or has no values, is an SDX_BAD_PATTERN. */
bool sdx_stretch_locate(const sdx_stretch *stretch, const sdx_text *text, uint64_t *start, uint64_t *length,
                        sdx_error *error);

/* Adds a stretch to `patterns` as a whole pattern. One that does not fit its text, or has a gap, is an SDX_BAD_PATTERN.
 * Without stored values its shape is all that is known, so `options` may not ask for both strands.
 */
bool sdx_pattern_like(const sdx_snapshot *snapshot, sdx_stretch like, const sdx_query_options *options,
                      sdx_patterns *patterns, sdx_error *error);

/* What a plot needs of `length` values from `start`: the least and the greatest in each of `count` shares, of which
 * share i starts at start + length * i / count. Both are a gap where all values are. Requires 1 <= count <= length, and
 * a stretch inside the values.
 */
bool sdx_outline(const sdx_values *values, size_t start, size_t length, size_t count, sdx_query_budget budget,
                 sdx_symbol *least, sdx_symbol *greatest, sdx_error *error);
