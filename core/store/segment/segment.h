/* One index over some texts. It never changes, and has the same sections in memory and in its file:
 *
 *     index, positions   the index's blocks
 *     texts              each text's bytes (text.h) as a field, in the order of their ids; a text's number is its rank
 *
 * In a tail (tail.h) the texts are extents, and the two blocks are its keys and the number of its last append.
 */
#pragma once

#include "core/base/threads.h"
#include "core/store/segment/batch.h"
#include "core/store/segment/pieces.h"
#include "core/store/segment/summary.h"
#include "core/store/segment/tail_index.h"
#include "core/store/segment/text_list.h"

enum { SDX_SECTION_TEXTS = SDX_INDEX_BLOCKS, SDX_SECTIONS };

/* What a segment file holds. */
typedef struct {
    sdx_span sections[SDX_SECTIONS];
    bool format_1;
} sdx_segment_contents;

/* How the catalog names a segment file. */
typedef struct {
    uint64_t number; /* 0 for a segment that is only in memory */
    uint64_t checksum;
} sdx_file_id;

typedef struct {
    sdx_references references;
    sdx_settings settings;
    sdx_span sections[SDX_SECTIONS];
    sdx_span mapping;            /* holds the sections, unless it is empty and each is an allocation */
    bool upgraded[SDX_SECTIONS]; /* the section is an allocation all the same, made from one of format 1 */
    sdx_file_id file;
    /* Times of sdx_now. It has no text that was removed before `as_of`; `since` is when its oldest input was built. */
    double as_of, since;
    sdx_text_list tombstones; /* of a tombstone segment: each text's number in the segment that it was removed from */
    uint64_t logged_bytes;    /* of a tail in memory: about what its rows take in the catalog */

    /* Derived from the sections. */
    sdx_span *texts;
    uint32_t count, shortest, longest;
    sdx_text_totals totals;
    uint64_t value_bytes, label_bytes;
    sdx_label_cache *label_caches; /* for each text; NULL if none has labels of format 1 */
    sdx_piece_table table;
    sdx_index *index;     /* NULL in a tail */
    sdx_tail_index *tail; /* NULL in any other segment */
    sdx_summary summary;  /* the one part that is made later */
} sdx_segment;

/* Sorts the batch, and waits its turn for memory. Requires texts that have their values, and distinct ids. */
sdx_segment *sdx_segment_build(const sdx_settings *settings, sdx_batch *batch, sdx_build_limits limits,
                               sdx_error *error);

/* The same without opening it, so it can only be written to a file and released. */
sdx_segment *sdx_segment_build_sections(const sdx_settings *settings, sdx_batch *batch, sdx_build_limits limits,
                                        sdx_error *error);

/* Makes a tail of sorted extents. Whatever it returns, it takes over the blocks, which are allocations. */
sdx_segment *sdx_segment_make_tail(const sdx_settings *settings, const sdx_batch *extents,
                                   const sdx_span blocks[SDX_INDEX_BLOCKS], sdx_error *error);

/* Checks sections from outside in full, and views them. Fails with SDX_DAMAGED. Whatever it returns, it takes over
 * `mapping`.
 */
sdx_segment *sdx_segment_open(const sdx_settings *settings, const sdx_segment_contents *contents, sdx_span mapping,
                              sdx_error *error);

sdx_segment *sdx_segment_retain(sdx_segment *segment);

/* Takes NULL. */
void sdx_segment_release(sdx_segment *segment);

static inline bool sdx_segment_is_file(const sdx_segment *segment) {
    return segment->file.number != 0;
}

static inline bool sdx_segment_is_upgraded(const sdx_segment *segment) {
    return segment->upgraded[SDX_BLOCK_INDEX] || segment->upgraded[SDX_BLOCK_POSITIONS];
}

static inline bool sdx_segment_among(const sdx_segment *segment, sdx_segment *const *segments, size_t count) {
    while (count && segments[count - 1] != segment)
        count--;
    return count > 0;
}

/* If the index is the text, its values are read from there. */
sdx_text sdx_segment_text(const sdx_segment *segment, uint32_t text);

static inline sdx_span sdx_segment_id(const sdx_segment *segment, uint32_t text) {
    return sdx_text_id(segment->texts[text]);
}

/* Whether the text with this number, which may be any, has this id. It expects to be asked about the next ones soon. */
bool sdx_segment_has_id_at(const sdx_segment *segment, uint32_t text, sdx_span id);

/* Whether a text has this id. Either way, `*text` is the number of texts whose ids come before it. */
bool sdx_segment_find(const sdx_segment *segment, sdx_span id, uint32_t *text);

/* Makes the summary of a segment of numbers with their values, as sdx_summary_make does. */
void sdx_segment_summarize(sdx_segment *segment, sdx_summary_limits limits);

sdx_search sdx_segment_search(const sdx_segment *segment, const void *plan);

/* The text and the start in it of a place in the index. */
sdx_origin sdx_segment_origin(const sdx_segment *segment, sdx_place place);
