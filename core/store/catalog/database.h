/* SQLite as the catalog and a cluster's ledger use it: durable commits, statements that are prepared once, and errors
 * as sdx_error. One thread uses a database at a time.
 */
#pragma once

#include <sqlite3.h>
#include <stdint.h>

#include "core/base/io.h"

enum { SDX_MAX_STATEMENTS = 48 };

typedef struct {
    sqlite3 *handle;
    const char *title; /* what errors call it */
    bool in_doubt;     /* a commit failed in such a way that it may yet be found on the disk */
    bool abandoned;    /* a roll-back found no memory, and is tried again before the next change */
    struct {
        const char *sql;
        sqlite3_stmt *prepared;
    } statements[SDX_MAX_STATEMENTS];
} sdx_database;

/* A value for a statement's next parameter: the bytes if they are set, else the text if it is, else the integer. */
typedef struct {
    uint64_t integer;
    const char *text;
    sdx_span bytes;
} sdx_argument;

/* The two parameters that give arguments: SDX_ARGUMENTS({.text = name}, {.integer = 7}). */
#define SDX_ARGUMENTS(...) \
    (const sdx_argument[]){__VA_ARGS__}, sizeof((sdx_argument[]){__VA_ARGS__}) / sizeof(sdx_argument)

typedef bool (*sdx_row_reader)(void *context, sqlite3_stmt *row, sdx_error *error);

/* Reads the first column into a uint64_t. */
bool sdx_read_integer(void *integer, sqlite3_stmt *row, sdx_error *error);

/* Makes the file, whole or not at all, and in WAL mode from the start. */
bool sdx_database_create(const sdx_io *io, const char *path, const char *schema, sdx_error *error);

/* Whatever it returns, the database is to be closed. */
bool sdx_database_open(sdx_database *database, const char *title, const char *path, const char *vfs, sdx_error *error);

/* Opens it for queries alone, and makes or changes no file. The caller must keep writers away. */
bool sdx_database_open_read_only(sdx_database *database, const char *title, const char *path, sdx_error *error);
void sdx_database_close(sdx_database *database);

/* Makes durable what was read. The last process may have left a commit in the page cache alone, by dying or by a failed
 * sync, and all that is built on it would go with the power. Call it after the first query and before any change.
 */
bool sdx_database_make_durable(sdx_database *database, sdx_error *error);

/* Runs any number of statements that are not worth keeping. */
bool sdx_database_script(sdx_database *database, const char *sql, sdx_error *error);

/* The same for a short script with the arguments of printf, which must come from the program itself. */
bool sdx_database_script_of(sdx_database *database, sdx_error *error, const char *format, ...) SDX_PRINTF(3);

/* Runs one statement, a string literal, and hands each row to `read`, which may run other statements. */
bool sdx_database_query(sdx_database *database, const char *sql, const sdx_argument *arguments, size_t count,
                        sdx_row_reader read, void *context, sdx_error *error);

/* The same inside the transaction, which it begins if none is open. `read` may be NULL. */
bool sdx_database_change(sdx_database *database, const char *sql, const sdx_argument *arguments, size_t count,
                         sdx_row_reader read, void *context, sdx_error *error);

/* These end the transaction, if one is open. Once the database is in doubt, nothing more is changed. */
bool sdx_database_commit(sdx_database *database, sdx_error *error);
void sdx_database_roll_back(sdx_database *database);

/* Empties the write-ahead log, which gives its room and that of deleted rows back. If it cannot, nothing is lost. */
void sdx_database_checkpoint(sdx_database *database);

static inline uint64_t sdx_column_integer(sqlite3_stmt *row, int column) {
    return (uint64_t)sqlite3_column_int64(row, column);
}

/* It lasts until the next row. */
static inline sdx_span sdx_column_bytes(sqlite3_stmt *row, int column) {
    const char *data = sqlite3_column_blob(row, column);
    return (sdx_span){data ? data : "", data ? (size_t)sqlite3_column_bytes(row, column) : 0};
}
