/* The cluster's form of the log. A write becomes an entry of the journal, and its answer is the outcome that this
 * node's replica reaches on applying it.
 */
#include "cluster/replica/replica_internal.h"

#include <stdio.h>

#include "core/base/clock.h"
#include "core/base/threads.h"
#include "core/store/segment/snapshot.h"

#define IN_DOUBT "the write may or may not have been applied"

typedef struct {
    sdx_write_txn txn;
    sdx_replica *replica;
    sdx_edit edit;
    sdx_draft *draft;   /* NULL until the head is written, which must wait for the alphabet */
    sdx_buffer pending; /* on its way into the draft */
} writing;

static sdx_replica *replica_of(sdx_write_backend *log) {
    return (sdx_replica *)log;
}

/* Requires a valid name. */
static writing writing_of(sdx_replica *replica, sdx_edit_kind kind, const char *name) {
    writing self = {.replica = replica, .edit = {kind, .max_collections = replica->options.store.max_collections}};
    (void)snprintf(self.edit.name, sizeof self.edit.name, "%s", name);
    return self;
}

static void let_go(writing *self) {
    sdx_draft_close(self->draft);
    sdx_buffer_free(&self->pending);
}

static bool write_head(writing *self, sdx_error *error) {
    if (self->draft)
        return true;
    sdx_edit_append_head(&self->edit, &self->pending);
    self->draft = sdx_draft_begin(self->replica->journal, self->replica->options.patience, error);
    return self->draft != NULL;
}

static bool write_pending(writing *self, sdx_error *error) {
    bool ok =
        sdx_buffer_check(&self->pending, error) && sdx_draft_write(self->draft, sdx_buffer_span(&self->pending), error);
    self->pending.size = 0;
    return ok;
}

/* Whether a wait for the applier is to go on past the patience: an import takes as long as its indexing does. `*seen`
 * is the sequence at the last look. Requires the mutex.
 */
static bool is_getting_on(const sdx_replica *replica, uint64_t *seen) {
    bool moved = replica->state.applied > *seen;
    *seen = replica->state.applied;
    return replica->state.ready && replica->state.fault.code == SDX_OK && (moved || replica->busy_since > 0);
}

static bool await_outcome(sdx_replica *replica, sdx_claim *claim, uint64_t sequence, sdx_error *error) {
    pthread_mutex_lock(&replica->mutex);
    uint64_t seen = replica->state.applied;
    do {
        double deadline = sdx_now() + replica->options.patience;
        while (!claim->settled && sdx_wait_until(&claim->wake, &replica->mutex, deadline))
            ;
    } while (!claim->settled && is_getting_on(replica, &seen) && seen < sequence);
    const sdx_error *fault = &replica->state.fault;
    bool ok = claim->settled || sdx_fail(error, SDX_UNAVAILABLE, IN_DOUBT ": %s",
                                         fault->code ? fault->message : "NATS took it, but has not delivered it");
    pthread_mutex_unlock(&replica->mutex);
    return ok;
}

static void stake(sdx_replica *replica, sdx_claim *claim) {
    pthread_mutex_lock(&replica->mutex);
    claim->next = replica->claims;
    replica->claims = claim;
    pthread_mutex_unlock(&replica->mutex);
}

static void withdraw(sdx_replica *replica, const sdx_claim *claim) {
    pthread_mutex_lock(&replica->mutex);
    sdx_claim **at = &replica->claims;
    while (*at != claim)
        at = &(*at)->next;
    *at = claim->next;
    pthread_mutex_unlock(&replica->mutex);
}

/* Ends the entry and appends it. An entry that is refused fails with its refusal. */
static bool submit(writing *self, sdx_outcome *outcome, sdx_error *error) {
    if (!sdx_replica_check_ready(self->replica, error) || !write_head(self, error))
        return false;
    sdx_edit_append_end(&self->pending);
    if (!write_pending(self, error))
        return false;
    sdx_claim claim = {sdx_draft_ticket(self->draft), .wake = PTHREAD_COND_INITIALIZER};
    uint64_t sequence;
    stake(self->replica, &claim);
    bool ok = (sdx_draft_commit(self->draft, &sequence, error) ||
               (sdx_draft_in_doubt(self->draft) && sdx_fail_at(error, IN_DOUBT))) &&
              await_outcome(self->replica, &claim, sequence, error);
    withdraw(self->replica, &claim);
    *outcome = claim.outcome;
    if (ok && outcome->refusal.code != SDX_OK)
        *error = outcome->refusal;
    return ok && outcome->refusal.code == SDX_OK;
}

