#include "core/store/segment/reconstruct.h"

#include "core/base/memory.h"
#include "core/text/number.h"
#include "core/text/packer.h"

/* Turns heights into whole numbers from 0 up, which the settings turn back into the same shape. */
static void heights_to_numbers(const sdx_settings *settings, sdx_symbol *symbols, size_t count) {
    sdx_settings_orient(settings, symbols, count);
    int64_t least = INT64_MAX;
    for (size_t i = 0; i < count; i++)
        least = SDX_MIN(least, (int64_t)symbols[i]);
    for (size_t i = 0; i < count; i++)
        symbols[i] = sdx_number_to_symbol((double)(symbols[i] - (uint64_t)least));
}

/* Appends what was added, unless that failed, and frees the packer. */
static bool finish(sdx_packer *packer, bool added, sdx_buffer *out, sdx_error *error) {
    sdx_span packed;
    bool ok = added && sdx_packer_finish(packer, &packed, error);
    if (ok)
        sdx_buffer_append(out, packed.data, packed.size);
    sdx_packer_free(packer);
    return ok && sdx_buffer_check(out, error);
}

static bool pack(const sdx_symbol *symbols, size_t count, sdx_buffer *out, sdx_error *error) {
    sdx_packer packer = sdx_packer_make(SDX_NUMBER);
    return finish(&packer, sdx_packer_add(&packer, symbols, count, error), out, error);
}

static bool pack_again(const sdx_values *values, sdx_buffer *out, sdx_error *error) {
    enum { STEP = 1 << 16 }; /* each read from an index starts with a walk from a sample */
    sdx_packer packer = sdx_packer_make(values->alphabet);
    sdx_symbol *symbols = sdx_allocate(SDX_MIN(values->length, STEP), sizeof *symbols, error);
    bool ok = symbols != NULL;
    for (size_t start = 0; ok && start < values->length; start += STEP) {
        size_t count = SDX_MIN(values->length - start, STEP);
        sdx_values_read(values, start, count, symbols);
        ok = sdx_packer_add(&packer, symbols, count, error);
    }
    free(symbols);
    return finish(&packer, ok, out, error);
}

bool sdx_reconstruct(const sdx_piece_table *table, uint32_t text, sdx_heights_reader read, void *context,
                     sdx_buffer *packed, sdx_error *error) {
    size_t length = sdx_text_view(table->texts[text]).values.length;
    size_t first = sdx_piece_table_first(table, text);
    size_t end = sdx_piece_table_first(table, text + 1);
    size_t reach = end > first ? (size_t)table->origins[end - 1].start + table->pieces.pieces[end - 1].length : 0;
    size_t wrapped = reach > length ? reach - length : 0;
    sdx_symbol *symbols = sdx_allocate(length + wrapped, sizeof *symbols, error);
    bool ok = symbols != NULL;
    for (size_t i = 0; ok && i < length; i++)
        symbols[i] = SDX_GAP;
    for (size_t piece = first; ok && piece < end; piece++) {
        sdx_symbol *heights = symbols + table->origins[piece].start;
        ok = read(context, piece, table->pieces.pieces[piece].length, heights, error);
        if (ok)
            heights_to_numbers(table->settings, heights, table->pieces.pieces[piece].length);
    }
    ok = ok && pack(memcpy(symbols, symbols + length, wrapped * sizeof *symbols), length, packed, error);
    free(symbols);
    return ok;
}

static bool recover(void *context, size_t piece, size_t length, sdx_symbol *heights, sdx_error *error) {
    (void)length, (void)error;
    const sdx_segment *segment = context;
    sdx_settings_index(&segment->settings)->recover(segment->index, piece, heights);
    return true;
}

bool sdx_segment_packed_text(const sdx_segment *segment, uint32_t number, sdx_buffer *scratch, sdx_text *text,
                             sdx_error *error) {
    *text = sdx_segment_text(segment, number);
    if (!text->values.stripped)
        return true;
    scratch->size = 0;
    if (!(text->values.source.read
              ? pack_again(&text->values, scratch, error)
              : sdx_reconstruct(&segment->table, number, recover, (void *)segment, scratch, error)))
        return false;
    text->values = sdx_values_view(sdx_buffer_span(scratch));
    return true;
}

bool sdx_segment_lend(const sdx_segment *segment, uint32_t number, sdx_batch *batch, sdx_error *error) {
    if (sdx_settings_pack_values(&segment->settings))
        return sdx_batch_borrow(batch, segment->texts[number], error);
    sdx_buffer scratch = {0};
    sdx_text text;
    bool ok = sdx_segment_packed_text(segment, number, &scratch, &text, error) && sdx_batch_add(batch, &text, error);
    sdx_buffer_free(&scratch);
    return ok;
}
