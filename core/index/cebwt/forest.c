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
    PART = 1 << 17,  /* the fewest symbols of a piece that repay a thread */
    WIDE_PARTS = 8,  /* the most parts of a wide piece, since each may have to count a stack as long as the piece */
};

typedef struct {
    sdx_symbol least, most;
    uint32_t least_at;
} extremes;

/* A piece that is being scanned, in one part or in several at once. Offsets count from its rotation. */
typedef struct {
    const sdx_forest *forest;
    const sdx_pieces *pieces;
    size_t piece;
    uint32_t length, rotation;
    bool circular;
    extremes range;

    unsigned parts;
    extremes *chunks; /* of the piece as it is stored; NULL with one part */
} piece_job;

/* What a pass from the piece's end would have on its stack when it came to a part: each symbol after the part that is
 * smaller than all between. It is never stored, but read from the top down.
 */
typedef struct {
    const piece_job *job;
    uint32_t depth;
    uint32_t offset; /* of the top, or the piece's length */
    sdx_symbol top;
    uint32_t chunk; /* the one in `symbols` */
    sdx_symbol *symbols;
} outer_stack;

/* A pass over a part from right to left. Its stack holds the symbols that are smaller than all that came after them
 * in the pass, so it rises strictly, and under a new symbol lies the one that ends its block.
 */
typedef struct {
    uint32_t *spans, *heights; /* from the piece's first slot */
    uint32_t length, done_from;
    bool circular;

    sdx_symbol *stack;
    uint32_t depth;
    outer_stack outer; /* lies under it */

    uint64_t *shape;
    uint64_t later; /* positions after the next one to be written to the shape */

    /* The stack of a narrow piece: bit 1 + v for the value least + v, where that is, and the depth there. Bit 0 stands
     * for the end. */
    sdx_symbol least;
    uint64_t mask;
    uint32_t offsets[NARROW + 1], depths[NARROW + 1];
} scan;

static bool is_narrow(extremes range) {
    return range.most - range.least < NARROW;
}

static uint32_t part_start(const piece_job *job, size_t part) {
    return part == job->parts ? job->length : (uint32_t)(job->length * part / job->parts / CHUNK * CHUNK);
}

static extremes read_extremes(const piece_job *job, size_t start) {
    sdx_symbol symbols[CHUNK];
    size_t count = SDX_MIN(job->length - start, CHUNK);
    job->pieces->read(job->pieces->context, job->piece, start, count, symbols);
    extremes found = {UINT64_MAX, 0, (uint32_t)start};
    for (size_t i = 0; i < count; i++) {
        found.most = SDX_MAX(found.most, symbols[i]);
        if (symbols[i] < found.least) {
            found.least = symbols[i];
            found.least_at = (uint32_t)(start + i);
        }
    }
    return found;
}

/* Of a linear piece in one part it only matters whether it is narrow, so this may stop early. */
static void find_range(piece_job *job) {
    extremes range = {UINT64_MAX, 0, 0};
    for (size_t start = 0; start < job->length; start += CHUNK) {
        extremes chunk = job->chunks ? job->chunks[start / CHUNK] : read_extremes(job, start);
        range = (extremes){SDX_MIN(range.least, chunk.least), SDX_MAX(range.most, chunk.most),
                           chunk.least < range.least ? chunk.least_at : range.least_at};
        if (!job->chunks && !job->circular && !is_narrow(range))
            break;
    }
    job->range = range;
    job->rotation = job->circular && range.least_at + 1 < job->length ? range.least_at + 1 : 0;
}

static uint32_t stored_offset(const piece_job *job, uint32_t offset) {
    return offset + job->rotation - (offset + job->rotation < job->length ? 0 : job->length);
}

/* Moves the top to the first symbol from `offset` on that is at most `most`. */
static void seek(outer_stack *outer, uint32_t offset, sdx_symbol most) {
    const piece_job *job = outer->job;
    while (offset < job->length) {
        uint32_t at = stored_offset(job, offset), chunk = at / CHUNK, start = chunk * CHUNK;
        uint32_t count = SDX_MIN(job->length - start, CHUNK), i = at - start;
        if (job->chunks[chunk].least <= most) {
            if (chunk != outer->chunk)
                job->pieces->read(job->pieces->context, job->piece, start, count, outer->symbols);
            outer->chunk = chunk;
            while (i < count && outer->symbols[i] > most)
                i++;
        } else {
            i = count;
        }
        offset += start + i - at;
        if (i < count) {
            outer->top = outer->symbols[i];
            break;
        }
    }
    outer->offset = SDX_MIN(offset, job->length);
}

