/* mems: the maximal exact matches of a query.
 *
 * A shard's bytes have | id | start | length | count | start in the text | reverse | for each match. The matches of
 * shards are merged as those of segments are, with the place of a hit's id in the bytes for its segment.
 */
#include "core/query/mems/mems.h"

#include "proto/results.h"
#include "proto/tsv.h"
#include "service/command.h"
#include "service/cursor.h"
#include "service/gather.h"

static sdx_mem_options options_of(const sdx_request *request) {
    return (sdx_mem_options){request->min_length, .both_strands = request->options.both_strands};
}

static bool check(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    sdx_mem_options options = options_of(request);
    return sdx_mems_allowed(snapshot, &options, error);
}

/* The answer may be whole, and repeats an id for each match, so it is charged too. A buffer grows by doubling. */
static bool reserve(sdx_call *call, const sdx_mem_list *list, const sdx_buffer *out, sdx_error *error) {
    return sdx_reservation_grow(&call->memory, list->capacity * sizeof *list->mems + 2 * out->size, error);
}

/* A shard's progress is the start and the end of the stretch to search, or zeroed for the whole query. */
static bool run(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_buffer *out = &shard->result.bytes;
    sdx_pattern query = sdx_patterns_at(&call->request.patterns, 0);
    uint64_t begin = shard->progress.part, end = shard->progress.candidate ? shard->progress.candidate : query.length;
    if (!sdx_wire_require(begin < end && end <= query.length, error))
        return false;
    query = (sdx_pattern){query.symbols + begin, end - begin};
    sdx_mem_options options = options_of(&call->request);
    options.budget = sdx_call_budget(call);
    sdx_mem_list list = {0};
    bool ok = sdx_mems_find(shard->snapshot, &query, 1, &options, &list, error);
    for (size_t i = 0; ok && i < list.count && (ok = reserve(call, &list, out, error)); i++) {
        const sdx_mem *mem = &list.mems[i];
        const uint64_t numbers[] = {begin + mem->start, mem->length, mem->count, mem->hit.start, mem->hit.reverse};
        sdx_field_append(out, sdx_snapshot_text(shard->snapshot, mem->hit.ref).id);
        for (size_t k = 0; k < SDX_COUNT(numbers); k++)
            sdx_varint_append(out, numbers[k]);
    }
    free(list.mems);
    return ok;
}

static bool take_mems(sdx_call *call, const sdx_buffer *bytes, sdx_mem_list *list, sdx_error *error) {
    size_t query_length = call->request.patterns.size;
    sdx_wire wire = {.rest = sdx_buffer_span(bytes)};
    if (bytes->size > UINT32_MAX)
        return sdx_fail(error, SDX_TOO_LARGE, "the query has too many matches; raise min_length");
    while (sdx_wire_more(&wire)) {
        if (!sdx_reserve(&list->mems, &list->capacity, list->count + 1, sizeof *list->mems, error) ||
            !reserve(call, list, bytes, error))
            return false;
        sdx_mem *mem = &list->mems[list->count++];
        *mem = (sdx_mem){.hit.ref.part = (uint32_t)(wire.rest.data - bytes->data)};
        (void)sdx_wire_bytes(&wire);
        mem->start = (uint32_t)sdx_wire_number(&wire, query_length);
        mem->length = (uint32_t)sdx_wire_number(&wire, query_length - mem->start);
        mem->count = sdx_wire_number(&wire, UINT64_MAX / SDX_MAX_SHARDS);
        mem->hit.start = (uint32_t)sdx_wire_number(&wire, UINT32_MAX);
        mem->hit.reverse = sdx_wire_number(&wire, true);
    }
    sdx_mems_merge(list);
    return sdx_wire_check(&wire, error);
}

/* `record` is that of a file, and NULL over HTTP. */
static void write_mem(sdx_json_writer *json, const sdx_span *record, const sdx_request *request, const sdx_mem *mem,
                      sdx_span id) {
    sdx_json_begin_object(json, NULL);
    if (record)
        sdx_json_put_string(json, "record", *record);
    sdx_json_put_integer(json, "start", mem->start);
    sdx_json_put_integer(json, "length", mem->length);
    sdx_json_put_integer(json, "count", mem->count);
    sdx_json_put_string(json, "text", id);
    sdx_json_put_integer(json, "text_start", mem->hit.start);
    if (request->options.both_strands)
        sdx_strand_write(json, mem->hit.reverse);
    sdx_json_end_object(json);
}

