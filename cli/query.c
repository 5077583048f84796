/* Runs a query as a command, on all threads, and writes its lines in order. Each thread turns a slice of a block into
 * lines (service/command.h).
 */
#include <inttypes.h>

#include "cli/blocks.h"
#include "cli/commands.h"
#include "cli/io.h"
#include "cli/remote_query.h"
#include "core/base/parallel.h"
#include "core/store/segment/tail.h"
#include "proto/tsv.h"

enum { FIRST_WIDTH = 16, MAX_WIDTH = 1 << 20, GROWTH = 4 };

typedef struct {
    sdx_slice slices[SDX_MAX_THREADS];
    const sdx_options *options;
    const sdx_operation *query;
    const sdx_query_command *command;
    sdx_settings settings;
    sdx_remote_query *remote; /* NULL on a directory */
    size_t width;             /* the patterns in a slice */
    bool begun;               /* a block has come */
} query_job;

static bool fill_slice(const query_job *job, sdx_slice *slice, sdx_error *error) {
    while (slice->next < slice->end && !sdx_slice_is_full(slice)) {
        if (!job->command->step(slice, error))
            return error->code == SDX_TOO_LARGE &&
                   sdx_fail_at(error, "pattern %" PRIu64, slice->block->first + slice->next);
        if (!sdx_buffer_check(&slice->lines, error))
            return false;
    }
    return true;
}

static bool fill_task(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)worker;
    query_job *job = context;
    return fill_slice(job, &job->slices[task], error);
}

static bool drain(const query_job *job, sdx_slice *slice, sdx_error *error) {
    while (slice->lines.size > 0)
        if (!sdx_output_flush(&slice->lines, error) || !fill_slice(job, slice, error))
            return false;
    return true;
}

/* What a paused slice has left is done by one thread, so slices are kept about as wide as fits without a pause. */
static size_t next_width(size_t width, size_t most_bytes) {
    if (most_bytes >= SDX_SLICE_BYTES)
        return SDX_MAX(width / GROWTH, 1);
    return most_bytes < SDX_SLICE_BYTES / (2 * GROWTH) ? SDX_MIN(width * GROWTH, MAX_WIDTH) : width;
}

/* Answers the patterns from `first` up to `end` in so many slices. */
static bool answer_slices(query_job *job, const sdx_input_block *block, size_t first, size_t end, size_t count,
                          sdx_error *error) {
    for (size_t i = 0; i < count; i++) {
        job->slices[i].block = block;
        job->slices[i].next = first + (end - first) * i / count;
        job->slices[i].end = first + (end - first) * (i + 1) / count;
    }
    size_t most_bytes = 0;
    bool ok = sdx_parallel(block->threads, count, fill_task, job, error);
    for (size_t i = 0; ok && i < count; i++) {
        most_bytes = SDX_MAX(most_bytes, job->slices[i].lines.size);
        ok = drain(job, &job->slices[i], error);
    }
    job->width = next_width(job->slices[0].end - first, most_bytes);
    return ok;
}

static bool check(const sdx_operation *query, const sdx_request *request, const sdx_snapshot *snapshot,
                  sdx_error *error) {
    return !query->check || query->check(request, snapshot, error);
}

/* A collection does not record whether its match was chosen, so only the flag shows that shapes are meant. */
static void explain_match(const query_job *job, const sdx_input_block *block) {
    const sdx_settings *settings = &job->settings;
    if (job->query->fields & ~block->request->given & SDX_FIELD(MATCH) &&
        settings->value[SDX_SETTING_MATCH] == SDX_MATCH_SHAPE &&
        sdx_alphabet_is_biological(sdx_settings_alphabet(settings)))
        sdx_output_report("note: ", "patterns are matched by shape, so AGC also finds CTG; give --match exact for the "
                                    "letters themselves, or --match shape to go without this note");
}

