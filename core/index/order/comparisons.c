#include "core/index/order/comparisons.h"

#include <string.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/base/word.h"

enum { VALUES_A_WORD = 16, STRETCH = 1024 };

typedef struct {
    const sdx_comparisons *all;
    const sdx_pieces *pieces;
} compare_job;

/* Reads the `count` values before `offset`, round and round a circular piece. */
static void read_before(const sdx_pieces *pieces, size_t piece, size_t offset, size_t count, sdx_symbol *out) {
    const size_t length = pieces->pieces[piece].length;
    size_t missing = count, near = SDX_MIN(offset, missing);
    missing -= near;
    if (near)
        pieces->read(pieces->context, piece, offset - near, near, out + missing);
    if (!pieces->pieces[piece].circular) {
        memset(out, 0, missing * sizeof *out);
        return;
    }
    size_t far = SDX_MIN(length - offset, missing);
    missing -= far;
    if (far)
        pieces->read(pieces->context, piece, length - far, far, out + missing);
    while (missing--)
        out[missing] = out[missing + length];
}

SDX_INLINE uint32_t column_word(sdx_symbol value, const sdx_symbol *earlier) {
    uint32_t word = 0;
#pragma GCC unroll 16
    for (size_t i = 0; i < VALUES_A_WORD; i++) {
        word += word + (earlier[i] <= value);
        word += word + (earlier[i] < value);
    }
    return word;
}

static void compare_stretch(const compare_job *job, size_t piece, size_t offset, size_t count) {
    const size_t words = job->all->words, reach = words * VALUES_A_WORD;
    sdx_symbol values[SDX_MAX_WINDOW + STRETCH];
    read_before(job->pieces, piece, offset, reach, values);
    job->pieces->read(job->pieces->context, piece, offset, count, values + reach);
    uint32_t *out = job->all->columns + (job->all->starts[piece] + offset) * words;
    for (const sdx_symbol *value = values + reach; count--; value++)
        for (size_t word = 1; word <= words; word++)
            *out++ = column_word(*value, value - word * VALUES_A_WORD);
}

static void compare_range(void *context, size_t position, size_t end) {
    const compare_job *job = context;
    const sdx_comparisons *all = job->all;
    while (position < end) {
        size_t piece = sdx_sparse_range(&all->by_position, position), offset = position - all->starts[piece];
        size_t count = SDX_MIN(SDX_MIN(end - position, STRETCH), all->pieces[piece].length - offset);
        if (count)
            compare_stretch(job, piece, offset, count);
        else
            memset(all->columns + position * all->words, 0, all->words * sizeof *all->columns);
        position += SDX_MAX(count, 1);
    }
}

bool sdx_comparisons_init(sdx_comparisons *all, const sdx_pieces *pieces, unsigned window, unsigned threads,
                          sdx_error *error) {
    *all = (sdx_comparisons){.pieces = pieces->pieces, .count = pieces->count, .window = window, .threads = threads};
    all->words = (window + VALUES_A_WORD - 1) / VALUES_A_WORD;
    all->starts = sdx_pieces_starts(pieces, SDX_COUNT_ROWS, error);
    if (!all->starts)
        return false;
    all->rows = all->starts[all->count];
    if (!sdx_sparse_init(&all->by_position, all->starts, all->count, all->rows, error))
        return false;
    all->columns = sdx_allocate_aligned(all->rows, all->words * sizeof *all->columns, error);
    if (!all->columns)
        return false;
    sdx_parallel_ranges(threads, all->rows, compare_range, &(compare_job){all, pieces});
    return true;
}

void sdx_comparisons_free(sdx_comparisons *all) {
    sdx_sparse_free(&all->by_position);
    free(all->starts);
    free(all->columns);
}

/* Among the `earlier` values before it, of which there may be none. */
SDX_INLINE unsigned rank_among(const uint32_t *column, unsigned earlier) {
    unsigned rank = 0;
    for (; earlier > VALUES_A_WORD; earlier -= VALUES_A_WORD)
        rank += sdx_word_ones(*column++);
    return rank + sdx_word_ones(sdx_word_below(*column, 2 * (uint64_t)earlier));
}

/* Leaves room above every rank, so that all ones can stand for an end. */
SDX_INLINE unsigned element_bits(unsigned earlier) {
    return sdx_word_highest(2 * earlier + 1) + 1;
}

