#include "core/query/scan.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/reads.h"
#include "cli/slices.h"
#include "core/base/parallel.h"
#include "proto/hit.h"
#include "proto/json_writer.h"

/* Each stretch and each page reads an overlap once more, so both grow with it. */
enum { STRETCH_VALUES = 128 << 10, OVERLAPS_A_STRETCH = 8, PAGE_HITS = 32 << 10 };

/* On the reverse strand a page also passes over the hits that end just after its own, so where hits are dense, pages
 * double up to this size.
 */
enum { DENSE_PAGE_HITS = 512 << 10 };

/* How far a slice has come in its first stretch. */
typedef struct {
    _Alignas(SDX_CACHE_LINE) sdx_scan_page page;
    size_t printed; /* of the hits on this page */
} scanner;

typedef void hit_printer(const sdx_chunk *chunk, sdx_span record, const sdx_scan_hit *hit, sdx_buffer *out);

static void print_tsv(const sdx_chunk *chunk, sdx_span record, const sdx_scan_hit *hit, sdx_buffer *out) {
    bool both_strands = chunk->query->options.both_strands;
    sdx_output_field(out, record);
    sdx_buffer_append(out, "\t", 1);
    sdx_output_number(out, hit->start, '\t');
    sdx_output_number(out, hit->length, '\t');
    sdx_output_field(out, sdx_snapshot_text(chunk->snapshot, hit->ref).id);
    sdx_buffer_append(out, "\t", 1);
    sdx_output_number(out, hit->rotation, both_strands ? '\t' : '\n');
    if (both_strands)
        sdx_output_strand(out, hit->reverse);
}

static void print_bed(const sdx_chunk *chunk, sdx_span record, const sdx_scan_hit *hit, sdx_buffer *out) {
    sdx_output_bed_interval(out, record, hit->start, (uint64_t)hit->start + hit->length);
    sdx_output_bed_field(out, sdx_snapshot_text(chunk->snapshot, hit->ref).id);
    sdx_output_bed_finish(out, hit->reverse);
}

static void print_json(const sdx_chunk *chunk, sdx_span record, const sdx_scan_hit *hit, sdx_buffer *out) {
    sdx_buffer_append_string(out, "{\"record\":");
    sdx_json_write_string(record, out);
    sdx_buffer_append_string(out, ",");
    sdx_scan_hit_write(chunk->snapshot, hit, chunk->query->options.both_strands, out);
    sdx_buffer_append_string(out, "}\n");
}

static bool turn_page(scanner *self, const sdx_chunk *chunk, const sdx_packed_stretch *stretch, sdx_error *error) {
    sdx_scan_page *page = &self->page;
    if (!page->more)
        *page = (sdx_scan_page){SDX_MAX(PAGE_HITS, sdx_scan_overlap(chunk->snapshot)),
                                chunk->query->options.both_strands,
                                .begin = stretch->begin,
                                .end = stretch->end,
                                .hits = page->hits,
                                .capacity = page->capacity};
    else if (page->both_strands && page->limit < DENSE_PAGE_HITS)
        page->limit *= 2;
    self->printed = 0;
    sdx_values values = sdx_read_values(chunk, stretch);
    return sdx_scan(chunk->snapshot, (sdx_scan_query){.packed = &values}, page, error);
}

static bool scan_some(void *scanners, sdx_slice *slice, sdx_error *error) {
    static hit_printer *const PRINTERS[] = {
        [SDX_HITS_TSV] = print_tsv, [SDX_HITS_BED] = print_bed, [SDX_HITS_JSONL] = print_json};
    scanner *self = (scanner *)scanners + slice->number;
    const sdx_scan_page *page = &self->page;
    const sdx_chunk *chunk = slice->chunk;
    const sdx_packed_stretch *stretch = &chunk->stretches[slice->pattern];
    if (self->printed == page->size && !turn_page(self, chunk, stretch, error))
        return false;
    sdx_span record = sdx_read_id(chunk, stretch->read);
    while (self->printed < page->size && !sdx_slice_is_full(slice))
        PRINTERS[chunk->query->format](chunk, record, &page->hits[self->printed++], &slice->lines);
    if (self->printed == page->size && !page->more)
        slice->pattern++;
    return true;
}

static bool read_records(const sdx_config *config, sdx_chunk_answerer answer, void *context, sdx_error *error) {
    sdx_snapshot *snapshot = sdx_query_open(config, error);
    bool ok = snapshot && sdx_scan_allowed(snapshot, config->options.query.options.both_strands, error) &&
              sdx_reads_run(config, snapshot, SDX_MAX(STRETCH_VALUES, OVERLAPS_A_STRETCH * sdx_scan_overlap(snapshot)),
                            answer, context, error);
    sdx_snapshot_release(snapshot);
    return ok;
}

bool sdx_run_scan(const sdx_config *config, sdx_error *error) {
    scanner scanners[SDX_MAX_THREADS] = {0};
    bool ok = sdx_slices_run(config, read_records, scan_some, scanners, error);
    for (size_t i = 0; i < SDX_COUNT(scanners); i++)
        free(scanners[i].page.hits);
    return ok;
}
