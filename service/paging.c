/* Makes a page of the shards' pages.
 *
 * If the items are in order, each shard gives as many as fit the page, and the first of them all are taken. If they are
 * not, the page's room is divided among the shards, so that none locates a hit in vain: evenly at first, and by what
 * each has left once that is known.
 */
#include "core/base/memory.h"
#include "service/cursor.h"
#include "service/gather.h"
#include "service/patterns.h"

/* The totals of a page. */
enum { COUNT, LENGTH, TOTALS };

bool sdx_result_end_page(sdx_result *result, uint64_t count, uint64_t length, bool more, sdx_progress next,
                         sdx_error *error) {
    if (!sdx_result_make_totals(result, TOTALS, error))
        return false;
    result->totals[COUNT] = count;
    result->totals[LENGTH] = length;
    result->more = more;
    result->next = next;
    return true;
}

bool sdx_render_hits(sdx_call *call, const sdx_result *page, sdx_json_writer *json, sdx_error *error) {
    (void)call, (void)error;
    sdx_json_put_integer(json, "count", page->totals[COUNT]);
    if (page->totals[LENGTH])
        sdx_json_put_integer(json, "length", page->totals[LENGTH]);
    sdx_result_write_items(json, "hits", page);
    return true;
}

typedef struct {
    const sdx_operation *operation;
    sdx_call *call;
    bool in_order;
    bool counted; /* whether the shards have been heard from, which leaves every open one pinned */
    size_t limit;
    sdx_result page;
    sdx_cursor cursor;
} pager;

static void begin_scatter(const pager *self, sdx_scatter *scatter) {
    const sdx_cursor *cursor = &self->cursor;
    sdx_scatter_begin(scatter, self->operation, cursor->open, cursor->pins);
    size_t room = self->limit - self->page.item_count;
    for (size_t i = 0; i < scatter->count; i++) {
        sdx_shard_request *shard = &scatter->requests[i];
        const sdx_shard_progress *own = &cursor->shards[shard->shard];
        size_t wanted = self->counted ? SDX_MAX(own->left, 1) : room / (scatter->count - i);
        shard->limit = self->in_order ? room : SDX_MIN(wanted, room);
        shard->progress = own->progress;
        shard->pinning = SDX_PIN_IF_MORE;
        room -= self->in_order ? 0 : shard->limit;
        if (self->counted && !shard->limit) /* its turn comes on a later page */
            scatter->count = i;
    }
}

/* A shard whose items all fit its own page does not pin itself, so that an answer of one page pins nothing. If they may
 * not all fit the merged page, it is asked again: a progress is good only in the very snapshot that gave it.
 */
static bool pin_crowded_shards(const pager *self, sdx_scatter *scatter, sdx_error *error) {
    size_t items = 0, unpinned = 0;
    for (size_t i = 0; i < scatter->count; i++)
        items += scatter->requests[i].result.item_count;
    for (size_t i = 0; items > self->limit && i < scatter->count; i++) {
        sdx_shard_request *shard = &scatter->requests[i];
        if (shard->pin.number || !shard->result.item_count)
            continue;
        sdx_result_free(&shard->result);
        *shard = (sdx_shard_request){shard->shard, .pinning = SDX_PIN_ALWAYS, .limit = shard->limit};
        unpinned++;
    }
    return !unpinned || sdx_scatter_run(scatter, self->call, error);
}

static bool add_counts(pager *self, const sdx_scatter *scatter, const sdx_result *merged, sdx_error *error) {
    if (!sdx_wire_require(merged->total_count == TOTALS, error))
        return false;
    const sdx_request *request = &self->call->request;
    self->cursor.count = merged->totals[COUNT];
    self->cursor.length = request->shortened ? request->patterns.size : merged->totals[LENGTH];
    for (size_t i = 0; !self->in_order && i < scatter->count; i++)
        self->cursor.shards[scatter->requests[i].shard].left = scatter->requests[i].result.totals[COUNT];
    self->counted = true;
    return true;
}

