/* Where writes go to become durable and visible. It has two implementations: a store with its SQLite on one machine,
 * and the journal in a cluster. Any thread may call it.
 */
#pragma once

#include "core/store/segment/snapshot.h"
#include "core/text/sink.h"

/* What to do with a text whose id the collection has. */
typedef enum {
    SDX_ON_CONFLICT_ERROR,
    SDX_ON_CONFLICT_REPLACE,
    SDX_ON_CONFLICT_SKIP,
    SDX_ON_CONFLICT_APPEND
} sdx_on_conflict;

/* What an import asks of its collection. */
typedef enum { SDX_MAY_BE_NEW, SDX_MUST_EXIST, SDX_MUST_BE_NEW } sdx_presence;

typedef struct {
    uint64_t texts, symbols; /* taken so far */
    bool indexing;           /* a segment is about to be built, which takes a while */
} sdx_import_progress;

typedef struct {
    /* For a new collection. One that exists must agree with those that are given, except `circular`, which then only
     * sets the default for this import's texts.
     */
    sdx_settings settings;
    sdx_on_conflict on_conflict;
    sdx_presence presence;
    bool to_files; /* make the texts static at once, however few they are */
    bool dry_run;  /* judge and count the texts, and store nothing (dry_run.h) */

    /* With SDX_ON_CONFLICT_APPEND: the values come from an append, and not from a file. So nothing is mended with a
     * warning, no row is left out for its time, and a new text is linear.
     */
    bool is_append;

    /* For a file that is appended: a longer step from a text's last time gets a gap. 0 for none. */
    sdx_time max_step;

    /* Unless it is NULL, it is told of each text and each segment. */
    void (*observe)(void *observer, const sdx_import_progress *progress);

    /* Unless it is NULL, an append tells it the length of each of its texts by id, once it is committed. */
    void (*tell_length)(void *observer, sdx_span id, uint32_t length);
    void *observer;

    /* Records (state/state.h) that a new collection starts with, which must outlive the import. A cluster takes only
     * watches.
     */
    sdx_span state;

    /* In a shard, that of the journal's entry. The collection commits it with the write, as `state.sequence`. */
    uint64_t sequence;
} sdx_import_options;

/* The texts that an import has replaced by much shorter ones, and the first of them by id. */
typedef struct {
    uint64_t count;
    uint32_t old_length, new_length;
    char id[SDX_MAX_ID + 1];
} sdx_shortened;

enum { SDX_PREVIEW_TEXTS = 10, SDX_PREVIEW_VALUES = 10 };

/* The start of a text, as its file has it. */
typedef struct {
    sdx_buffer id, meta;
    uint32_t length, shown; /* all of its values, and those that are here */
    bool circular, labelled;
    sdx_symbol values[SDX_PREVIEW_VALUES];
    sdx_label labels[SDX_PREVIEW_VALUES];
} sdx_text_preview;

typedef struct {
    uint64_t added, replaced, skipped;
    uint64_t appended;     /* texts that grew */
    uint64_t old_rows;     /* that an append left out, since they were not later than their text's last time */
    uint64_t empty_series; /* that an append left out, since they had only gaps and no text */
    uint64_t symbols;      /* that were stored */
    bool created;          /* whether the collection is new */
    sdx_shortened shortened;
    sdx_settings settings;
    const char *const *warnings; /* they last as long as the import */
    size_t warning_count;
    const sdx_text_preview *previews; /* of a dry run's first texts, which last as long; else NULL */
    size_t preview_count;
} sdx_import_report;

/* The texts of one import on their way into a backend. It is the first member of a struct that holds the details. */
typedef struct sdx_write_txn {
    /* All settings are final, except the alphabet of a new collection, which may be set until it is first used.
     * `max_step` may be set until the commit.
     */
    sdx_import_options options;

    /* Copies the text, which must be valid, have its values, and have an id that no other text of the import has. */
    bool (*add)(struct sdx_write_txn *txn, const sdx_text *text, sdx_error *error);

    /* Checks the collection against the options once more, since it may have changed. The report has no warnings
     * and no previews.
     */
    bool (*commit)(struct sdx_write_txn *txn, sdx_import_report *report, sdx_error *error);
    void (*free)(struct sdx_write_txn *txn);
} sdx_write_txn;

typedef struct {
    sdx_span name;
    sdx_span query; /* empty to delete the watch, which fails with SDX_NO_WATCH if there is none */
    bool must_be_new;
    uint64_t sequence; /* as for an import */
} sdx_watch_write;

typedef struct sdx_write_backend {
    uint64_t memory; /* the most that indexing one text may take */

    /* As sdx_store_create, sdx_store_drop and sdx_store_remove. */
    bool (*create)(struct sdx_write_backend *backend, const char *name, const sdx_settings *settings, bool *created,
                   sdx_error *error);
    bool (*drop)(struct sdx_write_backend *backend, const char *name, sdx_error *error);
    bool (*remove)(struct sdx_write_backend *backend, const char *name, sdx_span id, sdx_error *error);

    /* Sets `*found` to the collection or to a shard of it, even a damaged one, after all writes that have returned from
     * this backend; or to NULL if there is none. The caller releases it. This and `begin` require a valid name.
     */
    bool (*find)(struct sdx_write_backend *backend, const char *name, sdx_snapshot **found, sdx_error *error);

    /* `before` is what `find` gave. It and `name` must outlive the transaction. */
    sdx_write_txn *(*begin)(struct sdx_write_backend *backend, const char *name, const sdx_snapshot *before,
                            const sdx_import_options *options, sdx_error *error);

    /* Adds, replaces or deletes a watch of a collection. */
    bool (*set_watch)(struct sdx_write_backend *backend, const char *name, const sdx_watch_write *write, bool *existed,
                      sdx_error *error);
} sdx_write_backend;

/* The rules that both implementations share. */

/* Whether a collection, or the lack of one, is as `presence` wants it. */
bool sdx_presence_check(sdx_presence presence, bool exists, const char *name, sdx_error *error);

/* The same for a snapshot, which is NULL if there is no such collection, and must not be damaged. */
bool sdx_collection_admits(const sdx_snapshot *snapshot, sdx_presence presence, const char *name, sdx_error *error);

/* Applies `on_conflict` to a new text, given whether the collection has its id. It fails with SDX_CONFLICT, or counts
 * the text in `report` as added, replaced or skipped, and sets `*stored` unless the text is skipped.
 */
bool sdx_on_conflict_apply(sdx_on_conflict on_conflict, sdx_span id, bool exists, sdx_import_report *report,
                           bool *stored, sdx_error *error);

/* Takes any text that is replaced. */
void sdx_shortened_note(sdx_shortened *shortened, sdx_span id, uint32_t old_length, uint32_t new_length);
