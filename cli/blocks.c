#include "cli/blocks.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>

#include "cli/io.h"
#include "cli/sources.h"
#include "core/formats/compression/input_decoder.h"
#include "core/formats/patterns/pattern_file.h"
#include "proto/formats.h"

/* 1 MiB for each thread: small enough to be searched while it is in the cache, and enough work to share. */
enum { BLOCK_SYMBOLS = 128 << 10 };

typedef struct {
    sdx_sink sink; /* for reads; first, so that its address is the reader's */
    sdx_input_block block;
    size_t stretch;        /* the length into which packed reads are cut, or 0 */
    size_t reads, symbols; /* in the block */
    size_t stretch_capacity;
    sdx_block_answerer *answer;
    void *context;
    bool answer_failed; /* then the fault is not the file's */
} reader;

static bool flush(reader *self, sdx_error *error) {
    sdx_input_block *block = &self->block;
    self->answer_failed = block->patterns.count + block->stretch_count && !self->answer(self->context, block, error);
    block->first += self->stretch ? self->reads : block->patterns.count;
    sdx_string_list_clear(&block->names);
    self->reads = self->symbols = block->packed.size = block->stretch_count = 0;
    sdx_patterns_clear(&block->patterns);
    return !self->answer_failed;
}

/* Patterns */

static bool read_pattern_file(reader *self, const char *path, sdx_error *error) {
    sdx_input input;
    if (!sdx_input_open(&input, path, error))
        return false;
    sdx_patterns *patterns = &self->block.patterns;
    sdx_input_decoder decoder;
    bool ok = sdx_input_decoder_open(&decoder, &input.stream, (sdx_decompression_limits){0}, error);
    sdx_pattern_file file = {decoder.stream, .names = self->block.extras.names ? &self->block.names : NULL};
    for (bool more = ok; more;) {
        ok = sdx_pattern_file_read(&file, patterns, (size_t)BLOCK_SYMBOLS * self->block.threads, error);
        if (!ok)
            (void)sdx_input_decoder_check(&decoder, false, error); /* for the better message */
        more = patterns->count > 0;
        ok = flush(self, error) && ok;
        more &= ok;
    }
    ok = ok || (!self->answer_failed && sdx_fail_at(error, "%s", input.label));
    sdx_pattern_file_free(&file);
    sdx_input_decoder_close(&decoder);
    sdx_input_close(&input);
    return ok;
}

static bool read_patterns(reader *self, const sdx_config *config, sdx_error *error) {
    const sdx_request *request = self->block.request;
    sdx_patterns *patterns = &self->block.patterns;
    patterns->gaps = request->options.wildcards;
    if (config->options.patterns)
        return read_pattern_file(self, config->options.patterns, error);
    if (request->given & SDX_FIELD(LIKE) && !self->block.snapshot)
        return self->answer(self->context, &self->block, error);
    bool ok = request->given & SDX_FIELD(LIKE)
                  ? sdx_pattern_like(self->block.snapshot, request->like, &request->options, patterns, error)
                  : sdx_patterns_parse(patterns, sdx_span_of(config->operands[1]), error) &&
                        sdx_patterns_end(patterns, error);
    return ok && flush(self, error);
}

/* Reads */

static bool add_values(sdx_patterns *patterns, const sdx_values *values, sdx_error *error) {
    sdx_symbol part[512];
    for (size_t start = 0; start < values->length; start += SDX_COUNT(part)) {
        size_t count = SDX_MIN(values->length - start, SDX_COUNT(part));
        sdx_values_read(values, start, count, part);
        if (!sdx_patterns_add(patterns, part, count, error))
            return false;
    }
    return sdx_patterns_end(patterns, error);
}

