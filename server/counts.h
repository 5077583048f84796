/* The steps of a count, which one machine takes in a row and a cluster on several nodes. */
#pragma once

#include "core/query/count.h"
#include "server/handlers.h"

/* Fails if the request's fields do not go together. */
bool sdx_counts_check(const sdx_request *request, sdx_error *error);

/* Whether it asks for no more than sdx_count gives. */
bool sdx_counts_are_plain(const sdx_request *request);

typedef struct {
    uint64_t *counts, *lengths; /* of each pattern; the lengths only with `min_count` */
    sdx_filtered_count last;    /* the last pattern's, which is the only one's if it is `by_text` */
} sdx_counts;

/* Makes them all 0. Whatever this or the next returns, they are to be freed. */
bool sdx_counts_make(sdx_counts *found, size_t count, sdx_error *error);

/* Counts the request's patterns in the call's snapshot. */
bool sdx_counts_find(sdx_counts *found, const sdx_call *call, sdx_error *error);
void sdx_counts_free(sdx_counts *found);

/* Opens an answer's object with the count of each of the request's patterns, and its length if that is asked for. */
void sdx_counts_write(const sdx_request *request, const uint64_t *counts, const uint64_t *lengths, sdx_buffer *out);
