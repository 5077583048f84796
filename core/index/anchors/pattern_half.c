#include "core/index/anchors/pattern_half.h"

void sdx_pattern_half_init(sdx_pattern_half *half, const sdx_anchors_index *index, const sdx_anchors_plan *plan,
                           sdx_side side) {
    const sdx_letters *letters = &index->letters;
    const size_t count = letters->symbol_count;
    const bool suits =
        plan->packed && letters->width == SDX_PLAN_WIDTH && count && letters->symbols[count - 1] == count - 1;
    half->index = index;
    half->plan = plan;
    half->side = side;
    half->has_unknown_symbol = false;
    half->words = suits ? plan->words + plan->starts[side] : half->cache;
    half->ready = suits ? SIZE_MAX : 0;
}

/* Packs word `number` of the half, which has `count` letters. */
static uint64_t pack_word(sdx_pattern_half *half, size_t number, size_t count) {
    const unsigned width = half->index->letters.width;
    const size_t first = number * half->index->letters.per_word;
    uint64_t word = 0;
    bool has_unknown_symbol = false;
    for (size_t i = 0; i < count; i++) {
        const sdx_symbol symbol = sdx_anchors_plan_symbol(half->plan, half->side, first + i);
        const uint32_t letter = sdx_alphabet_map_letter(&half->index->alphabet, symbol) - 1;
        has_unknown_symbol |= letter == UINT32_MAX;
        word |= (uint64_t)letter << (64 - (i + 1) * width);
    }
    half->has_unknown_symbol |= has_unknown_symbol;
    if (number == half->ready && number < SDX_HALF_CACHED_WORDS)
        half->cache[half->ready++] = word;
    return word;
}

typedef struct {
    int sign;     /* of the string against the half; 0 if it starts with it */
    size_t equal; /* words */
} comparison;

/* Skips the first words, of which `equal` are known to agree. */
static comparison compare(sdx_pattern_half *half, sdx_place place, size_t equal) {
    const sdx_letters *letters = &half->index->letters;
    const size_t length = half->plan->lengths[half->side];
    for (size_t done = equal * letters->per_word; done < length; done += letters->per_word, equal++) {
        const unsigned count = (unsigned)SDX_MIN(letters->per_word, length - done);
        const uint64_t wanted = equal < half->ready ? half->words[equal] : pack_word(half, equal, count);
        unsigned held;
        const uint64_t found =
            sdx_letters_keep(letters, sdx_letters_word(letters, place, half->side, done, &held), count);
        if (found != wanted || held < count || half->has_unknown_symbol)
            return (comparison){found > wanted ? 1 : -1, equal};
    }
    return (comparison){0, equal};
}

bool sdx_pattern_half_matches(sdx_pattern_half *half, sdx_place place) {
    return !compare(half, place, 0).sign;
}

/* Rows that are still in question. All of them share with the half what both of their neighbours do. */
typedef struct {
    sdx_interval rows;
    size_t equal_before, equal_after;
} search_range;

static uint32_t middle_of(search_range range) {
    return range.rows.begin + (range.rows.end - range.rows.begin) / 2;
}

static comparison compare_middle(sdx_pattern_half *half, search_range range) {
    return compare(half, sdx_anchors_place(half->index, half->side, middle_of(range)),
                   SDX_MIN(range.equal_before, range.equal_after));
}

static search_range bisect(search_range range, bool later, size_t equal) {
    if (later)
        return (search_range){{middle_of(range) + 1, range.rows.end}, equal, range.equal_after};
    return (search_range){{range.rows.begin, middle_of(range)}, range.equal_before, equal};
}

/* The first row whose comparison has at least this sign. */
static uint32_t first_row(sdx_pattern_half *half, search_range range, int sign) {
    while (range.rows.begin < range.rows.end) {
        const comparison middle = compare_middle(half, range);
        range = bisect(range, middle.sign < sign, middle.equal);
    }
    return range.rows.begin;
}

/* Both ends are sought together until a row matches. That compares the whole half, so it has no unknown symbol. */
sdx_interval sdx_pattern_half_rows(sdx_pattern_half *half) {
    search_range range = {.rows = {0, half->index->layout.header.anchors}};
    while (range.rows.begin < range.rows.end && !half->has_unknown_symbol) {
        const comparison middle = compare_middle(half, range);
        if (!middle.sign)
            return (sdx_interval){first_row(half, bisect(range, false, middle.equal), 0),
                                  first_row(half, bisect(range, true, middle.equal), 1)};
        range = bisect(range, middle.sign < 0, middle.equal);
    }
    return (sdx_interval){0};
}
