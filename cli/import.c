#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "cli/answer.h"
#include "cli/commands.h"
#include "cli/io.h"
#include "cli/sources.h"
#include "cli/target.h"
#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/store/backup/recover.h"
#include "core/store/write/dry_run.h"
#include "proto/formats.h"
#include "proto/json/sequence.h"
#include "proto/tsv.h"
#include "service/ops/table.h"

/* A line on standard error that shows how far the import has come, if that is a terminal. */
typedef struct {
    uint64_t read_bytes, total_bytes; /* of the files before the open one, and of all; 0 if a size is unknown */
    const sdx_input *input;           /* the open file, if any */
    double shown_at;
} progress_line;

#define ERASE_LINE "\r\033[K"

static const double REFRESH_SECONDS = 0.1;

static void show_progress(void *context, const sdx_import_progress *progress) {
    progress_line *line = context;
    double now = sdx_now();
    if (!progress->indexing && now < line->shown_at + REFRESH_SECONDS)
        return;
    line->shown_at = now;
    uint64_t bytes = line->read_bytes + (line->input ? sdx_stream_offset(&line->input->stream) : 0);
    char share[32];
    if (line->total_bytes)
        (void)snprintf(share, sizeof share, "%" PRIu64 "%%", SDX_MIN(100 * bytes / line->total_bytes, 100));
    else
        (void)snprintf(share, sizeof share, "%" PRIu64 " MB", bytes / 1000000);
    (void)fprintf(stderr, ERASE_LINE "read %s: %" PRIu64 " text%s, %" PRIu64 " symbols%s", share, progress->texts,
                  progress->texts == 1 ? "" : "s", progress->symbols, progress->indexing ? "; indexing..." : "");
}

static void attach_progress_line(progress_line *line, uint64_t total_bytes, sdx_import_options *options) {
    if (!isatty(STDERR_FILENO))
        return;
    line->total_bytes = total_bytes;
    options->observe = show_progress;
    options->observer = line;
}

/* Call it before anything else is printed. */
static void erase_progress_line(progress_line *line) {
    if (line->shown_at > 0)
        (void)fputs(ERASE_LINE, stderr);
    line->shown_at = 0;
}

typedef struct {
    sdx_import *import;
    sdx_sources sources;
    progress_line line;
    sdx_span prefix;                                             /* as it was given */
    sdx_buffer file_prefix;                                      /* for the file that is being read */
    sdx_buffer previews;                                         /* the lines for those that a server has given */
    size_t files_read, segments_read, files_of[SDX_MAX_FORMATS]; /* in the order of sdx_formats */
} import_job;

static void count_file(import_job *job, const char *format) {
    job->files_read++;
    for (size_t i = 0; i < SDX_MAX_FORMATS && sdx_formats[i]; i++)
        job->files_of[i] += strcmp(sdx_formats[i]->name, format) == 0;
}

static bool read_input(import_job *job, sdx_source *source, sdx_input *input, sdx_file_options options, sdx_sink *sink,
                       sdx_error *error) {
    sdx_file_report report = {0};
    options.name = source->name.data;
    options.report = &report;
    job->line.input = input;
    bool alphabet_known = sink->alphabet_known;
    bool ok = sdx_formats_read(&input->stream, &options, sink, error);
    job->line.input = NULL;
    job->line.read_bytes += source->size == SDX_UNKNOWN_SIZE ? input->stream.total : source->size;
    if (ok) {
        count_file(job, report.format);
        return true;
    }
    if (!source->in_folder || !report.textless)
        return sdx_fail_at(error, "%s", input->label);
    source->is_stray = true;
    sink->alphabet_known = alphabet_known; /* a stray has no say in it */
    erase_progress_line(&job->line);
    sdx_sources_leave_out(&job->sources, input->label, error->message);
    return true;
}

#define FILE_MARK "{file}"

