#include "core/index/cebwt/forest.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/base/word.h"
#include "core/index/common/pieces.h"
#include "core/sort/root.h"

enum {
    CHUNK = 1024,    /* symbols read at a time */
    NARROW = 63,     /* the most values for which the stack fits a word, with bit 0 to spare */
    SHARE = 1 << 19, /* positions a task: a huge page of spans */
};

typedef struct {
    sdx_symbol least, most;
    uint32_t least_at;
} extremes;

/* A pass over a piece from right to left. Its stack holds the symbols that are smaller than all that came after them
 * in the pass, so it rises strictly, and under a new symbol lies the one that ends its block.
 */
typedef struct {
    uint32_t *spans, *pops; /* from the piece's first slot */
    uint32_t length, done_from;
    bool circular;

    sdx_symbol *stack;
    size_t depth;

    uint64_t *shape;
    uint64_t later; /* positions after the next one to be written to the shape */

    /* The stack of a narrow piece: bit 1 + v for the value least + v, where that is, and the depth there. Bit 0 stands
     * for the end. */
    bool narrow;
    sdx_symbol least;
    uint64_t mask;
    uint32_t offsets[NARROW + 1], depths[NARROW + 1];
} scan;

static bool is_narrow(extremes range) {
    return range.most - range.least < NARROW;
}

/* Of a linear piece it only matters whether it is narrow, so this may stop early. */
static extremes find_extremes(const sdx_pieces *pieces, size_t piece) {
    extremes found = {UINT64_MAX, 0, 0};
    sdx_symbol symbols[CHUNK];
    for (uint32_t start = 0, length = pieces->pieces[piece].length; start < length; start += CHUNK) {
        uint32_t count = SDX_MIN(length - start, CHUNK);
        pieces->read(pieces->context, piece, start, count, symbols);
        for (uint32_t i = 0; i < count; i++) {
            found.most = SDX_MAX(found.most, symbols[i]);
            if (symbols[i] < found.least) {
                found.least = symbols[i];
                found.least_at = start + i;
            }
        }
        if (!pieces->pieces[piece].circular && !is_narrow(found))
            break;
    }
    return found;
}

/* `next` is the length if nothing smaller follows. The last slot's pops are set afterwards. */
SDX_INLINE void end_block(const scan *pass, uint32_t offset, uint32_t next) {
    pass->spans[offset] = (next - offset) | -(uint32_t)(pass->circular & (next == pass->length));
    pass->pops[offset] = 0;
    pass->pops[next - 1]++;
}

/* Each scan replaces the symbols by their heights. */
static void scan_narrow(scan *pass, sdx_symbol *symbols, uint32_t count) {
    const sdx_symbol least = pass->least;
    uint64_t mask = pass->mask;
    uint32_t offset = pass->done_from;
    while (count--) {
        uint64_t bit = symbols[count] - least + 1;
        mask = sdx_word_below(mask, bit);
        unsigned top = sdx_word_highest(mask);
        uint32_t height = pass->depths[top];
        end_block(pass, --offset, pass->offsets[top]);
        mask |= (uint64_t)1 << bit;
        pass->offsets[bit] = offset;
        pass->depths[bit] = height + 1;
        symbols[count] = height;
    }
    pass->mask = mask;
    pass->done_from = offset;
}

static void scan_wide(scan *pass, sdx_symbol *symbols, uint32_t count) {
    size_t depth = pass->depth;
    uint32_t offset = pass->done_from;
    while (count--) {
        sdx_symbol symbol = symbols[count];
        uint32_t next = offset;
        for (; depth && pass->stack[depth - 1] >= symbol; depth--)
            next += pass->spans[next];
        end_block(pass, --offset, depth ? next : pass->length);
        symbols[count] = depth;
        pass->stack[depth++] = symbol;
    }
    pass->depth = depth;
    pass->done_from = offset;
}

/* A word of the shape may be shared with a piece that another thread writes. */
static void write_shape(scan *pass, const sdx_symbol *heights, uint32_t count) {
    uint64_t later = pass->later, index = sdx_shape_bit(later, heights[count - 1]) / 64, word = 0;
    while (count--) {
        uint64_t bit = sdx_shape_bit(later++, heights[count]);
        if (bit / 64 != index) {
            __atomic_fetch_or(&pass->shape[index], word, __ATOMIC_RELAXED);
            index = bit / 64;
            word = 0;
        }
        word |= (uint64_t)1 << bit % 64;
    }
    __atomic_fetch_or(&pass->shape[index], word, __ATOMIC_RELAXED);
    pass->later = later;
}

static void scan_stretch(scan *pass, const sdx_pieces *pieces, size_t piece, uint32_t begin, uint32_t end) {
    sdx_symbol symbols[CHUNK];
    while (end > begin) {
        uint32_t count = SDX_MIN(end - begin, CHUNK);
        end -= count;
        pieces->read(pieces->context, piece, end, count, symbols);
        (pass->narrow ? scan_narrow : scan_wide)(pass, symbols, count);
        write_shape(pass, symbols, count);
    }
}

