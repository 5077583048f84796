/* The thread that applies the journal to a replica, and publishes the replica's state, such as whether it is ready. */
#include "cluster/replica/replica_core.h"

#include <inttypes.h>

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "runtime/logger.h"

static const double POLL_SECONDS = 0.1;
static const double BARRIER_SECONDS = 2;
static const double SYNC_SECONDS = 2;      /* between the catalog's syncs */
static const double COMPARE_SECONDS = 0.5; /* between two looks at the other nodes' digests */
static const double GRACE_SECONDS = 3;     /* that a fault may last before the replica stops being ready */
static const double MAX_RETRY_SECONDS = 2;

typedef struct {
    sdx_replica *replica;
    sdx_cluster_catalog *catalog;
    sdx_follower *follower;
    sdx_replica_state state;
    bool start_checked, has_target;
    bool is_behind_trim;             /* so it needs another node's catalog */
    bool is_announced;               /* every large entry that it has applied is */
    uint64_t target;                 /* the barrier at which it will be ready */
    sdx_journal_position trim_point; /* the last one applied; only these are synced, since a purge may stop at them */
    double synced_at, compared_at, failing_since, retry_seconds;
    uint64_t failed_at; /* the sequence that it last could not read or apply */
    sdx_error logged;   /* the last fault since it was healthy */
} applier;

/* Hands the outcome, unless it is NULL, to the writer of the entry, if that is on this node and has none yet. */
static void publish(applier *self, double busy_since, uint64_t request_id, sdx_mutation_outcome *outcome) {
    sdx_replica *replica = self->replica;
    self->state.stored = self->catalog->stored;
    self->state.trim = self->catalog->trim;
    pthread_mutex_lock(&replica->mutex);
    replica->state = self->state;
    replica->busy_since = busy_since;
    for (sdx_pending_write *pending = LIST_FIRST(&replica->pending_writes); pending && outcome;
         pending = LIST_NEXT(pending, link)) {
        if (pending->request_id != request_id || pending->done)
            continue;
        *pending->outcome = *outcome;
        outcome->lengths = (sdx_buffer){0};
        pending->done = true;
        pthread_cond_signal(&pending->wake);
    }
    pthread_mutex_unlock(&replica->mutex);
}

static void publish_state(applier *self) {
    publish(self, 0, 0, NULL);
}

static sdx_journal_position position_of(const applier *self) {
    return (sdx_journal_position){self->state.applied, self->state.digest};
}

/* A node that is not ready may be the one whose digest is wrong. */
static void advertise(const applier *self) {
    sdx_journal_advertise(self->replica->journal, self->state.ready ? position_of(self) : (sdx_journal_position){0});
}

static void set_ready(applier *self, bool ready) {
    const sdx_replica_options *options = &self->replica->options;
    if (ready == self->state.ready)
        return;
    self->state.ready = ready;
    self->state.was_ready |= ready;
    self->has_target = false;
    advertise(self);
    sdx_versions_set_ready(self->replica->versions, ready);
    publish_state(self);
    if (options->on_ready)
        options->on_ready(options->context, ready);
    sdx_members_beat(self->replica->members);
}

static void move_to(applier *self, sdx_journal_position position) {
    self->state.applied = position.sequence;
    self->state.digest = position.digest;
    advertise(self);
}

static void advance(applier *self, const sdx_entry *entry) {
    if (entry->trim_point.sequence)
        self->trim_point = entry->trim_point;
    move_to(self, entry->position);
    sdx_versions_advance(self->replica->versions, entry->position.sequence);
}

/* A failure only holds `stored` back: a node with a full disk can still answer, and take the drop that makes room. */
static void sync_catalog(applier *self) {
    pthread_mutex_lock(&self->replica->catalog_mutex);
    (void)sdx_cluster_catalog_sync(self->catalog, self->trim_point, &(sdx_error){0});
    pthread_mutex_unlock(&self->replica->catalog_mutex);
    self->synced_at = sdx_now();
}

/* Digests. One that differs does not tell which of two nodes is wrong, so each stops until a third confirms it. A
 * node that has never been ready stops no other.
 */

static void describe_dispute(uint64_t sequence, sdx_error *fault) {
    sdx_error_set(fault, SDX_DAMAGED,
                  "this node and another have applied different writes up to sequence %" PRIu64
                  ", and no other node confirms this one; " SDX_RECOVERY_ADVICE,
                  sequence);
}

