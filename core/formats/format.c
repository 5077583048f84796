#include "core/formats/format.h"

#include <strings.h>

#include "core/base/choice.h"
#include "core/base/memory.h"
#include "core/formats/common/file_names.h"
#include "core/formats/common/head.h"
#include "core/formats/common/lines.h"
#include "core/formats/common/rows.h"
#include "core/formats/common/signatures.h"
#include "core/formats/compression/archive.h"
#include "core/formats/compression/input_decoder.h"
#include "core/text/ascii.h"
#include "core/text/sequence_parser.h"
#include "core/text/values.h"

#define MAGIC(literal) \
    { literal, sizeof(literal) - 1 }

static const char SKTIME[] = "in sktime's .ts format: if its series have one dimension and no timestamps, make them "
                             "plain numbers with `sed -e '/^[@#]/d' -e 's/:.*//'`";
static const char UTF32[] = "in UTF-32: save it as UTF-8";

/* Kinds of files that people may take for importable, and what to do with each. */
static const struct {
    size_t offset;
    sdx_span magic;
    const char *also; /* somewhere in the head, unless it is NULL */
    const char *advice;
} UNSUPPORTED[] = {
    {30, MAGIC("mimetypeapplication/vnd.oasis.opendocument"), NULL,
     "an OpenDocument file: save its table as .xlsx or CSV"},
    {0, MAGIC("\xD0\xCF\x11\xE0"), NULL,
     "an old or encrypted workbook, or another Office document: save its table as .xlsx or CSV"},
    {0, MAGIC("7z\xBC\xAF"), NULL, "a 7z archive: unpack it"},
    {0, MAGIC("Rar!\x1A"), NULL, "a RAR archive: unpack it"},
    {0, MAGIC("%PDF-"), NULL, "a PDF document: get its data as CSV or plain text"},
    {0, MAGIC("{\\rtf"), NULL, "an RTF document: save it as plain text"},
    {0, MAGIC("@problem"), NULL, SKTIME},
    {0, MAGIC("#"), "\n@problem", SKTIME},
    {0, MAGIC("```json"), NULL, "JSON in Markdown: remove the lines with ```"},
    {0, MAGIC("//"), "\n[", "JSON with a comment: remove that"},
    {0, MAGIC("PAR1\x15"), NULL,
     "a Parquet table: export it as CSV, or add it with the Python client (`pip install ./clients/python`): "
     "shapedex.connect(url)[name].add(pandas.read_parquet(path))"},
    {0, MAGIC("\x89HDF"), NULL, "HDF5: export its arrays as NumPy .npy or CSV"},
    {0, MAGIC("BAM\1"), NULL, "BAM: convert it with `samtools fasta`"},
    {0, MAGIC("\xFF\xFE\0\0"), NULL, UTF32},
    {0, MAGIC("\0\0\xFE\xFF"), NULL, UTF32},
};

static bool opens_with_tag(sdx_span head, const char *tag) {
    head = sdx_skip_space(head);
    return head.size >= strlen(tag) && strncasecmp(head.data, tag, strlen(tag)) == 0;
}

/* If a file that starts with `head` is sure to be of such a kind, returns "a KIND: what to do". Otherwise NULL. */
static const char *unsupported_advice(sdx_span head) {
    for (size_t i = 0; i < SDX_COUNT(UNSUPPORTED); i++)
        if (sdx_head_has(head, UNSUPPORTED[i].offset, UNSUPPORTED[i].magic) &&
            (!UNSUPPORTED[i].also || sdx_head_contains(head, UNSUPPORTED[i].also)))
            return UNSUPPORTED[i].advice;
    if (opens_with_tag(head, "<!doctype html") || opens_with_tag(head, "<html") || opens_with_tag(head, "<table"))
        return "a web page (HTML): download the raw file that it shows, or save its table as CSV";
    return opens_with_tag(head, "<?xml") ? "XML: export its data as CSV or JSON" : NULL;
}

/* Stands between a reader and the caller's sink, to see whether any text has values. */
typedef struct {
    sdx_sink sink; /* first, so that its address is the counter's */
    sdx_sink *next;
    const char *member; /* the path that its warnings name, or NULL */
    uint64_t texts;
} counter;

static sdx_sink *next_of(sdx_sink *sink) {
    sdx_sink *next = ((counter *)sink)->next;
    if (sink->alphabet_known && !next->alphabet_known) {
        next->alphabet = sink->alphabet;
        next->alphabet_known = true;
    }
    return next;
}

