#include "core/index/anchors/pattern_half.h"

void sdx_arm_init(sdx_arm *arm, const sdx_anchors_index *index, const sdx_anchors_plan *plan, sdx_side side) {
    const sdx_letters *letters = &index->letters;
    const size_t count = letters->symbol_count;
    const bool suits =
        plan->packed && letters->width == SDX_PLAN_WIDTH && count && letters->symbols[count - 1] == count - 1;
    arm->index = index;
    arm->plan = plan;
    arm->side = side;
    arm->foreign = false;
    arm->words = suits ? plan->words + plan->starts[side] : arm->kept;
    arm->ready = suits ? SIZE_MAX : 0;
}

/* SDX_NO_LETTER if the index lacks the symbol. Requires that it has any. */
static uint32_t letter_of(const sdx_anchors_index *index, sdx_symbol symbol) {
    if (symbol < SDX_SMALL_SYMBOLS)
        return index->small_letters[symbol];
    const sdx_symbol *symbols = index->letters.symbols;
    size_t low = 0;
    for (size_t left = index->letters.symbol_count; left > 1; left -= left / 2)
        low += symbols[low + left / 2] <= symbol ? left / 2 : 0;
    return symbols[low] == symbol ? (uint32_t)low : SDX_NO_LETTER;
}

/* Packs word `number` of the arm, which has `count` letters. */
static uint64_t pack_word(sdx_arm *arm, size_t number, size_t count) {
    const unsigned width = arm->index->letters.width;
    const size_t first = number * arm->index->letters.per_word;
    uint64_t word = 0;
    bool foreign = false;
    for (size_t i = 0; i < count; i++) {
        const uint32_t letter = letter_of(arm->index, sdx_anchors_plan_symbol(arm->plan, arm->side, first + i));
        foreign |= letter == SDX_NO_LETTER;
        word |= (uint64_t)letter << (64 - (i + 1) * width);
    }
    arm->foreign |= foreign;
    if (number == arm->ready && number < SDX_ARM_KEPT)
        arm->kept[arm->ready++] = word;
    return word;
}

typedef struct {
    int sign;     /* of the string against the arm; 0 if it starts with it */
    size_t equal; /* words */
} verdict;

/* Skips the first words, of which `equal` are known to agree. */
static verdict compare(sdx_arm *arm, sdx_place place, size_t equal) {
    const sdx_letters *letters = &arm->index->letters;
    const size_t length = arm->plan->lengths[arm->side];
    for (size_t done = equal * letters->per_word; done < length; done += letters->per_word, equal++) {
        const unsigned count = (unsigned)SDX_MIN(letters->per_word, length - done);
        const uint64_t wanted = equal < arm->ready ? arm->words[equal] : pack_word(arm, equal, count);
        unsigned held;
        const uint64_t found =
            sdx_letters_keep(letters, sdx_letters_word(letters, place, arm->side, done, &held), count);
        if (found != wanted || held < count || arm->foreign)
            return (verdict){found > wanted ? 1 : -1, equal};
    }
    return (verdict){0, equal};
}

bool sdx_arm_matches(sdx_arm *arm, sdx_place place) {
    return !compare(arm, place, 0).sign;
}

/* Rows that are still in question. All of them share with the arm what both of their neighbours do. */
typedef struct {
    sdx_interval rows;
    size_t equal_before, equal_after;
} bracket;

static uint32_t middle_of(bracket open) {
    return open.rows.begin + (open.rows.end - open.rows.begin) / 2;
}

static verdict compare_middle(sdx_arm *arm, bracket open) {
    return compare(arm, sdx_anchors_place(arm->index, arm->side, middle_of(open)),
                   SDX_MIN(open.equal_before, open.equal_after));
}

static bracket half_of(bracket open, bool later, size_t equal) {
    if (later)
        return (bracket){{middle_of(open) + 1, open.rows.end}, equal, open.equal_after};
    return (bracket){{open.rows.begin, middle_of(open)}, open.equal_before, equal};
}

/* The first row whose verdict has at least this sign. */
static uint32_t first_row(sdx_arm *arm, bracket open, int sign) {
    while (open.rows.begin < open.rows.end) {
        const verdict middle = compare_middle(arm, open);
        open = half_of(open, middle.sign < sign, middle.equal);
    }
    return open.rows.begin;
}

/* Both ends are sought together until a row matches. That compares the whole arm, so it is not foreign. */
sdx_interval sdx_arm_rows(sdx_arm *arm) {
    bracket open = {.rows = {0, arm->index->layout.header.anchors}};
    while (open.rows.begin < open.rows.end && !arm->foreign) {
        const verdict middle = compare_middle(arm, open);
        if (!middle.sign)
            return (sdx_interval){first_row(arm, half_of(open, false, middle.equal), 0),
                                  first_row(arm, half_of(open, true, middle.equal), 1)};
        open = half_of(open, middle.sign < 0, middle.equal);
    }
    return (sdx_interval){0};
}
