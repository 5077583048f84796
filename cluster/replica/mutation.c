#include "cluster/replica/mutation.h"

#include <inttypes.h>

#include "core/base/varint.h"
#include "core/store/segment/batch.h"
#include "proto/json/text.h"

/* Frees `bytes`. */
static void append_as_field(sdx_buffer *bytes, sdx_buffer *out) {
    sdx_field_append(out, sdx_buffer_span(bytes));
    out->failed |= bytes->failed;
    sdx_buffer_free(bytes);
}

void sdx_mutation_append_head(const sdx_mutation *mutation, unsigned version, bool has_settings, sdx_buffer *out) {
    sdx_buffer head = {0}, settings = {0};
    sdx_varint_append(&head, mutation->kind);
    sdx_field_append(&head, sdx_span_of(mutation->name));
    if (has_settings)
        sdx_settings_append(&mutation->settings, &settings);
    append_as_field(&settings, &head);
    sdx_varint_append(&head, mutation->max_collections);
    sdx_varint_append(&head, mutation->presence);
    sdx_varint_append(&head, mutation->on_conflict);
    sdx_varint_append(&head, mutation->to_files);
    sdx_field_append(&head, sdx_span_of(mutation->id));
    sdx_varint_append(&head, mutation->up_to);
    sdx_varint_append(out, version);
    append_as_field(&head, out);
}

void sdx_mutation_append_end(sdx_buffer *out) {
    sdx_varint_append(out, 0);
}

void sdx_mutation_append_premise(const sdx_text *addition, sdx_text_end end, sdx_buffer *out) {
    sdx_varint_append(out, addition->is_extent ? addition->start + UINT64_C(1) : 0);
    sdx_text_end_append(end, out);
}

bool sdx_mutation_mark_malformed(sdx_mutation_reader *reader, sdx_error *error) {
    reader->malformed = true;
    error->code = SDX_INTERNAL;
    return sdx_fail_at(error, "a malformed entry of the journal was left out");
}

static bool fail_malformed(sdx_mutation_reader *reader, const char *what, sdx_error *error) {
    sdx_error_set(error, SDX_DAMAGED, "%s", what);
    return sdx_mutation_mark_malformed(reader, error);
}

/* These two fill the window first, which tells a failing source from bytes that end too early. */
static bool read_number(sdx_mutation_reader *reader, uint64_t *number, sdx_error *error) {
    return sdx_stream_fill(reader->body, SDX_VARINT_MAX_BYTES, error) &&
           (sdx_stream_take_varint(reader->body, number, error) || sdx_mutation_mark_malformed(reader, error));
}

static bool read_field(sdx_mutation_reader *reader, sdx_span *field, sdx_error *error) {
    uint64_t size;
    return read_number(reader, &size, error) && sdx_stream_fill(reader->body, size, error) &&
           (sdx_stream_take(reader->body, size, field, error) || sdx_mutation_mark_malformed(reader, error));
}

/* `string` is zeroed. */
static bool take_string(sdx_span *head, char *string, size_t room) {
    sdx_span field;
    if (!sdx_field_take(head, &field) || field.size >= room)
        return false;
    memcpy(string, field.data, field.size);
    return strlen(string) == field.size;
}

static bool take_choice(sdx_span *head, unsigned last, unsigned *choice) {
    uint64_t number;
    bool ok = sdx_varint_take(head, &number) && number <= last;
    *choice = (unsigned)number;
    return ok;
}

static bool take_head(sdx_span head, sdx_mutation *mutation, sdx_span *settings) {
    unsigned to_files = 0;
    bool ok = take_choice(&head, SDX_MUTATION_KINDS - 1, &mutation->kind) &&
              take_string(&head, mutation->name, sizeof mutation->name) && sdx_field_take(&head, settings) &&
              sdx_varint_take(&head, &mutation->max_collections) &&
              take_choice(&head, SDX_MUST_BE_NEW, &mutation->presence) &&
              take_choice(&head, SDX_ON_CONFLICT_SKIP, &mutation->on_conflict) && take_choice(&head, true, &to_files) &&
              take_string(&head, mutation->id, sizeof mutation->id) && sdx_varint_take(&head, &mutation->up_to);
    mutation->to_files = to_files;
    return ok && !head.size;
}

