#include "core/store/catalog/catalog.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>

#include "core/base/checksum.h"

/* Of the whole data directory. It rises with any change to this schema or to a file that it names. */
#define FORMAT_VERSION 2
#define QUOTED(number) #number
#define STRING_OF(number) QUOTED(number)
#define SET_VERSION "PRAGMA user_version = " STRING_OF(FORMAT_VERSION)

#define TABLES                                                             \
    "CREATE TABLE collections (name TEXT PRIMARY KEY) WITHOUT ROWID;"      \
    "CREATE TABLE settings ("                                              \
    "  collection TEXT NOT NULL REFERENCES collections ON DELETE CASCADE," \
    "  name TEXT NOT NULL,"                                                \
    "  value TEXT NOT NULL,"                                               \
    "  PRIMARY KEY (collection, name)) WITHOUT ROWID;"                     \
    "CREATE TABLE files ("                                                 \
    "  number INTEGER PRIMARY KEY,"                                        \
    "  collection TEXT NOT NULL REFERENCES collections,"                   \
    "  checksum INTEGER NOT NULL);"                                        \
    "CREATE INDEX main.files_by_collection ON files (collection);"         \
    "CREATE TABLE removals ("                                              \
    "  file INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,"          \
    "  text INTEGER NOT NULL,"                                             \
    "  checksum INTEGER NOT NULL,"                                         \
    "  PRIMARY KEY (file, text)) WITHOUT ROWID;"                           \
    "CREATE TABLE log ("                                                   \
    "  collection TEXT NOT NULL REFERENCES collections ON DELETE CASCADE," \
    "  id BLOB NOT NULL,"                                                  \
    "  checksum INTEGER NOT NULL,"                                         \
    "  text BLOB NOT NULL,"                                                \
    "  UNIQUE (collection, id));"

const char SDX_CATALOG_TABLES[] = TABLES;

#define LATER_TABLES(TABLE)                                                                          \
    TABLE("state", "collection TEXT NOT NULL, kind INTEGER NOT NULL, key BLOB NOT NULL,"             \
                   "checksum INTEGER NOT NULL, value BLOB NOT NULL, UNIQUE (collection, kind, key)") \
    TABLE("appends", "collection TEXT NOT NULL, number INTEGER NOT NULL, checksum INTEGER NOT NULL," \
                     "bytes BLOB NOT NULL, UNIQUE (collection, number)")

#define AS_ROW(name, columns) {name, columns},
#define AS_CREATION(name, columns) "CREATE TABLE IF NOT EXISTS main." name " (" columns ");"
#define AS_UPGRADE(name, columns) "DROP TABLE IF EXISTS temp." name ";" AS_CREATION(name, columns)

const sdx_later_table SDX_LATER_TABLES[] = {LATER_TABLES(AS_ROW){0}};
static const char SCHEMA[] = "PRAGMA auto_vacuum = FULL;" TABLES LATER_TABLES(AS_CREATION) SET_VERSION;

static bool is_missing(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 ? status.st_size == 0 : errno == ENOENT;
}

static bool read_version(sdx_catalog *catalog, uint64_t *version, sdx_error *error) {
    return sdx_database_query(&catalog->database, "PRAGMA user_version", NULL, 0, sdx_read_integer, version, error);
}

bool sdx_catalog_has_table(sdx_catalog *catalog, const char *name, bool *has, sdx_error *error) {
    uint64_t count = 0;
    bool ok = sdx_database_query(&catalog->database, "SELECT count(*) FROM main.sqlite_schema WHERE name = ?",
                                 SDX_ARGUMENTS({.text = name}), sdx_read_integer, &count, error);
    *has = count > 0;
    return ok;
}

static bool add_stand_ins(sdx_catalog *catalog, sdx_error *error) {
    for (const sdx_later_table *table = SDX_LATER_TABLES; table->name; table++) {
        bool has;
        if (!sdx_catalog_has_table(catalog, table->name, &has, error) ||
            (!has && !sdx_database_script_of(&catalog->database, error, "CREATE TEMP TABLE %s (%s)", table->name,
                                             table->columns)))
            return false;
        catalog->was_older |= !has;
    }
    return true;
}

bool sdx_catalog_open(sdx_catalog *catalog, const sdx_io *io, const char *path, bool read_only, sdx_error *error) {
    *catalog = (sdx_catalog){0};
    sdx_database *database = &catalog->database;
    uint64_t version = 0;
    if (!read_only && is_missing(path) && !sdx_database_create(io, path, SCHEMA, error))
        return false;
    if (!(read_only ? sdx_database_open_read_only(database, "the catalog", path, error)
                    : sdx_database_open(database, "the catalog", path, io->sqlite_vfs, error)) ||
        !read_version(catalog, &version, error))
        return sdx_fail_at(error, "%s", path);
    if (version > FORMAT_VERSION)
        return sdx_fail(error, SDX_UNSUPPORTED,
                        "%s has format version %" PRIu64 ", and this shapedex reads up to version %d; use a newer one",
                        path, version, FORMAT_VERSION);
    if (version == 0)
        return sdx_fail(error, SDX_DAMAGED, "%s is not a catalog; restore the data directory from a backup", path);
    catalog->was_older = version < FORMAT_VERSION;
    if (!add_stand_ins(catalog, error))
        return sdx_fail_at(error, "%s", path);
    if (read_only)
        return true;
    return (sdx_database_make_durable(database, error) &&
            sdx_database_script(database, "PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 8388608", error)) ||
           sdx_fail_at(error, "%s", path);
}

