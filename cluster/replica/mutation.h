/* A mutation is a write as an entry of the journal holds it. This file has its bytes, and mutation_table.h has what
 * each kind does. Numbers are varints, and all kinds have the same head:
 *
 *     | version | head (field) | watches or premises (field) | texts (fields) ... | empty field |
 *
 *     head   | kind | name (field) | settings (field) | max_collections | presence | on_conflict | to_files |
 *            | id (field) | up_to or max_step |
 *
 * The settings are as sdx_settings_append writes them. Only imports and appends have texts, each as its bytes (text.h)
 * with their values, and none as an extent. Only a change to a watch and a restore have the field of watches, which
 * holds records (state.h). Only appends have premises, one for each text:
 *
 *     premise   | at + 1, or 0 if any length will do | end (append.h) |
 *
 * A file has no `at`. There, 1 marks gaps that only extend a text.
 */
#pragma once

#include <stdatomic.h>

#include "core/base/stream.h"
#include "core/store/write/append.h"
#include "core/store/write/import.h"

/* The highest format version that this build reads. */
enum { SDX_MUTATION_VERSION = 2 };

/* These numbers are stored. Each kind has a row in mutation_table.c. */
typedef enum {
    SDX_MUTATION_CREATE,
    SDX_MUTATION_DROP,
    SDX_MUTATION_IMPORT,
    SDX_MUTATION_REMOVE,
    SDX_MUTATION_TRIM,     /* see trimmer.c */
    SDX_MUTATION_ANNOUNCE, /* see announce.c */
    SDX_MUTATION_WATCH,    /* adds, replaces or deletes one */
    SDX_MUTATION_RESTORE,  /* an import that makes a collection with watches */
    SDX_MUTATION_APPEND,
    SDX_MUTATION_APPEND_FILE, /* an import with SDX_ON_CONFLICT_APPEND */
    SDX_MUTATION_KINDS
} sdx_mutation_kind;

/* What a kind does not use is zeroed. */
typedef struct {
    sdx_mutation_kind kind;
    char name[SDX_MAX_NAME + 1];

    sdx_settings settings;
    uint64_t max_collections; /* the writer's, so that all nodes judge by the same */
    sdx_presence presence;
    sdx_on_conflict on_conflict;
    bool to_files;

    char id[SDX_MAX_ID + 1]; /* to remove */
    union {
        uint64_t up_to; /* a sequence: an id that a later entry wrote stays; or a trim's floor; or what is announced */
        uint64_t max_step; /* of a file that is appended */
    };
} sdx_mutation;

void sdx_mutation_append_head(const sdx_mutation *mutation, unsigned version, bool has_settings, sdx_buffer *out);

/* Follows the texts, which sdx_text_append_field_head begins. */
void sdx_mutation_append_end(sdx_buffer *out);

/* `end` is zeroed, unless the writer has asked a holder for it. It counts only if the catalog does not know it. */
void sdx_mutation_append_premise(const sdx_text *addition, sdx_text_end end, sdx_buffer *out);

/* Set the first two, and leave the rest zeroed. */
typedef struct {
    sdx_stream *body;
    const atomic_bool *stopping; /* unless it is NULL, no more texts are read once it is set */
    sdx_mutation mutation;
    uint64_t version;

    /* After a failure, whether the bytes are at fault, which every node finds alike. Those of a newer shapedex are not:
     * an unknown version or kind is an SDX_UNSUPPORTED.
     */
    bool malformed;
} sdx_mutation_reader;

bool sdx_mutation_read_head(sdx_mutation_reader *reader, sdx_error *error);

/* They last until the next call. */
bool sdx_mutation_read_watches(sdx_mutation_reader *reader, sdx_span *records, sdx_error *error);

/* The first copies them all. The second takes the next of those, and makes the addition an extent if it has an `at`. */
bool sdx_mutation_read_premises(sdx_mutation_reader *reader, sdx_buffer *premises, sdx_error *error);
bool sdx_mutation_take_premise(sdx_mutation_reader *reader, sdx_span *premises, sdx_text *addition, sdx_text_end *end,
                               sdx_error *error);

/* The text lasts until the next call. At the end, its id is empty. */
bool sdx_mutation_read_text(sdx_mutation_reader *reader, sdx_text *text, sdx_error *error);

/* Reads the end of a mutation that may have no texts. */
bool sdx_mutation_read_end(sdx_mutation_reader *reader, sdx_error *error);

/* Says that the bytes are at fault for the error that is set. Always false. */
bool sdx_mutation_mark_malformed(sdx_mutation_reader *reader, sdx_error *error);
