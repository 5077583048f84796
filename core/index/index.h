/* The interface that every kind of index offers. An index finds patterns in sequences of integers, called pieces. It
 * knows nothing of ids, gaps, alphabets or removal: the store and the queries add those, once for all kinds.
 *
 * An index is built once, as blocks of bytes that are the same in memory and in a file. `open` checks such blocks and
 * views them, and from then on any number of threads may read the index. To search, a caller turns a pattern into a
 * plan, gives that to `find`, which counts the hits, and then asks `locate` for their places, a page at a time.
 *
 * Each kind has a folder, whose kind.c fills in an sdx_index_kind. What several kinds share is in common/.
 */
#pragma once

#include "core/base/error.h"
#include "core/base/span.h"
#include "core/base/symbol.h"

/* The most symbols plus pieces in one index, so that rows and positions fit 31 bits. */
#define SDX_INDEX_MAX_SIZE ((uint64_t)INT32_MAX - 1)

typedef struct {
    uint32_t length; /* at least 1 */
    bool circular;
    bool partial; /* it is not all of its text, so a scan never finds it */
} sdx_piece;

/* The input of a build. It may have no pieces. */
typedef struct {
    const sdx_piece *pieces;
    size_t count;
    /* Unpacks a stretch that lies inside a piece. A call costs more than a symbol does, so read many symbols at once.
     * Any thread may call it.
     */
    void (*read)(const void *context, size_t piece, size_t start, size_t count, sdx_symbol *out);
    const void *context;
} sdx_pieces;

typedef struct {
    bool positions;     /* whether to spend space on making `locate` fast */
    unsigned threads;   /* the result does not depend on it */
    uint32_t parameter; /* the kind's own, if it has one; its plans get the same */
} sdx_index_options;

/* The first block holds what counting needs, and the second what the option `positions` adds to that. Each block starts
 * at a cache line.
 */
enum { SDX_BLOCK_INDEX, SDX_BLOCK_POSITIONS, SDX_INDEX_BLOCKS };

/* An open index. Each kind defines its own. */
typedef void sdx_index;

/* Where a hit starts. */
typedef struct {
    uint32_t piece, offset;
} sdx_place;

/* The search for one pattern in one index. */
typedef struct {
    const sdx_index *index;
    const void *plan;

    /* Set by `find`. The same index and pattern always give the same result, which is what a cursor relies on. */
    uint64_t count;      /* the number of hits */
    uint64_t begin, end; /* the candidates, each of which is one hit or none; a caller may raise `begin` up to `end` */
    uint64_t state[2];   /* the kind's own */
} sdx_search;

/* The search for the longest suffix of a stretch of symbols that has a hit. The stretch may hold symbols that the index
 * lacks.
 */
typedef struct {
    const sdx_symbol *end; /* just after the stretch */
    size_t max_length;     /* its length */
    sdx_search search;     /* the caller sets `index`; afterwards it has no plan, and is ready for `locate` */
    size_t length;         /* set to the length of the suffix that `search` has found, which may be 0 */
} sdx_suffix_search;

/* One step of a backward search, from the rows of a string to those of that string with `symbol` in front. The empty
 * string has the rows from 0 to UINT32_MAX. The rows are the candidates of an sdx_search, which needs no plan then.
 */
typedef struct {
    sdx_symbol symbol;
    uint32_t begin, end;
} sdx_backward_step;

/* The pieces that occur whole at one start in a query: the linear ones as they are, the circular ones in any rotation.
 */
typedef struct {
    uint32_t count;
    uint32_t state[3]; /* the kind's own */
} sdx_locus;

