/* The thread that applies the journal to a replica, and publishes the replica's state, such as whether it is ready. */
#include "cluster/replica/replica_core.h"

#include <inttypes.h>

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/base/threads.h"
#include "runtime/logger.h"

static const double POLL_SECONDS = 0.1;
static const double BARRIER_SECONDS = 2;
static const double SYNC_SECONDS = 2;  /* between the catalog's syncs */
static const double GRACE_SECONDS = 3; /* that a fault may last before the replica stops being ready */
static const double MAX_RETRY_SECONDS = 2;

typedef struct {
    sdx_replica *replica;
    sdx_follower *follower;
    sdx_replica_state state;
    bool start_checked, has_target;
    bool disputed;                   /* as the log last said */
    uint64_t target;                 /* the barrier at which it will be ready */
    sdx_journal_position position;   /* up to which it has applied the journal */
    sdx_journal_position trim_point; /* the last one applied; only these are synced, since operators trim up to them */
    double synced_at, failing_since, retry_seconds;
    uint64_t failed_at; /* the sequence that it last could not read or apply */
} applier;

sdx_replica_state sdx_replica_get_state(sdx_replica *replica) {
    pthread_mutex_lock(&replica->mutex);
    sdx_replica_state state = replica->state;
    pthread_mutex_unlock(&replica->mutex);
    return state;
}

bool sdx_replica_check_ready(sdx_replica *replica, sdx_error *error) {
    sdx_replica_state state = sdx_replica_get_state(replica);
    if (state.ready)
        return true;
    if (state.fault.code != SDX_OK)
        return sdx_fail(error, SDX_UNAVAILABLE, "this node cannot follow the cluster's writes: %.1400s",
                        state.fault.message);
    return sdx_fail(error, SDX_UNAVAILABLE,
                    "this node is catching up, and has reached sequence %" PRIu64 "; ask another, or try again soon",
                    state.applied);
}

void sdx_replica_sleep(sdx_replica *replica, double seconds) {
    double deadline = sdx_now() + seconds;
    pthread_mutex_lock(&replica->mutex);
    while (!atomic_load(&replica->stopping) && sdx_wait_until(&replica->stopped, &replica->mutex, deadline))
        ;
    pthread_mutex_unlock(&replica->mutex);
}

/* Hands the outcome, unless it is NULL, to the writer of the entry, if that is on this node and has none yet. */
static void publish(applier *self, double busy_since, uint64_t request_id, const sdx_mutation_outcome *outcome) {
    sdx_replica *replica = self->replica;
    self->state.stored = replica->storage.catalog.stored;
    pthread_mutex_lock(&replica->mutex);
    replica->state = self->state;
    replica->busy_since = busy_since;
    for (sdx_pending_write *pending = LIST_FIRST(&replica->pending_writes); pending && outcome;
         pending = LIST_NEXT(pending, link)) {
        if (pending->request_id != request_id || pending->done)
            continue;
        *pending->outcome = *outcome;
        pending->done = true;
        pthread_cond_signal(&pending->wake);
    }
    pthread_mutex_unlock(&replica->mutex);
}

static void publish_state(applier *self) {
    publish(self, 0, 0, NULL);
}

/* A node that is not ready may be the one whose digest is wrong. */
static void advertise(const applier *self) {
    sdx_journal_advertise(self->replica->journal, self->state.ready ? self->position : (sdx_journal_position){0});
}

static void set_ready(applier *self, bool ready) {
    const sdx_replica_options *options = &self->replica->options;
    if (ready == self->state.ready)
        return;
    self->state.ready = ready;
    self->has_target = false;
    advertise(self);
    sdx_versions_set_ready(self->replica->versions, ready);
    publish_state(self);
    if (options->on_ready)
        options->on_ready(options->context, ready);
}

static void advance(applier *self, const sdx_entry *entry) {
    self->position = entry->position;
    if (entry->trim_point.sequence)
        self->trim_point = entry->trim_point;
    self->state.applied = entry->position.sequence;
    advertise(self);
    sdx_versions_advance(self->replica->versions, entry->position.sequence);
}

static bool find_outcome(sdx_replica *replica, const sdx_entry *entry, sdx_mutation_outcome *outcome,
                         sdx_error *error) {
    bool fresh;
    if (!sdx_cluster_catalog_is_fresh(&replica->storage.catalog, entry, &fresh, error))
        return false;
    if (!fresh) {
        sdx_error_set(&outcome->refusal, SDX_UNAVAILABLE,
                      "the write reached NATS too late, and was not applied; send it again");
        return true;
    }
    sdx_mutation_reader reader = {.body = entry->body, .stopping = &replica->stopping};
    if (!sdx_mutation_decode(&reader, error)) {
        outcome->refusal = *error;
        return reader.malformed;
    }
    return sdx_versions_prepare(replica->versions, reader.mutation.name, entry->position.sequence, error) &&
           sdx_mutation_apply(&replica->storage, &reader, entry, outcome, error);
}

