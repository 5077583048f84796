#include "cluster/replica/mutation_table.h"

#include "core/base/varint.h"
#include "core/store/catalog/committer.h"
#include "service/watch_engine.h"

/* One mutation while it is judged and applied. */
typedef struct {
    sdx_node_storage *storage;
    sdx_cluster_catalog *catalog;
    sdx_mutation_reader *reader;
    const sdx_mutation *mutation;
    uint64_t sequence;
    sdx_cluster_collection collection;
    sdx_mutation_outcome *outcome;
    sdx_buffer watches;
    sdx_buffer premises;
    sdx_span next_premises;
    sdx_joiner joiner;
    bool refused; /* the error is the mutation's outcome, and no fault of this node */

    /* A shard's transaction begins with its first text, so a shard that gets none has nothing to sync. */
    bool begun[SDX_MAX_SHARDS];
    sdx_write_txn *txns[SDX_MAX_SHARDS];
} mutation_run;

/* Passes on the result of a check that every node makes alike. If it has failed, the mutation is refused. */
static bool require(mutation_run *run, bool passed) {
    run->refused = !passed;
    return passed;
}

static bool require_presence(mutation_run *run, sdx_presence presence, sdx_error *error) {
    return require(run, sdx_presence_check(presence, run->collection.key != 0, run->mutation->name, error));
}

static bool check_name(const sdx_mutation *mutation, sdx_error *error) {
    return sdx_name_check(mutation->name, error);
}

/* Whether a shard is to take a write to a collection that the catalog has. A shard that lacks the collection or has
 * other settings is ahead of the catalog, and the drop that it has seen will come again. So is one that
 * has committed this entry or a later one.
 */
static bool takes_writes(mutation_run *run, unsigned shard, bool *takes, sdx_error *error) {
    sdx_store *store = run->storage->stores[shard];
    sdx_snapshot *snapshot = store ? sdx_store_peek(store, run->mutation->name) : NULL;
    sdx_error why;
    bool damaged = snapshot && !sdx_snapshot_sound(snapshot, &why);
    *takes = snapshot && !damaged && snapshot->state.sequence < run->sequence &&
             sdx_settings_agree(sdx_snapshot_settings(snapshot), &run->collection.settings, &why);
    sdx_snapshot_release(snapshot);
    return !damaged || sdx_cluster_catalog_mark_missed(run->catalog, run->collection.key, shard, error);
}

static bool drop_from_stores(mutation_run *run, sdx_error *error) {
    for (unsigned shard = 0; shard < run->storage->shards.count; shard++) {
        sdx_store *store = run->storage->stores[shard];
        if (store && !sdx_store_drop(store, run->mutation->name, error) && error->code != SDX_NO_COLLECTION)
            return false;
    }
    return true;
}

static bool begin_shard(mutation_run *run, unsigned shard, sdx_error *error) {
    sdx_store *store = run->storage->stores[shard];
    if (!store || run->begun[shard])
        return true;
    run->begun[shard] = true;
    bool takes = run->outcome->report.created;
    if (!takes && !takes_writes(run, shard, &takes, error))
        return false;
    if (!takes)
        return true;
    bool appends = run->premises.size && !run->outcome->report.created;
    sdx_import_options options = {run->collection.settings,
                                  appends ? SDX_ON_CONFLICT_APPEND : SDX_ON_CONFLICT_REPLACE,
                                  .to_files = run->mutation->to_files,
                                  .is_append = appends,
                                  .state = sdx_buffer_span(&run->watches),
                                  .sequence = run->sequence};
    sdx_write_backend *backend = sdx_store_backend(store);
    run->txns[shard] = backend->begin(backend, run->mutation->name, NULL, &options, error);
    return run->txns[shard] != NULL;
}

/* Creating a collection */

static bool judge_settings(mutation_run *run, const sdx_settings *wanted, sdx_error *error) {
    if (!require_presence(run, run->mutation->presence, error))
        return false;
    if (run->collection.key)
        return require(run, sdx_settings_agree(&run->collection.settings, wanted, error));
    uint64_t count;
    return sdx_cluster_catalog_count_collections(run->catalog, &count, error) &&
           require(run, sdx_room_check(count, run->mutation->max_collections, error));
}