static bool set_prefix(import_job *job, const char *path, sdx_error *error) {
    sdx_buffer *prefix = &job->file_prefix;
    sdx_span rest = job->prefix, stem = sdx_file_stem(path);
    prefix->size = 0;
    for (const char *mark; rest.size && (mark = memmem(rest.data, rest.size, FILE_MARK, strlen(FILE_MARK)));) {
        if (sdx_is_standard_input(path))
            return sdx_fail(error, SDX_BAD_REQUEST,
                            "standard input has no name for the " FILE_MARK " in --prefix: write the name itself");
        size_t before = (size_t)(mark - rest.data);
        sdx_buffer_printf(prefix, "%.*s%.*s", (int)before, rest.data, SDX_SPAN_ARGS(stem));
        rest = (sdx_span){mark + strlen(FILE_MARK), rest.size - before - strlen(FILE_MARK)};
    }
    sdx_buffer_append(prefix, rest.data, rest.size);
    return sdx_buffer_check(prefix, error);
}

static bool read_file(import_job *job, sdx_source *source, sdx_file_options options, sdx_error *error) {
    sdx_input input;
    if (!sdx_input_open(&input, source->path.data, error))
        return false;
    sdx_import_label(job->import, input.label);
    bool ok = read_input(job, source, &input, options, sdx_import_sink(job->import), error);
    sdx_input_close(&input);
    return ok;
}

static bool read_segment(import_job *job, sdx_source *source, sdx_error *error) {
    sdx_span mapping = source->segment;
    source->segment = (sdx_span){0};
    sdx_import_label(job->import, source->path.data);
    job->line.read_bytes += source->size;
    job->files_read++;
    job->segments_read++;
    return sdx_recover_texts(job->import, mapping, error) || sdx_fail_at(error, "%s", source->path.data);
}

static bool fail_without_files(sdx_error *error) {
    return sdx_fail(error, SDX_BAD_FILE, "found no file with texts: name a folder that has one, or the file itself");
}

static bool read_files(import_job *job, sdx_import *import, const sdx_file_options *options, sdx_error *error) {
    job->import = import;
    for (size_t i = 0; i < job->sources.count; i++) {
        sdx_source *source = &job->sources.files[i];
        if (!set_prefix(job, source->path.data, error))
            return false;
        sdx_import_prefix(import, sdx_buffer_span(&job->file_prefix));
        if (!(source->segment.data ? read_segment(job, source, error) : read_file(job, source, *options, error)))
            return false;
    }
    return job->files_read || fail_without_files(error);
}

static const char *plural(uint64_t count) {
    return count == 1 ? "" : "s";
}

static void describe_files(const import_job *job, sdx_buffer *out) {
    sdx_buffer_printf(out, "read %zu file%s (", job->files_read, plural(job->files_read));
    if (job->segments_read)
        sdx_buffer_printf(out, "%zu segment", job->segments_read);
    for (size_t i = 0, shown = job->segments_read; i < SDX_MAX_FORMATS; i++)
        if (job->files_of[i])
            sdx_buffer_printf(out, "%s%zu %s", shown++ ? ", " : "", job->files_of[i], sdx_formats[i]->name);
    sdx_buffer_append_string(out, ")");
    if (job->sources.left_out)
        sdx_buffer_printf(out, ", left out %zu", job->sources.left_out);
    sdx_buffer_append_string(out, "\n");
}

static void describe_texts(const char *collection, const sdx_import_report *report, sdx_buffer *out) {
    sdx_buffer_printf(out, "%s: added %" PRIu64 " text%s", collection, report->added, plural(report->added));
    if (report->replaced)
        sdx_buffer_printf(out, ", replaced %" PRIu64, report->replaced);
    if (report->appended)
        sdx_buffer_printf(out, ", appended to %" PRIu64, report->appended);
    if (report->skipped)
        sdx_buffer_printf(out, ", skipped %" PRIu64, report->skipped);
    sdx_buffer_printf(out, ", %" PRIu64 " symbol%s (", report->symbols, plural(report->symbols));
    for (sdx_setting setting = 0; setting < SDX_SETTINGS; setting++)
        if (sdx_settings_list(&report->settings, setting))
            sdx_buffer_printf(out, "%s%s %s", setting ? ", " : "", sdx_setting_table[setting].name,
                              sdx_settings_word(&report->settings, setting).text);
    sdx_buffer_append_string(out, ")\n");
}

