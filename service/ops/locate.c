/* locate: where a pattern's hits are. extract gives their values too. Each hit is an item, whose body is its JSON. */
#include "core/query/locate.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/query/ranking.h"
#include "core/text/sequence_parser.h"
#include "proto/json/sequence.h"
#include "proto/results.h"
#include "proto/tsv.h"
#include "service/command.h"
#include "service/gather.h"

static bool check_locate(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    (void)request;
    return sdx_settings_need_positions(sdx_snapshot_settings(snapshot), "locate", error);
}

static bool check_extract(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    (void)request;
    return sdx_extract_allowed(snapshot, error);
}

static bool is_unordered(const sdx_request *request) {
    return !sdx_query_orders(&request->options);
}

static size_t windows_in_a_page(const sdx_request *request) {
    size_t fitting = request->limits->page_values / (request->patterns.size + 2 * request->context);
    return SDX_MIN(request->limit, SDX_MAX(fitting, 1));
}

static sdx_hit_view view_of(const sdx_snapshot *snapshot, const sdx_page *page, bool values, size_t context) {
    return (sdx_hit_view){
        snapshot, page->length,      page->options.both_strands, page->options.sort == SDX_BY_DISTANCE,
        values,   .context = context};
}

static bool add_hits(const sdx_page *page, sdx_hit_view view, sdx_result *result, sdx_error *error) {
    view.window = sdx_allocate(view.values ? SDX_MAX(view.length, view.context) : 0, sizeof *view.window, error);
    bool in_order = sdx_query_orders(&page->options);
    for (size_t i = 0; view.window && i < page->size; i++) {
        const sdx_hit *hit = &page->hits[i];
        sdx_json_writer json =
            in_order ? sdx_result_begin_item(result, sdx_hit_rank(hit), sdx_snapshot_text(view.snapshot, hit->ref).id,
                                             sdx_page_progress_after(page, i))
                     : sdx_result_begin_item(result, 0, sdx_span_of(""), (sdx_progress){0});
        sdx_json_begin_object(&json, NULL);
        sdx_hit_write(&json, &view, *hit);
        sdx_json_end_object(&json);
        sdx_result_end_item(result);
    }
    bool ok = view.window != NULL;
    free(view.window);
    return ok;
}

static bool find_hits(sdx_call *call, sdx_shard_request *shard, bool values, sdx_error *error) {
    sdx_result *result = &shard->result;
    sdx_page page = {sdx_allocate(shard->limit, sizeof *page.hits, error), shard->limit, sdx_call_options(call),
                     .progress = shard->progress};
    bool ok = page.hits && sdx_locate(shard->snapshot, sdx_patterns_at(&call->request.patterns, 0), &page, error) &&
              add_hits(&page, view_of(shard->snapshot, &page, values, call->request.context), result, error);
    free(page.hits);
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
    size_t printed;  /* of the hits on this page */
    uint64_t taken;  /* the hits on this page and those before it */

    sdx_hit_view view;
    size_t window_capacity;
    sdx_buffer prefix; /* the start of a line, which a run of hits in one text shares */
    sdx_buffer letters;
} locator;

static void free_locator(void *scratch) {
    locator *self = scratch;
    free(self->page.hits);
    free(self->view.window);
    sdx_buffer_free(&self->prefix);
    sdx_buffer_free(&self->letters);
}

static void print_values(locator *self, size_t count, sdx_buffer *out) {
    sdx_alphabet alphabet = sdx_settings_alphabet(sdx_snapshot_settings(self->view.snapshot));
    self->letters.size = 0;
    if (alphabet == SDX_NUMBER)
        sdx_sequence_write_part(&(sdx_json_writer){.out = out}, alphabet, self->view.window, count);
    else if (count > 0)
        sdx_letters_print(alphabet, self->view.window, count, &self->letters);
    sdx_tsv_put_text(out, sdx_buffer_span(&self->letters));
}

static void print_tsv(locator *self, uint64_t pattern, sdx_hit hit, bool new_text, sdx_buffer *out) {
    const sdx_hit_view *view = &self->view;
    if (new_text) {
        self->prefix.size = 0;
        sdx_tsv_put_integer(&self->prefix, pattern);
        sdx_tsv_put_text(&self->prefix, sdx_snapshot_text(view->snapshot, hit.ref).id);
    }
    sdx_buffer_append(out, self->prefix.data, self->prefix.size);
    sdx_tsv_put_integer(out, hit.start);
    if (self->page.options.min_count)
        sdx_tsv_put_integer(out, view->length);
    if (view->strand)
        sdx_tsv_put_strand(out, hit.reverse);
    if (view->distance)
        sdx_tsv_put_number(out, hit.distance);
    if (view->context) {
        print_values(self, sdx_extract_before(view->snapshot, hit, view->context, view->window), out);
        sdx_extract(view->snapshot, hit, view->length, view->window);
        print_values(self, view->length, out);
        print_values(self, sdx_extract_after(view->snapshot, hit, view->length, view->context, view->window), out);
    }
    sdx_tsv_end_line(out);
}

