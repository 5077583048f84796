/* Reading texts: their list, one text's values, and its outline for a plot. */
#include <inttypes.h>

#include "core/base/memory.h"
#include "proto/json/sequence.h"
#include "proto/results.h"
#include "service/gather.h"
#include "service/ops/table.h"

/* The list. Its progress is the last text that was given, as | part | and | text + 1 |. */

static bool find_last_id(const sdx_snapshot *snapshot, sdx_progress progress, sdx_span *id, sdx_error *error) {
    sdx_ref last = {(uint32_t)progress.part, (uint32_t)(progress.candidate - 1)};
    if (!progress.candidate)
        return true;
    if (!sdx_snapshot_has(snapshot, last))
        return sdx_fail(error, SDX_BAD_REQUEST, "cursor names no text; send a page's \"next\" as it is");
    *id = sdx_snapshot_text(snapshot, last).id;
    return true;
}

/* One text beyond the page shows that another page follows. */
static bool list_texts(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    (void)call;
    sdx_span after = sdx_span_of("");
    sdx_progress progress = shard->progress;
    size_t room = shard->limit + 1, count = 0;
    sdx_ref *refs = sdx_allocate(room, sizeof *refs, error);
    bool ok = refs && find_last_id(shard->snapshot, progress, &after, error) &&
              sdx_snapshot_list(shard->snapshot, after, refs, room, &count, error);
    for (size_t i = 0; ok && i < SDX_MIN(count, shard->limit); i++) {
        sdx_text text = sdx_snapshot_text(shard->snapshot, refs[i]);
        progress = (sdx_progress){refs[i].part, (uint64_t)refs[i].text + 1};
        sdx_json_writer json = sdx_result_begin_item(&shard->result, 0, text.id, progress);
        sdx_json_begin_object(&json, NULL);
        sdx_text_write_summary(&json, &text);
        sdx_json_end_object(&json);
        sdx_result_end_item(&shard->result);
    }
    free(refs);
    return ok && sdx_result_end_page(&shard->result, 0, 0, count == room, progress, error);
}

static bool render_list(sdx_call *call, const sdx_result *page, sdx_json_writer *json, sdx_error *error) {
    (void)call, (void)error;
    sdx_result_write_items(json, "texts", page);
    return true;
}

const sdx_operation sdx_list_texts_operation = {
    "texts", SDX_READS, SDX_PAGE_FIELDS, .handle = sdx_gather_page, .run = list_texts, .render = render_list,
};

/* One text, which is streamed. Its progress counts the values that were written, and then goes on over the labels. */

enum { STEP_VALUES = 2048, REMOTE_CHUNK_VALUES = 64 << 10 };

/* Another node reconstructs a text without values anew for each chunk, so such a text has only this many. */
enum { RECONSTRUCTED_CHUNKS = 8 };

static bool keeps_values(const sdx_call *call) {
    return sdx_settings_keep_values(sdx_call_settings(call));
}

typedef struct {
    sdx_json_writer json;
    sdx_text text; /* without labels, unless they are wanted */
    size_t start, count;
    size_t done;
} text_writer;

static void write_head(text_writer *self, bool exact) {
    sdx_json_begin_object(&self->json, NULL);
    sdx_text_write_summary(&self->json, &self->text);
    sdx_json_put_boolean(&self->json, "exact", exact);
    if (self->text.meta.size)
        sdx_json_put_raw(&self->json, "meta", self->text.meta);
    sdx_sequence_write_start(&self->json, "values", self->text.values.alphabet);
}

/* Each of these two writes a step, and tells whether more follows. */

static bool write_labels(text_writer *self) {
    for (size_t end = SDX_MIN(self->done + STEP_VALUES, 2 * self->count); self->done < end; self->done++) {
        sdx_label label;
        sdx_text_label(&self->text, self->start + self->done - self->count, &label);
        sdx_json_put_string(&self->json, NULL, sdx_label_span(&label));
    }
    if (self->done == 2 * self->count)
        sdx_json_end_array(&self->json);
    return self->done < 2 * self->count;
}

static bool write_values(text_writer *self) {
    const sdx_values *values = &self->text.values;
    sdx_symbol symbols[STEP_VALUES];
    size_t count = SDX_MIN(self->count - self->done, STEP_VALUES);
    sdx_values_read(values, self->start + self->done, count, symbols);
    sdx_sequence_write_part(&self->json, values->alphabet, symbols, count);
    self->done += count;
    if (self->done < self->count)
        return true;
    sdx_sequence_write_end(&self->json, values->alphabet);
    if (self->text.labels.size)
        sdx_json_begin_array(&self->json, "labels");
    return self->text.labels.size && write_labels(self);
}

