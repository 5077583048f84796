#include "core/index/dictionary/marks.h"

#include "core/index/common/block_layout.h"

bool sdx_marks_header_valid(const sdx_marks_header *header, uint32_t rows) {
    return header->spanned <= sdx_row_buckets(rows) &&
           sdx_marks_slots(header) + 2 * (uint64_t)header->inner < UINT32_MAX;
}

void sdx_marks_lay_out(sdx_marks *marks, uint32_t rows, size_t piece_count, sdx_block_layout *from) {
    uint64_t slots = sdx_marks_slots(&marks->header), inner = marks->header.inner;
    sdx_length_range range = marks->header.inner_lengths;
    marks->length_bits = range.longest > range.shortest ? sdx_word_highest(range.longest - range.shortest) + 1 : 0;
    marks->leaf_marks = sdx_block_part(from, rows / 64 + 1, sizeof(uint64_t));
    marks->spanned = sdx_block_selectable_bits(from, sdx_row_buckets(rows), marks->header.spanned);
    marks->gaps = sdx_block_selectable_bits(from, slots + 2 * inner, slots);
    marks->forest_parentheses = sdx_block_parentheses(from, inner + 1);
    marks->lengths = sdx_block_part(from, inner * marks->length_bits / 64 + 2, sizeof(uint64_t));
    marks->minima_parentheses = sdx_block_parentheses(from, slots + 1);
    marks->is_duplicate = sdx_block_part(from, piece_count / 64 + 1, sizeof(uint64_t));
    marks->duplicates = sdx_block_part(from, marks->header.duplicates, sizeof *marks->duplicates);
    sdx_block_align(from);
}

bool sdx_marks_open(sdx_marks *marks, const sdx_ebwt *ebwt, sdx_error *error) {
    uint64_t slots = sdx_marks_slots(&marks->header), inner = marks->header.inner;
    marks->ebwt = ebwt;
    if (!sdx_bits_valid(&marks->spanned, marks->header.spanned) || !sdx_bits_valid(&marks->gaps, slots))
        return sdx_index_damaged(error, "marks");
    for (const sdx_duplicate *duplicate = marks->duplicates; duplicate < marks->duplicates + marks->header.duplicates;
         duplicate++)
        if (duplicate->piece >= ebwt->piece_count || ebwt->pieces[duplicate->piece].partial)
            return sdx_index_damaged(error, "list of equal texts");
    return (marks->forest = sdx_tree_support(marks->forest_parentheses, inner + 1, "marks", error)) &&
           (marks->minima = sdx_tree_support(marks->minima_parentheses, slots + 1, "range minima", error));
}

void sdx_marks_close(sdx_marks *marks) {
    sdx_parentheses_free(marks->forest);
    sdx_parentheses_free(marks->minima);
}

static uint32_t slot_of(const sdx_marks *marks, uint32_t row) {
    return (uint32_t)sdx_bits_rank(&marks->spanned, row / SDX_BUCKET_ROWS) * SDX_BUCKET_ROWS + row % SDX_BUCKET_ROWS;
}

/* The last bucket has slots beyond the rows. */
static uint32_t row_of(const sdx_marks *marks, uint32_t slot) {
    uint64_t bucket = sdx_bits_select(&marks->spanned, true, slot / SDX_BUCKET_ROWS, SDX_CPU_PORTABLE);
    return (uint32_t)bucket * SDX_BUCKET_ROWS + slot % SDX_BUCKET_ROWS;
}

/* The position in the forest after all parentheses that come before a slot. */
static uint64_t position_of(const sdx_marks *marks, uint64_t slot) {
    return 1 + sdx_bits_select(&marks->gaps, true, slot, SDX_CPU_PORTABLE) - slot;
}

/* The slot that follows a parenthesis of an inner mark. */
static uint32_t slot_after(const sdx_marks *marks, uint64_t position) {
    return (uint32_t)(sdx_bits_select(&marks->gaps, false, position - 1, SDX_CPU_PORTABLE) - (position - 1));
}

static uint64_t marks_before(const sdx_marks *marks, uint64_t position) {
    return sdx_parentheses_nodes(marks->forest, position) - 1;
}

static uint64_t length_of(const sdx_marks *marks, uint64_t mark) {
    uint64_t bit = mark * marks->length_bits;
    const uint64_t *words = &marks->lengths[bit / 64];
    return marks->header.inner_lengths.shortest +
           sdx_word_below(sdx_word_join(words[0], words[1], bit % 64), marks->length_bits);
}

/* Moves back from a position in the gap before a slot, over the marks that open there and have at least `length`. */
static uint64_t before_long_marks(const sdx_marks *marks, uint32_t slot, uint64_t position, uint64_t length) {
    uint64_t low = slot ? marks_before(marks, position_of(marks, slot - 1)) : 0, end = marks_before(marks, position);
    for (uint64_t high = end; low < high;) {
        uint64_t middle = (low + high) / 2;
        if (length_of(marks, middle) < length)
            low = middle + 1;
        else
            high = middle;
    }
    return position - (end - low);
}

