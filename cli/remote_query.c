/* A column of TSV has the name of a member of the answer, so a query's names of columns are enough to print it. */
#include "cli/remote_query.h"

#include <inttypes.h>

#include "cli/answer.h"
#include "cli/io.h"
#include "cli/target.h"
#include "core/base/choice.h"
#include "proto/json/sequence.h"
#include "proto/tsv.h"
#include "service/hit_output.h"
#include "service/ops/table.h"

enum { BATCH_PATTERNS = 4096, BATCH_SYMBOLS = 256 << 10 };

struct sdx_remote_query {
    const sdx_operation *operation;
    const sdx_query_command *command;
    sdx_target *target;
    sdx_target *lookups; /* for what is asked while a page of the other is being printed */
    json_t *text_lengths;
    sdx_buffer columns; /* their names, each ended by a NUL */
    sdx_buffer fields, item, id;
    size_t batch; /* the most patterns that are counted at once */
    bool has_min_pattern;

    const sdx_input_block *block;
    size_t at;       /* in the block, the pattern or the read that is being answered */
    uint64_t length; /* of that pattern's hits, if the output needs it */
    bool has_suffix; /* that length is already the one that `min_count` has chosen */
    sdx_buffer lines;
};

sdx_remote_query *sdx_remote_query_open(const sdx_config *config, sdx_settings *settings, sdx_error *error) {
    sdx_remote_query *self = sdx_allocate_zeroed(1, sizeof *self, error);
    if (!self)
        return NULL;
    const sdx_options *options = &config->options;
    const sdx_operation *query = config->command.operation;
    bool needs_values = options->request.context && !(query->fields & SDX_FIELD(CONTEXT));
    self->operation = needs_values ? sdx_operation_find(sdx_span_of("extract")) : query;
    self->command = query->command;
    self->batch = query->fields & SDX_FIELD(PATTERNS) && !options->request.by_text ? BATCH_PATTERNS : 1;
    self->command->name_columns(&options->request, options->extras, &self->columns);
    for (size_t i = 0; i < self->columns.size; i++)
        if (self->columns.data[i] == '\t')
            self->columns.data[i] = '\0';
    self->text_lengths = json_object();
    self->target = sdx_target_open(options, config->operands[0], SDX_TO_READ, error);
    self->lookups = self->target ? sdx_target_open(options, config->operands[0], SDX_TO_READ, error) : NULL;
    if (self->lookups && sdx_buffer_check(&self->columns, error) &&
        sdx_target_settings(self->target, settings, error)) {
        self->has_min_pattern = settings->value[SDX_SETTING_MIN_PATTERN] > 0;
        return self;
    }
    sdx_remote_query_close(self);
    return NULL;
}

void sdx_remote_query_close(sdx_remote_query *query) {
    if (!query)
        return;
    sdx_target_close(query->target);
    sdx_target_close(query->lookups);
    json_decref(query->text_lengths);
    sdx_buffer *buffers[] = {&query->columns, &query->fields, &query->item, &query->id, &query->lines};
    for (size_t i = 0; i < SDX_COUNT(buffers); i++)
        sdx_buffer_free(buffers[i]);
    free(query);
}

/* What the hits do not tell */

static bool find_text_length(sdx_remote_query *self, sdx_span id, uint64_t *length, sdx_error *error) {
    const json_t *known = json_object_getn(self->text_lengths, id.data, id.size);
    *length = (uint64_t)json_integer_value(known);
    if (known)
        return true;
    sdx_span text;
    sdx_target_call call = {&sdx_get_text_operation, id, .fields = sdx_span_of("\"length\":0")};
    if (!sdx_target_ask(self->lookups, call, &text, error))
        return false;
    *length = sdx_answer_integer(text, "length");
    return json_object_setn_new(self->text_lengths, id.data, id.size, json_integer((json_int_t)*length)) == 0 ||
           sdx_fail_memory(error);
}

/* A stretch is among its own hits, so its longest suffix with a hit is all of it. */
static bool find_period_length(sdx_remote_query *self, sdx_error *error) {
    sdx_json_writer json = {.out = &self->item};
    self->item.size = 0;
    sdx_fields_write(self->block->request, SDX_FIELD(LIKE), &json);
    sdx_json_put_integer(&json, "min_count", 1);
    sdx_target_call call = {sdx_operation_find(sdx_span_of("count")), .fields = sdx_buffer_span(&self->item)};
    sdx_span answer;
    bool ok = sdx_buffer_check(&self->item, error) && sdx_target_ask(self->lookups, call, &answer, error);
    self->length = ok ? sdx_answer_integer(answer, "length") : 0;
    return ok;
}

