/* locate: where a pattern's hits are. extract gives their values too. Each hit is an item, whose body is its JSON. */
#include "core/query/locate.h"

#include "service/gather.h"
#include "service/hit_output.h"

static bool check_locate(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    return sdx_request_check_tolerance(request, sdx_snapshot_settings(snapshot), error) &&
           sdx_settings_need_positions(sdx_snapshot_settings(snapshot), "locate", error);
}

static bool check_extract(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    return sdx_request_check_tolerance(request, sdx_snapshot_settings(snapshot), error) &&
           sdx_extract_allowed(snapshot, error);
}

static bool is_unordered(const sdx_request *request) {
    return !sdx_query_orders(&request->options);
}

static size_t windows_in_a_page(const sdx_request *request) {
    size_t fitting = request->limits->page_values / (request->patterns.size + 2 * request->context);
    return SDX_MIN(request->limit, SDX_MAX(fitting, 1));
}

static sdx_hit_view view_of(const sdx_snapshot *snapshot, const sdx_page *page, bool values,
                            const sdx_request *request) {
    return (sdx_hit_view){snapshot,
                          page->length,
                          page->options.both_strands,
                          page->options.sort == SDX_BY_DISTANCE,
                          values,
                          request->context > 0,
                          request->context,
                          .mismatches = request->given & SDX_FIELD(MISMATCHES)};
}

static bool add_hits(const sdx_page *page, sdx_hit_view view, sdx_result *result, sdx_error *error) {
    view.window = sdx_allocate(sdx_hit_view_room(&view), sizeof *view.window, error);
    bool in_order = sdx_query_orders(&page->options);
    for (size_t i = 0; view.window && i < page->size; i++) {
        sdx_progress after = in_order ? sdx_page_progress_after(page, i) : (sdx_progress){0};
        view.left_out = page->left_out ? &page->left_out[i] : NULL;
        sdx_result_add_hit(result, &view, page->hits[i], in_order ? &after : NULL);
    }
    bool ok = view.window != NULL;
    free(view.window);
    return ok;
}

/* A first page has no pin and keeps no hits, since most are never followed by a second. */
static bool locate(const sdx_call *call, const sdx_shard_request *shard, sdx_page *page, sdx_error *error) {
    const sdx_request *request = &call->request;
    sdx_pattern pattern = sdx_patterns_at(&request->patterns, 0);
    if (!shard->pin.number)
        return sdx_locate(shard->snapshot, pattern, page, error);
    sdx_hit_key key = {shard->pin.number, sdx_request_fingerprint(request) + request->shortened};
    return sdx_hit_cache_locate(sdx_pins_hit_cache(call->service->pins), key, shard->snapshot, pattern, page, error);
}

static bool find_hits(sdx_call *call, sdx_shard_request *shard, bool values, sdx_error *error) {
    sdx_result *result = &shard->result;
    sdx_page page = {sdx_allocate(shard->limit, sizeof *page.hits, error), shard->limit, sdx_call_options(call),
                     .progress = shard->progress};
    if (page.hits && call->request.left_out)
        page.left_out = sdx_allocate(shard->limit, sizeof *page.left_out, error);
    bool ok = page.hits && (page.left_out || !call->request.left_out) && locate(call, shard, &page, error) &&
              add_hits(&page, view_of(shard->snapshot, &page, values, &call->request), result, error);
    free(page.hits);
    free(page.left_out);
    return ok && sdx_result_end_page(result, page.count, page.options.min_count ? page.length : 0, page.more,
                                     page.progress, error);
}

static bool run_locate(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    return find_hits(call, shard, false, error);
}

static bool run_extract(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    return find_hits(call, shard, true, error);
}

/* The command */

enum { PAGE_HITS = 2048 };

/* How far a slice has come in its first pattern. */
typedef struct {
    sdx_page page;
    size_t capacity; /* of the page's hits */
    uint64_t taken;  /* the hits on this page and those before it */
    sdx_hit_printer printer;
} locator;

static void free_locator(void *scratch) {
    locator *self = scratch;
    free(self->page.hits);
    sdx_hit_printer_free(&self->printer);
}

static uint64_t limit_of(const sdx_request *request) {
    return request->given & SDX_FIELD(LIMIT) ? request->limit : UINT64_MAX;
}

/* Where each page visits all hits there are at most two: the first tells the count, and the second takes the rest. */
static bool next_page(locator *self, sdx_slice *slice, sdx_error *error) {
    const sdx_input_block *block = slice->block;
    const sdx_request *request = block->request;
    sdx_page *page = &self->page;
    size_t wanted = self->taken > 0 && page->visits_all_hits ? page->count - self->taken : PAGE_HITS;
    page->limit = SDX_MIN(wanted, limit_of(request) - self->taken);
    if (self->taken == 0) {
        page->options = sdx_slice_options(slice);
        page->progress = (sdx_progress){0};
    }
    if (!sdx_reserve(&page->hits, &self->capacity, page->limit, sizeof *page->hits, error) ||
        !sdx_locate(block->snapshot, sdx_patterns_at(&block->patterns, slice->next), page, error))
        return false;
    self->taken += page->size;
    self->printer.with_length = page->options.min_count;
    return sdx_hit_printer_start(&self->printer, view_of(block->snapshot, page, request->context > 0, request),
                                 page->hits, page->size, error);
}

static bool print_hits(sdx_slice *slice, sdx_error *error) {
    locator *self = slice->scratch;
    if ((sdx_hit_printer_is_done(&self->printer) && !next_page(self, slice, error)) ||
        !sdx_hit_printer_print(&self->printer, slice, error))
        return false;
    if (sdx_hit_printer_is_done(&self->printer) &&
        (!self->page.more || self->taken == limit_of(slice->block->request))) {
        self->taken = 0;
        slice->next++;
    }
    return true;
}

static void name_columns(const sdx_request *request, sdx_line_extras extras, sdx_buffer *out) {
    sdx_hit_view view = view_of(NULL, &(sdx_page){.options = request->options}, false, request);
    sdx_hit_name_columns(&view, request->options.min_count, extras, out);
}

const sdx_operation sdx_locate_operation = {
    .name = "locate",
    .traits = SDX_READS,
    .fields = SDX_SEARCH_FIELDS | SDX_PAGE_FIELDS,
    .one_of = SDX_FIELD(PATTERN) | SDX_FIELD(LIKE),
    .check = check_locate,
    .handle = sdx_gather_page,
    .run = run_locate,
    .render = sdx_render_hits,
    .is_unordered = is_unordered,
    .command = &(const sdx_query_command){"Print each hit; as TSV, the pattern's number, the text and the start.",
                                          SDX_INPUT_PATTERNS, .has_hits = true, .more_fields = SDX_FIELD(CONTEXT),
                                          .step = print_hits, .name_columns = name_columns,
                                          .scratch_size = sizeof(locator), .free_scratch = free_locator},
};

const sdx_operation sdx_extract_operation = {
    .name = "extract",
    .traits = SDX_READS,
    .fields = SDX_SEARCH_FIELDS | SDX_PAGE_FIELDS | SDX_FIELD(CONTEXT) | SDX_FIELD(LEFT_OUT),
    .one_of = SDX_FIELD(PATTERN) | SDX_FIELD(LIKE),
    .check = check_extract,
    .handle = sdx_gather_page,
    .run = run_extract,
    .render = sdx_render_hits,
    .is_unordered = is_unordered,
    .page_size = windows_in_a_page,
};
