#include "core/text/number_packer.h"

#include "core/base/memory.h"
#include "core/base/varint.h"
#include "core/text/number.h"

enum {
    SAMPLE = 8,        /* the numbers of a block from which its decimals and its range are guessed */
    OUTLIER_SPANS = 8, /* how many times the sample's range an outlier lies outside of it */
    BLOCK_ROOM = 1 + SDX_BLOCK_CODES * sizeof(double) + sizeof(uint64_t),
};

/* Up to SDX_BLOCK_CODES numbers. A gap is NaN, and so is what fills the last miniblock. */
typedef struct {
    size_t count, padded;
    double at[SDX_BLOCK_CODES];
} number_list;

SDX_INLINE void list_numbers(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count, number_list *out) {
    out->count = count;
    out->padded = (count + SDX_MINIBLOCK - 1) / SDX_MINIBLOCK * SDX_MINIBLOCK;
    size_t i = 0;
    for (; alphabet == SDX_NUMBER && i + SDX_DOUBLE_LANES <= count; i += SDX_DOUBLE_LANES) {
        sdx_double_mask lanes = (sdx_double_mask)sdx_words_load(symbols + i);
        sdx_doubles_store(out->at + i, (sdx_doubles)(lanes ^ ((lanes >= 0) | INT64_MIN)));
    }
    for (; i < count; i++)
        out->at[i] = alphabet == SDX_NUMBER || sdx_is_gap(symbols[i]) ? sdx_symbol_to_number(symbols[i])
                                                                      : (double)(uint32_t)symbols[i];
    for (; i < out->padded; i++)
        out->at[i] = NAN;
}

SDX_INLINE sdx_double_mask is_number(sdx_doubles lanes) {
    return lanes >= -INFINITY;
}

SDX_INLINE size_t count_set(sdx_double_mask sum_of_masks) {
    return (size_t)-SDX_DOUBLES_SUM(sum_of_masks);
}

SDX_INLINE bool all_are_floats(const number_list *numbers) {
    sdx_double_mask others = {0};
    for (size_t i = 0; i < numbers->padded; i += SDX_DOUBLE_LANES) {
        sdx_doubles lanes = sdx_doubles_load(numbers->at + i);
        others += (sdx_doubles_round_to_floats(lanes) != lanes) & is_number(lanes);
    }
    return !count_set(others);
}

/* Scaling */

typedef struct {
    double low, high;
} interval;

typedef struct {
    uint8_t decimals;
    bool rounds;
    interval allowed; /* for the integers */
} scaling;

typedef struct {
    interval range; /* of the integers; `low` is above `high` if there are none */
    size_t fits, misfits;
} scaled;

/* Finds the integers from which the reader gets exactly the numbers, with NaN where there is none. Requires a count
 * that fills whole vectors.
 */
SDX_VECTORIZED static scaled scale(const double *numbers, size_t count, const scaling *how, double *integers) {
    double power = sdx_powers_of_ten[how->decimals];
    interval allowed = how->allowed;
    bool rounds = how->rounds;
    sdx_doubles low = (sdx_doubles){0} + INFINITY, high = -low;
    sdx_double_mask fitting = {0}, all = {0};
    for (size_t i = 0; i < count; i += SDX_DOUBLE_LANES) {
        sdx_doubles lanes = sdx_doubles_load(numbers + i), nearest = sdx_doubles_round(lanes * power);
        sdx_double_mask fits =
            (sdx_unscale(nearest, power, rounds) == lanes) & (nearest >= allowed.low) & (nearest <= allowed.high);
        nearest = (sdx_doubles)((sdx_double_mask)nearest | ~fits);
        sdx_doubles_store(integers + i, nearest);
        low = sdx_doubles_min(nearest, low);
        high = sdx_doubles_max(nearest, high);
        fitting += fits;
        all += is_number(lanes);
    }
    interval range = {SDX_MIN(SDX_MIN(low[0], low[1]), SDX_MIN(low[2], low[3])),
                      SDX_MAX(SDX_MAX(high[0], high[1]), SDX_MAX(high[2], high[3]))};
    return (scaled){range, count_set(fitting), count_set(all - fitting)};
}

static uint8_t width_of(uint64_t code) {
    return (uint8_t)(code ? sdx_word_highest(code) + 1 : 0);
}

static sdx_codes scaled_form(const scaling *how, interval range, size_t length) {
    if (range.low > range.high)
        range = (interval){0, 0};
    return (sdx_codes){.length = (uint32_t)length,
                       .coding = SDX_CODING_SCALED,
                       .width = width_of((uint64_t)((int64_t)range.high - (int64_t)range.low) | 1),
                       .decimals = how->decimals,
                       .rounds = how->rounds && how->decimals,
                       .base = (int64_t)range.low};
}

