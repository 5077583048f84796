#include "tests/support/oracle.h"

#include <math.h>

#include "core/text/alphabet.h"
#include "core/text/number.h"

static sdx_symbol symbol_at(const plain_text *text, size_t position) {
    return text->symbols[position < text->length ? position : position % text->length];
}

/* How far back the nearest symbol of the window lies that is not larger (for maxima, not smaller), or 0. */
static size_t parent_distance(const plain_text *text, size_t start, size_t offset, oracle_match match) {
    sdx_symbol own = symbol_at(text, start + offset);
    for (size_t back = 1; back <= offset; back++) {
        sdx_symbol other = symbol_at(text, start + offset - back);
        if (match == BY_MINIMA ? other <= own : other >= own)
            return back;
    }
    return 0;
}

/* Whether a symbol compares with each earlier one as the pattern's does. One that is equal to it speaks for the rest.
 */
static bool same_order(const plain_text *text, size_t start, const sdx_symbol *pattern, size_t offset) {
    sdx_symbol own = symbol_at(text, start + offset);
    for (size_t i = offset; i-- > 0;) {
        sdx_symbol other = symbol_at(text, start + i);
        if (other == own || pattern[i] == pattern[offset])
            return other == own && pattern[i] == pattern[offset];
        if ((other < own) != (pattern[i] < pattern[offset]))
            return false;
    }
    return true;
}

/* Of numbers whose steps are far larger than their rounding. */
static bool same_interval(const plain_text *text, size_t start, const sdx_symbol *pattern, size_t offset) {
    double own = sdx_symbol_to_number(symbol_at(text, start + offset)) - sdx_symbol_to_number(symbol_at(text, start));
    return fabs(own - (sdx_symbol_to_number(pattern[offset]) - sdx_symbol_to_number(pattern[0]))) < 1e-9;
}

/* Whether a window that matches before `offset` does so up to it. */
static bool goes_on(const plain_text *text, size_t start, const sdx_symbol *pattern, size_t offset,
                    oracle_match match) {
    const plain_text wanted = {(sdx_symbol *)pattern, offset + 1, false};
    if (match == BY_VALUES)
        return symbol_at(text, start + offset) == pattern[offset];
    if (match == BY_MINIMA || match == BY_MAXIMA)
        return parent_distance(text, start, offset, match) == parent_distance(&wanted, 0, offset, match);
    return (match == BY_ORDER || same_interval(text, start, pattern, offset)) &&
           same_order(text, start, pattern, offset);
}

static bool fits(const plain_text *text, size_t start, size_t length) {
    return start < text->length && (text->circular || start + length <= text->length);
}

bool oracle_hit(const plain_text *text, size_t start, const sdx_symbol *pattern, size_t length, oracle_match match) {
    if (!fits(text, start, length))
        return false;
    for (size_t i = 0; i < length; i++)
        if (sdx_is_gap(symbol_at(text, start + i)) || !goes_on(text, start, pattern, i, match))
            return false;
    return true;
}

typedef struct {
    const plain_text *text;
    size_t start;
    plain_pattern pattern;
    oracle_match match;
    sdx_symbol *kept_of_text, *kept_of_pattern;
} subsets;

/* What the pattern has at a place: of several letters, the window's own if that is among them. */
static sdx_symbol meant_at(plain_pattern pattern, size_t place, sdx_symbol own) {
    const plain_text *letters = &pattern.letters[place];
    for (size_t i = 0; i < letters->length; i++)
        if (letters->symbols[i] == own || i + 1 == letters->length)
            return letters->symbols[i];
    return pattern.symbols[place];
}

/* Tries every set of at most `most` places from `place` on. No set mends a difference between places that it keeps
 * before that one.
 */
static bool some_subset_does(const subsets *all, size_t place, size_t kept, unsigned most) {
    if (place == all->pattern.length)
        return true;
    sdx_symbol own = symbol_at(all->text, all->start + place), meant = meant_at(all->pattern, place, own);
    if (sdx_is_gap(own))
        return false;
    if (sdx_is_gap(meant))
        return some_subset_does(all, place + 1, kept, most);
    all->kept_of_text[kept] = own;
    all->kept_of_pattern[kept] = meant;
    bool stays = goes_on(&(plain_text){all->kept_of_text, kept + 1, false}, 0, all->kept_of_pattern, kept, all->match);
    if (stays && all->match == BY_VALUES) /* where no place bears on another */
        return some_subset_does(all, place + 1, kept + 1, most);
    return (stays && some_subset_does(all, place + 1, kept + 1, most)) ||
           (most && some_subset_does(all, place + 1, kept, most - 1));
}

unsigned oracle_mismatches(const plain_text *text, size_t start, plain_pattern pattern, oracle_match match,
                           unsigned most) {
    sdx_symbol kept[2][ORACLE_LONGEST_TOLERANT];
    const subsets all = {text, start, pattern, match, kept[0], kept[1]};
    unsigned fewest = fits(text, start, pattern.length) ? 0 : most + 1;
    while (fewest <= most && !some_subset_does(&all, 0, 0, fewest))
        fewest++;
    return fewest;
}

size_t oracle_count(const plain_text *texts, size_t count, const sdx_symbol *pattern, size_t length,
                    oracle_match match) {
    size_t hits = 0;
    for (size_t text = 0; text < count; text++)
        for (size_t start = 0; start < texts[text].length; start++)
            hits += oracle_hit(&texts[text], start, pattern, length, match);
    return hits;
}

