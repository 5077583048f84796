#include "cluster/recovery.h"

#include <inttypes.h>

#include "cluster/replica/mutation_table.h"
#include "core/base/clock.h"
#include "core/base/memory.h"
#include "proto/tsv.h"

enum { MAX_RECOVERIES = 256 }; /* identities that are closer than this are of one cluster */

typedef struct {
    const char *path;
    sdx_node_storage storage;
    bool has_diverged; /* it has applied writes that the stream has lost */
} node;

typedef struct {
    const sdx_cluster_options *options;
    sdx_nats_connection *nats;
    sdx_journal *journal;
    sdx_buffer *report;
    uint64_t differences;

    node *nodes;
    size_t count;
    sdx_shards shards;
    node *keepers[SDX_MAX_SHARDS];
    node *lead; /* it is furthest ahead, so its catalog becomes the new one */
    sdx_cluster_catalog *catalog;
    uint64_t identity, last; /* the highest of the directories and the old stream */
} recovery;

static uint64_t applied_by(const node *each) {
    return each->storage.catalog.applied.sequence;
}

static void report_field(recovery *self, sdx_span text, const char *end) {
    sdx_escape_controls(self->report, text, "\\");
    sdx_buffer_append_string(self->report, end);
}

static void report_text(recovery *self, const char *fate, const char *collection, sdx_span id) {
    sdx_buffer_printf(self->report, "%s\t%s\t", fate, collection);
    report_field(self, id, "\n");
    self->differences++;
}

/* Opening */

static bool are_related(uint64_t a, uint64_t b) {
    return a - b + MAX_RECOVERIES < (uint64_t)2 * MAX_RECOVERIES;
}

static bool open_nodes(recovery *self, const char *const *paths, size_t count, const sdx_store_options *store,
                       sdx_error *error) {
    uint64_t covered = 0;
    const sdx_cluster_catalog *first = &self->nodes[0].storage.catalog;
    while (self->count < count) {
        node *each = &self->nodes[self->count];
        const sdx_cluster_catalog *catalog = &each->storage.catalog;
        each->path = paths[self->count++];
        if (!sdx_node_storage_open(&each->storage, each->path, 0, (sdx_shards){0}, store, error))
            return false;
        if (!are_related(catalog->journal, first->journal) || catalog->shard_count != first->shard_count)
            return sdx_fail(error, SDX_CONFLICT, "%s and %s belong to different clusters", paths[0], each->path);
        self->identity = SDX_MAX(self->identity, catalog->journal);
        covered |= catalog->held;
    }
    self->shards = (sdx_shards){first->shard_count, covered};
    uint64_t missing = sdx_shards_all(self->shards) & ~covered;
    return !missing || sdx_fail(error, SDX_BAD_REQUEST, "none of these directories has shard %u; name one that does",
                                (unsigned)__builtin_ctzll(missing));
}

static bool check_nodes_are_stopped(recovery *self, sdx_error *error) {
    size_t count = 0;
    sdx_members *members = sdx_members_open(self->nats, sdx_journal_identity(self->journal), NULL, NULL, error);
    if (members)
        sdx_members_settle(members);
    sdx_member *list = members ? sdx_members_list(members, &count, error) : NULL;
    bool ok = list && (count == 1 || sdx_fail(error, SDX_BUSY, "a node still runs on %s, at %s; stop all nodes first",
                                              list[1].host, list[1].url));
    free(list);
    sdx_members_close(members);
    return ok;
}