static bool apply_entry(applier *self, const sdx_entry *entry, sdx_error *error) {
    sdx_mutation_outcome outcome = {0};
    publish(self, sdx_now(), 0, NULL);
    if (!find_outcome(self->replica, entry, &outcome, error)) {
        self->failed_at = entry->position.sequence;
        return sdx_fail_at(error, "entry %" PRIu64 " of the journal", entry->position.sequence);
    }
    advance(self, entry);
    publish(self, 0, entry->request_id, &outcome);
    return true;
}

/* Before the first barrier, which then shows if the stream ends before what has been applied. */
static bool open_follower(applier *self, sdx_error *error) {
    if (!self->follower)
        self->follower = sdx_follower_open(self->replica->journal, self->position, error);
    return self->follower != NULL;
}

/* A stream that lost its end while the node was away may have grown past that point again. */
static bool check_start(applier *self, sdx_error *error) {
    self->start_checked = self->start_checked || !self->state.applied ||
                          sdx_journal_check_trim_point(self->replica->journal, self->state.applied, error);
    return self->start_checked;
}

static bool follow(applier *self, sdx_error *error) {
    sdx_entry entry;
    if (!sdx_follower_next(self->follower, POLL_SECONDS, &entry, error))
        return false;
    if (entry.body)
        return apply_entry(self, &entry, error);
    advance(self, &entry);
    return true;
}

/* Whatever the stores got before a crash came from entries before this barrier. */
static bool find_target(applier *self, sdx_error *error) {
    if (self->state.ready || self->has_target)
        return true;
    self->has_target = sdx_journal_barrier(self->replica->journal, sdx_now() + BARRIER_SECONDS, &self->target, error);
    return self->has_target;
}

/* A failure only holds `stored` back: a node with a full disk can still answer, and take the drop that makes room. */
static void sync_catalog(applier *self) {
    sdx_error ignored;
    (void)sdx_cluster_catalog_sync(&self->replica->storage.catalog, self->trim_point, &ignored);
    self->synced_at = sdx_now();
}

static bool is_healthy(const applier *self) {
    return self->state.ready && self->state.fault.code == SDX_OK;
}

static void log_ready(const applier *self) {
    sdx_buffer line = sdx_log_begin(SDX_LOG_INFO, "ready");
    sdx_log_number(&line, "sequence", (double)self->state.applied);
    sdx_log_end(&line);
}

/* A dispute does not tell who is wrong. So it keeps a node from becoming ready, and with that from advertising its own
 * digest, but stops no node that is ready: one node that is wrong would then stop all the others.
 */
static bool is_blocked_by_dispute(applier *self) {
    bool is_new = self->position.disputed && !self->disputed;
    self->disputed = self->position.disputed != 0;
    if (!self->disputed)
        return false;
    sdx_error dispute;
    sdx_error_set(&dispute, SDX_DAMAGED,
                  "this node and another have read different writes up to sequence %" PRIu64
                  "; start it with a copy of the directory of a ready node that has the same shards",
                  self->position.disputed);
    if (is_new)
        sdx_log_error("histories_differ", &dispute);
    if (self->state.ready)
        return false;
    self->state.fault = dispute;
    publish_state(self);
    return true;
}

/* A follower that has just been opened may give nothing for a while, which does not show that the fault is over. */
static void handle_success(applier *self) {
    if (is_blocked_by_dispute(self))
        return;
    bool was_healthy = is_healthy(self);
    if (self->state.applied >= self->failed_at) {
        self->state.fault.code = SDX_OK;
        self->state.fault.message[0] = '\0';
        self->retry_seconds = 0;
    }
    publish_state(self);
    if (self->has_target && self->state.applied >= SDX_MAX(self->target, self->failed_at))
        set_ready(self, true);
    if (!was_healthy && is_healthy(self))
        log_ready(self);
}

static void handle_failure(applier *self, const sdx_error *error) {
    if (self->state.fault.code == SDX_OK)
        self->failing_since = sdx_now();
    if (strcmp(self->state.fault.message, error->message) != 0)
        sdx_log_error("cannot_follow", error);
    if (error->code == SDX_DAMAGED)
        self->failed_at = SDX_MAX(self->failed_at, self->state.applied + 1);
    self->state.fault = *error;
    self->has_target = false;
    publish_state(self);
    if (error->code == SDX_CONFLICT || sdx_now() >= self->failing_since + GRACE_SECONDS)
        set_ready(self, false);
    sdx_follower_close(self->follower);
    self->follower = NULL;
    self->retry_seconds = SDX_MIN(2 * self->retry_seconds + 0.05, MAX_RETRY_SECONDS);
    sdx_replica_sleep(self->replica, self->retry_seconds);
}

void *sdx_replica_run_applier(void *context) {
    sdx_replica *replica = context;
    applier self = {replica, .state = sdx_replica_get_state(replica), .position = replica->storage.catalog.applied,
                    .synced_at = sdx_now()};
    sdx_error error;
    while (!atomic_load(&replica->stopping)) {
        if (open_follower(&self, &error) && find_target(&self, &error) && check_start(&self, &error) &&
            follow(&self, &error))
            handle_success(&self);
        else if (!atomic_load(&replica->stopping))
            handle_failure(&self, &error);
        if (sdx_now() >= self.synced_at + SYNC_SECONDS)
            sync_catalog(&self);
    }
    sdx_follower_close(self.follower);
    sync_catalog(&self);
    return NULL;
}