/* Letters come as a string of UTF-8. */
static uint64_t count_values(sdx_span values, sdx_buffer *room) {
    uint64_t count = 0;
    if (values.size && *values.data == '"') {
        sdx_span letters = sdx_answer_text(values, room);
        for (size_t i = 0; i < letters.size; i++)
            count += (letters.data[i] & 0xC0) != 0x80;
        return count;
    }
    for (sdx_span rest = sdx_answer_inside(values), value; sdx_answer_next(&rest, &value);)
        count++;
    return count;
}

/* `min_count` takes no stretch with gaps or below `min_pattern`, so this asks for the values of one hit. Without a hit,
 * no length is needed.
 */
static bool measure_first_hit(sdx_remote_query *self, sdx_error *error) {
    bool is_paged = self->operation->fields & SDX_FIELD(LIMIT);
    const sdx_operation *operation = is_paged ? sdx_operation_find(sdx_span_of("extract")) : self->operation;
    sdx_field_set left_out = SDX_PAGE_FIELDS | SDX_FIELD(K) | SDX_FIELD(CONTEXT) | SDX_FIELD(SORT) | SDX_FIELD(EXCLUDE);
    sdx_json_writer json = {.out = &self->item};
    self->item.size = 0;
    sdx_fields_write(self->block->request, operation->fields & ~left_out, &json);
    sdx_json_put_integer(&json, is_paged ? "limit" : "k", 1);
    sdx_json_put_integer(&json, "context", 0);
    sdx_target_call call = {operation, .fields = sdx_buffer_span(&self->item)};
    sdx_span answer, hit;
    if (!sdx_buffer_check(&self->item, error) || !sdx_target_ask(self->lookups, call, &answer, error))
        return false;
    sdx_span hits = sdx_answer_inside(sdx_answer_member(answer, "hits"));
    self->length = sdx_answer_next(&hits, &hit) ? count_values(sdx_answer_member(hit, "values"), &self->id) : 0;
    return sdx_buffer_check(&self->id, error);
}

static bool find_hit_length(sdx_remote_query *self, sdx_error *error) {
    const sdx_input_block *block = self->block;
    const sdx_request *request = block->request;
    const sdx_stretch *like = &request->like;
    self->length = request->given & SDX_FIELD(NEW_LENGTH) ? request->nearest.length
                   : block->patterns.count                ? sdx_patterns_at(&block->patterns, self->at).length
                                                          : like->length;
    if (self->length || !(request->given & SDX_FIELD(LIKE)) || !(block->extras.ends || block->format == SDX_LINES_BED))
        return true;
    if (sdx_time_bounds_given(like->times))
        return request->options.wildcards || (self->has_min_pattern && !request->options.min_count)
                   ? measure_first_hit(self, error)
                   : find_period_length(self, error);
    uint64_t whole;
    bool ok = find_text_length(self, like->text, &whole, error);
    self->length = like->start < 0 ? SDX_MIN((uint64_t)-like->start, whole) : whole - (uint64_t)like->start;
    return ok;
}

/* Lines */

static bool has_reads(const sdx_remote_query *self) {
    return self->command->input != SDX_INPUT_PATTERNS;
}

static void print_tsv(sdx_remote_query *self, sdx_span item) {
    sdx_buffer *out = &self->lines;
    const char *end = self->columns.data + self->columns.size;
    for (const char *column = self->columns.data; column < end; column += strlen(column) + 1) {
        sdx_span value = sdx_answer_member(item, column);
        if (strcmp(column, "pattern") == 0 || strcmp(column, "record") == 0)
            sdx_tsv_put_text(out, has_reads(self) ? sdx_string_list_at(&self->block->names, self->at)
                                                  : sdx_pattern_name(self->block, self->at, &(sdx_digits){0}));
        else if (strcmp(column, "end") == 0)
            sdx_tsv_put_integer(out, sdx_answer_integer(item, "start") + self->length);
        else if (strcmp(column, "length") == 0 && !value.size)
            sdx_tsv_put_integer(out, self->length);
        else
            sdx_answer_put_cell(value, out);
    }
    sdx_tsv_end_line(out);
}

