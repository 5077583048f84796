#include "proto/json/list.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "core/formats/common/rows.h"
#include "proto/json/sequence.h"
#include "proto/json/text.h"

typedef struct {
    sdx_json_reader *json;
    sdx_json_list list;
    const char *name;
    sdx_text_reader texts;
    bool of_rows;
    size_t widest_row;
    sdx_buffer id;
} list_reader;

static bool next_entry(list_reader *reader, bool *more, sdx_error *error) {
    if (reader->list != SDX_LIST_LINES)
        return sdx_json_next_element(reader->json, more, error);
    sdx_json_type type;
    const sdx_stream *stream = reader->json->stream;
    *more = sdx_json_peek(reader->json, &type, error);
    return *more || (error->code == SDX_BAD_JSON && stream->ended && stream->at == stream->end);
}

static bool read_row(list_reader *reader, uint64_t number, sdx_record *record, sdx_error *error) {
    sdx_packer *packer = &reader->texts.packer;
    *record = (sdx_record){.number = number};
    if (!sdx_rows_require_numbers(reader->texts.sink, error))
        return false;
    if (!sdx_json_expect(reader->json, SDX_JSON_ARRAY, "a row", error) ||
        !sdx_sequence_read_values(reader->json, packer, number == 1, error))
        return sdx_fail_at(error, "text %" PRIu64, number);
    reader->widest_row = SDX_MAX(reader->widest_row, packer->length);
    return sdx_packer_finish(packer, &record->values, error);
}

/* JSON without "texts" may well have been written for another program, so a fault in its shape says what is wanted. */
static bool fail_in_file(const list_reader *reader, uint64_t newlines, sdx_error *error) {
    if (error->code == SDX_BAD_REQUEST) {
        sdx_error cause = *error;
        sdx_error_set(error, SDX_BAD_FILE,
                      "%s (write every text as {\"id\": \"a\", \"values\": [1, 2]} or every one as [1, 2])",
                      cause.message);
    }
    /* An error in the syntax names its own line, which is a later one if this was cut short. */
    if (error->code == SDX_BAD_JSON && (reader->list != SDX_LIST_LINES || reader->json->newlines == newlines))
        return false;
    return sdx_fail_at(error, "line %" PRIu64, newlines + 1);
}

static bool read_entry(list_reader *reader, uint64_t number, sdx_record *record, sdx_error *error) {
    if (reader->list == SDX_LIST_TEXTS)
        return sdx_text_reader_next(&reader->texts, reader->json, number, record, error);
    sdx_json_type type;
    if (!sdx_json_peek(reader->json, &type, error))
        return false;
    if (number == 1)
        reader->of_rows = type == SDX_JSON_ARRAY;
    uint64_t newlines = reader->json->newlines;
    return (reader->of_rows ? read_row(reader, number, record, error)
                            : sdx_text_reader_next(&reader->texts, reader->json, number, record, error)) ||
           fail_in_file(reader, newlines, error);
}

static bool send_record(list_reader *reader, sdx_record *record, bool last, sdx_error *error) {
    sdx_sink *sink = reader->texts.sink;
    if (reader->of_rows) {
        sdx_id_of_row(reader->name, last && record->number == 1 ? 0 : record->number, &reader->id);
        record->id = sdx_buffer_span(&reader->id);
        if (last)
            sdx_rows_warn_if_tall(sink, record->number, reader->widest_row);
    }
    if (sink->alphabet_known)
        return sdx_buffer_check(&reader->id, error) && sink->add(sink, record, error);
    /* The text is empty, and a sink takes no record before it knows the alphabet. */
    char warning[80];
    (void)snprintf(warning, sizeof warning, "text %" PRIu64 " is empty, and was left out", record->number);
    sink->warn(sink, warning);
    return true;
}

static bool read_entries(list_reader *reader, sdx_error *error) {
    bool more;
    if (!next_entry(reader, &more, error))
        return false;
    for (uint64_t number = 1; more; number++) {
        sdx_record record;
        if (!read_entry(reader, number, &record, error) || !next_entry(reader, &more, error) ||
            !send_record(reader, &record, !more, error))
            return false;
    }
    return true;
}

bool sdx_json_list_read(sdx_json_reader *json, sdx_json_list list, const char *name, sdx_sink *sink, sdx_error *error) {
    if (list != SDX_LIST_LINES &&
        !(sdx_json_expect(json, SDX_JSON_ARRAY, "texts", error) && sdx_json_enter(json, error)))
        return false;
    list_reader reader = {json, list, name, .texts = sdx_text_reader_make(sink)};
    bool ok = read_entries(&reader, error);
    sdx_text_reader_free(&reader.texts);
    sdx_buffer_free(&reader.id);
    return ok;
}
