/* How a handler asks the shards. It puts a task to one holder of each, and combines their replies.
 *
 * A route's `gather` handler runs on a worker. If the route reads, the call has the `sequence` of a barrier, and as its
 * `snapshot` one that is good only for the collection's name and settings at that moment. After a failure that left the
 * call `stale`, the request starts again from a new barrier.
 */
#pragma once

#include "cluster/cluster.h"
#include "server/cluster/wire.h"
#include "server/handlers.h"

/* Each has a row in tasks.c. */
typedef enum {
    SDX_TASK_SETTINGS,
    SDX_TASK_LIKE,
    SDX_TASK_PROBE,
    SDX_TASK_COUNT,
    SDX_TASK_COUNT_PLANS,
    SDX_TASK_MEMS,
    SDX_TASK_TEXT,
    SDX_TASK_PINNED_TEXT,
    SDX_TASK_OUTLINE,
    SDX_TASK_FIGURES,
    SDX_TASK_ALL_FIGURES,
    SDX_TASK_FREEZE,
    SDX_TASK_PIN,
    SDX_TASK_RENEW_PIN,
    SDX_TASK_PINNED_LIKE,
    SDX_TASK_EXCERPT,
    SDX_TASK_PINNED_EXCERPT,
    SDX_TASK_ARCHIVE,
    SDX_TASK_REMOVABLE,
    SDX_TASKS
} sdx_task;

/* A holder's side of a task. The call has the asker's `collection`, `id`, `sequence` and `request`, with the time that
 * is left and working memory of its own. The reply is what it appends to `answer.body`.
 */
typedef bool sdx_task_handler(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error);

typedef struct {
    sdx_task_handler *serve;
    bool views; /* the call's `snapshot` is the shard at `sequence`; else it is NULL, and is released if it gets set */
} sdx_task_info;

extern const sdx_task_info sdx_tasks[SDX_TASKS];

/* Serves the tasks of all nodes. Its context is the sdx_service. */
sdx_rpc_handler sdx_gather_serve;

typedef struct {
    unsigned shard;
    uint64_t node;    /* the holder to ask, or 0 for any; afterwards, the one that replied */
    sdx_span details; /* for the task's handler */
    sdx_wire reply;
    sdx_buffer bytes; /* behind `reply` */
} sdx_ask;

/* One task, put to some shards at once. Set `task` and perhaps `request`, and leave the rest zeroed. */
typedef struct {
    sdx_task task;
    const sdx_request *request; /* as a rule the call's own; if it is NULL, the holders get one with every default */
    size_t count;
    sdx_ask asks[SDX_MAX_SHARDS];
} sdx_round;

/* Has the share cover so many bytes. Small things stay outside the quota, as small bodies do. */
bool sdx_gather_charge(sdx_share *share, uint64_t bytes, sdx_error *error);

/* The details must last until the round has run. */
static inline sdx_ask *sdx_round_add(sdx_round *round, unsigned shard, sdx_span details) {
    round->asks[round->count] = (sdx_ask){shard, .details = details};
    return &round->asks[round->count++];
}

/* Adds every shard, in order. */
void sdx_round_add_all(sdx_round *round, const sdx_call *call, sdx_span details);

/* Fails as sdx_rpc_run does. The replies are charged to the call's working memory. */
bool sdx_round_run(sdx_round *round, sdx_call *call, sdx_error *error);

/* Once the replies have been read: fails if one made no sense. */
static inline bool sdx_round_check(const sdx_round *round, sdx_error *error) {
    for (size_t i = 0; i < round->count; i++)
        if (!sdx_wire_check(&round->asks[i].reply, error))
            return false;
    return true;
}

/* Required whatever sdx_round_run returned. */
void sdx_round_free(sdx_round *round);

static inline unsigned sdx_call_shard_of(const sdx_call *call, sdx_span id) {
    return sdx_shard_of(call->service->cluster->shards, id);
}

/* Sets the call's `sequence` to a new barrier. Fails with SDX_UNAVAILABLE unless the node has caught up. */
bool sdx_gather_barrier(sdx_call *call, sdx_error *error);

/* The same, and replaces its `snapshot`. */
bool sdx_gather_begin(sdx_call *call, sdx_error *error);

/* As sdx_replica_snapshots_at, at the call's `sequence`. */
sdx_snapshot **sdx_gather_view_all(sdx_call *call, unsigned shard, size_t *count, sdx_error *error);

/* After a failure: whether the call is stale, and has the time to start again. */
bool sdx_gather_again(sdx_call *call);

/* Fetches the pattern of `like`, if that was given, into the request's patterns, with which it goes to the holders. */
bool sdx_gather_like(sdx_call *call, sdx_error *error);

/* Cuts each of the request's patterns down to the suffix that `min_count` chooses over all shards, and then makes
 * `question.min_count` 0; `given` still has it. That changes the request's fingerprint. Requires `like` to be fetched.
 */
bool sdx_gather_shorten(sdx_call *call, sdx_error *error);

/* Adds the shards that can have hits: that of `in_text`, or else all. */
void sdx_round_add_searched(sdx_round *round, const sdx_call *call, sdx_span details);

sdx_handler sdx_gather_count, sdx_gather_mems, sdx_gather_text, sdx_gather_outline;
sdx_handler sdx_gather_collection, sdx_gather_collections, sdx_gather_freeze;
sdx_handler sdx_gather_locate, sdx_gather_extract, sdx_gather_scan, sdx_gather_list_texts;
sdx_handler sdx_gather_snapshot, sdx_gather_remove;

/* The cluster's form of sdx_call_describe_collection. */
sdx_handler sdx_gather_written_collection;

sdx_task_handler sdx_serve_settings, sdx_serve_like, sdx_serve_probe, sdx_serve_count, sdx_serve_count_plans,
    sdx_serve_mems;
sdx_task_handler sdx_serve_text, sdx_serve_outline;
sdx_task_handler sdx_serve_figures, sdx_serve_all_figures, sdx_serve_freeze;
sdx_task_handler sdx_serve_pin, sdx_serve_pinned_like, sdx_serve_excerpt, sdx_serve_archive, sdx_serve_removable;