/* A mark that spans the match's first row and the row before is no longer than what these two share, so it is a hit.
 * Only those that open at the first row can be too long.
 */
void sdx_marks_count_inner(const sdx_marks *marks, sdx_match match, sdx_locus *locus) {
    uint32_t slot = slot_of(marks, match.rows.begin);
    uint64_t position = position_of(marks, slot);
    if (match.length < marks->header.inner_lengths.longest)
        position = before_long_marks(marks, slot, position, match.length + 1);
    locus->count += (uint32_t)(2 * marks_before(marks, position) - (position - 1));
    locus->state[SDX_LOCUS_FOREST] = (uint32_t)position;
}

typedef struct {
    const sdx_marks *marks;
    size_t to_skip, room;
    sdx_place *next;
} listing;

static void list(listing *hits, sdx_place place) {
    if (hits->to_skip) {
        hits->to_skip--;
    } else if (hits->room) {
        hits->room--;
        *hits->next++ = place;
    }
}

/* The first duplicate whose original is `original` or a later piece. */
static size_t first_duplicate(const sdx_marks *marks, uint32_t original) {
    size_t low = 0;
    for (size_t high = marks->header.duplicates; low < high;) {
        size_t middle = (low + high) / 2;
        if (marks->duplicates[middle].original < original)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void list_with_duplicates(listing *hits, sdx_place original) {
    const sdx_marks *marks = hits->marks;
    list(hits, original);
    size_t at = first_duplicate(marks, original.piece), end = first_duplicate(marks, original.piece + 1);
    size_t skipped = SDX_MIN(hits->to_skip, end - at);
    hits->to_skip -= skipped;
    for (at += skipped; at < end && hits->room; at++) {
        sdx_duplicate duplicate = marks->duplicates[at];
        uint32_t period = marks->ebwt->pieces[duplicate.piece].circular ? marks->ebwt->periods[duplicate.piece] : 1;
        list(hits, (sdx_place){duplicate.piece, (original.offset + duplicate.shift) % period});
    }
}

/* Returns whether the row has an original's mark of at most `length`. */
static bool list_row(listing *hits, uint32_t row, uint64_t length) {
    const sdx_ebwt *ebwt = hits->marks->ebwt;
    if (row >= ebwt->header.rows)
        return false;
    sdx_place place = sdx_ebwt_place(ebwt, row);
    sdx_piece piece = ebwt->pieces[place.piece];
    if (piece.length > length || !sdx_is_marked(piece, ebwt->periods[place.piece], place.offset) ||
        sdx_words_get(hits->marks->is_duplicate, place.piece))
        return false;
    list_with_duplicates(hits, place);
    return true;
}

static uint32_t slot_of_shortest(const sdx_marks *marks, sdx_row_range slots) {
    const sdx_parentheses *minima = marks->minima;
    if (slots.end - slots.begin == 1)
        return slots.begin;
    uint64_t first = sdx_parentheses_node(minima, slots.begin + 1), last = sdx_parentheses_node(minima, slots.end);
    return (uint32_t)(sdx_parentheses_nodes(minima, sdx_parentheses_lowest(minima, first, last)) - 1);
}

/* The paper's REPORT. It recurses into the smaller side, which bounds its depth. */
static void list_slots(listing *hits, sdx_row_range slots, uint64_t length) {
    while (slots.begin < slots.end && hits->room) {
        uint32_t slot = slot_of_shortest(hits->marks, slots);
        if (!list_row(hits, row_of(hits->marks, slot), length))
            return;
        sdx_row_range before = {slots.begin, slot}, after = {slot + 1, slots.end};
        bool fewer_before = slot - slots.begin < slots.end - slot;
        list_slots(hits, fewer_before ? before : after, length);
        slots = fewer_before ? after : before;
    }
}

/* Goes through the marked ancestors from the lowest up, and through the slots that each spans beyond the last. */
static void list_inner(listing *hits, uint64_t position) {
    const sdx_marks *marks = hits->marks;
    sdx_row_range done = {0};
    for (uint64_t node; hits->room && (node = sdx_parentheses_around(marks->forest, position));) {
        sdx_row_range slots = {slot_after(marks, node), slot_after(marks, sdx_parentheses_close(marks->forest, node))};
        uint64_t length = length_of(marks, marks_before(marks, node));
        if (done.begin == done.end)
            done = (sdx_row_range){slots.end, slots.end};
        list_slots(hits, (sdx_row_range){slots.begin, done.begin}, length);
        list_slots(hits, (sdx_row_range){done.end, slots.end}, length);
        done = slots;
        position = before_long_marks(marks, slots.begin, node, length);
    }
}

size_t sdx_marks_report(const sdx_marks *marks, const sdx_locus *locus, size_t skipped, size_t count,
                        sdx_place *places) {
    listing hits = {marks, skipped, count, places};
    if (locus->state[SDX_LOCUS_LEAF])
        list_row(&hits, locus->state[SDX_LOCUS_LEAF] - 1, UINT32_MAX);
    if (locus->state[SDX_LOCUS_FOREST])
        list_inner(&hits, locus->state[SDX_LOCUS_FOREST]);
    return count - hits.room;
}
