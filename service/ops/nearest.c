/* nearest: the windows that are closest to a pattern. A text lies in one shard, and `exclude` works within a text, so
 * the first k of the shards' merged answers are the answer.
 */
#include "core/query/nearest/nearest.h"

#include "service/gather.h"
#include "service/hit_output.h"

static bool check(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    if (request->nearest.length > request->limits->pattern_values)
        return sdx_fail(error, SDX_TOO_LARGE, "length: a pattern has at most %zu values; lower it",
                        request->limits->pattern_values);
    return sdx_nearest_allowed(snapshot, error);
}

/* Fills in the defaults that a field's row cannot give. */
static sdx_nearest_options options_for(const sdx_request *request, sdx_pattern pattern) {
    sdx_nearest_options options = request->nearest;
    sdx_field_set given = request->given;
    options.length = given & SDX_FIELD(NEW_LENGTH) ? options.length : pattern.length;
    options.max_distance = given & SDX_FIELD(MAX_DISTANCE) ? options.max_distance : INFINITY;
    options.exclude =
        given & SDX_FIELD(EXCLUDE) ? request->options.exclude : sdx_nearest_default_exclude(options.length);
    options.like = given & SDX_FIELD(LIKE) ? &request->like : NULL;
    return options;
}

static sdx_hit_view view_of(const sdx_snapshot *snapshot, const sdx_request *request, size_t length) {
    bool values = request->given & SDX_FIELD(CONTEXT);
    return (sdx_hit_view){snapshot, length, .distance = true, values, values, request->context};
}

/* The answer has no pages, so it is charged: here, once merged, and as the response, each in a buffer that doubles. */
static bool add_hits(const sdx_hit_list *list, sdx_hit_view view, const sdx_query_budget *budget, sdx_result *result,
                     sdx_error *error) {
    enum { COPIES = 4 };
    view.window = sdx_allocate(sdx_hit_view_room(&view), sizeof *view.window, error);
    bool ok = view.window != NULL;
    for (size_t i = 0; ok && i < list->count; i++) {
        sdx_result_add_hit(result, &view, list->hits[i], &(sdx_progress){0});
        ok = sdx_in_time(budget, error) && (sdx_query_reserve(budget, COPIES * result->bytes.size, error) ||
                                            sdx_fail_at(error, "the hits are large, so lower k or context"));
    }
    free(view.window);
    return ok;
}

static bool run(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_pattern pattern = sdx_patterns_at(&call->request.patterns, 0);
    sdx_nearest_options options = options_for(&call->request, pattern);
    sdx_query_options query = sdx_call_options(call);
    sdx_hit_list list = {0};
    bool ok =
        sdx_nearest(shard->snapshot, pattern, &options, &query, &list, error) &&
        add_hits(&list, view_of(shard->snapshot, &call->request, options.length), &query.budget, &shard->result, error);
    free(list.hits);
    return ok;
}

static bool render(sdx_call *call, const sdx_result *result, sdx_json_writer *json, sdx_error *error) {
    (void)error;
    sdx_result first = *result;
    first.item_count = SDX_MIN(first.item_count, call->request.nearest.k);
    sdx_result_write_items(json, "hits", &first);
    return true;
}

/* The command */

typedef struct {
    sdx_hit_list list;
    sdx_hit_printer printer;
} finder;

static void free_finder(void *scratch) {
    finder *self = scratch;
    free(self->list.hits);
    sdx_hit_printer_free(&self->printer);
}

/* With enough patterns to go round, each thread takes its own. */
static bool has_few_patterns(const sdx_input_block *block) {
    return block->patterns.count < 2 * (size_t)block->threads;
}

static bool find(finder *self, const sdx_input_block *block, sdx_pattern pattern, sdx_error *error) {
    sdx_nearest_options options = options_for(block->request, pattern);
    sdx_query_options query = block->request->options;
    query.budget.threads = has_few_patterns(block) ? block->threads : 1;
    return sdx_nearest(block->snapshot, pattern, &options, &query, &self->list, error) &&
           sdx_hit_printer_start(&self->printer, view_of(block->snapshot, block->request, options.length),
                                 self->list.hits, self->list.count, error);
}

static bool print_hits(sdx_slice *slice, sdx_error *error) {
    finder *self = slice->scratch;
    if ((sdx_hit_printer_is_done(&self->printer) &&
         !find(self, slice->block, sdx_patterns_at(&slice->block->patterns, slice->next), error)) ||
        !sdx_hit_printer_print(&self->printer, slice, error))
        return false;
    slice->next += sdx_hit_printer_is_done(&self->printer);
    return true;
}

static void name_columns(const sdx_request *request, sdx_line_extras extras, sdx_buffer *out) {
    sdx_hit_view view = view_of(NULL, request, 0);
    sdx_hit_name_columns(&view, false, extras, out);
}

const sdx_operation sdx_nearest_operation = {
    .name = "nearest",
    .traits = SDX_READS,
    .fields = SDX_FIELD(PATTERN) | SDX_FIELD(LIKE) | SDX_CHOICE_FIELDS | SDX_FIELD(EXCLUDE) | SDX_FIELD(CONTEXT) |
              SDX_NEAREST_FIELDS,
    .one_of = SDX_FIELD(PATTERN) | SDX_FIELD(LIKE),
    .check = check,
    .handle = sdx_gather,
    .run = run,
    .render = render,
    .command =
        &(const sdx_query_command){
            "Print the windows closest to each pattern; as TSV, its number, the text, the start and the distance.",
            SDX_INPUT_PATTERNS, .has_hits = true, .step = print_hits, .name_columns = name_columns,
            .scratch_size = sizeof(finder), .free_scratch = free_finder, .uses_all_threads = has_few_patterns},
};
