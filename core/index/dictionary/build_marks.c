#include "core/index/dictionary/builder.h"
#include "core/sort/radix.h"

enum { NO_MARK = INT32_MAX };

/* Goes through the rows in either direction, and keeps those whose depth is below that of all rows passed since. */
typedef struct {
    const uint32_t *depths;
    uint32_t *rows;
    size_t count;
} depth_stack;

static void pass_row(depth_stack *passed, uint32_t row) {
    while (passed->count && passed->depths[passed->rows[passed->count - 1]] >= passed->depths[row])
        passed->count--;
    passed->rows[passed->count++] = row;
}

/* The nearest row passed whose depth is below `length`. The very first has depth 0. */
static uint32_t nearest_below(const depth_stack *passed, uint32_t length) {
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

static marked_rotation mark_at(const sdx_dictionary_builder *builder, size_t rank) {
    uint32_t start = builder->rotations->order[rank];
    uint32_t number = (uint32_t)sdx_sparse_range(&builder->rotations->piece_at, start);
    uint32_t offset = start - builder->rotations->starts[number];
    sdx_piece piece = builder->cycles->pieces->pieces[number];
    const sdx_cycle *cycle = &builder->cycles->each[number];
    return (marked_rotation){
        {number, offset}, sdx_is_marked(piece, cycle->period, offset) ? piece.length : NO_MARK, cycle->copies};
}

static bool is_inner(const sdx_dictionary_builder *builder, uint32_t row, uint32_t length) {
    return length <= SDX_MAX(builder->depths[row], builder->depths[row + 1]);
}

static int compare_first_marks(const void *left, const void *right) {
    const sdx_first_mark *a = left, *b = right;
    if (a->first_row != b->first_row)
        return a->first_row < b->first_row ? -1 : 1;
    if (a->kind != b->kind)
        return a->kind < b->kind ? -1 : 1;
    return (a->place.piece > b->place.piece) - (a->place.piece < b->place.piece);
}

static bool is_duplicate_of(const sdx_first_mark *mark, const sdx_first_mark *other) {
    return mark->kind && mark->kind == other->kind && mark->first_row == other->first_row;
}

/* Sets the counts to the length of the shortest inner mark that opens at each row. */
static void measure_marks(sdx_dictionary_builder *builder) {
    depth_stack passed = {builder->depths, builder->stack, 0};
    memset(builder->counts, UINT8_MAX, builder->cycles->rows * sizeof *builder->counts);
    for (uint32_t rank = 0, row = 0; rank < builder->rotations->count; rank++) {
        marked_rotation mark = mark_at(builder, rank);
        pass_row(&passed, row);
        if (mark.length != NO_MARK) {
            bool inner = is_inner(builder, row, mark.length);
            sdx_length_range *range = inner ? &builder->marks.inner_lengths : &builder->marks.leaf_lengths;
            *range = (sdx_length_range){SDX_MIN(range->shortest, mark.length), SDX_MAX(range->longest, mark.length)};
            uint32_t first_row = inner ? nearest_below(&passed, mark.length) : row;
            if (inner) {
                builder->marks.inner++;
                builder->counts[first_row] = SDX_MIN(builder->counts[first_row], mark.length);
            }
            sdx_first_mark *first = &builder->first_marks[mark.place.piece];
            if (!first->kind)
                *first = (sdx_first_mark){first_row,
                                          2 * mark.length + builder->cycles->pieces->pieces[mark.place.piece].circular,
                                          mark.place};
        }
        row += mark.rows;
    }
}

/* The shortest of the open marks is the last to close. */
static void find_spanned(sdx_dictionary_builder *builder) {
    for (uint32_t row = 0, shortest = UINT32_MAX; row < builder->cycles->rows; row++) {
        shortest = shortest > builder->depths[row] ? builder->counts[row] : shortest;
        if (shortest != UINT32_MAX && !sdx_words_get(builder->spanned, row / SDX_BUCKET_ROWS)) {
            sdx_words_raise(builder->spanned, row / SDX_BUCKET_ROWS, true);
            builder->marks.spanned++;
        }
    }
}

bool sdx_dictionary_build_marks(sdx_dictionary_builder *builder, sdx_error *error) {
    size_t pieces = builder->cycles->count;
    if (!(builder->first_marks = sdx_allocate_zeroed(pieces, sizeof *builder->first_marks, error)) ||
        !(builder->spanned =
              sdx_allocate_zeroed(sdx_row_buckets(builder->cycles->rows) / 64 + 1, sizeof(uint64_t), error)))
        return false;
    builder->marks = (sdx_marks_header){.leaf_lengths.shortest = UINT32_MAX, .inner_lengths.shortest = UINT32_MAX};
    measure_marks(builder);
    find_spanned(builder);
    qsort(builder->first_marks, pieces, sizeof *builder->first_marks, compare_first_marks);
    for (size_t i = 1; i < pieces; i++)
        builder->marks.duplicates += is_duplicate_of(&builder->first_marks[i], &builder->first_marks[i - 1]);
    return sdx_marks_header_valid(&builder->marks, builder->cycles->rows) ||
           sdx_fail(error, SDX_TOO_LARGE, "there are too many symbols for one dictionary; add fewer at a time");
}

static int compare_duplicates(const void *left, const void *right) {
    const sdx_duplicate *a = left, *b = right;
    if (a->original != b->original)
        return a->original < b->original ? -1 : 1;
    return (a->piece > b->piece) - (a->piece < b->piece);
}

static void write_duplicates(const sdx_marks *marks, const sdx_dictionary_builder *builder) {
    sdx_duplicate *duplicate = marks->duplicates;
    for (size_t i = 1, first_equal = 0; i < builder->cycles->count; i++) {
        if (!is_duplicate_of(&builder->first_marks[i], &builder->first_marks[first_equal])) {
            first_equal = i;
            continue;
        }
        sdx_place original = builder->first_marks[first_equal].place, own = builder->first_marks[i].place;
        uint32_t period = builder->cycles->each[own.piece].period;
        *duplicate++ = (sdx_duplicate){original.piece, own.piece, (own.offset + period - original.offset) % period};
        sdx_words_raise(marks->is_duplicate, own.piece, true);
    }
    qsort(marks->duplicates, marks->header.duplicates, sizeof *marks->duplicates, compare_duplicates);
}

/* The stack holds the lengths of the open slots. */
static void write_minima(const sdx_marks *marks, const sdx_dictionary_builder *builder) {
    size_t position = 0, height = 0, slots = 0;
    sdx_open_nodes(marks->minima_parentheses, &position, 1);
    for (size_t rank = 0, row = 0; rank < builder->rotations->count; rank++) {
        marked_rotation mark = mark_at(builder, rank);
        uint32_t length = sdx_words_get(marks->is_duplicate, mark.place.piece) ? NO_MARK : mark.length;
        for (size_t end = row + mark.rows; row < end; row++, length = NO_MARK) {
            if (!sdx_words_get(builder->spanned, row / SDX_BUCKET_ROWS))
                continue;
            for (; height && builder->stack[height - 1] > length; height--)
                position++;
            sdx_open_nodes(marks->minima_parentheses, &position, 1);
            builder->stack[height++] = length;
            slots++;
        }
    }
    sdx_open_nodes(marks->minima_parentheses, &position, sdx_marks_slots(&marks->header) - slots);
}

/* Writes the leaf marks, and lists each inner one as the first row that it spans, above its length. */
static void list_openings(const sdx_marks *marks, const sdx_dictionary_builder *builder, uint64_t *openings) {
    depth_stack passed = {builder->depths, builder->stack, 0};
    for (uint32_t rank = 0, row = 0; rank < builder->rotations->count; rank++) {
        marked_rotation mark = mark_at(builder, rank);
        pass_row(&passed, row);
        if (is_inner(builder, row, mark.length))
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
static void write_forest(const sdx_marks *marks, const sdx_dictionary_builder *builder, const uint64_t *openings) {
    size_t position = 0, height = 0, mark = 0, slot = 0, rows = builder->cycles->rows;
    sdx_open_nodes(marks->forest_parentheses, &position, 1);
    for (size_t row = 0; row < marks->spanned.length * SDX_BUCKET_ROWS; row++) {
        for (; height && builder->stack[height - 1] > builder->depths[SDX_MIN(row, rows)]; height--)
            position++;
        for (; mark < marks->header.inner && openings[mark] >> 32 == row; mark++) {
            sdx_open_nodes(marks->forest_parentheses, &position, 1);
            write_length(marks, mark, builder->stack[height++] = (uint32_t)openings[mark]);
        }
        if (sdx_words_get(builder->spanned, row / SDX_BUCKET_ROWS)) {
            sdx_bits_set(&marks->spanned, row / SDX_BUCKET_ROWS);
            sdx_bits_set(&marks->gaps, slot++ + position - 1);
        }
    }
    sdx_bits_seal(&marks->spanned);
    sdx_bits_seal(&marks->gaps);
}

bool sdx_marks_write(const sdx_marks *marks, const sdx_dictionary_builder *builder, sdx_error *error) {
    size_t inner = marks->header.inner;
    uint64_t *openings = sdx_allocate(inner + SDX_MIN(inner, SDX_RADIX_SCRATCH), sizeof *openings, error);
    if (!openings)
        return false;
    write_duplicates(marks, builder);
    write_minima(marks, builder);
    list_openings(marks, builder, openings);
    sdx_radix_sort(openings, inner, 0, openings + inner);
    write_forest(marks, builder, openings);
    free(openings);
    return true;
}