static bool count_record(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    ((counter *)sink)->texts += record->values.size && sdx_values_view(record->values).length;
    sdx_sink *next = next_of(sink);
    return next->add(next, record, error);
}

static void pass_warning(sdx_sink *sink, const char *message) {
    sdx_sink *next = next_of(sink);
    const char *member = ((counter *)sink)->member;
    if (member)
        sdx_warn(next, "%.200s: %s", member, message);
    else
        next->warn(next, message);
}

static const sdx_format *format_named(const sdx_format *const *formats, const char *name, sdx_error *error) {
    const char *names[SDX_MAX_FORMATS + 1] = {0};
    for (size_t i = 0; i < SDX_MAX_FORMATS && formats[i]; i++)
        names[i] = formats[i]->name;
    unsigned choice;
    return sdx_choose("format", names, sdx_span_of(name), &choice, error) ? formats[choice] : NULL;
}

static const char *advice_for(sdx_span head) {
    if (memchr(head.data, 0, head.size))
        return "it is binary: export its data as one of these";
    if (sdx_alphabet_is_biological(sdx_alphabet_guess(head)))
        return "it looks like a sequence without a header: put a line such as >name before it";
    if (sdx_head_first_line(head).size == head.size)
        return "it has no line end: " SDX_CURL_ADVICE "; else convert it, or say which it is with `format`";
    return "convert it, or say which it is with `format`";
}

static const sdx_format *format_of(const sdx_format *const *formats, sdx_span head, const char *advice,
                                   sdx_error *error) {
    for (size_t i = 0; formats[i]; i++)
        if (formats[i]->recognises(head))
            return formats[i];
    sdx_buffer names = {0};
    for (size_t i = 0; formats[i]; i++)
        sdx_buffer_printf(&names, "%s%s", i ? ", " : "", formats[i]->name);
    if (sdx_buffer_check(&names, error))
        sdx_error_set(error, SDX_BAD_FILE, "the file does not start like any known format (%.*s); %s",
                      SDX_SPAN_ARGS(sdx_buffer_span(&names)), advice ? advice : advice_for(head));
    sdx_buffer_free(&names);
    return NULL;
}

/* Requires a stream that is filled with its head. If `*format` is set already, it stays. */
static bool choose_format(const sdx_format *const *formats, const sdx_stream *stream, const sdx_file_options *options,
                          const sdx_format **format, sdx_error *error) {
    sdx_span head = sdx_stream_window(stream);
    if (stream->ended && !sdx_skip_space(head).size)
        return sdx_fail(error, SDX_BAD_FILE, "the file is empty: give one with at least one text");
    head.size = SDX_MIN(head.size, SDX_HEAD_SIZE);
    const char *advice = *format ? NULL : sdx_lookalike_advice(head);
    if (!advice)
        advice = unsupported_advice(head);
    if (advice)
        return sdx_fail(error, SDX_BAD_FILE, "the file is %s", advice);
    if (!*format)
        *format = format_of(formats, head, options->advice, error);
    return *format != NULL;
}

/* How a file lies in archives. */
typedef struct {
    const char *member; /* its path in the innermost, or NULL */
    unsigned depth;
} nesting;

enum { MAX_ARCHIVE_DEPTH = 3 };

static bool read_file(const sdx_format *const *formats, sdx_stream *stream, const sdx_file_options *options,
                      nesting place, sdx_sink *sink, sdx_file_report *report, sdx_error *error);

static bool is_archive(sdx_span head) {
    return sdx_starts_zip(head) ? !sdx_xlsx_format.recognises(head) && !unsupported_advice(head) : sdx_starts_tar(head);
}

/* A member is read as a file in a folder is. `report` gets the format of the last that has texts. */
static bool read_member(const sdx_format *const *formats, const sdx_archive_member *member,
                        const sdx_file_options *options, unsigned depth, sdx_sink *sink, sdx_file_report *report,
                        sdx_error *error) {
    const char *path = member->path, *slash = strrchr(path, '/');
    if (*path == '.' || strstr(path, "/."))
        return true;
    if (sdx_is_side_file(slash ? slash + 1 : path)) {
        sdx_warn(sink, "%.200s is left out: " SDX_SIDE_FILE, path);
        return true;
    }
    sdx_buffer name = {0};
    sdx_id_begin(options->name, &name);
    sdx_buffer_printf(&name, "%.*s", SDX_SPAN_ARGS(sdx_without_extensions(sdx_span_of(path))));
    sdx_file_options own = *options;
    own.name = name.data;
    sdx_file_report found = {0};
    bool alphabet_known = sink->alphabet_known;
    bool ok = sdx_buffer_check(&name, error) &&
              read_file(formats, member->stream, &own, (nesting){path, depth}, sink, &found, error);
    sdx_buffer_free(&name);
    if (ok) {
        report->format = found.format;
    } else if (found.textless) {
        sink->alphabet_known = alphabet_known;
        sdx_warn(sink, "%.200s is left out: %s", path, error->message);
    }
    return ok || found.textless;
}

