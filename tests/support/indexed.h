/* Texts as the pieces of an index, for the tests of each kind. */
#pragma once

#include "core/index/index.h"
#include "core/succinct/bits.h"
#include "tests/support/oracle.h"

enum { MAX_TEXTS = 8 };

/* A zeroed one has no texts. */
typedef struct {
    plain_text texts[MAX_TEXTS];
    sdx_piece list[MAX_TEXTS];
    sdx_pieces pieces;
    sdx_span blocks[SDX_INDEX_BLOCKS];
    sdx_index *index;
} fixture;

/* Unlike ck_assert, it costs nothing when it holds. */
static inline void expect(bool holds, const char *what) {
    if (!holds)
        ck_abort_msg("expected %s", what);
}

/* Zeroed, and never NULL. */
void *allocate(size_t count, size_t size);

/* The `read` of pieces whose context is an array of plain_text. */
void read_text(const void *context, size_t piece, size_t start, size_t count, sdx_symbol *out);

/* The fixture takes over the text's symbols. */
void add_text(fixture *set, plain_text text);
void add_random_texts(fixture *set, rng *random, size_t longest);

typedef enum { FLAT, RISING, FALLING, SAWTOOTH, WALK, REPEATS, SERIES } series;

plain_text make_series(series kind, size_t length, bool circular, rng *random);

/* Locates all of a search's hits, `page` at a time, and expects distinct places inside pieces: as many as it counted,
 * or if its plan does not settle at most so many. Their number becomes its count, and the caller frees them. */
sdx_place *locate_all(const sdx_index_kind *kind, const fixture *set, sdx_search *search, size_t page);

/* Moves a one and mends the counts, which is damage that `open` cannot see. */
void swap_bits(const sdx_bits *bits, rng *random);

/* Now and then flips a bit of a block, or cuts one short. */
void damage_blocks(fixture *set, rng *random);

void expect_too_many_symbols_refused(const sdx_index_kind *kind);
void expect_same_blocks(const sdx_span a[SDX_INDEX_BLOCKS], const sdx_span b[SDX_INDEX_BLOCKS]);
void free_blocks(sdx_span blocks[SDX_INDEX_BLOCKS]);
void release_fixture(const sdx_index_kind *kind, fixture *set);