static void dispute(applier *self, uint64_t sequence) {
    if (sequence <= self->catalog->disputed)
        return;
    describe_dispute(sequence, &self->state.fault);
    if (!self->catalog->disputed)
        sdx_log_error("histories_differ", &self->state.fault);
    self->catalog->disputed = sequence;
    self->compared_at = 0;
    set_ready(self, false);
}

static bool compare_digests(applier *self, sdx_error *error) {
    if (!self->catalog->disputed && sdx_now() < self->compared_at + COMPARE_SECONDS)
        return true;
    size_t count;
    sdx_member *members = sdx_members_list(self->replica->members, &count, error);
    if (!members)
        return false;
    uint64_t confirmed = 0, differs = 0;
    for (const sdx_member *peer = members + 1; peer < members + count; peer++) {
        sdx_digest_match match = peer->live ? sdx_follower_compare(self->follower, peer->applied) : SDX_DIGEST_UNKNOWN;
        if (match == SDX_DIGEST_SAME)
            confirmed = SDX_MAX(confirmed, peer->applied.sequence);
        else if (match == SDX_DIGEST_DIFFERENT && peer->was_ready)
            differs = SDX_MAX(differs, peer->applied.sequence);
    }
    free(members);
    if (!confirmed)
        dispute(self, differs);
    if (confirmed >= self->catalog->disputed)
        self->catalog->disputed = 0;
    self->compared_at = sdx_now();
    return true;
}

/* Applying */

/* The events may lie in shards that other nodes hold, so any entry of a collection is news. */
static void notify_listeners(sdx_replica *replica, const char *collection, uint64_t sequence) {
    pthread_mutex_lock(&replica->mutex);
    if (replica->listeners)
        sdx_listeners_notify(replica->listeners, collection, sequence);
    pthread_mutex_unlock(&replica->mutex);
}

/* If an announcement fails, the node goes on unseen, and makes it before it is ready again. */
static bool apply_entry(applier *self, const sdx_entry *entry, sdx_error *error) {
    sdx_replica *replica = self->replica;
    uint64_t sequence = entry->position.sequence;
    sdx_mutation_outcome outcome;
    sdx_versions_advance(replica->versions, sequence - 1);
    publish(self, sdx_now(), 0, NULL);
    pthread_mutex_lock(&replica->catalog_mutex);
    bool ok = sdx_entry_apply(&replica->storage, replica->versions, entry, &replica->stopping, &outcome, error);
    pthread_mutex_unlock(&replica->catalog_mutex);
    if (!ok) {
        self->failed_at = sequence;
        return sdx_fail_at(error, "entry %" PRIu64 " of the journal", sequence);
    }
    if (entry->is_large)
        self->is_announced = self->state.ready && sdx_replica_announce(replica, sequence, error);
    if (!self->is_announced)
        set_ready(self, false);
    advance(self, entry);
    if (self->catalog->trim.entry == sequence)
        sync_catalog(self);
    publish(self, 0, entry->request_id, self->is_announced && !self->catalog->disputed ? &outcome : NULL);
    sdx_buffer_free(&outcome.lengths);
    notify_listeners(replica, outcome.name, sequence);
    if (self->catalog->trim.entry == sequence)
        sdx_members_beat(replica->members);
    return true;
}

static void start_at_catalog(applier *self) {
    self->trim_point = self->catalog->applied;
    self->is_announced = self->start_checked = self->has_target = false;
    self->failed_at = 0;
    move_to(self, self->catalog->applied);
    sdx_versions_restart(self->replica->versions, self->state.applied);
    publish_state(self);
}

/* A node that waits for a holder keeps its fault from one try to the next, until it has found one. */
static bool bootstrap(applier *self, sdx_error *error) {
    sdx_replica *replica = self->replica;
    if (!self->is_behind_trim && self->catalog->held == replica->options.shards.held)
        return true;
    if (self->is_behind_trim && !sdx_replica_copy_catalog(replica, error))
        return false;
    self->is_behind_trim = false;
    start_at_catalog(self);
    sdx_shard_source source;
    if (!sdx_replica_find_shards(replica, &source, error))
        return false;
    self->state.copying = true;
    self->state.fault = (sdx_error){0};
    publish_state(self);
    bool ok = sdx_replica_complete_shards(replica, source, error);
    self->state.copying = false;
    start_at_catalog(self);
    return ok;
}

