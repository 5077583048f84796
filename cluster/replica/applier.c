/* The thread that applies the journal to a replica, and decides whether that is ready. */
#include "cluster/replica/replica_internal.h"

#include <inttypes.h>

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "runtime/logger.h"

static const double POLL_SECONDS = 0.1;
static const double BARRIER_SECONDS = 2;
static const double STORE_SECONDS = 2; /* between the ledger's syncs */
static const double GRACE_SECONDS = 3; /* that a fault may last before the replica stops being ready */
static const double LONGEST_RETRY_SECONDS = 2;

typedef struct {
    sdx_replica *replica;
    sdx_follower *follower;
    sdx_replica_state state;
    bool start_checked, has_goal;
    bool disputed;        /* as the log last said */
    uint64_t goal;        /* the barrier at which it will be ready */
    sdx_history history;  /* of what it has applied */
    sdx_history landmark; /* the last that it has applied: only these are stored, since operators trim up to them */
    double stored_at, failing_since, retry_seconds;
    uint64_t failed_at; /* the sequence that it last could not read or apply */
} applier;

/* Hands the outcome, unless it is NULL, to the writer of the entry, if that is on this node and has none yet. */
static void publish(applier *self, double busy_since, uint64_t ticket, const sdx_outcome *outcome) {
    sdx_replica *replica = self->replica;
    self->state.stored = replica->holdings.ledger.stored;
    pthread_mutex_lock(&replica->mutex);
    replica->state = self->state;
    replica->busy_since = busy_since;
    for (sdx_claim *claim = replica->claims; claim && outcome; claim = claim->next) {
        if (claim->ticket != ticket || claim->settled)
            continue;
        claim->outcome = *outcome;
        claim->settled = true;
        pthread_cond_signal(&claim->wake);
    }
    pthread_mutex_unlock(&replica->mutex);
}

static void publish_state(applier *self) {
    publish(self, 0, 0, NULL);
}

/* One that is not ready may be the one whose history is wrong. */
static void attest(const applier *self) {
    sdx_journal_attest(self->replica->journal, self->state.ready ? self->history : (sdx_history){0});
}

static void set_ready(applier *self, bool ready) {
    const sdx_replica_options *options = &self->replica->options;
    if (ready == self->state.ready)
        return;
    self->state.ready = ready;
    self->has_goal = false;
    attest(self);
    sdx_views_set_ready(self->replica->views, ready);
    publish_state(self);
    if (options->on_ready)
        options->on_ready(options->context, ready);
}

static void advance(applier *self, const sdx_entry *entry) {
    self->history = entry->history;
    if (entry->landmark.sequence)
        self->landmark = entry->landmark;
    self->state.applied = entry->history.sequence;
    attest(self);
    sdx_views_advance(self->replica->views, entry->history.sequence);
}

static bool reach_outcome(sdx_replica *replica, const sdx_entry *entry, sdx_outcome *outcome, sdx_error *error) {
    bool fresh;
    if (!sdx_entry_is_fresh(&replica->holdings, entry, &fresh, error))
        return false;
    if (!fresh) {
        sdx_error_set(&outcome->refusal, SDX_UNAVAILABLE,
                      "the write reached NATS too late, and was not applied; send it again");
        return true;
    }
    sdx_edit_reader reader = {.body = entry->body, .stopping = &replica->stopping};
    if (!sdx_edit_read_head(&reader, error)) {
        outcome->refusal = *error;
        return reader.malformed;
    }
    return sdx_views_prepare(replica->views, reader.edit.name, entry->history.sequence, error) &&
           sdx_apply(&replica->holdings, &reader, entry, outcome, error);
}

static bool apply_entry(applier *self, const sdx_entry *entry, sdx_error *error) {
    sdx_outcome outcome = {0};
    publish(self, sdx_now(), 0, NULL);
    if (!reach_outcome(self->replica, entry, &outcome, error)) {
        self->failed_at = entry->history.sequence;
        return sdx_fail_at(error, "entry %" PRIu64 " of the journal", entry->history.sequence);
    }
    advance(self, entry);
    publish(self, 0, entry->ticket, &outcome);
    return true;
}

/* Before the first barrier, which then shows if the stream ends before what has been applied. */
static bool open_follower(applier *self, sdx_error *error) {
    if (!self->follower)
        self->follower = sdx_follower_open(self->replica->journal, self->history, error);
    return self->follower != NULL;
}