static bool judge_create(mutation_run *run, sdx_error *error) {
    return judge_settings(run, &run->mutation->settings, error);
}

/* A new collection must not be taken for an earlier one of its name that missed writes (node_storage.c), so the drop
 * between them is made durable first.
 */
static bool add_collection(mutation_run *run, sdx_error *error) {
    run->collection = (sdx_cluster_collection){.key = run->sequence, .settings = run->mutation->settings};
    run->outcome->report.created = true;
    sdx_database_roll_back(&run->catalog->database);
    bool ok = sdx_cluster_catalog_sync(run->catalog, run->catalog->applied, error) &&
              sdx_cluster_catalog_add_collection(run->catalog, run->mutation->name, &run->collection, error) &&
              drop_from_stores(run, error);
    for (unsigned shard = 0; ok && shard < run->storage->shards.count; shard++)
        ok = begin_shard(run, shard, error);
    return ok;
}

static bool apply_create(mutation_run *run, sdx_error *error) {
    bool ok = run->collection.key || add_collection(run, error);
    run->outcome->report.settings = run->collection.settings;
    return ok;
}

/* Dropping a collection */

static bool judge_drop(mutation_run *run, sdx_error *error) {
    return require_presence(run, SDX_MUST_EXIST, error);
}

static bool apply_drop(mutation_run *run, sdx_error *error) {
    return drop_from_stores(run, error) &&
           sdx_cluster_catalog_drop_collection(run->catalog, run->collection.key, error);
}

/* Importing texts. An import may not fit in memory, so each text's id is judged as the text is applied. */

/* Each text says whether it is circular, so that setting need not agree. But from version 2 on, a PUT may have taken it
 * from a node that was behind.
 */
static bool judge_import(mutation_run *run, sdx_error *error) {
    sdx_settings wanted = run->mutation->settings;
    if (run->mutation->presence != SDX_MUST_EXIST || run->reader->version < 2)
        wanted.value[SDX_SETTING_CIRCULAR] = run->collection.settings.value[SDX_SETTING_CIRCULAR];
    return judge_settings(run, &wanted, error);
}

/* The text is whole, and `end` is zeroed, or it is an extent that starts there. Some nodes have applied an entry of
 * version 1 with release 1, which kept no ends, so no node keeps them for one.
 */
static bool store_text(mutation_run *run, const sdx_text *text, sdx_text_end end, sdx_error *error) {
    unsigned shard = sdx_shard_of(run->storage->shards, text->id);
    if ((run->reader->version > 1 && !sdx_text_end_advance(&end, text, error)) ||
        !sdx_cluster_catalog_put_text(run->catalog, run->collection.key, text->id,
                                      (sdx_listed_text){run->sequence, end}, error) ||
        !begin_shard(run, shard, error))
        return false;
    sdx_write_txn *txn = run->txns[shard];
    return !txn || txn->add(txn, text, error);
}

static bool add_text(mutation_run *run, sdx_text *text, sdx_listed_text old, sdx_error *error) {
    sdx_import_report *report = &run->outcome->report;
    bool stored;
    if (!require(run,
                 sdx_on_conflict_apply(run->mutation->on_conflict, text->id, old.written != 0, report, &stored, error)))
        return false;
    if (!stored)
        return true;
    report->symbols += text->values.length;
    sdx_shortened_note(&report->shortened, text->id, old.end.length, text->values.length);
    return store_text(run, text, (sdx_text_end){0}, error);
}

typedef bool text_applier(mutation_run *run, sdx_text *text, sdx_listed_text old, sdx_error *error);

/* An entry may not have an id twice, whatever its on_conflict says. */
static bool apply_texts(mutation_run *run, text_applier *apply, sdx_error *error) {
    bool ok = apply_create(run, error);
    for (sdx_text text; ok && sdx_mutation_read_text(run->reader, &text, error);) {
        sdx_listed_text old;
        if (!text.id.size)
            return true;
        ok = sdx_cluster_catalog_find_text(run->catalog, run->collection.key, text.id, &old, error) &&
             (old.written != run->sequence ||
              require(run, sdx_on_conflict_apply(SDX_ON_CONFLICT_ERROR, text.id, true, &run->outcome->report,
                                                 &(bool){0}, error))) &&
             apply(run, &text, old, error);
    }
    return false;
}

