#include "core/store/catalog/database.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>

#include "core/base/buffer.h"
#include "core/base/memory.h"

/* SQLite records no errno when a commit fails, so each call into it that may write starts with errno at 0. */
static bool fail(const sdx_database *database, int status, sdx_error *error) {
    int kind = status & 0xFF;
    if (kind == SQLITE_FULL)
        errno = ENOSPC;
    if (kind == SQLITE_FULL || ((kind == SQLITE_IOERR || kind == SQLITE_CANTOPEN) && errno))
        return sdx_fail_errno(error, "%s: %s", database->title, sqlite3_errstr(status));
    return sdx_fail(error, kind == SQLITE_CORRUPT || kind == SQLITE_NOTADB ? SDX_DAMAGED : SDX_INTERNAL, "%s: %s",
                    database->title, sqlite3_errmsg(database->handle));
}

static int checkpoint_on_close(sdx_database *database, bool wanted) {
    return sqlite3_db_config(database->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, !wanted, NULL);
}

static bool open_with(sdx_database *database, const char *path, int flags, const char *vfs, sdx_error *error) {
    int status = sqlite3_open_v2(path, &database->handle, flags | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_EXRESCODE, vfs);
    if (status == SQLITE_OK)
        status = checkpoint_on_close(database, false);
    if (status != SQLITE_OK)
        return fail(database, status, error);
    /* With the exclusive mode, the write-ahead log needs no shared-memory file. */
    return sdx_database_script(database,
                               "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;"
                               "PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY;",
                               error);
}

bool sdx_database_open(sdx_database *database, const char *title, const char *path, const char *vfs, sdx_error *error) {
    *database = (sdx_database){.title = title};
    return open_with(database, path, SQLITE_OPEN_READWRITE, vfs, error);
}

/* SQLite ignores the write-ahead log of an immutable database, and makes a missing one for any other. It takes no locks
 * here, since the exclusive mode would keep other readers out.
 */
bool sdx_database_open_read_only(sdx_database *database, const char *title, const char *path, sdx_error *error) {
    *database = (sdx_database){.title = title};
    char log[PATH_MAX];
    struct stat status;
    (void)snprintf(log, sizeof log, "%s-wal", path);
    bool has_log = stat(log, &status) == 0 ? status.st_size > 0 : errno != ENOENT;
    sdx_buffer uri = {0};
    sdx_buffer_append_string(&uri, "file:");
    for (const char *at = path; *at; at++)
        sdx_buffer_printf(&uri, "%%%02X", (unsigned char)*at);
    sdx_buffer_printf(&uri, "?immutable=%d%c", !has_log, '\0');
    bool ok = sdx_buffer_check(&uri, error) &&
              open_with(database, uri.data, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, "unix-none", error);
    sdx_buffer_free(&uri);
    return ok;
}

static int write_again(sqlite3_file *file) {
    char chunk[1 << 16];
    sqlite3_int64 size = 0;
    int status = file->pMethods->xFileSize(file, &size);
    for (sqlite3_int64 at = 0; status == SQLITE_OK && at < size; at += (sqlite3_int64)sizeof chunk) {
        int amount = (int)SDX_MIN(size - at, (sqlite3_int64)sizeof chunk);
        status = file->pMethods->xRead(file, chunk, amount, at);
        if (status == SQLITE_OK)
            status = file->pMethods->xWrite(file, chunk, amount, at);
    }
    return status == SQLITE_OK && size ? file->pMethods->xSync(file, SQLITE_SYNC_NORMAL) : status;
}

/* A sync alone would not do: after one has failed, Linux takes the pages for clean. Nor would a checkpoint, which needs
 * room, and which a power cut could leave half done with no log to finish it from.
 */
bool sdx_database_make_durable(sdx_database *database, sdx_error *error) {
    sqlite3_file *log = NULL;
    errno = 0;
    int status = sqlite3_file_control(database->handle, "main", SQLITE_FCNTL_JOURNAL_POINTER, (void *)&log);
    if (status == SQLITE_OK && log->pMethods)
        status = write_again(log);
    if (status == SQLITE_OK)
        status = checkpoint_on_close(database, true);
    return status == SQLITE_OK || fail(database, status, error);
}

bool sdx_database_create(const sdx_io *io, const char *path, const char *schema, sdx_error *error) {
    enum { WRITE_VERSION_AT = 18, READ_VERSION_AT = 19, WAL_VERSION = 2 }; /* in SQLite's file header */
    sdx_database memory;
    sqlite3_int64 size = 0;
    bool ok = sdx_database_open(&memory, path, ":memory:", NULL, error) && sdx_database_script(&memory, schema, error);
    char *image = ok ? (char *)sqlite3_serialize(memory.handle, "main", &size, 0) : NULL;
    if (image)
        image[WRITE_VERSION_AT] = image[READ_VERSION_AT] = WAL_VERSION;
    ok = ok && (image ? sdx_file_write(io, path, &(sdx_span){image, (size_t)size}, 1, error) : sdx_fail_memory(error));
    sqlite3_free(image);
    sdx_database_close(&memory);
    return ok;
}

