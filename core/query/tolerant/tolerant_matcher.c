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
    matcher->is_out = sdx_allocate_zeroed(matcher->count, sizeof *matcher->is_out, error);
    if (!matcher->is_out || match != SDX_SAME_SHAPE)
        return matcher->is_out && sort_values(matcher, error);
    matcher->edge = sdx_allocate((size_t)matcher->count + 1, sizeof *matcher->edge, error);
    return matcher->edge != NULL;
}

void sdx_tolerant_matcher_free(sdx_tolerant_matcher *matcher) {
    free(matcher->values);
    free(matcher->ascending);
    free(matcher->edge);
    free(matcher->is_out);
}

/* Conflicts. Each search counts some that share no value, since each of those takes a place to mend. It stops once they
 * are more than `most`, and gives the first as the numbers of two values.
 */

/* Walk back from a value past those that are above it in both the pattern and the window. If the next is above it in
 * just one, it is the value's parent in the other whatever else is left out, and here it can never be.
 */
static unsigned count_shape_conflicts(sdx_tolerant_matcher *self, const sdx_symbol *window, unsigned most,
                                      uint32_t pair[2]) {
    sdx_symbol turn = self->turn;
    sdx_edge_value *top = self->edge;
    *top = (sdx_edge_value){0}; /* it is above nothing, so it ends every walk */
    unsigned count = 0;
    uint32_t i = 0;
    for (; i < self->count && count <= most; i++) {
        if (self->is_out[i])
            continue;
        sdx_symbol wanted = self->values[i].symbol ^ turn, found = window[self->values[i].place] ^ turn;
        while ((top->wanted > wanted) & (top->found > found))
            top--;
        bool counts = ((top->wanted > wanted) != (top->found > found)) & !top->is_counted;
        if (!count)
            pair[0] = i, pair[1] = top->number;
        count += counts;
        top->is_counted |= counts;
        *++top = (sdx_edge_value){wanted, found, i, counts};
    }
    self->work += i;
    return count;
}

/* All pairs compare alike if those do that are neighbours in the pattern's order. */
static unsigned count_order_conflicts(sdx_tolerant_matcher *self, const sdx_symbol *window, unsigned most,
                                      uint32_t pair[2]) {
    const sdx_pattern_value *below = NULL;
    unsigned count = 0;
    uint32_t rank = 0;
    for (; rank < self->count && count <= most; rank++) {
        uint32_t i = self->ascending[rank];
        const sdx_pattern_value *value = &self->values[i];
        if (self->is_out[i])
            continue;
        bool differs = below && !(below->symbol == value->symbol ? window[below->place] == window[value->place]
                                                                 : window[below->place] < window[value->place]);
        if (differs && !count++)
            pair[0] = i, pair[1] = (uint32_t)(below - self->values);
        below = differs ? NULL : value;
    }
    self->work += rank;
    return count;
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

static unsigned count_conflicts(sdx_tolerant_matcher *self, const sdx_symbol *window, unsigned most, uint32_t pair[2]) {
    if (self->match == SDX_SAME_SHAPE)
        return count_shape_conflicts(self, window, most, pair);
    unsigned count = count_order_conflicts(self, window, most, pair);
    return count || self->match != SDX_SAME_INTERVALS ? count : find_interval_conflict(self, window, pair);
}

/* The search */

static bool mend(sdx_tolerant_matcher *self, const sdx_symbol *window, unsigned spare, sdx_left_out *out);

/* Leaves out either value of a conflict, and at most `spare` more. */
static bool mend_pair(sdx_tolerant_matcher *self, const sdx_symbol *window, const uint32_t pair[2], unsigned spare,
                      sdx_left_out *out) {
    for (size_t side = 0; side < 2; side++) {
        self->is_out[pair[side]] = true;
        out->places[out->count++] = self->values[pair[side]].place;
        bool mended = mend(self, window, spare, out);
        self->is_out[pair[side]] = false;
        if (mended)
            return true;
        out->count--;
    }
    return false;
}

static bool mend(sdx_tolerant_matcher *self, const sdx_symbol *window, unsigned spare, sdx_left_out *out) {
    uint32_t pair[2] = {0};
    unsigned needed = count_conflicts(self, window, spare, pair);
    return !needed || (needed <= spare && mend_pair(self, window, pair, spare - 1, out));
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
    uint32_t pair[2] = {0};
    unsigned needed = count_conflicts(self, window, self->most, pair);
    for (unsigned most = needed; needed && most <= self->most; most++)
        if (mend_pair(self, window, pair, most - 1, out))
            return true;
    return !needed;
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