/* Someone who imports a genome may well expect a pattern to find only itself. */
static void explain_match(const sdx_settings *given, const sdx_import_report *report, sdx_buffer *out) {
    sdx_alphabet alphabet = sdx_settings_alphabet(&report->settings);
    if (report->created && !given->given[SDX_SETTING_MATCH] && sdx_alphabet_is_biological(alphabet))
        sdx_buffer_append_string(
            out, "note: match shape compares rises and falls in alphabetical order, so AGC also finds CTG; "
                 "for the letters themselves, import with --match exact\n");
}

static void describe_previews(const sdx_import_report *report, sdx_buffer *out) {
    for (const sdx_text_preview *text = report->previews; text < report->previews + report->preview_count; text++) {
        sdx_tsv_put_text(out, sdx_buffer_span(&text->id));
        sdx_tsv_put_integer(out, text->length);
        sdx_tsv_put_text(out, text->labelled ? sdx_label_span(text->labels) : sdx_span_of(""));
        sdx_buffer values = {0};
        sdx_sequence_write(&(sdx_json_writer){.out = &values}, NULL, sdx_settings_alphabet(&report->settings),
                           text->values, text->shown);
        out->failed |= values.failed;
        sdx_escape_controls(out, sdx_buffer_span(&values), "");
        sdx_buffer_append_string(out, "\n");
        sdx_buffer_free(&values);
    }
}

static bool print_report(const import_job *job, const sdx_config *config, const sdx_import_report *report,
                         sdx_error *error) {
    for (size_t i = 0; i < report->warning_count; i++)
        sdx_output_report("warning: ", report->warnings[i]);
    bool dry_run = config->options.request.dry_run;
    sdx_buffer out = {.failed = job->previews.failed};
    if (job->previews.size)
        sdx_buffer_append(&out, job->previews.data, job->previews.size);
    if (report->previews)
        describe_previews(report, &out);
    if (job->sources.folders || job->sources.several)
        describe_files(job, &out);
    describe_texts(config->operands[0], report, &out);
    explain_match(&config->options.request.settings, report, &out);
    if (dry_run)
        sdx_buffer_append_string(&out, "this was a dry run, and nothing was stored\n");
    return sdx_output_finish(&out, error) ||
           (!dry_run && sdx_fail_at(error, "the texts were imported, but their report is lost"));
}

/* A slip of the hand is found before any directory is made, and before a long file is read in vain. */
static bool find_files(const sdx_config *config, sdx_sources *sources, sdx_error *error) {
    *sources =
        (sdx_sources){config->options.request.file.name, config->options.data, .several = config->operand_count > 2};
    bool ok = sdx_name_check(config->operands[0], error);
    for (size_t i = 1; ok && i < config->operand_count; i++)
        ok = sdx_sources_add(sources, config->operands[i], error);
    for (size_t i = 0; ok && i < sources->count; i++) {
        sdx_source *source = &sources->files[i];
        if (!source->in_folder && source->size && source->size != SDX_UNKNOWN_SIZE)
            ok = sdx_recover_map(source->path.data, &source->segment, error);
    }
    return ok && (sources->count || fail_without_files(error));
}

static void warn_of_orphans(const sdx_store *store) {
    for (const char *path = NULL; (path = sdx_store_next_orphan(store, path));) {
        sdx_error warning;
        sdx_error_set(&warning, SDX_DAMAGED, "%s: " SDX_ORPHAN_ADVICE, path);
        sdx_output_report("warning: ", warning.message);
    }
}