sdx_key_part sdx_key_part_at(const sdx_comparisons *all, uint64_t depth, unsigned max_bits) {
    sdx_key_part part = {.depth = depth};
    for (;; part.count++) {
        unsigned bits = element_bits((unsigned)SDX_MIN(depth + part.count, all->window));
        if (part.bits + bits > max_bits)
            return part;
        part.bits += bits;
    }
}

/* A part may pass the end of its piece. */
SDX_INLINE uint64_t any_key(const sdx_comparisons *all, sdx_key_part part, size_t piece, uint64_t position) {
    const uint64_t start = all->starts[piece], length = all->pieces[piece].length;
    const bool circular = all->pieces[piece].circular;
    uint64_t offset = position - start + part.depth, key = 0;
    if (circular)
        offset %= length;
    unsigned earlier = (unsigned)SDX_MIN(part.depth, all->window);
    for (unsigned i = 0; i < part.count; i++, offset++) {
        if (circular && offset == length)
            offset = 0;
        unsigned bits = element_bits(earlier);
        key = key << bits | (offset < length ? rank_among(all->columns + (start + offset) * all->words, earlier)
                                             : sdx_word_below(UINT64_MAX, bits));
        earlier += earlier < all->window;
    }
    return key;
}

/* A first part that lies inside the piece and the window. Unrolled, it has constant masks and shifts. */
SDX_INLINE uint64_t first_key(const uint32_t *column, size_t words, unsigned count) {
    uint64_t key = 0;
#pragma GCC unroll 16
    for (unsigned earlier = 1; earlier < VALUES_A_WORD; earlier++) {
        if (earlier >= count)
            break;
        key = key << element_bits(earlier) | rank_among(column += words, earlier);
    }
    return key;
}

/* A part that lies inside the piece, with columns of one word. */
SDX_INLINE uint64_t narrow_key(const uint32_t *columns, unsigned window, sdx_key_part part) {
    uint64_t key = 0;
    unsigned i = 0;
    for (; i < part.count && part.depth + i < window; i++) {
        unsigned earlier = (unsigned)part.depth + i;
        key = key << element_bits(earlier) | sdx_word_ones(sdx_word_below(columns[i], 2 * (uint64_t)earlier));
    }
    for (; i < part.count; i++)
        key = key << element_bits(window) | sdx_word_ones(sdx_word_below(columns[i], 2 * (uint64_t)window));
    return key;
}

SDX_INLINE void make_keys(const sdx_comparisons *shared, sdx_key_part part, uint64_t *positions, size_t count) {
    const sdx_comparisons all = *shared;
    const bool first = !part.depth && part.count <= SDX_MIN(all.window, VALUES_A_WORD);
    size_t piece = 0;
    uint64_t start = 0, length = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t position = positions[i];
        if (position - start >= length) {
            piece = sdx_sparse_range(&all.by_position, position);
            start = all.starts[piece];
            length = all.pieces[piece].length;
        }
        bool inside = position + part.depth + part.count <= start + length;
        if (inside && first)
            positions[i] = first_key(all.columns + position * all.words, all.words, part.count);
        else if (inside && all.words == 1)
            positions[i] = narrow_key(all.columns + position + part.depth, all.window, part);
        else
            positions[i] = any_key(&all, part, piece, position);
    }
}

SDX_TARGET_BMI2 static void make_keys_bmi2(const sdx_comparisons *all, sdx_key_part part, uint64_t *positions,
                                           size_t count) {
    make_keys(all, part, positions, count);
}

void sdx_comparisons_keys(const sdx_comparisons *all, sdx_key_part part, uint64_t *positions, size_t count) {
    if (sdx_cpu_best() == SDX_CPU_BMI2)
        make_keys_bmi2(all, part, positions, count);
    else
        make_keys(all, part, positions, count);
}

uint32_t *sdx_comparisons_take_letters(sdx_comparisons *all) {
    uint32_t *letters = all->columns;
    all->columns = NULL;
    for (size_t position = 0; position < all->rows; position++)
        letters[position] = rank_among(letters + position * all->words, all->window);
    sdx_pages_release(letters + all->rows, (size_t)all->rows * (all->words - 1) * sizeof *letters);
    uint32_t *shrunk = realloc(letters, SDX_MAX(all->rows, 1) * sizeof *letters);
    return shrunk ? shrunk : letters;
}
