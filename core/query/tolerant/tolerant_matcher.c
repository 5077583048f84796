#include "core/query/tolerant/tolerant_matcher.h"

#include "core/base/memory.h"

/* Of the largest magnitude, by so much may the differences of an interval match vary. */
static const double INTERVAL_TOLERANCE = 1e-9;

/* The pattern */

/* The letters that a symbol stands for under `wildcards`: NULL if only itself, and none if it is left out. */
static const char *meaning_of(sdx_symbol symbol, sdx_alphabet alphabet) {
    static const char *const BASES[128] = {['R'] = "AG", ['Y'] = "CT",  ['S'] = "CG",  ['W'] = "AT",  ['K'] = "GT",
                                           ['M'] = "AC", ['B'] = "CGT", ['D'] = "AGT", ['H'] = "ACT", ['V'] = "ACG"};
    static const char *const RESIDUES[128] = {['B'] = "DN", ['Z'] = "EQ", ['J'] = "IL", ['X'] = ""};
    if (!sdx_is_gap(symbol))
        return alphabet == SDX_PROTEIN ? RESIDUES[symbol % 128] : NULL;
    return alphabet == SDX_DNA && BASES[symbol % 128] ? BASES[symbol % 128] : "";
}

bool sdx_pattern_has_wildcards(sdx_pattern pattern, sdx_alphabet alphabet) {
    for (size_t i = 0; i < pattern.length; i++)
        if (meaning_of(pattern.symbols[i], alphabet))
            return true;
    return false;
}

static uint32_t bits_of(const char *letters, sdx_alphabet alphabet) {
    static const char BASES[] = "ACGT";
    uint32_t bits = 0;
    for (; letters && *letters; letters++)
        bits |= sdx_letter_bit((sdx_symbol)(alphabet == SDX_DNA ? strchr(BASES, *letters) - BASES : *letters));
    return bits;
}

static bool list_values(sdx_tolerant_matcher *self, bool wildcards, sdx_error *error) {
    for (uint32_t place = 0; place < self->pattern.length; place++) {
        sdx_symbol symbol = self->pattern.symbols[place];
        const char *meaning = wildcards ? meaning_of(symbol, self->alphabet) : NULL;
        if (meaning && *meaning && self->match != SDX_SAME_VALUES)
            return sdx_fail(error, SDX_BAD_PATTERN,
                            "\"%c\" at position %u stands for several letters, which only match exact can take; ask "
                            "for that, or write %c",
                            (char)(symbol % 128), place, self->alphabet == SDX_DNA ? 'N' : 'X');
        if (!meaning || *meaning)
            self->values[self->count++] = (sdx_pattern_value){symbol, place, bits_of(meaning, self->alphabet)};
    }
    return true;
}

static int compare_values(const void *a, const void *b, void *context) {
    const sdx_pattern_value *values = context;
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    if (values[left].symbol != values[right].symbol)
        return values[left].symbol < values[right].symbol ? -1 : 1;
    return (left > right) - (left < right);
}

static bool sort_values(sdx_tolerant_matcher *self, sdx_error *error) {
    self->ascending = sdx_allocate(self->count, sizeof *self->ascending, error);
    if (!self->ascending)
        return false;
    for (uint32_t i = 0; i < self->count; i++)
        self->ascending[i] = i;
    qsort_r(self->ascending, self->count, sizeof *self->ascending, compare_values, self->values);
    return true;
}

bool sdx_tolerant_matcher_make(sdx_tolerant_matcher *matcher, sdx_pattern pattern, const sdx_settings *settings,
                               sdx_strictness match, unsigned most, bool wildcards, sdx_error *error) {
    bool turned = match == SDX_SAME_SHAPE && settings->value[SDX_SETTING_ROOT] == SDX_ROOT_MAX;
    *matcher =
        (sdx_tolerant_matcher){pattern, sdx_settings_alphabet(settings), match, most, .turn = turned ? UINT64_MAX : 0};
    matcher->values = sdx_allocate(pattern.length, sizeof *matcher->values, error);
    if (!matcher->values || !list_values(matcher, wildcards, error))
        return false;
    if (match == SDX_SAME_VALUES)
        return true;
    matcher->stack = sdx_allocate(matcher->count, sizeof *matcher->stack, error);
    matcher->is_out = matcher->stack ? sdx_allocate_zeroed(matcher->count, sizeof *matcher->is_out, error) : NULL;
    return matcher->is_out && (match == SDX_SAME_SHAPE || sort_values(matcher, error));
}

void sdx_tolerant_matcher_free(sdx_tolerant_matcher *matcher) {
    free(matcher->values);
    free(matcher->ascending);
    free(matcher->stack);
    free(matcher->is_out);
}

/* Conflicts, as the numbers of two values */

/* Up to the first value whose parents differ, the two trees have the same right edge. Then one of them has the nearer
 * parent, and keeps it whatever else is left out, while the other can never have it.
 */
static bool find_shape_conflict(sdx_tolerant_matcher *self, const sdx_symbol *window, uint32_t pair[2]) {
    const sdx_pattern_value *values = self->values;
    sdx_symbol turn = self->turn;
    size_t height = 0;
    for (uint32_t i = 0; i < self->count; i++) {
        if (self->is_out[i])
            continue;
        sdx_symbol wanted = values[i].symbol ^ turn, found = window[values[i].place] ^ turn;
        for (; height; height--) {
            const sdx_pattern_value *top = &values[self->stack[height - 1]];
            bool is_parent = (top->symbol ^ turn) <= wanted;
            if (is_parent != ((window[top->place] ^ turn) <= found)) {
                pair[0] = i, pair[1] = self->stack[height - 1];
                self->work += i;
                return true;
            }
            if (is_parent)
                break;
        }
        self->stack[height++] = i;
    }
    self->work += self->count;
    return false;
}