static bool apply_import(mutation_run *run, sdx_error *error) {
    return apply_texts(run, add_text, error);
}

/* Appending. The ends in the catalog decide, so the shards get extents that cannot fail. */

static bool judge_append(mutation_run *run, sdx_error *error) {
    sdx_settings wanted = run->mutation->settings;
    wanted.value[SDX_SETTING_CIRCULAR] = run->collection.settings.value[SDX_SETTING_CIRCULAR];
    bool ok = judge_settings(run, &wanted, error) && sdx_mutation_read_premises(run->reader, &run->premises, error);
    run->next_premises = sdx_buffer_span(&run->premises);
    return ok;
}

/* Every write to a text makes its end known. So one that is still unknown is as the writer has found it. */
static bool find_end(mutation_run *run, sdx_text *addition, sdx_listed_text old, sdx_text_end *end, sdx_error *error) {
    if (!sdx_mutation_take_premise(run->reader, &run->next_premises, addition, end, error))
        return false;
    if (!old.written || old.end.length)
        *end = old.end;
    run->outcome->needs_ends = old.written && !end->length;
    return !run->outcome->needs_ends ||
           require(run, sdx_fail(error, SDX_UNAVAILABLE, "no holder has told the length of text \"%.*s\"; try again",
                                 SDX_SPAN_ARGS(addition->id)));
}

static bool append_text(mutation_run *run, sdx_text *addition, sdx_listed_text old, sdx_error *error) {
    sdx_mutation_outcome *outcome = run->outcome;
    sdx_import_options options = {run->collection.settings, .is_append = run->mutation->kind == SDX_MUTATION_APPEND,
                                  .max_step = (sdx_time)SDX_MIN(run->mutation->max_step, (uint64_t)SDX_LAST_TIME)};
    sdx_text_end end;
    if (!find_end(run, addition, old, &end, error))
        return false;
    if (!sdx_append_judge(&options, end, addition, &run->joiner, &outcome->report, error))
        return error->code != SDX_INTERNAL && require(run, false);
    sdx_varint_append(&outcome->lengths, end.length + addition->values.length);
    return sdx_buffer_check(&outcome->lengths, error) &&
           (!addition->values.length || store_text(run, addition, end, error));
}

static bool apply_append(mutation_run *run, sdx_error *error) {
    return apply_texts(run, append_text, error);
}

/* Removing a text */

static bool check_name_and_id(const sdx_mutation *mutation, sdx_error *error) {
    return check_name(mutation, error) && sdx_id_check(sdx_span_of(mutation->id), error);
}

static bool judge_remove(mutation_run *run, sdx_error *error) {
    sdx_listed_text text;
    if (!require_presence(run, SDX_MUST_EXIST, error) ||
        !sdx_cluster_catalog_find_text(run->catalog, run->collection.key, sdx_span_of(run->mutation->id), &text, error))
        return false;
    run->outcome->removed = text.written && text.written <= run->mutation->up_to;
    return true;
}

static bool apply_remove(mutation_run *run, sdx_error *error) {
    if (!run->outcome->removed)
        return true;
    sdx_span id = sdx_span_of(run->mutation->id);
    unsigned shard = sdx_shard_of(run->storage->shards, id);
    bool takes;
    return sdx_cluster_catalog_remove_text(run->catalog, run->collection.key, id, error) &&
           takes_writes(run, shard, &takes, error) &&
           (!takes || sdx_store_remove(run->storage->stores[shard], run->mutation->name, id, error) ||
            error->code == SDX_NO_TEXT);
}

/* Watches */

