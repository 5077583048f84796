#include "proto/json/text.h"

#include <inttypes.h>

#include "core/base/choice.h"
#include "proto/json/sequence.h"
#include "proto/limits.h"

enum { ID, VALUES, CIRCULAR, META, LABELS, LENGTH, EXACT, AT, FIELDS };
static const char *const FIELD_NAMES[] = {"id", "values", "circular", "meta", "labels", "length", "exact", NULL};

static const char *const APPEND_NAMES[] = {"id", "values", "labels", "at", NULL};
static const unsigned APPEND_FIELDS[] = {ID, VALUES, LABELS, AT};

sdx_text_reader sdx_text_reader_make(sdx_sink *sink) {
    return (sdx_text_reader){.sink = sink, .packer = sdx_sink_packer(sink)};
}

void sdx_text_reader_free(sdx_text_reader *reader) {
    sdx_packer_free(&reader->packer);
    sdx_label_packer_free(&reader->labels);
    sdx_buffer_free(&reader->id);
    sdx_buffer_free(&reader->meta);
}

static bool read_id(sdx_text_reader *reader, sdx_json_reader *json, sdx_error *error) {
    sdx_span id;
    if (!sdx_json_expect(json, SDX_JSON_STRING, "id", error) || !sdx_json_string(json, SDX_MAX_ID + 1, &id, error))
        return false;
    if (id.size > SDX_MAX_ID)
        return sdx_fail(error, SDX_BAD_REQUEST, "id has more than %d bytes; shorten it", SDX_MAX_ID);
    sdx_buffer_append(&reader->id, id.data, id.size);
    return sdx_buffer_check(&reader->id, error);
}

static bool read_values(sdx_text_reader *reader, sdx_json_reader *json, sdx_error *error) {
    sdx_sink *sink = reader->sink;
    if (!sdx_sequence_read_values(json, &reader->packer, !sink->alphabet_known, error))
        return sdx_fail_at(error, "values");
    if (reader->packer.length) {
        sink->alphabet = reader->packer.alphabet;
        sink->alphabet_known = true;
    }
    return true;
}

static bool read_topology(sdx_json_reader *json, sdx_topology *topology, sdx_error *error) {
    sdx_span word;
    if (!sdx_json_expect(json, SDX_JSON_BOOLEAN, "circular", error) || !sdx_json_word(json, &word, error))
        return false;
    *topology = sdx_span_is(word, "true") ? SDX_CIRCULAR : SDX_LINEAR;
    return true;
}

static bool read_count(sdx_json_reader *json, const char *name, uint64_t least, uint64_t *count, sdx_error *error) {
    sdx_span word;
    return sdx_json_expect(json, SDX_JSON_NUMBER, name, error) && sdx_json_word(json, &word, error) &&
           sdx_choose_integer(name, least, SDX_MAX_LENGTH, word, count, error);
}

static bool read_at(sdx_json_reader *json, sdx_record *record, sdx_error *error) {
    uint64_t at = 0;
    record->has_at = read_count(json, "at", 0, &at, error);
    record->at = (uint32_t)at;
    return record->has_at;
}

static bool read_labels(sdx_label_list *labels, sdx_json_reader *json, sdx_error *error) {
    if (!sdx_json_expect(json, SDX_JSON_ARRAY, "labels", error) || !sdx_json_enter(json, error))
        return false;
    sdx_span label;
    for (bool more; sdx_json_next_element(json, &more, error);) {
        if (!more)
            return true;
        if (!sdx_json_expect(json, SDX_JSON_STRING, "a label", error) ||
            !sdx_json_string(json, SDX_MAX_LABEL + 1, &label, error) || !sdx_label_list_add(labels, label, error))
            return sdx_fail_at(error, "labels: position %zu", labels->count);
    }
    return false;
}

static bool pack(sdx_text_reader *reader, sdx_record *record, sdx_error *error) {
    if (reader->length && reader->length != reader->packer.length) /* a stretch must not replace its text unnoticed */
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "length is %" PRIu64 ", but there are %zu values; send the whole text, or leave length out",
                        reader->length, reader->packer.length);
    if (reader->labels.list.count && reader->labels.list.count != reader->packer.length)
        return sdx_fail(error, SDX_BAD_REQUEST, "there are %zu labels for %zu values; give one for each",
                        reader->labels.list.count, reader->packer.length);
    return sdx_packer_finish(&reader->packer, &record->values, error) &&
           sdx_labels_finish(&reader->labels, (sdx_dates){0}, &record->labels, error);
}

static bool read_field(sdx_text_reader *reader, sdx_json_reader *json, unsigned field, sdx_record *record,
                       sdx_error *error) {
    sdx_json_type type;
    sdx_span word;
    if (!sdx_json_peek(json, &type, error))
        return false;
    if (field == VALUES)
        return read_values(reader, json, error);
    if (type == SDX_JSON_NULL)
        return sdx_json_word(json, &word, error);
    if (field == ID)
        return read_id(reader, json, error);
    if (field == CIRCULAR)
        return read_topology(json, &record->topology, error);
    if (field == LENGTH)
        return read_count(json, "length", 1, &reader->length, error);
    if (field == AT)
        return read_at(json, record, error);
    if (field == EXACT)
        return sdx_json_expect(json, SDX_JSON_BOOLEAN, "exact", error) && sdx_json_word(json, &word, error);
    if (field == LABELS)
        return read_labels(&reader->labels.list, json, error);
    return sdx_json_copy(json, SDX_MAX_META, &reader->meta, error) || sdx_fail_at(error, "meta");
}

