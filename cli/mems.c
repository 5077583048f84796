#include "core/query/mems/mems.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/reads.h"
#include "cli/slices.h"

/* What is searched together: enough to keep the index's rounds full, and little enough to stay in the cache. */
enum { GROUP_READS = 256, GROUP_SYMBOLS = 32 << 10 };

static void print_mem(const sdx_chunk *chunk, size_t first, const sdx_mem *mem, sdx_buffer *out) {
    bool both_strands = chunk->query->options.both_strands;
    sdx_output_field(out, sdx_read_id(chunk, first + mem->query));
    sdx_buffer_append(out, "\t", 1);
    sdx_output_number(out, mem->start, '\t');
    sdx_output_number(out, mem->length, '\t');
    sdx_output_number(out, mem->count, '\t');
    sdx_output_field(out, sdx_snapshot_text(chunk->snapshot, mem->hit.ref).id);
    sdx_buffer_append(out, "\t", 1);
    sdx_output_number(out, mem->hit.start, both_strands ? '\t' : '\n');
    if (both_strands)
        sdx_output_strand(out, mem->hit.reverse);
}

static bool answer_group(void *options, sdx_slice *slice, sdx_error *error) {
    const sdx_chunk *chunk = slice->chunk;
    sdx_pattern reads[GROUP_READS];
    size_t count = 0, most = SDX_MIN(slice->end - slice->pattern, GROUP_READS);
    for (size_t symbols = 0; count < most && symbols < GROUP_SYMBOLS; count++) {
        reads[count] = sdx_patterns_at(&chunk->patterns, slice->pattern + count);
        symbols += reads[count].length;
    }
    sdx_mem_list list = {0};
    bool ok = sdx_mems_find(chunk->snapshot, reads, count, options, &list, error);
    for (size_t i = 0; ok && i < list.count; i++)
        print_mem(chunk, slice->pattern, &list.mems[i], &slice->lines);
    free(list.mems);
    slice->pattern += ok ? count : 0;
    return ok;
}

static bool read_reads(const sdx_config *config, sdx_chunk_answerer answer, void *context, sdx_error *error) {
    sdx_mem_options options = {.both_strands = config->options.query.options.both_strands};
    sdx_snapshot *snapshot = sdx_query_open(config, error);
    bool ok = snapshot && sdx_mems_allowed(snapshot, &options, error) &&
              sdx_reads_run(config, snapshot, 0, answer, context, error);
    sdx_snapshot_release(snapshot);
    return ok;
}

bool sdx_run_mems(const sdx_config *config, sdx_error *error) {
    const sdx_query_flags *query = &config->options.query;
    sdx_mem_options options = {query->min_length, .both_strands = query->options.both_strands};
    return sdx_slices_run(config, read_reads, answer_group, &options, error);
}