typedef struct {
    const char *name;

    /* The most memory that `build` holds at a time, with its result, if at most `distinct` symbols differ. */
    uint64_t (*build_memory)(uint64_t symbols, uint64_t pieces, uint64_t distinct, uint32_t parameter);

    /* The caller frees each block's data, which is NULL where the block is empty or the build failed. */
    bool (*build)(const sdx_pieces *pieces, const sdx_index_options *options, sdx_span blocks[SDX_INDEX_BLOCKS],
                  sdx_error *error);

    /* Views blocks, which must outlive the index. They are input: either this fails with SDX_DAMAGED, or no later call
     * reads outside them or runs for ever. `pieces` are those of the build; they must outlive the index too, and their
     * `read` is not called.
     */
    sdx_index *(*open)(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error);
    void (*close)(sdx_index *index);

    /* Makes today's blocks from those of format 1, which are input as they are for `open`. The caller passes empty
     * `blocks`, and frees their data even if this fails. One that stays empty is as it was. NULL if both always are.
     */
    bool (*upgrade)(const sdx_span old[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_span blocks[SDX_INDEX_BLOCKS],
                    sdx_error *error);

    /* A plan is a pattern in the form that searches use, made once for all segments in `plan_size` bytes (a multiple
     * of 8, aligned to 8). It does not refer to `pattern`. Requires 1 <= length <= SDX_INDEX_MAX_SIZE.
     */
    size_t (*plan_size)(size_t length);
    void (*plan)(const sdx_symbol *pattern, size_t length, uint32_t parameter, void *plan);

    /* Views the bytes of a plan, from which another process can make the plan again. They have at least a bit for each
     * symbol. NULL, unless every plan of this kind is exact and much smaller than its pattern.
     */
    sdx_span (*serialize_plan)(const void *plan);

    /* Makes a plan from those bytes, and is otherwise like `plan`. Returns false unless some pattern of `length` has
     * these bytes. It is set along with `serialize_plan`.
     */
    bool (*deserialize_plan)(sdx_span serialized, size_t length, void *plan);

    /* Writes a pattern that has this plan, whose symbols are below its length. It is set along with `serialize_plan`.
     */
    void (*recover_plan)(const void *plan, sdx_symbol *pattern);

    /* Whether a search for this plan finds only true hits. If not, the search may count and locate further candidates,
     * which the caller must tell apart by their values. NULL if every plan of this kind is exact.
     */
    bool (*is_exact)(const void *plan);

    /* Runs searches that may differ in index and in plan. Taking many at once lets it overlap their cache misses. */
    void (*find)(sdx_search *searches, size_t count);

    /* Adds to counts[i] the number of hits of the pattern's last i + 1 symbols, for each i below its length, in one
     * search. NULL if it finds only long patterns. */
    void (*count_suffixes)(const sdx_index *index, const void *plan, uint64_t *counts);

    /* Runs searches for longest suffixes. Like `find`, it gains from taking many at once. NULL, unless the index
     * matches equal symbols at any length, and its candidates are the rows of a BWT.
     */
    void (*find_longest_suffix)(sdx_suffix_search *jobs, size_t count);

    /* Set along with `find_longest_suffix`. Takes steps that do not depend on each other, and have some rows. */
    void (*step_back)(const sdx_index *index, sdx_backward_step *steps, size_t count);

    /* Fills in the locus of each of the first `starts` positions in a query of `length` symbols, which may hold symbols
     * that the index lacks. Its time does not depend on the number of hits. NULL, unless the index is a dictionary.
     */
    void (*scan)(const sdx_index *index, const sdx_symbol *query, size_t length, size_t starts, sdx_locus *loci);

    /* Set along with `scan`. Gives `count` of a locus's hits after the first `skipped`, always in the same order, each
     * with its smallest rotation as the offset. Returns how many it gave, which is fewer only if the index is corrupt.
     */
    size_t (*report)(const sdx_index *index, const sdx_locus *locus, size_t skipped, size_t count, sdx_place *places);

    /* Gives up to `room` more hits, advances `begin` past them, and returns their number, which is below `room` only
     * when no candidate is left. Without `positions`, a hit may cost time in the length of its piece.
     */
    size_t (*locate)(sdx_search *search, sdx_place *places, size_t room);

    /* Fills `out` with a whole piece that has the same hits as the one that was indexed. NULL if values are always
     * kept, by the store or by `read`. */
    void (*recover)(const sdx_index *index, size_t piece, sdx_symbol *out);

    /* Reads a stretch inside a piece, in time that does not grow with the piece. Even a corrupt index gives only
     * symbols that `each_symbol` lists. NULL, unless this kind is a self-index, for which the store keeps no separate
     * values.
     */
    void (*read)(const sdx_index *index, size_t piece, size_t start, size_t count, sdx_symbol *out);

    /* Set along with `read`: the distinct symbols of all pieces, ascending. */
    const sdx_symbol *(*each_symbol)(const sdx_index *index, size_t *count);

    /* The number of runs in the BWT. NULL unless its size follows them. */
    uint64_t (*runs)(const sdx_index *index);
} sdx_index_kind;

/* Matches by Cartesian tree, built on minima.
 *
 * What it recovers are heights: the smallest is 0, and none exceeds the next one by more than 1 (round the end, for a
 * circular piece; a linear one ends in 0). So they can be coded in two bits each.
 */
extern const sdx_index_kind sdx_cebwt;

/* Matches equal symbols, in space that follows the number of runs in the extended BWT. It is a self-index. */
extern const sdx_index_kind sdx_rindex;

/* Matches equal symbols, in a plain extended BWT, and scans a query for its pieces. */
extern const sdx_index_kind sdx_dictionary;

/* Matches by the order of all values, ties included. Its parameter is the window, from 1 to 64: it sees only the
 * comparisons between values at most so far apart, and `is_exact` says whether those imply a pattern's others. If not,
 * a search may stop before the pattern's start, so the caller must verify the near comparisons too.
 */
extern const sdx_index_kind sdx_order;

/* Matches equal symbols, and lists only the anchors of the text's windows. Its parameter is the window, at least 4, and
 * no pattern may be shorter. It is a self-index.
 */
extern const sdx_index_kind sdx_anchors;