/* A stream of no use to anybody has only its marker, as one that a node has made in place of a lost one. */
static bool open_stream(recovery *self, sdx_error *error) {
    double deadline = sdx_now() + self->options->timeout_seconds;
    sdx_journal_stats stream;
    self->nats = sdx_nats_connect(&self->options->nats, error);
    if (self->nats)
        self->journal = sdx_journal_open(
            self->nats, (sdx_journal_options){self->shards.count, self->options->stream_bytes}, deadline, error);
    if (!self->journal || !sdx_journal_get_stats(self->journal, deadline, &stream, error))
        return false;
    if (stream.is_outdated)
        return sdx_fail(error, SDX_UNSUPPORTED, SDX_OUTDATED_NATS ", which a recovery needs");
    uint64_t identity = sdx_journal_identity(self->journal);
    if (are_related(identity, self->identity)) {
        self->identity = SDX_MAX(self->identity, identity);
        self->last = stream.last;
    } else if (stream.last > 1) {
        return sdx_fail(
            error, SDX_CONFLICT,
            "the NATS stream \"%s\" is of another cluster than the directories; check --nats and --cluster, "
            "or delete that stream",
            self->nats->cluster);
    }
    return check_nodes_are_stopped(self, error);
}

/* Applying what the old stream has */

/* Followers wait for ever for a NATS that is silent, so this gives up once it makes no progress. */
static bool follow(recovery *self, node *each, uint64_t until, sdx_error *error) {
    sdx_follower *follower = sdx_follower_open(self->journal, each->storage.catalog.applied, error);
    sdx_entry entry = {0};
    sdx_mutation_outcome outcome = {0};
    bool ok = follower != NULL;
    for (double deadline = 0; ok && entry.position.sequence < until;) {
        uint64_t before = entry.position.sequence;
        ok = sdx_follower_next(follower, 0.1, &entry, error) &&
             (!entry.body || sdx_entry_apply(&each->storage, NULL, &entry, NULL, &outcome, error));
        sdx_buffer_free(&outcome.lengths);
        each->has_diverged |= entry.disputed != 0;
        if (entry.position.sequence > before || deadline == 0)
            deadline = sdx_now() + self->options->timeout_seconds;
        ok = ok && (sdx_now() < deadline || sdx_fail(error, SDX_UNAVAILABLE, "NATS does not answer"));
    }
    sdx_follower_close(follower);
    return ok;
}

/* A directory that does not go with the stream is reported, and used as it is. Any other failure ends the recovery. */
static bool catch_up(recovery *self, node *each, uint64_t barrier, sdx_error *error) {
    if (each->storage.catalog.journal != sdx_journal_identity(self->journal) || !each->storage.catalog.held)
        return true;
    bool ok = (applied_by(each) < barrier || sdx_fail(error, SDX_CONFLICT, "it is past the stream's end")) &&
              (!applied_by(each) || sdx_journal_check_trim_point(self->journal, applied_by(each), error)) &&
              follow(self, each, barrier, error);
    if (!ok && error->code != SDX_CONFLICT && error->code != SDX_CURSOR_EXPIRED && error->code != SDX_DAMAGED)
        return sdx_fail_at(error, "%s", each->path);
    each->has_diverged |= !ok && error->code == SDX_CONFLICT;
    if (ok && !each->has_diverged)
        return true;
    sdx_buffer_append_string(self->report, "directory\t");
    report_field(self, sdx_span_of(each->path), "\t");
    sdx_buffer_printf(self->report, "%s\n",
                      each->has_diverged ? "has writes that the stream has lost"
                                         : "lacks writes that the stream no longer has");
    return true;
}

static bool is_better(const node *each, const node *best) {
    return applied_by(each) > applied_by(best) ||
           (applied_by(each) == applied_by(best) && best->has_diverged && !each->has_diverged);
}

/* Requires a shard that some directory has. */
static node *best_holder(const recovery *self, unsigned shard) {
    node *best = self->nodes;
    for (node *each = best + 1; each < self->nodes + self->count; each++)
        if (each->storage.stores[shard] && (!best->storage.stores[shard] || is_better(each, best)))
            best = each;
    return best;
}