/* Whether an error is the watch's own fault, which every node finds alike. */
static bool refuses_watch(sdx_code code) {
    return code == SDX_BAD_JSON || code == SDX_BAD_REQUEST || code == SDX_BAD_PATTERN || code == SDX_UNSUPPORTED ||
           code == SDX_TOO_LARGE || code == SDX_CONFLICT || code == SDX_NO_WATCH;
}

static bool read_watches(mutation_run *run, sdx_error *error) {
    sdx_span records;
    if (!sdx_mutation_read_watches(run->reader, &records, error))
        return false;
    sdx_buffer_append(&run->watches, records.data, records.size);
    return sdx_buffer_check(&run->watches, error);
}

static bool check_restore(const sdx_mutation *mutation, sdx_error *error) {
    return check_name(mutation, error) &&
           (mutation->presence == SDX_MUST_BE_NEW || sdx_fail(error, SDX_DAMAGED, "it restores no new collection"));
}

static bool judge_restore(mutation_run *run, sdx_error *error) {
    if (!judge_import(run, error) || !read_watches(run, error))
        return false;
    sdx_state trial = {0};
    bool ok = sdx_state_apply(&trial, sdx_buffer_span(&run->watches), &run->mutation->settings,
                              (sdx_watch_options){&sdx_json_watch_engine, 1}, error);
    sdx_state_release(&trial);
    run->refused = !ok && refuses_watch(error->code);
    return ok;
}

static bool judge_watch(mutation_run *run, sdx_error *error) {
    return require_presence(run, SDX_MUST_EXIST, error) && read_watches(run, error);
}

/* The catalog does not list watches. Every shard that takes the entry has the same ones, and so decides alike. */
static bool apply_watch(mutation_run *run, sdx_error *error) {
    sdx_state_record record;
    (void)sdx_state_record_take(&(sdx_span){run->watches.data, run->watches.size}, &record);
    sdx_watch_write write = {record.key, record.value, run->mutation->presence == SDX_MUST_BE_NEW, run->sequence};
    bool is_decided = false;
    for (unsigned shard = 0; shard < run->storage->shards.count; shard++) {
        bool takes;
        if (!takes_writes(run, shard, &takes, error))
            return false;
        sdx_write_backend *backend = takes ? sdx_store_backend(run->storage->stores[shard]) : NULL;
        if (takes && !backend->set_watch(backend, run->mutation->name, &write, &run->outcome->watch_existed, error))
            return refuses_watch(error->code) && require(run, false);
        is_decided |= takes;
    }
    if (!is_decided)
        sdx_error_set(&run->outcome->refusal, SDX_UNAVAILABLE,
                      "this node cannot tell what became of the change to the watch; look at it through another");
    return true;
}

/* Trims and announcements, which are about no collection */

static bool check_nameless(const sdx_mutation *mutation, sdx_error *error) {
    return !*mutation->name || sdx_fail(error, SDX_DAMAGED, "it names a collection");
}

static bool apply_trim(mutation_run *run, sdx_error *error) {
    (void)error;
    uint64_t floor = SDX_MIN(run->mutation->up_to, run->sequence);
    run->catalog->trim = (sdx_trim){run->sequence, SDX_MAX(run->catalog->trim.floor, floor)};
    return true;
}

/* The table */

typedef struct {
    unsigned version; /* the format version that it is written with; a node that is older stops at it */
    bool has_settings, has_texts;
    bool (*check)(const sdx_mutation *mutation, sdx_error *error); /* a head that fails this is malformed */
    /* These two may be NULL. */
    bool (*judge)(mutation_run *run, sdx_error *error); /* decides by the catalog alone, and changes nothing */
    bool (*apply)(mutation_run *run, sdx_error *error); /* the transactions that it begins are committed for it */
} mutation_row;

