#include "cli/sources.h"

#include <errno.h>
#include <fts.h>
#include <sys/stat.h>

#include "cli/io.h"
#include "core/base/io.h"
#include "core/base/memory.h"
#include "core/formats/common/file_names.h"

static sdx_span last_part(const char *path) {
    size_t end = strlen(path);
    while (end && path[end - 1] == '/')
        end--;
    size_t start = end;
    while (start && path[start - 1] != '/')
        start--;
    return (sdx_span){path + start, end - start};
}

sdx_span sdx_file_stem(const char *path) {
    return sdx_without_extensions(last_part(path));
}

static void extend_name(sdx_buffer *name, sdx_span part) {
    if (part.size)
        sdx_buffer_printf(name, "%s%.*s", name->size ? "/" : "", SDX_SPAN_ARGS(part));
}

/* `status` is NULL for standard input. */
static sdx_source *add_source(sdx_sources *sources, const char *path, const struct stat *status, sdx_error *error) {
    if (!sdx_reserve((void *)&sources->files, &sources->capacity, sources->count + 1, sizeof *sources->files, error))
        return NULL;
    sdx_source *source = &sources->files[sources->count++];
    *source = (sdx_source){.size = status && S_ISREG(status->st_mode) ? (uint64_t)status->st_size : SDX_UNKNOWN_SIZE};
    sdx_buffer_printf(&source->path, "%s", path);
    if (sources->name)
        extend_name(&source->name, sdx_span_of(sources->name));
    return sdx_buffer_check(&source->path, error) ? source : NULL;
}

static bool add_named_file(sdx_sources *sources, const char *path, const struct stat *status, sdx_error *error) {
    sdx_source *source = add_source(sources, path, status, error);
    if (source && status && !sources->name)
        extend_name(&source->name, sdx_file_stem(path));
    return source && sdx_buffer_check(&source->name, error);
}

static bool add_found_file(sdx_sources *sources, const char *folder, const char *path, const struct stat *status,
                           sdx_error *error) {
    sdx_source *source = sdx_input_check(path, error) ? add_source(sources, path, status, error) : NULL;
    if (!source)
        return false;
    source->in_folder = true;
    sdx_span top = last_part(folder), file = last_part(path);
    if (sources->several && !sdx_span_is(top, ".") && !sdx_span_is(top, ".."))
        extend_name(&source->name, top);
    const char *below = path + (top.data + top.size - folder);
    below += strspn(below, "/");
    extend_name(&source->name, (sdx_span){below, (size_t)(file.data - below) + sdx_without_extensions(file).size});
    return sdx_buffer_check(&source->name, error);
}

/* A link to a folder is not followed, so there are no loops, and no folder is read twice. */
static bool visit_file(sdx_sources *sources, const char *folder, const FTSENT *entry, sdx_error *error) {
    struct stat status;
    const char *reason = NULL;
    if (sdx_is_side_file(entry->fts_name))
        reason = SDX_SIDE_FILE "; name the file itself to import it";
    else if (stat(entry->fts_path, &status) != 0)
        return sdx_fail_errno(error, "cannot open %s", entry->fts_path);
    else if (S_ISDIR(status.st_mode))
        reason = "it is a link to a folder; name the link itself to import that";
    else if (!S_ISREG(status.st_mode))
        reason = "it is not a regular file";
    else
        return add_found_file(sources, folder, entry->fts_path, &status, error);
    sdx_sources_leave_out(sources, entry->fts_path, reason);
    return true;
}

static bool is_data_directory(const sdx_sources *sources, const FTSENT *entry) {
    struct stat data;
    return entry->fts_info == FTS_D && sources->data && stat(sources->data, &data) == 0 &&
           data.st_dev == entry->fts_statp->st_dev && data.st_ino == entry->fts_statp->st_ino;
}

static bool visit(sdx_sources *sources, const char *folder, FTS *walk, FTSENT *entry, sdx_error *error) {
    if (entry->fts_level > FTS_ROOTLEVEL && (*entry->fts_name == '.' || is_data_directory(sources, entry)))
        return fts_set(walk, entry, FTS_SKIP) == 0 || sdx_fail_errno(error, "cannot skip %s", entry->fts_path);
    switch (entry->fts_info) {
    case FTS_D:
    case FTS_DP:
    case FTS_DC:
        return true;
    case FTS_DNR:
    case FTS_ERR:
    case FTS_NS:
        errno = entry->fts_errno;
        return sdx_fail_errno(error, "cannot open %s", entry->fts_path);
    default:
        return visit_file(sources, folder, entry, error);
    }
}

static int compare_names(const FTSENT **a, const FTSENT **b) {
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

static bool add_folder(sdx_sources *sources, char *folder, sdx_error *error) {
    FTS *walk = fts_open((char *[]){folder, NULL}, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, compare_names);
    if (!walk)
        return sdx_fail_errno(error, "cannot open %s", folder);
    sources->folders++;
    bool ok = true;
    for (FTSENT *entry; ok && (entry = fts_read(walk));)
        ok = visit(sources, folder, walk, entry, error);
    ok = ok && (errno == 0 || sdx_fail_errno(error, "cannot read %s", folder));
    (void)fts_close(walk);
    return ok;
}

bool sdx_sources_add(sdx_sources *sources, char *operand, sdx_error *error) {
    if (sdx_is_standard_input(operand))
        return add_named_file(sources, operand, NULL, error);
    struct stat status;
    if (stat(operand, &status) != 0)
        return sdx_fail_errno(error, "cannot open %s", operand);
    if (S_ISDIR(status.st_mode))
        return add_folder(sources, operand, error);
    return sdx_input_check(operand, error) && add_named_file(sources, operand, &status, error);
}

void sdx_sources_leave_out(sdx_sources *sources, const char *path, const char *reason) {
    sdx_error warning;
    sdx_error_set(&warning, SDX_BAD_FILE, "%s is left out: %s", path, reason);
    sdx_output_report("warning: ", warning.message);
    sources->left_out++;
}

uint64_t sdx_sources_size(const sdx_sources *sources) {
    uint64_t total = 0;
    for (size_t i = 0; i < sources->count; i++) {
        if (sources->files[i].size == SDX_UNKNOWN_SIZE)
            return 0;
        total += sources->files[i].size;
    }
    return total;
}

void sdx_sources_free(sdx_sources *sources) {
    for (size_t i = 0; i < sources->count; i++) {
        sdx_buffer_free(&sources->files[i].path);
        sdx_file_unmap(sources->files[i].segment);
        sdx_buffer_free(&sources->files[i].name);
    }
    free(sources->files);
}
