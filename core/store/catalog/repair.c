#include "core/store/catalog/repair.h"

#define FIND_STRAYS                                                                                           \
    "SELECT 'a stray row in removals' FROM removals WHERE file NOT IN (SELECT number FROM files) "            \
    "UNION ALL SELECT 'a stray row in ' || place FROM (SELECT 'settings' AS place, collection FROM settings " \
    "UNION SELECT 'files', collection FROM files UNION SELECT 'log', collection FROM log) "                   \
    "WHERE collection NOT IN (" SDX_CATALOG_NAMES ")"

/* A removal's checksum covers the number of its file, and so tells what that was. */
#define FAILS_CHECKSUM "checksum != removal_checksum(file, text)"
#define TRUE_FILE "(SELECT number FROM files WHERE removal_checksum(number, removals.text) = removals.checksum)"

static const char FIND_FAULTS[] = "SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check != 'ok' "
                                  "UNION ALL SELECT 'a stray row in removals' FROM removals WHERE " FAILS_CHECKSUM
                                  " AND EXISTS " TRUE_FILE " UNION ALL " FIND_STRAYS;

/* How SQLite words the faults that a changed key explains. */
static const char *const KEY_FAULTS[] = {
    "a stray row", "missing from index", "entry in index", "entries in index", "PRIMARY KEY order", "out of order",
    NULL};

/* A heading, and the faults of a long text that is cut off, which its reader sees. */
static const char *const SKIPPED_FAULTS[] = {"*** in database", "overflow list length", "ptrmap key=0", "never used",
                                             NULL};

/* Only whole scans can be trusted. Their copies hide the tables of the same names. */
static const char COPY[] =
    "CREATE TEMP TABLE collections AS SELECT * FROM main.collections;"
    "CREATE TEMP TABLE settings AS SELECT * FROM main.settings;"
    "CREATE TEMP TABLE files AS SELECT * FROM main.files NOT INDEXED;"
    "CREATE TEMP TABLE removals AS SELECT * FROM main.removals;"
    "CREATE TEMP TABLE log AS SELECT rowid AS number, * FROM main.log NOT INDEXED;"
    "CREATE TEMP TABLE names AS " SDX_CATALOG_NAMES ";"
    /* The key of a file or a logged text is stored twice, in its table and in an index. */
    "CREATE TEMP TABLE keys AS SELECT 'files' AS place, number, collection, NULL AS id FROM files "
    "  UNION ALL SELECT 'files', number, collection, NULL FROM main.files INDEXED BY files_by_collection "
    "  UNION ALL SELECT 'log', number, collection, id FROM log "
    "  UNION ALL SELECT 'log', rowid, collection, id FROM main.log INDEXED BY sqlite_autoindex_log_1;"
    "CREATE TEMP TABLE changed AS SELECT * FROM keys GROUP BY place, number, collection, id HAVING count(*) != 2;"
    /* A setting that has no collection, or that one has twice, is that of a collection that lacks it. */
    "CREATE TEMP TABLE misplaced AS SELECT collection, name FROM settings GROUP BY 1, 2 "
    "  HAVING count(*) > 1 OR collection NOT IN names;"
    "INSERT INTO settings SELECT name, '" SDX_CATALOG_DAMAGED "', '' FROM names WHERE name IN ("
    "  SELECT collection FROM changed UNION SELECT collection FROM misplaced "
    "  UNION SELECT names.name FROM names, misplaced "
    "  WHERE length(CAST(names.name AS BLOB)) = length(CAST(misplaced.collection AS BLOB)) "
    "  AND (names.name, misplaced.name) NOT IN (SELECT collection, name FROM settings));"
    "DELETE FROM settings WHERE collection NOT IN names;"
    /* A logged text stays with its damaged collection, and a file becomes an orphan. */
    "UPDATE log SET collection = changed.collection FROM changed WHERE place = 'log' "
    "  AND changed.number = log.number AND changed.collection IN names AND log.collection NOT IN names;"
    "UPDATE removals SET file = " TRUE_FILE " WHERE " FAILS_CHECKSUM " AND EXISTS " TRUE_FILE ";"
    "DELETE FROM files WHERE ('files', number, collection) IN (SELECT place, number, collection FROM changed);"
    "DELETE FROM removals WHERE ('files', file) IN (SELECT place, number FROM changed) "
    "  AND file NOT IN (SELECT number FROM files);"
    "DROP TABLE names; DROP TABLE keys; DROP TABLE changed; DROP TABLE misplaced";

static const char DROP_TABLES[] = "DROP TABLE main.log; DROP TABLE main.removals; DROP TABLE main.files;"
                                  "DROP TABLE main.settings; DROP TABLE main.collections";

static const char COPY_BACK[] =
    "INSERT OR IGNORE INTO main.collections SELECT * FROM temp.collections; DROP TABLE temp.collections;"
    "INSERT OR IGNORE INTO main.settings SELECT * FROM temp.settings; DROP TABLE temp.settings;"
    "INSERT OR IGNORE INTO main.files SELECT * FROM temp.files; DROP TABLE temp.files;"
    "INSERT OR IGNORE INTO main.removals SELECT * FROM temp.removals ORDER BY NOT " FAILS_CHECKSUM ";"
    "DROP TABLE temp.removals;"
    "INSERT OR IGNORE INTO main.log SELECT collection, id, checksum, text FROM temp.log; DROP TABLE temp.log";

