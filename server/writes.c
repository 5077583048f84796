/* The handlers that add and remove texts. */
#include "server/handlers.h"

#include "proto/collection.h"
#include "proto/formats.h"
#include "proto/json_writer.h"
#include "proto/text.h"
#include "server/screen.h"

bool sdx_handle_import(sdx_call *call, sdx_error *error) {
    const sdx_request *request = &call->request;
    sdx_import_options options = {.settings = request->settings, .on_conflict = request->on_conflict};
    sdx_file_options file = {.name = request->name,
                             .format = request->format,
                             .columns = request->columns,
                             .group = request->group,
                             .decimal = request->decimal,
                             .dates = request->dates};
    file.max_decompressed_bytes = call->service->limits.import_bytes;
    sdx_import_report report;
    sdx_import *import = sdx_import_open(call->service->log, call->collection, &options, error);
    if (!import)
        return false;
    sdx_screen screen;
    sdx_sink *sink = sdx_screen_sink(&screen, sdx_import_sink(import), &call->service->limits);
    bool ok = sdx_formats_read(&call->body, &file, sink, error) && sdx_import_commit(import, &report, error);
    if (ok)
        sdx_import_report_write(&report, &call->answer.body);
    sdx_import_free(import);
    return ok;
}

static bool put_text(sdx_call *call, sdx_import *import, sdx_text_reader *reader, sdx_error *error) {
    sdx_record record;
    sdx_import_report report;
    if (!sdx_text_reader_only(reader, &call->body, call->id, &record, error) ||
        !reader->sink->add(reader->sink, &record, error) || !sdx_import_commit(import, &report, error))
        return false;
    sdx_text text = {
        .id = record.id, .circular = record.topology == SDX_CIRCULAR, .values = sdx_values_view(record.values)};
    if (record.topology == SDX_AS_DEFAULT)
        text.circular = report.settings.value[SDX_SETTING_CIRCULAR];
    if (!report.replaced)
        call->answer.status = SDX_STATUS_CREATED;
    sdx_buffer_append_string(&call->answer.body, "{");
    sdx_text_write_summary(&text, &call->answer.body);
    sdx_buffer_append_string(&call->answer.body, "}");
    return true;
}

bool sdx_handle_put_text(sdx_call *call, sdx_error *error) {
    sdx_import_options options = {.on_conflict = SDX_ON_CONFLICT_REPLACE, .presence = SDX_MUST_EXIST};
    sdx_import *import = sdx_import_open(call->service->log, call->collection, &options, error);
    if (!import)
        return false;
    sdx_screen screen;
    sdx_text_reader reader =
        sdx_text_reader_make(sdx_screen_sink(&screen, sdx_import_sink(import), &call->service->limits));
    bool ok = put_text(call, import, &reader, error);
    sdx_text_reader_free(&reader);
    sdx_import_free(import);
    return ok;
}

void sdx_call_answer_removed(sdx_call *call, sdx_span id) {
    sdx_buffer *out = &call->answer.body;
    sdx_buffer_append_string(out, "{\"removed\":");
    sdx_json_write_string(id, out);
    sdx_buffer_append_string(out, "}");
}

bool sdx_handle_delete_text(sdx_call *call, sdx_error *error) {
    sdx_write_backend *log = call->service->log;
    if (!log->remove(log, call->collection, call->id, error))
        return false;
    sdx_call_answer_removed(call, call->id);
    return true;
}

bool sdx_handle_remove(sdx_call *call, sdx_error *error) {
    const sdx_request *request = &call->request;
    sdx_buffer id = {0};
    bool ok = sdx_request_require(request, SDX_FIELD(PATTERN), error) &&
              sdx_remove(call->service->store, call->collection, sdx_patterns_at(&request->patterns, 0), request->by,
                         sdx_call_budget(call), &id, error);
    if (ok)
        sdx_call_answer_removed(call, sdx_buffer_span(&id));
    sdx_buffer_free(&id);
    return ok;
}
