#include "cluster/replica/apply.h"

#include "core/store/catalog/committer.h"

typedef struct {
    sdx_holdings *holdings;
    sdx_ledger *ledger;
    sdx_edit_reader *reader;
    const sdx_edit *edit;
    uint64_t sequence;
    sdx_ledger_collection collection;
    sdx_outcome *outcome;
    bool refused; /* the error is the entry's outcome, and no fault of this node */

    /* A shard is begun with its first text, so one that gets none has nothing to sync. */
    bool begun[SDX_MAX_SHARDS];
    sdx_write_txn *txns[SDX_MAX_SHARDS];
} applying;

/* Passes on the result of a check that every node makes alike. */
static bool judge(applying *self, bool passed) {
    self->refused = !passed;
    return passed;
}

static bool drop_from_stores(applying *self, sdx_error *error) {
    for (unsigned shard = 0; shard < self->holdings->shards.count; shard++) {
        sdx_store *store = self->holdings->stores[shard];
        if (store && !sdx_store_drop(store, self->edit->name, error) && error->code != SDX_NO_COLLECTION)
            return false;
    }
    return true;
}

/* Whether a shard is to take a write to a collection that the ledger has. If it lacks the collection or has other
 * settings, it is ahead, and the drop that it has seen will come again.
 */
static bool takes_writes(applying *self, unsigned shard, bool *takes, sdx_error *error) {
    sdx_store *store = self->holdings->stores[shard];
    sdx_snapshot *snapshot = store ? sdx_store_peek(store, self->edit->name) : NULL;
    sdx_error why;
    bool damaged = snapshot && !sdx_snapshot_sound(snapshot, &why);
    *takes =
        snapshot && !damaged && sdx_settings_agree(sdx_snapshot_settings(snapshot), &self->collection.settings, &why);
    sdx_snapshot_release(snapshot);
    return !damaged || sdx_ledger_note_missed(self->ledger, self->collection.key, shard, error);
}

static bool begin_shard(applying *self, unsigned shard, sdx_error *error) {
    sdx_store *store = self->holdings->stores[shard];
    if (!store || self->begun[shard])
        return true;
    self->begun[shard] = true;
    bool takes = self->outcome->report.created;
    if (!takes && !takes_writes(self, shard, &takes, error))
        return false;
    if (!takes)
        return true;
    sdx_import_options options = {self->collection.settings, SDX_ON_CONFLICT_REPLACE, .to_files = self->edit->to_files};
    sdx_write_backend *log = sdx_store_backend(store);
    self->txns[shard] = log->begin(log, self->edit->name, NULL, &options, error);
    return self->txns[shard] != NULL;
}

static bool add_collection(applying *self, sdx_error *error) {
    uint64_t count;
    self->collection = (sdx_ledger_collection){.key = self->sequence, .settings = self->edit->settings};
    self->outcome->report.created = true;
    bool ok = sdx_ledger_count_collections(self->ledger, &count, error) &&
              judge(self, sdx_room_check(count, self->edit->max_collections, error)) &&
              sdx_ledger_add_collection(self->ledger, self->edit->name, &self->collection, error) &&
              drop_from_stores(self, error);
    for (unsigned shard = 0; ok && shard < self->holdings->shards.count; shard++)
        ok = begin_shard(self, shard, error);
    return ok;
}

static bool settle_collection(applying *self, sdx_error *error) {
    const sdx_settings *existing = &self->collection.settings;
    sdx_settings wanted = self->edit->settings;
    if (!self->collection.key)
        return add_collection(self, error);
    if (self->edit->kind == SDX_EDIT_IMPORT) /* whose texts each say whether they are circular */
        wanted.value[SDX_SETTING_CIRCULAR] = existing->value[SDX_SETTING_CIRCULAR];
    return judge(self, sdx_settings_agree(existing, &wanted, error));
}

static bool add_text(applying *self, const sdx_text *text, sdx_error *error) {
    sdx_import_report *report = &self->outcome->report;
    uint64_t written;
    if (!sdx_ledger_find_text(self->ledger, self->collection.key, text->id, &written, error))
        return false;
    /* An entry may not have an id twice, whatever its on_conflict says. */
    sdx_on_conflict on_conflict = written == self->sequence ? SDX_ON_CONFLICT_ERROR : self->edit->on_conflict;
    bool stored;
    if (!judge(self, sdx_on_conflict_apply(on_conflict, text->id, written != 0, report, &stored, error)))
        return false;
    if (!stored)
        return true;
    report->symbols += text->values.length;
    unsigned shard = sdx_shard_of(self->holdings->shards, text->id);
    if (!sdx_ledger_put_text(self->ledger, self->collection.key, text->id, self->sequence, error) ||
        !begin_shard(self, shard, error))
        return false;
    sdx_write_txn *txn = self->txns[shard];
    return !txn || txn->add(txn, text, error);
}

