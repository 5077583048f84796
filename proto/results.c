#include "proto/results.h"

#include "core/query/window.h"
#include "proto/json/sequence.h"

static void write_settings(sdx_json_writer *json, const sdx_settings *settings) {
    sdx_json_begin_object(json, "settings");
    for (sdx_setting setting = 0; setting < SDX_SETTINGS; setting++) {
        const sdx_setting_info *info = &sdx_setting_table[setting];
        sdx_setting_word word = sdx_settings_word(settings, setting);
        if (sdx_settings_list(settings, setting))
            (info->type == SDX_TYPE_CHOICE ? sdx_json_put_string : sdx_json_put_raw)(json, info->name,
                                                                                     sdx_span_of(word.text));
    }
    sdx_json_end_object(json);
}

static void write_tier(sdx_json_writer *json, const char *key, sdx_tier_stats tier) {
    sdx_json_begin_object(json, key);
    sdx_json_put_integer(json, "segments", tier.segments);
    sdx_json_put_integer(json, "symbols", tier.symbols);
    sdx_json_end_object(json);
}

static void write_stats(sdx_json_writer *json, const sdx_settings *settings, sdx_stats stats) {
    sdx_json_put_integer(json, "texts", stats.texts);
    sdx_json_put_integer(json, "symbols", stats.symbols);
    sdx_json_put_integer(json, "removed_symbols", stats.removed_symbols);
    if (sdx_settings_index(settings)->runs)
        sdx_json_put_integer(json, "runs", stats.runs);
    write_settings(json, settings);
    write_tier(json, "static", stats.frozen);
    write_tier(json, "dynamic", stats.dynamic);
    sdx_json_begin_object(json, "bytes");
    sdx_json_put_integer(json, "index", stats.index_bytes);
    sdx_json_put_integer(json, "positions", stats.position_bytes);
    sdx_json_put_integer(json, "values", stats.value_bytes);
    sdx_json_put_integer(json, "labels", stats.label_bytes);
    sdx_json_end_object(json);
}

void sdx_collection_write(sdx_json_writer *json, sdx_span name, const sdx_settings *settings, sdx_stats stats,
                          const sdx_error *damage) {
    sdx_json_put_string(json, "name", name);
    if (damage)
        sdx_json_put_error(json, "error", damage);
    else
        write_stats(json, settings, stats);
}

static void write_previews(sdx_json_writer *json, const sdx_import_report *report) {
    sdx_json_begin_array(json, "preview");
    for (const sdx_text_preview *text = report->previews; text < report->previews + report->preview_count; text++) {
        sdx_json_begin_object(json, NULL);
        sdx_text_write_summary(
            json, &(sdx_text){sdx_buffer_span(&text->id), .circular = text->circular, .values.length = text->length});
        sdx_sequence_write(json, "values", sdx_settings_alphabet(&report->settings), text->values, text->shown);
        if (text->labelled) {
            sdx_json_begin_array(json, "labels");
            for (size_t i = 0; i < text->shown; i++)
                sdx_json_put_string(json, NULL, sdx_label_span(&text->labels[i]));
            sdx_json_end_array(json);
        }
        if (text->meta.size)
            sdx_json_put_raw(json, "meta", sdx_buffer_span(&text->meta));
        sdx_json_end_object(json);
    }
    sdx_json_end_array(json);
}

void sdx_import_report_write(sdx_json_writer *json, const sdx_import_report *report, bool appends) {
    sdx_json_begin_object(json, NULL);
    sdx_json_put_integer(json, "added", report->added);
    sdx_json_put_integer(json, "replaced", report->replaced);
    sdx_json_put_integer(json, "skipped", report->skipped);
    if (appends)
        sdx_json_put_integer(json, "appended", report->appended);
    sdx_json_put_integer(json, "symbols", report->symbols);
    write_settings(json, &report->settings);
    sdx_json_begin_array(json, "warnings");
    for (size_t i = 0; i < report->warning_count; i++)
        sdx_json_put_string(json, NULL, sdx_span_of(report->warnings[i]));
    sdx_json_end_array(json);
    if (report->previews)
        write_previews(json, report);
    sdx_json_end_object(json);
}

void sdx_text_write_summary(sdx_json_writer *json, const sdx_text *text) {
    sdx_json_put_string(json, "id", text->id);
    sdx_json_put_integer(json, "length", text->values.length);
    sdx_json_put_boolean(json, "circular", text->circular);
}

void sdx_strand_write(sdx_json_writer *json, bool reverse) {
    sdx_json_put_string(json, "strand", sdx_span_of(reverse ? "-" : "+"));
}

static void write_values(sdx_json_writer *json, const sdx_hit_view *view, sdx_hit hit) {
    const sdx_snapshot *snapshot = view->snapshot;
    sdx_alphabet alphabet = sdx_settings_alphabet(sdx_snapshot_settings(snapshot));
    sdx_symbol *window = view->window;
    sdx_extract(snapshot, hit, view->length, window);
    sdx_sequence_write(json, "values", alphabet, window, view->length);
    if (!view->around)
        return;
    sdx_sequence_write(json, "before", alphabet, window, sdx_extract_before(snapshot, hit, view->context, window));
    sdx_sequence_write(json, "after", alphabet, window,
                       sdx_extract_after(snapshot, hit, view->length, view->context, window));
}

static int compare_places(const void *a, const void *b) {
    return (*(const uint32_t *)a > *(const uint32_t *)b) - (*(const uint32_t *)a < *(const uint32_t *)b);
}

static void write_left_out(sdx_json_writer *json, sdx_left_out out) {
    qsort(out.places, out.count, sizeof *out.places, compare_places);
    sdx_json_begin_array(json, "left_out");
    for (size_t i = 0; i < out.count; i++)
        sdx_json_put_integer(json, NULL, out.places[i]);
    sdx_json_end_array(json);
}

void sdx_hit_write(sdx_json_writer *json, const sdx_hit_view *view, sdx_hit hit) {
    sdx_json_put_string(json, "text", sdx_snapshot_text(view->snapshot, hit.ref).id);
    sdx_json_put_integer(json, "start", hit.start);
    if (view->strand)
        sdx_strand_write(json, hit.reverse);
    if (view->distance)
        sdx_json_put_number(json, "distance", hit.distance);
    if (view->mismatches)
        sdx_json_put_integer(json, "mismatches", hit.mismatches);
    if (view->left_out)
        write_left_out(json, *view->left_out);
    sdx_label from, to;
    if (sdx_hit_labels(view->snapshot, hit, view->length, &from, &to)) {
        sdx_json_put_string(json, "from", sdx_label_span(&from));
        sdx_json_put_string(json, "to", sdx_label_span(&to));
    }
    if (view->values)
        write_values(json, view, hit);
}