static bool submit_and_let_go(writing *self, sdx_outcome *outcome, sdx_error *error) {
    bool ok = submit(self, outcome, error);
    let_go(self);
    return ok;
}

static bool create_collection(sdx_write_backend *log, const char *name, const sdx_settings *settings, bool *created,
                              sdx_error *error) {
    *created = false;
    if (!sdx_name_check(name, error) || !sdx_settings_check(settings, error))
        return false;
    writing self = writing_of(replica_of(log), SDX_EDIT_CREATE, name);
    self.edit.settings = *settings;
    sdx_outcome outcome;
    if (!submit_and_let_go(&self, &outcome, error))
        return false;
    *created = outcome.report.created;
    return true;
}

static bool drop_collection(sdx_write_backend *log, const char *name, sdx_error *error) {
    if (!sdx_name_check(name, error))
        return false;
    writing self = writing_of(replica_of(log), SDX_EDIT_DROP, name);
    return submit_and_let_go(&self, &(sdx_outcome){0}, error);
}

bool sdx_replica_remove_if_unchanged(sdx_replica *replica, const char *name, sdx_span id, uint64_t sequence,
                                     bool *removed, sdx_error *error) {
    *removed = false;
    if (!sdx_name_check(name, error) || !sdx_id_check(id, error))
        return false;
    writing self = writing_of(replica, SDX_EDIT_REMOVE, name);
    memcpy(self.edit.id, id.data, id.size);
    self.edit.seen = sequence;
    sdx_outcome outcome;
    if (!submit_and_let_go(&self, &outcome, error))
        return false;
    *removed = outcome.removed;
    return true;
}

static bool remove_text(sdx_write_backend *log, const char *name, sdx_span id, sdx_error *error) {
    bool removed;
    return sdx_replica_remove_if_unchanged(replica_of(log), name, id, UINT64_MAX, &removed, error) &&
           (removed || sdx_fail_no_text(name, id, error));
}

static bool find_collection(sdx_write_backend *log, const char *name, sdx_snapshot **found, sdx_error *error) {
    sdx_replica *replica = replica_of(log);
    double patience = replica->options.patience;
    uint64_t sequence;
    if (!sdx_replica_check_ready(replica, error) ||
        !sdx_journal_barrier(replica->journal, sdx_now() + patience, &sequence, error))
        return false;
    uint64_t seen = sdx_replica_get_state(replica).applied;
    while (!sdx_views_await(replica->views, name, sequence, sdx_now() + patience, error)) {
        pthread_mutex_lock(&replica->mutex);
        bool worth_waiting = is_getting_on(replica, &seen);
        pthread_mutex_unlock(&replica->mutex);
        if (!worth_waiting)
            return false;
    }
    return sdx_views_peek(replica->views, sdx_shards_first(replica->options.shards), name, sequence, found, error);
}

static bool add_text(sdx_write_txn *txn, const sdx_text *text, sdx_error *error) {
    writing *self = (writing *)txn;
    self->edit.settings = txn->options.settings;
    if (!write_head(self, error))
        return false;
    sdx_edit_append_text(text, &self->pending);
    return write_pending(self, error) && sdx_draft_write(self->draft, text->values.bytes, error);
}

static bool commit_texts(sdx_write_txn *txn, sdx_import_report *report, sdx_error *error) {
    writing *self = (writing *)txn;
    self->edit.settings = txn->options.settings;
    sdx_outcome outcome;
    if (!submit(self, &outcome, error))
        return false;
    *report = outcome.report;
    return true;
}

static void free_texts(sdx_write_txn *txn) {
    let_go((writing *)txn);
    free(txn);
}

static sdx_write_txn *begin_texts(sdx_write_backend *log, const char *name, const sdx_snapshot *before,
                                  const sdx_import_options *options, sdx_error *error) {
    (void)before;
    writing *self = sdx_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = writing_of(replica_of(log), SDX_EDIT_IMPORT, name);
    self->txn = (sdx_write_txn){*options, add_text, commit_texts, free_texts};
    self->edit.presence = options->presence;
    self->edit.on_conflict = options->on_conflict;
    self->edit.to_files = options->to_files;
    return &self->txn;
}

sdx_write_backend sdx_replica_log_make(uint64_t memory) {
    return (sdx_write_backend){memory, create_collection, drop_collection, remove_text, find_collection, begin_texts};
}