static bool add_stretches(reader *self, const sdx_values *values, sdx_error *error) {
    sdx_input_block *block = &self->block;
    size_t offset = block->packed.size, count = (values->length - 1) / self->stretch + 1;
    sdx_buffer_append(&block->packed, values->bytes.data, values->bytes.size);
    if (!sdx_buffer_check(&block->packed, error) ||
        !sdx_reserve(&block->stretches, &self->stretch_capacity, block->stretch_count + count, sizeof *block->stretches,
                     error))
        return false;
    for (size_t begin = 0; begin < values->length; begin += self->stretch)
        block->stretches[block->stretch_count++] =
            (sdx_read_stretch){self->reads, offset, values->bytes.size, (uint32_t)begin,
                               (uint32_t)SDX_MIN(begin + self->stretch, values->length)};
    return true;
}

static bool add_read(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    reader *self = (reader *)sink;
    sdx_input_block *block = &self->block;
    sdx_values values = sdx_values_view(record->values);
    if (!values.length)
        return true;
    if (sink->longest && values.length > sink->longest)
        return sdx_fail(error, SDX_TOO_LARGE,
                        "record %" PRIu64 " has %" PRIu32 " values, and a read may have %" PRIu32
                        "; raise --max-pattern",
                        record->number, values.length, sink->longest);
    if (!sdx_string_list_add(&block->names, record->id, error))
        return false;
    if (!(self->stretch ? add_stretches(self, &values, error) : add_values(&block->patterns, &values, error)))
        return false;
    self->reads++;
    self->symbols += values.length;
    return self->symbols + block->names.bytes.size < (size_t)BLOCK_SYMBOLS * block->threads || flush(self, error);
}

static void warn(sdx_sink *sink, const char *message) {
    (void)sink;
    sdx_output_report("warning: ", message);
}

static bool read_file(reader *self, const char *path, sdx_error *error) {
    char name[NAME_MAX + 1];
    (void)snprintf(name, sizeof name, "%.*s", SDX_SPAN_ARGS(sdx_file_stem(path)));
    sdx_file_options options = {sdx_is_standard_input(path) ? NULL : name, .advice = "convert it to one of these"};
    sdx_input input;
    if (!sdx_input_open(&input, path, error))
        return false;
    bool ok = sdx_format_read(sdx_formats, &input.stream, &options, &self->sink, error) ||
              (!self->answer_failed && sdx_fail_at(error, "%s", input.label));
    sdx_input_close(&input);
    return ok;
}

static bool read_reads(reader *self, const sdx_config *config, sdx_error *error) {
    sdx_patterns *patterns = &self->block.patterns;
    patterns->gaps = true;
    self->sink = (sdx_sink){patterns->alphabet, true, self->stretch ? 0 : (uint32_t)patterns->max_length, add_read,
                            .warn = warn};
    bool ok = true;
    for (size_t i = 1; ok && i < config->operand_count; i++)
        ok = sdx_input_check(config->operands[i], error);
    for (size_t i = 1; ok && i < config->operand_count; i++)
        ok = read_file(self, config->operands[i], error);
    return flush(self, error) && ok;
}

bool sdx_blocks_read(const sdx_config *config, const sdx_settings *settings, const sdx_snapshot *snapshot,
                     sdx_block_answerer *answer, void *context, sdx_error *error) {
    const sdx_options *options = &config->options;
    const sdx_query_command *command = config->command.operation->command;
    sdx_patterns none = sdx_request_make(config->command.fields, settings, &options->limits).patterns;
    reader self = {
        .block = {snapshot, &options->request, options->format, options->extras, options->threads, none, .first = 1},
        .stretch = command->input != SDX_INPUT_STRETCHES ? 0
                   : snapshot                            ? command->stretch_length(snapshot)
                                                         : SDX_MAX_LENGTH,
        .answer = answer,
        .context = context};
    bool ok = (command->input == SDX_INPUT_PATTERNS ? read_patterns : read_reads)(&self, config, error);
    sdx_patterns_free(&self.block.patterns);
    sdx_string_list_free(&self.block.names);
    sdx_buffer_free(&self.block.packed);
    free(self.block.stretches);
    return ok;
}
