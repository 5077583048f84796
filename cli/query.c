#include "cli/query.h"

#include "cli/input.h"
#include "core/formats/compression/input_decoder.h"
#include "core/formats/patterns/pattern_file.h"
#include "core/query/window.h"

sdx_snapshot *sdx_query_open(const sdx_config *config, sdx_error *error) {
    sdx_store_options options = config->options.store;
    options.only = config->operands[0];
    sdx_store *store = sdx_store_open(config->options.data, &options, error);
    sdx_snapshot *snapshot = store ? sdx_store_acquire(store, options.only, error) : NULL;
    sdx_store_close(store);
    return snapshot;
}

static bool read_chunk(sdx_pattern_file *file, sdx_input_decoder *decoder, sdx_chunk *chunk, sdx_error *error) {
    chunk->first += chunk->patterns.count;
    sdx_patterns_clear(&chunk->patterns);
    if (sdx_pattern_file_read(file, &chunk->patterns, (size_t)SDX_CHUNK_SYMBOLS * chunk->threads, error))
        return true;
    (void)sdx_input_decoder_check(decoder, false, error); /* for the better message */
    return false;
}

static bool answer_file(const char *path, sdx_chunk *chunk, sdx_chunk_answerer answer, void *context,
                        sdx_error *error) {
    sdx_input input;
    if (!sdx_input_open(&input, path, error))
        return false;
    sdx_input_decoder decoder;
    bool ok = sdx_input_decoder_open(&decoder, &input.stream, 0, error) || sdx_fail_at(error, "%s", input.label);
    sdx_pattern_file file = {.stream = decoder.stream};
    for (bool more = ok; more; more = ok && chunk->patterns.count > 0) {
        ok = read_chunk(&file, &decoder, chunk, error) || sdx_fail_at(error, "%s", input.label);
        if (chunk->patterns.count > 0 && !answer(context, chunk, error))
            ok = false;
    }
    sdx_input_decoder_close(&decoder);
    sdx_input_close(&input);
    return ok;
}

static bool read_only_pattern(const sdx_config *config, sdx_chunk *chunk, sdx_error *error) {
    const sdx_query_flags *query = chunk->query;
    if (query->like.text.size)
        return sdx_pattern_like(chunk->snapshot, query->like, &query->options, &chunk->patterns, error);
    return sdx_patterns_parse(&chunk->patterns, sdx_span_of(config->operands[1]), error) &&
           sdx_patterns_end(&chunk->patterns, error);
}

bool sdx_query_run(const sdx_config *config, sdx_chunk_answerer answer, void *context, sdx_error *error) {
    const sdx_options *options = &config->options;
    sdx_snapshot *snapshot = sdx_query_open(config, error);
    if (!snapshot)
        return false;
    const sdx_settings *settings = sdx_snapshot_settings(snapshot);
    sdx_patterns none = {.alphabet = sdx_settings_alphabet(settings),
                         .max_length = options->limits.pattern_values,
                         .min_length = sdx_settings_min_pattern(settings)};
    sdx_chunk chunk = {snapshot, &options->query, options->threads, none, .first = 1};
    bool ok = options->patterns ? answer_file(options->patterns, &chunk, answer, context, error)
                                : read_only_pattern(config, &chunk, error) && answer(context, &chunk, error);
    sdx_patterns_free(&chunk.patterns);
    sdx_snapshot_release(snapshot);
    return ok;
}