/* A stream that lost its end while the node was away may have grown past that point again. */
static bool check_start(applier *self, sdx_error *error) {
    self->start_checked = self->start_checked || !self->state.applied ||
                          sdx_journal_check_landmark(self->replica->journal, self->state.applied, error);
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
static bool find_goal(applier *self, sdx_error *error) {
    if (self->state.ready || self->has_goal)
        return true;
    self->has_goal = sdx_journal_barrier(self->replica->journal, sdx_now() + BARRIER_SECONDS, &self->goal, error);
    return self->has_goal;
}

/* A failure only holds `stored` back: a node with a full disk can still answer, and take the drop that makes room. */
static void store(applier *self) {
    sdx_error ignored;
    (void)sdx_ledger_store(&self->replica->holdings.ledger, self->landmark, &ignored);
    self->stored_at = sdx_now();
}

static bool is_well(const applier *self) {
    return self->state.ready && self->state.fault.code == SDX_OK;
}

static void log_ready(const applier *self) {
    sdx_buffer line = sdx_log_begin(SDX_LOG_INFO, "ready");
    sdx_log_number(&line, "sequence", (double)self->state.applied);
    sdx_log_end(&line);
}

/* A dispute does not tell who is wrong. So it keeps a node from becoming ready, and with that from attesting its own
 * history, but stops none that is ready: one node that is wrong would then stop all the others.
 */
static bool is_barred(applier *self) {
    bool news = self->history.disputed && !self->disputed;
    self->disputed = self->history.disputed != 0;
    if (!self->disputed)
        return false;
    sdx_error dispute;
    sdx_error_set(&dispute, SDX_DAMAGED,
                  "this node and another have read different writes up to sequence %" PRIu64
                  "; start it with a copy of the directory of a ready node that has the same shards",
                  self->history.disputed);
    if (news)
        sdx_log_error("histories_differ", &dispute);
    if (self->state.ready)
        return false;
    self->state.fault = dispute;
    publish_state(self);
    return true;
}

/* A follower that has just been opened may give nothing for a while, which does not show that the fault is over. */
static void note_success(applier *self) {
    if (is_barred(self))
        return;
    bool was_well = is_well(self);
    if (self->state.applied >= self->failed_at) {
        self->state.fault.code = SDX_OK;
        self->state.fault.message[0] = '\0';
        self->retry_seconds = 0;
    }
    publish_state(self);
    if (self->has_goal && self->state.applied >= SDX_MAX(self->goal, self->failed_at))
        set_ready(self, true);
    if (!was_well && is_well(self))
        log_ready(self);
}

static void note_failure(applier *self, const sdx_error *error) {
    if (self->state.fault.code == SDX_OK)
        self->failing_since = sdx_now();
    if (strcmp(self->state.fault.message, error->message) != 0)
        sdx_log_error("cannot_follow", error);
    if (error->code == SDX_DAMAGED)
        self->failed_at = SDX_MAX(self->failed_at, self->state.applied + 1);
    self->state.fault = *error;
    self->has_goal = false;
    publish_state(self);
    if (error->code == SDX_CONFLICT || sdx_now() >= self->failing_since + GRACE_SECONDS)
        set_ready(self, false);
    sdx_follower_close(self->follower);
    self->follower = NULL;
    self->retry_seconds = SDX_MIN(2 * self->retry_seconds + 0.05, LONGEST_RETRY_SECONDS);
    sdx_replica_rest(self->replica, self->retry_seconds);
}

void *sdx_replica_run_applier(void *context) {
    sdx_replica *replica = context;
    applier self = {replica, .state = sdx_replica_get_state(replica), .history = replica->holdings.ledger.applied,
                    .stored_at = sdx_now()};
    sdx_error error;
    while (!atomic_load(&replica->stopping)) {
        if (open_follower(&self, &error) && find_goal(&self, &error) && check_start(&self, &error) &&
            follow(&self, &error))
            note_success(&self);
        else if (!atomic_load(&replica->stopping))
            note_failure(&self, &error);
        if (sdx_now() >= self.stored_at + STORE_SECONDS)
            store(&self);
    }
    sdx_follower_close(self.follower);
    store(&self);
    return NULL;
}
