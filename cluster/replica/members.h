/* The members of a cluster are its nodes, as they know of each other. Each sends a heartbeat with its state to all,
 * twice a second and when something changes that others wait for. Any thread may call.
 *
 * No answer rests on it, since a heartbeat may be late or lost.
 */
#pragma once

#include "cluster/journal/journal.h"
#include "service/shards.h"

typedef struct {
    uint64_t id; /* not 0, and new with each start */
    char host[72], url[128], version[32];
    sdx_shards shards;
    bool ready, was_ready; /* now, and at any time since its start */
    char fault[256];       /* what keeps it from going on, if anything */

    sdx_journal_position applied;
    uint64_t indexed;   /* the sequence of the last large entry that it has done the work for */
    uint64_t stored;    /* the one from which a restart would go on */
    uint64_t watermark; /* as sdx_journal_low_watermark */

    double heard_at;
    bool live; /* it has been heard lately, and has not said that it leaves */
} sdx_member;

/* Sets this node's members from `shards` to `watermark`. */
typedef void sdx_member_describer(void *context, sdx_member *self);

typedef struct sdx_members sdx_members;

/* Without `describe`, it only listens. */
sdx_members *sdx_members_open(sdx_nats_connection *nats, uint64_t journal, sdx_member_describer *describe,
                              void *context, sdx_error *error);

/* Takes NULL. Tells the others that this node leaves. */
void sdx_members_close(sdx_members *members);

uint64_t sdx_members_own_id(const sdx_members *members);
void sdx_members_set_url(sdx_members *members, const char *url);

/* Returns once it has listened for long enough to have heard all that are live. */
void sdx_members_settle(const sdx_members *members);

/* Sends a heartbeat now. */
void sdx_members_beat(sdx_members *members);

/* This node first, and then all that have been heard in the last ten minutes, but for those that have started again
 * since. The caller frees the array.
 */
sdx_member *sdx_members_list(sdx_members *members, size_t *count, sdx_error *error);

static inline bool sdx_member_serves(const sdx_member *member) {
    return member->live && member->ready;
}

/* A bit for each shard that one of these members serves. */
uint64_t sdx_members_coverage(const sdx_member *list, size_t count);