static void pop_outer(outer_stack *outer) {
    outer->depth--;
    seek(outer, outer->top > outer->job->range.least ? outer->offset + 1 : outer->job->length, outer->top - 1);
}

/* Goes down the stack once to learn its depth. */
static void start_outer(outer_stack *outer, uint32_t offset) {
    uint32_t depth = 0;
    for (seek(outer, offset, UINT64_MAX); outer->offset < outer->job->length; pop_outer(outer))
        depth++;
    seek(outer, offset, UINT64_MAX);
    outer->depth = depth;
}

/* `next` is the length if nothing smaller follows. */
SDX_INLINE void end_block(const scan *pass, uint32_t offset, uint32_t next, uint32_t height) {
    pass->spans[offset] = (next - offset) | -(uint32_t)(pass->circular & (next == pass->length));
    pass->heights[offset] = height;
}

static void start_narrow(scan *pass) {
    for (outer_stack *outer = &pass->outer; outer->depth; pop_outer(outer)) {
        uint64_t bit = outer->top - pass->least + 1;
        pass->mask |= (uint64_t)1 << bit;
        pass->offsets[bit] = outer->offset;
        pass->depths[bit] = outer->depth;
    }
}

static void scan_narrow(scan *pass, const sdx_symbol *symbols, uint32_t count) {
    const sdx_symbol least = pass->least;
    uint64_t mask = pass->mask;
    uint32_t offset = pass->done_from;
    while (count--) {
        uint64_t bit = symbols[count] - least + 1;
        mask = sdx_word_below(mask, bit);
        unsigned top = sdx_word_highest(mask);
        uint32_t height = pass->depths[top];
        end_block(pass, --offset, pass->offsets[top], height);
        mask |= (uint64_t)1 << bit;
        pass->offsets[bit] = offset;
        pass->depths[bit] = height + 1;
    }
    pass->mask = mask;
    pass->done_from = offset;
}

static void scan_wide(scan *pass, const sdx_symbol *symbols, uint32_t count) {
    outer_stack *outer = &pass->outer;
    uint32_t depth = pass->depth, offset = pass->done_from;
    while (count--) {
        sdx_symbol symbol = symbols[count];
        uint32_t next = offset;
        for (; depth && pass->stack[depth - 1] >= symbol; depth--)
            next += pass->spans[next];
        if (!depth) {
            while (outer->depth && outer->top >= symbol)
                pop_outer(outer);
            next = outer->offset;
        }
        end_block(pass, --offset, next, outer->depth + depth);
        pass->stack[depth++] = symbol;
    }
    pass->depth = depth;
    pass->done_from = offset;
}

