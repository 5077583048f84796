/* Remembers probes inside a tandem repeat of a query, where each is the same as the one a period before it. Without
 * this, a long repeat that the texts hold only half of would be searched half way through from each of its places.
 */
#pragma once

#include "core/query/mems/probe.h"
#include "core/text/patterns.h"

/* Zeroed, it knows of no repeat. It keeps one at a time. Its owner frees `known`. */
typedef struct {
    uint32_t begin, end, period;
    uint64_t spent;   /* the length of the long probes since it last looked for a repeat */
    sdx_probe first;  /* that showed the repeat */
    sdx_probe *known; /* a cache, by their end modulo the period; one that ends at 0 is not known */
    size_t capacity;
} sdx_tandem_cache;

/* What sdx_tandem_cache_learn may hold for each value of the probe, until it returns. */
enum { SDX_TANDEM_BYTES_A_VALUE = sizeof(uint32_t) };

bool sdx_tandem_cache_learn(sdx_tandem_cache *cache, sdx_pattern query, const sdx_probe *probe, sdx_error *error);

/* Gives a probe that needs no search: one near `end` that ends between `after` and `before`, or else that at `end`.
 * The former are whole periods apart, so the spans between them are split alike, by probes that are known.
 */
bool sdx_tandem_cache_recall(const sdx_tandem_cache *cache, uint32_t after, uint32_t end, uint32_t before,
                             sdx_probe *probe);
