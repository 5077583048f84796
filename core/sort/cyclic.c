/* The terms are those of Nong, Zhang and Chan. A position is S-type if its string is smaller than the next position's,
 * and otherwise L-type. It is an LMS position if it is S-type and the position before it is not. An LMS substring runs
 * from one LMS position to the next.
 *
 * A flat text, which repeats one symbol, has no LMS position to induce it from. It belongs between the L-type and the
 * S-type positions of its symbol.
 */
#include "core/sort/cyclic.h"

#include <string.h>

#include "core/base/cpu.h"
#include "core/base/memory.h"

#define FIRST 0x80000000U /* of its text */
#define S_TYPE 0x40000000U
#define LETTER (S_TYPE - 1)
#define EMPTY UINT32_MAX

enum { AHEAD = 32 }; /* rows between a prefetch and its use */

typedef struct {
    sdx_cyclic_texts texts;
    uint32_t size;
    uint32_t *order;
    uint32_t *bounds;  /* the first row of each letter, and then `size` */
    uint32_t *cursors; /* a row for each letter */
} sorter;

static size_t text_of(const sorter *sort, uint32_t position) {
    size_t low = 0, high = sort->texts.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (sort->texts.starts[middle] <= position)
            low = middle;
        else
            high = middle;
    }
    return low;
}

SDX_INLINE uint32_t before(const sorter *sort, uint32_t position) {
    if (sort->texts.symbols[position] & FIRST)
        return sort->texts.starts[text_of(sort, position) + 1] - 1;
    return position - 1;
}

SDX_INLINE uint32_t after(const sorter *sort, uint32_t position) {
    if (position + 1 == sort->size || sort->texts.symbols[position + 1] & FIRST)
        return sort->texts.starts[text_of(sort, position)];
    return position + 1;
}

SDX_INLINE bool is_lms(const sorter *sort, uint32_t position) {
    return sort->texts.symbols[position] & ~sort->texts.symbols[before(sort, position)] & S_TYPE;
}

/* A row may be empty, or beyond either end. */
SDX_INLINE void prefetch_row(const sorter *sort, uint32_t row) {
    if (row < sort->size)
        __builtin_prefetch(&sort->texts.symbols[SDX_MIN(sort->order[row], sort->size)]);
}

/* The first position whose letter is not the last one's, or `end` in a flat text. */
static uint32_t first_change(const uint32_t *symbols, uint32_t start, uint32_t end) {
    while (start < end && !((symbols[start] ^ symbols[end - 1]) & LETTER))
        start++;
    return start;
}

static void classify(const sorter *sort) {
    uint32_t *symbols = sort->texts.symbols;
    for (size_t text = 0; text < sort->texts.count; text++) {
        uint32_t start = sort->texts.starts[text], end = sort->texts.starts[text + 1];
        uint32_t next = symbols[SDX_MIN(first_change(symbols, start, end), end - 1)];
        uint32_t s_type = 0;
        for (uint32_t position = end; position-- > start;) {
            uint32_t letter = symbols[position];
            s_type = letter < next + s_type;
            symbols[position] = letter | s_type * S_TYPE;
            next = letter;
        }
        symbols[start] |= FIRST;
    }
}

static bool make_buckets(sorter *sort, sdx_error *error) {
    size_t alphabet = sort->texts.alphabet;
    sort->bounds = sdx_allocate_aligned(2 * alphabet + 1, sizeof *sort->bounds, error);
    if (!sort->bounds)
        return false;
    sort->cursors = sort->bounds + alphabet + 1;
    memset(sort->bounds, 0, (alphabet + 1) * sizeof *sort->bounds);
    for (uint32_t position = 0; position < sort->size; position++)
        sort->bounds[(sort->texts.symbols[position] & LETTER) + 1]++;
    for (size_t letter = 0; letter < alphabet; letter++)
        sort->bounds[letter + 1] += sort->bounds[letter];
    return true;
}

static void free_buckets(const sorter *sort) {
    sdx_pages_release(sort->bounds, 2 * (size_t)sort->texts.alphabet * sizeof *sort->bounds);
    free(sort->bounds);
}

static void rewind_cursors(const sorter *sort, bool to_ends) {
    memcpy(sort->cursors, sort->bounds + to_ends, sort->texts.alphabet * sizeof *sort->cursors);
}

static void clear_rows(const sorter *sort, uint32_t from) {
    memset(sort->order + from, 0xff, (sort->size - from) * sizeof *sort->order);
}

static void place_flat_texts(const sorter *sort) {
    for (size_t text = 0; text < sort->texts.count; text++) {
        uint32_t start = sort->texts.starts[text], end = sort->texts.starts[text + 1];
        if (first_change(sort->texts.symbols, start, end) == end)
            for (uint32_t position = start; position < end; position++)
                sort->order[sort->cursors[sort->texts.symbols[position] & LETTER]++] = position;
    }
}

/* Places the rising, or the falling, positions from those that follow them. The others are written over the row that
 * was just read with what it holds, which spares a branch that could not be predicted.
 */
SDX_INLINE void induce_type(const sorter *shared, bool s_type) {
    rewind_cursors(shared, s_type);
    const sorter sort = *shared;
    for (uint32_t i = 0; i < sort.size; i++) {
        uint32_t row = s_type ? sort.size - 1 - i : i;
        prefetch_row(&sort, s_type ? row - AHEAD : row + AHEAD);
        uint32_t known = sort.order[row];
        if (known == EMPTY)
            continue;
        uint32_t position = before(&sort, known), symbol = sort.texts.symbols[position];
        uint32_t wanted = -(uint32_t)(((symbol & S_TYPE) != 0) == s_type);
        uint32_t *cursor = &sort.cursors[symbol & LETTER], target = *cursor - s_type;
        *cursor += s_type ? wanted : -wanted;
        sort.order[row ^ ((row ^ target) & wanted)] = known ^ ((known ^ position) & wanted);
    }
}