void sdx_catalog_close(sdx_catalog *catalog) {
    sdx_database_close(&catalog->database);
    free(catalog->dropped.numbers);
}

static bool append_file(void *context, sqlite3_stmt *row, sdx_error *error) {
    sdx_file_list *files = context;
    if (!sdx_reserve(&files->numbers, &files->capacity, files->count + 1, sizeof *files->numbers, error))
        return false;
    files->numbers[files->count++] = sdx_column_integer(row, 0);
    return true;
}

bool sdx_catalog_all_files(sdx_catalog *catalog, sdx_file_list *files, sdx_error *error) {
    return sdx_database_query(&catalog->database, "SELECT number FROM files ORDER BY number", NULL, 0, append_file,
                              files, error);
}

static bool read_setting(void *settings, sqlite3_stmt *row, sdx_error *error) {
    sdx_span name = sdx_column_bytes(row, 0);
    sdx_span value = sdx_column_bytes(row, 1);
    sdx_setting setting;
    if (sdx_span_is(name, SDX_CATALOG_DAMAGED))
        return sdx_fail(error, SDX_DAMAGED, "the key of one of its rows in the catalog has changed");
    return (sdx_setting_find(name, &setting) && sdx_settings_set(settings, setting, value, error)) ||
           sdx_fail(error, SDX_DAMAGED, "the catalog gives it the unknown setting %.*s %.*s", SDX_SPAN_ARGS(name),
                    SDX_SPAN_ARGS(value));
}

bool sdx_catalog_settings(sdx_catalog *catalog, const char *name, sdx_settings *settings, sdx_error *error) {
    *settings = (sdx_settings){0};
    return sdx_database_query(
               &catalog->database,
               "SELECT settings.name, value FROM settings JOIN collections ON collections.name = collection "
               "WHERE collection = ?",
               SDX_ARGUMENTS({.text = name}), read_setting, settings, error) &&
           (settings->given[SDX_SETTING_MATCH] || sdx_fail(error, SDX_DAMAGED, "the catalog has lost a row of it")) &&
           (sdx_settings_check(settings, error) || sdx_fail(error, SDX_DAMAGED, "its settings do not go together"));
}

typedef struct {
    sdx_collection_reader read;
    void *context;
} collection_visit;

static bool visit_collection(void *context, sqlite3_stmt *row, sdx_error *error) {
    const collection_visit *visit = context;
    const char *name = (const char *)sqlite3_column_text(row, 0);
    return name ? visit->read(visit->context, name, error) : sdx_fail_memory(error);
}

bool sdx_catalog_each_collection(sdx_catalog *catalog, sdx_collection_reader read, void *context, sdx_error *error) {
    return sdx_database_query(&catalog->database, SDX_CATALOG_NAMES " ORDER BY 1", NULL, 0, visit_collection,
                              &(collection_visit){read, context}, error);
}

typedef struct {
    sdx_file_reader read;
    void *context;
} file_visit;

static bool visit_file(void *context, sqlite3_stmt *row, sdx_error *error) {
    const file_visit *visit = context;
    return visit->read(visit->context, (sdx_file_id){sdx_column_integer(row, 0), sdx_column_integer(row, 1)}, error);
}

bool sdx_catalog_each_file(sdx_catalog *catalog, const char *name, sdx_file_reader read, void *context,
                           sdx_error *error) {
    return sdx_database_query(&catalog->database, "SELECT number, checksum FROM files WHERE collection = ? ORDER BY 1",
                              SDX_ARGUMENTS({.text = name}), visit_file, &(file_visit){read, context}, error);
}

typedef struct {
    sdx_logged_reader read;
    void *context;
} log_visit;

static bool visit_logged(void *context, sqlite3_stmt *row, sdx_error *error) {
    const log_visit *visit = context;
    sdx_span text = sdx_column_bytes(row, 1);
    if (sdx_checksum(text) != sdx_column_integer(row, 0))
        return sdx_fail(error, SDX_DAMAGED, "a text in the log fails its checksum");
    return visit->read(visit->context, text, error);
}

bool sdx_catalog_each_logged(sdx_catalog *catalog, const char *name, sdx_logged_reader read, void *context,
                             sdx_error *error) {
    return sdx_database_query(&catalog->database, "SELECT checksum, text FROM log WHERE collection = ?",
                              SDX_ARGUMENTS({.text = name}), visit_logged, &(log_visit){read, context}, error);
}

uint64_t sdx_removal_checksum(uint64_t file, uint64_t text) {
    return sdx_checksum_after(file, (sdx_span){(const char *)&text, sizeof text}) & INT32_MAX;
}