static sdx_codes float_form(bool floats, size_t length) {
    return (sdx_codes){.length = (uint32_t)length,
                       .coding = floats ? SDX_CODING_FLOAT32 : SDX_CODING_FLOAT64,
                       .width = floats ? 32 : 64};
}

/* Writing codes */

SDX_INLINE uint64_t code_of(sdx_coding coding, int64_t base, double number) {
    if (isnan(number))
        return 0;
    if (coding == SDX_CODING_SCALED)
        return (uint64_t)((int64_t)number - base);
    if (coding == SDX_CODING_FLOAT32) {
        float narrow = (float)number;
        uint32_t bits;
        memcpy(&bits, &narrow, sizeof bits);
        return bits;
    }
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

/* For SDX_CODING_SCALED, the numbers must have been scaled. */
SDX_VECTORIZED static void append_codes(sdx_codes form, const double *numbers, sdx_buffer *out) {
    sdx_bit_writer writer = {.at = sdx_buffer_room(out, BLOCK_ROOM)};
    if (!writer.at)
        return;
    unsigned width = form.width;
    for (size_t i = 0; i < form.length; i++)
        sdx_put_bits(&writer, code_of(form.coding, form.base, numbers[i]), width);
    sdx_word_store(writer.at, writer.word);
    out->size += sdx_codes_size(&form);
}

/* Blocks */

typedef struct {
    sdx_codes form;
    size_t exceptions, size;
    bool is_exception[SDX_BLOCK_CODES];   /* only if there are any */
    double integers[1 + SDX_BLOCK_CODES]; /* the first is there twice, so that each has one before it */
    int32_t differences[SDX_BLOCK_CODES];
} block_plan;

/* A digit more takes 10/3 bits of every number. */
static size_t cost_in_bits(size_t count, size_t decimals, size_t misfits) {
    return count * decimals * 10 / 3 + misfits * SDX_EXCEPTION_BYTES * 8;
}

/* Moves on to more decimals if that takes less room than the exceptions which it spares. */
static scaled scale_cheaply(const double *numbers, size_t count, scaling *how, double *integers) {
    scaled best = scale(numbers, count, how, integers);
    for (scaling more = *how; ++more.decimals <= SDX_MAX_EXACT_POWER;) {
        size_t cost = cost_in_bits(count, how->decimals, best.misfits);
        if (cost_in_bits(count, more.decimals, 0) >= cost)
            break;
        double others[SDX_BLOCK_CODES];
        scaled tried = scale(numbers, count, &more, others);
        if (cost_in_bits(count, more.decimals, tried.misfits) < cost) {
            best = tried;
            *how = more;
            memcpy(integers, others, count * sizeof *integers);
        }
    }
    return best;
}

/* Gives each gap and exception the integer before it, or else the first, which widens no code. */
static void fill_holes(const number_list *numbers, block_plan *plan) {
    double *integers = plan->integers + 1, last = 0;
    for (size_t i = 0; i < numbers->count && isnan(last = integers[i]); i++)
        last = 0;
    for (size_t i = 0; i < numbers->padded; i++) {
        plan->is_exception[i] = isnan(integers[i]) && !isnan(numbers->at[i]);
        integers[i] = last = isnan(integers[i]) ? last : integers[i];
    }
}

/* Requires integers so close together that their differences fit. */
SDX_VECTORIZED static sdx_codes find_differences(size_t padded, block_plan *plan) {
    typedef int32_t four_integers __attribute__((vector_size(16)));
    sdx_codes form = plan->form;
    form.coding = SDX_CODING_DIFFERENCES;
    form.base = (int64_t)(plan->integers[0] = plan->integers[1]);
    for (size_t start = 0; start < SDX_BLOCK_CODES; start += SDX_MINIBLOCK) {
        four_integers bits = {0};
        for (size_t i = start; i < SDX_MIN(start + SDX_MINIBLOCK, padded); i += SDX_DOUBLE_LANES) {
            sdx_doubles steps = sdx_doubles_load(plan->integers + i + 1) - sdx_doubles_load(plan->integers + i);
            four_integers differences = __builtin_convertvector(steps, four_integers);
            memcpy(plan->differences + i, &differences, sizeof differences);
            bits |= (differences + differences) ^ (differences >> 31);
        }
        form.widths[start / SDX_MINIBLOCK] = width_of((uint64_t)(bits[0] | bits[1] | bits[2] | bits[3]));
    }
    return form;
}

static size_t width_count(const sdx_codes *form) {
    return form->coding == SDX_CODING_DIFFERENCES ? SDX_MINIBLOCKS : 1;
}

/* Requires the scaled numbers in the plan's integers. */
static void plan_block(const number_list *numbers, const scaling *how, scaled result, block_plan *plan) {
    if (result.fits < numbers->padded)
        fill_holes(numbers, plan);
    plan->form = scaled_form(how, result.range, numbers->count);
    if (plan->form.width < SDX_MAX_DIFFERENCE_WIDTH) {
        sdx_codes differences = find_differences(numbers->padded, plan);
        if (SDX_MINIBLOCKS + sdx_codes_size(&differences) <= sdx_codes_size(&plan->form))
            plan->form = differences;
    }
    plan->exceptions = result.misfits;
    plan->size = width_count(&plan->form) + plan->exceptions * SDX_EXCEPTION_BYTES + sdx_codes_size(&plan->form);
}

/* The smaller of the two plans, of which the second takes outliers as exceptions. NULL if the numbers are no decimals.
 */
static const block_plan *choose_plan(const number_list *numbers, bool floats, block_plan plans[2]) {
    double sample[SAMPLE];
    for (size_t i = 0; i < SAMPLE; i++)
        sample[i] = numbers->at[i * numbers->count / SAMPLE];
    /* Most doubles would fit larger integers, and gain nothing by it. */
    scaling how = {.rounds = floats, .allowed = {-0x1p50, 0x1p50}};
    scaled sampled = scale_cheaply(sample, SAMPLE, &how, plans[0].integers);
    if (sampled.misfits > sampled.fits)
        return NULL;
    uint8_t sampled_decimals = how.decimals;
    scaled all = scale_cheaply(numbers->at, numbers->padded, &how, plans[0].integers + 1);
    plan_block(numbers, &how, all, &plans[0]);

    double power = sdx_powers_of_ten[how.decimals - sampled_decimals];
    double margin = OUTLIER_SPANS * (sampled.range.high - sampled.range.low + 1);
    interval usual = {(sampled.range.low - margin) * power, (sampled.range.high + margin) * power};
    if (!sampled.fits || (usual.low <= all.range.low && all.range.high <= usual.high))
        return &plans[0];
    how.allowed = (interval){SDX_MAX(usual.low, all.range.low), SDX_MIN(usual.high, all.range.high)};
    plan_block(numbers, &how, scale(numbers->at, numbers->padded, &how, plans[1].integers + 1), &plans[1]);
    return &plans[plans[1].size < plans[0].size];
}

SDX_VECTORIZED static void append_differences(const block_plan *plan, sdx_buffer *out) {
    sdx_bit_writer writer = {.at = sdx_buffer_room(out, BLOCK_ROOM)};
    if (!writer.at)
        return;
    for (size_t start = 0; start < SDX_BLOCK_CODES; start += SDX_MINIBLOCK) {
        unsigned width = plan->form.widths[start / SDX_MINIBLOCK];
        int32_t half = 1 << width >> 1;
        for (size_t i = start; width && i < start + SDX_MINIBLOCK; i += 2) {
            uint32_t first = (uint32_t)(plan->differences[i] + half),
                     second = (uint32_t)(plan->differences[i + 1] + half);
            sdx_put_bits(&writer, first | (uint64_t)second << width, 2 * width);
        }
    }
    sdx_word_store(writer.at, writer.word);
    out->size += sdx_codes_size(&plan->form);
}

static void append_planned(const number_list *numbers, const block_plan *plan, sdx_buffer *out) {
    const sdx_codes *form = &plan->form;
    uint8_t header[2 + SDX_MINIBLOCKS] = {
        (uint8_t)(form->coding | (unsigned)form->decimals << SDX_BLOCK_DECIMALS_SHIFT),
        (uint8_t)(plan->exceptions | (form->rounds ? SDX_BLOCK_ROUNDS : 0))};
    memcpy(header + 2, form->widths, SDX_MINIBLOCKS);
    sdx_buffer_append(out, header, 2 + width_count(form));
    sdx_varint_append(out, sdx_zigzag(form->base));
    for (size_t i = 0; plan->exceptions && i < numbers->count; i++) {
        if (plan->is_exception[i]) {
            char exception[SDX_EXCEPTION_BYTES] = {(char)i};
            sdx_word_store(exception + 1, code_of(SDX_CODING_FLOAT64, 0, numbers->at[i]));
            sdx_buffer_append(out, exception, sizeof exception);
        }
    }
    if (form->coding == SDX_CODING_DIFFERENCES)
        append_differences(plan, out);
    else
        append_codes(*form, plan->integers + 1, out);
}

SDX_VECTORIZED static void append_block(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count,
                                        sdx_buffer *out) {
    number_list numbers;
    block_plan plans[2];
    list_numbers(alphabet, symbols, count, &numbers);
    bool floats = all_are_floats(&numbers);
    const block_plan *plan = choose_plan(&numbers, floats, plans);
    sdx_codes unscaled = float_form(floats, count);
    /* Floats are quicker to read, so scaling has to save a quarter. That also keeps the exceptions few enough. */
    if (plan && 4 * plan->size <= 3 * sdx_codes_size(&unscaled)) {
        append_planned(&numbers, plan, out);
    } else {
        sdx_buffer_append(out, &(uint8_t){(uint8_t)unscaled.coding}, 1);
        append_codes(unscaled, numbers.at, out);
    }
}

void sdx_code_block_append(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count, sdx_buffer *out) {
    append_block(alphabet, symbols, count, out);
}

uint8_t sdx_directory_append(sdx_span offsets, sdx_buffer *out) {
    uint8_t width = width_of(out->size);
    size_t size = (offsets.size / sizeof(uint64_t) * width + 7) / 8 + SDX_BLOCKS_PADDING;
    sdx_bit_writer writer = {.at = sdx_buffer_room(out, size)};
    if (writer.at) {
        memset(writer.at, 0, size);
        for (size_t at = 0; at < offsets.size; at += sizeof(uint64_t))
            sdx_put_bits(&writer, sdx_word_load(offsets.data + at), width);
        sdx_word_store(writer.at, writer.word);
        out->size += size;
    }
    return width;
}

/* Whole texts at one width */

static const interval EXACT_INTEGERS = {-0x1p53, 0x1p53};

SDX_VECTORIZED static void read_list(const sdx_values *values, size_t start, number_list *out) {
    sdx_symbol symbols[SDX_BLOCK_CODES];
    size_t count = SDX_MIN(values->length - start, SDX_BLOCK_CODES);
    sdx_values_read(values, start, count, symbols);
    list_numbers(values->alphabet, symbols, count, out);
}

/* Goes on to the next decimals that serve the first misfit. False if there are none. */
static bool add_decimals(const number_list *numbers, double *integers, scaling *how) {
    size_t i = 0;
    while (!isnan(integers[i]) || isnan(numbers->at[i]))
        i++;
    const double *lanes = numbers->at + i - i % SDX_DOUBLE_LANES;
    while (how->decimals++ < SDX_MAX_EXACT_POWER)
        if (!scale(lanes, SDX_DOUBLE_LANES, how, integers).misfits)
            return true;
    return false;
}

static bool choose_scale(const sdx_values *values, uint64_t max_width, sdx_codes *form) {
    static const interval NONE = {INFINITY, -INFINITY};
    scaling how = {.allowed = EXACT_INTEGERS};
    interval range = NONE;
    *form = scaled_form(&how, range, values->length);
    for (size_t start = 0; start < values->length && form->width <= max_width;) {
        number_list numbers;
        double integers[SDX_BLOCK_CODES];
        read_list(values, start, &numbers);
        scaled result = scale(numbers.at, numbers.padded, &how, integers);
        if (result.misfits && !add_decimals(&numbers, integers, &how))
            return false;
        /* More decimals may take the earlier numbers past 2^53, so it starts again. */
        start = result.misfits ? 0 : start + SDX_BLOCK_CODES;
        range = result.misfits
                    ? NONE
                    : (interval){SDX_MIN(range.low, result.range.low), SDX_MAX(range.high, result.range.high)};
        *form = scaled_form(&how, range, values->length);
    }
    return form->width <= max_width;
}

SDX_VECTORIZED static bool has_only_floats(const sdx_values *values) {
    number_list numbers;
    for (size_t start = 0; start < values->length; start += SDX_BLOCK_CODES) {
        read_list(values, start, &numbers);
        if (!all_are_floats(&numbers))
            return false;
    }
    return true;
}

bool sdx_one_width_choose(const sdx_values *values, uint64_t max_width, sdx_codes *form) {
    bool is_scaled = choose_scale(values, max_width, form);
    if (max_width < 32 || (is_scaled && form->width <= 32))
        return is_scaled;
    bool floats = has_only_floats(values);
    if (floats || !is_scaled)
        *form = float_form(floats, values->length);
    return form->width <= max_width;
}

void sdx_one_width_append(const sdx_values *values, const sdx_codes *form, sdx_buffer *out) {
    sdx_codes part = *form;
    for (size_t start = 0; start < values->length; start += SDX_BLOCK_CODES) {
        number_list numbers;
        read_list(values, start, &numbers);
        if (form->coding == SDX_CODING_SCALED)
            (void)scale(numbers.at, numbers.padded, &(scaling){form->decimals, .allowed = EXACT_INTEGERS}, numbers.at);
        part.length = (uint32_t)numbers.count;
        append_codes(part, numbers.at, out);
    }
}
