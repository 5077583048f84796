#include "server/paging.h"

#include "core/base/memory.h"
#include "core/query/window.h"
#include "proto/json_writer.h"
#include "server/counts.h"

static const struct {
    sdx_sheet_filler *fill;
    sdx_field_set needs_one_of;
} KINDS[SDX_KINDS_OF_PAGES] = {
    [SDX_PAGES_OF_TEXTS] = {sdx_fill_texts, 0},
    [SDX_PAGES_OF_HITS] = {sdx_fill_hits, SDX_FIELD(PATTERN) | SDX_FIELD(LIKE)},
    [SDX_PAGES_OF_WINDOWS] = {sdx_fill_hits, SDX_FIELD(PATTERN) | SDX_FIELD(LIKE)},
    [SDX_PAGES_OF_SCAN] = {sdx_fill_scan, SDX_FIELD(QUERY)},
};

bool sdx_paging_check(const sdx_call *call, sdx_pages kind, sdx_error *error) {
    return (kind != SDX_PAGES_OF_WINDOWS || sdx_extract_allowed(call->snapshot, error)) &&
           (!KINDS[kind].needs_one_of || sdx_request_require(&call->request, KINDS[kind].needs_one_of, error));
}

uint64_t sdx_paging_query(const sdx_call *call, sdx_pages kind) {
    return sdx_request_fingerprint(&call->request) + kind;
}

bool sdx_paging_in_order(const sdx_call *call, sdx_pages kind) {
    return KINDS[kind].fill != sdx_fill_hits || sdx_query_orders(&call->request.options);
}

size_t sdx_paging_limit(const sdx_call *call, sdx_pages kind) {
    const sdx_request *request = &call->request;
    if (kind != SDX_PAGES_OF_WINDOWS)
        return request->limit;
    size_t values = sdx_patterns_at(&request->patterns, 0).length + 2 * request->context;
    size_t fitting = SDX_MAX(call->service->limits.page_values / values, 1);
    return SDX_MIN(request->limit, fitting);
}

bool sdx_sheet_fill(sdx_sheet *sheet, const sdx_call *call, sdx_error *error) {
    sheet->entries = sdx_allocate(sheet->limit, sizeof *sheet->entries, error);
    return sheet->entries && KINDS[sheet->kind].fill(sheet, call, error) && sdx_buffer_check(&sheet->json, error);
}

void sdx_sheet_free(sdx_sheet *sheet) {
    free(sheet->entries);
    sdx_buffer_free(&sheet->json);
}

void sdx_sheet_begin_entry(sdx_sheet *sheet, uint64_t rank, sdx_span id, sdx_progress after) {
    sdx_json_write_separator(sheet->size, &sheet->json);
    sheet->entries[sheet->size] = (sdx_sheet_entry){rank, id, after, .begin = sheet->json.size};
    sdx_buffer_append_string(&sheet->json, "{");
}

void sdx_sheet_end_entry(sdx_sheet *sheet) {
    sdx_buffer_append_string(&sheet->json, "}");
    sheet->entries[sheet->size++].end = sheet->json.size;
}

void sdx_sheet_answer(const sdx_sheet *sheet, const char *cursor, sdx_call *call) {
    sdx_buffer *out = &call->answer.body;
    if (sheet->kind == SDX_PAGES_OF_TEXTS) {
        sdx_buffer_append_string(out, "{\"texts\":[");
    } else {
        sdx_counts_write(&call->request, &sheet->count, &(uint64_t){sheet->length}, out);
        sdx_buffer_append_string(out, ",\"hits\":[");
    }
    sdx_buffer_append(out, sheet->json.data, sheet->json.size);
    if (cursor)
        sdx_buffer_printf(out, "],\"next\":\"%s\"}", cursor);
    else
        sdx_buffer_append_string(out, "],\"next\":null}");
}

/* If the request has a cursor, sets the progress and puts the first page's snapshot in place of the call's. */
static bool resume(sdx_call *call, sdx_sheet *sheet, sdx_error *error) {
    if (!call->request.cursor)
        return true;
    sdx_snapshot *pinned = sdx_cursors_redeem(call->service->cursors, call->request.cursor, call->snapshot,
                                              sdx_paging_query(call, sheet->kind), &sheet->progress, error);
    if (!pinned)
        return false;
    sdx_snapshot_release(call->snapshot);
    call->snapshot = pinned;
    return true;
}

/* A later page takes the window of `like` from the first one's snapshot. */
static bool handle_page(sdx_call *call, sdx_pages kind, sdx_error *error) {
    sdx_sheet sheet = {.kind = kind};
    if (!sdx_paging_check(call, kind, error) || !resume(call, &sheet, error) || !sdx_call_settle_pattern(call, error))
        return false;
    sheet.limit = sdx_paging_limit(call, kind);
    char token[SDX_TOKEN_SIZE];
    bool ok = sdx_sheet_fill(&sheet, call, error) &&
              (!sheet.more || sdx_cursors_issue(call->service->cursors, call->snapshot, sdx_paging_query(call, kind),
                                                sheet.progress, token, error));
    if (ok)
        sdx_sheet_answer(&sheet, sheet.more ? token : NULL, call);
    sdx_sheet_free(&sheet);
    return ok;
}

bool sdx_handle_list_texts(sdx_call *call, sdx_error *error) {
    return handle_page(call, SDX_PAGES_OF_TEXTS, error);
}

bool sdx_handle_locate(sdx_call *call, sdx_error *error) {
    return handle_page(call, SDX_PAGES_OF_HITS, error);
}

bool sdx_handle_extract(sdx_call *call, sdx_error *error) {
    return handle_page(call, SDX_PAGES_OF_WINDOWS, error);
}

bool sdx_handle_scan(sdx_call *call, sdx_error *error) {
    return handle_page(call, SDX_PAGES_OF_SCAN, error);
}