void sdx_database_close(sdx_database *database) {
    for (size_t i = 0; i < SDX_MAX_STATEMENTS; i++)
        sqlite3_finalize(database->statements[i].prepared);
    sqlite3_close(database->handle);
}

bool sdx_database_script(sdx_database *database, const char *sql, sdx_error *error) {
    errno = 0;
    int status = sqlite3_exec(database->handle, sql, NULL, NULL, NULL);
    return status == SQLITE_OK || fail(database, status, error);
}

bool sdx_database_script_of(sdx_database *database, sdx_error *error, const char *format, ...) {
    char sql[2048];
    va_list arguments;
    va_start(arguments, format);
    int size = vsnprintf(sql, sizeof sql, format, arguments);
    va_end(arguments);
    return size >= 0 && (size_t)size < sizeof sql ? sdx_database_script(database, sql, error)
                                                  : sdx_fail(error, SDX_INTERNAL, "a script of SQL is too long");
}

static int prepare(sdx_database *database, const char *sql, sqlite3_stmt **statement) {
    for (size_t i = 0; i < SDX_MAX_STATEMENTS; i++) {
        sqlite3_stmt **kept = &database->statements[i].prepared;
        if (*kept && database->statements[i].sql != sql)
            continue;
        int status =
            *kept ? SQLITE_OK : sqlite3_prepare_v3(database->handle, sql, -1, SQLITE_PREPARE_PERSISTENT, kept, NULL);
        database->statements[i].sql = sql;
        *statement = *kept;
        return status;
    }
    return SQLITE_INTERNAL;
}

static int bind(sqlite3_stmt *statement, int parameter, const sdx_argument *argument) {
    if (argument->bytes.data)
        return sqlite3_bind_blob64(statement, parameter, argument->bytes.data, argument->bytes.size, SQLITE_STATIC);
    if (argument->text)
        return sqlite3_bind_text(statement, parameter, argument->text, -1, SQLITE_STATIC);
    return sqlite3_bind_int64(statement, parameter, (sqlite3_int64)argument->integer);
}

bool sdx_database_query(sdx_database *database, const char *sql, const sdx_argument *arguments, size_t count,
                        sdx_row_reader read, void *context, sdx_error *error) {
    sqlite3_stmt *statement = NULL;
    int status = prepare(database, sql, &statement);
    for (size_t i = 0; i < count && status == SQLITE_OK; i++)
        status = bind(statement, (int)i + 1, &arguments[i]);
    bool ok = status == SQLITE_OK || fail(database, status, error);
    errno = 0;
    while (ok && (status = sqlite3_step(statement)) != SQLITE_DONE)
        ok = status == SQLITE_ROW ? !read || read(context, statement, error) : fail(database, status, error);
    sqlite3_reset(statement);
    return ok;
}

bool sdx_read_integer(void *integer, sqlite3_stmt *row, sdx_error *error) {
    (void)error;
    *(uint64_t *)integer = sdx_column_integer(row, 0);
    return true;
}

static bool in_transaction(const sdx_database *database) {
    return !sqlite3_get_autocommit(database->handle);
}

/* Nothing may join or commit a transaction that was given up. */
static bool end_abandoned(sdx_database *database, sdx_error *error) {
    if (database->abandoned)
        sdx_database_roll_back(database);
    return !database->abandoned || sdx_fail_memory(error);
}

bool sdx_database_change(sdx_database *database, const char *sql, const sdx_argument *arguments, size_t count,
                         sdx_row_reader read, void *context, sdx_error *error) {
    if (!end_abandoned(database, error))
        return false;
    if (database->in_doubt)
        return sdx_fail(error, SDX_INTERNAL,
                        "writes are refused since the disk failed during a commit; check the disk "
                        "and restart");
    return (in_transaction(database) || sdx_database_query(database, "BEGIN", NULL, 0, NULL, NULL, error)) &&
           sdx_database_query(database, sql, arguments, count, read, context, error);
}

bool sdx_database_commit(sdx_database *database, sdx_error *error) {
    if (!end_abandoned(database, error))
        return false;
    if (!in_transaction(database) || sdx_database_query(database, "COMMIT", NULL, 0, NULL, NULL, error))
        return true;
    /* A commit that found no room is void. After any other I/O error, such as a failed sync, nobody can tell. */
    int status = sqlite3_extended_errcode(database->handle);
    database->in_doubt =
        (status & 0xFF) == SQLITE_IOERR && !(status == SQLITE_IOERR_WRITE && error->code == SDX_DISK_FULL);
    if (database->in_doubt)
        error->code = SDX_INTERNAL;
    return false;
}

void sdx_database_roll_back(sdx_database *database) {
    sdx_error error;
    database->abandoned = in_transaction(database) && !sdx_database_script(database, "ROLLBACK", &error);
    if (database->abandoned && sqlite3_errcode(database->handle) != SQLITE_NOMEM) {
        database->abandoned = false;
        database->in_doubt = true;
    }
}

void sdx_database_checkpoint(sdx_database *database) {
    if (!database->in_doubt)
        (void)sqlite3_wal_checkpoint_v2(database->handle, "main", SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
}
