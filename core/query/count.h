#pragma once

#include "core/query/plan.h"

/* Sets counts[i] to the number of hits of pattern i. A large batch is shared among threads. */
bool sdx_count(const sdx_snapshot *snapshot, const sdx_patterns *patterns, sdx_query_budget budget, uint64_t *counts,
               sdx_error *error);

/* The same for the plans of the patterns, which are input as for sdx_plans_deserialize. */
bool sdx_count_serialized(const sdx_snapshot *snapshot, const sdx_serialized_plan *plans, size_t count,
                          sdx_query_budget budget, uint64_t *counts, sdx_error *error);

/* True only if a count needs the index alone, so that its time does not grow with the hits. */
bool sdx_count_is_exact(const sdx_snapshot *snapshot, const sdx_patterns *patterns);

typedef struct {
    sdx_ref ref;
    uint64_t count;
} sdx_text_count;

typedef struct {
    uint64_t count;
    size_t length; /* of the pattern, or of the suffix that `min_count` chose */

    /* If they were asked for, the texts that have hits, by id. The caller frees them, even after a failure. */
    sdx_text_count *texts;
    size_t text_count;
} sdx_filtered_count;

bool sdx_count_filtered(const sdx_snapshot *snapshot, sdx_pattern pattern, const sdx_query_options *options,
                        bool by_text, sdx_filtered_count *result, sdx_error *error);

/* Whether counting with these options could differ from sdx_count. */
static inline bool sdx_query_changes_count(const sdx_query_options *options, const sdx_settings *settings) {
    return (options->match && options->match != sdx_strictness_of(settings)) || options->both_strands ||
           sdx_query_choice(options) || options->min_count || options->exclude || options->mismatches ||
           options->wildcards;
}
