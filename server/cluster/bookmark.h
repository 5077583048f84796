/* How far a cluster has come in the pages of an answer. It travels as the cursor, so any node can go on from it:
 *
 *     | count | length | for each pinned shard: ... | hash (64) of all this, the collection and the query |
 *     | shard * 2 + open | node (64) | pin (64) | and if it is open: | left | part | candidate |
 *
 * Numbers are varints unless they have a width, and the whole is in the Base64 for URLs, without padding.
 */
#pragma once

#include "server/cluster/pins.h"

typedef struct {
    sdx_progress progress; /* but for its `count` */
    uint64_t left;         /* the hits that it has yet to give, if they come in no order */
} sdx_shard_progress;

typedef struct {
    uint64_t count, length; /* as the first page gave them */
    uint64_t open;          /* a bit for each shard that has more to give */
    uint64_t kept;          /* and for each that later pages need: those, and the one that has the text of `like` */
    sdx_pin pins[SDX_MAX_SHARDS];
    sdx_shard_progress shards[SDX_MAX_SHARDS];
} sdx_bookmark;

/* Appends the cursor and a NUL. `seal` is sdx_cursors_seal's. Requires a pin for each shard that is kept. */
bool sdx_bookmark_write(const sdx_bookmark *bookmark, uint64_t seal, sdx_buffer *cursor, sdx_error *error);

/* Fails with SDX_BAD_REQUEST for anything but a cursor with this seal, of a cluster with so many shards. */
bool sdx_bookmark_read(sdx_bookmark *bookmark, const char *cursor, uint64_t seal, unsigned shard_count,
                       sdx_error *error);