/* To the entry's end. The reader lets only an import have any. */
static bool add_texts(applying *self, sdx_error *error) {
    for (sdx_text text; sdx_edit_read_text(self->reader, &text, error);) {
        if (!text.id.size)
            return true;
        if (!add_text(self, &text, error))
            break;
    }
    return false;
}

static bool check_presence(applying *self, sdx_presence presence, sdx_error *error) {
    return judge(self, sdx_presence_check(presence, self->collection.key != 0, self->edit->name, error));
}

/* Creating a collection is an import without texts. */
static bool apply_import(applying *self, sdx_error *error) {
    bool ok =
        check_presence(self, self->edit->presence, error) && settle_collection(self, error) && add_texts(self, error);
    self->outcome->report.settings = self->collection.settings;
    for (unsigned shard = 0; ok && shard < self->holdings->shards.count; shard++) {
        sdx_write_txn *txn = self->txns[shard];
        ok = !txn || txn->commit(txn, &(sdx_import_report){0}, error);
    }
    return ok;
}

static bool apply_drop(applying *self, sdx_error *error) {
    return check_presence(self, SDX_MUST_EXIST, error) && add_texts(self, error) && drop_from_stores(self, error) &&
           sdx_ledger_drop_collection(self->ledger, self->collection.key, error);
}

static bool apply_removal(applying *self, sdx_error *error) {
    sdx_span id = sdx_span_of(self->edit->id);
    uint64_t written;
    if (!check_presence(self, SDX_MUST_EXIST, error) || !add_texts(self, error) ||
        !sdx_ledger_find_text(self->ledger, self->collection.key, id, &written, error))
        return false;
    self->outcome->removed = written && written <= self->edit->seen;
    if (!self->outcome->removed)
        return true;
    unsigned shard = sdx_shard_of(self->holdings->shards, id);
    bool takes;
    return sdx_ledger_remove_text(self->ledger, self->collection.key, id, error) &&
           takes_writes(self, shard, &takes, error) &&
           (!takes || sdx_store_remove(self->holdings->stores[shard], self->edit->name, id, error) ||
            error->code == SDX_NO_TEXT);
}

static bool (*const APPLIERS[])(applying *, sdx_error *) = {[SDX_EDIT_CREATE] = apply_import,
                                                            [SDX_EDIT_DROP] = apply_drop,
                                                            [SDX_EDIT_IMPORT] = apply_import,
                                                            [SDX_EDIT_REMOVE] = apply_removal};

/* A new collection must not be taken for an earlier one of its name that missed writes (holdings.c), so the drop
 * between them is made durable first.
 */
static bool store_before_creating(applying *self, sdx_error *error) {
    sdx_ledger *ledger = self->ledger;
    if (self->collection.key || self->edit->kind == SDX_EDIT_DROP || self->edit->kind == SDX_EDIT_REMOVE)
        return true;
    sdx_ledger_roll_back(ledger);
    return sdx_ledger_store(ledger, ledger->applied, error);
}

bool sdx_entry_is_fresh(sdx_holdings *holdings, const sdx_entry *entry, bool *fresh, sdx_error *error) {
    bool known;
    bool ok = sdx_ledger_find_ticket(&holdings->ledger, entry->issued, entry->ticket, &known, error);
    sdx_ledger_roll_back(&holdings->ledger);
    *fresh = !known && entry->history.sequence - entry->issued <= SDX_TICKET_LIFE;
    return ok;
}

/* Also for an entry that was refused, which might succeed if it came again. */
static bool commit_with_ticket(sdx_ledger *ledger, const sdx_entry *entry, sdx_error *error) {
    uint64_t oldest = entry->history.sequence > SDX_TICKET_LIFE ? entry->history.sequence - SDX_TICKET_LIFE : 0;
    bool ok = sdx_ledger_put_ticket(ledger, entry->issued, entry->ticket, error) &&
              sdx_ledger_forget_tickets(ledger, oldest, error) && sdx_ledger_commit(ledger, entry->history, error);
    if (!ok)
        sdx_ledger_roll_back(ledger);
    return ok;
}

bool sdx_apply(sdx_holdings *holdings, sdx_edit_reader *reader, const sdx_entry *entry, sdx_outcome *outcome,
               sdx_error *error) {
    *outcome = (sdx_outcome){0};
    applying self = {holdings, &holdings->ledger, reader, &reader->edit, entry->history.sequence, .outcome = outcome};
    bool ok = sdx_ledger_find_collection(self.ledger, self.edit->name, &self.collection, error) &&
              store_before_creating(&self, error) && APPLIERS[self.edit->kind](&self, error);
    for (unsigned shard = 0; shard < holdings->shards.count; shard++)
        if (self.txns[shard])
            self.txns[shard]->free(self.txns[shard]);
    if (!ok) {
        sdx_ledger_roll_back(self.ledger);
        if (!self.refused && !reader->malformed)
            return false;
        *outcome = (sdx_outcome){.refusal = *error};
    }
    return commit_with_ticket(self.ledger, entry, error);
}
