#include "core/query/watch/watch.h"

#include "core/query/nearest/nearest.h"
#include "core/query/watch/layout.h"

static sdx_span copy_span(sdx_span span, char **at) {
    sdx_span copy = {*at, span.size};
    if (span.size)
        memcpy(*at, span.data, span.size);
    *at += span.size;
    return copy;
}

static bool copy_choice(sdx_watch *watch, const sdx_query_options *options, sdx_error *error) {
    sdx_glob_list globs = options->in_texts;
    size_t size = options->in_text.size;
    for (size_t i = 0; i < globs.count; i++)
        size += globs.globs[i].size;
    char *at = watch->id_bytes = sdx_allocate(size, 1, error);
    if (!at)
        return false;
    watch->where = options->where;
    watch->in_text = copy_span(options->in_text, &at);
    watch->scope = watch->in_text.size ? sdx_watch_scope(watch->in_text) : SDX_ANY_TEXT;
    if (!globs.globs)
        return true;
    watch->in_texts = (sdx_glob_list){sdx_allocate(globs.count, sizeof *globs.globs, error), globs.count};
    for (size_t i = 0; watch->in_texts.globs && i < globs.count; i++)
        watch->in_texts.globs[i] = copy_span(globs.globs[i], &at);
    return watch->in_texts.globs != NULL;
}

static bool compile_distance(sdx_watch *watch, const sdx_watch_query *query, sdx_error *error) {
    const sdx_symbol *symbols = query->pattern.symbols;
    watch->method = query->normalize ? SDX_WATCH_NORMALIZED : SDX_WATCH_DISTANCE;
    watch->max_distance = query->max_distance;
    watch->numbers = sdx_allocate(watch->length, sizeof *watch->numbers, error);
    if (!watch->numbers)
        return false;
    watch->flat = true;
    for (size_t i = 0; i < watch->length; i++) {
        watch->numbers[i] = sdx_symbol_to_number(symbols[i]);
        watch->flat &= symbols[i] == symbols[0];
    }
    if (query->normalize)
        sdx_series_normalize(watch->numbers, watch->length, watch->numbers);
    if (query->normalize && watch->length >= SDX_SKETCH_PARTS)
        watch->sketch = sdx_sketch_of(watch->numbers, watch->length);
    return true;
}

static sdx_pattern pattern_on(const sdx_watch *watch, size_t strand) {
    return (sdx_pattern){watch->symbols + strand * watch->length, watch->length};
}

static bool compile_tolerances(sdx_watch *watch, const sdx_query_options *options, const sdx_settings *settings,
                               sdx_strictness match, sdx_error *error) {
    watch->tolerances = sdx_allocate_zeroed(watch->strands, sizeof *watch->tolerances, error);
    for (size_t strand = 0; watch->tolerances && strand < watch->strands; strand++) {
        sdx_watch_tolerance *tolerance = &watch->tolerances[strand];
        if (!sdx_tolerant_matcher_make(&tolerance->matcher, pattern_on(watch, strand), settings, match,
                                       (unsigned)options->mismatches, options->wildcards, error))
            return false;
        sdx_bit_filter_make(&tolerance->filter, &tolerance->matcher);
    }
    return watch->tolerances != NULL;
}

static bool compile_forms(sdx_watch *watch, const sdx_settings *settings, sdx_strictness match, sdx_error *error) {
    size_t length = SDX_MIN(watch->length, SDX_MAX_FORM);
    watch->method = match == SDX_SAME_SHAPE   ? SDX_WATCH_SHAPE
                    : match == SDX_SAME_ORDER ? SDX_WATCH_ORDER
                                              : SDX_WATCH_VALUES;
    for (size_t strand = 0; strand < watch->strands; strand++) {
        sdx_pattern pattern = pattern_on(watch, strand);
        uint32_t codes[SDX_MAX_FORM];
        if (!sdx_window_matcher_make(&watch->matchers[strand], pattern, settings, match, false, error))
            return false;
        sdx_form_encode(&watch->matchers[strand], pattern.symbols + pattern.length - length, length, codes);
        watch->forms[strand] = sdx_form_hash(match, codes, length);
    }
    return true;
}

static bool compile_match(sdx_watch *watch, const sdx_watch_query *query, const sdx_settings *settings,
                          sdx_error *error) {
    const sdx_query_options *options = &query->options;
    sdx_strictness match = options->match ? options->match : sdx_strictness_of(settings);
    watch->strands = options->both_strands ? SDX_MAX_STRANDS : 1;
    watch->symbols = sdx_allocate(watch->length, watch->strands * sizeof *watch->symbols, error);
    if (!watch->symbols)
        return false;
    memcpy(watch->symbols, query->pattern.symbols, watch->length * sizeof *watch->symbols);
    if (options->both_strands)
        sdx_reverse_complement(query->pattern, watch->symbols + watch->length);
    if (!sdx_query_is_tolerant(query->pattern, settings, options))
        return compile_forms(watch, settings, match, error);
    watch->method = SDX_WATCH_TOLERANT;
    if (!compile_tolerances(watch, options, settings, match, error))
        return false;
    bool keeps_all_places = !options->mismatches && watch->tolerances->matcher.count == watch->length;
    return match != SDX_SAME_INTERVALS || !keeps_all_places || compile_forms(watch, settings, SDX_SAME_ORDER, error);
}

static bool check_query(const sdx_watch_query *query, const sdx_settings *settings, sdx_error *error) {
    size_t length = query->pattern.length;
    if (length == 0 || length > SDX_MAX_LENGTH)
        return sdx_fail(error, SDX_BAD_PATTERN, "a pattern cannot have %zu values", length);
    if (query->by_distance)
        return sdx_distances_allowed(settings, "max_distance", error);
    return sdx_query_check_matching(&query->options, settings, error) &&
           sdx_pattern_long_enough(length, sdx_settings_min_pattern(settings), error);
}

sdx_watch *sdx_watch_make(const sdx_watch_query *query, const sdx_settings *settings, sdx_error *error) {
    sdx_watch *watch = check_query(query, settings, error) ? sdx_allocate(1, sizeof *watch, error) : NULL;
    if (!watch)
        return NULL;
    *watch = (sdx_watch){.length = (uint32_t)query->pattern.length, .strands = 1};
    if (copy_choice(watch, &query->options, error) &&
        (query->by_distance ? compile_distance(watch, query, error) : compile_match(watch, query, settings, error)))
        return watch;
    sdx_watch_free(watch);
    return NULL;
}

void sdx_watch_free(sdx_watch *watch) {
    if (!watch)
        return;
    for (size_t strand = 0; strand < watch->strands; strand++) {
        sdx_window_matcher_free(&watch->matchers[strand]);
        if (watch->tolerances)
            sdx_tolerant_matcher_free(&watch->tolerances[strand].matcher);
    }
    free(watch->tolerances);
    free(watch->symbols);
    free(watch->numbers);
    free(watch->in_texts.globs);
    free(watch->id_bytes);
    free(watch);
}
