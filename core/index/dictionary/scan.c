/* The locus of each start in a query, by backward search from its end. */
#include "core/index/dictionary/dictionary.h"

typedef struct {
    sdx_match match;       /* the longest that starts here */
    uint32_t piece_length; /* 0, or that of the piece of the match's only row; LF stays in a piece */
} walker;

/* Each parent is made shorter than its child, so that even a corrupt tree takes at most two tries a step on
 * average.
 */
SDX_INLINE void step(const sdx_tree *tree, walker *walk, sdx_symbol symbol) {
    const sdx_match empty = {{0, tree->ebwt->header.rows}, 0};
    uint32_t letter = sdx_ebwt_letter(tree->ebwt, symbol);
    for (sdx_match match = walk->match; letter != SDX_END_LETTER;) {
        sdx_row_range rows = sdx_ebwt_prepend(tree->ebwt, letter, match.rows);
        if (rows.begin < rows.end) {
            walk->match = (sdx_match){rows, match.length + 1};
            return;
        }
        if (!match.length)
            break;
        sdx_match parent = sdx_tree_parent(tree, match.rows);
        match = (sdx_match){parent.rows, SDX_MIN(parent.length, match.length - 1)};
        walk->piece_length = 0;
    }
    *walk = (walker){.match = empty};
}

SDX_INLINE bool reaches_leaf_mark(const sdx_marks *marks, walker *walk) {
    sdx_match match = walk->match;
    if (match.length < marks->header.leaf_lengths.shortest || match.rows.end - match.rows.begin != 1 ||
        !sdx_words_get(marks->leaf_marks, match.rows.begin))
        return false;
    if (match.length >= marks->header.leaf_lengths.longest)
        return true;
    if (!walk->piece_length)
        walk->piece_length = marks->ebwt->pieces[sdx_ebwt_place(marks->ebwt, match.rows.begin).piece].length;
    return match.length >= walk->piece_length;
}

SDX_INLINE void scan(const sdx_tree *tree, const sdx_marks *marks, const sdx_symbol *query, size_t length,
                     size_t starts, sdx_locus *loci) {
    walker walk = {.match.rows.end = tree->ebwt->header.rows};
    for (size_t at = SDX_MIN(length, starts + tree->height - 1); at-- > 0;) {
        step(tree, &walk, query[at]);
        if (at >= starts)
            continue;
        loci[at] = (sdx_locus){0};
        if (reaches_leaf_mark(marks, &walk))
            loci[at] = (sdx_locus){1, .state[SDX_LOCUS_LEAF] = walk.match.rows.begin + 1};
        if (walk.match.length >= marks->header.inner_lengths.shortest &&
            sdx_bits_get(&marks->spanned, walk.match.rows.begin / SDX_BUCKET_ROWS))
            sdx_marks_count_inner(marks, walk.match, &loci[at]);
    }
}

SDX_TARGET_BMI2 static void scan_bmi2(const sdx_tree *tree, const sdx_marks *marks, const sdx_symbol *query,
                                      size_t length, size_t starts, sdx_locus *loci) {
    scan(tree, marks, query, length, starts, loci);
}

void sdx_dictionary_scan(const sdx_index *opened, const sdx_symbol *query, size_t length, size_t starts,
                         sdx_locus *loci) {
    const sdx_dictionary_index *index = opened;
    if (sdx_cpu_best() == SDX_CPU_BMI2)
        scan_bmi2(&index->tree, &index->marks, query, length, starts, loci);
    else
        scan(&index->tree, &index->marks, query, length, starts, loci);
}
