#include "cluster/replica/cluster_catalog.h"

#include <inttypes.h>

enum { FORMAT_VERSION = 1 };

/* `stored` is there so that a durable commit always changes a page, without which SQLite would sync nothing. */
static const char TABLES[] = "CREATE TABLE node ("
                             "  journal INTEGER NOT NULL,"
                             "  shards INTEGER NOT NULL,"
                             "  held INTEGER NOT NULL,"
                             "  applied INTEGER NOT NULL,"
                             "  digest INTEGER NOT NULL,"
                             "  disputed INTEGER NOT NULL,"
                             "  stored INTEGER NOT NULL);"
                             "CREATE TABLE collections ("
                             "  key INTEGER PRIMARY KEY,"
                             "  name TEXT NOT NULL UNIQUE,"
                             "  settings BLOB NOT NULL,"
                             "  missed INTEGER NOT NULL);"
                             "CREATE TABLE texts ("
                             "  collection INTEGER NOT NULL,"
                             "  id BLOB NOT NULL,"
                             "  written INTEGER NOT NULL,"
                             "  PRIMARY KEY (collection, id)) WITHOUT ROWID;"
                             "CREATE TABLE tickets ("
                             "  issued INTEGER NOT NULL,"
                             "  ticket INTEGER NOT NULL,"
                             "  PRIMARY KEY (issued, ticket)) WITHOUT ROWID;";

bool sdx_ledger_create(const sdx_io *io, const char *path, uint64_t journal, sdx_shards shards, sdx_error *error) {
    sdx_buffer schema = {0};
    sdx_buffer_printf(&schema,
                      "%s INSERT INTO node VALUES (%" PRId64 ", %u, %" PRId64 ", 0, 0, 0, 0); PRAGMA user_version = %d",
                      TABLES, (int64_t)journal, shards.count, (int64_t)shards.held, FORMAT_VERSION);
    bool ok = sdx_buffer_check(&schema, error) && sdx_database_create(io, path, schema.data, error);
    sdx_buffer_free(&schema);
    return ok;
}

static bool check_version(sdx_ledger *ledger, sdx_error *error) {
    uint64_t version = 0;
    if (!sdx_database_query(&ledger->database, "PRAGMA user_version", NULL, 0, sdx_read_integer, &version, error))
        return false;
    if (version > FORMAT_VERSION)
        return sdx_fail(error, SDX_UNSUPPORTED,
                        "it has format version %" PRIu64 ", and this shapedex reads up to version %d; use a newer one",
                        version, FORMAT_VERSION);
    return version || sdx_fail(error, SDX_DAMAGED, "it is not a ledger; start the node with an empty directory");
}

typedef struct {
    uint64_t journal;
    sdx_shards shards;
    sdx_history applied;
} node_row;

static bool read_node(void *context, sqlite3_stmt *row, sdx_error *error) {
    (void)error;
    *(node_row *)context =
        (node_row){sdx_column_integer(row, 0),
                   {(unsigned)sdx_column_integer(row, 1), sdx_column_integer(row, 2)},
                   {sdx_column_integer(row, 3), sdx_column_integer(row, 4), sdx_column_integer(row, 5)}};
    return true;
}

static bool fail_other_shards(sdx_shards shards, sdx_error *error) {
    sdx_buffer list = {0};
    for (unsigned shard = 0; shard < SDX_MAX_SHARDS; shard++)
        if (sdx_shards_hold(shards, shard))
            sdx_buffer_printf(&list, "%s%u", list.size ? "," : "", shard);
    sdx_error_set(error, SDX_CONFLICT,
                  "the directory holds other shards; start the node with --shards %.*s/%u, or with an empty directory",
                  SDX_SPAN_ARGS(sdx_buffer_span(&list)), shards.count);
    sdx_buffer_free(&list);
    return false;
}

