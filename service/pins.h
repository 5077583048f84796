/* A pin keeps a snapshot alive for the later pages or chunks of an answer. Its number travels in the cursor, so the
 * server needs to remember snapshots and nothing about each cursor. Numbers start at random, so one from before a
 * restart names no pin. Any thread may call.
 */
#pragma once

#include "core/store/segment/snapshot.h"
#include "service/hit_cache.h"

/* Sixty are promised; the rest is for the page's way to the client and back. */
enum { SDX_PIN_SECONDS = 65 };

/* Where a shard's snapshot is pinned. The copies of a shard differ in their segments, so a pin, and any progress in its
 * snapshot, is good on one node alone.
 */
typedef struct {
    uint64_t node;   /* 0 for any node, and on one machine */
    uint64_t number; /* 0 if nothing is pinned */
    double renewed;  /* a time of sdx_now at or before which the pin was last renewed, or 0 */
} sdx_pin;

typedef struct sdx_pins sdx_pins;

/* Starts a thread that releases the snapshots of expired pins. Pins and their cached hits share `memory` bytes. */
sdx_pins *sdx_pins_create(size_t capacity, uint64_t memory, sdx_error *error);

/* Takes NULL. */
void sdx_pins_free(sdx_pins *pins);

sdx_hit_cache *sdx_pins_hit_cache(const sdx_pins *pins);

/* Pins a shard's snapshot for SDX_PIN_SECONDS from now. A full table is SDX_BUSY, and so is a lack of memory that
 * dropping cached hits does not mend.
 */
bool sdx_pins_add(sdx_pins *pins, unsigned shard, sdx_snapshot *snapshot, uint64_t *number, sdx_error *error);

/* Renews a pin and gives its snapshot, which the caller releases. Fails with SDX_CURSOR_EXPIRED unless there is such a
 * pin, of a collection with this name.
 */
sdx_snapshot *sdx_pins_renew(sdx_pins *pins, uint64_t number, const char *collection, sdx_error *error);

/* Releases the snapshots whose pins have expired at `now`, a time of sdx_now, and hits that are as old. */
void sdx_pins_expire(sdx_pins *pins, double now);
