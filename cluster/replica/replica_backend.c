/* The cluster's write backend. A write becomes a mutation in an entry of the journal, and its result is the outcome
 * that this node's applier reaches on applying that entry.
 */
#include "cluster/replica/replica_core.h"

#include <stdio.h>

#include "core/base/clock.h"
#include "core/base/threads.h"
#include "core/base/varint.h"
#include "core/store/write/dry_run.h"

typedef struct {
    sdx_write_txn txn; /* first, so that an import's transaction is its writer */
    sdx_replica *replica;
    sdx_mutation mutation;
    sdx_entry_writer *entry; /* NULL until the head is written, which must wait for the alphabet */
    sdx_buffer buffer;       /* bytes on their way into the entry */
    sdx_mutation_outcome outcome;
    sdx_batch additions; /* of an append, which may have to be sent twice */
} mutation_writer;

static sdx_replica *replica_of(sdx_write_backend *backend) {
    return (sdx_replica *)backend;
}

static mutation_writer writer_of(sdx_replica *replica, sdx_mutation_kind kind, const char *name) {
    mutation_writer self = {.replica = replica,
                            .mutation = {kind, .max_collections = replica->options.store.max_collections}};
    (void)snprintf(self.mutation.name, sizeof self.mutation.name, "%s", name);
    return self;
}

static void close_writer(mutation_writer *self) {
    sdx_entry_writer_close(self->entry);
    self->entry = NULL;
    sdx_buffer_free(&self->buffer);
}

static bool write_head(mutation_writer *self, sdx_error *error) {
    if (self->entry)
        return true;
    sdx_mutation_encode(&self->mutation, &self->buffer);
    if (self->txn.options.state.size)
        sdx_field_append(&self->buffer, self->txn.options.state);
    self->entry = sdx_entry_writer_open(self->replica->journal, self->replica->options.timeout_seconds,
                                        !*self->mutation.name, error);
    return self->entry != NULL;
}

static bool flush(mutation_writer *self, sdx_error *error) {
    bool ok = sdx_buffer_check(&self->buffer, error) &&
              sdx_entry_writer_write(self->entry, sdx_buffer_span(&self->buffer), error);
    self->buffer.size = 0;
    return ok;
}

/* Whether a wait for the applier is to go on past the timeout: an import takes as long as its indexing does. `*seen` is
 * the applied sequence at the last look. Requires the mutex.
 */
static bool is_making_progress(const sdx_replica *replica, uint64_t *seen) {
    bool moved = replica->state.applied > *seen;
    *seen = replica->state.applied;
    return replica->state.ready && replica->state.fault.code == SDX_OK && (moved || replica->busy_since > 0);
}

static bool await_outcome(sdx_replica *replica, sdx_pending_write *pending, uint64_t sequence, sdx_error *error) {
    pthread_mutex_lock(&replica->mutex);
    uint64_t seen = replica->state.applied;
    do {
        double deadline = sdx_now() + replica->options.timeout_seconds;
        while (!pending->done && sdx_wait_until(&pending->wake, &replica->mutex, deadline))
            ;
    } while (!pending->done && is_making_progress(replica, &seen) && seen < sequence);
    const sdx_error *fault = &replica->state.fault;
    bool ok = pending->done || sdx_fail(error, SDX_UNAVAILABLE, SDX_IN_DOUBT ": %s",
                                        fault->code ? fault->message : "NATS took it, but has not delivered it");
    pthread_mutex_unlock(&replica->mutex);
    return ok;
}

/* The write is registered before the commit, since the applier may reach the entry before the commit returns. */
static bool commit_and_wait(mutation_writer *self, sdx_error *error) {
    sdx_replica *replica = self->replica;
    sdx_pending_write pending = {sdx_entry_writer_request_id(self->entry), &self->outcome,
                                 .wake = PTHREAD_COND_INITIALIZER};
    pthread_mutex_lock(&replica->mutex);
    LIST_INSERT_HEAD(&replica->pending_writes, &pending, link);
    pthread_mutex_unlock(&replica->mutex);
    uint64_t sequence;
    bool ok =
        sdx_entry_writer_commit(self->entry, &sequence, error) && await_outcome(replica, &pending, sequence, error);
    pthread_mutex_lock(&replica->mutex);
    LIST_REMOVE(&pending, link);
    pthread_mutex_unlock(&replica->mutex);
    return ok;
}

/* Ends the entry, appends it to the journal and closes the writer. A mutation that is refused fails with its refusal.
 */
static bool submit(mutation_writer *self, sdx_error *error) {
    bool ok = sdx_replica_check_ready(self->replica, error) && write_head(self, error);
    sdx_mutation_append_end(&self->buffer);
    ok = ok && flush(self, error) && commit_and_wait(self, error);
    close_writer(self);
    if (ok && self->outcome.refusal.code != SDX_OK)
        *error = self->outcome.refusal;
    return ok && self->outcome.refusal.code == SDX_OK;
}

