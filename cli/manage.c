/* The commands that show and look after collections: stats, list, texts, delete, backup and restore. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/answer.h"
#include "cli/commands.h"
#include "cli/io.h"
#include "cli/target.h"
#include "core/base/io.h"
#include "proto/tsv.h"
#include "service/ops/table.h"

static sdx_target *open_target(const sdx_config *config, sdx_target_use use, sdx_error *error) {
    return sdx_target_open(&config->options, config->operand_count ? config->operands[0] : NULL, use, error);
}

bool sdx_run_stats(const sdx_config *config, sdx_error *error) {
    sdx_target *target = open_target(config, SDX_TO_READ, error);
    sdx_span answer;
    sdx_buffer out = {0};
    bool ok =
        target && sdx_target_ask(target, (sdx_target_call){.operation = &sdx_get_collection_operation}, &answer, error);
    if (ok)
        sdx_buffer_printf(&out, "%.*s\n", SDX_SPAN_ARGS(answer));
    sdx_target_close(target);
    return ok && sdx_output_finish(&out, error);
}

/* Listings */

typedef struct {
    const char *const *columns; /* members of an item or of its settings; ends with NULL */
    sdx_line_format format;
    sdx_buffer out;
} listing;

static bool print_item(void *context, sdx_span page, sdx_span item, sdx_error *error) {
    (void)page;
    listing *self = context;
    if (self->format == SDX_LINES_JSONL) {
        sdx_buffer_printf(&self->out, "%.*s\n", SDX_SPAN_ARGS(item));
    } else {
        for (const char *const *column = self->columns; *column; column++) {
            sdx_span value = sdx_answer_member(item, *column);
            sdx_answer_put_cell(value.size ? value : sdx_answer_member(sdx_answer_member(item, "settings"), *column),
                                &self->out);
        }
        sdx_tsv_end_line(&self->out);
    }
    return self->out.size < SDX_OUTPUT_BYTES || sdx_output_flush(&self->out, error);
}

/* The answer's list has the name of the operation. */
static bool print_listing(const sdx_config *config, const sdx_operation *operation, const char *const *columns,
                          sdx_error *error) {
    listing self = {columns, .format = config->options.format};
    if (config->options.extras.header) {
        for (const char *const *column = columns; *column; column++)
            sdx_tsv_put_text(&self.out, sdx_span_of(*column));
        sdx_tsv_end_line(&self.out);
    }
    sdx_target *target = open_target(config, SDX_TO_READ, error);
    bool ok = target &&
              sdx_target_visit(target, (sdx_target_call){.operation = operation}, operation->name, UINT64_MAX,
                               print_item, &self, error) &&
              sdx_output_flush(&self.out, error);
    sdx_target_close(target);
    sdx_buffer_free(&self.out);
    return ok;
}

bool sdx_run_list(const sdx_config *config, sdx_error *error) {
    static const char *const COLUMNS[] = {"name", "texts", "symbols", "match", "alphabet", NULL};
    return print_listing(config, &sdx_list_collections_operation, COLUMNS, error);
}

bool sdx_run_texts(const sdx_config *config, sdx_error *error) {
    static const char *const COLUMNS[] = {"id", "length", "circular", NULL};
    return print_listing(config, &sdx_list_texts_operation, COLUMNS, error);
}

/* Deleting */

static bool delete_text(sdx_target *target, const char *collection, const char *id, sdx_buffer *out, sdx_error *error) {
    if (!sdx_target_ask(target, (sdx_target_call){&sdx_delete_text_operation, .id = sdx_span_of(id)}, NULL, error))
        return false;
    sdx_buffer_printf(out, "%s: removed ", collection);
    sdx_tsv_put_text(out, sdx_span_of(id));
    sdx_tsv_end_line(out);
    return sdx_output_flush(out, error);
}

bool sdx_run_delete(const sdx_config *config, sdx_error *error) {
    const char *collection = config->operands[0];
    sdx_target *target = open_target(config, SDX_TO_WRITE, error);
    sdx_buffer out = {0};
    bool ok = target != NULL;
    for (size_t i = 1; ok && i < config->operand_count; i++)
        ok = delete_text(target, collection, config->operands[i], &out, error);
    if (ok && config->options.delete_all) {
        sdx_buffer_printf(&out, "%s: deleted\n", collection);
        ok = sdx_target_ask(target, (sdx_target_call){.operation = &sdx_delete_collection_operation}, NULL, error) &&
             sdx_output_flush(&out, error);
    }
    sdx_target_close(target);
    sdx_buffer_free(&out);
    return ok;
}

