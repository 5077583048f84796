#include "core/store/segment/tail_index.h"

#include "core/base/checksum.h"
#include "core/base/memory.h"
#include "core/base/word.h"

enum { KEY_BITS = 64 - SDX_PLACE_BITS, SYMBOL_BITS = 3, SYMBOL_CODES = (1 << SYMBOL_BITS) - 1 };

static uint32_t place_of(uint64_t entry) {
    return (uint32_t)(entry % SDX_MAX_TAIL_SYMBOLS);
}

static bool list_extents(sdx_tail_index *index, const sdx_span *extents, sdx_error *error) {
    uint64_t place = 0;
    for (uint32_t i = 0; i < index->extent_count; i++) {
        sdx_text extent = sdx_text_view(extents[i]);
        index->extents[i] = (sdx_extent_place){(uint32_t)place, extent.start};
        place += extent.values.length;
        uint32_t slot = (uint32_t)sdx_checksum(extent.id);
        while (index->slots[slot & index->slot_mask])
            slot++;
        index->slots[slot & index->slot_mask] = i + 1;
    }
    index->extents[index->extent_count].place = (uint32_t)place;
    bool sound = place == index->entry_count;
    for (uint32_t i = 0; sound && i < index->entry_count; i++)
        sound = place_of(index->entries[i]) < place;
    return sound || sdx_fail(error, SDX_DAMAGED, "its keys do not fit its extents");
}

sdx_tail_index *sdx_tail_index_open(sdx_span entries, sdx_span number, const sdx_span *extents, uint32_t count,
                                    sdx_error *error) {
    size_t entry_count = entries.size / sizeof(uint64_t), slots = 2;
    if (number.size != sizeof(uint64_t) || entry_count > SDX_MAX_TAIL_SYMBOLS || count > entry_count) {
        sdx_error_set(error, SDX_DAMAGED, "its sections are not those of a tail");
        return NULL;
    }
    while (slots < 2 * (size_t)count)
        slots *= 2;
    sdx_tail_index *index = sdx_allocate(1, sizeof *index, error);
    if (!index)
        return NULL;
    *index = (sdx_tail_index){sdx_word_load(number.data), (const uint64_t *)(const void *)entries.data,
                              (uint32_t)entry_count, count, .slot_mask = (uint32_t)slots - 1};
    index->extents = sdx_allocate(count + 1, sizeof *index->extents, error);
    index->slots = index->extents ? sdx_allocate_zeroed(slots, sizeof *index->slots, error) : NULL;
    if (index->slots && list_extents(index, extents, error))
        return index;
    sdx_tail_index_close(index);
    return NULL;
}

void sdx_tail_index_close(sdx_tail_index *index) {
    if (!index)
        return;
    free(index->extents);
    free(index->slots);
    free(index->last_keys);
    free(index);
}

bool sdx_tail_index_find(const sdx_tail_index *index, const sdx_span *extents, sdx_span id, uint32_t *extent) {
    for (uint32_t slot = (uint32_t)sdx_checksum(id), found; (found = index->slots[slot & index->slot_mask]); slot++) {
        *extent = found - 1;
        if (sdx_span_compare(sdx_text_id(extents[*extent]), id) == 0)
            return true;
    }
    return false;
}

/* The stack is the tree's left edge. Of equal values the earliest is the ancestor, so it pops the others. */
static sdx_window_key key_of_shape(const sdx_symbol *end, size_t length, sdx_symbol turn) {
    sdx_symbol stack[SDX_KEY_VALUES];
    sdx_window_key key = {0};
    size_t height = 0, coded = 0;
    for (; coded < SDX_MIN(length, SDX_KEY_VALUES) && !sdx_is_gap(*--end); coded++) {
        sdx_symbol value = *end ^ turn;
        unsigned size = key.size + 1;
        for (; height && stack[height - 1] >= value; height--)
            size++;
        if (size > KEY_BITS)
            break;
        stack[height++] = value;
        key = (sdx_window_key){key.bits | UINT64_C(1) << (64 - size), .size = size};
    }
    key.is_whole = coded == length;
    return key;
}

static sdx_window_key key_of_values(const sdx_symbol *end, size_t length, bool are_bases) {
    sdx_window_key key = {0};
    size_t coded = 0;
    for (; coded < SDX_MIN(length, KEY_BITS / SYMBOL_BITS) && !sdx_is_gap(*--end); coded++) {
        uint64_t hash = (*end ^ *end >> 32) * UINT64_C(0x9E3779B97F4A7C15) >> 32;
        key.size += SYMBOL_BITS;
        key.bits |= (1 + (are_bases ? *end % 4 : hash * SYMBOL_CODES >> 32)) << (64 - key.size);
    }
    key.is_whole = coded == length && are_bases;
    return key;
}

sdx_window_key sdx_window_key_of(const sdx_settings *settings, const sdx_symbol *end, size_t length) {
    unsigned match = settings->value[SDX_SETTING_MATCH];
    if (match == SDX_MATCH_EXACT)
        return key_of_values(end, length, sdx_settings_alphabet(settings) == SDX_DNA);
    sdx_window_key key = key_of_shape(end, length, settings->value[SDX_SETTING_ROOT] == SDX_ROOT_MAX ? UINT64_MAX : 0);
    key.is_whole &= match == SDX_MATCH_SHAPE;
    return key;
}

/* The new value comes first, and is popped by the nearest earlier one that is no larger, which so gets one more 0. */
uint64_t sdx_window_key_next(const sdx_settings *settings, uint64_t bits, const sdx_symbol *value) {
    const uint64_t first = UINT64_C(1) << 63;
    uint64_t rest = bits;
    for (const sdx_symbol *earlier = value - 1; rest && !sdx_window_key_pops(settings, *earlier, *value); earlier--)
        rest ^= first >> __builtin_clzll(rest);
    bits = (first | ((bits ^ rest) | rest >> 1) >> 1) >> SDX_PLACE_BITS << SDX_PLACE_BITS;
    return __builtin_popcountll(bits) > SDX_KEY_VALUES ? bits & (bits - 1) : bits;
}

void sdx_window_keys_of(const sdx_settings *settings, const sdx_symbol *values, size_t count, size_t before,
                        uint64_t *keys) {
    bool by_shape = settings->value[SDX_SETTING_MATCH] != SDX_MATCH_EXACT;
    for (size_t i = 0; i < count; i++)
        keys[i] = i && by_shape && !sdx_is_gap(values[i])
                      ? sdx_window_key_next(settings, keys[i - 1], values + i)
                      : sdx_window_key_of(settings, values + i + 1, before + i + 1).bits;
}

/* The number of entries up to this one. */
static uint32_t count_up_to(const sdx_tail_index *index, uint64_t entry) {
    uint32_t low = 0;
    for (uint32_t high = index->entry_count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (index->entries[middle] <= entry)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

sdx_range sdx_tail_index_search(const sdx_tail_index *index, sdx_window_key key) {
    uint32_t begin = key.bits ? count_up_to(index, key.bits - 1) : 0;
    return (sdx_range){begin, SDX_MAX(begin, count_up_to(index, key.bits | UINT64_MAX >> key.size))};
}

uint32_t sdx_tail_index_locate(const sdx_tail_index *index, uint32_t entry, uint32_t *position) {
    uint32_t place = place_of(index->entries[entry]), extent = 0;
    for (uint32_t end = index->extent_count; end - extent > 1;) {
        uint32_t middle = extent + (end - extent) / 2;
        if (index->extents[middle].place <= place)
            extent = middle;
        else
            end = middle;
    }
    *position = index->extents[extent].start + (place - index->extents[extent].place);
    return extent;
}
