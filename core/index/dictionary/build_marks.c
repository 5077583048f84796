#include "core/index/dictionary/builder.h"
#include "core/sort/radix.h"

enum { NO_MARK = INT32_MAX };

/* Goes through the rows in either direction, and keeps those whose depth is below that of all rows passed since. */
typedef struct {
    const uint32_t *depths;
    uint32_t *rows;
    size_t count;
} skyline;

static void pass_row(skyline *passed, uint32_t row) {
    while (passed->count && passed->depths[passed->rows[passed->count - 1]] >= passed->depths[row])
        passed->count--;
    passed->rows[passed->count++] = row;
}

/* The nearest row passed whose depth is below `length`. The very first has depth 0. */
static uint32_t nearest_below(const skyline *passed, uint32_t length) {
    size_t low = 0;
    for (size_t left = passed->count; left > 1; left -= left / 2)
        low += passed->depths[passed->rows[low + left / 2]] < length ? left / 2 : 0;
    return passed->rows[low];
}

/* A rotation's mark, if it has one, is at the first of its rows. */
typedef struct {
    sdx_place place;
    uint32_t length, rows;
} marked_rotation;

static marked_rotation mark_at(const sdx_draft *draft, size_t rank) {
    uint32_t start = draft->rotations->order[rank];
    uint32_t number = (uint32_t)sdx_sparse_range(&draft->rotations->piece_at, start);
    uint32_t offset = start - draft->rotations->starts[number];
    sdx_piece piece = draft->cycles->pieces->pieces[number];
    const sdx_cycle *cycle = &draft->cycles->each[number];
    return (marked_rotation){
        {number, offset}, sdx_is_marked(piece, cycle->period, offset) ? piece.length : NO_MARK, cycle->copies};
}

static bool is_inner(const sdx_draft *draft, uint32_t row, uint32_t length) {
    return length <= SDX_MAX(draft->depths[row], draft->depths[row + 1]);
}

static int compare_first_marks(const void *left, const void *right) {
    const sdx_first_mark *a = left, *b = right;
    if (a->first_row != b->first_row)
        return a->first_row < b->first_row ? -1 : 1;
    if (a->kind != b->kind)
        return a->kind < b->kind ? -1 : 1;
    return (a->place.piece > b->place.piece) - (a->place.piece < b->place.piece);
}

static bool is_twin_of(const sdx_first_mark *mark, const sdx_first_mark *other) {
    return mark->kind && mark->kind == other->kind && mark->first_row == other->first_row;
}

/* Sets the counts to the length of the shortest inner mark that opens at each row. */
static void survey_marks(sdx_draft *draft) {
    skyline passed = {draft->depths, draft->stack, 0};
    memset(draft->counts, UINT8_MAX, draft->cycles->rows * sizeof *draft->counts);
    for (uint32_t rank = 0, row = 0; rank < draft->rotations->count; rank++) {
        marked_rotation mark = mark_at(draft, rank);
        pass_row(&passed, row);
        if (mark.length != NO_MARK) {
            bool inner = is_inner(draft, row, mark.length);
            sdx_length_range *range = inner ? &draft->marks.inner_lengths : &draft->marks.leaf_lengths;
            *range = (sdx_length_range){SDX_MIN(range->shortest, mark.length), SDX_MAX(range->longest, mark.length)};
            uint32_t first_row = inner ? nearest_below(&passed, mark.length) : row;
            if (inner) {
                draft->marks.inner++;
                draft->counts[first_row] = SDX_MIN(draft->counts[first_row], mark.length);
            }
            sdx_first_mark *first = &draft->first_marks[mark.place.piece];
            if (!first->kind)
                *first = (sdx_first_mark){
                    first_row, 2 * mark.length + draft->cycles->pieces->pieces[mark.place.piece].circular, mark.place};
        }
        row += mark.rows;
    }
}

/* The shortest of the open marks is the last to close. */
static void find_spanned(sdx_draft *draft) {
    for (uint32_t row = 0, shortest = UINT32_MAX; row < draft->cycles->rows; row++) {
        shortest = shortest > draft->depths[row] ? draft->counts[row] : shortest;
        if (shortest != UINT32_MAX && !sdx_words_get(draft->spanned, row / SDX_BUNDLE_ROWS)) {
            sdx_words_raise(draft->spanned, row / SDX_BUNDLE_ROWS, true);
            draft->marks.spanned++;
        }
    }
}

bool sdx_draft_marks(sdx_draft *draft, sdx_error *error) {
    size_t pieces = draft->cycles->count;
    if (!(draft->first_marks = sdx_allocate_zeroed(pieces, sizeof *draft->first_marks, error)) ||
        !(draft->spanned = sdx_allocate_zeroed(sdx_bundles(draft->cycles->rows) / 64 + 1, sizeof(uint64_t), error)))
        return false;
    draft->marks = (sdx_marks_header){.leaf_lengths.shortest = UINT32_MAX, .inner_lengths.shortest = UINT32_MAX};
    survey_marks(draft);
    find_spanned(draft);
    qsort(draft->first_marks, pieces, sizeof *draft->first_marks, compare_first_marks);
    for (size_t i = 1; i < pieces; i++)
        draft->marks.twins += is_twin_of(&draft->first_marks[i], &draft->first_marks[i - 1]);
    return sdx_marks_header_valid(&draft->marks, draft->cycles->rows) ||
           sdx_fail(error, SDX_TOO_LARGE, "there are too many symbols for one dictionary; add fewer at a time");
}

