/* The index of a tail (tail.h): a table of its extents by id, and a key for each of its values.
 *
 * A key codes the last values up to that one, from the last back, so that the key of a shorter window is a prefix of
 * it. The keys are sorted, and the windows that end like a pattern are one range of them. For shapes and orders a value
 * is coded as its place in the Cartesian tree: a 0 for each later value that it pops, and then a 1. For equal values it
 * is three bits, which are a hash unless it is a base. A gap and the text's start end a key, which is padded with
 * zeros.
 *
 * An entry is | key (36 bits) | place (28 bits) |. A place counts the values of all extents, in their order.
 */
#pragma once

#include "core/store/segment/settings.h"
#include "core/store/segment/text.h"

enum { SDX_KEY_VALUES = 24, SDX_PLACE_BITS = 28, SDX_MAX_TAIL_SYMBOLS = 1 << SDX_PLACE_BITS };

typedef struct {
    uint32_t place; /* of its first value */
    uint32_t start; /* in its text */
} sdx_extent_place;

typedef struct {
    uint64_t number;         /* of the last append that it has */
    const uint64_t *entries; /* sorted */
    uint32_t entry_count, extent_count;
    sdx_extent_place *extents; /* and one more, with the place after the last */
    uint32_t *slots;           /* a hash table of the extents' numbers plus 1 */
    uint32_t slot_mask;
    uint64_t *last_keys; /* NULL, unless whoever builds it sets it: the bits of the key of each extent's last value */
} sdx_tail_index;

/* Views the entries and the number, which are input, of some checked extents. Fails with SDX_DAMAGED. */
sdx_tail_index *sdx_tail_index_open(sdx_span entries, sdx_span number, const sdx_span *extents, uint32_t count,
                                    sdx_error *error);

/* Takes NULL. */
void sdx_tail_index_close(sdx_tail_index *index);

/* Finds the extent with this id among those that the index was opened with. */
bool sdx_tail_index_find(const sdx_tail_index *index, const sdx_span *extents, sdx_span id, uint32_t *extent);

/* The positions in its text that an extent has. */
static inline sdx_range sdx_tail_index_range(const sdx_tail_index *index, uint32_t extent) {
    const sdx_extent_place *own = &index->extents[extent];
    return (sdx_range){own->start, own->start + (own[1].place - own->place)};
}

typedef struct {
    uint64_t bits; /* from the highest down */
    unsigned size;
    bool is_whole; /* any window with this key matches by the collection's own match */
} sdx_window_key;

/* The key of the `length` values that end just before `end`. It reads at most SDX_KEY_VALUES of them. */
sdx_window_key sdx_window_key_of(const sdx_settings *settings, const sdx_symbol *end, size_t length);

/* The bits of the key of each value, where `before` more values precede the first. It reads as far back as the above.
 */
void sdx_window_keys_of(const sdx_settings *settings, const sdx_symbol *values, size_t count, size_t before,
                        uint64_t *keys);

/* For shapes and orders, the bits of a value's key from those of the value before it. Requires that it is no gap. It
 * reads back only as far as the first value that pops this one.
 */
uint64_t sdx_window_key_next(const sdx_settings *settings, uint64_t bits, const sdx_symbol *value);

static inline bool sdx_window_key_pops(const sdx_settings *settings, sdx_symbol earlier, sdx_symbol later) {
    return settings->value[SDX_SETTING_ROOT] == SDX_ROOT_MAX ? earlier >= later : earlier <= later;
}

/* The entries whose keys begin with this one. */
sdx_range sdx_tail_index_search(const sdx_tail_index *index, sdx_window_key key);

/* The extent of an entry, and the position in its text of the window's last value. */
uint32_t sdx_tail_index_locate(const sdx_tail_index *index, uint32_t entry, uint32_t *position);
