#include "core/store/segment/batch.h"

#include "core/base/io.h"
#include "core/base/memory.h"
#include "core/text/packer.h"

bool sdx_batch_add(sdx_batch *batch, const sdx_text *text, sdx_error *error) {
    sdx_span values = text->values.bytes;
    sdx_buffer head = {0};
    sdx_text_append_head(text, &head);
    size_t size = head.size + values.size;
    bool ready = sdx_buffer_check(&head, error) &&
                 sdx_reserve(&batch->texts, &batch->capacity, batch->count + 1, sizeof *batch->texts, error);
    char *bytes = ready ? sdx_allocate(size, 1, error) : NULL;
    if (bytes) {
        memcpy(bytes, head.data, head.size);
        memcpy(bytes + head.size, values.data, values.size);
        batch->texts[batch->count++] = (sdx_span){bytes, size};
        batch->totals = sdx_text_totals_plus(batch->totals, sdx_text_totals_of(text));
    }
    sdx_buffer_free(&head);
    return bytes != NULL;
}

bool sdx_batch_borrow(sdx_batch *batch, sdx_span bytes, sdx_error *error) {
    if (!sdx_reserve(&batch->texts, &batch->capacity, batch->count + 1, sizeof bytes, error))
        return false;
    sdx_text text = sdx_text_view(bytes);
    batch->borrows = true;
    batch->texts[batch->count++] = bytes;
    batch->totals = sdx_text_totals_plus(batch->totals, sdx_text_totals_of(&text));
    return true;
}

bool sdx_batch_spill(sdx_batch *batch, int file, sdx_error *error) {
    if (!sdx_write_chunks(file, batch->texts, batch->count, error) || !sdx_descriptor_map(file, &batch->spilled, error))
        return false;
    const char *at = batch->spilled.data;
    for (size_t i = 0; i < batch->count; at += batch->texts[i++].size) {
        free((void *)batch->texts[i].data);
        batch->texts[i].data = at;
    }
    batch->borrows = true;
    return true;
}

static int compare_ids(const void *a, const void *b) {
    return sdx_span_compare(sdx_text_id(*(const sdx_span *)a), sdx_text_id(*(const sdx_span *)b));
}

void sdx_batch_sort(sdx_batch *batch) {
    size_t sorted = 1;
    while (sorted < batch->count && compare_ids(&batch->texts[sorted - 1], &batch->texts[sorted]) <= 0)
        sorted++;
    if (sorted < batch->count)
        qsort(batch->texts, batch->count, sizeof *batch->texts, compare_ids);
}

void sdx_batch_free(sdx_batch *batch) {
    for (size_t i = 0; i < batch->count && !batch->borrows; i++)
        free((void *)batch->texts[i].data);
    free(batch->texts);
    sdx_file_unmap(batch->spilled);
    *batch = (sdx_batch){0};
}

enum {
    BYTES_A_TEXT = 224, /* its places in the batch, the segment and an import's set of ids */
    BYTES_A_PIECE = 32,
    RECONSTRUCTED_BYTES_A_SYMBOL = 2, /* all but the tallest shapes need less */
};

static const uint64_t MAX_DISTINCT[SDX_ALPHABETS] = {
    [SDX_NUMBER] = UINT64_MAX, [SDX_DNA] = 4, [SDX_PROTEIN] = 27, [SDX_TEXT] = 0x110000};

uint64_t sdx_build_memory(const sdx_settings *settings, sdx_text_totals totals) {
    uint64_t distinct = MAX_DISTINCT[sdx_settings_alphabet(settings)], values = totals.bytes;
    if (!sdx_settings_keep_values(settings))
        values += RECONSTRUCTED_BYTES_A_SYMBOL * totals.symbols;
    else if (!sdx_settings_pack_values(settings)) /* a merge has to pack them again */
        values = SDX_MAX(values, sdx_packer_max_bytes(sdx_settings_alphabet(settings), totals.symbols));
    /* The texts are held twice: in the batch, and in the reader's buffer or the finished segment. */
    return sdx_settings_index(settings)->build_memory(totals.symbols, totals.pieces, distinct,
                                                      sdx_settings_parameter(settings)) +
           2 * values + BYTES_A_TEXT * totals.texts + BYTES_A_PIECE * totals.pieces;
}

bool sdx_fits_one_segment(const sdx_settings *settings, sdx_text_totals totals, uint64_t memory) {
    return totals.symbols + totals.texts <= SDX_INDEX_MAX_SIZE && sdx_build_memory(settings, totals) <= memory;
}
