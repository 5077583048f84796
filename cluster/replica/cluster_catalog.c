#include "cluster/replica/cluster_catalog.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "proto/wire.h"

enum { FORMAT_VERSION = 2 };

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

/* From version 1 to 2. */
#define MIGRATION                                                 \
    "ALTER TABLE node ADD trim_entry INTEGER NOT NULL DEFAULT 0;" \
    "ALTER TABLE node ADD trim_floor INTEGER NOT NULL DEFAULT 0;" \
    "ALTER TABLE texts ADD ending BLOB NOT NULL DEFAULT x'';"     \
    "PRAGMA user_version = 2;"

static bool create_file(const sdx_io *io, const char *path, uint64_t journal, sdx_shards shards, sdx_error *error) {
    sdx_buffer schema = {0};
    sdx_buffer_printf(&schema, "%s INSERT INTO node VALUES (%" PRId64 ", %u, %" PRId64 ", 0, 0, 0, 0);" MIGRATION,
                      TABLES, (int64_t)journal, shards.count, (int64_t)shards.held);
    bool ok = sdx_buffer_check(&schema, error) && sdx_database_create(io, path, schema.data, error);
    sdx_buffer_free(&schema);
    return ok;
}

static bool check_version(sdx_cluster_catalog *catalog, uint64_t *version, sdx_error *error) {
    if (!sdx_database_query(&catalog->database, "PRAGMA user_version", NULL, 0, sdx_read_integer, version, error))
        return false;
    if (*version > FORMAT_VERSION)
        return sdx_fail(error, SDX_UNSUPPORTED,
                        "it has format version %" PRIu64 ", and this shapedex reads up to version %d; use a newer one",
                        *version, FORMAT_VERSION);
    return *version || sdx_fail(error, SDX_DAMAGED, "it is not a ledger; start the node with an empty directory");
}

static bool read_node(void *context, sqlite3_stmt *row, sdx_error *error) {
    sdx_cluster_catalog *catalog = context;
    catalog->journal = sdx_column_integer(row, 0);
    catalog->shard_count = (unsigned)sdx_column_integer(row, 1);
    catalog->held = sdx_column_integer(row, 2);
    catalog->applied = (sdx_journal_position){sdx_column_integer(row, 3), sdx_column_integer(row, 4)};
    catalog->stored = catalog->applied.sequence;
    catalog->disputed = sdx_column_integer(row, 5);
    if (sqlite3_column_count(row) > 7)
        catalog->trim = (sdx_trim){sdx_column_integer(row, 7), sdx_column_integer(row, 8)};
    return catalog->shard_count - 1 < SDX_MAX_SHARDS || sdx_fail(error, SDX_DAMAGED, "its number of shards is wrong");
}

static bool check_node(sdx_cluster_catalog *catalog, uint64_t journal, sdx_shards shards, sdx_error *error) {
    return sdx_database_query(&catalog->database, "SELECT * FROM node", NULL, 0, read_node, catalog, error) &&
           (!shards.count || (catalog->journal == journal && catalog->shard_count == shards.count) ||
            sdx_fail(error, SDX_CONFLICT,
                     "the directory belongs to another cluster, or to a stream that is gone; check --nats and "
                     "--cluster, and " SDX_RECOVERY_ADVICE));
}