static bool print_header(const query_job *job, sdx_error *error) {
    const sdx_options *options = job->options;
    if (!options->extras.header)
        return true;
    sdx_buffer out = {0};
    if (options->format == SDX_LINES_BED)
        sdx_buffer_append_string(&out, "#chrom\tchromStart\tchromEnd\tname\tscore\tstrand\t");
    else
        job->command->name_columns(&options->request, options->extras, &out);
    sdx_tsv_end_line(&out);
    return sdx_output_finish(&out, error);
}

static bool begin(query_job *job, const sdx_input_block *block, sdx_error *error) {
    if (job->begun)
        return true;
    job->begun = true;
    explain_match(job, block);
    return print_header(job, error);
}

static bool answer_remotely(void *context, const sdx_input_block *block, sdx_error *error) {
    query_job *job = context;
    return begin(job, block, error) && sdx_remote_query_answer(job->remote, block, error);
}

static bool run_remotely(query_job *job, const sdx_config *config, sdx_error *error) {
    job->remote = sdx_remote_query_open(config, &job->settings, error);
    bool ok = job->remote && sdx_blocks_read(config, &job->settings, NULL, answer_remotely, job, error) &&
              (job->begun || print_header(job, error));
    sdx_remote_query_close(job->remote);
    return ok;
}

static bool answer_block(void *context, const sdx_input_block *block, sdx_error *error) {
    query_job *job = context;
    size_t size = block->patterns.count + block->stretch_count;
    if ((size && !check(job->query, block->request, block->snapshot, error)) || !begin(job, block, error))
        return false;
    if (job->command->uses_all_threads && job->command->uses_all_threads(block))
        return answer_slices(job, block, 0, size, 1, error);
    for (size_t first = 0, end; first < size; first = end) {
        end = SDX_MIN(size, first + job->width * block->threads);
        if (!answer_slices(job, block, first, end, SDX_MIN(block->threads, end - first), error))
            return false;
    }
    return true;
}

/* Each thread's scratch space starts a cache line of its own. */
static bool make_scratch(query_job *job, unsigned threads, sdx_error *error) {
    size_t size = job->command->scratch_size;
    for (sdx_slice *slice = job->slices; size && slice < job->slices + threads; slice++) {
        slice->scratch = sdx_allocate_aligned(1, size + SDX_CACHE_LINE, error);
        if (!slice->scratch)
            return false;
        memset(slice->scratch, 0, size);
    }
    return true;
}

bool sdx_run_query(const sdx_config *config, sdx_error *error) {
    const sdx_operation *query = config->command.operation;
    query_job job = {.options = &config->options, .query = query, .command = query->command, .width = FIRST_WIDTH};
    if (config->options.url)
        return run_remotely(&job, config, error);
    sdx_snapshot *stored = sdx_open_collection(config, error);
    const sdx_snapshot *snapshot =
        stored && query->traits & SDX_WHOLE_TEXTS ? sdx_snapshot_folded(stored, NULL, NULL, error) : stored;
    if (snapshot)
        job.settings = *sdx_snapshot_settings(snapshot);
    /* Reads are refused before their files are opened. An empty list of patterns asks nothing, so it never fails. */
    bool has_reads = job.command->input != SDX_INPUT_PATTERNS;
    bool ok = snapshot && (!has_reads || check(query, &config->options.request, snapshot, error)) &&
              make_scratch(&job, config->options.threads, error) &&
              sdx_blocks_read(config, &job.settings, snapshot, answer_block, &job, error) &&
              (job.begun || print_header(&job, error));
    for (sdx_slice *slice = job.slices; slice < job.slices + SDX_MAX_THREADS; slice++) {
        if (slice->scratch && job.command->free_scratch)
            job.command->free_scratch(slice->scratch);
        free(slice->scratch);
        sdx_chosen_free(&slice->chosen);
        sdx_buffer_free(&slice->lines);
    }
    sdx_snapshot_release(stored);
    return ok;
}
