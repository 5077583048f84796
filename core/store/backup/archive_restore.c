#include "core/store/backup/archive.h"

#include <endian.h>
#include <inttypes.h>

#include "core/base/checksum.h"
#include "core/base/varint.h"
#include "core/store/segment/reconstruct.h"

typedef struct {
    sdx_stream *stream;
    sdx_meta_check check_meta;
    uint64_t checksum;
    sdx_import_options options;
    sdx_import *import;
    sdx_buffer text, reconstructed, watches;
    sdx_span shape;
    uint64_t shape_bit; /* the next one to read */
} restoring;

static bool read_field(restoring *restore, sdx_span *field, sdx_error *error) {
    uint64_t size;
    if (!sdx_stream_take_varint(restore->stream, &size, error) || !sdx_stream_take(restore->stream, size, field, error))
        return false;
    restore->checksum = sdx_checksum_after(restore->checksum, *field);
    return true;
}

static bool read_head(restoring *restore, sdx_error *error) {
    sdx_span magic;
    if (!sdx_stream_take(restore->stream, strlen(SDX_ARCHIVE_MAGIC), &magic, error) ||
        !sdx_span_is(magic, SDX_ARCHIVE_MAGIC))
        return sdx_fail(error, SDX_BAD_FILE,
                        "this is not a snapshot file; send one as it was fetched, with --data-binary");
    uint64_t version;
    if (!sdx_stream_take_varint(restore->stream, &version, error))
        return false;
    if (!version || version > SDX_ARCHIVE_VERSION)
        return sdx_fail(error, SDX_BAD_FILE,
                        "the snapshot has format version %" PRIu64
                        ", and this shapedex reads up to version %d; use a newer one",
                        version, SDX_ARCHIVE_VERSION);
    sdx_span pairs;
    if (!read_field(restore, &pairs, error))
        return false;
    if (sdx_settings_read(pairs, &restore->options.settings, error))
        return true;
    error->code = SDX_DAMAGED; /* the checksum is yet to come, so even an unknown setting may be damage */
    return false;
}

static bool fail_short_shape(sdx_error *error) {
    return sdx_fail(error, SDX_DAMAGED, "a text's shape is too short");
}

/* Each height but a piece's first takes a bit, so a false length shows before any memory is spent on it. */
static bool check_shape_size(sdx_span shape, const sdx_pieces *pieces, sdx_error *error) {
    uint64_t bits = 0;
    for (size_t i = 0; i < pieces->count; i++)
        bits += pieces->pieces[i].length - 1;
    return bits <= shape.size * 8 || fail_short_shape(error);
}

static bool read_heights(void *context, size_t piece, size_t length, sdx_symbol *heights, sdx_error *error) {
    (void)piece;
    restoring *restore = context;
    sdx_symbol height = heights[0] = 0;
    for (size_t i = 1; i < length; restore->shape_bit++) {
        if (restore->shape_bit / 8 == restore->shape.size)
            return fail_short_shape(error);
        if (restore->shape.data[restore->shape_bit / 8] >> restore->shape_bit % 8 & 1)
            heights[i++] = --height;
        else
            height++;
    }
    return true;
}

/* Reads the shape that follows a text without values, and views the text with numbers of that shape. */
static bool read_shape(restoring *restore, sdx_span bytes, sdx_text *text, sdx_error *error) {
    restore->text.size = restore->reconstructed.size = restore->shape_bit = 0;
    sdx_buffer_append(&restore->text, bytes.data, bytes.size);
    bytes = sdx_buffer_span(&restore->text);
    if (!sdx_buffer_check(&restore->text, error) || !read_field(restore, &restore->shape, error))
        return false;
    *text = sdx_text_view(bytes);
    sdx_piece_table table;
    bool ok = sdx_piece_table_make(&table, &restore->options.settings, &bytes, 1, error) &&
              sdx_import_can_hold(restore->import, text, error) &&
              check_shape_size(restore->shape, &table.pieces, error) &&
              sdx_reconstruct(&table, 0, read_heights, restore, &restore->reconstructed, error);
    sdx_piece_table_free(&table);
    if (ok)
        text->values = sdx_values_view(sdx_buffer_span(&restore->reconstructed));
    return ok;
}