/* Before the first barrier, which then shows if the stream ends before what has been applied. */
static bool open_follower(applier *self, sdx_error *error) {
    if (!self->follower)
        self->follower = sdx_follower_open(self->replica->journal, position_of(self), error);
    return self->follower != NULL;
}

/* Whatever the stores got before a crash, or from another node, came from entries before this barrier. */
static bool find_target(applier *self, sdx_error *error) {
    if (self->state.ready || self->has_target)
        return true;
    self->has_target = sdx_journal_barrier(self->replica->journal, sdx_now() + BARRIER_SECONDS, &self->target, error);
    return self->has_target;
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
    dispute(self, entry.disputed);
    if (entry.body)
        return apply_entry(self, &entry, error);
    advance(self, &entry);
    return true;
}

static bool become_ready(applier *self, sdx_error *error) {
    if (self->catalog->disputed || !self->has_target || self->state.applied < SDX_MAX(self->target, self->failed_at))
        return true;
    uint64_t last = self->trim_point.sequence; /* the first is a marker */
    self->is_announced = self->is_announced || last <= 1 || sdx_replica_announce(self->replica, last, error);
    if (self->is_announced)
        set_ready(self, true);
    return self->is_announced;
}

/* Faults */

static bool is_healthy(const applier *self) {
    return self->state.ready && self->state.fault.code == SDX_OK;
}

/* A follower that has just been opened may give nothing for a while, which does not show that the fault is over. */
static void clear_fault(applier *self) {
    if (self->state.applied >= self->failed_at) {
        self->state.fault.code = SDX_OK;
        self->state.fault.message[0] = '\0';
        self->retry_seconds = 0;
    }
    if (self->catalog->disputed)
        describe_dispute(self->catalog->disputed, &self->state.fault);
    publish_state(self);
}

static void handle_failure(applier *self, const sdx_error *error) {
    if (self->state.fault.code == SDX_OK)
        self->failing_since = sdx_now();
    if (strcmp(self->logged.message, error->message) != 0)
        sdx_log_error("cannot_follow", error);
    self->logged = *error;
    if (error->code == SDX_DAMAGED)
        self->failed_at = SDX_MAX(self->failed_at, self->state.applied + 1);
    self->is_behind_trim |= error->code == SDX_CURSOR_EXPIRED;
    self->state.fault = *error;
    self->has_target = false;
    publish_state(self);
    if (self->is_behind_trim || error->code == SDX_CONFLICT || error->code == SDX_UNSUPPORTED ||
        sdx_now() >= self->failing_since + GRACE_SECONDS)
        set_ready(self, false);
    sdx_follower_close(self->follower);
    self->follower = NULL;
    self->retry_seconds = SDX_MIN(2 * self->retry_seconds + 0.05, MAX_RETRY_SECONDS);
    sdx_replica_sleep(self->replica, self->retry_seconds);
}

static bool take_step(applier *self, sdx_error *error) {
    if (!bootstrap(self, error) || !open_follower(self, error) || !find_target(self, error) ||
        !check_start(self, error) || !follow(self, error) || !compare_digests(self, error))
        return false;
    clear_fault(self);
    return become_ready(self, error);
}

void *sdx_replica_run_applier(void *context) {
    sdx_replica *replica = context;
    applier self = {replica, &replica->storage.catalog, .synced_at = sdx_now()};
    sdx_error error;
    start_at_catalog(&self);
    while (!atomic_load(&replica->stopping)) {
        bool was_healthy = is_healthy(&self);
        if (!take_step(&self, &error) && !atomic_load(&replica->stopping))
            handle_failure(&self, &error);
        if (!was_healthy && is_healthy(&self)) {
            sdx_buffer line = sdx_log_begin(SDX_LOG_INFO, "ready");
            sdx_log_number(&line, "sequence", (double)self.state.applied);
            sdx_log_end(&line);
            self.logged = (sdx_error){0};
        }
        if (sdx_now() >= self.synced_at + SYNC_SECONDS)
            sync_catalog(&self);
    }
    set_ready(&self, false);
    sdx_follower_close(self.follower);
    sync_catalog(&self);
    return NULL;
}