/* One order decides all shards, so that of two nodes with whole directories only one has to copy from the other. */
static void choose_keepers(recovery *self) {
    self->lead = self->nodes;
    for (node *each = self->nodes; each < self->nodes + self->count; each++)
        if (is_better(each, self->lead))
            self->lead = each;
    self->catalog = &self->lead->storage.catalog;
    self->last = SDX_MAX(self->last, applied_by(self->lead));
    for (unsigned shard = 0; shard < self->shards.count; shard++) {
        const node *best = self->keepers[shard] = best_holder(self, shard);
        sdx_buffer_printf(self->report, "shard\t%u\t", shard);
        report_field(self, sdx_span_of(best->path), "\t");
        sdx_buffer_printf(self->report, "%" PRIu64 "\n", applied_by(best));
    }
}

/* Making the catalog and the shards agree */

/* A shard of a collection in one directory, beside that directory's catalog and the new one. */
typedef struct {
    recovery *recovery;
    node *holder;
    unsigned shard;
    const sdx_snapshot *snapshot;
    const char *name;
    sdx_cluster_collection own, wanted;
} shard_copy;

typedef bool copy_visitor(shard_copy *copy, sdx_error *error);

static bool visit_collections(recovery *self, node *holder, unsigned shard, copy_visitor *visit, sdx_error *error) {
    size_t count;
    sdx_snapshot **snapshots = sdx_store_list(holder->storage.stores[shard], &count, error);
    if (!snapshots)
        return false;
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        shard_copy copy = {self, holder, shard, snapshots[i], .name = sdx_snapshot_name(snapshots[i])};
        ok = sdx_cluster_catalog_find_collection(&holder->storage.catalog, copy.name, &copy.own, error) &&
             sdx_cluster_catalog_find_collection(self->catalog, copy.name, &copy.wanted, error) && visit(&copy, error);
    }
    sdx_snapshots_release(snapshots, count);
    return ok;
}

static bool visit_keepers(recovery *self, copy_visitor *visit, sdx_error *error) {
    for (unsigned shard = 0; shard < self->shards.count; shard++)
        if (!visit_collections(self, self->keepers[shard], shard, visit, error))
            return false;
    return true;
}

/* A store may be ahead of every catalog, and would skip the new stream's entries up to its own sequence. */
static bool pass_sequence(shard_copy *copy, sdx_error *error) {
    (void)error;
    copy->recovery->last = SDX_MAX(copy->recovery->last, copy->snapshot->state.sequence);
    return true;
}

static bool check_sound(shard_copy *copy, sdx_error *error) {
    return sdx_snapshot_sound(copy->snapshot, error) ||
           sdx_fail_at(error, "name another directory with shard %u, since %s is damaged", copy->shard,
                       copy->holder->path);
}

/* A collection that no catalog knows was made by one of the last writes. One that only its own knows was dropped. */
static bool settle_collection(shard_copy *copy, sdx_error *error) {
    recovery *self = copy->recovery;
    const sdx_settings *settings = sdx_snapshot_settings(copy->snapshot);
    if (!copy->own.key && !copy->wanted.key)
        return sdx_cluster_catalog_add_collection(
            self->catalog, copy->name, &(sdx_cluster_collection){++self->last, .settings = *settings}, error);
    bool is_current = (!copy->own.key || copy->own.key == copy->wanted.key) &&
                      sdx_settings_agree(&copy->wanted.settings, settings, error);
    return is_current || sdx_store_drop(copy->holder->storage.stores[copy->shard], copy->name, error);
}

static bool set_watch(recovery *self, unsigned shard, const char *name, sdx_watch_write write, sdx_error *error) {
    sdx_write_backend *backend = sdx_store_backend(self->keepers[shard]->storage.stores[shard]);
    return backend->set_watch(backend, name, &write, &(bool){0}, error);
}

