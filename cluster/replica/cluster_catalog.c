#include "cluster/replica/cluster_catalog.h"

#include <inttypes.h>

enum { FORMAT_VERSION = 1 };

/* `stored` is there so that a durable commit always changes a page, without which SQLite would sync nothing. A
 * `ticket` is a request id.
 */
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

static bool create_file(const sdx_io *io, const char *path, uint64_t journal, sdx_shards shards, sdx_error *error) {
    sdx_buffer schema = {0};
    sdx_buffer_printf(&schema,
                      "%s INSERT INTO node VALUES (%" PRId64 ", %u, %" PRId64 ", 0, 0, 0, 0); PRAGMA user_version = %d",
                      TABLES, (int64_t)journal, shards.count, (int64_t)shards.held, FORMAT_VERSION);
    bool ok = sdx_buffer_check(&schema, error) && sdx_database_create(io, path, schema.data, error);
    sdx_buffer_free(&schema);
    return ok;
}

static bool check_version(sdx_cluster_catalog *catalog, sdx_error *error) {
    uint64_t version = 0;
    if (!sdx_database_query(&catalog->database, "PRAGMA user_version", NULL, 0, sdx_read_integer, &version, error))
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
    sdx_journal_position applied;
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

static bool check_node(sdx_cluster_catalog *catalog, uint64_t journal, sdx_shards shards, sdx_error *error) {
    node_row node = {0};
    if (!sdx_database_query(&catalog->database, "SELECT journal, shards, held, applied, digest, disputed FROM node",
                            NULL, 0, read_node, &node, error))
        return false;
    if (node.journal != journal)
        return sdx_fail(error, SDX_CONFLICT,
                        "the directory belongs to another cluster, or to a stream that was deleted; check --nats and "
                        "--cluster, or start the node with an empty directory");
    catalog->applied = node.applied;
    catalog->stored = node.applied.sequence;
    return (node.shards.count == shards.count && node.shards.held == shards.held) ||
           fail_other_shards(node.shards, error);
}

bool sdx_cluster_catalog_open(sdx_cluster_catalog *catalog, const sdx_io *io, const char *path, uint64_t journal,
                              sdx_shards shards, bool create, sdx_error *error) {
    *catalog = (sdx_cluster_catalog){0};
    if (create && !create_file(io, path, journal, shards, error))
        return false;
    sdx_database *database = &catalog->database;
    if (sdx_database_open(database, "the ledger", path, io->sqlite_vfs, error) && check_version(catalog, error) &&
        check_node(catalog, journal, shards, error) && sdx_database_make_durable(database, error) &&
        sdx_database_script(
            database, "PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 8388608; PRAGMA synchronous = NORMAL",
            error))
        return true;
    if (sqlite3_errcode(database->handle) == SQLITE_BUSY)
        sdx_error_set(error, SDX_BUSY, "it is held by a running node; stop that, or choose another directory");
    return sdx_fail_at(error, "%s", path);
}

/* Runs a statement inside the transaction, with the sdx_argument values that follow it. */
#define EXECUTE(catalog, error, sql, ...) \
    sdx_database_change(&(catalog)->database, sql, SDX_ARGUMENTS(__VA_ARGS__), NULL, NULL, error)

/* Inside the transaction, so that nothing is read from one that was given up. Without a row, `*integer` is 0. */
static bool query_integer(sdx_cluster_catalog *catalog, const char *sql, const sdx_argument *arguments, size_t count,
                          uint64_t *integer, sdx_error *error) {
    *integer = 0;
    return sdx_database_change(&catalog->database, sql, arguments, count, sdx_read_integer, integer, error);
}

static bool read_collection(void *context, sqlite3_stmt *row, sdx_error *error) {
    sdx_cluster_collection *found = context;
    found->key = sdx_column_integer(row, 0);
    found->missed = sdx_column_integer(row, 2);
    sdx_span settings = sdx_column_bytes(row, 1);
    if (!settings.size)
        return sdx_fail_memory(error);
    return sdx_settings_read(settings, &found->settings, error) || sdx_fail_at(error, "a collection in the ledger");
}

bool sdx_cluster_catalog_find_collection(sdx_cluster_catalog *catalog, const char *name, sdx_cluster_collection *found,
                                         sdx_error *error) {
    *found = (sdx_cluster_collection){0};
    return sdx_database_change(&catalog->database, "SELECT key, settings, missed FROM collections WHERE name = ?",
                               SDX_ARGUMENTS({.text = name}), read_collection, found, error);
}

bool sdx_cluster_catalog_count_collections(sdx_cluster_catalog *catalog, uint64_t *count, sdx_error *error) {
    return query_integer(catalog, "SELECT count(*) FROM collections", NULL, 0, count, error);
}

bool sdx_cluster_catalog_add_collection(sdx_cluster_catalog *catalog, const char *name,
                                        const sdx_cluster_collection *collection, sdx_error *error) {
    sdx_buffer settings = {0};
    sdx_settings_append(&collection->settings, &settings);
    bool ok = sdx_buffer_check(&settings, error) &&
              EXECUTE(catalog, error, "INSERT INTO collections VALUES (?, ?, ?, 0)", {.integer = collection->key},
                      {.text = name}, {.bytes = sdx_buffer_span(&settings)});
    sdx_buffer_free(&settings);
    return ok;
}

bool sdx_cluster_catalog_drop_collection(sdx_cluster_catalog *catalog, uint64_t key, sdx_error *error) {
    return EXECUTE(catalog, error, "DELETE FROM texts WHERE collection = ?", {.integer = key}) &&
           EXECUTE(catalog, error, "DELETE FROM collections WHERE key = ?", {.integer = key});
}

bool sdx_cluster_catalog_mark_missed(sdx_cluster_catalog *catalog, uint64_t key, unsigned shard, sdx_error *error) {
    return EXECUTE(catalog, error, "UPDATE collections SET missed = missed | ? WHERE key = ?",
                   {.integer = sdx_shard_bit(shard)}, {.integer = key});
}

bool sdx_cluster_catalog_find_text(sdx_cluster_catalog *catalog, uint64_t key, sdx_span id, uint64_t *written,
                                   sdx_error *error) {
    return query_integer(catalog, "SELECT written FROM texts WHERE collection = ? AND id = ?",
                         SDX_ARGUMENTS({.integer = key}, {.bytes = id}), written, error);
}

bool sdx_cluster_catalog_put_text(sdx_cluster_catalog *catalog, uint64_t key, sdx_span id, uint64_t sequence,
                                  sdx_error *error) {
    return EXECUTE(catalog, error, "INSERT OR REPLACE INTO texts VALUES (?, ?, ?)", {.integer = key}, {.bytes = id},
                   {.integer = sequence});
}

bool sdx_cluster_catalog_remove_text(sdx_cluster_catalog *catalog, uint64_t key, sdx_span id, sdx_error *error) {
    return EXECUTE(catalog, error, "DELETE FROM texts WHERE collection = ? AND id = ?", {.integer = key},
                   {.bytes = id});
}

bool sdx_cluster_catalog_is_fresh(sdx_cluster_catalog *catalog, const sdx_entry *entry, bool *fresh, sdx_error *error) {
    uint64_t count;
    bool ok = query_integer(catalog, "SELECT count(*) FROM tickets WHERE issued = ? AND ticket = ?",
                            SDX_ARGUMENTS({.integer = entry->issued}, {.integer = entry->request_id}), &count, error);
    sdx_database_roll_back(&catalog->database);
    *fresh = !count && entry->position.sequence - entry->issued <= SDX_REQUEST_ID_LIFE;
    return ok;
}

static bool commit_at(sdx_cluster_catalog *catalog, sdx_journal_position applied, sdx_error *error) {
    bool ok = EXECUTE(catalog, error, "UPDATE node SET applied = ?, digest = ?, disputed = ?",
                      {.integer = applied.sequence}, {.integer = applied.digest}, {.integer = applied.disputed}) &&
              sdx_database_commit(&catalog->database, error);
    if (ok)
        catalog->applied = applied;
    return ok;
}

bool sdx_cluster_catalog_commit(sdx_cluster_catalog *catalog, const sdx_entry *entry, sdx_error *error) {
    uint64_t oldest = entry->position.sequence - SDX_MIN(entry->position.sequence, SDX_REQUEST_ID_LIFE);
    bool ok = EXECUTE(catalog, error, "INSERT OR REPLACE INTO tickets VALUES (?, ?)", {.integer = entry->issued},
                      {.integer = entry->request_id}) &&
              EXECUTE(catalog, error, "DELETE FROM tickets WHERE issued < ?", {.integer = oldest}) &&
              commit_at(catalog, entry->position, error);
    if (!ok)
        sdx_database_roll_back(&catalog->database);
    return ok;
}

/* The sync of this commit covers all earlier ones, which are in the same write-ahead log. */
bool sdx_cluster_catalog_sync(sdx_cluster_catalog *catalog, sdx_journal_position applied, sdx_error *error) {
    if (applied.sequence <= catalog->stored)
        return true;
    bool ok = sdx_database_script(&catalog->database, "PRAGMA synchronous = FULL", error) &&
              EXECUTE(catalog, error, "UPDATE node SET stored = ?", {.integer = applied.sequence}) &&
              commit_at(catalog, applied, error);
    if (ok)
        catalog->stored = applied.sequence;
    else
        sdx_database_roll_back(&catalog->database);
    sdx_error ignored; /* if it stays FULL, commits are only slower */
    (void)sdx_database_script(&catalog->database, "PRAGMA synchronous = NORMAL", &ignored);
    return ok;
}
