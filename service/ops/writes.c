/* Adding, extending and removing texts. */
#include <inttypes.h>

#include "proto/formats.h"
#include "proto/json/text.h"
#include "proto/results.h"
#include "service/gather.h"
#include "service/ops/table.h"

/* A sink in front of another, which refuses the texts whose meta passes this server's limits. */
typedef struct {
    sdx_sink sink; /* first, so that its address is the whole's */
    sdx_sink *behind;
    const sdx_limits *limits;
} meta_limit;

/* The reader knows only SDX_MAX_NESTING, so it starts as far down as the limit is lower, and inside the text. */
static bool check_meta(sdx_span meta, const sdx_limits *limits, sdx_error *error) {
    sdx_stream stream = sdx_stream_of_memory(meta);
    sdx_json_reader json = {.stream = &stream, .depth = SDX_MAX_NESTING - limits->nesting + 1};
    sdx_buffer copy = {0};
    bool ok = sdx_json_copy(&json, limits->meta_bytes, &copy, error);
    if (!ok && error->code == SDX_TOO_LARGE)
        sdx_error_set(error, SDX_TOO_LARGE, "meta may have %zu bytes and %u levels at most; shorten it",
                      limits->meta_bytes, limits->nesting - 1);
    sdx_buffer_free(&copy);
    sdx_json_reader_free(&json);
    return ok;
}

static bool add_within_limit(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    meta_limit *limit = (meta_limit *)sink;
    if (record->meta.size && !check_meta(record->meta, limit->limits, error))
        return sdx_fail_at(error, "text %" PRIu64, record->number);
    limit->behind->alphabet = sink->alphabet;
    limit->behind->alphabet_known = sink->alphabet_known;
    bool ok = limit->behind->add(limit->behind, record, error);
    sink->longest = limit->behind->longest;
    return ok;
}

static void pass_warning_on(sdx_sink *sink, const char *message) {
    sdx_sink *behind = ((meta_limit *)sink)->behind;
    behind->warn(behind, message);
}

/* The sink for a reader to use, which lasts as long as `limit`. */
static sdx_sink *limited_sink(meta_limit *limit, sdx_import *import, const sdx_limits *limits) {
    sdx_sink *behind = sdx_import_sink(import);
    if (limits->meta_bytes == SDX_MAX_META && limits->nesting == SDX_MAX_NESTING) /* which the readers enforce */
        return behind;
    *limit = (meta_limit){*behind, behind, limits};
    limit->sink.add = add_within_limit;
    limit->sink.warn = pass_warning_on;
    return &limit->sink;
}

static bool import_file(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    sdx_request *request = &call->request;
    sdx_import_options options = {
        .settings = request->settings, .on_conflict = request->on_conflict, .dry_run = request->dry_run};
    sdx_import *import = sdx_import_open(call->service->writes, call->collection, &options, error);
    if (import)
        sdx_import_prefix(import, request->prefix);
    sdx_import_report report;
    meta_limit limit;
    request->file.decompression =
        (sdx_decompression_limits){request->limits->import_bytes, sdx_reservation_grow, .context = &call->memory};
    bool ok = import &&
              sdx_formats_read(&call->body, &request->file, limited_sink(&limit, import, request->limits), error) &&
              sdx_import_commit(import, &report, error);
    if (ok)
        sdx_import_report_write(&(sdx_json_writer){.out = &call->response.body}, &report,
                                options.on_conflict == SDX_ON_CONFLICT_APPEND);
    sdx_import_free(import);
    return ok;
}

const sdx_operation sdx_import_operation = {
    "import",
    SDX_WRITES | SDX_TAKES_FILE,
    SDX_SETTING_FIELDS | SDX_FIELD(NAME) | SDX_FIELD(FORMAT) | SDX_TABLE_FIELDS | SDX_FIELD(ON_CONFLICT) |
        SDX_FIELD(MELODY) | SDX_FIELD(PREFIX) | SDX_FIELD(DRY_RUN),
    .handle = import_file,
};

static bool add_one_text(sdx_call *call, sdx_import *import, sdx_text_reader *reader, sdx_error *error) {
    sdx_record record;
    sdx_import_report report;
    if (!sdx_text_reader_only(reader, &call->body, call->id, &record, error) ||
        !reader->sink->add(reader->sink, &record, error) || !sdx_import_commit(import, &report, error))
        return false;
    sdx_text text = {
        .id = record.id, .circular = record.topology == SDX_CIRCULAR, .values = sdx_values_view(record.values)};
    if (record.topology == SDX_AS_DEFAULT)
        text.circular = report.settings.value[SDX_SETTING_CIRCULAR];
    call->response.created = !report.replaced;
    sdx_json_writer json = sdx_call_writer(call);
    sdx_json_begin_object(&json, NULL);
    sdx_text_write_summary(&json, &text);
    sdx_json_end_object(&json);
    return true;
}