static bool create_collection(sdx_write_backend *backend, const char *name, const sdx_settings *settings, bool *created,
                              sdx_error *error) {
    mutation_writer self = writer_of(replica_of(backend), SDX_MUTATION_CREATE, name);
    self.mutation.settings = *settings;
    bool ok = sdx_name_check(name, error) && sdx_settings_check(settings, error) && submit(&self, error);
    *created = ok && self.outcome.report.created;
    return ok;
}

static bool drop_collection(sdx_write_backend *backend, const char *name, sdx_error *error) {
    mutation_writer self = writer_of(replica_of(backend), SDX_MUTATION_DROP, name);
    return sdx_name_check(name, error) && submit(&self, error);
}

bool sdx_replica_remove_if_unchanged(sdx_replica *replica, const char *name, sdx_span id, uint64_t sequence,
                                     bool *removed, sdx_error *error) {
    mutation_writer self = writer_of(replica, SDX_MUTATION_REMOVE, name);
    (void)snprintf(self.mutation.id, sizeof self.mutation.id, "%.*s", SDX_SPAN_ARGS(id));
    self.mutation.up_to = sequence;
    bool ok = sdx_name_check(name, error) && sdx_id_check(id, error) && submit(&self, error);
    *removed = ok && self.outcome.removed;
    return ok;
}

static bool remove_text(sdx_write_backend *backend, const char *name, sdx_span id, sdx_error *error) {
    bool removed;
    return sdx_replica_remove_if_unchanged(replica_of(backend), name, id, UINT64_MAX, &removed, error) &&
           (removed || sdx_fail_no_text(name, id, error));
}

static bool set_watch(sdx_write_backend *backend, const char *name, const sdx_watch_write *write, bool *existed,
                      sdx_error *error) {
    mutation_writer self = writer_of(replica_of(backend), SDX_MUTATION_WATCH, name);
    sdx_buffer record = {0};
    sdx_state_record_append((sdx_state_record){SDX_STATE_WATCH, write->name, write->query}, &record);
    self.txn.options.state = sdx_buffer_span(&record);
    self.mutation.presence = write->must_be_new ? SDX_MUST_BE_NEW : SDX_MAY_BE_NEW;
    bool ok = sdx_name_check(name, error) && sdx_watch_name_check(write->name, error) &&
              sdx_buffer_check(&record, error) && submit(&self, error);
    *existed = self.outcome.watch_existed;
    sdx_buffer_free(&record);
    return ok;
}

bool sdx_replica_append_control(sdx_replica *replica, sdx_mutation_kind kind, uint64_t up_to, uint64_t *sequence,
                                sdx_error *error) {
    mutation_writer self = writer_of(replica, kind, "");
    self.mutation.up_to = up_to;
    bool ok = write_head(&self, error);
    sdx_mutation_append_end(&self.buffer);
    ok = ok && flush(&self, error) && sdx_entry_writer_commit(self.entry, sequence, error);
    close_writer(&self);
    return ok;
}

/* It takes no barrier. A caller that must see the writes of other nodes waits for their moment first. */
static bool find_collection(sdx_write_backend *backend, const char *name, sdx_snapshot **found, sdx_error *error) {
    sdx_replica *replica = replica_of(backend);
    uint64_t sequence;
    return sdx_replica_local_moment(replica, name, 0, 0, &sequence, error) &&
           sdx_versions_peek(replica->versions, sdx_shards_first(replica->options.shards), name, sequence, found,
                             error);
}

static bool add_text(sdx_write_txn *txn, const sdx_text *text, sdx_error *error) {
    mutation_writer *self = (mutation_writer *)txn;
    self->mutation.settings = txn->options.settings;
    if (!write_head(self, error))
        return false;
    sdx_text_append_field_head(text, &self->buffer);
    return flush(self, error) && sdx_entry_writer_write(self->entry, text->values.bytes, error);
}

static bool commit_texts(sdx_write_txn *txn, sdx_import_report *report, sdx_error *error) {
    mutation_writer *self = (mutation_writer *)txn;
    self->mutation.settings = txn->options.settings;
    if (!submit(self, error))
        return false;
    *report = self->outcome.report;
    return true;
}

static bool add_addition(sdx_write_txn *txn, const sdx_text *text, sdx_error *error) {
    mutation_writer *self = (mutation_writer *)txn;
    return sdx_append_gather(&self->additions, text, &txn->options.settings, self->replica->backend.memory, error);
}

