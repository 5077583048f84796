/* The notes that errands consist of, over core NATS. A note may be lost, but never comes twice.
 *
 *     asker                                   holder
 *     ASK, the request's first piece    ->
 *                                       <-    MORE, while the request is not whole
 *     REQUEST, its next piece           ->
 *                                       <-    REPLY, the first piece
 *     CALL, while the reply is not whole ->
 *                                       <-    REPLY, its next piece
 *
 * So a small errand is two notes, and a large one has one piece under way, which floods nobody. An asker that hears
 * nothing sends its CALL to all nodes. The one with the errand repeats its MORE or REPLY, or says AT_WORK, and the
 * shard's other holders say FREE.
 */
#pragma once

#include "cluster/nats/nats_connection.h"
#include "core/base/buffer.h"
#include "service/shards.h"

typedef enum {
    SDX_NOTE_ASK,
    SDX_NOTE_REQUEST,
    SDX_NOTE_CALL, /* the last that goes to a holder */
    SDX_NOTE_MORE,
    SDX_NOTE_AT_WORK,
    SDX_NOTE_REPLY,
    SDX_NOTE_FREE,
    SDX_NOTE_NOBODY, /* from NATS: nobody listens where an ASK or a CALL went. It has only a ticket. */
} sdx_note_kind;

typedef struct {
    sdx_note_kind kind;
    uint64_t from;   /* the post fills it in */
    uint64_t ticket; /* the asker's number for one attempt, which only one holder ever has */
    unsigned shard;
    bool pinned;     /* no other holder will do */
    double seconds;  /* in an ASK: until the deadline */
    sdx_code code;   /* in a REPLY: unless it is SDX_OK, the bytes are the error's message */
    uint64_t offset; /* of the piece that it carries or wants */
    uint64_t beyond; /* how many bytes follow the piece */
    sdx_span piece;
} sdx_note;

typedef struct sdx_post sdx_post;

/* Runs on several threads at once. The piece lasts until it returns. */
typedef void sdx_note_reader(void *context, const sdx_note *note);

sdx_post *sdx_post_create(sdx_nats_connection *link, sdx_note_reader *read, void *context, sdx_error *error);

/* Takes NULL. Waits for the readers that run. */
void sdx_post_free(sdx_post *post);

uint64_t sdx_post_node(const sdx_post *post);

/* Starts to read the notes for this node and for all. */
bool sdx_post_listen(sdx_post *post, sdx_error *error);

/* Is then in the queue groups of just these shards, a bit for each. For one thread at a time. */
bool sdx_post_join(sdx_post *post, uint64_t shards, sdx_error *error);

/* Sends the note with the piece of `whole` that starts at its offset, and tells whether that was the last. Without a
 * node `to`, an ASK goes to one holder of its shard, and a CALL to all nodes. A note that cannot be sent is lost.
 */
bool sdx_post_send(sdx_post *post, uint64_t to, sdx_note note, sdx_span whole);