static bool restore_text(restoring *restore, sdx_span bytes, uint64_t number, sdx_error *error) {
    if (!sdx_text_check(bytes, error))
        return false;
    sdx_text text = sdx_text_view(bytes);
    const sdx_settings *settings = &restore->options.settings;
    if (!sdx_settings_check_text(settings, &text, sdx_settings_keep_values(settings), error))
        return false;
    if (text.meta.size && !restore->check_meta(text.meta, error))
        return error->code != SDX_INTERNAL &&
               sdx_fail(error, SDX_DAMAGED, "the meta of text \"%.*s\" is malformed", SDX_SPAN_ARGS(text.id));
    if (text.values.stripped && !read_shape(restore, bytes, &text, error))
        return false;
    sdx_sink *sink = sdx_import_sink(restore->import);
    sdx_record record = {number,
                         text.id,
                         text.meta,
                         text.values.bytes,
                         text.circular ? SDX_CIRCULAR : SDX_LINEAR,
                         .labels = text.labels};
    return sink->add(sink, &record, error);
}

/* If the field has watches, it keeps them, and reads the next. */
static bool read_watches(restoring *restore, sdx_span *field, sdx_error *error) {
    if (!field->size || field->data[0] != SDX_ARCHIVE_WATCHES)
        return true;
    sdx_buffer_append(&restore->watches, field->data + 1, field->size - 1);
    restore->options.state = sdx_buffer_span(&restore->watches);
    return sdx_buffer_check(&restore->watches, error) &&
           (sdx_state_only_watches(restore->options.state) ||
            sdx_fail(error, SDX_DAMAGED, "its watches are malformed")) &&
           read_field(restore, field, error);
}

static bool read_texts(restoring *restore, sdx_write_backend *backend, const char *name, sdx_error *error) {
    sdx_span bytes;
    if (!read_field(restore, &bytes, error) || !read_watches(restore, &bytes, error))
        return false;
    restore->import = sdx_import_open(backend, name, &restore->options, error);
    bool ok = restore->import != NULL;
    for (uint64_t number = 1; ok && bytes.size; number++)
        ok = restore_text(restore, bytes, number, error) && read_field(restore, &bytes, error);
    return ok;
}

static bool read_end(restoring *restore, sdx_error *error) {
    uint64_t checksum = htole64(restore->checksum);
    sdx_span found;
    if (!sdx_stream_take(restore->stream, sizeof checksum, &found, error))
        return false;
    if (memcmp(found.data, &checksum, sizeof checksum) != 0)
        return sdx_fail(error, SDX_DAMAGED, "it fails its checksum");
    return sdx_stream_fill(restore->stream, 1, error) &&
           (!sdx_stream_window(restore->stream).size || sdx_fail(error, SDX_DAMAGED, "it goes on after its end"));
}

bool sdx_archive_restore(sdx_write_backend *backend, const char *name, sdx_stream *archive, sdx_meta_check check_meta,
                         sdx_error *error) {
    return sdx_archive_restore_shard(backend, name, archive, (sdx_span){0}, check_meta, error);
}

bool sdx_archive_restore_shard(sdx_write_backend *backend, const char *name, sdx_stream *archive, sdx_span state,
                               sdx_meta_check check_meta, sdx_error *error) {
    restoring restore = {archive, check_meta,
                         .options = {.presence = SDX_MUST_BE_NEW, .to_files = true, .state = state}};
    bool ok = read_head(&restore, error) && read_texts(&restore, backend, name, error) && read_end(&restore, error);
    if (!ok && error->code == SDX_DAMAGED) {
        error->code = SDX_BAD_FILE;
        sdx_error_prefix(error, "the snapshot is damaged near byte %" PRIu64 ", so nothing was restored",
                         sdx_stream_offset(archive));
    }
    sdx_import_report report;
    ok = ok && sdx_import_commit(restore.import, &report, error);
    sdx_import_free(restore.import);
    sdx_buffer_free(&restore.watches);
    sdx_buffer_free(&restore.text);
    sdx_buffer_free(&restore.reconstructed);
    return ok;
}
