/* A hit is an anchor whose strings start with both halves of the pattern. The longer half is sought first. If it leaves
 * few rows, each is verified against the other (the paper's index II). Otherwise the other is sought too, and the
 * wavelet matrix intersects the two (index I).
 */
#include "core/index/anchors/anchors.h"
#include "core/index/anchors/pattern_half.h"

enum {
    MAX_VERIFIED = 16, /* about as many comparisons as a second binary search makes */
    ROWS_AT_ONCE = 256,
};

/* A search's state. If it has `verified` hits, its candidates are `rows` of the longer half's side. Otherwise they are
 * the wavelet matrix's points at `rows` of the right side, numbered by y. */
typedef struct {
    sdx_interval rows;
    uint64_t verified; /* bit i is for row rows.begin + i */
} search_state;

_Static_assert(sizeof(search_state) == sizeof((sdx_search){0}.state), "the state is kept in an sdx_search");

static sdx_side longer_side(const sdx_anchors_plan *plan) {
    return plan->lengths[SDX_LEFT] > plan->lengths[SDX_RIGHT] ? SDX_LEFT : SDX_RIGHT;
}

static search_state verify(sdx_search *search, sdx_pattern_half *shorter, sdx_interval rows) {
    const sdx_side side = longer_side(search->plan);
    uint64_t hits = 0;
    for (uint32_t row = rows.begin; row < rows.end; row++)
        hits |= (uint64_t)sdx_pattern_half_matches(shorter, sdx_anchors_place(search->index, side, row))
                << (row - rows.begin);
    search->count = sdx_word_ones(hits);
    search->begin = rows.begin;
    search->end = hits ? rows.end : rows.begin;
    return (search_state){rows, hits};
}

static search_state intersect(sdx_search *search, sdx_pattern_half *shorter, sdx_interval longer_rows) {
    const sdx_wavelet_matrix *matrix = &shorter->index->layout.matrix;
    const sdx_interval shorter_rows = sdx_pattern_half_rows(shorter);
    const sdx_interval xs = shorter->side == SDX_RIGHT ? shorter_rows : longer_rows;
    const sdx_interval ys = shorter->side == SDX_RIGHT ? longer_rows : shorter_rows;
    search->begin = sdx_wavelet_matrix_below(matrix, xs, ys.begin);
    search->end = sdx_wavelet_matrix_below(matrix, xs, ys.end);
    search->count = search->end - search->begin;
    return (search_state){xs, 0};
}

void sdx_anchors_search(sdx_search *searches, size_t count) {
    for (sdx_search *search = searches; search < searches + count; search++) {
        const sdx_side side = longer_side(search->plan);
        sdx_pattern_half half;
        sdx_pattern_half_init(&half, search->index, search->plan, side);
        const sdx_interval rows = sdx_pattern_half_rows(&half);
        sdx_pattern_half_init(&half, search->index, search->plan, side == SDX_RIGHT ? SDX_LEFT : SDX_RIGHT);
        const search_state found = (rows.end - rows.begin <= MAX_VERIFIED ? verify : intersect)(search, &half, rows);
        memcpy(search->state, &found, sizeof found);
    }
}

/* Gives the start of the hit at a row, and returns 1. If the rows are not sorted, as opening cannot see, the pattern
 * may not fit there: then it returns 0. */
static size_t give_hit(const sdx_search *search, sdx_side side, uint32_t row, sdx_place *out) {
    const sdx_anchors_index *index = search->index;
    const uint32_t *halves = ((const sdx_anchors_plan *)search->plan)->lengths;
    const sdx_place anchor = sdx_anchors_place(index, side, row);
    const sdx_piece piece = index->letters.pieces[anchor.piece];
    if (!piece.circular && (anchor.offset < halves[SDX_LEFT] || piece.length - anchor.offset < halves[SDX_RIGHT]))
        return 0;
    const uint32_t back = halves[SDX_LEFT] % piece.length;
    *out = (sdx_place){anchor.piece, anchor.offset + (anchor.offset < back ? piece.length : 0) - back};
    return 1;
}

static size_t locate_verified(sdx_search *search, search_state found, sdx_place *places, size_t room) {
    size_t given = 0;
    for (; given < room && search->begin < search->end; search->begin++)
        if (found.verified >> (search->begin - found.rows.begin) & 1)
            given += give_hit(search, longer_side(search->plan), (uint32_t)search->begin, places + given);
    return given;
}

static size_t locate_points(sdx_search *search, search_state found, sdx_place *places, size_t room) {
    const sdx_anchors_index *index = search->index;
    size_t given = 0;
    while (given < room && search->begin < search->end) {
        const size_t left = SDX_MIN(room - given, search->end - search->begin), count = SDX_MIN(left, ROWS_AT_ONCE);
        const sdx_interval wanted = {(uint32_t)search->begin, (uint32_t)(search->begin + count)};
        uint32_t rows[ROWS_AT_ONCE];
        sdx_wavelet_matrix_list(&index->layout.matrix, found.rows, wanted, rows);
        for (size_t i = 0; i < count; i++)
            given += give_hit(search, SDX_LEFT, rows[i], places + given);
        search->begin += count;
    }
    return given;
}

size_t sdx_anchors_locate(sdx_search *search, sdx_place *places, size_t room) {
    search_state found;
    memcpy(&found, search->state, sizeof found);
    return (found.verified ? locate_verified : locate_points)(search, found, places, room);
}