static void print_json(sdx_remote_query *self, sdx_span item) {
    const sdx_input_block *block = self->block;
    sdx_json_writer json = {.out = &self->lines};
    sdx_json_begin_object(&json, NULL);
    if (has_reads(self))
        sdx_json_put_string(&json, "record", sdx_string_list_at(&block->names, self->at));
    else
        sdx_pattern_write(&json, block, self->at);
    if (block->request->options.min_count)
        sdx_json_put_integer(&json, "length", self->length);
    sdx_json_put_raw(&json, NULL, sdx_answer_inside(item));
    if (block->extras.ends)
        sdx_json_put_integer(&json, "end", sdx_answer_integer(item, "start") + self->length);
    sdx_json_end_object(&json);
    sdx_buffer_append_string(&self->lines, "\n");
}

static bool print_bed(sdx_remote_query *self, sdx_span item, sdx_error *error) {
    sdx_span id = sdx_answer_text(sdx_answer_member(item, "text"), &self->id);
    uint64_t start = sdx_answer_integer(item, "start"), text_length;
    bool reverse = sdx_span_is(sdx_answer_member(item, "strand"), "\"-\"");
    if (!sdx_buffer_check(&self->id, error))
        return false;
    if (has_reads(self)) {
        sdx_bed_put_line(&self->lines, sdx_string_list_at(&self->block->names, self->at), start,
                         start + sdx_answer_integer(item, "length"), id, reverse);
        return true;
    }
    if (!find_text_length(self, id, &text_length, error))
        return false;
    sdx_bed_put_hit(&self->lines, id, text_length, start, start + self->length,
                    sdx_pattern_name(self->block, self->at, &(sdx_digits){0}), reverse);
    return true;
}

static bool print_item(sdx_remote_query *self, sdx_span item, sdx_error *error) {
    if (self->block->format == SDX_LINES_TSV)
        print_tsv(self, item);
    else if (self->block->format == SDX_LINES_JSONL)
        print_json(self, item);
    else if (!print_bed(self, item, error))
        return false;
    return self->lines.size < SDX_OUTPUT_BYTES || sdx_output_flush(&self->lines, error);
}

static bool print_hit(void *context, sdx_span page, sdx_span hit, sdx_error *error) {
    sdx_remote_query *self = context;
    if (self->block->request->options.min_count && !self->has_suffix) {
        self->has_suffix = true;
        self->length = sdx_answer_integer(page, "length");
    }
    return print_item(self, hit, error);
}

/* `text` is empty without `by_text`, and `length` without `min_count`. */
static bool print_count(sdx_remote_query *self, sdx_span text, sdx_span count, sdx_span length, sdx_error *error) {
    sdx_json_writer json = {.out = &self->item};
    self->item.size = 0;
    sdx_json_begin_object(&json, NULL);
    if (text.size)
        sdx_json_put_raw(&json, "text", text);
    sdx_json_put_raw(&json, "count", count);
    sdx_json_end_object(&json);
    return (!length.size || sdx_choose_integer("length", 0, SDX_MAX_LENGTH, length, &self->length, error)) &&
           sdx_buffer_check(&self->item, error) && print_item(self, sdx_buffer_span(&self->item), error);
}

/* Requests */

static void write_read(const sdx_input_block *block, const sdx_read_stretch *stretch, sdx_json_writer *json) {
    sdx_values read = sdx_values_view((sdx_span){block->packed.data + stretch->offset, stretch->size});
    sdx_symbol part[512];
    sdx_sequence_write_start(json, "query", read.alphabet);
    for (size_t start = 0; start < read.length; start += SDX_COUNT(part)) {
        size_t count = SDX_MIN(read.length - start, SDX_COUNT(part));
        sdx_values_read(&read, start, count, part);
        sdx_sequence_write_part(json, read.alphabet, part, count);
    }
    sdx_sequence_write_end(json, read.alphabet);
}