/* Fills every row from the LMS positions, which lie at the ends of their buckets. */
static void induce(const sorter *sort) {
    induce_type(sort, false);
    place_flat_texts(sort);
    induce_type(sort, true);
}

static void list_lms(const sorter *sort, uint32_t *positions, uint32_t lms_count) {
    for (uint32_t position = 0, count = 0; count < lms_count; position++) {
        positions[count] = position;
        count += is_lms(sort, position);
    }
}

/* Leaves the LMS positions in the first rows, sorted by their LMS substrings, and returns their number. */
static uint32_t sort_lms_substrings(const sorter *sort) {
    clear_rows(sort, 0);
    rewind_cursors(sort, true);
    for (uint32_t position = 0; position < sort->size; position++)
        if (is_lms(sort, position))
            sort->order[--sort->cursors[sort->texts.symbols[position] & LETTER]] = position;
    induce(sort);
    uint32_t lms_count = 0;
    for (uint32_t row = 0; row < sort->size; row++) {
        prefetch_row(sort, row + AHEAD);
        uint32_t position = sort->order[row];
        sort->order[lms_count] = position;
        lms_count += is_lms(sort, position);
    }
    return lms_count;
}

static bool same_lms_substring(const sorter *sort, uint32_t a, uint32_t b) {
    const uint32_t *symbols = sort->texts.symbols;
    for (uint32_t previous = S_TYPE; !((symbols[a] ^ symbols[b]) & ~FIRST); a = after(sort, a), b = after(sort, b)) {
        if (symbols[a] & ~previous & S_TYPE)
            return true;
        previous = symbols[a];
    }
    return false;
}

/* Where the name of an LMS position waits. LMS positions are never neighbours, unless the second starts a text. */
static uint32_t *name_of(const sorter *sort, uint32_t position, uint32_t *names, uint32_t *first_names) {
    return sort->texts.symbols[position] & FIRST ? &first_names[text_of(sort, position)] : &names[position / 2];
}

/* Makes texts of the names of the LMS substrings, in the rows after the LMS positions. `starts` has an entry a text and
 * one more; it holds the names of first positions until it is written, always at or behind where it is read.
 */
static sdx_cyclic_texts reduce(const sorter *sort, uint32_t lms_count, uint32_t *starts) {
    sdx_cyclic_texts reduced = {sort->order + lms_count, 0, starts, 0};
    for (uint32_t row = 0; row < lms_count; row++) {
        if (row + AHEAD < lms_count) {
            prefetch_row(sort, row + AHEAD);
            __builtin_prefetch(&reduced.symbols[sort->order[row + AHEAD] / 2]);
        }
        reduced.alphabet += !row || !same_lms_substring(sort, sort->order[row - 1], sort->order[row]);
        *name_of(sort, sort->order[row], reduced.symbols, starts) = reduced.alphabet - 1;
    }
    uint32_t size = 0;
    for (size_t text = 0; text < sort->texts.count; text++) {
        uint32_t start = size;
        for (uint32_t position = sort->texts.starts[text]; position < sort->texts.starts[text + 1]; position++)
            if (is_lms(sort, position))
                reduced.symbols[size++] = *name_of(sort, position, reduced.symbols, starts);
        if (size > start)
            starts[reduced.count++] = start;
    }
    starts[reduced.count] = size;
    return reduced;
}

/* Turns the order of the LMS substrings into that of their whole strings. */
static bool sort_lms(const sorter *sort, uint32_t lms_count, sdx_error *error) {
    uint32_t *starts = sdx_allocate_zeroed(sort->texts.count + 1, sizeof *starts, error);
    if (!starts)
        return false;
    sdx_cyclic_texts reduced = reduce(sort, lms_count, starts);
    bool tied = reduced.alphabet < lms_count;
    bool ok = !tied || sdx_cyclic_sort(&reduced, sort->order, error);
    free(starts);
    if (ok && tied) {
        uint32_t *positions = reduced.symbols;
        list_lms(sort, positions, lms_count);
        for (uint32_t row = 0; row < lms_count; row++)
            sort->order[row] = positions[sort->order[row]];
    }
    return ok;
}

static void spread_lms(const sorter *sort, uint32_t lms_count) {
    clear_rows(sort, lms_count);
    rewind_cursors(sort, true);
    for (uint32_t row = lms_count; row--;) {
        prefetch_row(sort, row - AHEAD);
        uint32_t position = sort->order[row];
        sort->order[row] = EMPTY;
        sort->order[--sort->cursors[sort->texts.symbols[position] & LETTER]] = position;
    }
}

/* The buckets are made twice, so that only one level of the recursion holds any. */
static bool sort_classified(sorter *sort, sdx_error *error) {
    if (!make_buckets(sort, error))
        return false;
    uint32_t lms_count = sort_lms_substrings(sort);
    free_buckets(sort);
    if (!sort_lms(sort, lms_count, error) || !make_buckets(sort, error))
        return false;
    spread_lms(sort, lms_count);
    induce(sort);
    free_buckets(sort);
    return true;
}

bool sdx_cyclic_sort(const sdx_cyclic_texts *texts, uint32_t *order, sdx_error *error) {
    sorter sort = {.texts = *texts, .size = texts->starts[texts->count]};
    sort.order = order;
    classify(&sort);
    bool ok = sort_classified(&sort, error);
    for (uint32_t position = 0; position < sort.size; position++)
        texts->symbols[position] &= LETTER;
    return ok;
}
