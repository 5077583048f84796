/* The hits that a query of a model should have, and the checks of count and locate against them. */
#pragma once

#include "core/query/locate.h"
#include "tests/support/model.h"

enum { ANSWER_ROOM = 20000 };

typedef struct {
    size_t slot, start;
    bool reverse;
    unsigned mismatches;
    double distance; /* what they are sorted by before their positions, or 0 */
} plain_hit;

typedef struct {
    plain_hit hits[ANSWER_ROOM];
    size_t count, length;
} answer;

/* Rounding decides between distances that are equal on paper, so this is the product's own, which has its own test. */
double answer_distance(const sdx_symbol *window, const sdx_symbol *pattern, size_t length, sdx_alphabet alphabet);

/* Sorts the hits, and drops those that `exclude` does. */
void answer_rank(answer *wanted, const model_texts *texts, uint64_t exclude);

size_t answer_slot(const sdx_snapshot *snapshot, sdx_ref ref);

/* Both require a ranked answer. The first goes through all pages from `page` on. */
void answer_check_pages(const sdx_snapshot *snapshot, sdx_pattern pattern, sdx_page page, const answer *wanted);
void answer_check_count(const sdx_snapshot *snapshot, sdx_pattern pattern, const sdx_query_options *options,
                        bool by_text, const answer *wanted);
