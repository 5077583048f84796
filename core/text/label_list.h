/* Labels as a front-coded list. Neighbours start alike, so each label names how much of the one before it is its own
 * start. Every 16th stands alone, and can be found at once:
 *
 *     | for each label: shared bytes (1), further bytes (1), those bytes | offset of every 16th label (4 each) |
 *
 * Offsets are little-endian. The first byte is always 0. The number of labels is not stored.
 */
#pragma once

#include "core/base/buffer.h"

enum { SDX_MAX_LABEL = 255 };

typedef struct {
    uint8_t size;
    char bytes[SDX_MAX_LABEL];
} sdx_label;

static inline sdx_span sdx_label_span(const sdx_label *label) {
    return (sdx_span){label->bytes, label->size};
}

/* Zeroed, it is empty. */
typedef struct {
    size_t count;
    sdx_buffer bytes, offsets;
    sdx_label last;
} sdx_label_list;

/* A label may be empty. One that is too long or not UTF-8 is an SDX_BAD_FILE. */
bool sdx_label_list_add(sdx_label_list *list, sdx_span label, sdx_error *error);

/* Packs what was added and starts over. The bytes are the list's, and last until the next call on it. */
bool sdx_label_list_finish(sdx_label_list *list, sdx_span *packed, sdx_error *error);
void sdx_label_list_free(sdx_label_list *list);

/* Checks bytes from outside in full. */
bool sdx_label_list_is_sound(sdx_span packed, size_t count);

/* The rest requires a list that was packed here or has been checked, and a label that it has. */

void sdx_label_list_get(sdx_span packed, size_t count, size_t position, sdx_label *label);

/* Reads the labels in order: turns one into the next, which starts at `at`, and returns where that ends. The first
 * starts at 0.
 */
size_t sdx_label_list_next(sdx_span packed, size_t at, sdx_label *label);
