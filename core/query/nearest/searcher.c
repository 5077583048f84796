#include "core/query/nearest/searcher.h"

#include <math.h>

static size_t group_start(size_t position) {
    return position - position % SDX_NUMBER_GROUP;
}

void sdx_searcher_move(sdx_searcher *searcher, size_t from, size_t to) {
    searcher->from = searcher->run_from = searcher->run_to = from;
    searcher->read_from = searcher->read_to = group_start(from);
    searcher->to = to;
    const sdx_segment *segment = searcher->candidates->snapshot->parts[searcher->ref.part].segment;
    const sdx_values *values = &searcher->text.values;
    bool passes_base =
        to + searcher->target->length - 1 > (searcher->text.stored_at ? values->source.base_length : values->length);
    searcher->summary = passes_base ? NULL : sdx_summary_of_text(&segment->summary, searcher->ref.text);
    sdx_candidates_update_bound(searcher->candidates, &searcher->bound);
}

const double *sdx_searcher_read(sdx_searcher *searcher, size_t position, size_t count) {
    const sdx_values *values = &searcher->text.values;
    size_t origin = group_start(searcher->from), end = group_start(position + count + SDX_NUMBER_GROUP - 1);
    if (position < searcher->read_from || group_start(position) > searcher->read_to)
        searcher->read_from = searcher->read_to = group_start(position);
    while (searcher->read_to < position + count) {
        size_t at = searcher->read_to < values->length ? searcher->read_to : searcher->read_to % values->length;
        size_t step = SDX_MIN(end - searcher->read_to, values->length - at);
        sdx_values_read_numbers(values, at, step, searcher->values + (searcher->read_to - origin));
        searcher->read_to += step;
    }
    return searcher->values + (position - origin);
}

/* Windows are tried in order, so a long run of equal values is passed over once and not for each window in it. */
static bool is_flat(sdx_searcher *searcher, size_t start, const double *window) {
    size_t length = searcher->target->length;
    if (window[0] != window[length - 1])
        return false;
    if (start < searcher->run_from || start >= searcher->run_to)
        searcher->run_from = searcher->run_to = start;
    while (searcher->run_to < start + length && window[searcher->run_to - start] == window[0])
        searcher->run_to++;
    return searcher->run_to >= start + length;
}

/* Between a flat series and any other, the normalized distance is the root of the length, with warping or without. */
static double distance_of(sdx_searcher *searcher, size_t start, const double *window) {
    const sdx_target *target = searcher->target;
    bool flat = is_flat(searcher, start, window);
    if (target->normalize && (flat || target->flat))
        return flat == target->flat ? 0 : sqrt((double)target->length);
    if (flat && window[0] == searcher->flat_value)
        return searcher->flat_distance;
    double distance = searcher->method->distance(searcher, window, searcher->bound.worst.distance);
    if (flat) {
        searcher->flat_value = window[0];
        searcher->flat_distance = distance;
    }
    return sdx_searcher_spend(searcher, target->length) ? distance : INFINITY;
}

void sdx_searcher_offer(sdx_searcher *searcher, size_t start, double distance) {
    uint32_t length = searcher->text.values.length;
    if (distance > searcher->bound.worst.distance || searcher->failed)
        return;
    sdx_candidate window = {{searcher->ref, (uint32_t)(start < length ? start : start - length), .distance = distance},
                            searcher->text.circular ? length : 0};
    searcher->failed = !sdx_candidates_offer(searcher->candidates, &searcher->bound, window, searcher->error);
}

void sdx_searcher_try(sdx_searcher *searcher, size_t start) {
    if (!searcher->failed)
        sdx_searcher_offer(searcher, start,
                           distance_of(searcher, start, sdx_searcher_read(searcher, start, searcher->target->length)));
}

void sdx_searcher_try_all(sdx_searcher *searcher, size_t from) {
    (void)sdx_searcher_read(searcher, from, searcher->to - from + searcher->target->length - 1);
    for (size_t start = from; start < searcher->to; start++)
        sdx_searcher_try(searcher, start);
}
