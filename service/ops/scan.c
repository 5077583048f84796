/* scan: where the texts of a dictionary occur in a query. Each hit is an item, whose body is its JSON. */
#include "core/query/scan.h"

#include "proto/results.h"
#include "proto/tsv.h"
#include "service/command.h"
#include "service/gather.h"

static bool check(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    return sdx_scan_allowed(snapshot, request->options.both_strands, error);
}

/* `record` is that of a file, and NULL over HTTP. */
static void write_hit(sdx_json_writer *json, const sdx_span *record, const sdx_snapshot *snapshot,
                      const sdx_scan_page *page, const sdx_scan_hit *hit) {
    sdx_json_begin_object(json, NULL);
    if (record)
        sdx_json_put_string(json, "record", *record);
    sdx_json_put_string(json, "text", sdx_snapshot_text(snapshot, hit->ref).id);
    sdx_json_put_integer(json, "start", hit->start);
    sdx_json_put_integer(json, "length", hit->length);
    sdx_json_put_integer(json, "rotation", hit->rotation);
    if (page->both_strands)
        sdx_strand_write(json, hit->reverse);
    sdx_json_end_object(json);
}

/* Only the first page, which has no pin yet, goes through the whole query to count. Hits with the same start and strand
 * come in no promised order, so they need no id.
 */
static bool run(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_result *result = &shard->result;
    sdx_pattern query = sdx_patterns_at(&call->request.patterns, 0);
    sdx_scan_page page = {shard->limit, call->request.options.both_strands, sdx_call_budget(call),
                          .end = shard->pin.number ? (uint32_t)query.length : 0, .progress = shard->progress};
    bool ok = sdx_scan(shard->snapshot, (sdx_scan_query){.plain = query}, &page, error);
    for (size_t i = 0; ok && i < page.size; i++) {
        sdx_json_writer json = sdx_result_begin_item(result, sdx_scan_hit_rank(&page.hits[i]), sdx_span_of(""),
                                                     sdx_scan_progress_after(&page, i));
        write_hit(&json, NULL, shard->snapshot, &page, &page.hits[i]);
        sdx_result_end_item(result);
    }
    free(page.hits);
    return ok && sdx_result_end_page(result, page.count, 0, page.more, page.progress, error);
}

/* The command */

/* Each stretch and each page reads an overlap once more, so both grow with it. */
enum { STRETCH_VALUES = 128 << 10, OVERLAPS_A_STRETCH = 8, PAGE_HITS = 32 << 10 };

/* On the reverse strand a page also passes over the hits that end just after its own, so where hits are dense, pages
 * double up to this size.
 */
enum { DENSE_PAGE_HITS = 512 << 10 };

/* How far a slice has come in its first stretch. */
typedef struct {
    sdx_scan_page page;
    size_t printed; /* of the hits on this page */
} scanner;

static void free_scanner(void *scratch) {
    free(((scanner *)scratch)->page.hits);
}

static size_t stretch_length(const sdx_snapshot *snapshot) {
    return SDX_MAX(STRETCH_VALUES, OVERLAPS_A_STRETCH * sdx_scan_overlap(snapshot));
}

static void name_columns(const sdx_request *request, sdx_line_extras extras, sdx_buffer *out) {
    (void)extras;
    sdx_buffer_printf(out, "record\tstart\tlength\ttext\trotation\t%s",
                      request->options.both_strands ? "strand\t" : "");
}

static void print_hit(sdx_slice *slice, sdx_span record, const sdx_scan_page *page, const sdx_scan_hit *hit) {
    const sdx_snapshot *snapshot = slice->block->snapshot;
    sdx_buffer *out = &slice->lines;
    if (slice->block->format == SDX_LINES_JSONL) {
        write_hit(&(sdx_json_writer){.out = out}, &record, snapshot, page, hit);
        sdx_buffer_append_string(out, "\n");
        return;
    }
    sdx_span id = sdx_snapshot_text(snapshot, hit->ref).id;
    if (slice->block->format == SDX_LINES_BED) {
        sdx_bed_put_line(out, record, hit->start, (uint64_t)hit->start + hit->length, id, hit->reverse);
        return;
    }
    sdx_tsv_put_text(out, record);
    sdx_tsv_put_integer(out, hit->start);
    sdx_tsv_put_integer(out, hit->length);
    sdx_tsv_put_text(out, id);
    sdx_tsv_put_integer(out, hit->rotation);
    if (page->both_strands)
        sdx_tsv_put_strand(out, hit->reverse);
    sdx_tsv_end_line(out);
}

static bool next_page(scanner *self, const sdx_input_block *block, const sdx_read_stretch *stretch, sdx_error *error) {
    sdx_scan_page *page = &self->page;
    if (!page->more)
        *page = (sdx_scan_page){SDX_MAX(PAGE_HITS, sdx_scan_overlap(block->snapshot)),
                                block->request->options.both_strands,
                                .begin = stretch->begin,
                                .end = stretch->end,
                                .hits = page->hits,
                                .capacity = page->capacity};
    else if (page->both_strands && page->limit < DENSE_PAGE_HITS)
        page->limit *= 2;
    self->printed = 0;
    sdx_values read = sdx_values_view((sdx_span){block->packed.data + stretch->offset, stretch->size});
    return sdx_scan(block->snapshot, (sdx_scan_query){.packed = &read}, page, error);
}

static bool print_hits(sdx_slice *slice, sdx_error *error) {
    scanner *self = slice->scratch;
    const sdx_scan_page *page = &self->page;
    const sdx_read_stretch *stretch = &slice->block->stretches[slice->next];
    if (self->printed == page->size && !next_page(self, slice->block, stretch, error))
        return false;
    sdx_span record = sdx_string_list_at(&slice->block->names, stretch->read);
    while (self->printed < page->size && !sdx_slice_is_full(slice))
        print_hit(slice, record, page, &page->hits[self->printed++]);
    if (self->printed == page->size && !page->more)
        slice->next++;
    return true;
}

const sdx_operation sdx_scan_operation = {
    .name = "scan",
    .traits = SDX_READS | SDX_WHOLE_TEXTS,
    .fields = SDX_FIELD(QUERY) | SDX_FIELD(STRANDS) | SDX_PAGE_FIELDS,
    .one_of = SDX_FIELD(QUERY),
    .check = check,
    .handle = sdx_gather_page,
    .run = run,
    .render = sdx_render_hits,
    .command =
        &(const sdx_query_command){
            "Print where a dictionary's texts occur, in any rotation, in the sequences of files.", SDX_INPUT_STRETCHES,
            .has_hits = true, .fewer_fields = SDX_FIELD(LIMIT), .step = print_hits, .name_columns = name_columns,
            .scratch_size = sizeof(scanner), .free_scratch = free_scanner, .stretch_length = stretch_length},
};