/* An interval of BED lies within its text, however often the hit goes round. */
static void print_bed(const sdx_hit_view *view, uint64_t pattern, sdx_hit hit, sdx_buffer *out) {
    char digits[sizeof "18446744073709551615"];
    sdx_span name = {digits, (size_t)snprintf(digits, sizeof digits, "%" PRIu64, pattern)};
    sdx_text text = sdx_snapshot_text(view->snapshot, hit.ref);
    uint64_t end = (uint64_t)hit.start + view->length, length = text.values.length;
    sdx_bed_put_line(out, text.id, hit.start, SDX_MIN(end, length), name, hit.reverse);
    if (end > length)
        sdx_bed_put_line(out, text.id, 0, SDX_MIN(end - length, length), name, hit.reverse);
}

static void print_json(const locator *self, uint64_t pattern, sdx_hit hit, sdx_buffer *out) {
    sdx_json_writer json = {.out = out};
    sdx_json_begin_object(&json, NULL);
    sdx_json_put_integer(&json, "pattern", pattern);
    if (self->page.options.min_count)
        sdx_json_put_integer(&json, "length", self->view.length);
    sdx_hit_write(&json, &self->view, hit);
    sdx_json_end_object(&json);
    sdx_buffer_append_string(out, "\n");
}

static uint64_t limit_of(const sdx_request *request) {
    return request->given & SDX_FIELD(LIMIT) ? request->limit : UINT64_MAX;
}

/* Where each page visits all hits there are at most two: the first tells the count, and the second takes the rest. */
static bool next_page(locator *self, const sdx_slice *slice, sdx_error *error) {
    const sdx_input_block *block = slice->block;
    const sdx_request *request = block->request;
    sdx_page *page = &self->page;
    size_t wanted = self->taken > 0 && page->visits_all_hits ? page->count - self->taken : PAGE_HITS;
    page->limit = SDX_MIN(wanted, limit_of(request) - self->taken);
    if (self->taken == 0) {
        page->options = request->options;
        page->progress = (sdx_progress){0};
    }
    if (!sdx_reserve(&page->hits, &self->capacity, page->limit, sizeof *page->hits, error) ||
        !sdx_locate(block->snapshot, sdx_patterns_at(&block->patterns, slice->next), page, error))
        return false;
    self->printed = 0;
    self->taken += page->size;

    sdx_symbol *window = self->view.window;
    self->view = view_of(block->snapshot, page, request->context > 0, request->context);
    self->view.window = window;
    return !request->context ||
           (sdx_extract_allowed(block->snapshot, error) &&
            sdx_reserve(&self->view.window, &self->window_capacity, SDX_MAX(page->length, request->context),
                        sizeof *window, error)) ||
           sdx_fail_at(error, "--context");
}

static bool print_hits(sdx_slice *slice, sdx_error *error) {
    locator *self = slice->scratch;
    const sdx_page *page = &self->page;
    if (self->printed == page->size && !next_page(self, slice, error))
        return false;
    uint64_t pattern = slice->block->first + slice->next;
    for (size_t first = self->printed; self->printed < page->size && !sdx_slice_is_full(slice); self->printed++) {
        const sdx_hit *hit = &page->hits[self->printed];
        if (slice->block->format == SDX_LINES_TSV)
            print_tsv(self, pattern, *hit,
                      self->printed == first || hit->ref.part != hit[-1].ref.part || hit->ref.text != hit[-1].ref.text,
                      &slice->lines);
        else if (slice->block->format == SDX_LINES_BED)
            print_bed(&self->view, pattern, *hit, &slice->lines);
        else
            print_json(self, pattern, *hit, &slice->lines);
    }
    if (self->printed == page->size && (!page->more || self->taken == limit_of(slice->block->request))) {
        self->taken = 0;
        slice->next++;
    }
    return sdx_buffer_check(&self->prefix, error) && sdx_buffer_check(&self->letters, error);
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
    .command =
        &(const sdx_query_command){"Print each hit; as TSV, the pattern's number, the text and the start.",
                                   SDX_INPUT_PATTERNS, .has_formats = true, .more_fields = SDX_FIELD(CONTEXT),
                                   .step = print_hits, .scratch_size = sizeof(locator), .free_scratch = free_locator},
};

const sdx_operation sdx_extract_operation = {
    .name = "extract",
    .traits = SDX_READS,
    .fields = SDX_SEARCH_FIELDS | SDX_PAGE_FIELDS | SDX_FIELD(CONTEXT),
    .one_of = SDX_FIELD(PATTERN) | SDX_FIELD(LIKE),
    .check = check_extract,
    .handle = sdx_gather_page,
    .run = run_extract,
    .render = sdx_render_hits,
    .is_unordered = is_unordered,
    .page_size = windows_in_a_page,
};
