/* How each kind of page is filled. */
#include "server/paging.h"

#include "core/base/memory.h"
#include "core/query/ranking.h"
#include "proto/hit.h"
#include "proto/text.h"

/* A listing's progress is the last text that it gave, as | part | and | text + 1 |. */
static bool find_last_id(const sdx_snapshot *snapshot, sdx_progress progress, sdx_span *id, sdx_error *error) {
    sdx_ref last = {(uint32_t)progress.part, (uint32_t)(progress.candidate - 1)};
    if (!progress.candidate)
        return true;
    if (!sdx_snapshot_has(snapshot, last))
        return sdx_fail(error, SDX_BAD_REQUEST, "cursor names no text; send a page's \"next\" as it is");
    *id = sdx_snapshot_text(snapshot, last).id;
    return true;
}

/* One text beyond the page shows that another page follows. */
bool sdx_fill_texts(sdx_sheet *sheet, const sdx_call *call, sdx_error *error) {
    sdx_span after = sdx_span_of("");
    size_t room = sheet->limit + 1, count = 0;
    sdx_ref *refs = sdx_allocate(room, sizeof *refs, error);
    bool ok = refs && find_last_id(call->snapshot, sheet->progress, &after, error) &&
              sdx_snapshot_list(call->snapshot, after, refs, room, &count, error);
    sheet->more = count == room;
    for (size_t i = 0; ok && i < SDX_MIN(count, sheet->limit); i++) {
        sdx_text text = sdx_snapshot_text(call->snapshot, refs[i]);
        sheet->progress = (sdx_progress){refs[i].part, .candidate = (uint64_t)refs[i].text + 1};
        sdx_sheet_begin_entry(sheet, 0, text.id, sheet->progress);
        sdx_text_write_summary(&text, &sheet->json);
        sdx_sheet_end_entry(sheet);
    }
    free(refs);
    return ok;
}

static void add_hits(sdx_sheet *sheet, const sdx_snapshot *snapshot, const sdx_page *page,
                     const sdx_hit_details *details) {
    for (size_t i = 0; i < page->size; i++) {
        const sdx_hit *hit = &page->hits[i];
        if (sdx_query_orders(&page->options))
            sdx_sheet_begin_entry(sheet, sdx_hit_rank(hit), sdx_snapshot_text(snapshot, hit->ref).id,
                                  sdx_page_progress_after(page, i));
        else
            sdx_sheet_begin_entry(sheet, 0, sdx_span_of(""), (sdx_progress){0});
        sdx_hit_write(snapshot, page, *hit, details, &sheet->json);
        sdx_sheet_end_entry(sheet);
    }
    sheet->progress = page->progress;
    sheet->length = page->length;
    sheet->count = page->count;
    sheet->more = page->more;
}

bool sdx_fill_hits(sdx_sheet *sheet, const sdx_call *call, sdx_error *error) {
    sdx_pattern pattern = sdx_patterns_at(&call->request.patterns, 0);
    sdx_page page = {.limit = sheet->limit, .options = sdx_call_options(call), .progress = sheet->progress};
    if (sheet->length) {
        size_t dropped = pattern.length - SDX_MIN(sheet->length, pattern.length);
        pattern = (sdx_pattern){pattern.symbols + dropped, pattern.length - dropped};
        page.options.min_count = 0;
    }
    sdx_hit_details details = {sheet->kind == SDX_PAGES_OF_WINDOWS, .context = call->request.context};
    size_t room = details.values ? SDX_MAX(pattern.length, details.context) : 0;
    details.window = sdx_allocate(room, sizeof *details.window, error);
    page.hits = details.window ? sdx_allocate(page.limit, sizeof *page.hits, error) : NULL;
    bool ok = page.hits && sdx_locate(call->snapshot, pattern, &page, error);
    if (ok)
        add_hits(sheet, call->snapshot, &page, &details);
    free(page.hits);
    free(details.window);
    return ok;
}

/* Hits with the same start and strand come in no promised order, so they need no id. */
bool sdx_fill_scan(sdx_sheet *sheet, const sdx_call *call, sdx_error *error) {
    sdx_pattern query = sdx_patterns_at(&call->request.patterns, 0);
    sdx_scan_page page = {sheet->limit, call->request.options.both_strands, sdx_call_budget(call),
                          .end = sheet->counted ? (uint32_t)query.length : 0, .progress = sheet->progress};
    bool ok = sdx_scan(call->snapshot, (sdx_scan_query){.plain = query}, &page, error);
    for (size_t i = 0; ok && i < page.size; i++) {
        sdx_sheet_begin_entry(sheet, sdx_scan_hit_rank(&page.hits[i]), sdx_span_of(""),
                              sdx_scan_progress_after(&page, i));
        sdx_scan_hit_write(call->snapshot, &page.hits[i], page.both_strands, &sheet->json);
        sdx_sheet_end_entry(sheet);
    }
    sheet->progress = page.progress;
    sheet->count = page.count;
    sheet->more = page.more;
    free(page.hits);
    return ok;
}