bool sdx_mutation_read_head(sdx_mutation_reader *reader, sdx_error *error) {
    sdx_mutation *mutation = &reader->mutation;
    sdx_span head, settings;
    if (!read_number(reader, &reader->version, error))
        return false;
    uint64_t version = reader->version, kind;
    if (version > SDX_MUTATION_VERSION)
        return sdx_fail(error, SDX_UNSUPPORTED,
                        "it has format version %" PRIu64 ", and this shapedex reads up to version %d; use a newer one",
                        version, SDX_MUTATION_VERSION);
    if (!read_field(reader, &head, error))
        return false;
    if (sdx_varint_take(&(sdx_span){head.data, head.size}, &kind) && kind >= SDX_MUTATION_KINDS)
        return sdx_fail(error, SDX_UNSUPPORTED,
                        "it is a write of kind %" PRIu64 ", which this shapedex does not know; use a newer one", kind);
    if (!version || !take_head(head, mutation, &settings))
        return fail_malformed(reader, "its head cannot be read", error);
    return sdx_settings_read(settings, &mutation->settings, error) ||
           (error->code != SDX_UNSUPPORTED && sdx_mutation_mark_malformed(reader, error));
}

bool sdx_mutation_read_watches(sdx_mutation_reader *reader, sdx_span *records, sdx_error *error) {
    if (!read_field(reader, records, error))
        return false;
    sdx_span rest = *records;
    sdx_state_record record;
    bool ok = reader->mutation.kind == SDX_MUTATION_RESTORE
                  ? sdx_state_only_watches(rest)
                  : sdx_state_record_take(&rest, &record) && record.kind == SDX_STATE_WATCH && !rest.size;
    return ok || fail_malformed(reader, "its watches cannot be read", error);
}

bool sdx_mutation_read_premises(sdx_mutation_reader *reader, sdx_buffer *premises, sdx_error *error) {
    sdx_span bytes;
    if (!read_field(reader, &bytes, error))
        return false;
    sdx_buffer_append(premises, bytes.data, bytes.size);
    return sdx_buffer_check(premises, error);
}

bool sdx_mutation_take_premise(sdx_mutation_reader *reader, sdx_span *premises, sdx_text *addition, sdx_text_end *end,
                               sdx_error *error) {
    uint64_t at;
    if (!sdx_varint_take(premises, &at) || at > SDX_MAX_LENGTH + UINT64_C(1) || !sdx_text_end_take(premises, end))
        return fail_malformed(reader, "its premises cannot be read", error);
    addition->is_extent = at > 0;
    addition->start = at ? (uint32_t)(at - 1) : 0;
    return true;
}

/* Numbers that were reconstructed from an index may replace the values of any alphabet, but only on their way into a
 * file.
 */
static bool fits(const sdx_mutation *mutation, const sdx_text *text) {
    return !text->is_extent &&
           (mutation->to_files || text->values.alphabet == sdx_settings_alphabet(&mutation->settings)) &&
           sdx_fits_one_segment(&mutation->settings, sdx_text_totals_of(text), UINT64_MAX);
}

bool sdx_mutation_read_text(sdx_mutation_reader *reader, sdx_text *text, sdx_error *error) {
    sdx_span bytes;
    *text = (sdx_text){0};
    if (reader->stopping && atomic_load(reader->stopping))
        return sdx_fail(error, SDX_UNAVAILABLE, "the node is stopping");
    if (!read_field(reader, &bytes, error))
        return false;
    if (!bytes.size)
        return sdx_stream_fill(reader->body, 1, error) &&
               (!sdx_stream_window(reader->body).size || fail_malformed(reader, "it goes on after its end", error));
    if (sdx_text_check(bytes, error)) {
        *text = sdx_text_view(bytes);
        if (sdx_settings_check_text(&reader->mutation.settings, text, true, error) &&
            (!text->meta.size || sdx_text_check_meta(text->meta, error)))
            return fits(&reader->mutation, text) || fail_malformed(reader, "a text does not fit its head", error);
    }
    return error->code != SDX_INTERNAL && sdx_mutation_mark_malformed(reader, error);
}

bool sdx_mutation_read_end(sdx_mutation_reader *reader, sdx_error *error) {
    sdx_text text;
    return sdx_mutation_read_text(reader, &text, error) &&
           (!text.id.size || fail_malformed(reader, "a text does not fit its head", error));
}