static int compare_twins(const void *left, const void *right) {
    const sdx_twin *a = left, *b = right;
    if (a->leader != b->leader)
        return a->leader < b->leader ? -1 : 1;
    return (a->piece > b->piece) - (a->piece < b->piece);
}

static void write_twins(const sdx_marks *marks, const sdx_draft *draft) {
    sdx_twin *twin = marks->twins;
    for (size_t i = 1, leading = 0; i < draft->cycles->count; i++) {
        if (!is_twin_of(&draft->first_marks[i], &draft->first_marks[leading])) {
            leading = i;
            continue;
        }
        sdx_place leader = draft->first_marks[leading].place, own = draft->first_marks[i].place;
        uint32_t period = draft->cycles->each[own.piece].period;
        *twin++ = (sdx_twin){leader.piece, own.piece, (own.offset + period - leader.offset) % period};
        sdx_words_raise(marks->is_twin, own.piece, true);
    }
    qsort(marks->twins, marks->header.twins, sizeof *marks->twins, compare_twins);
}

/* The stack holds the lengths of the open slots. */
static void write_minima(const sdx_marks *marks, const sdx_draft *draft) {
    size_t position = 0, height = 0, slots = 0;
    sdx_open_nodes(marks->minima_parentheses, &position, 1);
    for (size_t rank = 0, row = 0; rank < draft->rotations->count; rank++) {
        marked_rotation mark = mark_at(draft, rank);
        uint32_t length = sdx_words_get(marks->is_twin, mark.place.piece) ? NO_MARK : mark.length;
        for (size_t end = row + mark.rows; row < end; row++, length = NO_MARK) {
            if (!sdx_words_get(draft->spanned, row / SDX_BUNDLE_ROWS))
                continue;
            for (; height && draft->stack[height - 1] > length; height--)
                position++;
            sdx_open_nodes(marks->minima_parentheses, &position, 1);
            draft->stack[height++] = length;
            slots++;
        }
    }
    sdx_open_nodes(marks->minima_parentheses, &position, sdx_marks_slots(&marks->header) - slots);
}

/* Writes the leaf marks, and lists each inner one as the first row that it spans, above its length. */
static void list_openings(const sdx_marks *marks, const sdx_draft *draft, uint64_t *openings) {
    skyline passed = {draft->depths, draft->stack, 0};
    for (uint32_t rank = 0, row = 0; rank < draft->rotations->count; rank++) {
        marked_rotation mark = mark_at(draft, rank);
        pass_row(&passed, row);
        if (is_inner(draft, row, mark.length))
            *openings++ = (uint64_t)nearest_below(&passed, mark.length) << 32 | mark.length;
        else
            sdx_words_raise(marks->leaf_marks, row, mark.length != NO_MARK);
        row += mark.rows;
    }
}

static void write_length(const sdx_marks *marks, uint64_t mark, uint32_t length) {
    uint64_t bit = mark * marks->length_bits, code = length - marks->header.inner_lengths.shortest;
    marks->lengths[bit / 64] |= code << bit % 64;
    marks->lengths[bit / 64 + 1] |= code >> 1 >> (63 - bit % 64);
}

/* The stack holds the lengths of the open marks, each of which closes at the first depth below it. */
static void write_forest(const sdx_marks *marks, const sdx_draft *draft, const uint64_t *openings) {
    size_t position = 0, height = 0, mark = 0, slot = 0, rows = draft->cycles->rows;
    sdx_open_nodes(marks->forest_parentheses, &position, 1);
    for (size_t row = 0; row < marks->spanned.length * SDX_BUNDLE_ROWS; row++) {
        for (; height && draft->stack[height - 1] > draft->depths[SDX_MIN(row, rows)]; height--)
            position++;
        for (; mark < marks->header.inner && openings[mark] >> 32 == row; mark++) {
            sdx_open_nodes(marks->forest_parentheses, &position, 1);
            write_length(marks, mark, draft->stack[height++] = (uint32_t)openings[mark]);
        }
        if (sdx_words_get(draft->spanned, row / SDX_BUNDLE_ROWS)) {
            sdx_bits_set(&marks->spanned, row / SDX_BUNDLE_ROWS);
            sdx_bits_set(&marks->gaps, slot++ + position - 1);
        }
    }
    sdx_bits_seal(&marks->spanned);
    sdx_bits_seal(&marks->gaps);
}

bool sdx_marks_write(const sdx_marks *marks, const sdx_draft *draft, sdx_error *error) {
    size_t inner = marks->header.inner;
    uint64_t *openings = sdx_allocate(inner + SDX_MIN(inner, SDX_RADIX_SCRATCH), sizeof *openings, error);
    if (!openings)
        return false;
    write_twins(marks, draft);
    write_minima(marks, draft);
    list_openings(marks, draft, openings);
    sdx_radix_sort(openings, inner, 0, openings + inner);
    write_forest(marks, draft, openings);
    free(openings);
    return true;
}
