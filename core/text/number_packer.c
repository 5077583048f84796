#include "core/text/number_packer.h"

#include "core/base/memory.h"
#include "core/base/varint.h"
#include "core/text/number.h"

enum {
    SAMPLE = 8,          /* the numbers of a block from which its decimals and its range are guessed */
    MISSED_DECIMALS = 2, /* how many more than its sample a block may get */
    BLOCKS_A_TRY = 8,    /* once so many blocks in a row could not be scaled, only one in so many is tried */
    OUTLIER_SPANS = 8,   /* how many times the sample's range an outlier lies outside of it */
};

/* Up to SDX_BLOCK_CODES numbers. A gap is NaN, and so is what pads them to whole vectors or miniblocks. */
typedef struct {
    size_t count, padded;
    double at[SDX_BLOCK_CODES];
} number_list;

SDX_INLINE void list_numbers(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count, size_t multiple,
                             number_list *out) {
    out->count = count;
    out->padded = (count + multiple - 1) / multiple * multiple;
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

static uint8_t scaled_width(interval range) {
    return range.low < range.high ? width_of((uint64_t)((int64_t)range.high - (int64_t)range.low)) : 1;
}

static sdx_codes scaled_form(const scaling *how, interval range, size_t length) {
    return (sdx_codes){.length = (uint32_t)length,
                       .coding = SDX_CODING_SCALED,
                       .widths = {scaled_width(range)},
                       .decimals = how->decimals,
                       .rounds = how->rounds && how->decimals,
                       .base = range.low <= range.high ? (int64_t)range.low : 0};
}

static sdx_codes float_form(bool floats, size_t length) {
    return (sdx_codes){.length = (uint32_t)length,
                       .coding = floats ? SDX_CODING_FLOAT32 : SDX_CODING_FLOAT64,
                       .widths = {floats ? 32 : 64}};
}

/* Writing codes */

static uint64_t bits_of(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static void store_float(char *at, float number) {
    uint32_t bits;
    memcpy(&bits, &number, sizeof bits);
    bits = htole32(bits);
    memcpy(at, &bits, sizeof bits);
}

SDX_INLINE uint64_t scaled_code(double integer, int64_t base) {
    return isnan(integer) ? 0 : (uint64_t)((int64_t)integer - base);
}

SDX_INLINE void store_scaled(sdx_bit_writer writer, const double *integers, size_t count, int64_t base,
                             unsigned width) {
    size_t i = 0;
    for (; width < 32 && i + 2 <= count; i += 2)
        sdx_put_bits(&writer, scaled_code(integers[i], base) | scaled_code(integers[i + 1], base) << width, 2 * width);
    for (; i < count; i++)
        sdx_put_bits(&writer, scaled_code(integers[i], base), width);
    sdx_word_store(writer.at, writer.word);
}

/* For SDX_CODING_SCALED, the numbers must have been scaled. */
SDX_VECTORIZED static void append_codes(const sdx_codes *form, const double *numbers, sdx_buffer *out) {
    char *room = sdx_buffer_room(out, sdx_codes_size(form) + sizeof(uint64_t));
    size_t count = form->length;
    if (!room)
        return;
    if (form->coding == SDX_CODING_SCALED)
        store_scaled((sdx_bit_writer){.at = room}, numbers, count, form->base, form->width);
    else if (form->coding == SDX_CODING_FLOAT32)
        for (size_t i = 0; i < count; i++)
            store_float(room + i * sizeof(float), isnan(numbers[i]) ? 0 : (float)numbers[i]);
    else
        for (size_t i = 0; i < count; i++)
            sdx_word_store(room + i * sizeof(double), isnan(numbers[i]) ? 0 : bits_of(numbers[i]));
    out->size += sdx_codes_size(form);
}

/* Blocks */

typedef struct {
    sdx_codes form;
    size_t exceptions, size;
    uint8_t positions[SDX_BLOCK_CODES];   /* of the exceptions */
    double integers[1 + SDX_BLOCK_CODES]; /* the first is there twice, so that each has one before it */
    sdx_block_integers differences;
} block_plan;

/* A digit more takes 10/3 bits of every number. */
static size_t cost_in_bits(size_t count, size_t decimals, size_t misfits) {
    return count * decimals * 10 / 3 + misfits * SDX_EXCEPTION_BYTES * 8;
}

/* Moves on to more decimals if that takes less room than the exceptions which it spares. */
static scaled scale_cheaply(const double *numbers, size_t count, unsigned max_decimals, scaling *how,
                            double *integers) {
    scaled best = scale(numbers, count, how, integers);
    for (scaling more = *how; ++more.decimals <= SDX_MIN(max_decimals, SDX_MAX_EXACT_POWER);) {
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

/* Lists the exceptions. Gives them and the gaps the integer before, or else the first, which widens no code. */
static void fill_holes(const number_list *numbers, block_plan *plan) {
    double *integers = plan->integers + 1;
    size_t fit = 0;
    while (fit < numbers->count && isnan(integers[fit]))
        fit++;
    double first = fit < numbers->count ? integers[fit] : 0;
    for (size_t i = 0, exceptions = 0; i < numbers->padded; i++) {
        if (isnan(integers[i])) {
            integers[i] = i ? integers[i - 1] : first;
            plan->positions[exceptions] = (uint8_t)i;
            exceptions += isnan(numbers->at[i]) ? 0 : 1;
        }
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
            memcpy(plan->differences.at + i, &differences, sizeof differences);
            bits |= (differences + differences) ^ (differences >> 31);
        }
        form.widths[start / SDX_MINIBLOCK] = width_of((uint64_t)(bits[0] | bits[1] | bits[2] | bits[3]));
    }
    return form;
}

/* Requires the scaled numbers in the plan's integers. */
static void plan_block(const number_list *numbers, const scaling *how, scaled result, block_plan *plan) {
    if (result.fits < numbers->padded)
        fill_holes(numbers, plan);
    plan->form = scaled_form(how, result.range, numbers->count);
    if (plan->form.width < SDX_MAX_DIFFERENCE_WIDTH) {
        sdx_codes differences = find_differences(numbers->padded, plan);
        if (sdx_codes_size(&differences) < sdx_codes_size(&plan->form))
            plan->form = differences;
    }
    plan->exceptions = result.misfits;
    plan->size = plan->exceptions * SDX_EXCEPTION_BYTES + sdx_codes_size(&plan->form);
}

/* The smaller of the two plans, of which the second takes outliers as exceptions. NULL if the numbers are no decimals.
 */
static const block_plan *choose_plan(const number_list *numbers, bool floats, block_plan plans[2]) {
    double sample[SAMPLE];
    for (size_t i = 0; i < SAMPLE; i++)
        sample[i] = numbers->at[i * numbers->count / SAMPLE];
    /* Most doubles would fit larger integers, and gain nothing by it. */
    scaling how = {.rounds = floats, .allowed = {-0x1p50, 0x1p50}};
    scaled sampled = scale_cheaply(sample, SAMPLE, SDX_MAX_EXACT_POWER, &how, plans[0].integers);
    if (sampled.misfits > sampled.fits)
        return NULL;
    uint8_t sampled_decimals = how.decimals;
    scaled all =
        scale_cheaply(numbers->at, numbers->padded, sampled_decimals + MISSED_DECIMALS, &how, plans[0].integers + 1);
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

/* Stores the plane from bit `shift` on, and up to a word of zeros after it. */
SDX_INLINE void store_plane(const sdx_miniblock *codes, size_t shift, size_t width, char *at) {
    sdx_half_words runs = {0};
#pragma GCC unroll 4
    for (size_t row = 4; row > 0; row--)
        runs = runs << width | (codes->rows[row - 1] >> shift & UINT8_MAX);
#pragma GCC unroll 4
    for (size_t pair = 0; pair < 4; pair++)
        sdx_word_store(at + pair * width, runs[2 * pair] | (uint64_t)runs[2 * pair + 1] << 4 * width);
}

SDX_VECTORIZED static void append_differences(const block_plan *plan, sdx_buffer *out) {
    if (!sdx_buffer_room(out, sdx_codes_size(&plan->form) + sizeof(uint64_t)))
        return;
    for (size_t i = 0; i * SDX_MINIBLOCK < plan->form.length; i++) {
        size_t width = plan->form.widths[i];
        sdx_miniblock codes;
        sdx_miniblock_transpose(&plan->differences.miniblocks[i], &codes);
#pragma GCC unroll 4
        for (size_t row = 0; row < 4; row++)
            codes.rows[row] += 1U << width >> 1;
        for (size_t shift = 0; shift < width; shift += SDX_PLANE_WIDTH)
            store_plane(&codes, shift, SDX_MIN(width - shift, SDX_PLANE_WIDTH),
                        out->data + out->size + shift * SDX_MINIBLOCK / 8);
        out->size += width * SDX_MINIBLOCK / 8;
    }
}

static void append_header(const sdx_codes *form, size_t exceptions, sdx_buffer *out) {
    char *room = sdx_buffer_room(out, sizeof(sdx_block_header) + sizeof(uint64_t));
    if (!room)
        return;
    uint64_t base = sdx_zigzag(form->base);
    sdx_block_header header = {(uint8_t)(form->coding | (unsigned)form->decimals << SDX_BLOCK_DECIMALS_SHIFT),
                               (uint8_t)(exceptions | (form->rounds ? SDX_BLOCK_ROUNDS : 0)),
                               .base_size = (uint8_t)((width_of(base) + 7) / 8)};
    memcpy(header.widths, form->widths, sizeof header.widths);
    memcpy(room, &header, sizeof header);
    sdx_word_store(room + sizeof header, base);
    out->size += sizeof header + header.base_size;
}

static void append_exceptions(const number_list *numbers, const block_plan *plan, sdx_buffer *out) {
    char *at = sdx_buffer_room(out, plan->exceptions * SDX_EXCEPTION_BYTES);
    for (size_t i = 0; at && i < plan->exceptions; i++, at += SDX_EXCEPTION_BYTES, out->size += SDX_EXCEPTION_BYTES) {
        at[0] = (char)plan->positions[i];
        sdx_word_store(at + 1, bits_of(numbers->at[plan->positions[i]]));
    }
}

static void append_planned(const number_list *numbers, const block_plan *plan, sdx_buffer *out) {
    const sdx_codes *form = &plan->form;
    append_header(form, plan->exceptions, out);
    append_exceptions(numbers, plan, out);
    if (form->coding == SDX_CODING_DIFFERENCES)
        append_differences(plan, out);
    else
        append_codes(form, plan->integers + 1, out);
}

/* Returns whether the numbers were scaled. */
SDX_VECTORIZED static bool append_block(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count, bool tries,
                                        sdx_buffer *out) {
    number_list numbers;
    block_plan plans[2];
    list_numbers(alphabet, symbols, count, SDX_MINIBLOCK, &numbers);
    bool floats = all_are_floats(&numbers);
    const block_plan *plan = tries ? choose_plan(&numbers, floats, plans) : NULL;
    sdx_codes unscaled = float_form(floats, count);
    /* Floats are quicker to read, so scaling has to save a quarter. That also keeps the exceptions few enough. */
    if (plan && 4 * plan->size <= 3 * sdx_codes_size(&unscaled)) {
        append_planned(&numbers, plan, out);
        return true;
    }
    append_header(&unscaled, 0, out);
    append_codes(&unscaled, numbers.at, out);
    return false;
}

void sdx_code_block_append(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count, size_t *unscaled,
                           sdx_buffer *out) {
    bool tries = *unscaled < BLOCKS_A_TRY || *unscaled % BLOCKS_A_TRY == 0;
    *unscaled = append_block(alphabet, symbols, count, tries, out) ? 0 : *unscaled + 1;
}

uint8_t sdx_code_directory_append(sdx_span offsets, sdx_buffer *out) {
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
    list_numbers(values->alphabet, symbols, count, SDX_DOUBLE_LANES, out);
}

/* Adds decimals for each of the numbers that needs them. False if none serve. */
static bool add_decimals(const number_list *numbers, scaling *how) {
    double integers[SDX_DOUBLE_LANES];
    for (size_t i = 0; i < numbers->padded; i += SDX_DOUBLE_LANES)
        while (scale(numbers->at + i, SDX_DOUBLE_LANES, how, integers).misfits)
            if (how->decimals++ == SDX_MAX_EXACT_POWER)
                return false;
    return true;
}

static bool choose_scale(const sdx_values *values, uint64_t max_width, sdx_codes *form) {
    static const interval NONE = {INFINITY, -INFINITY};
    scaling how = {.allowed = EXACT_INTEGERS};
    interval range = NONE;
    for (size_t start = 0; start < values->length && scaled_width(range) <= max_width;) {
        number_list numbers;
        double integers[SDX_BLOCK_CODES];
        read_list(values, start, &numbers);
        scaled result = scale(numbers.at, numbers.padded, &how, integers);
        if (!result.misfits) {
            start += SDX_BLOCK_CODES;
            range = (interval){SDX_MIN(range.low, result.range.low), SDX_MAX(range.high, result.range.high)};
        } else if (add_decimals(&numbers, &how)) {
            start = 0; /* more decimals may take the earlier numbers past 2^53 */
            range = NONE;
        } else {
            return false;
        }
    }
    *form = scaled_form(&how, range, values->length);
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
        append_codes(&part, numbers.at, out);
    }
}