/* The same steps for a later table. A row whose collection differs from that in its index damages that collection. */
static bool rebuild_later_table(sdx_database *database, const sdx_later_table *table, bool read_only,
                                sdx_error *error) {
    const char *name = table->name;
    return sdx_database_script_of(
               database, error,
               "INSERT INTO settings SELECT DISTINCT collection, '" SDX_CATALOG_DAMAGED "', '' FROM ("
               "  SELECT rowid AS number, collection FROM main.%s NOT INDEXED "
               "  UNION ALL SELECT rowid, collection FROM main.%s INDEXED BY sqlite_autoindex_%s_1) "
               "GROUP BY number, collection HAVING count(*) != 2 AND collection IN (" SDX_CATALOG_NAMES ");"
               "CREATE TEMP TABLE %s AS SELECT * FROM main.%s NOT INDEXED WHERE collection IN (" SDX_CATALOG_NAMES ")",
               name, name, name, name, name) &&
           (read_only ||
            sdx_database_script_of(database, error,
                                   "DROP TABLE main.%s; CREATE TABLE main.%s (%s);"
                                   "INSERT OR IGNORE INTO main.%s SELECT * FROM temp.%s; DROP TABLE temp.%s",
                                   name, name, table->columns, name, name, name));
}

static bool rebuild_later_tables(sdx_catalog *catalog, bool read_only, sdx_error *error) {
    for (const sdx_later_table *table = SDX_LATER_TABLES; table->name; table++) {
        bool has;
        if (!sdx_catalog_has_table(catalog, table->name, &has, error) ||
            (has && !rebuild_later_table(&catalog->database, table, read_only, error)))
            return false;
    }
    return true;
}

static void removal_checksum(sqlite3_context *call, int count, sqlite3_value **values) {
    (void)count;
    uint64_t file = (uint64_t)sqlite3_value_int64(values[0]), text = (uint64_t)sqlite3_value_int64(values[1]);
    sqlite3_result_int64(call, (sqlite3_int64)sdx_removal_checksum(file, text));
}

static bool fail_with_fault(void *context, sqlite3_stmt *row, sdx_error *error) {
    (void)context;
    return sdx_fail(error, SDX_DAMAGED, "the catalog is damaged (%.*s); restore the data directory from a backup",
                    SDX_SPAN_ARGS(sdx_column_bytes(row, 0)));
}

static bool has_any(const char *line, size_t size, const char *const *phrases) {
    while (*phrases && !memmem(line, size, *phrases, strlen(*phrases)))
        phrases++;
    return *phrases != NULL;
}

static bool read_fault(void *key_changed, sqlite3_stmt *row, sdx_error *error) {
    const char *line = (const char *)sqlite3_column_text(row, 0);
    if (!line)
        return sdx_fail_memory(error);
    for (size_t size; (size = strcspn(line, "\n")); line += size + (line[size] == '\n')) {
        if (has_any(line, size, KEY_FAULTS))
            *(bool *)key_changed = true;
        else if (!has_any(line, size, SKIPPED_FAULTS))
            return fail_with_fault(NULL, row, error);
    }
    return true;
}

static bool rebuild(sdx_catalog *catalog, bool read_only, sdx_error *error) {
    sdx_database *database = &catalog->database;
    bool ok = sdx_database_script(database, "BEGIN", error) && sdx_database_script(database, COPY, error) &&
              sdx_database_query(database, FIND_STRAYS, NULL, 0, fail_with_fault, NULL, error) &&
              rebuild_later_tables(catalog, read_only, error) &&
              (read_only || (sdx_database_script(database, DROP_TABLES, error) &&
                             sdx_database_script(database, SDX_CATALOG_TABLES, error) &&
                             sdx_database_script(database, COPY_BACK, error))) &&
              sdx_database_commit(database, error);
    if (!ok)
        sdx_database_roll_back(database);
    return ok;
}

bool sdx_catalog_repair(sdx_catalog *catalog, bool read_only, sdx_error *error) {
    sdx_database *database = &catalog->database;
    bool key_changed = false;
    if (sqlite3_create_function(database->handle, "removal_checksum", 2, SQLITE_UTF8, NULL, removal_checksum, NULL,
                                NULL) != SQLITE_OK)
        return sdx_fail_memory(error);
    if (!sdx_database_query(database, FIND_FAULTS, NULL, 0, read_fault, &key_changed, error))
        return false;
    if (!key_changed)
        return true;
    /* A damaged collection may lack the row that its others refer to. */
    bool ok = sdx_database_script(database, "PRAGMA foreign_keys = OFF", error) && rebuild(catalog, read_only, error);
    return sdx_database_script(database, "PRAGMA foreign_keys = ON", error) && ok;
}
