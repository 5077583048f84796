#include "tests/support/reading.h"

#include "proto/formats.h"
#include "proto/json/text.h"
#include "tests/support/written.h"

typedef struct {
    sdx_sink sink;
    sdx_buffer texts, warnings;
    sdx_error error;
} outcome;

static bool note_text(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    sdx_buffer *texts = &((outcome *)sink)->texts;
    ck_assert(sink->alphabet_known && sdx_values_check(record->values, error));
    ck_assert(sdx_values_view(record->values).alphabet == sink->alphabet);
    ck_assert(!record->meta.size || sdx_text_check_meta(record->meta, error));
    sdx_buffer_printf(texts, "%.*s%.*s=", SDX_SPAN_ARGS(record->id), SDX_SPAN_ARGS(record->meta));
    write_packed(record->values, texts);
    sdx_buffer_printf(texts, ";");
    return true;
}

static void note_warning(sdx_sink *sink, const char *message) {
    sdx_buffer_printf(&((outcome *)sink)->warnings, "%s;", message);
}

/* A step of 0 reads the caller's own bytes, so that a sanitizer sees any read past their end. */
static outcome read_file(sdx_span file, size_t step, bool into_dna) {
    outcome seen = {.sink = {into_dna ? SDX_DNA : SDX_NUMBER, into_dna, .add = note_text, .warn = note_warning}};
    trickle source = {file, step};
    sdx_stream stream = step ? stream_of_trickle(&source) : sdx_stream_of_memory(file);
    if (sdx_formats_read(&stream, &(sdx_file_options){.name = "n"}, &seen.sink, &seen.error))
        seen.error = (sdx_error){SDX_OK, ""};
    sdx_stream_free(&stream);
    return seen;
}

static void outcome_free(outcome *seen) {
    sdx_buffer_free(&seen->texts);
    sdx_buffer_free(&seen->warnings);
}

static void check_texts(const outcome *seen, const reading *wanted) {
    const char *warnings = seen->warnings.size ? seen->warnings.data : "";
    ck_assert_msg(seen->error.code == SDX_OK, "%s", seen->error.message);
    ck_assert_msg(sdx_span_is(sdx_buffer_span(&seen->texts), wanted->texts), "got %.500s", seen->texts.data);
    ck_assert_msg(wanted->naming ? has_tokens(warnings, wanted->naming) : !*warnings, "warned: %.500s", warnings);
}

void check_reading(const reading *wanted) {
    for (size_t step = 0; step < 2; step++) {
        outcome seen = read_file(wanted->file, step, false);
        sdx_error error = seen.error;
        if (wanted->texts)
            check_texts(&seen, wanted);
        else
            assert_fails(error.code == SDX_OK, wanted->code ? wanted->code : SDX_BAD_FILE, wanted->naming);
        outcome_free(&seen);
    }
}

void check_needs_numbers(sdx_span file) {
    outcome seen = read_file(file, 0, true);
    sdx_error error = seen.error;
    assert_fails(error.code == SDX_OK, SDX_BAD_FILE, "dna");
    outcome_free(&seen);
}

void check_damaged_copies(sdx_span file, rng *random) {
    enum { CHANGED_COPIES = 100 };
    for (size_t round = 1; round < file.size + CHANGED_COPIES; round++) {
        sdx_error error;
        size_t size = SDX_MIN(round, file.size);
        char *copy = sdx_allocate(size, 1, &error);
        assert_ok(copy);
        memcpy(copy, file.data, size);
        for (size_t changes = round < file.size ? 0 : 1 + round % 3; changes; changes--)
            copy[rng_below(random, size)] = (char)rng_next(random);
        outcome seen = read_file((sdx_span){copy, size}, 0, false);
        ck_assert_msg(seen.error.code <= SDX_BAD_FILE, "%s", seen.error.message);
        outcome_free(&seen);
        free(copy);
    }
}
