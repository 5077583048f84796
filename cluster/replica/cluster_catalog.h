/* What every node knows alike, and decides conflicts by: the collections, each id with the sequence of the entry that
 * wrote it, and the tickets of recent entries. One thread uses it at a time.
 *
 * Changes gather in one transaction. A commit is not synced unless that is asked for, since entries can be redone.
 */
#pragma once

#include "cluster/journal/digest.h"
#include "core/store/catalog/database.h"
#include "core/store/store.h"
#include "service/shards.h"

typedef struct {
    sdx_database database;
    sdx_history applied; /* as of the last commit */
    uint64_t stored;     /* the sequence of the last durable one */
} sdx_ledger;

bool sdx_ledger_create(const sdx_io *io, const char *path, uint64_t journal, sdx_shards shards, sdx_error *error);

/* Fails with SDX_CONFLICT if it was made for another journal or other shards, and with SDX_BUSY if another process has
 * it. Whatever it returns, the ledger is to be closed.
 */
bool sdx_ledger_open(sdx_ledger *ledger, const sdx_io *io, const char *path, uint64_t journal, sdx_shards shards,
                     sdx_error *error);
void sdx_ledger_close(sdx_ledger *ledger);

typedef struct {
    uint64_t key; /* the sequence of the entry that created it; 0 if there is no such collection */
    sdx_settings settings;
    uint64_t missed; /* a bit for each shard of this node that was damaged when it should have taken a write */
} sdx_ledger_collection;

bool sdx_ledger_find_collection(sdx_ledger *ledger, const char *name, sdx_ledger_collection *found, sdx_error *error);
bool sdx_ledger_count_collections(sdx_ledger *ledger, uint64_t *count, sdx_error *error);
bool sdx_ledger_add_collection(sdx_ledger *ledger, const char *name, const sdx_ledger_collection *collection,
                               sdx_error *error);
bool sdx_ledger_drop_collection(sdx_ledger *ledger, uint64_t key, sdx_error *error);
bool sdx_ledger_note_missed(sdx_ledger *ledger, uint64_t key, unsigned shard, sdx_error *error);

/* `*written` is the sequence that wrote the id, or 0 if the collection lacks it. */
bool sdx_ledger_find_text(sdx_ledger *ledger, uint64_t key, sdx_span id, uint64_t *written, sdx_error *error);
bool sdx_ledger_put_text(sdx_ledger *ledger, uint64_t key, sdx_span id, uint64_t sequence, sdx_error *error);
bool sdx_ledger_remove_text(sdx_ledger *ledger, uint64_t key, sdx_span id, sdx_error *error);

bool sdx_ledger_find_ticket(sdx_ledger *ledger, uint64_t issued, uint64_t ticket, bool *found, sdx_error *error);
bool sdx_ledger_put_ticket(sdx_ledger *ledger, uint64_t issued, uint64_t ticket, sdx_error *error);
bool sdx_ledger_forget_tickets(sdx_ledger *ledger, uint64_t before, sdx_error *error);

/* Ends the transaction, with all entries of a history applied. A failure rolls it back. */
bool sdx_ledger_commit(sdx_ledger *ledger, sdx_history applied, sdx_error *error);
void sdx_ledger_roll_back(sdx_ledger *ledger);

/* Durably notes that there is nothing more to apply up to its sequence. Requires that no transaction is open. */
bool sdx_ledger_store(sdx_ledger *ledger, sdx_history applied, sdx_error *error);
