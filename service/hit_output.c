#include "service/hit_output.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/query/ranking.h"
#include "proto/json/sequence.h"
#include "proto/tsv.h"

void sdx_result_add_hit(sdx_result *result, const sdx_hit_view *view, sdx_hit hit, const sdx_progress *after) {
    sdx_json_writer json =
        after ? sdx_result_begin_item(result, sdx_hit_rank(&hit), sdx_snapshot_text(view->snapshot, hit.ref).id, *after)
              : sdx_result_begin_item(result, 0, sdx_span_of(""), (sdx_progress){0});
    sdx_json_begin_object(&json, NULL);
    sdx_hit_write(&json, view, hit);
    sdx_json_end_object(&json);
    sdx_result_end_item(result);
}

sdx_span sdx_pattern_name(const sdx_input_block *block, size_t at, sdx_digits *room) {
    sdx_span name = sdx_string_list_at(&block->names, at);
    if (name.size)
        return name;
    return (sdx_span){room->text, (size_t)snprintf(room->text, sizeof room->text, "%" PRIu64, block->first + at)};
}

void sdx_pattern_write(sdx_json_writer *json, const sdx_input_block *block, size_t at) {
    sdx_json_put_integer(json, "pattern", block->first + at);
    if (block->extras.names)
        sdx_json_put_string(json, "name", sdx_pattern_name(block, at, &(sdx_digits){0}));
}

void sdx_slice_put_pattern(const sdx_slice *slice, sdx_buffer *out) {
    sdx_span name = sdx_string_list_at(&slice->block->names, slice->next);
    if (name.size)
        sdx_tsv_put_text(out, name);
    else
        sdx_tsv_put_integer(out, slice->block->first + slice->next);
}

void sdx_hit_name_columns(const sdx_hit_view *view, bool with_length, sdx_line_extras extras, sdx_buffer *out) {
    sdx_buffer_printf(out, "pattern\ttext\tstart\t%s%s%s%s%s%s%s", extras.ends ? "end\t" : "",
                      with_length ? "length\t" : "", view->strand ? "strand\t" : "", view->distance ? "distance\t" : "",
                      view->mismatches ? "mismatches\t" : "", extras.labels ? "from\tto\t" : "",
                      view->around ? "before\tvalues\tafter\t" : "");
}

static void print_labels(const sdx_hit_view *view, sdx_hit hit, sdx_buffer *out) {
    sdx_label from, to;
    if (!sdx_hit_labels(view->snapshot, hit, view->length, &from, &to))
        from.size = to.size = 0;
    sdx_tsv_put_text(out, sdx_label_span(&from));
    sdx_tsv_put_text(out, sdx_label_span(&to));
}

static void print_values(sdx_hit_printer *self, size_t count, sdx_buffer *out) {
    sdx_alphabet alphabet = sdx_settings_alphabet(sdx_snapshot_settings(self->view.snapshot));
    self->letters.size = 0;
    if (alphabet == SDX_NUMBER)
        sdx_sequence_write_part(&(sdx_json_writer){.out = out}, alphabet, self->view.window, count);
    else if (count > 0)
        sdx_letters_print(alphabet, self->view.window, count, &self->letters);
    sdx_tsv_put_text(out, sdx_buffer_span(&self->letters));
}

static void print_tsv(sdx_hit_printer *self, sdx_slice *slice, sdx_hit hit, bool new_text) {
    sdx_buffer *out = &slice->lines;
    const sdx_hit_view *view = &self->view;
    if (new_text) {
        self->prefix.size = 0;
        sdx_slice_put_pattern(slice, &self->prefix);
        sdx_tsv_put_text(&self->prefix, sdx_snapshot_text(view->snapshot, hit.ref).id);
    }
    sdx_buffer_append(out, self->prefix.data, self->prefix.size);
    sdx_tsv_put_integer(out, hit.start);
    if (slice->block->extras.ends)
        sdx_tsv_put_integer(out, (uint64_t)hit.start + view->length);
    if (self->with_length)
        sdx_tsv_put_integer(out, view->length);
    if (view->strand)
        sdx_tsv_put_strand(out, hit.reverse);
    if (view->distance)
        sdx_tsv_put_number(out, hit.distance);
    if (view->mismatches)
        sdx_tsv_put_integer(out, hit.mismatches);
    if (slice->block->extras.labels)
        print_labels(view, hit, out);
    if (view->around) {
        print_values(self, sdx_extract_before(view->snapshot, hit, view->context, view->window), out);
        sdx_extract(view->snapshot, hit, view->length, view->window);
        print_values(self, view->length, out);
        print_values(self, sdx_extract_after(view->snapshot, hit, view->length, view->context, view->window), out);
    }
    sdx_tsv_end_line(out);
}

static void print_bed(const sdx_hit_view *view, sdx_slice *slice, sdx_hit hit) {
    sdx_text text = sdx_snapshot_text(view->snapshot, hit.ref);
    sdx_bed_put_hit(&slice->lines, text.id, text.values.length, hit.start, (uint64_t)hit.start + view->length,
                    sdx_pattern_name(slice->block, slice->next, &(sdx_digits){0}), hit.reverse);
}

static void print_json(const sdx_hit_printer *self, sdx_slice *slice, sdx_hit hit) {
    sdx_buffer *out = &slice->lines;
    sdx_json_writer json = {.out = out};
    sdx_json_begin_object(&json, NULL);
    sdx_pattern_write(&json, slice->block, slice->next);
    if (self->with_length)
        sdx_json_put_integer(&json, "length", self->view.length);
    sdx_hit_write(&json, &self->view, hit);
    if (slice->block->extras.ends)
        sdx_json_put_integer(&json, "end", (uint64_t)hit.start + self->view.length);
    sdx_json_end_object(&json);
    sdx_buffer_append_string(out, "\n");
}

bool sdx_hit_printer_start(sdx_hit_printer *printer, sdx_hit_view view, const sdx_hit *hits, size_t count,
                           sdx_error *error) {
    view.window = printer->view.window;
    printer->view = view;
    printer->hits = hits;
    printer->count = count;
    printer->printed = 0;
    return !view.values ||
           (sdx_extract_allowed(view.snapshot, error) &&
            sdx_reserve(&printer->view.window, &printer->window_capacity, sdx_hit_view_room(&view), sizeof *view.window,
                        error)) ||
           sdx_fail_at(error, "--context");
}

bool sdx_hit_printer_print(sdx_hit_printer *printer, sdx_slice *slice, sdx_error *error) {
    size_t first = printer->printed;
    for (; printer->printed < printer->count && !sdx_slice_is_full(slice); printer->printed++) {
        const sdx_hit *hit = &printer->hits[printer->printed];
        bool new_text =
            printer->printed == first || hit->ref.part != hit[-1].ref.part || hit->ref.text != hit[-1].ref.text;
        if (slice->block->format == SDX_LINES_TSV)
            print_tsv(printer, slice, *hit, new_text);
        else if (slice->block->format == SDX_LINES_BED)
            print_bed(&printer->view, slice, *hit);
        else
            print_json(printer, slice, *hit);
    }
    return sdx_buffer_check(&printer->prefix, error) && sdx_buffer_check(&printer->letters, error);
}

void sdx_hit_printer_free(sdx_hit_printer *printer) {
    free(printer->view.window);
    sdx_buffer_free(&printer->prefix);
    sdx_buffer_free(&printer->letters);
}