static bool write_mems(sdx_call *call, const sdx_buffer *bytes, const sdx_mem_list *list, sdx_json_writer *json,
                       sdx_error *error) {
    sdx_json_begin_array(json, "mems");
    for (size_t i = 0; i < list->count; i++) {
        const sdx_mem *mem = &list->mems[i];
        if (!reserve(call, list, json->out, error))
            return false;
        sdx_wire id = {.rest = {bytes->data + mem->hit.ref.part, bytes->size - mem->hit.ref.part}};
        write_mem(json, NULL, &call->request, mem, sdx_wire_bytes(&id));
    }
    sdx_json_end_array(json);
    return true;
}

static bool render(sdx_call *call, const sdx_result *result, sdx_json_writer *json, sdx_error *error) {
    sdx_mem_list list = {0};
    bool ok = take_mems(call, &result->bytes, &list, error) && write_mems(call, &result->bytes, &list, json, error);
    free(list.mems);
    return ok;
}

/* Pages
 *
 * One shard's match may lie inside another's, so the shards cannot make pages of their own. They all search the same
 * stretch of the query instead. Its matches are the query's, except one at either end that the cut may have shortened.
 * The stretch grows until it has more matches than the page, so a page costs about as much as its share of the query.
 */

enum { VALUES_A_MATCH = 16, STRETCH_GROWTH = 4 };

typedef struct {
    const sdx_operation *operation;
    sdx_cursor cursor; /* every shard is open, and its progress has the first start that is yet to be given */
    sdx_scatter scatter;
    const sdx_result *merged;
    sdx_mem_list list;
} mem_pager;

/* Lists the matches that start at `first` or later, and end before `end` or with the query. */
static bool search_stretch(mem_pager *self, sdx_call *call, size_t first, size_t end, sdx_error *error) {
    sdx_scatter *scatter = &self->scatter;
    sdx_mem_list *list = &self->list;
    sdx_scatter_free(scatter);
    sdx_scatter_begin(scatter, self->operation, self->cursor.open, self->cursor.pins);
    for (size_t i = 0; i < scatter->count; i++)
        scatter->requests[i].progress = (sdx_progress){first - (first > 0), end};
    list->count = 0;
    if (!sdx_scatter_run(scatter, call, error) || !(self->merged = sdx_scatter_merge(scatter, error)) ||
        !take_mems(call, &self->merged->bytes, list, error))
        return false;
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        sdx_mem mem = list->mems[i];
        if (mem.start >= first && (mem.start + mem.length < end || end == call->request.patterns.size))
            list->mems[kept++] = mem;
    }
    list->count = kept;
    return true;
}

static bool fill_page(mem_pager *self, sdx_call *call, sdx_error *error) {
    size_t length = call->request.patterns.size, limit = call->request.limit;
    size_t first = self->cursor.shards[0].progress.part, end = first;
    if (first >= length || self->cursor.open != sdx_call_shards(call))
        return sdx_fail_foreign_cursor(error);
    for (size_t width = VALUES_A_MATCH * limit; end < length && self->list.count <= limit; width *= STRETCH_GROWTH) {
        end = SDX_MIN(first + width, length);
        if (!search_stretch(self, call, first, end, error))
            return false;
    }
    return true;
}

static bool write_page(mem_pager *self, sdx_call *call, uint64_t query, sdx_error *error) {
    sdx_cursor *cursor = &self->cursor;
    size_t limit = call->request.limit;
    bool more = self->list.count > limit;
    for (size_t shard = 0; more && shard < SDX_MAX_SHARDS; shard++)
        cursor->shards[shard].progress.part = self->list.mems[limit].start;
    cursor->kept = cursor->open = more ? cursor->open : 0;
    self->list.count = SDX_MIN(self->list.count, limit);
    sdx_json_writer json = sdx_call_writer(call);
    sdx_json_begin_object(&json, NULL);
    bool ok = write_mems(call, &self->merged->bytes, &self->list, &json, error) &&
              sdx_cursor_put_next(cursor, query, call, &json, error);
    sdx_json_end_object(&json);
    return ok;
}