/* Whether it is neither a store nor a node's directory yet. */
static bool is_unused(const char *directory) {
    static const char *const FILES[] = {SDX_CATALOG_FILE, SDX_LEDGER_FILE};
    for (size_t i = 0; i < SDX_COUNT(FILES); i++) {
        char path[PATH_MAX];
        if (snprintf(path, sizeof path, "%s/%s", directory, FILES[i]) >= PATH_MAX || access(path, F_OK) == 0 ||
            errno != ENOENT)
            return false;
    }
    return true;
}

/* Each append makes a file, and no server may ever come to merge them. The append stands even if this fails. */
static void merge_appended(sdx_store *store, const char *collection) {
    sdx_error warning;
    if (!sdx_store_settle(store, collection, &warning)) {
        sdx_error_prefix(&warning, "the values were appended, but not merged with the earlier ones");
        sdx_output_report("warning: ", warning.message);
    }
}

static bool import_files(import_job *job, const sdx_config *config, sdx_error *error) {
    const char *collection = config->operands[0];
    sdx_options options = config->options;
    options.store.create = true;
    options.store.read_only = options.request.dry_run;
    options.store.only = collection;
    sdx_import_options how = {options.request.settings, options.request.on_conflict, .to_files = true,
                              .dry_run = options.request.dry_run};
    attach_progress_line(&job->line, sdx_sources_size(&job->sources), &how);
    sdx_write_backend empty = sdx_dry_run_empty_backend(sdx_store_with_defaults(options.store).memory);
    sdx_write_backend *backend = how.dry_run && is_unused(options.data) ? &empty : NULL;
    sdx_store *store = backend ? NULL : sdx_store_open(options.data, &options.store, error);
    if (store) {
        warn_of_orphans(store);
        backend = sdx_store_backend(store);
    }
    options.request.file.threads = options.threads;
    sdx_import *import = backend ? sdx_import_open(backend, collection, &how, error) : NULL;
    sdx_import_report report;
    bool ok =
        import && read_files(job, import, &options.request.file, error) && sdx_import_commit(import, &report, error);
    erase_progress_line(&job->line);
    ok = ok && print_report(job, config, &report, error);
    sdx_import_free(import);
    if (ok && !how.dry_run && how.on_conflict == SDX_ON_CONFLICT_APPEND)
        merge_appended(store, collection);
    sdx_store_close(store);
    return ok;
}

/* Through a server, each file is an import of its own. */

static bool drop_text(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    (void)sink, (void)record, (void)error;
    return true;
}

static void drop_warning(sdx_sink *sink, const char *message) {
    (void)sink, (void)message;
}

/* Reads a file as the server will, so that a stray or a broken one is found before anything is added. */
static bool try_file(import_job *job, sdx_source *source, sdx_file_options options, sdx_sink *sink, sdx_error *error) {
    sdx_input input;
    if (source->size == SDX_UNKNOWN_SIZE) { /* a pipe cannot be read twice */
        count_file(job, "");
        return true;
    }
    if (!sdx_input_open(&input, source->path.data, error))
        return false;
    bool ok = read_input(job, source, &input, options, sink, error);
    sdx_input_close(&input);
    return ok;
}

static bool add_answer(sdx_span answer, const char *label, sdx_import_report *report, sdx_error *error) {
    report->added += sdx_answer_integer(answer, "added");
    report->replaced += sdx_answer_integer(answer, "replaced");
    report->appended += sdx_answer_integer(answer, "appended");
    report->skipped += sdx_answer_integer(answer, "skipped");
    report->symbols += sdx_answer_integer(answer, "symbols");
    sdx_buffer room = {0};
    for (sdx_span rest = sdx_answer_inside(sdx_answer_member(answer, "warnings")), text;
         sdx_answer_next(&rest, &text);) {
        sdx_error warning;
        text = sdx_answer_text(text, &room);
        sdx_error_set(&warning, SDX_BAD_FILE, "%s: %.*s", label, SDX_SPAN_ARGS(text));
        sdx_output_report("warning: ", warning.message);
    }
    sdx_buffer_free(&room);
    return sdx_answer_settings(answer, &report->settings, error);
}

