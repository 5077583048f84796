#include "core/query/options.h"

#include "core/base/memory.h"

static bool read_bound(const char *name, sdx_span word, sdx_period *period, sdx_error *error) {
    enum { MAX_QUOTE = 64 };
    *period = (sdx_period){INT64_MIN, INT64_MAX};
    return !word.size || sdx_period_parse(word, period) ||
           sdx_fail(error, SDX_BAD_REQUEST,
                    "%s must be a time in ISO 8601, such as 2020, 2020-03-01 or 2020-03-01T10:00+01:00, not \"%.*s\"",
                    name, (int)SDX_MIN(word.size, MAX_QUOTE), word.data);
}

bool sdx_time_bounds_read(sdx_time_bounds bounds, sdx_period *period, sdx_error *error) {
    sdx_period first, last;
    if (!read_bound("from", bounds.from, &first, error) || !read_bound("to", bounds.to, &last, error))
        return false;
    *period = (sdx_period){first.from, last.to};
    return true;
}

bool sdx_strands_check(bool both, const sdx_settings *settings, sdx_error *error) {
    return !both || sdx_settings_alphabet(settings) == SDX_DNA ||
           sdx_fail(error, SDX_UNSUPPORTED, "both strands need the alphabet dna, and the collection has %s",
                    sdx_settings_word(settings, SDX_SETTING_ALPHABET).text);
}

static sdx_symbol complement_of(sdx_symbol symbol) {
    enum { LAST_BASE = 3 };
    static const char PAIRS[] = "RYKMBVDH";
    if (!sdx_is_gap(symbol))
        return LAST_BASE - symbol;
    const char *letter = memchr(PAIRS, (int)(symbol - SDX_GAP), sizeof PAIRS - 1);
    return letter ? SDX_GAP | (sdx_symbol)PAIRS[(letter - PAIRS) ^ 1] : symbol;
}

void sdx_reverse_complement(sdx_pattern pattern, sdx_symbol *out) {
    for (size_t i = 0; 2 * i < pattern.length; i++) {
        size_t mirror = pattern.length - 1 - i;
        sdx_symbol left = pattern.symbols[i], right = pattern.symbols[mirror];
        out[i] = complement_of(right);
        out[mirror] = complement_of(left);
    }
}

sdx_strictness sdx_strictness_of(const sdx_settings *settings) {
    static const sdx_strictness OF_MATCH[] = {
        [SDX_MATCH_SHAPE] = SDX_SAME_SHAPE, [SDX_MATCH_ORDER] = SDX_SAME_ORDER, [SDX_MATCH_EXACT] = SDX_SAME_VALUES};
    return OF_MATCH[settings->value[SDX_SETTING_MATCH]];
}

bool sdx_query_narrows(const sdx_query_options *options, const sdx_settings *settings) {
    return options->match > sdx_strictness_of(settings);
}

bool sdx_query_check_match(const sdx_query_options *options, const sdx_settings *settings, sdx_error *error) {
    if (options->match == SDX_SAME_INTERVALS && sdx_settings_alphabet(settings) != SDX_NUMBER)
        return sdx_fail(error, SDX_UNSUPPORTED, "match interval needs the alphabet number, and the collection has %s",
                        sdx_settings_word(settings, SDX_SETTING_ALPHABET).text);
    return !options->match || options->match >= sdx_strictness_of(settings) ||
           sdx_fail(error, SDX_UNSUPPORTED,
                    "the collection has match %s, and cannot answer a looser one; use a collection with match shape",
                    sdx_settings_word(settings, SDX_SETTING_MATCH).text);
}