static bool put_text(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    sdx_import_options options = {.on_conflict = call->must_be_new ? SDX_ON_CONFLICT_ERROR : SDX_ON_CONFLICT_REPLACE,
                                  .presence = operation->presence};
    sdx_import *import = sdx_import_open(call->service->writes, call->collection, &options, error);
    if (!import)
        return false;
    meta_limit limit;
    sdx_text_reader reader = sdx_text_reader_make(limited_sink(&limit, import, &call->service->limits));
    bool ok = add_one_text(call, import, &reader, error);
    if (!ok && call->must_be_new && error->code == SDX_CONFLICT)
        sdx_error_set(
            error, SDX_CONFLICT,
            "the collection has a text \"%.*s\" already; use another id, or leave out If-None-Match to replace it",
            SDX_SPAN_ARGS(call->id));
    sdx_text_reader_free(&reader);
    sdx_import_free(import);
    return ok;
}

const sdx_operation sdx_put_text_operation = {"put", SDX_WRITES | SDX_TAKES_FILE | SDX_OPTIMISTIC,
                                              .presence = SDX_MUST_EXIST, .handle = put_text};

static void put_length(void *json, sdx_span id, uint32_t length) {
    sdx_json_put_key(json, id);
    sdx_json_put_integer(json, NULL, length);
}

static bool append(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    sdx_json_writer json = sdx_call_writer(call);
    sdx_import_options options = {.on_conflict = SDX_ON_CONFLICT_APPEND,
                                  .presence = operation->presence,
                                  .is_append = true,
                                  .tell_length = put_length,
                                  .observer = &json};
    sdx_import *import = sdx_import_open(call->service->writes, call->collection, &options, error);
    sdx_json_begin_object(&json, NULL);
    sdx_json_begin_object(&json, "lengths");
    bool ok = import && sdx_appends_read(&call->body, sdx_import_sink(import), error) &&
              sdx_import_commit(import, &(sdx_import_report){0}, error);
    sdx_json_end_object(&json);
    sdx_json_end_object(&json);
    sdx_import_free(import);
    return ok;
}

const sdx_operation sdx_append_operation = {"append", SDX_WRITES | SDX_TAKES_FILE, .presence = SDX_MUST_EXIST,
                                            .handle = append};

static bool delete_text(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    sdx_write_backend *writes = call->service->writes;
    sdx_call_respond_with(call, "removed", call->id);
    return writes->remove(writes, call->collection, call->id, error);
}

const sdx_operation sdx_delete_text_operation = {"delete", SDX_WRITES, .handle = delete_text};

/* Removing by a pattern. A shard that has a text which qualifies gives it as an item, with its ref for the progress. */

static bool find_removable(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_ref ref;
    if (!sdx_remove_find(shard->snapshot, sdx_patterns_at(&call->request.patterns, 0), call->request.by,
                         sdx_call_budget(call), &ref, error))
        return error->code == SDX_NO_MATCH;
    (void)sdx_result_begin_item(&shard->result, 0, sdx_snapshot_text(shard->snapshot, ref).id,
                                (sdx_progress){ref.part, ref.text});
    sdx_result_end_item(&shard->result);
    return true;
}

/* If other writes or merges got to all of the texts first, the call starts again: the collection may be another now. */
static bool remove_one(sdx_call *call, const sdx_result *found, sdx_json_writer *json, sdx_error *error) {
    if (!found->item_count)
        return sdx_fail_no_match(call->snapshot, call->request.by, error);
    for (const sdx_item *item = found->items; item < found->items + found->item_count; item++) {
        sdx_ref ref = {(uint32_t)item->after.part, (uint32_t)item->after.candidate};
        bool removed;
        if (!call->service->backend->remove_found(call, sdx_item_id(found, item), ref, &removed, error))
            return false;
        if (removed) {
            sdx_json_put_string(json, "removed", sdx_item_id(found, item));
            return true;
        }
    }
    call->stale = true;
    return sdx_fail(error, SDX_BUSY, "other writes got to each matching text first; try again soon");
}

const sdx_operation sdx_remove_operation = {
    "remove",
    SDX_READS | SDX_WRITES,
    SDX_FIELD(PATTERN) | SDX_FIELD(BY),
    SDX_FIELD(PATTERN),
    .handle = sdx_gather,
    .run = find_removable,
    .render = remove_one,
};
