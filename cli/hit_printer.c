#include "cli/hit_printer.h"

#include "cli/output.h"
#include "core/query/window.h"
#include "core/text/number.h"
#include "core/text/sequence_parser.h"
#include "proto/sequence.h"

/* What the lines of one page share. */
typedef struct {
    sdx_hit_printer *printer;
    const sdx_snapshot *snapshot;
    const sdx_page *page;
    uint64_t pattern; /* its number */
    size_t context;
    sdx_buffer *out;
} sheet;

static void print_values(const sheet *self, size_t count) {
    sdx_hit_printer *printer = self->printer;
    sdx_alphabet alphabet = sdx_settings_alphabet(sdx_snapshot_settings(self->snapshot));
    sdx_buffer_append(self->out, "\t", 1);
    if (alphabet == SDX_NUMBER) {
        sdx_sequence_write_part(alphabet, 0, printer->window, count, self->out);
    } else if (count > 0) {
        printer->letters.size = 0;
        sdx_letters_print(alphabet, printer->window, count, &printer->letters);
        if (printer->letters.size > 0)
            sdx_output_field(self->out, sdx_buffer_span(&printer->letters));
    }
}

static void print_context(const sheet *self, sdx_hit hit) {
    sdx_symbol *window = self->printer->window;
    size_t length = self->page->length;
    print_values(self, sdx_extract_before(self->snapshot, hit, self->context, window));
    sdx_extract(self->snapshot, hit, length, window);
    print_values(self, length);
    print_values(self, sdx_extract_after(self->snapshot, hit, length, self->context, window));
}

static void print_further_columns(const sheet *self, sdx_hit hit) {
    const sdx_query_options *options = &self->page->options;
    if (options->min_count)
        sdx_buffer_printf(self->out, "\t%zu", self->page->length);
    if (options->both_strands)
        sdx_buffer_append_string(self->out, hit.reverse ? "\t-" : "\t+");
    if (options->sort == SDX_BY_DISTANCE) {
        sdx_buffer_append(self->out, "\t", 1);
        sdx_number_print(hit.distance, self->out);
    }
    if (self->context)
        print_context(self, hit);
}

static void print_tsv(const sheet *self, sdx_hit hit, bool new_text) {
    const sdx_query_options *options = &self->page->options;
    sdx_buffer *prefix = &self->printer->prefix;
    if (new_text) {
        prefix->size = 0;
        sdx_output_number(prefix, self->pattern, '\t');
        sdx_output_field(prefix, sdx_snapshot_text(self->snapshot, hit.ref).id);
        sdx_buffer_append(prefix, "\t", 1);
    }
    sdx_buffer_append(self->out, prefix->data, prefix->size);
    sdx_output_number(self->out, hit.start, '\n');
    if ((options->min_count || options->both_strands || options->sort == SDX_BY_DISTANCE || self->context) &&
        !self->out->failed) {
        self->out->size--; /* the line goes on */
        print_further_columns(self, hit);
        sdx_buffer_append(self->out, "\n", 1);
    }
}

static void print_interval(const sheet *self, sdx_span id, uint64_t start, uint64_t end, bool reverse) {
    sdx_output_bed_interval(self->out, id, start, end);
    sdx_output_number(self->out, self->pattern, '\t');
    sdx_output_bed_finish(self->out, reverse);
}

/* An interval of BED lies within its text, however often the hit goes round. */
static void print_bed(const sheet *self, sdx_hit hit) {
    sdx_text text = sdx_snapshot_text(self->snapshot, hit.ref);
    uint64_t end = (uint64_t)hit.start + self->page->length, length = text.values.length;
    print_interval(self, text.id, hit.start, SDX_MIN(end, length), hit.reverse);
    if (end > length)
        print_interval(self, text.id, 0, SDX_MIN(end - length, length), hit.reverse);
}

static void print_json(const sheet *self, sdx_hit hit) {
    sdx_buffer_append_string(self->out, "{\"pattern\":");
    sdx_output_number(self->out, self->pattern, ',');
    if (self->page->options.min_count) {
        sdx_buffer_append_string(self->out, "\"length\":");
        sdx_output_number(self->out, self->page->length, ',');
    }
    sdx_hit_details details = {self->context > 0, self->context, self->printer->window};
    sdx_hit_write(self->snapshot, self->page, hit, &details, self->out);
    sdx_buffer_append_string(self->out, "}\n");
}

bool sdx_hits_print(sdx_hit_printer *printer, const sdx_page *page, size_t *next, sdx_slice *slice, sdx_error *error) {
    const sdx_chunk *chunk = slice->chunk;
    const sheet self = {printer,      chunk->snapshot, page, chunk->first + slice->pattern, chunk->query->context,
                        &slice->lines};
    if (self.context && (!sdx_extract_allowed(self.snapshot, error) ||
                         !sdx_reserve(&printer->window, &printer->window_capacity, SDX_MAX(page->length, self.context),
                                      sizeof *printer->window, error)))
        return sdx_fail_at(error, "--context");
    size_t first = *next, i = first;
    for (const sdx_hit *hits = page->hits; i < page->size && !sdx_slice_is_full(slice); i++) {
        if (chunk->query->format == SDX_HITS_TSV)
            print_tsv(&self, hits[i],
                      i == first || hits[i].ref.part != hits[i - 1].ref.part ||
                          hits[i].ref.text != hits[i - 1].ref.text);
        else if (chunk->query->format == SDX_HITS_BED)
            print_bed(&self, hits[i]);
        else
            print_json(&self, hits[i]);
    }
    *next = i;
    return sdx_buffer_check(&printer->prefix, error) && sdx_buffer_check(&printer->letters, error);
}

void sdx_hit_printer_free(sdx_hit_printer *printer) {
    sdx_buffer_free(&printer->prefix);
    sdx_buffer_free(&printer->letters);
    free(printer->window);
}