/* The changes carry no sequence, so a recovery that is begun again chooses the same watches. */
static bool copy_watches(recovery *self, unsigned shard, const sdx_snapshot *snapshot, const sdx_watch_list *wanted,
                         sdx_error *error) {
    const sdx_watch_list *own = snapshot->state.watches;
    size_t place;
    bool ok = true;
    for (size_t i = 0; ok && own && i < own->count; i++)
        ok = sdx_watch_list_find(wanted, own->watches[i]->name, &place) ||
             set_watch(self, shard, snapshot->name, (sdx_watch_write){.name = own->watches[i]->name}, error);
    for (size_t i = 0; ok && wanted && i < wanted->count; i++) {
        sdx_watch_write write = {wanted->watches[i]->name, .query = wanted->watches[i]->query};
        ok = (own && sdx_watch_list_find(own, write.name, &place) &&
              !sdx_span_compare(own->watches[place]->query, write.query)) ||
             set_watch(self, shard, snapshot->name, write, error);
    }
    return ok;
}

/* Every shard commits each change to the watches, so the one with the highest sequence has seen them all. */
static bool settle_watches(recovery *self, const char *name, sdx_error *error) {
    sdx_snapshot *shards[SDX_MAX_SHARDS] = {0};
    const sdx_state *latest = NULL;
    bool ok = true;
    for (unsigned shard = 0; ok && shard < self->shards.count; shard++) {
        shards[shard] = sdx_store_acquire(self->keepers[shard]->storage.stores[shard], name, error);
        ok = shards[shard] != NULL;
        if (ok && (!latest || shards[shard]->state.sequence > latest->sequence))
            latest = &shards[shard]->state;
    }
    for (unsigned shard = 0; ok && shard < self->shards.count; shard++)
        ok = copy_watches(self, shard, shards[shard], latest->watches, error);
    for (unsigned shard = 0; shard < self->shards.count; shard++)
        sdx_snapshot_release(shards[shard]);
    return ok;
}

static bool complete_collections(recovery *self, sdx_error *error) {
    char name[SDX_MAX_NAME + 1] = "";
    bool ok = sdx_cluster_catalog_next_collection(self->catalog, name, error);
    for (sdx_cluster_collection wanted; ok && *name;
         ok = ok && sdx_cluster_catalog_next_collection(self->catalog, name, error)) {
        ok = sdx_cluster_catalog_find_collection(self->catalog, name, &wanted, error);
        for (unsigned shard = 0; ok && shard < self->shards.count; shard++)
            ok = sdx_store_create(self->keepers[shard]->storage.stores[shard], name, &wanted.settings, &(bool){0},
                                  error);
        ok = ok && settle_watches(self, name, error);
    }
    return ok;
}

static bool check_listed_text(void *context, sqlite3_stmt *row, sdx_error *error) {
    const shard_copy *copy = context;
    recovery *self = copy->recovery;
    sdx_span id = sdx_column_bytes(row, 0);
    if (sdx_shard_of(self->shards, id) != copy->shard)
        return true;
    bool is_there = sdx_snapshot_lookup(copy->snapshot, id, &(sdx_ref){0});
    if (!is_there || sdx_column_integer(row, 1) > applied_by(copy->holder))
        report_text(self, is_there ? "outdated" : "lost", copy->name, id);
    return is_there || sdx_cluster_catalog_remove_text(self->catalog, copy->wanted.key, id, error);
}

/* A text that no catalog lists is from one of the last writes. */
static bool check_stored_text(const shard_copy *copy, sdx_span id, sdx_error *error) {
    recovery *self = copy->recovery;
    sdx_listed_text listed, own;
    if (!sdx_cluster_catalog_find_text(self->catalog, copy->wanted.key, id, &listed, error) ||
        !sdx_cluster_catalog_find_text(&copy->holder->storage.catalog, copy->own.key, id, &own, error))
        return false;
    bool is_kept = copy->holder == self->keepers[copy->shard];
    if (!listed.written && is_kept && own.written)
        report_text(self, "undeleted", copy->name, id);
    if (!listed.written && !is_kept && (!own.written || copy->holder->has_diverged))
        report_text(self, "lost", copy->name, id);
    return listed.written || !is_kept ||
           sdx_cluster_catalog_put_text(self->catalog, copy->wanted.key, id,
                                        (sdx_listed_text){.written = applied_by(copy->holder)}, error);
}