static void add_previews(sdx_span answer, sdx_buffer *out) {
    for (sdx_span rest = sdx_answer_inside(sdx_answer_member(answer, "preview")), text;
         sdx_answer_next(&rest, &text);) {
        sdx_span labels = sdx_answer_inside(sdx_answer_member(text, "labels")), first = sdx_span_of("\"\"");
        if (labels.size)
            (void)sdx_answer_next(&labels, &first);
        sdx_answer_put_cell(sdx_answer_member(text, "id"), out);
        sdx_answer_put_cell(sdx_answer_member(text, "length"), out);
        sdx_answer_put_cell(first, out);
        sdx_escape_controls(out, sdx_answer_member(text, "values"), "");
        sdx_buffer_append_string(out, "\n");
    }
}

static bool send_file(import_job *job, sdx_target *target, const sdx_source *source, sdx_request request,
                      sdx_import_report *report, sdx_error *error) {
    sdx_input input;
    if (!set_prefix(job, source->path.data, error) || !sdx_input_open(&input, source->path.data, error))
        return false;
    request.prefix = sdx_buffer_span(&job->file_prefix);
    request.file.name = source->name.data;
    request.given |= source->name.size ? SDX_FIELD(NAME) : 0;
    sdx_buffer fields = {0};
    sdx_fields_write(&request, sdx_import_operation.fields, &(sdx_json_writer){.out = &fields});
    sdx_target_call call = {&sdx_import_operation, .fields = sdx_buffer_span(&fields), &input.stream,
                            source->size == SDX_UNKNOWN_SIZE ? 0 : source->size};
    sdx_span answer;
    bool ok = (sdx_buffer_check(&fields, error) && sdx_target_ask(target, call, &answer, error) &&
               add_answer(answer, input.label, report, error)) ||
              sdx_fail_at(error, "%s", input.label);
    if (ok)
        add_previews(answer, &job->previews);
    sdx_buffer_free(&fields);
    sdx_input_close(&input);
    return ok;
}

static bool send_files(import_job *job, const sdx_config *config, sdx_target *target, sdx_error *error) {
    const sdx_request *request = &config->options.request;
    sdx_sources *sources = &job->sources;
    sdx_import_report report = {0};
    report.created = !sdx_target_settings(target, &report.settings, error);
    if (report.created && error->code != SDX_NO_COLLECTION)
        return false;
    const sdx_settings *settings = report.created ? &request->settings : &report.settings;
    sdx_sink sink = {sdx_settings_alphabet(settings), settings->given[SDX_SETTING_ALPHABET], .add = drop_text,
                     drop_warning, .appends = !report.created && request->on_conflict == SDX_ON_CONFLICT_APPEND};
    for (size_t i = 0; (sources->folders || sources->several) && i < sources->count; i++)
        if (!try_file(job, &sources->files[i], request->file, &sink, error))
            return false;
    size_t sent = 0;
    for (const sdx_source *source = sources->files; source < sources->files + sources->count; source++) {
        if (!source->is_stray && !send_file(job, target, source, *request, &report, error))
            return sent && !request->dry_run &&
                   sdx_fail_at(error, "after %zu file%s that the server has taken", sent, plural(sent));
        sent += !source->is_stray;
    }
    return sent ? print_report(job, config, &report, error) : fail_without_files(error);
}

static bool import_remotely(import_job *job, const sdx_config *config, sdx_error *error) {
    sdx_target *target = sdx_target_open(&config->options, config->operands[0], SDX_TO_CREATE, error);
    bool ok = target && send_files(job, config, target, error);
    sdx_target_close(target);
    return ok;
}

bool sdx_run_import(const sdx_config *config, sdx_error *error) {
    import_job job = {.prefix = config->options.request.prefix};
    bool ok = find_files(config, &job.sources, error) &&
              (config->options.url ? import_remotely : import_files)(&job, config, error);
    sdx_sources_free(&job.sources);
    sdx_buffer_free(&job.file_prefix);
    sdx_buffer_free(&job.previews);
    return ok;
}
