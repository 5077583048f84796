#include "proto/hit.h"

#include "core/query/window.h"
#include "core/text/number.h"
#include "proto/json_writer.h"
#include "proto/sequence.h"

static void write_values(const sdx_snapshot *snapshot, sdx_hit hit, size_t length, const sdx_hit_details *details,
                         sdx_buffer *out) {
    sdx_alphabet alphabet = sdx_settings_alphabet(sdx_snapshot_settings(snapshot));
    sdx_symbol *window = details->window;
    sdx_extract(snapshot, hit, length, window);
    sdx_buffer_append_string(out, ",\"values\":");
    sdx_sequence_write(alphabet, window, length, out);
    if (!details->context)
        return;
    sdx_buffer_append_string(out, ",\"before\":");
    sdx_sequence_write(alphabet, window, sdx_extract_before(snapshot, hit, details->context, window), out);
    sdx_buffer_append_string(out, ",\"after\":");
    sdx_sequence_write(alphabet, window, sdx_extract_after(snapshot, hit, length, details->context, window), out);
}

static void write_strand(bool reverse, sdx_buffer *out) {
    sdx_buffer_append_string(out, reverse ? ",\"strand\":\"-\"" : ",\"strand\":\"+\"");
}

void sdx_hit_write(const sdx_snapshot *snapshot, const sdx_page *page, sdx_hit hit, const sdx_hit_details *details,
                   sdx_buffer *out) {
    sdx_buffer_append_string(out, "\"text\":");
    sdx_json_write_string(sdx_snapshot_text(snapshot, hit.ref).id, out);
    sdx_buffer_append_string(out, ",\"start\":");
    sdx_json_write_integer(hit.start, out);
    if (page->options.both_strands)
        write_strand(hit.reverse, out);
    if (page->options.sort == SDX_BY_DISTANCE) {
        sdx_buffer_append_string(out, ",\"distance\":");
        sdx_number_print(hit.distance, out);
    }
    sdx_label from, to;
    if (sdx_hit_labels(snapshot, hit, page->length, &from, &to)) {
        sdx_buffer_append_string(out, ",\"from\":");
        sdx_json_write_string(sdx_label_span(&from), out);
        sdx_buffer_append_string(out, ",\"to\":");
        sdx_json_write_string(sdx_label_span(&to), out);
    }
    if (details->values)
        write_values(snapshot, hit, page->length, details, out);
}

void sdx_mem_write(const sdx_mem *mem, sdx_span id, bool both_strands, sdx_buffer *out) {
    sdx_buffer_append_string(out, "{\"start\":");
    sdx_json_write_integer(mem->start, out);
    sdx_buffer_append_string(out, ",\"length\":");
    sdx_json_write_integer(mem->length, out);
    sdx_buffer_append_string(out, ",\"count\":");
    sdx_json_write_integer(mem->count, out);
    sdx_buffer_append_string(out, ",\"text\":");
    sdx_json_write_string(id, out);
    sdx_buffer_append_string(out, ",\"text_start\":");
    sdx_json_write_integer(mem->hit.start, out);
    if (both_strands)
        write_strand(mem->hit.reverse, out);
    sdx_buffer_append_string(out, "}");
}

void sdx_scan_hit_write(const sdx_snapshot *snapshot, const sdx_scan_hit *hit, bool both_strands, sdx_buffer *out) {
    sdx_buffer_append_string(out, "\"text\":");
    sdx_json_write_string(sdx_snapshot_text(snapshot, hit->ref).id, out);
    sdx_buffer_append_string(out, ",\"start\":");
    sdx_json_write_integer(hit->start, out);
    sdx_buffer_append_string(out, ",\"length\":");
    sdx_json_write_integer(hit->length, out);
    sdx_buffer_append_string(out, ",\"rotation\":");
    sdx_json_write_integer(hit->rotation, out);
    if (both_strands)
        write_strand(hit->reverse, out);
}

void sdx_text_count_write(size_t earlier, sdx_span id, uint64_t count, sdx_buffer *out) {
    sdx_json_write_separator(earlier, out);
    sdx_json_write_string(id, out);
    sdx_buffer_append_string(out, ":");
    sdx_json_write_integer(count, out);
}

void sdx_text_counts_write(const sdx_snapshot *snapshot, const sdx_filtered_count *tally, sdx_buffer *out) {
    sdx_buffer_append_string(out, "{");
    for (size_t i = 0; i < tally->text_count; i++)
        sdx_text_count_write(i, sdx_snapshot_text(snapshot, tally->texts[i].ref).id, tally->texts[i].count, out);
    sdx_buffer_append_string(out, "}");
}