/* All pairs compare alike if those do that are neighbours in the pattern's order. */
static bool find_order_conflict(sdx_tolerant_matcher *self, const sdx_symbol *window, uint32_t pair[2]) {
    const sdx_pattern_value *below = NULL;
    for (uint32_t rank = 0; rank < self->count; rank++) {
        uint32_t i = self->ascending[rank];
        const sdx_pattern_value *value = &self->values[i];
        if (self->is_out[i])
            continue;
        if (below && !(below->symbol == value->symbol ? window[below->place] == window[value->place]
                                                      : window[below->place] < window[value->place])) {
            pair[0] = i, pair[1] = (uint32_t)(below - self->values);
            self->work += rank;
            return true;
        }
        below = value;
    }
    self->work += self->count;
    return false;
}

/* Quarters keep the differences from a vast pattern finite, but would round the smallest numbers. */
static double scale_of(const sdx_tolerant_matcher *self) {
    if (!self->count)
        return 1;
    double lowest = sdx_symbol_to_number(self->values[self->ascending[0]].symbol);
    double highest = sdx_symbol_to_number(self->values[self->ascending[self->count - 1]].symbol);
    return SDX_MAX(-lowest, highest) > 1e100 ? 0.25 : 1;
}

/* Leaving out other values can only shrink the tolerance. */
static bool find_interval_conflict(sdx_tolerant_matcher *self, const sdx_symbol *window, uint32_t pair[2]) {
    double least = INFINITY, greatest = -INFINITY, magnitude = 0, scale = scale_of(self);
    for (uint32_t i = 0; i < self->count; i++) {
        if (self->is_out[i])
            continue;
        double wanted = sdx_symbol_to_number(self->values[i].symbol) * scale;
        double found = sdx_symbol_to_number(window[self->values[i].place]) * scale;
        magnitude = SDX_MAX(magnitude, SDX_MAX(fabs(wanted), fabs(found)));
        if (found - wanted < least)
            least = found - wanted, pair[0] = i;
        if (found - wanted > greatest)
            greatest = found - wanted, pair[1] = i;
    }
    self->work += self->count;
    return greatest - least > INTERVAL_TOLERANCE * magnitude;
}

static bool find_conflict(sdx_tolerant_matcher *self, const sdx_symbol *window, uint32_t pair[2]) {
    if (self->match == SDX_SAME_SHAPE)
        return find_shape_conflict(self, window, pair);
    return find_order_conflict(self, window, pair) ||
           (self->match == SDX_SAME_INTERVALS && find_interval_conflict(self, window, pair));
}

/* The search */

static bool mend(sdx_tolerant_matcher *self, const sdx_symbol *window, unsigned most, sdx_left_out *out) {
    uint32_t pair[2] = {0};
    if (!find_conflict(self, window, pair))
        return true;
    for (size_t side = 0; out->count < most && side < 2; side++) {
        self->is_out[pair[side]] = true;
        out->places[out->count++] = self->values[pair[side]].place;
        bool mended = mend(self, window, most, out);
        self->is_out[pair[side]] = false;
        if (mended)
            return true;
        out->count--;
    }
    return false;
}

/* Neighbours that rise in one and fall in the other are a conflict, and conflicts that share no place each take one. */
static unsigned count_disjoint_conflicts(sdx_tolerant_matcher *self, const sdx_symbol *window) {
    unsigned count = 0;
    const sdx_pattern_value *value = self->values + 1, *end = self->values + self->count;
    for (sdx_symbol turn = self->turn; value < end && count <= self->most; value++) {
        bool differs = ((value[-1].symbol ^ turn) <= (value->symbol ^ turn)) !=
                       ((window[value[-1].place] ^ turn) <= (window[value->place] ^ turn));
        count += differs;
        value += differs && value + 1 < end;
    }
    self->work += (size_t)(value - self->values);
    return count;
}

static bool match_values(sdx_tolerant_matcher *self, const sdx_symbol *window, sdx_left_out *out) {
    for (const sdx_pattern_value *value = self->values; value < self->values + self->count; value++) {
        self->work++;
        if (sdx_pattern_value_takes(value, window[value->place]))
            continue;
        if (out->count == self->most)
            return false;
        out->places[out->count++] = value->place;
    }
    return true;
}

/* Leaving out a place can break a shape that matched, so fewer places are tried first. */
static bool match_form(sdx_tolerant_matcher *self, const sdx_symbol *window, sdx_left_out *out) {
    for (unsigned most = self->most ? count_disjoint_conflicts(self, window) : 0; most <= self->most; most++)
        if (mend(self, window, most, out))
            return true;
    return false;
}

bool sdx_tolerant_match(sdx_tolerant_matcher *matcher, const sdx_symbol *window, sdx_left_out *out) {
    out->count = 0;
    if (!(matcher->match == SDX_SAME_VALUES ? match_values : match_form)(matcher, window, out))
        return false;
    matcher->work += matcher->pattern.length;
    for (size_t i = 0; i < matcher->pattern.length; i++)
        if (sdx_is_gap(window[i]))
            return false;
    return true;
}
