#include "server/counts.h"

#include "core/base/memory.h"
#include "core/query/count.h"
#include "core/query/window.h"
#include "proto/hit.h"
#include "proto/json_writer.h"

/* Counting this many takes no longer than handing them to a worker. */
enum { QUICK_PATTERNS = 16 };

bool sdx_counts_check(const sdx_request *request, sdx_error *error) {
    return sdx_request_require(request, SDX_FIELD(PATTERN) | SDX_FIELD(PATTERNS) | SDX_FIELD(LIKE), error) &&
           (!request->by_text || !(request->given & SDX_FIELD(PATTERNS)) ||
            sdx_fail(error, SDX_BAD_REQUEST, "by_text takes one pattern, and not a batch of patterns"));
}

bool sdx_call_settle_pattern(sdx_call *call, sdx_error *error) {
    sdx_request *request = &call->request;
    if (!(request->given & SDX_FIELD(LIKE)) || request->patterns.count)
        return true;
    sdx_stretch like = {sdx_span_of(request->like.text), request->like.start, request->like.length};
    return sdx_pattern_like(call->snapshot, like, &request->options, &request->patterns, error);
}

bool sdx_counts_are_plain(const sdx_request *request) {
    return !request->by_text && !request->in_text && !sdx_query_changes_count(&request->options);
}

bool sdx_counts_make(sdx_counts *found, size_t count, sdx_error *error) {
    *found = (sdx_counts){.counts = sdx_allocate_zeroed(count, 2 * sizeof *found->counts, error)};
    if (found->counts)
        found->lengths = found->counts + count;
    return found->counts != NULL;
}

bool sdx_counts_find(sdx_counts *found, const sdx_call *call, sdx_error *error) {
    const sdx_request *request = &call->request;
    sdx_query_options options = sdx_call_options(call);
    if (!sdx_counts_make(found, request->patterns.count, error))
        return false;
    if (sdx_counts_are_plain(request))
        return sdx_count(call->snapshot, &request->patterns, options.budget, found->counts, error);
    for (size_t i = 0; i < request->patterns.count; i++) {
        if (!sdx_count_filtered(call->snapshot, sdx_patterns_at(&request->patterns, i), &options, request->by_text,
                                &found->last, error))
            return false;
        found->counts[i] = found->last.count;
        found->lengths[i] = found->last.length;
    }
    return true;
}

void sdx_counts_free(sdx_counts *found) {
    free(found->last.texts);
    free(found->counts);
}

static void write_numbers(const char *name, bool batch, const uint64_t *numbers, size_t count, sdx_buffer *out) {
    sdx_buffer_append_string(out, name);
    sdx_buffer_append_string(out, batch ? "s\":[" : "\":");
    for (size_t i = 0; i < count; i++) {
        sdx_json_write_separator(i, out);
        sdx_json_write_integer(numbers[i], out);
    }
    sdx_buffer_append(out, "]", batch);
}

void sdx_counts_write(const sdx_request *request, const uint64_t *counts, const uint64_t *lengths, sdx_buffer *out) {
    bool batch = request->given & SDX_FIELD(PATTERNS);
    size_t count = batch ? request->patterns.count : 1;
    write_numbers("{\"count", batch, counts, count, out);
    if (request->given & SDX_FIELD(MIN_COUNT))
        write_numbers(",\"length", batch, lengths, count, out);
}

static bool answer_counts(sdx_call *call, sdx_error *error) {
    sdx_buffer *out = &call->answer.body;
    sdx_counts found;
    bool ok = sdx_counts_find(&found, call, error);
    if (ok) {
        sdx_counts_write(&call->request, found.counts, found.lengths, out);
        if (call->request.by_text) {
            sdx_buffer_append_string(out, ",\"texts\":");
            sdx_text_counts_write(call->snapshot, &found.last, out);
        }
        sdx_buffer_append_string(out, "}");
    }
    sdx_counts_free(&found);
    return ok;
}

bool sdx_handle_count(sdx_call *call, sdx_error *error) {
    const sdx_request *request = &call->request;
    if (!sdx_counts_check(request, error))
        return false;
    bool quick = sdx_counts_are_plain(request) && request->patterns.count <= QUICK_PATTERNS &&
                 !(request->given & SDX_FIELD(LIKE)) && sdx_count_is_exact(call->snapshot, &request->patterns);
    return (!quick && sdx_call_defer(call)) || (sdx_call_settle_pattern(call, error) && answer_counts(call, error));
}
