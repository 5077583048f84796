#include "core/query/window.h"

#include <inttypes.h>

#include "core/base/memory.h"

enum { STEP = 1024 };

bool sdx_extract_allowed(const sdx_snapshot *snapshot, sdx_error *error) {
    return sdx_settings_need_values(sdx_snapshot_settings(snapshot), "extract", error);
}

void sdx_extract(const sdx_snapshot *snapshot, sdx_hit hit, size_t length, sdx_symbol *out) {
    sdx_text text = sdx_snapshot_text(snapshot, hit.ref);
    sdx_text_read(&text, hit.start, length, out);
}

size_t sdx_extract_before(const sdx_snapshot *snapshot, sdx_hit hit, size_t count, sdx_symbol *out) {
    sdx_text text = sdx_snapshot_text(snapshot, hit.ref);
    size_t total = text.values.length;
    count = text.circular ? count : SDX_MIN(count, hit.start);
    sdx_text_read(&text, hit.start + total - count % total, count, out);
    return count;
}

size_t sdx_extract_after(const sdx_snapshot *snapshot, sdx_hit hit, size_t length, size_t count, sdx_symbol *out) {
    sdx_text text = sdx_snapshot_text(snapshot, hit.ref);
    size_t end = hit.start + length;
    count = text.circular ? count : SDX_MIN(count, text.values.length - SDX_MIN(end, text.values.length));
    sdx_text_read(&text, end, count, out);
    return count;
}

bool sdx_hit_labels(const sdx_snapshot *snapshot, sdx_hit hit, size_t length, sdx_label *from, sdx_label *to) {
    sdx_text text = sdx_snapshot_text(snapshot, hit.ref);
    if (!text.labels.size)
        return false;
    sdx_text_label(&text, hit.start, from);
    sdx_text_label(&text, (hit.start + length - 1) % text.values.length, to);
    return true;
}

static bool locate_times(sdx_time_bounds times, const sdx_text *text, uint64_t *start, uint64_t *length,
                         sdx_error *error) {
    sdx_period period;
    sdx_range_list list = {0};
    bool ok = sdx_time_bounds_read(times, &period, error) && sdx_text_ranges_in(text, period, &list, error) &&
              (list.count || sdx_fail(error, SDX_BAD_PATTERN,
                                      "no value of the text has a time%s%.*s%s%.*s; check that it has dates, and which",
                                      times.from.size ? " from " : "", SDX_SPAN_ARGS(times.from),
                                      times.to.size ? " up to " : "", SDX_SPAN_ARGS(times.to)));
    if (ok) {
        *start = list.ranges[0].begin;
        *length = list.ranges[list.count - 1].end - *start;
    }
    free(list.ranges);
    return ok;
}

bool sdx_stretch_locate(const sdx_stretch *stretch, const sdx_text *text, uint64_t *start, uint64_t *length,
                        sdx_error *error) {
    if (sdx_time_bounds_given(stretch->times))
        return locate_times(stretch->times, text, start, length, error);
    uint32_t total = text->values.length;
    *start = (uint64_t)stretch->start + (stretch->start < 0 ? total : 0);
    *length = stretch->length ? stretch->length : total - *start;
    if (*start < total && (text->circular || *length <= total - *start))
        return true;
    if (!stretch->length)
        return sdx_fail(error, SDX_BAD_PATTERN,
                        "the start %" PRId64 " is outside the text, which has %" PRIu32 " values", stretch->start,
                        total);
    return sdx_fail(error, SDX_BAD_PATTERN,
                    "%" PRIu64 " values from %" PRId64 " do not fit the text, which has %" PRIu32, *length,
                    stretch->start, total);
}

static bool check_length(uint64_t length, const sdx_patterns *patterns, sdx_error *error) {
    return length <= patterns->max_length ||
           sdx_fail(error, SDX_TOO_LARGE, "a pattern has at most %zu values; shorten it", patterns->max_length);
}

static bool add_stretch(const sdx_text *text, size_t start, size_t length, sdx_patterns *patterns, sdx_error *error) {
    sdx_alphabet alphabet = patterns->alphabet;
    patterns->alphabet = text->values.alphabet; /* numbers, where they stand in for letters */
    bool ok = true;
    for (size_t done = 0; ok && done < length; done += STEP) {
        sdx_symbol symbols[STEP];
        size_t count = SDX_MIN(length - done, STEP);
        sdx_text_read(text, start + done, count, symbols);
        ok = sdx_patterns_add(patterns, symbols, count, error);
    }
    patterns->alphabet = alphabet;
    return ok && sdx_patterns_end(patterns, error);
}

bool sdx_pattern_like(const sdx_snapshot *snapshot, sdx_stretch like, const sdx_query_options *options,
                      sdx_patterns *patterns, sdx_error *error) {
    sdx_ref ref;
    if (!sdx_snapshot_find(snapshot, like.text, &ref, error) ||
        (options->both_strands &&
         !sdx_settings_need_values(sdx_snapshot_settings(snapshot), "like on both strands", error)))
        return false;
    sdx_text text = sdx_snapshot_text(snapshot, ref);
    sdx_buffer scratch = {0};
    uint64_t start, length;
    bool ok = check_length(like.length, patterns, error) && sdx_stretch_locate(&like, &text, &start, &length, error) &&
              check_length(length, patterns, error) &&
              sdx_snapshot_values(snapshot, ref, &scratch, &text.values, error) &&
              add_stretch(&text, start, length, patterns, error);
    sdx_buffer_free(&scratch);
    return ok || sdx_fail_at(error, "like");
}

/* Gaps are above all values, so only the greatest has to pass them over. */
static void find_extremes(const sdx_values *values, size_t start, size_t end, sdx_symbol *least, sdx_symbol *greatest) {
    sdx_symbol low = SDX_GAP, high = 0;
    for (; start < end; start += STEP) {
        sdx_symbol symbols[STEP];
        size_t count = SDX_MIN(end - start, STEP);
        sdx_values_read(values, start, count, symbols);
        for (size_t i = 0; i < count; i++) {
            low = SDX_MIN(low, symbols[i]);
            high = SDX_MAX(high, sdx_is_gap(symbols[i]) ? 0 : symbols[i]);
        }
    }
    *least = low;
    *greatest = sdx_is_gap(low) ? low : high;
}

bool sdx_outline(const sdx_values *values, size_t start, size_t length, size_t count, sdx_query_budget budget,
                 sdx_symbol *least, sdx_symbol *greatest, sdx_error *error) {
    for (size_t i = 0; i < count; i++) {
        if (!sdx_in_time(&budget, error))
            return false;
        find_extremes(values, start + length * i / count, start + length * (i + 1) / count, &least[i], &greatest[i]);
    }
    return true;
}
