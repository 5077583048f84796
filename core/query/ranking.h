/* Hits in order. */
#pragma once

#include "core/query/hit_list.h"
#include "core/query/visit.h"

/* By distance, which is 0 unless it was asked for; then by id, start and strand. */
int sdx_hits_compare(const sdx_snapshot *snapshot, const sdx_hit *a, const sdx_hit *b);

/* A number that orders hits as their distances do. Between texts, it and then the id give the order above. */
uint64_t sdx_hit_rank(const sdx_hit *hit);

/* All hits that `exclude` keeps, in order. The caller frees them, whatever this returns. */
bool sdx_rank_excluding(const sdx_prepared_query *query, sdx_hit_list *kept, sdx_error *error);

/* Fills `best` up to its capacity, which is all the memory that this takes, with the first hits that come after `after`
 * (unless that is NULL). `*later` is the number of all that do, and `*total` that of all hits. Unless `copy` is
 * NULL, it gets them all in order.
 */
bool sdx_rank_page(const sdx_prepared_query *query, const sdx_hit *after, sdx_hit_list *best, uint64_t *later,
                   uint64_t *total, sdx_hit_copy *copy, sdx_error *error);