static bool handle(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    const sdx_request *request = &call->request;
    if (!(request->given & SDX_PAGE_FIELDS))
        return sdx_gather(operation, call, error);
    mem_pager self = {operation, .cursor.open = sdx_call_shards(call)};
    uint64_t query = sdx_cursor_query(operation, call);
    bool ok = (!request->cursor ||
               sdx_cursor_read(&self.cursor, request->cursor, query, call->service->backend->shards.count, error)) &&
              fill_page(&self, call, error) && write_page(&self, call, query, error);
    sdx_scatter_free(&self.scatter);
    free(self.list.mems);
    return ok;
}

/* The command */

/* What is searched together: enough to keep the index's rounds full, and little enough to stay in the cache. */
enum { GROUP_READS = 256, GROUP_SYMBOLS = 32 << 10 };

static void name_columns(const sdx_request *request, sdx_line_extras extras, sdx_buffer *out) {
    (void)extras;
    sdx_buffer_printf(out, "record\tstart\tlength\tcount\ttext\ttext_start\t%s",
                      request->options.both_strands ? "strand\t" : "");
}

static void print_mem(sdx_slice *slice, const sdx_mem *mem) {
    const sdx_input_block *block = slice->block;
    sdx_buffer *out = &slice->lines;
    sdx_span record = sdx_string_list_at(&block->names, slice->next + mem->query);
    sdx_span id = sdx_snapshot_text(block->snapshot, mem->hit.ref).id;
    if (block->format == SDX_LINES_JSONL) {
        write_mem(&(sdx_json_writer){.out = out}, &record, block->request, mem, id);
        sdx_buffer_append_string(out, "\n");
        return;
    }
    if (block->format == SDX_LINES_BED) {
        sdx_bed_put_line(out, record, mem->start, (uint64_t)mem->start + mem->length, id, mem->hit.reverse);
        return;
    }
    sdx_tsv_put_text(out, record);
    sdx_tsv_put_integer(out, mem->start);
    sdx_tsv_put_integer(out, mem->length);
    sdx_tsv_put_integer(out, mem->count);
    sdx_tsv_put_text(out, id);
    sdx_tsv_put_integer(out, mem->hit.start);
    if (block->request->options.both_strands)
        sdx_tsv_put_strand(out, mem->hit.reverse);
    sdx_tsv_end_line(out);
}

static bool print_group(sdx_slice *slice, sdx_error *error) {
    const sdx_input_block *block = slice->block;
    sdx_pattern reads[GROUP_READS];
    size_t count = 0, max = SDX_MIN(slice->end - slice->next, GROUP_READS);
    for (size_t symbols = 0; count < max && symbols < GROUP_SYMBOLS; count++) {
        reads[count] = sdx_patterns_at(&block->patterns, slice->next + count);
        symbols += reads[count].length;
    }
    sdx_mem_options options = options_of(block->request);
    sdx_mem_list list = {0};
    bool ok = sdx_mems_find(block->snapshot, reads, count, &options, &list, error);
    for (size_t i = 0; ok && i < list.count; i++)
        print_mem(slice, &list.mems[i]);
    free(list.mems);
    slice->next += ok ? count : 0;
    return ok;
}

const sdx_operation sdx_mems_operation = {
    .name = "mems",
    .traits = SDX_READS | SDX_WHOLE_TEXTS,
    .fields = SDX_FIELD(QUERY) | SDX_FIELD(MIN_LENGTH) | SDX_FIELD(STRANDS) | SDX_PAGE_FIELDS,
    .one_of = SDX_FIELD(QUERY),
    .check = check,
    .handle = handle,
    .run = run,
    .render = render,
    .command = &(const sdx_query_command){"Print the maximal exact matches of the reads or other sequences in files.",
                                          SDX_INPUT_READS, .has_hits = true, .fewer_fields = SDX_FIELD(LIMIT),
                                          .step = print_group, .name_columns = name_columns},
};