/* Leaves the root at the piece's position, and its length in `starts`. The stack borrows the piece's entries. */
static void scan_piece(const sdx_forest *forest, const sdx_pieces *pieces, size_t piece) {
    extremes range = find_extremes(pieces, piece);
    uint32_t length = pieces->pieces[piece].length, position = forest->positions[piece];
    scan pass = {
        .spans = forest->spans + position,
        .pops = forest->pops + position,
        .length = length,
        .done_from = length,
        .circular = pieces->pieces[piece].circular,
        .stack = forest->entries + position,
        .shape = forest->shape,
        .later = forest->symbols - position - length,
        .narrow = is_narrow(range),
        .least = range.least,
        .mask = 1,
        .offsets = {length},
    };
    uint32_t rotation = pass.circular ? (range.least_at + 1) % length : 0;
    scan_stretch(&pass, pieces, piece, 0, rotation);
    scan_stretch(&pass, pieces, piece, rotation, length);

    uint32_t period = pass.circular ? sdx_letters_root_length(pass.spans, length) : length;
    pass.pops[period - 1] = pass.circular ? 0 : SDX_POPS_ALL;
    forest->rotations[piece] = rotation;
    forest->starts[piece + 1] = period;
}

typedef struct {
    const sdx_forest *forest;
    const sdx_pieces *pieces;
    size_t shares;
} scan_job;

/* The first task of a share scans the pieces that start in it. The second maps its memory, which takes as long as a
 * scan, and so gives the other threads work while one scans a long piece.
 */
static bool scan_share(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    const scan_job *job = context;
    const sdx_forest *forest = job->forest;
    size_t begin = task % job->shares * SHARE, count = SDX_MIN(SHARE, forest->symbols - begin);
    if (task < job->shares) {
        size_t piece = sdx_sparse_rank(&forest->by_position, begin);
        for (; forest->positions[piece] < begin + count; piece++)
            scan_piece(forest, job->pieces, piece);
    } else {
        sdx_pages_prepare(forest->spans + begin, count * sizeof *forest->spans);
        sdx_pages_prepare(forest->pops + begin, count * sizeof *forest->pops);
        sdx_pages_prepare(forest->entries + begin, count * sizeof *forest->entries);
    }
    return true;
}

static bool scan_pieces(const sdx_forest *forest, const sdx_pieces *pieces, sdx_error *error) {
    scan_job job = {forest, pieces, ((size_t)forest->symbols + SHARE - 1) / SHARE};
    bool shared = forest->threads > 1 && job.shares > 1;
    return sdx_parallel(forest->threads, shared ? 2 * job.shares : job.shares, scan_share, &job, error);
}

/* Closes the gaps that periodic pieces leave. */
static void pack_roots(sdx_forest *forest) {
    for (size_t piece = 0; piece < forest->count; piece++) {
        uint32_t position = forest->positions[piece], period = forest->starts[piece + 1];
        if (position != forest->slots) {
            memmove(forest->spans + forest->slots, forest->spans + position, period * sizeof *forest->spans);
            memmove(forest->pops + forest->slots, forest->pops + position, period * sizeof *forest->pops);
        }
        forest->starts[piece + 1] = forest->slots += period;
    }
}

static size_t room_of(const sdx_forest *forest) {
    return forest->symbols + forest->count + 1;
}

static bool allocate(sdx_forest *forest, const sdx_pieces *pieces, sdx_error *error) {
    forest->positions = sdx_pieces_starts(pieces, SDX_COUNT_SYMBOLS, error);
    forest->starts = sdx_allocate_zeroed(forest->count + 1, sizeof *forest->starts, error);
    forest->rotations = sdx_allocate(forest->count, sizeof *forest->rotations, error);
    forest->spans = sdx_allocate_aligned(room_of(forest), sizeof *forest->spans, error);
    forest->pops = sdx_allocate_aligned(room_of(forest), sizeof *forest->pops, error);
    forest->entries = sdx_allocate_aligned(room_of(forest), sizeof *forest->entries, error);
    forest->shape = sdx_allocate_zeroed(forest->symbols / 32 + 1, sizeof *forest->shape, error);
    return forest->positions && forest->starts && forest->rotations && forest->spans && forest->pops &&
           forest->entries && forest->shape;
}

bool sdx_forest_init(sdx_forest *forest, const sdx_pieces *pieces, unsigned threads, sdx_error *error) {
    *forest = (sdx_forest){.pieces = pieces->pieces, .count = pieces->count, .threads = threads};
    const uint64_t size = sdx_pieces_symbols(pieces) + pieces->count;
    if (size > SDX_INDEX_MAX_SIZE)
        return sdx_fail(error, SDX_TOO_LARGE,
                        "an index holds at most %" PRIu64 " symbols and pieces, not %" PRIu64 ": split the input",
                        SDX_INDEX_MAX_SIZE, size);
    forest->symbols = (uint32_t)(size - pieces->count);
    if (!allocate(forest, pieces, error) ||
        !sdx_sparse_init(&forest->by_position, forest->positions, forest->count, forest->symbols, error) ||
        !scan_pieces(forest, pieces, error))
        return false;
    pack_roots(forest);
    return sdx_sparse_init(&forest->roots, forest->starts, forest->count, forest->slots, error);
}

unsigned sdx_forest_sort_threads(const sdx_forest *forest) {
    return SDX_MAX(1, SDX_MIN(forest->threads, 1 + forest->slots / SHARE));
}

void sdx_forest_free(sdx_forest *forest) {
    sdx_sparse_free(&forest->by_position);
    sdx_sparse_free(&forest->roots);
    free(forest->positions);
    free(forest->starts);
    free(forest->rotations);
    free(forest->spans);
    free(forest->pops);
    free(forest->entries);
    free(forest->shape);
}
