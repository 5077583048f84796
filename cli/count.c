#include "core/query/count.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/slices.h"

typedef struct {
    uint64_t *counts;
    size_t capacity;
    sdx_buffer out;
} counter;

static bool count_chunk(void *context, const sdx_chunk *chunk, sdx_error *error) {
    counter *self = context;
    if (!sdx_reserve(&self->counts, &self->capacity, chunk->patterns.count, sizeof *self->counts, error) ||
        !sdx_count(chunk->snapshot, &chunk->patterns, (sdx_query_budget){.threads = chunk->threads}, self->counts,
                   error))
        return false;
    for (size_t i = 0; i < chunk->patterns.count; i++)
        sdx_output_number(&self->out, self->counts[i], '\n');
    return sdx_output_flush(&self->out, error);
}

static void print_count(const sdx_query_options *options, uint64_t count, size_t length, sdx_buffer *out) {
    sdx_output_number(out, count, options->min_count ? '\t' : '\n');
    if (options->min_count)
        sdx_output_number(out, length, '\n');
}

static bool tally_pattern(void *context, sdx_slice *slice, sdx_error *error) {
    (void)context;
    const sdx_chunk *chunk = slice->chunk;
    const sdx_query_flags *query = chunk->query;
    sdx_filtered_count tally;
    bool ok = sdx_count_filtered(chunk->snapshot, sdx_patterns_at(&chunk->patterns, slice->pattern), &query->options,
                                 query->by_text, &tally, error);
    if (ok && !query->by_text)
        print_count(&query->options, tally.count, tally.length, &slice->lines);
    for (size_t i = 0; ok && i < tally.text_count; i++) {
        sdx_output_number(&slice->lines, chunk->first + slice->pattern, '\t');
        sdx_output_field(&slice->lines, sdx_snapshot_text(chunk->snapshot, tally.texts[i].ref).id);
        sdx_buffer_append(&slice->lines, "\t", 1);
        print_count(&query->options, tally.texts[i].count, tally.length, &slice->lines);
    }
    free(tally.texts);
    slice->pattern += ok;
    return ok;
}

bool sdx_run_count(const sdx_config *config, sdx_error *error) {
    const sdx_query_flags *query = &config->options.query;
    if (query->by_text || sdx_query_changes_count(&query->options))
        return sdx_slices_run(config, sdx_query_run, tally_pattern, NULL, error);
    counter self = {0};
    bool ok = sdx_query_run(config, count_chunk, &self, error);
    free(self.counts);
    sdx_buffer_free(&self.out);
    return ok;
}
