#include "core/query/verify/flat_cache.h"

#include "core/base/memory.h"

enum { FIRST_READ = 8, STEP = 256, SLOT_BITS = 11 };

/* How many of the `most` values from `start` on equal `value`, before one does not. */
static size_t equal_after(const sdx_text *text, size_t start, size_t most, sdx_symbol value) {
    sdx_symbol symbols[STEP];
    for (size_t done = 0; done < most; done += STEP) {
        size_t count = SDX_MIN(most - done, STEP);
        sdx_text_read(text, start + done, count, symbols);
        for (size_t i = 0; i < count; i++)
            if (symbols[i] != value)
                return done + i;
    }
    return most;
}

/* The same backwards from just before `end`. Requires most <= end. */
static size_t equal_before(const sdx_text *text, size_t end, size_t most, sdx_symbol value) {
    sdx_symbol symbols[STEP];
    for (size_t done = 0; done < most; done += STEP) {
        size_t count = SDX_MIN(most - done, STEP);
        sdx_text_read(text, end - done - count, count, symbols);
        for (size_t i = 0; i < count; i++)
            if (symbols[count - 1 - i] != value)
                return done + i;
    }
    return most;
}

static sdx_flat_run *slot_of(const sdx_flat_cache *cache, sdx_ref ref, uint64_t number) {
    const uint64_t golden = UINT64_C(0x9E3779B97F4A7C15);
    return &cache->runs[(((uint64_t)ref.text << 32) + number) * golden >> (64 - SLOT_BITS)];
}

/* A run may be measured round the end of a linear text, where no window asks about it. */
bool sdx_window_is_flat(sdx_flat_cache *cache, sdx_ref ref, const sdx_text *text, size_t start, size_t length,
                        bool *flat, sdx_error *error) {
    sdx_symbol first[FIRST_READ], value;
    size_t count = SDX_MIN(length, FIRST_READ);
    sdx_text_read(text, start, count, first);
    *flat = memcmp(first, first + 1, (count - 1) * sizeof *first) == 0;
    if (!*flat || count == length)
        return true;
    if (!cache->runs)
        cache->runs = sdx_allocate_zeroed((size_t)1 << SLOT_BITS, sizeof *cache->runs, error);
    if (!cache->runs)
        return false;
    size_t number = (start + length - 1) / length, middle = number * length;
    sdx_flat_run *run = slot_of(cache, ref, number);
    if (!run->end || run->middle != middle || run->ref.text != ref.text || run->ref.part != ref.part) {
        sdx_text_read(text, middle, 1, &value);
        *run = (sdx_flat_run){ref, middle, middle - equal_before(text, middle, SDX_MIN(middle, length), value),
                              middle + equal_after(text, middle, length, value)};
    }
    *flat = run->begin <= start && start + length <= run->end;
    return true;
}