static bool read_archive(const sdx_format *const *formats, sdx_stream *stream, const sdx_file_options *options,
                         unsigned depth, sdx_sink *sink, sdx_file_report *report, sdx_error *error) {
    if (depth > MAX_ARCHIVE_DEPTH)
        return sdx_fail(error, SDX_BAD_FILE, "archives are nested more than %d deep: unpack them", MAX_ARCHIVE_DEPTH);
    sdx_unpacker *unpacker = sdx_unpacker_open(stream, options->decompression.whole, error);
    sdx_archive_member member;
    sdx_error last = {.message = "it has only hidden files and side files"};
    bool ok = unpacker != NULL;
    while (ok && (ok = sdx_unpacker_next(unpacker, &member, error)) && member.path) {
        error->code = SDX_OK;
        ok = read_member(formats, &member, options, depth, sink, report, error);
        if (ok && !report->format && error->code != SDX_OK)
            sdx_error_set(&last, SDX_BAD_FILE, "%.200s: %s", member.path, error->message);
        /* Damage may first show as a fault in the content. */
        if ((ok || error->code <= SDX_BAD_FILE) && !sdx_unpacker_drain(unpacker, error))
            ok = false;
        if (!ok)
            sdx_error_prefix(error, "%.200s", member.path);
    }
    sdx_unpacker_close(unpacker);
    report->textless = ok && !report->format;
    return report->textless ? sdx_fail(error, SDX_BAD_FILE, "the archive has no file with texts: %s", last.message)
                            : ok;
}

static bool read_content(const sdx_format *const *formats, sdx_stream *stream, const sdx_file_options *options,
                         nesting place, sdx_sink *sink, sdx_file_report *report, sdx_error *error) {
    const sdx_format *format = NULL;
    if (options->format && !(format = format_named(formats, options->format, error)))
        return false;
    if (!sdx_skip_byte_order_mark(stream, error) || !sdx_stream_fill(stream, SDX_HEAD_SIZE, error))
        return false;
    if (is_archive(sdx_stream_window(stream)))
        return read_archive(formats, stream, options, place.depth + 1, sink, report, error);
    if (!choose_format(formats, stream, options, &format, error)) {
        report->textless = error->code == SDX_BAD_FILE;
        return false;
    }
    report->format = format->name;
    counter counted = {{sink->alphabet, sink->alphabet_known, sink->longest, count_record, .warn = pass_warning,
                        .appends = sink->appends},
                       sink,
                       .member = place.member};
    if (!format->read(stream, options, &counted.sink, error)) {
        report->textless = counted.sink.textless && !counted.texts;
        return false;
    }
    report->textless = !counted.texts;
    return counted.texts ||
           sdx_fail(error, SDX_BAD_FILE, "the file, read as %s, has no text with values: give one with at least one",
                    format->name);
}

static bool read_file(const sdx_format *const *formats, sdx_stream *stream, const sdx_file_options *options,
                      nesting place, sdx_sink *sink, sdx_file_report *report, sdx_error *error) {
    sdx_input_decoder decoder;
    sdx_file_options own = *options;
    if (!own.decompression.whole)
        own.decompression.whole = &decoder.limits;
    bool ok = sdx_input_decoder_open(&decoder, stream, options->decompression, error) &&
              read_content(formats, decoder.stream, &own, place, sink, report, error);
    if (!sdx_input_decoder_check(&decoder, ok, error))
        ok = report->textless = false;
    sdx_input_decoder_close(&decoder);
    return ok;
}

bool sdx_format_read(const sdx_format *const *formats, sdx_stream *stream, const sdx_file_options *options,
                     sdx_sink *sink, sdx_error *error) {
    sdx_file_report report = {0};
    bool ok = read_file(formats, stream, options, (nesting){0}, sink, &report, error);
    if (options->report)
        *options->report = report;
    return ok;
}
