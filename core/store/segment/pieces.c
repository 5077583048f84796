#include "core/store/segment/pieces.h"

#include <inttypes.h>

#include "core/base/io.h"
#include "core/base/memory.h"

enum { MAX_RESIDENT_SYMBOLS = 1 << 18 };

static void read_piece(const void *context, size_t piece, size_t start, size_t count, sdx_symbol *out) {
    sdx_piece_table *table = (sdx_piece_table *)context;
    sdx_origin origin = table->origins[piece];
    sdx_text text = sdx_text_view(table->texts[origin.text]);
    sdx_text_read(&text, origin.start + start, count, out);
    sdx_settings_orient(table->settings, out, count);
    if (table->spilled.data &&
        atomic_fetch_add(&table->symbols_read, count) % MAX_RESIDENT_SYMBOLS + count >= MAX_RESIDENT_SYMBOLS)
        sdx_file_let_go(table->spilled);
}

static void add_piece(sdx_piece_table *table, sdx_piece *pieces, sdx_origin origin, sdx_piece piece) {
    if (piece.length) {
        table->origins[table->pieces.count] = origin;
        pieces[table->pieces.count++] = piece;
    }
}

static void cut_text(sdx_piece_table *table, sdx_piece *pieces, uint32_t number) {
    sdx_text text = sdx_text_view(table->texts[number]);
    uint32_t length = text.values.length;
    uint32_t start = 0;
    uint32_t wrapped = 0; /* the values before a circular text's first gap, which continue its last piece */
    for (size_t run = 0; run < text.values.gaps; run++) {
        sdx_gap gap = sdx_values_gap(&text.values, run);
        if (run == 0 && text.circular)
            wrapped = gap.start;
        else
            add_piece(table, pieces, (sdx_origin){number, start}, (sdx_piece){gap.start - start, .partial = true});
        start = gap.start + gap.length;
    }
    add_piece(table, pieces, (sdx_origin){number, start},
              (sdx_piece){length - start + wrapped, text.circular && !text.values.gaps, text.values.gaps > 0});
}

bool sdx_piece_table_make(sdx_piece_table *table, const sdx_settings *settings, const sdx_span *texts, size_t count,
                          sdx_error *error) {
    *table = (sdx_piece_table){.pieces = {.read = read_piece, .context = table}, .texts = texts, .settings = settings};
    uint64_t symbols = 0;
    size_t most = count;
    for (size_t i = 0; i < count; i++) {
        sdx_values values = sdx_text_view(texts[i]).values;
        symbols += values.length;
        most += values.gaps;
    }
    /* Each piece but a text's first follows a gap, whose place the index does not need. */
    if (symbols + count > SDX_INDEX_MAX_SIZE)
        return sdx_fail(error, SDX_TOO_LARGE, "%" PRIu64 " symbols are more than one segment holds", symbols);

    sdx_piece *pieces = sdx_allocate(most, sizeof *pieces, error);
    table->pieces.pieces = pieces;
    table->origins = sdx_allocate(most, sizeof *table->origins, error);
    if (!pieces || !table->origins)
        return false;
    for (uint32_t i = 0; i < count; i++)
        cut_text(table, pieces, i);
    return true;
}

void sdx_piece_table_free(sdx_piece_table *table) {
    free((void *)table->pieces.pieces);
    free(table->origins);
}

size_t sdx_piece_table_before(const sdx_piece_table *table, sdx_origin place) {
    size_t low = 0;
    for (size_t high = table->pieces.count; low < high;) {
        size_t middle = low + (high - low) / 2;
        sdx_origin origin = table->origins[middle];
        if (origin.text != place.text ? origin.text < place.text : origin.start < place.start)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