static bool check_stored_texts(shard_copy *copy, sdx_error *error) {
    for (const sdx_part *part = copy->snapshot->parts; part < copy->snapshot->parts + copy->snapshot->count; part++)
        for (uint32_t text = 0; text < part->segment->count; text++)
            if (!sdx_has_tombstone(part->removed, text) &&
                !check_stored_text(copy, sdx_segment_id(part->segment, text), error))
                return false;
    return true;
}

static bool check_listed_texts(shard_copy *copy, sdx_error *error) {
    return sdx_cluster_catalog_read_texts(copy->recovery->catalog, copy->wanted.key, check_listed_text, copy, error);
}

/* The copies that are not kept come before the catalog's own losses, which it would report a second time for them. A
 * kept text may be shorter or longer than the catalog has it.
 */
static bool reconcile(recovery *self, sdx_error *error) {
    bool ok = visit_keepers(self, check_sound, error) && visit_keepers(self, pass_sequence, error) &&
              visit_keepers(self, settle_collection, error) && complete_collections(self, error) &&
              visit_keepers(self, check_stored_texts, error);
    for (node *each = self->nodes; each < self->nodes + self->count; each++)
        for (unsigned shard = 0; ok && shard < self->shards.count; shard++)
            ok = !each->storage.stores[shard] || each == self->keepers[shard] ||
                 visit_collections(self, each, shard, check_stored_texts, error);
    return ok && visit_keepers(self, check_listed_texts, error) &&
           sdx_cluster_catalog_forget_ends(self->catalog, error);
}

/* Beginning anew */

static bool rewrite_catalogs(recovery *self, sdx_error *error) {
    sdx_buffer dump = {0};
    self->catalog->applied = (sdx_journal_position){self->last, 0};
    self->catalog->trim = (sdx_trim){0};
    bool ok = sdx_cluster_catalog_dump(self->catalog, &dump, error);
    for (node *each = self->nodes; ok && each < self->nodes + self->count; each++) {
        sdx_cluster_catalog *catalog = &each->storage.catalog;
        uint64_t kept = 0;
        for (unsigned shard = 0; shard < self->shards.count; shard++)
            kept |= self->keepers[shard] == each ? sdx_shard_bit(shard) : 0;
        sdx_database_roll_back(&catalog->database);
        catalog->journal = self->identity + 1;
        ok = sdx_cluster_catalog_load(catalog, sdx_buffer_span(&dump), kept, error) ||
             sdx_fail_at(error, "%s", each->path);
    }
    sdx_buffer_free(&dump);
    return ok;
}

static bool recover(recovery *self, sdx_error *error) {
    uint64_t barrier = 0;
    if (!open_stream(self, error) ||
        (self->last &&
         !sdx_journal_barrier(self->journal, sdx_now() + self->options->timeout_seconds, &barrier, error)))
        return false;
    self->last = barrier;
    for (size_t i = 0; i < self->count; i++)
        if (!catch_up(self, &self->nodes[i], barrier, error))
            return false;
    choose_keepers(self);
    if (!reconcile(self, error) || !rewrite_catalogs(self, error) ||
        !sdx_journal_replace(self->journal, self->identity + 1, self->last + 1,
                             sdx_now() + self->options->timeout_seconds, error))
        return false;
    sdx_buffer_printf(self->report, "recovered\t%" PRIu64 "\n", self->differences);
    return true;
}

bool sdx_cluster_recover(const char *const *directories, size_t count, const sdx_store_options *store,
                         const sdx_cluster_options *options, sdx_buffer *report, sdx_error *error) {
    recovery self = {options, .report = report, .nodes = sdx_allocate_zeroed(count, sizeof(node), error)};
    bool ok = self.nodes && open_nodes(&self, directories, count, store, error) && recover(&self, error);
    sdx_journal_close(self.journal);
    sdx_nats_close(self.nats);
    for (size_t i = 0; i < self.count; i++)
        sdx_node_storage_close(&self.nodes[i].storage);
    free(self.nodes);
    return ok;
}
