#include "core/store/backup/archive.h"

#include <endian.h>

#include "core/base/checksum.h"
#include "core/base/varint.h"
#include "core/store/segment/reconstruct.h"
#include "core/store/segment/tail.h"

bool sdx_archive_write_head(const sdx_settings *settings, uint64_t *checksum, sdx_buffer *out, sdx_error *error) {
    sdx_buffer pairs = {0};
    sdx_settings_append(settings, &pairs);
    sdx_buffer_append_string(out, SDX_ARCHIVE_MAGIC);
    sdx_varint_append(out, SDX_ARCHIVE_VERSION);
    sdx_field_append(out, sdx_buffer_span(&pairs));
    *checksum = sdx_checksum_after(0, sdx_buffer_span(&pairs));
    bool ok = sdx_buffer_check(&pairs, error);
    sdx_buffer_free(&pairs);
    return ok;
}

void sdx_archive_write_watches(const sdx_snapshot *snapshot, sdx_buffer *out) {
    if (!snapshot->state.watches)
        return;
    sdx_buffer field = {0};
    sdx_varint_append(&field, SDX_ARCHIVE_WATCHES);
    sdx_state_dump_watches(&snapshot->state, &field);
    sdx_field_append(out, sdx_buffer_span(&field));
    out->failed |= field.failed;
    sdx_buffer_free(&field);
}

static bool write_shape(const sdx_segment *segment, uint32_t text, sdx_buffer *out, sdx_error *error) {
    size_t length = sdx_segment_text(segment, text).values.length;
    sdx_symbol *heights = sdx_allocate(length, sizeof *heights, error);
    unsigned char *bits = heights ? sdx_allocate_zeroed(length / 4 + 1, 1, error) : NULL;
    uint64_t end = 0;
    const sdx_piece_table *table = &segment->table;
    for (size_t piece = sdx_piece_table_first(table, text);
         bits && piece < table->pieces.count && table->origins[piece].text == text; piece++) {
        sdx_settings_index(&segment->settings)->recover(segment->index, piece, heights);
        for (size_t i = 1; i < table->pieces.pieces[piece].length; i++) {
            /* Only an index that is not sound breaks its promise about heights. */
            end = SDX_MIN(end + (heights[i] + 1 - heights[i - 1]), 2 * length);
            bits[end / 8] |= (unsigned char)(1 << end % 8);
            end += end < 2 * length;
        }
    }
    if (bits)
        sdx_field_append(out, (sdx_span){(const char *)bits, (end + 7) / 8});
    free(heights);
    free(bits);
    return bits != NULL;
}

/* Each text gets labels of its own, so that it can be read by itself. */
static bool write_field(const sdx_text *text, sdx_buffer *out, sdx_error *error) {
    sdx_text_append_field_head(text, out);
    sdx_buffer_append(out, text->values.bytes.data, text->values.bytes.size);
    return sdx_buffer_check(out, error);
}

static bool write_from_index(const sdx_segment *segment, uint32_t number, sdx_buffer *out, sdx_error *error) {
    sdx_buffer values = {0};
    sdx_text text;
    bool ok = sdx_segment_packed_text(segment, number, &values, &text, error) && write_field(&text, out, error);
    sdx_buffer_free(&values);
    return ok;
}

static bool write_joined(const sdx_snapshot *snapshot, sdx_ref ref, sdx_buffer *out, sdx_error *error) {
    sdx_joiner joiner = {0};
    sdx_text text;
    bool ok =
        sdx_tails_join(snapshot, ref, snapshot->tail_count, &joiner, &text, error) && write_field(&text, out, error);
    sdx_joiner_free(&joiner);
    return ok;
}

static bool write_text(const sdx_snapshot *snapshot, sdx_ref ref, sdx_buffer *out, sdx_error *error) {
    const sdx_segment *segment = snapshot->parts[ref.part].segment;
    uint32_t number = ref.text;
    if (sdx_snapshot_text(snapshot, ref).stored_at)
        return write_joined(snapshot, ref, out, error);
    if (sdx_settings_index(&segment->settings)->read)
        return write_from_index(segment, number, out, error);
    sdx_text text = sdx_segment_text(segment, number);
    return write_field(&text, out, error) &&
           (sdx_settings_keep_values(&segment->settings) || write_shape(segment, number, out, error));
}

bool sdx_archive_write_texts(const sdx_snapshot *snapshot, sdx_ref *next, size_t bytes, sdx_buffer *out, bool *more,
                             sdx_error *error) {
    for (size_t enough = out->size + bytes; out->size < enough && !out->failed && next->part < snapshot->count;) {
        const sdx_part *part = &snapshot->parts[next->part];
        uint32_t text = next->text++;
        if (text >= part->segment->count)
            *next = (sdx_ref){next->part + 1, 0};
        else if (!sdx_has_tombstone(part->removed, text) &&
                 !write_text(snapshot, (sdx_ref){next->part, text}, out, error))
            return false;
    }
    *more = next->part < snapshot->count;
    return sdx_buffer_check(out, error);
}

bool sdx_archive_sum(sdx_span fields, uint64_t *checksum) {
    for (sdx_span field; fields.size; *checksum = sdx_checksum_after(*checksum, field))
        if (!sdx_field_take(&fields, &field))
            return false;
    return true;
}

void sdx_archive_write_end(uint64_t checksum, sdx_buffer *out) {
    sdx_span empty = sdx_span_of("");
    sdx_field_append(out, empty);
    sdx_buffer_append(out, &(uint64_t){htole64(sdx_checksum_after(checksum, empty))}, sizeof checksum);
}
