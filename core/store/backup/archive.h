/* A collection as one portable file, which holds only what rebuilding it needs. The HTTP interface calls it a snapshot.
 *
 *     | "SDXARCHV" | version (varint) | settings (field) | watches (field) | texts (fields) ... | empty field |
 *     | checksum (64) |
 *
 * The settings are pairs of fields, a name and a word. A text is a field with its bytes (text.h). If it has no values,
 * a field with its shape follows: for each piece (pieces.h), and each height in it (index.h) but the first, that height
 * plus 1 minus the one before it, as so many zeros and a one, lowest bit first. That is at most two bits a symbol.
 *
 * The field of watches is there only if the collection has any. It is the byte SDX_ARCHIVE_WATCHES, with which no text
 * begins, and their records (state/state.h).
 *
 * The checksum, little-endian, is chained: XXH3 of each field's bytes in turn, seeded with the one before, from 0.
 */
#pragma once

#include "core/base/stream.h"
#include "core/store/write/import.h"

/* A file is written in steps, since its texts may come from several shards. `*checksum` is of all that went before. */

bool sdx_archive_write_head(const sdx_settings *settings, uint64_t *checksum, sdx_buffer *out, sdx_error *error);

/* Appends that field, if it is needed. */
void sdx_archive_write_watches(const sdx_snapshot *snapshot, sdx_buffer *out);

/* Appends the fields of the texts from `*next` on, until they have `bytes` or more. `*next` is zeroed at first, and any
 * value is safe. `*more` tells whether to go on.
 */
bool sdx_archive_write_texts(const sdx_snapshot *snapshot, sdx_ref *next, size_t bytes, sdx_buffer *out, bool *more,
                             sdx_error *error);

/* Adds such fields to the checksum. False if the bytes are not whole fields. */
bool sdx_archive_sum(sdx_span fields, uint64_t *checksum);

void sdx_archive_write_end(uint64_t checksum, sdx_buffer *out);

/* Says whether a text's meta is fit to be kept. The core does not know JSON. */
typedef bool (*sdx_meta_check)(sdx_span meta, sdx_error *error);

/* Makes a new collection of an archive. One that is damaged or cut off is an SDX_BAD_FILE, and leaves nothing. */
bool sdx_archive_restore(sdx_write_backend *backend, const char *name, sdx_stream *archive, sdx_meta_check check_meta,
                         sdx_error *error);

/* The same for the copy of a shard, whose archive has no watches, since they come with all the records of its state. */
bool sdx_archive_restore_shard(sdx_write_backend *backend, const char *name, sdx_stream *archive, sdx_span state,
                               sdx_meta_check check_meta, sdx_error *error);

#define SDX_ARCHIVE_MAGIC "SDXARCHV"
enum { SDX_ARCHIVE_VERSION = 2, SDX_ARCHIVE_WATCHES = 0x7F };