/* Makes the call for the next `count` patterns. */
static bool prepare(sdx_remote_query *self, size_t count, sdx_target_call *call, sdx_error *error) {
    const sdx_input_block *block = self->block;
    sdx_json_writer json = {.out = &self->fields};
    self->fields.size = 0;
    sdx_fields_write(block->request, self->operation->fields & ~SDX_PAGE_FIELDS, &json);
    if (block->stretch_count)
        write_read(block, &block->stretches[self->at], &json);
    if (count > 1)
        sdx_json_begin_array(&json, "patterns");
    for (size_t i = 0; block->patterns.count && i < count; i++) {
        sdx_pattern pattern = sdx_patterns_at(&block->patterns, self->at + i);
        const char *key = has_reads(self) ? "query" : "pattern";
        sdx_sequence_write(&json, count > 1 ? NULL : key, block->patterns.alphabet, pattern.symbols, pattern.length);
    }
    if (count > 1)
        sdx_json_end_array(&json);
    *call = (sdx_target_call){self->operation, .fields = sdx_buffer_span(&self->fields)};
    return sdx_buffer_check(&self->fields, error);
}

static bool answer_with_hits(sdx_remote_query *self, sdx_error *error) {
    const sdx_request *request = self->block->request;
    uint64_t limit = request->given & SDX_FIELD(LIMIT) ? request->limit : UINT64_MAX;
    const char *list = self->command->input == SDX_INPUT_READS ? self->operation->name : "hits";
    sdx_target_call call;
    self->has_suffix = false;
    bool ok = find_hit_length(self, error) && prepare(self, 1, &call, error) &&
              sdx_target_visit(self->target, call, list, limit, print_hit, self, error);
    self->at += ok;
    return ok;
}

static size_t batch_size(const sdx_remote_query *self) {
    const sdx_patterns *patterns = &self->block->patterns;
    size_t count = 1;
    for (size_t symbols = 0; count < self->batch && self->at + count < patterns->count; count++)
        if ((symbols += sdx_patterns_at(patterns, self->at + count).length) > BATCH_SYMBOLS)
            break;
    return count;
}

/* A batch that passes the server's limits is tried again in halves. */
static bool answer_with_counts(sdx_remote_query *self, sdx_error *error) {
    size_t size = batch_size(self);
    sdx_target_call call;
    sdx_span answer, text = sdx_span_of(""), count, length;
    sdx_error refusal; /* `error` may hold the fault that ended the block */
    if (!prepare(self, size, &call, &refusal) || !sdx_target_ask(self->target, call, &answer, &refusal)) {
        self->batch = size / 2;
        return (size > 1 && refusal.code == SDX_TOO_LARGE) || sdx_fail(error, refusal.code, "%s", refusal.message);
    }
    sdx_span counts =
        size > 1 ? sdx_answer_inside(sdx_answer_member(answer, "counts")) : sdx_answer_member(answer, "count");
    sdx_span lengths =
        size > 1 ? sdx_answer_inside(sdx_answer_member(answer, "lengths")) : sdx_answer_member(answer, "length");
    bool ok = true;
    for (size_t i = 0; ok && i < size; i++, self->at++) {
        (void)sdx_answer_next(&lengths, &length);
        ok = (sdx_answer_next(&counts, &count) ||
              sdx_fail(error, SDX_INTERNAL, "the answer lacks a count; check --url")) &&
             (self->block->request->by_text || print_count(self, text, count, length, error));
        for (sdx_span texts = sdx_answer_inside(sdx_answer_member(size > 1 ? sdx_span_of("") : answer, "texts"));
             ok && sdx_answer_next(&texts, &text) && sdx_answer_next(&texts, &count);)
            ok = print_count(self, text, count, length, error);
    }
    return ok;
}

bool sdx_remote_query_answer(sdx_remote_query *query, const sdx_input_block *block, sdx_error *error) {
    size_t size = SDX_MAX(block->patterns.count + block->stretch_count, 1);
    bool ok = true;
    query->block = block;
    for (query->at = 0; ok && query->at < size;)
        ok = (query->command->has_hits ? answer_with_hits : answer_with_counts)(query, error);
    if (!ok && error->code == SDX_TOO_LARGE)
        sdx_error_prefix(error, "%s %" PRIu64, has_reads(query) ? "read" : "pattern", block->first + query->at);
    return sdx_output_flush(&query->lines, ok ? error : &(sdx_error){0}) && ok;
}
