/* The table of formats, and those among them that are JSON, which the core does not read. */
#include "proto/formats.h"

#include "core/base/choice.h"
#include "core/base/memory.h"
#include "core/formats/table/table.h"
#include "core/store/backup/archive.h"
#include "proto/json/list.h"
#include "proto/json/tables.h"

#define AN_IMPORT "a JSON import, such as {\"texts\": [{\"values\": [1, 2]}]},"

static const char *const FIELD_NAMES[] = {"texts", NULL};

typedef enum { NOT_JSON, DOCUMENT, ARRAY, LINES, TABLES, RECORD_LINES, NO_MEMORY } layout;

/* The first of "texts" and "values" decides. Labels or meta may fill the head before either comes. */
static layout layout_of_object(sdx_json_reader *json, sdx_buffer *skipped, sdx_error *error) {
    sdx_span name;
    sdx_json_type next;
    for (bool more; sdx_json_next_field(json, &name, &more, error);) {
        if (!more)
            return sdx_json_peek(json, &next, error) ? LINES : DOCUMENT;
        if (sdx_span_is(name, "texts"))
            return DOCUMENT;
        if (sdx_span_is(name, "values"))
            return LINES;
        if (!sdx_json_copy(json, SDX_HEAD_SIZE, skipped, error))
            return LINES;
    }
    return skipped->size ? LINES : DOCUMENT;
}

/* An array of numbers is read as a line, since the head may not show whether others follow. */
static layout layout_of_array(sdx_json_reader *json) {
    sdx_error ignored;
    sdx_json_type first;
    return sdx_json_peek(json, &first, &ignored) && first >= SDX_JSON_STRING ? ARRAY : LINES;
}

static layout layout_of(sdx_span head) {
    sdx_json_table_layout tables;
    if (!sdx_json_table_layout_of(head, &tables))
        return NO_MEMORY;
    if (tables != SDX_NO_JSON_TABLE)
        return tables == SDX_JSON_TABLES ? TABLES : RECORD_LINES;
    sdx_stream stream = sdx_stream_of_memory((sdx_span){head.data, SDX_MIN(head.size, SDX_HEAD_SIZE)});
    sdx_json_reader json = {.stream = &stream};
    sdx_buffer skipped = {0};
    sdx_json_type type;
    sdx_error error = {.code = SDX_OK};
    layout found = NOT_JSON;
    if (sdx_json_peek(&json, &type, &error) && type >= SDX_JSON_ARRAY && sdx_json_enter(&json, &error))
        found = type == SDX_JSON_OBJECT ? layout_of_object(&json, &skipped, &error) : layout_of_array(&json);
    if (error.code == SDX_INTERNAL || skipped.failed)
        found = NO_MEMORY;
    sdx_buffer_free(&skipped);
    sdx_json_reader_free(&json);
    return found;
}

/* Only what starts like JSON takes memory to judge, so without memory these leave it to the reader. */
static bool recognise_json(sdx_span head) {
    layout found = layout_of(head);
    return found == DOCUMENT || found == ARRAY || found == TABLES || found == NO_MEMORY;
}

static bool recognise_lines(sdx_span head) {
    layout found = layout_of(head);
    return found == LINES || found == RECORD_LINES || found == NO_MEMORY;
}

static bool read_document(sdx_json_reader *json, sdx_sink *sink, sdx_error *error) {
    if (!sdx_json_expect(json, SDX_JSON_OBJECT, AN_IMPORT, error) || !sdx_json_enter(json, error))
        return false;
    sdx_span name;
    for (bool given = false, more; sdx_json_next_field(json, &name, &more, error); given = true) {
        unsigned field;
        if (!more)
            return true;
        if (!sdx_choose("the field of " AN_IMPORT, FIELD_NAMES, name, &field, error))
            break;
        if (given)
            return sdx_fail(error, SDX_BAD_REQUEST, "\"texts\" is given twice; put all texts in one array");
        if (!sdx_json_list_read(json, SDX_LIST_TEXTS, NULL, sink, error))
            break;
    }
    return false;
}

static bool read_as(layout found, sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink,
                    sdx_error *error) {
    if (found == NO_MEMORY)
        return sdx_fail_memory(error);
    if (found == TABLES || found == RECORD_LINES)
        return sdx_json_tables_read(stream, found == TABLES ? SDX_JSON_TABLES : SDX_JSON_RECORD_LINES, options, sink,
                                    error);
    sdx_json_reader json = {.stream = stream};
    bool ok =
        found == ARRAY || found == LINES
            ? sdx_json_list_read(&json, found == ARRAY ? SDX_LIST_ARRAY : SDX_LIST_LINES, options->name, sink, error)
            : read_document(&json, sink, error);
    ok = ok && sdx_json_finish(&json, error);
    sdx_json_reader_free(&json);
    return ok;
}

/* Whoever asks for JSON by name may mean any layout. */
static bool read_json(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    return sdx_stream_fill(stream, SDX_HEAD_SIZE, error) &&
           read_as(layout_of(sdx_stream_window(stream)), stream, options, sink, error);
}

static bool read_lines(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    if (!sdx_stream_fill(stream, SDX_HEAD_SIZE, error))
        return false;
    layout found = layout_of(sdx_stream_window(stream));
    return read_as(found >= TABLES ? found : LINES, stream, options, sink, error);
}

const sdx_format sdx_json_format = {"json", recognise_json, read_json};
const sdx_format sdx_json_lines_format = {"jsonl", recognise_lines, read_lines};

const sdx_format *const sdx_formats[] = {
    &sdx_midi_format,  &sdx_npy_format,        &sdx_wav_format,     &sdx_xlsx_format,
    &sdx_json_format,  &sdx_json_lines_format, &sdx_gff_format,     &sdx_pir_format,
    &sdx_fasta_format, &sdx_fastq_format,      &sdx_genbank_format, &sdx_embl_format,
    &sdx_csv_format,   &sdx_tsv_format,        &sdx_numbers_format, NULL};

bool sdx_formats_read(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    size_t size = strlen(SDX_ARCHIVE_MAGIC);
    if (!sdx_stream_fill(stream, size, error))
        return false;
    sdx_span head = sdx_stream_window(stream);
    if (head.size >= size && memcmp(head.data, SDX_ARCHIVE_MAGIC, size) == 0)
        return sdx_fail(
            error, SDX_BAD_FILE,
            "this is a snapshot file, which is restored and not imported; give it to `shapedex restore`, or PUT it to "
            "/v1/collections/NAME/snapshot, with a NAME that is new");
    return sdx_format_read(sdx_formats, stream, options, sink, error);
}