/* Snapshots */

typedef struct {
    const char *label;
    int descriptor;
} output_file;

static bool write_bytes(void *context, sdx_span bytes, sdx_error *error) {
    const output_file *file = context;
    return sdx_write_all(file->descriptor, bytes, error) || sdx_fail_at(error, "%s", file->label);
}

static bool write_snapshot(sdx_target *target, output_file file, sdx_error *error) {
    return sdx_target_ask(target, (sdx_target_call){&sdx_get_snapshot_operation, .receiver = {write_bytes, &file}},
                          NULL, error);
}

static bool write_in_place(sdx_target *target, const char *path, sdx_error *error) {
    int descriptor = open(path, O_WRONLY | O_TRUNC | O_CLOEXEC);
    if (descriptor < 0)
        return sdx_fail_errno(error, "cannot open %s", path);
    bool ok = write_snapshot(target, (output_file){path, descriptor}, error);
    return (close(descriptor) == 0 || !ok || sdx_fail_errno(error, "cannot write %s", path)) && ok;
}

/* An older backup stays until the new one is whole and on disk. */
static bool replace_file(sdx_target *target, const char *path, mode_t mode, sdx_error *error) {
    sdx_buffer partial = {0};
    sdx_buffer_printf(&partial, "%s.%ld" SDX_PARTIAL_SUFFIX, path, (long)getpid());
    int descriptor = partial.failed ? -1 : open(partial.data, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    bool ok = sdx_buffer_check(&partial, error) && (descriptor >= 0 || sdx_fail_errno(error, "cannot create %s", path));
    if (descriptor >= 0) {
        ok = write_snapshot(target, (output_file){path, descriptor}, error) &&
             ((fsync(descriptor) == 0 && rename(partial.data, path) == 0) ||
              sdx_fail_errno(error, "cannot write %s", path));
        (void)close(descriptor);
        if (!ok)
            (void)unlink(partial.data);
    }
    if (ok) {
        char *slash = strrchr(partial.data, '/');
        if (slash)
            slash[1] = '\0';
        ok = sdx_sync_directory(&sdx_system_io, slash ? partial.data : ".", error);
    }
    sdx_buffer_free(&partial);
    return ok;
}

static bool save_snapshot(sdx_target *target, const char *path, sdx_error *error) {
    struct stat old;
    if (strcmp(path, "-") == 0)
        return write_snapshot(target, (output_file){"standard output", STDOUT_FILENO}, error);
    if (lstat(path, &old) != 0)
        return replace_file(target, path, DEFFILEMODE, error);
    return S_ISREG(old.st_mode) ? replace_file(target, path, old.st_mode & ACCESSPERMS, error)
                                : write_in_place(target, path, error);
}

bool sdx_run_backup(const sdx_config *config, sdx_error *error) {
    sdx_target *target = open_target(config, SDX_TO_READ, error);
    bool ok = target && sdx_target_settings(target, &(sdx_settings){0}, error) &&
              save_snapshot(target, config->operands[1], error);
    sdx_target_close(target);
    return ok;
}

bool sdx_run_restore(const sdx_config *config, sdx_error *error) {
    sdx_input input;
    if (!sdx_input_open(&input, config->operands[1], error))
        return false;
    sdx_target *target = open_target(config, SDX_TO_CREATE, error);
    sdx_span answer;
    sdx_buffer out = {0};
    bool ok = target && sdx_target_ask(target, (sdx_target_call){&sdx_put_snapshot_operation, .file = &input.stream},
                                       &answer, error);
    if (ok) {
        uint64_t texts = sdx_answer_integer(answer, "texts"), symbols = sdx_answer_integer(answer, "symbols");
        sdx_buffer_printf(&out, "%s: restored %" PRIu64 " text%s, %" PRIu64 " symbol%s\n", config->operands[0], texts,
                          texts == 1 ? "" : "s", symbols, symbols == 1 ? "" : "s");
    }
    sdx_target_close(target);
    sdx_input_close(&input);
    return ok && sdx_output_finish(&out, error);
}