/* `ends` may be NULL. */
static bool submit_additions(mutation_writer *self, const sdx_text_end *ends, sdx_error *error) {
    sdx_buffer premises = {0};
    for (size_t i = 0; i < self->additions.count; i++) {
        sdx_text addition = sdx_text_view(self->additions.texts[i]);
        sdx_mutation_append_premise(&addition, ends ? ends[i] : (sdx_text_end){0}, &premises);
    }
    self->mutation.settings = self->txn.options.settings;
    self->mutation.max_step = (uint64_t)self->txn.options.max_step;
    bool ok = sdx_buffer_check(&premises, error) && write_head(self, error);
    sdx_field_append(&self->buffer, sdx_buffer_span(&premises));
    sdx_buffer_free(&premises);
    for (size_t i = 0; ok && i < self->additions.count; i++) {
        sdx_text addition = sdx_text_view(self->additions.texts[i]);
        addition.is_extent = false;
        ok = add_text(&self->txn, &addition, error);
    }
    return ok && submit(self, error);
}

static bool fetch_ends(sdx_write_backend *backend, const char *name, const sdx_batch *texts, sdx_text_end *ends,
                       sdx_error *error) {
    sdx_replica *replica = replica_of(backend);
    pthread_mutex_lock(&replica->mutex);
    sdx_peer_source source = replica->source;
    pthread_mutex_unlock(&replica->mutex);
    return source.fetch_ends
               ? source.fetch_ends(source.context, &replica->stopping, name, texts, ends, error)
               : sdx_fail(error, SDX_UNAVAILABLE, "no holder has told the length of the texts; try again");
}

static bool submit_with_ends(mutation_writer *self, sdx_error *error) {
    sdx_text_end *ends = sdx_allocate_zeroed(self->additions.count, sizeof *ends, error);
    bool ok = ends && fetch_ends(&self->replica->backend, self->mutation.name, &self->additions, ends, error) &&
              submit_additions(self, ends, error);
    free(ends);
    return ok;
}

static bool commit_additions(sdx_write_txn *txn, sdx_import_report *report, sdx_error *error) {
    mutation_writer *self = (mutation_writer *)txn;
    const sdx_import_options *options = &txn->options;
    sdx_batch_sort(&self->additions); /* as a store does, for the same lengths and the same first fault */
    if (!submit_additions(self, NULL, error) && !(self->outcome.needs_ends && submit_with_ends(self, error)))
        return false;
    *report = self->outcome.report;
    sdx_span lengths = sdx_buffer_span(&self->outcome.lengths);
    uint64_t length;
    for (size_t i = 0; options->tell_length && sdx_varint_take(&lengths, &length); i++)
        options->tell_length(options->observer, sdx_text_id(self->additions.texts[i]), (uint32_t)length);
    return true;
}

static void free_texts(sdx_write_txn *txn) {
    mutation_writer *self = (mutation_writer *)txn;
    close_writer(self);
    sdx_batch_free(&self->additions);
    sdx_buffer_free(&self->outcome.lengths);
    free(self);
}

/* It writes nothing to the journal. Each shard has every collection, so any of them can count those. */
static sdx_write_txn *begin_dry_run(sdx_replica *replica, const char *name, const sdx_snapshot *before,
                                    const sdx_import_options *options, sdx_error *error) {
    sdx_dry_run_target target = {&replica->backend, 0, replica->options.store.max_collections, fetch_ends};
    sdx_store *store = sdx_replica_store(replica, sdx_shards_first(replica->options.shards));
    return sdx_store_count(store, &target.collections, error) ? sdx_dry_run_begin(target, name, before, options, error)
                                                              : NULL;
}

static sdx_write_txn *begin_texts(sdx_write_backend *backend, const char *name, const sdx_snapshot *before,
                                  const sdx_import_options *options, sdx_error *error) {
    if (options->dry_run)
        return begin_dry_run(replica_of(backend), name, before, options, error);
    mutation_writer *self = sdx_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = writer_of(replica_of(backend), options->state.size ? SDX_MUTATION_RESTORE : SDX_MUTATION_IMPORT, name);
    self->mutation.presence = options->presence;
    self->mutation.to_files = options->to_files;
    if (options->on_conflict == SDX_ON_CONFLICT_APPEND) {
        self->mutation.kind = options->is_append ? SDX_MUTATION_APPEND : SDX_MUTATION_APPEND_FILE;
        self->txn = (sdx_write_txn){*options, add_addition, commit_additions, free_texts};
    } else {
        self->mutation.on_conflict = options->on_conflict;
        self->txn = (sdx_write_txn){*options, add_text, commit_texts, free_texts};
    }
    return &self->txn;
}

sdx_write_backend sdx_replica_backend_make(uint64_t memory) {
    return (sdx_write_backend){memory,          create_collection, drop_collection, remove_text,
                               find_collection, begin_texts,       set_watch};
}