static void write_chunk(text_writer *self, sdx_shard_request *shard) {
    bool exact = sdx_settings_keep_values(sdx_snapshot_settings(shard->snapshot)), more;
    size_t remote = SDX_MAX(REMOTE_CHUNK_VALUES, exact ? 0 : self->text.values.length / RECONSTRUCTED_CHUNKS);
    size_t end = self->done + (shard->cache ? STEP_VALUES : remote);
    if (!self->done)
        write_head(self, exact);
    do
        more = self->done && self->done >= self->count ? write_labels(self) : write_values(self);
    while (more && self->done < end);
    if (!more)
        sdx_json_end_object(&self->json);
    shard->result.more = more;
    shard->result.next.candidate = self->done;
}

static bool read_text(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    const sdx_request *request = &call->request;
    size_t done = shard->progress.candidate;
    sdx_ref ref;
    if (!sdx_snapshot_find(shard->snapshot, call->id, &ref, error))
        return false;
    text_writer self = {
        {&shard->result.bytes, done > 0}, sdx_snapshot_text(shard->snapshot, ref), request->start, .done = done};
    sdx_values *values = &self.text.values;
    if (request->start > values->length)
        return sdx_fail(error, SDX_BAD_REQUEST, "start is %" PRIu64 ", but the text has only %" PRIu32 " values",
                        request->start, values->length);
    self.count = SDX_MIN(request->length, values->length - request->start);
    if (!request->labels)
        self.text.labels = (sdx_span){0};
    sdx_buffer own = {0}, *reconstructed = shard->cache ? shard->cache : &own;
    bool ok = sdx_wire_require(!done || done < self.count * (self.text.labels.size ? 2 : 1), error);
    if (reconstructed->size)
        *values = sdx_values_view(sdx_buffer_span(reconstructed));
    else
        ok = ok && sdx_snapshot_values(shard->snapshot, ref, reconstructed, values, error);
    if (ok)
        write_chunk(&self, shard);
    sdx_buffer_free(&own);
    return ok;
}

const sdx_operation sdx_get_text_operation = {
    "text",
    SDX_READS | SDX_QUICK,
    SDX_FIELD(START) | SDX_FIELD(LENGTH) | SDX_FIELD(LABELS),
    .is_quick = keeps_values,
    .handle = sdx_gather_stream,
    .run = read_text,
};

/* The outline gives a plot of a long text what it needs: the least and the greatest value of each pixel. */

static bool write_outline(sdx_call *call, const sdx_values *values, sdx_json_writer json, sdx_error *error) {
    const sdx_request *request = &call->request;
    if (request->start >= values->length || !request->length)
        return sdx_fail(error, SDX_BAD_REQUEST, "start and length pick none of the text's %" PRIu32 " values",
                        values->length);
    size_t length = SDX_MIN(request->length, values->length - request->start);
    size_t width = SDX_MIN(request->width, length);
    sdx_symbol *least = sdx_allocate(width, 2 * sizeof *least, error);
    bool ok =
        least && sdx_outline(values, request->start, length, width, sdx_call_budget(call), least, least + width, error);
    if (ok) {
        sdx_json_put_integer(&json, "start", request->start);
        sdx_json_put_integer(&json, "length", length);
        sdx_sequence_write(&json, "min", values->alphabet, least, width);
        sdx_sequence_write(&json, "max", values->alphabet, least + width, width);
    }
    free(least);
    return ok;
}

static bool outline_text(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_buffer scratch = {0};
    sdx_values values;
    sdx_ref ref;
    bool ok = sdx_snapshot_find(shard->snapshot, call->id, &ref, error) &&
              sdx_snapshot_values(shard->snapshot, ref, &scratch, &values, error) &&
              write_outline(call, &values, (sdx_json_writer){.out = &shard->result.bytes}, error);
    sdx_buffer_free(&scratch);
    return ok;
}

static bool render_outline(sdx_call *call, const sdx_result *result, sdx_json_writer *json, sdx_error *error) {
    (void)call, (void)error;
    sdx_json_put_raw(json, NULL, sdx_buffer_span(&result->bytes));
    return true;
}

const sdx_operation sdx_outline_operation = {
    "outline",
    SDX_READS,
    SDX_FIELD(START) | SDX_FIELD(LENGTH) | SDX_FIELD(WIDTH),
    .handle = sdx_gather,
    .run = outline_text,
    .render = render_outline,
};