static bool append_removal(void *texts, sqlite3_stmt *row, sdx_error *error) {
    uint64_t text = sdx_column_integer(row, 1);
    if (sdx_removal_checksum(sdx_column_integer(row, 0), text) != sdx_column_integer(row, 2))
        return sdx_fail(error, SDX_DAMAGED, "a removal in the catalog fails its checksum");
    return sdx_text_list_add(texts, (uint32_t)text, error);
}

bool sdx_catalog_removals(sdx_catalog *catalog, uint64_t file, sdx_text_list *texts, sdx_error *error) {
    return sdx_database_query(&catalog->database,
                              "SELECT file, text, checksum FROM removals WHERE file = ? ORDER BY text",
                              SDX_ARGUMENTS({.integer = file}), append_removal, texts, error);
}

/* What a statement returns are the files that it drops. */
static bool change(sdx_catalog *catalog, const char *sql, const sdx_argument *arguments, size_t count,
                   sdx_error *error) {
    return sdx_database_change(&catalog->database, sql, arguments, count, append_file, &catalog->dropped, error);
}

/* The version rises in the transaction that first stores anything but a collection. Until that commits, the release
 * that made the directory can still open it. A transaction that is rolled back brings the stand-ins back.
 */
bool sdx_catalog_upgrade(sdx_catalog *catalog, sdx_error *error) {
    uint64_t stand_ins = 0;
    return (!catalog->was_older || sdx_database_change(&catalog->database, "SELECT count(*) FROM temp.sqlite_schema",
                                                       NULL, 0, sdx_read_integer, &stand_ins, error)) &&
           (!stand_ins || sdx_database_script(&catalog->database, LATER_TABLES(AS_UPGRADE) SET_VERSION, error));
}

bool sdx_catalog_add_collection(sdx_catalog *catalog, const char *name, const sdx_settings *settings,
                                sdx_error *error) {
    bool ok = change(catalog, "INSERT INTO collections VALUES (?)", SDX_ARGUMENTS({.text = name}), error);
    for (sdx_setting setting = 0; ok && setting < SDX_SETTINGS; setting++)
        ok = !sdx_settings_list(settings, setting) ||
             change(catalog, "INSERT INTO settings VALUES (?, ?, ?)",
                    SDX_ARGUMENTS({.text = name}, {.text = sdx_setting_table[setting].name},
                                  {.text = sdx_settings_word(settings, setting).text}),
                    error);
    return ok;
}

#define AS_DELETION(name, columns) "DELETE FROM " name " WHERE collection = ?",

bool sdx_catalog_drop_collection(sdx_catalog *catalog, const char *name, sdx_error *error) {
    static const char *const DELETIONS[] = {LATER_TABLES(AS_DELETION) NULL};
    for (const char *const *sql = DELETIONS; *sql; sql++)
        if (!change(catalog, *sql, SDX_ARGUMENTS({.text = name}), error))
            return false;
    return change(catalog, "DELETE FROM files WHERE collection = ? RETURNING number", SDX_ARGUMENTS({.text = name}),
                  error) &&
           /* A damaged collection may lack the row from which these would cascade. */
           change(catalog, "DELETE FROM log WHERE collection = ?", SDX_ARGUMENTS({.text = name}), error) &&
           change(catalog, "DELETE FROM settings WHERE collection = ?", SDX_ARGUMENTS({.text = name}), error) &&
           change(catalog, "DELETE FROM collections WHERE name = ?", SDX_ARGUMENTS({.text = name}), error);
}

bool sdx_catalog_add_file(sdx_catalog *catalog, const char *name, sdx_file_id file, sdx_error *error) {
    return change(catalog, "INSERT INTO files VALUES (?, ?, ?)",
                  SDX_ARGUMENTS({.integer = file.number}, {.text = name}, {.integer = file.checksum}), error) &&
           sdx_catalog_upgrade(catalog, error);
}

bool sdx_catalog_drop_file(sdx_catalog *catalog, uint64_t file, sdx_error *error) {
    return change(catalog, "DELETE FROM files WHERE number = ? RETURNING number", SDX_ARGUMENTS({.integer = file}),
                  error);
}

bool sdx_catalog_add_removal(sdx_catalog *catalog, uint64_t file, uint32_t text, sdx_error *error) {
    return change(catalog, "INSERT INTO removals VALUES (?, ?, ?)",
                  SDX_ARGUMENTS({.integer = file}, {.integer = text}, {.integer = sdx_removal_checksum(file, text)}),
                  error);
}

bool sdx_catalog_log(sdx_catalog *catalog, const char *name, sdx_span text, sdx_error *error) {
    return change(catalog, "INSERT INTO log VALUES (?, ?, ?, ?)",
                  SDX_ARGUMENTS({.text = name}, {.bytes = sdx_text_id(text)}, {.integer = sdx_checksum(text)},
                                {.bytes = text}),
                  error) &&
           sdx_catalog_upgrade(catalog, error);
}

bool sdx_catalog_unlog(sdx_catalog *catalog, const char *name, sdx_span id, sdx_error *error) {
    return change(catalog, "DELETE FROM log WHERE collection = ? AND id = ?",
                  SDX_ARGUMENTS({.text = name}, {.bytes = id}), error);
}
