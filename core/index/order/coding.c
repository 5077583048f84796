#include "core/index/order/coding.h"

#include "core/base/parallel.h"
#include "core/sort/root.h"

enum { STRETCH = 2048 }; /* values that are coded from one read */

/* Reads round the end of a circular piece. Returns how many values there were. */
static size_t read_on(const sdx_pieces *pieces, size_t piece, size_t start, size_t wanted, sdx_symbol *out) {
    const sdx_piece whole = pieces->pieces[piece];
    size_t count = SDX_MIN(wanted, whole.length - start);
    if (count)
        pieces->read(pieces->context, piece, start, count, out);
    if (!whole.circular || count == wanted)
        return count;
    size_t lap = SDX_MIN(wanted - count, whole.length);
    pieces->read(pieces->context, piece, 0, lap, out + count);
    for (count += lap; count < wanted; count++)
        out[count] = out[count - whole.length];
    return count;
}

static void code_range(void *context, size_t begin, size_t end) {
    const sdx_order_coding *coding = context;
    const size_t window = coding->header.window;
    sdx_symbol values[STRETCH + SDX_MAX_WINDOW];
    while (begin < end) {
        size_t piece = sdx_sparse_range(&coding->by_position, begin);
        size_t count = SDX_MIN(SDX_MIN(end, coding->starts[piece + 1]) - begin, STRETCH);
        size_t known = read_on(coding->pieces, piece, begin - coding->starts[piece], count + window, values);
        sdx_order_code *codes = coding->codes + begin;
        for (size_t i = 0; i < count; i++)
            codes[i] = i < known ? sdx_order_code_of(values + i, SDX_MIN(window, known - 1 - i)) : (sdx_order_code){0};
        begin += count;
    }
}

static bool codes_repeat(const void *sequence, uint32_t length, uint32_t period) {
    const sdx_order_code *codes = sequence;
    return memcmp(codes, codes + period, (length - period) * sizeof *codes) == 0;
}

/* Samples a position wherever the codes since the last sample have come to `budget` bits, and counts the stages' ones.
 * For now a level's LESS counts the codes that end there without an equal value. */
static void sample_period(sdx_order_coding *coding, size_t begin, size_t end, uint64_t budget) {
    uint64_t bits = budget;
    for (size_t position = begin; position < end; position++) {
        if (bits >= budget) {
            sdx_words_raise(coding->sampled, position, true);
            coding->header.samples++;
            bits = 0;
        }
        const sdx_order_code code = coding->codes[position];
        coding->ones[SDX_LEVEL_STAGES * code.length + (code.equal ? SDX_CODE_EQUAL : SDX_CODE_LESS)]++;
        bits += code.length + (uint64_t)SDX_LEVEL_STAGES;
        for (uint64_t turns = code.turns; turns; turns &= turns - 1, bits++)
            coding->ones[SDX_LEVEL_STAGES * sdx_word_lowest(turns) + SDX_CODE_GREATER]++;
    }
}

/* The codes that reach a level and neither end nor hold GREATER there hold LESS. */
static void count_levels(sdx_order_coding *coding) {
    uint32_t reaching = coding->header.rows;
    do {
        uint32_t *ones = &coding->ones[(size_t)SDX_LEVEL_STAGES * coding->header.levels++];
        reaching -= ones[SDX_CODE_LESS] + ones[SDX_CODE_EQUAL];
        ones[SDX_CODE_LESS] = reaching - ones[SDX_CODE_GREATER];
    } while (reaching);
}

/* Rows with equal keys are in the order of their positions, so stepping back stays inside one period of a circular
 * piece. Each period therefore starts with a sample. */
static void sample_pieces(sdx_order_coding *coding, bool positions) {
    for (size_t piece = 0; piece < coding->pieces->count; piece++) {
        size_t begin = coding->starts[piece], end = coding->starts[piece + 1], period = end - begin;
        if (coding->pieces->pieces[piece].circular)
            period = sdx_root_length(coding->codes + begin, (uint32_t)period, codes_repeat);
        for (; begin < end; begin += period)
            sample_period(coding, begin, begin + period, positions ? SDX_SAMPLE_BITS : UINT64_MAX);
    }
    count_levels(coding);
}

bool sdx_order_coding_init(sdx_order_coding *coding, const sdx_pieces *pieces, const sdx_index_options *options,
                           sdx_error *error) {
    uint32_t rows = (uint32_t)sdx_pieces_rows(pieces);
    *coding = (sdx_order_coding){
        .pieces = pieces,
        .header = {.rows = rows, .window = options->parameter},
        .starts = sdx_pieces_starts(pieces, SDX_COUNT_ROWS, error),
        .codes = sdx_allocate_aligned(rows, sizeof *coding->codes, error),
        .sampled = sdx_allocate_zeroed(rows / 64 + 1, sizeof *coding->sampled, error),
    };
    if (!coding->starts || !coding->codes || !coding->sampled ||
        !sdx_sparse_init(&coding->by_position, coding->starts, pieces->count, rows, error))
        return false;
    sdx_parallel_ranges(options->threads, rows, code_range, coding);
    sample_pieces(coding, options->positions);
    return true;
}

void sdx_order_coding_free(sdx_order_coding *coding) {
    sdx_sparse_free(&coding->by_position);
    free(coding->starts);
    free(coding->codes);
    free(coding->sampled);
}