static bool check_node(sdx_ledger *ledger, uint64_t journal, sdx_shards shards, sdx_error *error) {
    node_row node = {0};
    if (!sdx_database_query(&ledger->database, "SELECT journal, shards, held, applied, digest, disputed FROM node",
                            NULL, 0, read_node, &node, error))
        return false;
    if (node.journal != journal)
        return sdx_fail(error, SDX_CONFLICT,
                        "the directory belongs to another cluster, or to a stream that was deleted; check --nats and "
                        "--cluster, or start the node with an empty directory");
    ledger->applied = node.applied;
    ledger->stored = node.applied.sequence;
    return (node.shards.count == shards.count && node.shards.held == shards.held) ||
           fail_other_shards(node.shards, error);
}

bool sdx_ledger_open(sdx_ledger *ledger, const sdx_io *io, const char *path, uint64_t journal, sdx_shards shards,
                     sdx_error *error) {
    *ledger = (sdx_ledger){0};
    sdx_database *database = &ledger->database;
    if (sdx_database_open(database, "the ledger", path, io->sqlite_vfs, error) && check_version(ledger, error) &&
        check_node(ledger, journal, shards, error) && sdx_database_settle(database, error) &&
        sdx_database_script(
            database, "PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 8388608; PRAGMA synchronous = NORMAL",
            error))
        return true;
    if (sqlite3_errcode(database->handle) == SQLITE_BUSY)
        sdx_error_set(error, SDX_BUSY, "it is held by a running node; stop that, or choose another directory");
    return sdx_fail_at(error, "%s", path);
}

void sdx_ledger_close(sdx_ledger *ledger) {
    sdx_database_close(&ledger->database);
}

static bool change(sdx_ledger *ledger, const char *sql, const sdx_argument *arguments, size_t count, sdx_error *error) {
    return sdx_database_change(&ledger->database, sql, arguments, count, NULL, NULL, error);
}

/* Inside the transaction, so that nothing is read from one that was given up. Without a row, `*integer` is 0. */
static bool ask(sdx_ledger *ledger, const char *sql, const sdx_argument *arguments, size_t count, uint64_t *integer,
                sdx_error *error) {
    *integer = 0;
    return sdx_database_change(&ledger->database, sql, arguments, count, sdx_read_integer, integer, error);
}

static bool read_collection(void *context, sqlite3_stmt *row, sdx_error *error) {
    sdx_ledger_collection *found = context;
    found->key = sdx_column_integer(row, 0);
    found->missed = sdx_column_integer(row, 2);
    sdx_span settings = sdx_column_bytes(row, 1);
    if (!settings.size)
        return sdx_fail_memory(error);
    return sdx_settings_read(settings, &found->settings, error) || sdx_fail_at(error, "a collection in the ledger");
}

bool sdx_ledger_find_collection(sdx_ledger *ledger, const char *name, sdx_ledger_collection *found, sdx_error *error) {
    *found = (sdx_ledger_collection){0};
    return sdx_database_change(&ledger->database, "SELECT key, settings, missed FROM collections WHERE name = ?",
                               SDX_ARGUMENTS({.text = name}), read_collection, found, error);
}

bool sdx_ledger_count_collections(sdx_ledger *ledger, uint64_t *count, sdx_error *error) {
    return ask(ledger, "SELECT count(*) FROM collections", NULL, 0, count, error);
}

bool sdx_ledger_add_collection(sdx_ledger *ledger, const char *name, const sdx_ledger_collection *collection,
                               sdx_error *error) {
    sdx_buffer settings = {0};
    sdx_settings_append(&collection->settings, &settings);
    bool ok = sdx_buffer_check(&settings, error) &&
              change(ledger, "INSERT INTO collections VALUES (?, ?, ?, 0)",
                     SDX_ARGUMENTS({.integer = collection->key}, {.text = name}, {.bytes = sdx_buffer_span(&settings)}),
                     error);
    sdx_buffer_free(&settings);
    return ok;
}

bool sdx_ledger_drop_collection(sdx_ledger *ledger, uint64_t key, sdx_error *error) {
    return change(ledger, "DELETE FROM texts WHERE collection = ?", SDX_ARGUMENTS({.integer = key}), error) &&
           change(ledger, "DELETE FROM collections WHERE key = ?", SDX_ARGUMENTS({.integer = key}), error);
}

