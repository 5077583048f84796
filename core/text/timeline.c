#include "core/text/timeline.h"

#include "core/base/memory.h"
#include "core/base/varint.h"
#include "core/base/word.h"

enum { BLOCK = 512, IN_MONTHS = 0x80, MAX_WIDTH = 56, HEAD_BYTES = 1, MONTH_LIMIT = 1 << 17 };

/* Its arithmetic is unsigned, so that no bytes from outside can overflow it. */
typedef struct {
    size_t count;
    bool in_months;
    unsigned width;
    uint64_t shift, first, unit, step;
    sdx_span codes, exceptions;
} time_block;

static size_t blocks_of(size_t count) {
    return (count + BLOCK - 1) / BLOCK;
}

static sdx_time start_of_month(uint64_t month) {
    return sdx_days_of_date(0, (int)(month % MONTH_LIMIT) + 1, 1) * SDX_TIME_DAY;
}

/* Writing */

/* Whether each time lies `shift` after the start of a month. */
static bool count_months(const sdx_time *times, size_t count, sdx_time shift, int64_t *months) {
    for (size_t i = 0; i < count; i++) {
        sdx_civil_time start = sdx_civil_time_of(times[i] - shift);
        if (start.year < 0 || start.day != 1 || start.clock)
            return false;
        months[i] = start.year * 12 + start.month - 1;
    }
    return true;
}

/* Monthly dates keep their distance from the month's start, or from its end. */
static void choose_numbers(const sdx_time *times, time_block *block, int64_t *numbers) {
    sdx_civil_time first = sdx_civil_time_of(times[0]);
    sdx_time shift = (first.day - 1) * SDX_TIME_DAY + first.clock;
    block->in_months = count_months(times, block->count, shift, numbers);
    if (!block->in_months) {
        shift -= sdx_days_in_month(first.year, first.month) * SDX_TIME_DAY;
        block->in_months = count_months(times, block->count, shift, numbers);
    }
    if (!block->in_months)
        memcpy(numbers, times, block->count * sizeof *times);
    block->shift = (uint64_t)shift;
    block->first = (uint64_t)numbers[0];
}

