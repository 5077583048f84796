/* A label for each value of a text, such as its date, and the times of the values, packed into one string of bytes.
 * No bytes at all stand for no labels. Their number is the text's length. The first byte is the form:
 *
 *     | list |                                              format 1, whose list starts with 0; times are not read
 *     | 1 | list |                                          no times
 *     | 2 | list |                                          dates that can be read in several ways
 *     | 3 | timeline (field) | list |                       times beside the labels
 *     | 4 | timeline (field) | runs (field) | spellings |   the labels are printed from the times
 *
 * See label_list.h, timeline.h and spelling.h. A run is a stretch of labels with one spelling. It is its first position
 * (4) and the offset of that spelling (4), both little-endian. Each spelling is a field.
 */
#pragma once

#include "core/text/dating.h"
#include "core/text/label_list.h"
#include "core/text/values.h"

/* Zeroed, it is empty. Labels are added to its list. */
typedef struct {
    sdx_label_list list;
    sdx_buffer packed;
    sdx_buffer source; /* the short list that was last packed without dates, since the next text may have it too */
} sdx_label_packer;

/* Packs what was added and starts over. The bytes are the packer's, and last until the next call on it. Where `dates`
 * is zeroed, there are times if all labels are ISO 8601.
 */
bool sdx_labels_finish(sdx_label_packer *packer, sdx_dates dates, sdx_span *packed, sdx_error *error);
void sdx_label_packer_free(sdx_label_packer *packer);

/* Checks bytes from outside in full. Fails with SDX_DAMAGED. */
bool sdx_labels_check(sdx_span packed, size_t count, sdx_error *error);

/* The rest requires labels that were packed here or have been checked. */

/* Requires position < count. */
void sdx_labels_get(sdx_span packed, size_t count, size_t position, sdx_label *label);

/* Some of the `count` labels of a text. */
typedef struct {
    sdx_span packed;
    uint32_t count;
    sdx_range range;
} sdx_label_slice;

/* Packs slices one after another, as sdx_labels_finish would. There are times only if every slice has them. */
bool sdx_labels_join(sdx_label_packer *packer, const sdx_label_slice *slices, size_t count, sdx_span *packed,
                     sdx_error *error);

static inline bool sdx_labels_are_format_1(sdx_span packed) {
    return packed.size && !*packed.data;
}

/* Reads the times from labels of format 1, and appends both in one of the other forms. */
bool sdx_labels_upgrade(sdx_span packed, size_t count, sdx_buffer *out, sdx_error *error);

/* These two require labels that are not of format 1. */

/* The timeline, which is empty if there are no times. */
sdx_span sdx_labels_timeline(sdx_span packed);
bool sdx_labels_are_ambiguous(sdx_span packed);