bool sdx_ledger_note_missed(sdx_ledger *ledger, uint64_t key, unsigned shard, sdx_error *error) {
    return change(ledger, "UPDATE collections SET missed = missed | ? WHERE key = ?",
                  SDX_ARGUMENTS({.integer = sdx_shard_bit(shard)}, {.integer = key}), error);
}

bool sdx_ledger_find_text(sdx_ledger *ledger, uint64_t key, sdx_span id, uint64_t *written, sdx_error *error) {
    return ask(ledger, "SELECT written FROM texts WHERE collection = ? AND id = ?",
               SDX_ARGUMENTS({.integer = key}, {.bytes = id}), written, error);
}

bool sdx_ledger_put_text(sdx_ledger *ledger, uint64_t key, sdx_span id, uint64_t sequence, sdx_error *error) {
    return change(ledger, "INSERT OR REPLACE INTO texts VALUES (?, ?, ?)",
                  SDX_ARGUMENTS({.integer = key}, {.bytes = id}, {.integer = sequence}), error);
}

bool sdx_ledger_remove_text(sdx_ledger *ledger, uint64_t key, sdx_span id, sdx_error *error) {
    return change(ledger, "DELETE FROM texts WHERE collection = ? AND id = ?",
                  SDX_ARGUMENTS({.integer = key}, {.bytes = id}), error);
}

bool sdx_ledger_find_ticket(sdx_ledger *ledger, uint64_t issued, uint64_t ticket, bool *found, sdx_error *error) {
    uint64_t count;
    bool ok = ask(ledger, "SELECT count(*) FROM tickets WHERE issued = ? AND ticket = ?",
                  SDX_ARGUMENTS({.integer = issued}, {.integer = ticket}), &count, error);
    *found = count > 0;
    return ok;
}

bool sdx_ledger_put_ticket(sdx_ledger *ledger, uint64_t issued, uint64_t ticket, sdx_error *error) {
    return change(ledger, "INSERT OR REPLACE INTO tickets VALUES (?, ?)",
                  SDX_ARGUMENTS({.integer = issued}, {.integer = ticket}), error);
}

bool sdx_ledger_forget_tickets(sdx_ledger *ledger, uint64_t before, sdx_error *error) {
    return change(ledger, "DELETE FROM tickets WHERE issued < ?", SDX_ARGUMENTS({.integer = before}), error);
}

void sdx_ledger_roll_back(sdx_ledger *ledger) {
    sdx_database_roll_back(&ledger->database);
}

bool sdx_ledger_commit(sdx_ledger *ledger, sdx_history applied, sdx_error *error) {
    if (!change(
            ledger, "UPDATE node SET applied = ?, digest = ?, disputed = ?",
            SDX_ARGUMENTS({.integer = applied.sequence}, {.integer = applied.digest}, {.integer = applied.disputed}),
            error) ||
        !sdx_database_commit(&ledger->database, error)) {
        sdx_ledger_roll_back(ledger);
        return false;
    }
    ledger->applied = applied;
    return true;
}

/* The sync of this commit covers all earlier ones, which are in the same write-ahead log. */
bool sdx_ledger_store(sdx_ledger *ledger, sdx_history applied, sdx_error *error) {
    if (applied.sequence <= ledger->stored)
        return true;
    bool ok = sdx_database_script(&ledger->database, "PRAGMA synchronous = FULL", error) &&
              change(ledger, "UPDATE node SET stored = ?", SDX_ARGUMENTS({.integer = applied.sequence}), error) &&
              sdx_ledger_commit(ledger, applied, error);
    if (ok)
        ledger->stored = applied.sequence;
    else
        sdx_ledger_roll_back(ledger);
    sdx_error ignored; /* if it stays FULL, commits are only slower */
    (void)sdx_database_script(&ledger->database, "PRAGMA synchronous = NORMAL", &ignored);
    return ok;
}