static const mutation_row ROWS[SDX_MUTATION_KINDS] = {
    [SDX_MUTATION_CREATE] = {1, .has_settings = true, .check = check_name, judge_create, apply_create},
    [SDX_MUTATION_DROP] = {1, .check = check_name, judge_drop, apply_drop},
    [SDX_MUTATION_IMPORT] = {2, .has_settings = true, .has_texts = true, check_name, judge_import, apply_import},
    [SDX_MUTATION_REMOVE] = {1, .check = check_name_and_id, judge_remove, apply_remove},
    [SDX_MUTATION_TRIM] = {2, .check = check_nameless, .apply = apply_trim},
    [SDX_MUTATION_ANNOUNCE] = {2, .check = check_nameless},
    [SDX_MUTATION_WATCH] = {2, .check = check_name, judge_watch, apply_watch},
    [SDX_MUTATION_RESTORE] = {2, .has_settings = true, .has_texts = true, check_restore, judge_restore, apply_import},
    [SDX_MUTATION_APPEND] = {2, .has_settings = true, .has_texts = true, check_name, judge_append, apply_append},
    [SDX_MUTATION_APPEND_FILE] = {2, .has_settings = true, .has_texts = true, check_name, judge_append, apply_append},
};

void sdx_mutation_encode(const sdx_mutation *mutation, sdx_buffer *out) {
    sdx_mutation_append_head(mutation, ROWS[mutation->kind].version, ROWS[mutation->kind].has_settings, out);
}

bool sdx_mutation_decode(sdx_mutation_reader *reader, sdx_error *error) {
    return sdx_mutation_read_head(reader, error) &&
           (ROWS[reader->mutation.kind].check(&reader->mutation, error) || sdx_mutation_mark_malformed(reader, error));
}

bool sdx_mutation_apply(sdx_node_storage *storage, sdx_mutation_reader *reader, const sdx_entry *entry,
                        sdx_mutation_outcome *outcome, sdx_error *error) {
    const mutation_row *row = &ROWS[reader->mutation.kind];
    mutation_run run = {storage,           &storage->catalog,        reader,
                        &reader->mutation, entry->position.sequence, .outcome = outcome};
    *outcome = (sdx_mutation_outcome){0};
    bool ok = sdx_cluster_catalog_find_collection(run.catalog, run.mutation->name, &run.collection, error) &&
              (!row->judge || row->judge(&run, error)) && (row->has_texts || sdx_mutation_read_end(reader, error)) &&
              (!row->apply || row->apply(&run, error));
    for (unsigned shard = 0; shard < storage->shards.count; shard++) {
        sdx_write_txn *txn = run.txns[shard];
        if (txn) {
            ok = ok && txn->commit(txn, &(sdx_import_report){0}, error);
            txn->free(txn);
        }
    }
    sdx_buffer_free(&run.watches);
    sdx_buffer_free(&run.premises);
    sdx_joiner_free(&run.joiner);
    memcpy(outcome->name, run.mutation->name, sizeof outcome->name);
    if (!ok) {
        sdx_database_roll_back(&run.catalog->database);
        sdx_buffer_free(&outcome->lengths);
        if (!run.refused && !reader->malformed)
            return false;
        *outcome = (sdx_mutation_outcome){.refusal = *error, .needs_ends = outcome->needs_ends};
    }
    /* A refused entry is recorded too, since it might succeed if it came again. */
    ok = sdx_cluster_catalog_commit(run.catalog, entry, error);
    if (!ok)
        sdx_buffer_free(&outcome->lengths);
    return ok;
}

bool sdx_entry_apply(sdx_node_storage *storage, sdx_versions *versions, const sdx_entry *entry,
                     const atomic_bool *stopping, sdx_mutation_outcome *outcome, sdx_error *error) {
    bool fresh;
    *outcome = (sdx_mutation_outcome){0};
    if (!sdx_cluster_catalog_is_fresh(&storage->catalog, entry, &fresh, error))
        return false;
    if (!fresh) {
        sdx_error_set(&outcome->refusal, SDX_UNAVAILABLE,
                      "the write reached NATS too late, and was not applied; send it again");
        return true;
    }
    sdx_mutation_reader reader = {.body = entry->body, .stopping = stopping};
    if (!sdx_mutation_decode(&reader, error)) {
        outcome->refusal = *error;
        return reader.malformed;
    }
    return (!versions ||
            sdx_versions_prepare(versions, reader.mutation.name, entry->position.sequence, entry->is_large, error)) &&
           sdx_mutation_apply(storage, &reader, entry, outcome, error);
}
