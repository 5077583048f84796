#include "core/query/verify/window_matcher.h"

#include <float.h>

#include "core/base/memory.h"
#include "core/text/number.h"

/* Only a cursor that was tampered with can lead to a window with a gap. */
static double value_of(sdx_alphabet alphabet, sdx_symbol symbol) {
    if (sdx_is_gap(symbol))
        return 0;
    return alphabet == SDX_NUMBER ? sdx_symbol_to_number(symbol) : (double)symbol;
}

/* Scaling by a power of two keeps the squares of huge and of tiny values in range. Subtracting the first value keeps
 * the digits of small steps at a high level, and makes a flat window exactly 0.
 */
static void normalise(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t length, double *out) {
    double largest = DBL_MIN;
    for (size_t i = 0; i < length; i++) {
        out[i] = value_of(alphabet, symbols[i]);
        largest = SDX_MAX(largest, fabs(out[i]));
    }
    double scale = ldexp(1, -ilogb(largest));
    double first = value_of(alphabet, symbols[0]) * scale;
    double sum = 0, squares = 0;
    for (size_t i = 0; i < length; i++)
        sum += out[i] = out[i] * scale - first;
    double mean = sum / (double)length;
    for (size_t i = 0; i < length; i++) {
        out[i] -= mean;
        squares += out[i] * out[i];
    }
    double factor = squares > 0 ? sqrt((double)length / squares) : 0;
    for (size_t i = 0; i < length; i++)
        out[i] *= factor;
}

static int compare_positions(const void *a, const void *b, void *context) {
    const sdx_symbol *symbols = context;
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    if (symbols[left] != symbols[right])
        return symbols[left] < symbols[right] ? -1 : 1;
    return (left > right) - (left < right);
}

/* Links the positions in the order of their values, and unlinks them from the last: what is left lies before each. */
static void find_neighbours(sdx_pattern pattern, uint32_t *ascending, sdx_neighbours *neighbours) {
    uint32_t length = (uint32_t)pattern.length;
    for (uint32_t i = 0; i < length; i++)
        ascending[i] = i;
    qsort_r(ascending, length, sizeof *ascending, compare_positions, (void *)pattern.symbols);
    for (uint32_t i = 0; i < length; i++)
        neighbours[ascending[i]] = (sdx_neighbours){ascending[i - (i > 0)], ascending[i + (i + 1 < length)]};
    for (uint32_t i = length; i-- > 0;) {
        uint32_t below = neighbours[i].below, above = neighbours[i].above;
        if (below != i)
            neighbours[below].above = above == i ? below : above;
        if (above != i)
            neighbours[above].below = below == i ? above : below;
        if (below != i && pattern.symbols[below] == pattern.symbols[i])
            neighbours[i].above = below;
    }
}

/* The parents of the position before are the right edge of the prefix's tree, and the new position climbs it. */
static void find_parents(const sdx_window_matcher *matcher) {
    const sdx_symbol *symbols = matcher->pattern.symbols;
    sdx_neighbours *neighbours = matcher->neighbours;
    for (uint32_t i = 0; i < matcher->pattern.length; i++) {
        uint32_t parent = i - (i > 0), child = i;
        while (parent != i && (symbols[parent] ^ matcher->turn) > (symbols[i] ^ matcher->turn)) {
            child = parent;
            parent = neighbours[child].below == child ? i : neighbours[child].below;
        }
        neighbours[i] = (sdx_neighbours){parent, child};
    }
}

static void find_borders(const sdx_window_matcher *matcher) {
    uint32_t *borders = matcher->borders;
    borders[0] = borders[1] = 0;
    for (size_t i = 1; i < matcher->pattern.length; i++)
        borders[i + 1] = (uint32_t)sdx_window_matcher_advance(matcher, matcher->pattern.symbols + i, borders[i]);
}

static bool prepare_checks(sdx_window_matcher *matcher, sdx_error *error) {
    size_t length = matcher->pattern.length;
    matcher->borders = sdx_allocate(length + 1, sizeof *matcher->borders, error);
    if (!matcher->borders)
        return false;
    find_borders(matcher); /* by values, while there are no neighbours */
    matcher->period = length - matcher->borders[length];
    if (matcher->match == SDX_SAME_VALUES)
        return true;
    matcher->neighbours = sdx_allocate(length, sizeof *matcher->neighbours, error);
    if (!matcher->neighbours)
        return false;
    if (matcher->match == SDX_SAME_SHAPE)
        find_parents(matcher);
    else
        find_neighbours(matcher->pattern, matcher->borders, matcher->neighbours);
    find_borders(matcher);
    return true;
}

bool sdx_window_matcher_make(sdx_window_matcher *matcher, sdx_pattern pattern, const sdx_settings *settings,
                             sdx_strictness match, bool distances, sdx_error *error) {
    bool turned = settings->value[SDX_SETTING_ROOT] == SDX_ROOT_MAX;
    *matcher = (sdx_window_matcher){pattern, sdx_settings_alphabet(settings), match, .turn = turned ? UINT64_MAX : 0};
    if (match && !prepare_checks(matcher, error))
        return false;
    if (distances) {
        matcher->normal = sdx_allocate(pattern.length, 2 * sizeof *matcher->normal, error);
        if (!matcher->normal)
            return false;
        normalise(matcher->alphabet, pattern.symbols, pattern.length, matcher->normal);
        matcher->flat =
            memcmp(pattern.symbols, pattern.symbols + 1, (pattern.length - 1) * sizeof *pattern.symbols) == 0;
    }
    return true;
}

void sdx_window_matcher_free(sdx_window_matcher *matcher) {
    free(matcher->neighbours);
    free(matcher->borders);
    free(matcher->normal);
}

double sdx_window_matcher_distance(const sdx_window_matcher *matcher, const sdx_symbol *window) {
    size_t length = matcher->pattern.length;
    const double *wanted = matcher->normal;
    double *found = matcher->normal + length;
    normalise(matcher->alphabet, window, length, found);
    double squares = 0;
    for (size_t i = 0; i < length; i++)
        squares += (wanted[i] - found[i]) * (wanted[i] - found[i]);
    return sqrt(squares);
}
