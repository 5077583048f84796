/* What a data directory holds: its collections and, for each, the segment files, the texts that were removed from
 * those, and the log. A file is live from the commit that names it here.
 *
 * The log is not a history. It has one row for each live text that is in no file yet, so there is nothing to replay.
 *
 * Changes gather in one transaction until they are committed or rolled back.
 */
#pragma once

#include "core/store/catalog/database.h"
#include "core/store/segment/segment.h"

/* The numbers of segment files. */
typedef struct {
    uint64_t *numbers;
    size_t count, capacity;
} sdx_file_list;

typedef struct {
    sdx_database database;
    bool was_older;        /* it had an earlier format version, or lacked a later table, when it was opened */
    sdx_file_list dropped; /* by this transaction; whoever ends it deletes them, or not, and empties the list */
} sdx_catalog;

/* Makes a missing one unless it only reads, and refuses a newer format. Whatever it returns, the catalog is to be
 * closed. */
bool sdx_catalog_open(sdx_catalog *catalog, const sdx_io *io, const char *path, bool read_only, sdx_error *error);
void sdx_catalog_close(sdx_catalog *catalog);

/* What repair.c shares with the readers. */

extern const char SDX_CATALOG_TABLES[];

/* The tables that a catalog of format 1 lacks. Until sdx_catalog_upgrade makes them, empty temporary ones stand in.
 * Each has rowids, a column `collection`, and one UNIQUE constraint, which begins with that. Its reader checks the rest
 * of a row by a checksum. Dropping a collection and repairing the catalog need no more than this list.
 */
typedef struct {
    const char *name, *columns; /* the list ends with a NULL name */
} sdx_later_table;

extern const sdx_later_table SDX_LATER_TABLES[];

bool sdx_catalog_has_table(sdx_catalog *catalog, const char *name, bool *has, sdx_error *error);

/* Two rows tell of each collection, so its name outlasts damage to either. */
#define SDX_CATALOG_NAMES "SELECT name FROM collections UNION SELECT collection FROM settings WHERE name = 'match'"

/* The name of a row among the settings that marks its collection as damaged. */
#define SDX_CATALOG_DAMAGED "damaged"

/* SQLite does not check what a row holds, and a changed number would remove another text. */
uint64_t sdx_removal_checksum(uint64_t file, uint64_t text);

/* Reading, at the start. */

typedef bool (*sdx_collection_reader)(void *context, const char *name, sdx_error *error);
typedef bool (*sdx_file_reader)(void *context, sdx_file_id file, sdx_error *error);
typedef bool (*sdx_logged_reader)(void *context, sdx_span text, sdx_error *error);

/* Appends the live files of all collections, in order. */
bool sdx_catalog_all_files(sdx_catalog *catalog, sdx_file_list *files, sdx_error *error);

/* A collection shows even if its own row or its settings are lost. Reading its settings then fails with SDX_DAMAGED. */
bool sdx_catalog_each_collection(sdx_catalog *catalog, sdx_collection_reader read, void *context, sdx_error *error);
bool sdx_catalog_settings(sdx_catalog *catalog, const char *name, sdx_settings *settings, sdx_error *error);

bool sdx_catalog_each_file(sdx_catalog *catalog, const char *name, sdx_file_reader read, void *context,
                           sdx_error *error);
bool sdx_catalog_each_logged(sdx_catalog *catalog, const char *name, sdx_logged_reader read, void *context,
                             sdx_error *error);

/* Appends the texts that were removed from a file, in order. */
bool sdx_catalog_removals(sdx_catalog *catalog, uint64_t file, sdx_text_list *texts, sdx_error *error);

/* Changing. */

/* Raises an older catalog to this format, within the transaction. Call it before writing to a later table. */
bool sdx_catalog_upgrade(sdx_catalog *catalog, sdx_error *error);

bool sdx_catalog_add_collection(sdx_catalog *catalog, const char *name, const sdx_settings *settings, sdx_error *error);
bool sdx_catalog_drop_collection(sdx_catalog *catalog, const char *name, sdx_error *error);
bool sdx_catalog_add_file(sdx_catalog *catalog, const char *name, sdx_file_id file, sdx_error *error);
bool sdx_catalog_drop_file(sdx_catalog *catalog, uint64_t file, sdx_error *error);
bool sdx_catalog_add_removal(sdx_catalog *catalog, uint64_t file, uint32_t text, sdx_error *error);

/* `text` is its bytes (text.h), with their values and labels of its own. */
bool sdx_catalog_log(sdx_catalog *catalog, const char *name, sdx_span text, sdx_error *error);
bool sdx_catalog_unlog(sdx_catalog *catalog, const char *name, sdx_span id, sdx_error *error);
