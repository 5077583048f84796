/* Where whole pieces lie in the extended suffix tree. Each distinct rotation of a circular piece, and the start of a
 * linear one, is a mark: a row and a length. It spans the rows that share so many letters with its own.
 *
 *     | leaf marks | spanned | gaps | forest | lengths | minima | whether each piece is a duplicate | duplicates |
 *
 * Most marks span only their own row, and take one bit. The other, inner marks nest, and are a forest under one root.
 * Those that start at the same row open from the shortest up. Since they are rare, what describes them leaves out the
 * buckets of rows that none of them touches. The rows that remain are numbered anew, as slots.
 *
 * Of pieces that have the same hits, the first is the original and the others are its duplicates. All have marks, so
 * that counting is a matter of ranks, but a report looks only for the marks of originals.
 */
#pragma once

#include "core/index/dictionary/tree.h"

enum { SDX_BUCKET_ROWS = 8 };

/* Of no marks, the shortest is longer than any. */
typedef struct {
    uint32_t shortest, longest;
} sdx_length_range;

typedef struct {
    uint32_t inner, spanned, duplicates; /* how many */
    sdx_length_range leaf_lengths, inner_lengths;
} sdx_marks_header;

typedef struct {
    uint32_t original, piece;
    uint32_t shift; /* the duplicate's offset that equals the original's offset 0 */
} sdx_duplicate;

typedef struct {
    sdx_marks_header header;
    uint64_t *leaf_marks; /* a bit for each row */
    sdx_bits spanned;     /* a bit for each bucket */
    sdx_bits gaps;        /* a one for each slot, and between them a zero for each parenthesis of an inner mark */
    uint64_t *forest_parentheses;
    uint64_t *lengths; /* of the inner marks as they open, less the shortest, in `length_bits` each */
    unsigned length_bits;
    /* A node for each slot, under the nearest one before it whose mark is not longer. Only originals' marks count. */
    uint64_t *minima_parentheses;
    uint64_t *is_duplicate;
    sdx_duplicate *duplicates; /* by original */

    /* Only in an open one. */
    const sdx_ebwt *ebwt;
    sdx_parentheses *forest, *minima;
} sdx_marks;

/* What a locus's state holds: the row of a leaf mark that is a hit, plus 1; and a position in the forest, around which
 * lie the inner marks that are hits. Either is 0 if there is none.
 */
enum { SDX_LOCUS_LEAF, SDX_LOCUS_FOREST };

static inline uint32_t sdx_row_buckets(uint32_t rows) {
    return rows / SDX_BUCKET_ROWS + 1;
}

static inline uint64_t sdx_marks_slots(const sdx_marks_header *header) {
    return (uint64_t)header->spanned * SDX_BUCKET_ROWS;
}

/* Whether a header, which may be untrusted, can be laid out. */
bool sdx_marks_header_valid(const sdx_marks_header *header, uint32_t rows);

void sdx_marks_lay_out(sdx_marks *marks, uint32_t rows, size_t piece_count, sdx_block_layout *from);

/* Checks untrusted parts. Close them even after a failure; zeroed ones may be closed too. */
bool sdx_marks_open(sdx_marks *marks, const sdx_ebwt *ebwt, sdx_error *error);
void sdx_marks_close(sdx_marks *marks);

/* Adds to a locus the inner marks that are prefixes of a match, whose first bucket must be spanned. */
void sdx_marks_count_inner(const sdx_marks *marks, sdx_match match, sdx_locus *locus);

/* The `report` of sdx_index_kind. */
size_t sdx_marks_report(const sdx_marks *marks, const sdx_locus *locus, size_t skipped, size_t count,
                        sdx_place *places);

/* Whether the row of a place has a mark. */
static inline bool sdx_is_marked(sdx_piece piece, uint32_t period, uint32_t offset) {
    return !piece.partial && offset < (piece.circular ? period : 1);
}