static bool same_value(const plain_text *text, size_t position, sdx_symbol symbol, bool complement) {
    return (text->circular || position < text->length) && !sdx_is_gap(symbol) &&
           symbol_at(text, position) == (complement ? 3 - symbol : symbol);
}

bool oracle_strand_hit(const plain_text *text, size_t start, const sdx_symbol *pattern, size_t length, bool reverse) {
    size_t same = 0;
    while (same < length && same_value(text, start + same, pattern[reverse ? length - 1 - same : same], reverse))
        same++;
    return start < text->length && same == length;
}

bool oracle_window_hit(const plain_text *text, size_t start, const sdx_symbol *pattern, size_t length, size_t window) {
    if (!fits(text, start, length))
        return false;
    for (size_t i = 0; i < length; i++) {
        sdx_symbol own = symbol_at(text, start + i);
        for (size_t k = i - SDX_MIN(i, window); k < i; k++) {
            sdx_symbol other = symbol_at(text, start + k);
            if ((other < own) != (pattern[k] < pattern[i]) || (other == own) != (pattern[k] == pattern[i]))
                return false;
        }
    }
    return true;
}

static size_t count_on_strands(const plain_text *texts, size_t count, const sdx_symbol *pattern, size_t length,
                               bool both_strands, size_t enough) {
    size_t hits = 0;
    for (const plain_text *text = texts; text < texts + count; text++)
        for (size_t start = 0; start < text->length && hits < enough; start++)
            hits += (size_t)oracle_strand_hit(text, start, pattern, length, false) +
                    (both_strands && oracle_strand_hit(text, start, pattern, length, true));
    return hits;
}

size_t oracle_mems(const plain_text *texts, size_t count, const plain_text *query, bool both_strands, plain_mem *mems) {
    size_t found = 0;
    for (size_t start = 0, end = 0; start < query->length; start++) {
        const sdx_symbol *stretch = query->symbols + start;
        size_t covered = end = SDX_MAX(end, start);
        while (end < query->length && count_on_strands(texts, count, stretch, end + 1 - start, both_strands, 1))
            end++;
        if (end > covered)
            mems[found++] = (plain_mem){start, end - start,
                                        count_on_strands(texts, count, stretch, end - start, both_strands, SIZE_MAX)};
    }
    return found;
}

size_t oracle_rotation(const plain_text *text, const sdx_symbol *query, size_t length, size_t start) {
    for (size_t rotation = 0; start + text->length <= length && rotation < text->length; rotation++)
        if (oracle_hit(text, rotation, query + start, text->length, BY_VALUES))
            return rotation;
    return SIZE_MAX;
}

static sdx_symbol without_gap(sdx_symbol symbol) {
    return sdx_is_gap(symbol) ? 0 : symbol;
}

plain_text random_text(rng *random, size_t longest, const plain_text *others, size_t count) {
    enum { COPY, NEAR_COPY, PERIODIC, RISING, FALLING, WALK, NOISE, KINDS = NOISE + 2, MIDDLE = 1 << 30 };
    static const size_t DISTINCT[] = {1, 2, 4, 4, 9, 1000};
    size_t kind = count ? rng_below(random, KINDS) : PERIODIC + rng_below(random, KINDS - PERIODIC);
    const plain_text *source = kind <= NEAR_COPY ? &others[rng_below(random, count)] : NULL;
    size_t length =
        source ? source->length : 1 + rng_below(random, rng_below(random, 4) ? longest : SDX_MIN(longest, 3));
    size_t period = 1 + rng_below(random, rng_below(random, 2) ? SDX_MIN(length, 5) : length);
    if (kind == PERIODIC && rng_below(random, 4))
        length -= length % period;
    size_t rotation = rng_below(random, 2) ? rng_below(random, length) : 0;
    size_t distinct = DISTINCT[rng_below(random, SDX_COUNT(DISTINCT))];

    sdx_error error;
    sdx_symbol *symbols = sdx_allocate_zeroed(length, sizeof *symbols, &error);
    assert_ok(symbols);
    for (size_t i = 0; i < length; i++) {
        if (source)
            symbols[i] = without_gap(symbol_at(source, rotation + i));
        else if (kind == PERIODIC && i >= period)
            symbols[i] = symbols[i - period];
        else if (kind == RISING || kind == FALLING)
            symbols[i] = kind == RISING ? i : length - i;
        else if (kind == WALK)
            symbols[i] = i ? symbols[i - 1] + rng_below(random, 21) - 10 : MIDDLE;
        else
            symbols[i] = rng_below(random, distinct);
    }
    if (kind == NEAR_COPY)
        symbols[rng_below(random, length)] = rng_below(random, 4);
    return (plain_text){symbols, length, rng_below(random, 2) == 1};
}

size_t random_pattern(rng *random, const plain_text *texts, size_t count, size_t longest, sdx_symbol *pattern) {
    size_t length = 1 + rng_below(random, rng_below(random, 2) ? longest : SDX_MIN(longest, 8));
    const plain_text *source = count ? &texts[rng_below(random, count)] : NULL;
    size_t start = source ? rng_below(random, source->length) : 0;
    for (size_t i = 0; i < length; i++)
        pattern[i] = source ? without_gap(symbol_at(source, start + i)) : rng_below(random, 4);
    if (rng_below(random, 10) < 3)
        pattern[rng_below(random, length)] = pattern[rng_below(random, length)] + rng_below(random, 2);
    return length;
}