static int64_t common_divisor(int64_t a, int64_t b) {
    while (b) {
        int64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* Turns `count` + 1 numbers into their differences, in the largest unit that they allow, which it returns. */
static int64_t take_differences(int64_t *numbers, size_t count) {
    int64_t unit = 0;
    for (size_t i = 0; i < count; i++) {
        numbers[i] = numbers[i + 1] - numbers[i];
        if (unit != 1 && numbers[i] != unit)
            unit = common_divisor(llabs(numbers[i]), unit);
    }
    for (size_t i = 0; unit > 1 && i < count; i++)
        numbers[i] = numbers[i] == unit ? 1 : numbers[i] / unit;
    return unit;
}

static unsigned bits_of(uint64_t number) {
    return number ? sdx_word_highest(number) + 1 : 0;
}

/* The width that takes the fewest bits, given how many codes need each width. Those that need more are exceptions. */
static unsigned best_width(const uint32_t needing[65], size_t count, uint64_t *fewest) {
    unsigned best = 0;
    uint64_t exceptions = 0;
    *fewest = UINT64_MAX;
    for (unsigned width = 65; width--;) {
        uint64_t bits = width * count + exceptions;
        if (width <= MAX_WIDTH && bits <= *fewest) {
            *fewest = bits;
            best = width;
        }
        exceptions += (uint64_t)needing[width] * 8 * (1 + (width + 6) / 7);
    }
    return best;
}

/* The codes reach up from the least difference, or to both sides of a typical one, whichever takes less room. */
static void choose_codes(const int64_t *differences, size_t count, time_block *block) {
    int64_t a = differences[count / 4], b = differences[count / 2], c = differences[count * 3 / 4];
    int64_t typical = SDX_MAX(SDX_MIN(a, b), SDX_MIN(SDX_MAX(a, b), c)), least = typical, most = typical;
    for (size_t i = 0; i < count; i++) {
        least = SDX_MIN(least, differences[i]);
        most = SDX_MAX(most, differences[i]);
    }
    block->step = (uint64_t)least;
    if (least == most)
        return;
    uint32_t above[65] = {0}, around[65] = {0};
    for (size_t i = 0; i < count; i++) {
        above[bits_of((uint64_t)(differences[i] - least))]++;
        around[bits_of(sdx_zigzag(differences[i] - typical))]++;
    }
    uint64_t bits_above, bits_around;
    block->width = best_width(above, count, &bits_above);
    unsigned width = best_width(around, count, &bits_around);
    if (bits_around < bits_above) {
        block->width = width;
        block->step = (uint64_t)typical - (UINT64_C(1) << width) / 2;
    }
}

static void append_signed(sdx_buffer *out, uint64_t number) {
    sdx_varint_append(out, sdx_zigzag((int64_t)number));
}

static void append_differences(const time_block *block, const int64_t *differences, size_t count, sdx_buffer *out) {
    char codes[BLOCK * MAX_WIDTH / 8 + sizeof(uint64_t)] = {0};
    for (size_t i = 0, bit = 0; block->width && i < count; i++, bit += block->width) {
        uint64_t code = (uint64_t)differences[i] - block->step;
        if (!(code >> block->width))
            sdx_word_store(codes + bit / 8, sdx_word_load(codes + bit / 8) | code << bit % 8);
    }
    sdx_buffer_append(out, codes, (count * block->width + 7) / 8);
    for (size_t i = 0, next = 0; i < count; i++) {
        uint64_t extra = (uint64_t)differences[i] - block->step;
        if (extra >> block->width) {
            sdx_varint_append(out, i - next);
            append_signed(out, extra);
            next = i + 1;
        }
    }
}

static void append_block(const sdx_time *times, size_t count, sdx_buffer *out) {
    int64_t numbers[BLOCK] = {0};
    time_block block = {.count = count};
    choose_numbers(times, &block, numbers);
    block.unit = (uint64_t)take_differences(numbers, count - 1);
    if (count > 1)
        choose_codes(numbers, count - 1, &block);
    sdx_buffer_append(out, &(uint8_t){(uint8_t)(block.width | (block.in_months ? IN_MONTHS : 0))}, 1);
    if (block.in_months)
        append_signed(out, block.shift);
    append_signed(out, block.first);
    sdx_varint_append(out, block.unit);
    append_signed(out, block.step);
    append_differences(&block, numbers, count - 1, out);
}

bool sdx_timeline_append(const sdx_time *times, size_t count, sdx_buffer *out, sdx_error *error) {
    bool in_order = true;
    for (size_t i = 1; i < count; i++)
        in_order &= times[i - 1] <= times[i];
    size_t start = out->size, blocks = blocks_of(count);
    uint32_t *offsets = sdx_allocate(blocks, sizeof *offsets, error);
    if (!offsets)
        return false;
    sdx_buffer_append(out, &(uint8_t){in_order}, HEAD_BYTES);
    for (size_t i = 0; i < blocks; i++) {
        offsets[i] = htole32((uint32_t)(out->size - start));
        append_block(times + i * BLOCK, SDX_MIN(count - i * BLOCK, (size_t)BLOCK), out);
    }
    sdx_buffer_append(out, offsets, blocks * sizeof *offsets);
    free(offsets);
    if (out->size - start > UINT32_MAX)
        return sdx_fail(error, SDX_TOO_LARGE, "the times of one text take more than 4 GiB; split it");
    return sdx_buffer_check(out, error);
}

/* Reading */

static bool take_signed(sdx_span *bytes, uint64_t *number) {
    bool whole = sdx_varint_take(bytes, number);
    *number = (uint64_t)sdx_unzigzag(*number);
    return whole;
}

/* False if it is malformed. Requires room for the offsets. */
static bool open_block(sdx_span packed, size_t count, size_t number, time_block *block) {
    size_t blocks = blocks_of(count), offsets = packed.size - blocks * sizeof(uint32_t);
    const char *offset = packed.data + offsets + number * sizeof(uint32_t);
    size_t start = sdx_half_word_load(offset);
    size_t end = number + 1 < blocks ? sdx_half_word_load(offset + sizeof(uint32_t)) : offsets;
    *block = (time_block){.count = SDX_MIN(count - number * BLOCK, (size_t)BLOCK)};
    if (start >= end || end > offsets || (!number && start != HEAD_BYTES))
        return false;
    unsigned form = (unsigned char)packed.data[start];
    block->in_months = form & IN_MONTHS;
    block->width = form % IN_MONTHS;
    sdx_span rest = {packed.data + start + 1, end - start - 1};
    size_t code_bytes = ((block->count - 1) * block->width + 7) / 8;
    if (block->width > MAX_WIDTH || (block->in_months && !take_signed(&rest, &block->shift)) ||
        !take_signed(&rest, &block->first) || !sdx_varint_take(&rest, &block->unit) ||
        !take_signed(&rest, &block->step) || code_bytes > rest.size)
        return false;
    block->codes = (sdx_span){rest.data, code_bytes};
    block->exceptions = (sdx_span){rest.data + code_bytes, rest.size - code_bytes};
    return true;
}

/* Requires a width above 0. */
static inline uint64_t code_at(const time_block *block, size_t index) {
    size_t bit = index * block->width, left = block->codes.size - bit / 8;
    const char *at = block->codes.data + bit / 8;
    char last[sizeof(uint64_t)] = {0};
    return sdx_word_below(sdx_word_load(left >= sizeof last ? at : memcpy(last, at, left)) >> bit % 8, block->width);
}

/* Moves `*position` on to the next time whose difference from the one before has an extra. False at the end, and for
 * an exception that is malformed, which it leaves.
 */
static bool take_exception(time_block *block, size_t *position, uint64_t *extra) {
    sdx_span rest = block->exceptions;
    uint64_t between;
    if (!sdx_varint_take(&rest, &between) || between >= block->count - 1 - *position || !take_signed(&rest, extra))
        return false;
    *position += between + 1;
    block->exceptions = rest;
    return true;
}

static sdx_time time_after(const time_block *block, uint64_t units) {
    uint64_t number = block->first + units * block->unit;
    return (sdx_time)(block->in_months ? (uint64_t)start_of_month(number) + block->shift : number);
}

/* Returns how many times the block has, or 0 if it is malformed. */
static size_t read_block(sdx_span packed, size_t count, size_t number, sdx_time times[BLOCK]) {
    time_block block;
    if (!open_block(packed, count, number, &block))
        return 0;
    uint64_t units = 0, extra = 0;
    size_t exception = 0;
    (void)take_exception(&block, &exception, &extra);
    times[0] = time_after(&block, 0);
    for (size_t i = 1; i < block.count; i++) {
        units += block.step + (block.width ? code_at(&block, i - 1) : 0);
        if (i == exception) {
            units += extra;
            (void)take_exception(&block, &exception, &extra);
        }
        times[i] = time_after(&block, units);
    }
    return block.exceptions.size ? 0 : block.count;
}

bool sdx_timeline_is_sound(sdx_span packed, size_t count) {
    if (!count || packed.size < HEAD_BYTES + blocks_of(count) * sizeof(uint32_t))
        return false;
    bool in_order = true, in_range = true;
    sdx_time times[BLOCK], last = SDX_NO_TIME;
    for (size_t number = 0; number < blocks_of(count); number++) {
        size_t read = read_block(packed, count, number, times);
        if (!read)
            return false;
        for (size_t i = 0; i < read; last = times[i++]) {
            in_order &= last <= times[i];
            in_range &= times[i] == SDX_NO_TIME || (times[i] >= SDX_FIRST_TIME && times[i] <= SDX_LAST_TIME);
        }
    }
    return in_range && packed.data[0] == in_order;
}

sdx_time sdx_timeline_get(sdx_span packed, size_t count, size_t position) {
    time_block block;
    if (!open_block(packed, count, position / BLOCK, &block))
        return SDX_NO_TIME;
    position %= BLOCK;
    uint64_t units = position * block.step, extra;
    for (size_t i = 0; block.width && i < position; i++)
        units += code_at(&block, i);
    for (size_t exception = 0; take_exception(&block, &exception, &extra) && exception <= position;)
        units += extra;
    return time_after(&block, units);
}

void sdx_timeline_read(sdx_span packed, size_t count, sdx_range range, sdx_time *out) {
    sdx_time times[BLOCK];
    for (size_t at = range.begin, step; at < range.end; at += step, out += step) {
        step = SDX_MIN(range.end - at, BLOCK - at % BLOCK);
        (void)read_block(packed, count, at / BLOCK, times);
        memcpy(out, times + at % BLOCK, step * sizeof *out);
    }
}

sdx_time sdx_timeline_latest(sdx_span packed, size_t count) {
    if (packed.data[0])
        return sdx_timeline_get(packed, count, count - 1);
    sdx_time times[BLOCK], latest = SDX_NO_TIME;
    for (size_t number = 0; number < blocks_of(count); number++)
        for (size_t i = read_block(packed, count, number, times); i--;)
            latest = SDX_MAX(latest, times[i]);
    return latest;
}

/* Requires times in order. */
static uint32_t count_up_to(sdx_span packed, size_t count, sdx_time time) {
    size_t low = 0;
    for (size_t high = blocks_of(count); low < high;) {
        size_t middle = low + (high - low) / 2;
        if (sdx_timeline_get(packed, count, middle * BLOCK) <= time)
            low = middle + 1;
        else
            high = middle;
    }
    if (!low)
        return 0;
    sdx_time times[BLOCK];
    size_t within = read_block(packed, count, low - 1, times);
    while (within && times[within - 1] > time)
        within--;
    return (uint32_t)((low - 1) * BLOCK + within);
}

static bool add_range(sdx_range_list *list, sdx_range range, sdx_error *error) {
    if (list->count && list->ranges[list->count - 1].end == range.begin) {
        list->ranges[list->count - 1].end = range.end;
        return true;
    }
    if (!sdx_reserve(&list->ranges, &list->capacity, list->count + 1, sizeof range, error))
        return false;
    list->ranges[list->count++] = range;
    return true;
}

bool sdx_timeline_find(sdx_span packed, size_t count, sdx_period period, uint32_t first, sdx_range_list *out,
                       sdx_error *error) {
    period.from = SDX_MAX(period.from, SDX_FIRST_TIME);
    if (packed.data[0]) {
        sdx_range range = {first + count_up_to(packed, count, period.from - 1),
                           first + count_up_to(packed, count, period.to)};
        return range.begin >= range.end || add_range(out, range, error);
    }
    sdx_time times[BLOCK];
    for (size_t number = 0; number < blocks_of(count); number++) {
        size_t read = read_block(packed, count, number, times);
        for (uint32_t i = 0, position = first + (uint32_t)(number * BLOCK); i < read; i++, position++)
            if (times[i] >= period.from && times[i] <= period.to &&
                !add_range(out, (sdx_range){position, position + 1}, error))
                return false;
    }
    return true;
}