/* Goes into an object. `*name` is that of its first field, unless there is none, which clears `*more`. */
static bool enter_object(sdx_json_reader *json, sdx_span *name, bool *more, sdx_error *error) {
    return sdx_json_expect(json, SDX_JSON_OBJECT, "a text", error) && sdx_json_enter(json, error) &&
           sdx_json_next_field(json, name, more, error);
}

static bool read_fields(sdx_text_reader *reader, sdx_json_reader *json, sdx_span name, bool more, sdx_record *record,
                        sdx_error *error) {
    const char *const *names = reader->appends ? APPEND_NAMES : FIELD_NAMES;
    bool given[FIELDS] = {0};
    for (unsigned choice; more; given[choice] = true) {
        if (!sdx_choose("a field of a text", names, name, &choice, error))
            return false;
        if (given[choice])
            return sdx_fail(error, SDX_BAD_REQUEST, "\"%s\" is given twice; keep one", names[choice]);
        if (!read_field(reader, json, reader->appends ? APPEND_FIELDS[choice] : choice, record, error) ||
            !sdx_json_next_field(json, &name, &more, error))
            return false;
    }
    return given[VALUES] || sdx_fail(error, SDX_BAD_REQUEST, "the field \"values\" is missing");
}

/* The rest of an object that has been entered. */
static bool finish_record(sdx_text_reader *reader, sdx_json_reader *json, sdx_span name, bool more, sdx_record *record,
                          sdx_error *error) {
    reader->id.size = reader->meta.size = 0;
    reader->length = 0;
    bool ok = read_fields(reader, json, name, more, record, error) && pack(reader, record, error);
    record->id = sdx_buffer_span(&reader->id);
    record->meta = sdx_buffer_span(&reader->meta);
    return ok;
}

static bool read_record(sdx_text_reader *reader, sdx_json_reader *json, uint64_t number, sdx_record *record,
                        sdx_error *error) {
    sdx_span name = {0};
    bool more;
    *record = (sdx_record){.number = number};
    return enter_object(json, &name, &more, error) && finish_record(reader, json, name, more, record, error);
}

bool sdx_text_reader_next(sdx_text_reader *reader, sdx_json_reader *json, uint64_t number, sdx_record *record,
                          sdx_error *error) {
    if (read_record(reader, json, number, record, error))
        return true;
    /* A whole id could crowd the cause out of the message. */
    enum { LONGEST_QUOTE = 200 };
    if (record->id.size && record->id.size <= LONGEST_QUOTE)
        return sdx_fail_at(error, "text %" PRIu64 " (\"%.*s\")", number, SDX_SPAN_ARGS(record->id));
    return sdx_fail_at(error, "text %" PRIu64, number);
}

bool sdx_text_reader_only(sdx_text_reader *reader, sdx_stream *body, sdx_span id, sdx_record *record,
                          sdx_error *error) {
    sdx_json_reader json = {.stream = body};
    bool ok = sdx_id_check(id, error) && read_record(reader, &json, 1, record, error) && sdx_json_finish(&json, error);
    sdx_json_reader_free(&json);
    if (!ok) {
        error->code = error->code == SDX_BAD_FILE ? SDX_BAD_REQUEST : error->code;
        return false;
    }
    if (record->id.size && sdx_span_compare(record->id, id) != 0)
        return sdx_fail(error, SDX_BAD_REQUEST, "the body has another id than the path; leave it out of the body");
    record->id = id;
    return sdx_values_view(record->values).length ||
           sdx_fail(error, SDX_BAD_REQUEST, "values is empty; give at least one, or DELETE the text");
}

static bool read_several(sdx_text_reader *reader, sdx_json_reader *json, sdx_error *error) {
    sdx_record record;
    sdx_span name;
    bool more, ok = sdx_json_expect(json, SDX_JSON_ARRAY, "texts", error) && sdx_json_enter(json, error);
    for (uint64_t number = 1; ok && (ok = sdx_json_next_element(json, &more, error)) && more; number++)
        ok = sdx_text_reader_next(reader, json, number, &record, error) &&
             reader->sink->add(reader->sink, &record, error);
    return ok && sdx_json_next_field(json, &name, &more, error) &&
           (!more ||
            sdx_fail(error, SDX_BAD_REQUEST, "\"texts\" goes with no other field; put those into its objects"));
}

bool sdx_appends_read(sdx_stream *body, sdx_sink *sink, sdx_error *error) {
    sdx_json_reader json = {.stream = body};
    sdx_text_reader reader = sdx_text_reader_make(sink);
    sdx_record record = {.number = 1};
    sdx_span name = {0};
    bool more;
    reader.appends = true;
    bool ok = enter_object(&json, &name, &more, error) &&
              (more && sdx_span_is(name, "texts")
                   ? read_several(&reader, &json, error)
                   : finish_record(&reader, &json, name, more, &record, error) && sink->add(sink, &record, error)) &&
              sdx_json_finish(&json, error);
    sdx_text_reader_free(&reader);
    sdx_json_reader_free(&json);
    if (!ok && error->code == SDX_BAD_FILE)
        error->code = SDX_BAD_REQUEST;
    return ok;
}

bool sdx_text_check_meta(sdx_span meta, sdx_error *error) {
    sdx_stream stream = sdx_stream_of_memory(meta);
    sdx_json_reader json = {.stream = &stream, .depth = 1}; /* inside its text's object */
    sdx_buffer copy = {0};
    bool ok = sdx_json_copy(&json, SDX_MAX_META, &copy, error) && sdx_buffer_check(&copy, error) &&
              (sdx_span_compare(sdx_buffer_span(&copy), meta) == 0 ||
               sdx_fail(error, SDX_BAD_JSON, "meta is not one JSON value without white space"));
    sdx_buffer_free(&copy);
    sdx_json_reader_free(&json);
    return ok;
}