/* A shard that has items over stays just after the last one that was taken. */
static bool take_items(pager *self, const sdx_scatter *scatter, const sdx_result *merged, sdx_error *error) {
    size_t taken[SDX_MAX_SHARDS] = {0};
    for (size_t i = 0; i < merged->item_count && self->page.item_count < self->limit; i++) {
        const sdx_item *item = &merged->items[i];
        sdx_json_writer json = sdx_result_begin_item(&self->page, 0, sdx_span_of(""), item->after);
        sdx_json_put_raw(&json, NULL, sdx_item_body(merged, item));
        sdx_result_end_item(&self->page);
        sdx_shard_progress *own = &self->cursor.shards[scatter->requests[item->source].shard];
        own->progress = item->after;
        own->left -= own->left > 0;
        taken[item->source]++;
    }
    for (size_t i = 0; i < scatter->count; i++) {
        const sdx_shard_request *shard = &scatter->requests[i];
        const sdx_result *result = &shard->result;
        if (!sdx_wire_require(!result->more || (result->item_count == shard->limit && shard->pin.number), error))
            return false;
        if (shard->pin.number)
            self->cursor.pins[shard->shard] = shard->pin;
        if (taken[i] == result->item_count && result->more)
            self->cursor.shards[shard->shard].progress = result->next;
        else if (taken[i] == result->item_count)
            self->cursor.open &= ~sdx_shard_bit(shard->shard);
    }
    return sdx_buffer_check(&self->page.bytes, error);
}

static bool fill_page(pager *self, sdx_error *error) {
    bool ok = true;
    while (ok && self->cursor.open && self->page.item_count < self->limit) {
        sdx_scatter scatter;
        begin_scatter(self, &scatter);
        ok = sdx_scatter_run(&scatter, self->call, error) && pin_crowded_shards(self, &scatter, error);
        const sdx_result *merged = ok ? sdx_scatter_merge(&scatter, error) : NULL;
        ok = merged && (self->counted || add_counts(self, &scatter, merged, error)) &&
             take_items(self, &scatter, merged, error);
        sdx_scatter_free(&scatter);
    }
    return ok;
}

/* The bit of the shard that has the text of `like`, or 0. */
static uint64_t shard_of_like(const sdx_call *call) {
    return call->request.given & SDX_FIELD(LIKE) ? sdx_call_shard_with(call, call->request.like.text) : 0;
}

/* Requires that `like` has been fetched, and that `min_count` has not cut the pattern. */
static void set_limit(pager *self) {
    const sdx_request *request = &self->call->request;
    self->limit = self->operation->page_size ? self->operation->page_size(request) : request->limit;
}

static bool begin(pager *self, sdx_error *error) {
    self->cursor.open = sdx_call_shards(self->call);
    if (!sdx_call_fetch_like(self->call, NULL, error))
        return false;
    set_limit(self);
    return sdx_call_shorten(self->call, error);
}

/* A later page takes the window of `like` from the first one's snapshot, and the suffix that the first one chose. */
static bool resume(pager *self, uint64_t query, sdx_error *error) {
    sdx_call *call = self->call;
    sdx_request *request = &call->request;
    sdx_cursor *cursor = &self->cursor;
    self->counted = true;
    if (!sdx_cursor_read(cursor, request->cursor, query, call->service->backend->shards.count, error) ||
        (shard_of_like(call) & ~cursor->kept && !sdx_fail_foreign_cursor(error)) ||
        !sdx_call_fetch_like(call, cursor->pins, error))
        return false;
    set_limit(self);
    if (!request->options.min_count)
        return true;
    if (!cursor->length || cursor->length > request->patterns.size)
        return sdx_fail_foreign_cursor(error);
    sdx_request_keep_suffix(request, cursor->length);
    return true;
}

static bool respond(pager *self, uint64_t query, sdx_error *error) {
    sdx_call *call = self->call;
    sdx_cursor *cursor = &self->cursor;
    if (!sdx_result_end_page(&self->page, cursor->count, cursor->length, cursor->open, (sdx_progress){0}, error))
        return false;
    cursor->kept = cursor->open | shard_of_like(call);
    sdx_json_writer json = sdx_call_writer(call);
    sdx_json_begin_object(&json, NULL);
    bool ok = self->operation->render(call, &self->page, &json, error) &&
              sdx_cursor_put_next(cursor, query, call, &json, error);
    sdx_json_end_object(&json);
    return ok;
}

bool sdx_gather_page(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    pager self = {operation, call, .in_order = !operation->is_unordered || !operation->is_unordered(&call->request)};
    uint64_t query = sdx_cursor_query(operation, call);
    bool ok = (call->request.cursor ? resume(&self, query, error) : begin(&self, error)) && fill_page(&self, error) &&
              respond(&self, query, error);
    sdx_result_free(&self.page);
    return ok;
}