/* A word of the shape may be shared with a part that another thread writes. */
static void write_shape(scan *pass, uint32_t count) {
    const uint32_t *heights = pass->heights + pass->done_from;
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

/* The stack borrows the part's entries. */
static void scan_part(const piece_job *job, size_t part) {
    const sdx_forest *forest = job->forest;
    const uint32_t position = forest->positions[job->piece];
    const uint32_t begin = part_start(job, part), end = part_start(job, part + 1);
    sdx_symbol symbols[CHUNK], outer_symbols[CHUNK];
    scan pass = {
        .spans = forest->spans + position,
        .heights = forest->heights + position,
        .length = job->length,
        .done_from = end,
        .circular = job->circular,
        .stack = forest->entries + position + begin,
        .outer = {job, .chunk = UINT32_MAX, .symbols = outer_symbols},
        .shape = forest->shape,
        .later = forest->symbols - position - end,
        .least = job->range.least,
        .mask = 1,
        .offsets = {job->length},
    };
    start_outer(&pass.outer, end);
    if (is_narrow(job->range))
        start_narrow(&pass);
    while (pass.done_from > begin) {
        uint32_t stop = stored_offset(job, pass.done_from - 1) + 1;
        uint32_t count = SDX_MIN(SDX_MIN(pass.done_from - begin, stop), CHUNK);
        job->pieces->read(job->pieces->context, job->piece, stop - count, count, symbols);
        (is_narrow(job->range) ? scan_narrow : scan_wide)(&pass, symbols, count);
        write_shape(&pass, count);
    }
}

static piece_job start_piece(const sdx_forest *forest, const sdx_pieces *pieces, size_t piece) {
    const sdx_piece *whole = &pieces->pieces[piece];
    return (piece_job){forest, pieces, piece, whole->length, .circular = whole->circular, .parts = 1};
}

static bool is_divided(const sdx_forest *forest, size_t piece) {
    return forest->threads > 1 && forest->pieces[piece].length >= 2 * PART;
}

/* Leaves the root at the piece's position, and its length in `starts`. */
static void cut_root(const piece_job *job) {
    const sdx_forest *forest = job->forest;
    uint32_t position = forest->positions[job->piece];
    uint32_t period = job->circular ? sdx_letters_root_length(forest->spans + position, job->length) : job->length;
    forest->heights[position + period - 1] = SDX_LAST;
    forest->rotations[job->piece] = job->rotation;
    forest->starts[job->piece + 1] = period;
}

static void keep_extremes(void *context, size_t begin, size_t end) {
    const piece_job *job = context;
    for (size_t start = begin; start < end; start += CHUNK)
        job->chunks[start / CHUNK] = read_extremes(job, start);
}

static bool scan_task(void *context, size_t part, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    scan_part(context, part);
    return true;
}

static bool scan_in_parts(piece_job job, sdx_error *error) {
    const unsigned threads = job.forest->threads;
    job.chunks = sdx_allocate(job.length / CHUNK + 1, sizeof *job.chunks, error);
    if (!job.chunks)
        return false;
    sdx_parallel_ranges(threads, job.length, keep_extremes, &job);
    find_range(&job);
    job.parts = SDX_MIN(job.length / PART, is_narrow(job.range) ? 8 * threads : SDX_MIN(threads, WIDE_PARTS));
    sdx_parallel(threads, job.parts, scan_task, &job, error);
    cut_root(&job);
    free(job.chunks);
    return true;
}

typedef struct {
    const sdx_forest *forest;
    const sdx_pieces *pieces;
} scan_job;

/* Scans the undivided pieces that start in a share. It first maps the share's memory, since threads would later fault
 * on the same huge pages at once, and each clear a copy.
 */
static bool scan_share(void *context, size_t share, unsigned worker, sdx_error *error) {
    (void)worker, (void)error;
    const scan_job *all = context;
    const sdx_forest *forest = all->forest;
    size_t begin = share * SHARE, count = SDX_MIN(SHARE, forest->symbols - begin);
    if (forest->threads > 1 && forest->symbols > SHARE) {
        sdx_pages_prepare(forest->spans + begin, count * sizeof *forest->spans);
        sdx_pages_prepare(forest->heights + begin, count * sizeof *forest->heights);
        sdx_pages_prepare(forest->entries + begin, count * sizeof *forest->entries);
    }
    for (size_t piece = sdx_sparse_rank(&forest->by_position, begin); forest->positions[piece] < begin + count;
         piece++) {
        if (is_divided(forest, piece))
            continue;
        piece_job job = start_piece(forest, all->pieces, piece);
        find_range(&job);
        scan_part(&job, 0);
        cut_root(&job);
    }
    return true;
}

/* Short pieces have a thread each, and then the threads divide each long one. */
static bool scan_pieces(const sdx_forest *forest, const sdx_pieces *pieces, sdx_error *error) {
    size_t shares = ((size_t)forest->symbols + SHARE - 1) / SHARE;
    bool ok = sdx_parallel(forest->threads, shares, scan_share, &(scan_job){forest, pieces}, error);
    for (size_t piece = 0; ok && piece < forest->count; piece++)
        ok = !is_divided(forest, piece) || scan_in_parts(start_piece(forest, pieces, piece), error);
    return ok;
}

/* Closes the gaps that periodic pieces leave. */
static void pack_roots(sdx_forest *forest) {
    for (size_t piece = 0; piece < forest->count; piece++) {
        uint32_t position = forest->positions[piece], period = forest->starts[piece + 1];
        if (position != forest->slots) {
            memmove(forest->spans + forest->slots, forest->spans + position, period * sizeof *forest->spans);
            memmove(forest->heights + forest->slots, forest->heights + position, period * sizeof *forest->heights);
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
    forest->heights = sdx_allocate_aligned(room_of(forest), sizeof *forest->heights, error);
    forest->entries = sdx_allocate_aligned(room_of(forest), sizeof *forest->entries, error);
    forest->shape = sdx_allocate_zeroed(forest->symbols / 32 + 1, sizeof *forest->shape, error);
    return forest->positions && forest->starts && forest->rotations && forest->spans && forest->heights &&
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
    free(forest->heights);
    free(forest->entries);
    free(forest->shape);
}
