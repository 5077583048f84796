/* All hits of queries that are being paged, so that their later pages need not visit them again. A page is the same
 * with or without them, so they may be dropped at any time. Any thread may call.
 */
#pragma once

#include "core/query/locate.h"
#include "service/quota.h"

typedef struct sdx_hit_cache sdx_hit_cache;

/* The number of a pin, and a hash of the query. */
typedef struct {
    uint64_t pin, query;
} sdx_hit_key;

/* The quota must outlive it. */
sdx_hit_cache *sdx_hit_cache_create(sdx_quota *quota, sdx_error *error);

/* Takes NULL. */
void sdx_hit_cache_free(sdx_hit_cache *cache);

/* As sdx_locate, in the snapshot of the key's pin. It uses the hits that are kept, or keeps them if there is room. */
bool sdx_hit_cache_locate(sdx_hit_cache *cache, sdx_hit_key key, const sdx_snapshot *snapshot, sdx_pattern pattern,
                          sdx_page *page, sdx_error *error);

/* Drops the hits that have gone unused for longest, unless that was after `used_by`, a time of sdx_now. Tells whether
 * it has dropped any.
 */
bool sdx_hit_cache_drop_oldest(sdx_hit_cache *cache, double used_by);
