/* Remembers what a selection (selection.h) chose in each part of a snapshot, so that a text is judged once and not for
 * each hit, strand or pattern. A part is either listed whole, or its texts are judged as hits turn up in them.
 */
#pragma once

#include "core/query/options.h"

/* A chosen text, whose windows must each lie in one of its ranges. If windows may go round the end of the text, its
 * last range reaches past that end.
 */
typedef struct {
    uint32_t text, range_count;
    size_t first_range;
} sdx_chosen_text;

typedef struct {
    bool listed; /* `texts` has all that are chosen, in order */
    sdx_chosen_text *texts;
    size_t count, capacity;
    sdx_range_list ranges;

    /* Of those texts. */
    uint64_t values_in_ranges, values, circular;
    uint32_t longest;

    uint32_t *verdicts; /* until it is listed, what is known of each text of the segment */
} sdx_chosen_part;

/* Zeroed, it knows nothing. It serves one thread, one snapshot and one choice of texts and times. */
typedef struct sdx_chosen {
    bool many_patterns; /* set by its owner: then listing a part pays, however few hits one pattern has */
    sdx_chosen_part *parts;
    size_t count;
    uint64_t bytes;
} sdx_chosen;

void sdx_chosen_free(sdx_chosen *chosen);

/* Lists a part, unless that has been done. Returns NULL on failure. */
const sdx_chosen_part *sdx_chosen_list(sdx_chosen *chosen, const sdx_snapshot *snapshot, uint32_t part,
                                       const sdx_query_options *options, sdx_error *error);

/* Sets whether the window of `length` values at a hit is chosen. Requires a live text. */
bool sdx_chosen_has(sdx_chosen *chosen, const sdx_snapshot *snapshot, const sdx_query_options *options,
                    const sdx_hit *hit, size_t length, bool *has, sdx_error *error);
