/* A cursor says how far each shard has come in the pages of an answer. All of it travels to the client, so any node can
 * go on from it:
 *
 *     | count | length | for each pinned shard: ... | hash (64) of all this, the collection and the query |
 *     | shard * 2 + open | node (64) | pin (64) | and if it is open: | left | progress |
 *
 * Numbers are varints unless they have a width, and the whole is in the Base64 for URLs, without padding.
 */
#pragma once

#include "service/scatter.h"

typedef struct {
    sdx_progress progress;
    uint64_t left; /* the items that it has yet to give, if they come in no order */
} sdx_shard_progress;

typedef struct {
    uint64_t count, length; /* as the first page gave them */
    uint64_t open;          /* a bit for each shard that has more to give */
    uint64_t kept;          /* and for each that later pages need: those, and the one that has the text of `like` */
    sdx_pin pins[SDX_MAX_SHARDS];
    sdx_shard_progress shards[SDX_MAX_SHARDS];
} sdx_cursor;

/* Appends the cursor. `query` is a hash of the collection and the query. Requires a pin for each shard that is kept. */
bool sdx_cursor_write(const sdx_cursor *cursor, uint64_t query, sdx_buffer *text, sdx_error *error);

/* Fails with SDX_BAD_REQUEST for anything but a cursor of this query, with so many shards. */
bool sdx_cursor_read(sdx_cursor *cursor, const char *text, uint64_t query, unsigned shard_count, sdx_error *error);

/* That hash. A cursor is good only for the operation, the collection and the fields that gave it. */
uint64_t sdx_cursor_query(const sdx_operation *operation, const sdx_call *call);

/* Writes a page's member `next`: null if no shard is open, or else the cursor, whose kept shards it pins. */
bool sdx_cursor_put_next(sdx_cursor *cursor, uint64_t query, sdx_call *call, sdx_json_writer *json, sdx_error *error);