bool sdx_cluster_catalog_open(sdx_cluster_catalog *catalog, const sdx_io *io, const char *path, uint64_t journal,
                              sdx_shards shards, bool create, sdx_error *error) {
    *catalog = (sdx_cluster_catalog){0};
    if (create && !create_file(io, path, journal, shards, error))
        return false;
    sdx_database *database = &catalog->database;
    uint64_t version = 0;
    if (sdx_database_open(database, "the ledger", path, io->sqlite_vfs, error) &&
        check_version(catalog, &version, error) && check_node(catalog, journal, shards, error) &&
        sdx_database_make_durable(database, error) &&
        (version == FORMAT_VERSION || sdx_database_script(database, "BEGIN;" MIGRATION "COMMIT", error)) &&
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

static bool read_name(void *name, sqlite3_stmt *row, sdx_error *error) {
    sdx_span found = sdx_column_bytes(row, 0);
    (void)snprintf(name, SDX_MAX_NAME + 1, "%.*s", SDX_SPAN_ARGS(found));
    return found.size || sdx_fail_memory(error);
}

bool sdx_cluster_catalog_next_collection(sdx_cluster_catalog *catalog, char name[SDX_MAX_NAME + 1], sdx_error *error) {
    char next[SDX_MAX_NAME + 1] = "";
    bool ok =
        sdx_database_query(&catalog->database, "SELECT name FROM collections WHERE name > ? ORDER BY name LIMIT 1",
                           SDX_ARGUMENTS({.text = name}), read_name, next, error);
    memcpy(name, next, sizeof next);
    return ok;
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

static bool read_text(void *context, sqlite3_stmt *row, sdx_error *error) {
    sdx_listed_text *found = context;
    found->written = sdx_column_integer(row, 0);
    sdx_span end = sdx_column_bytes(row, 1);
    if (end.size != sdx_column_integer(row, 2))
        return sdx_fail_memory(error);
    return !end.size || sdx_text_end_take(&end, &found->end) ||
           sdx_fail(error, SDX_DAMAGED, "a text in the ledger is malformed; start the node with an empty directory");
}

bool sdx_cluster_catalog_find_text(sdx_cluster_catalog *catalog, uint64_t key, sdx_span id, sdx_listed_text *found,
                                   sdx_error *error) {
    *found = (sdx_listed_text){0};
    return sdx_database_change(&catalog->database,
                               "SELECT written, ending, length(ending) FROM texts WHERE collection = ? AND id = ?",
                               SDX_ARGUMENTS({.integer = key}, {.bytes = id}), read_text, found, error);
}

bool sdx_cluster_catalog_put_text(sdx_cluster_catalog *catalog, uint64_t key, sdx_span id, sdx_listed_text text,
                                  sdx_error *error) {
    sdx_buffer end = {0};
    sdx_text_end_append(text.end, &end);
    bool ok = sdx_buffer_check(&end, error) &&
              EXECUTE(catalog, error, "INSERT OR REPLACE INTO texts VALUES (?, ?, ?, ?)", {.integer = key},
                      {.bytes = id}, {.integer = text.written}, {.bytes = sdx_buffer_span(&end)});
    sdx_buffer_free(&end);
    return ok;
}

bool sdx_cluster_catalog_forget_ends(sdx_cluster_catalog *catalog, sdx_error *error) {
    return sdx_database_change(&catalog->database, "UPDATE texts SET ending = x''", NULL, 0, NULL, NULL, error);
}

bool sdx_cluster_catalog_remove_text(sdx_cluster_catalog *catalog, uint64_t key, sdx_span id, sdx_error *error) {
    return EXECUTE(catalog, error, "DELETE FROM texts WHERE collection = ? AND id = ?", {.integer = key},
                   {.bytes = id});
}

bool sdx_cluster_catalog_read_texts(sdx_cluster_catalog *catalog, uint64_t key, sdx_row_reader read, void *context,
                                    sdx_error *error) {
    return sdx_database_change(&catalog->database, "SELECT id, written FROM texts WHERE collection = ?",
                               SDX_ARGUMENTS({.integer = key}), read, context, error);
}

bool sdx_cluster_catalog_is_fresh(sdx_cluster_catalog *catalog, const sdx_entry *entry, bool *fresh, sdx_error *error) {
    uint64_t count;
    bool ok = query_integer(catalog, "SELECT count(*) FROM tickets WHERE issued = ? AND ticket = ?",
                            SDX_ARGUMENTS({.integer = entry->issued}, {.integer = entry->request_id}), &count, error);
    sdx_database_roll_back(&catalog->database);
    *fresh = !count && entry->position.sequence - entry->issued <= SDX_REQUEST_ID_LIFE &&
             entry->first >= catalog->trim.floor;
    return ok;
}

static bool commit_at(sdx_cluster_catalog *catalog, sdx_journal_position applied, sdx_error *error) {
    bool ok =
        EXECUTE(catalog, error, "UPDATE node SET applied = ?, digest = ?, disputed = ?, trim_entry = ?, trim_floor = ?",
                {.integer = applied.sequence}, {.integer = applied.digest}, {.integer = catalog->disputed},
                {.integer = catalog->trim.entry}, {.integer = catalog->trim.floor}) &&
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
static bool commit_durably(sdx_cluster_catalog *catalog, sdx_journal_position applied, uint64_t held,
                           bool (*change)(sdx_cluster_catalog *, void *, sdx_error *), void *context,
                           sdx_error *error) {
    bool ok = sdx_database_script(&catalog->database, "PRAGMA synchronous = FULL", error) &&
              (!change || change(catalog, context, error)) &&
              EXECUTE(catalog, error, "UPDATE node SET stored = ?, held = ?, journal = ?",
                      {.integer = applied.sequence}, {.integer = held}, {.integer = catalog->journal}) &&
              commit_at(catalog, applied, error);
    if (ok) {
        catalog->stored = applied.sequence;
        catalog->held = held;
    } else {
        sdx_database_roll_back(&catalog->database);
    }
    sdx_error ignored; /* if it stays FULL, commits are only slower */
    (void)sdx_database_script(&catalog->database, "PRAGMA synchronous = NORMAL", &ignored);
    return ok;
}

bool sdx_cluster_catalog_sync(sdx_cluster_catalog *catalog, sdx_journal_position applied, sdx_error *error) {
    return applied.sequence <= catalog->stored || commit_durably(catalog, applied, catalog->held, NULL, NULL, error);
}

static bool clear_missed(sdx_cluster_catalog *catalog, void *unused, sdx_error *error) {
    (void)unused;
    return EXECUTE(catalog, error, "UPDATE collections SET missed = missed & ?", {.integer = catalog->held});
}

bool sdx_cluster_catalog_set_held(sdx_cluster_catalog *catalog, uint64_t held, sdx_error *error) {
    return commit_durably(catalog, catalog->applied, held, clear_missed, NULL, error);
}

/* A dump is | sequence | digest | the trim's entry | its floor |, and then for each row of these tables
 * | the table's place | number | number | bytes | bytes |.
 */
static const struct {
    const char *select, *clear, *insert;
} DUMPED[] = {
    {"SELECT key, 0, name, settings FROM collections", "DELETE FROM collections",
     "INSERT INTO collections VALUES (?1, CAST(?3 AS TEXT), ?4, ?2)"},
    {"SELECT collection, written, ending, id FROM texts", "DELETE FROM texts",
     "INSERT INTO texts VALUES (?1, ?4, ?2, ?3)"},
    {"SELECT issued, ticket, '', '' FROM tickets", "DELETE FROM tickets",
     "INSERT INTO tickets SELECT ?1, ?2 WHERE length(?4) = 0"},
};

typedef struct {
    size_t table;
    sdx_buffer *out;
} dumping;

static bool dump_row(void *context, sqlite3_stmt *row, sdx_error *error) {
    const dumping *dump = context;
    sdx_varint_append(dump->out, dump->table);
    sdx_varint_append(dump->out, sdx_column_integer(row, 0));
    sdx_varint_append(dump->out, sdx_column_integer(row, 1));
    sdx_field_append(dump->out, sdx_column_bytes(row, 2));
    sdx_field_append(dump->out, sdx_column_bytes(row, 3));
    return sdx_buffer_check(dump->out, error);
}

bool sdx_cluster_catalog_dump(sdx_cluster_catalog *catalog, sdx_buffer *out, sdx_error *error) {
    sdx_varint_append(out, catalog->applied.sequence);
    sdx_varint_append(out, catalog->applied.digest);
    sdx_varint_append(out, catalog->trim.entry);
    sdx_varint_append(out, catalog->trim.floor);
    for (dumping dump = {0, out}; dump.table < SDX_COUNT(DUMPED); dump.table++)
        if (!sdx_database_query(&catalog->database, DUMPED[dump.table].select, NULL, 0, dump_row, &dump, error))
            return false;
    return sdx_buffer_check(out, error);
}

static bool load_rows(sdx_cluster_catalog *catalog, void *context, sdx_error *error) {
    sdx_wire *wire = context;
    bool ok = true;
    for (size_t table = 0; ok && table < SDX_COUNT(DUMPED); table++)
        ok = sdx_database_change(&catalog->database, DUMPED[table].clear, NULL, 0, NULL, NULL, error);
    while (ok && sdx_wire_more(wire)) {
        uint64_t table = sdx_wire_number(wire, SDX_COUNT(DUMPED) - 1);
        sdx_argument row[4] = {0};
        row[0].integer = sdx_wire_number(wire, UINT64_MAX);
        row[1].integer = sdx_wire_number(wire, UINT64_MAX);
        row[2].bytes = sdx_wire_bytes(wire);
        row[3].bytes = sdx_wire_bytes(wire);
        ok = wire->failed ||
             sdx_database_change(&catalog->database, DUMPED[table].insert, row, SDX_COUNT(row), NULL, NULL, error);
    }
    return ok && sdx_wire_check(wire, error);
}

bool sdx_cluster_catalog_load(sdx_cluster_catalog *catalog, sdx_span dump, uint64_t held, sdx_error *error) {
    sdx_wire wire = {.rest = dump};
    uint64_t head[4] = {0}, disputed = catalog->disputed;
    for (size_t i = 0; dump.size && i < SDX_COUNT(head); i++)
        head[i] = sdx_wire_number(&wire, UINT64_MAX);
    sdx_trim trim = catalog->trim;
    catalog->trim = (sdx_trim){head[2], head[3]};
    catalog->disputed = 0;
    if (commit_durably(catalog, (sdx_journal_position){head[0], head[1]}, held, load_rows, &wire, error))
        return true;
    catalog->trim = trim;
    catalog->disputed = disputed;
    return false;
}
