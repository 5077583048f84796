/* Makes a page of the shards' sheets.
 *
 * If the entries are in order, each shard gives as many as fit the page, and the first of them all are taken. If they
 * are not, the page's room is dealt out among the shards, so none locates a hit in vain: evenly at first, and by what
 * each has left once that is known.
 */
#include "server/cluster/bookmark.h"
#include "server/cluster/excerpt.h"

#include "core/base/memory.h"
#include "proto/json_writer.h"

typedef struct {
    sdx_call *call;
    unsigned shard_count;
    bool in_order;
    bool counted;    /* whether the shards have been heard from, which leaves every open one pinned */
    sdx_sheet sheet; /* the page, without `entries` */
    sdx_bookmark bookmark;
    size_t limits[SDX_MAX_SHARDS];
    sdx_excerpt excerpts[SDX_MAX_SHARDS];
} merger;

static bool is_open(const merger *self, unsigned shard) {
    return self->bookmark.open & sdx_shard_bit(shard);
}

static void deal_room(merger *self) {
    size_t room = self->sheet.limit - self->sheet.size, takers = (size_t)__builtin_popcountll(self->bookmark.open);
    for (unsigned shard = 0; shard < self->shard_count; shard++) {
        if (!is_open(self, shard))
            continue;
        size_t wanted = self->counted ? SDX_MAX(self->bookmark.shards[shard].left, 1) : room / takers--;
        self->limits[shard] = self->in_order ? room : SDX_MIN(wanted, room);
        room -= self->in_order ? 0 : self->limits[shard];
    }
}

static bool ask_shards(merger *self, uint64_t shards, bool keep, sdx_error *error) {
    sdx_bookmark *bookmark = &self->bookmark;
    sdx_round round = {self->counted ? SDX_TASK_PINNED_EXCERPT : SDX_TASK_EXCERPT, .request = &self->call->request};
    sdx_buffer details[SDX_MAX_SHARDS] = {0};
    double now = sdx_now();
    bool ok = true;
    for (unsigned shard = 0; ok && shard < self->shard_count; shard++) {
        if (!(shards & sdx_shard_bit(shard)))
            continue;
        sdx_excerpt_order order = {self->sheet.kind, self->limits[shard], bookmark->length, keep,
                                   bookmark->shards[shard].progress};
        sdx_excerpt_order_put(&order, bookmark->pins[shard], &details[shard]);
        ok = sdx_buffer_check(&details[shard], error);
        sdx_round_add(&round, shard, sdx_buffer_span(&details[shard]))->node = bookmark->pins[shard].node;
    }
    ok = ok && sdx_pins_run(&round, self->call, error);
    for (sdx_ask *ask = round.asks; ask < round.asks + round.count; ask++) {
        sdx_excerpt *excerpt = &self->excerpts[ask->shard];
        if (ok)
            sdx_excerpt_open(excerpt, ask, self->limits[ask->shard]);
        if (ok && excerpt->pinned)
            bookmark->pins[ask->shard] = (sdx_pin){ask->node, excerpt->pin, now};
        ok = ok && sdx_wire_check(&excerpt->wire, error);
        sdx_buffer_free(&details[ask->shard]);
    }
    sdx_round_free(&round);
    return ok;
}

/* A shard whose entries all fit its sheet does not pin itself, so that an answer of one page pins nothing. If they may
 * not all fit the page, it is asked again: a progress is good only in the very snapshot that gave it.
 */
static bool pin_crowded_shards(merger *self, sdx_error *error) {
    size_t size = 0;
    uint64_t unpinned = 0;
    for (unsigned shard = 0; shard < self->shard_count; shard++) {
        size += self->excerpts[shard].size;
        if (self->excerpts[shard].size && !self->excerpts[shard].pinned)
            unpinned |= sdx_shard_bit(shard);
    }
    return size <= self->sheet.limit || !unpinned || ask_shards(self, unpinned, true, error);
}

static void add_counts(merger *self) {
    for (unsigned shard = 0; shard < self->shard_count; shard++) {
        self->bookmark.count += self->excerpts[shard].count;
        self->bookmark.shards[shard].left = self->in_order ? 0 : self->excerpts[shard].count;
    }
    self->counted = true;
}

static bool comes_before(const sdx_excerpt *a, const sdx_excerpt *b) {
    return a->rank != b->rank ? a->rank < b->rank : sdx_span_compare(a->id, b->id) < 0;
}

static sdx_excerpt *find_first(merger *self) {
    sdx_excerpt *first = NULL;
    for (sdx_excerpt *each = self->excerpts; each < self->excerpts + self->shard_count; each++)
        if (each->size && (!first || comes_before(each, first)))
            first = each;
    return first;
}

static void take_entries(merger *self) {
    sdx_sheet *sheet = &self->sheet;
    for (sdx_excerpt *first; sheet->size < sheet->limit && (first = find_first(self)); sdx_excerpt_advance(first)) {
        sdx_json_write_separator(sheet->size++, &sheet->json);
        sdx_buffer_append(&sheet->json, first->json.data, first->json.size);
        sdx_shard_progress *shard = &self->bookmark.shards[first - self->excerpts];
        shard->progress = first->after;
        shard->left -= shard->left > 0;
    }
}

/* A shard that has entries over stays just after the last one that was taken. */
static bool close_excerpts(merger *self, sdx_error *error) {
    for (unsigned shard = 0; shard < self->shard_count; shard++) {
        sdx_excerpt *excerpt = &self->excerpts[shard];
        if (!sdx_wire_check(&excerpt->wire, error))
            return false;
        if (!excerpt->size && excerpt->more)
            self->bookmark.shards[shard].progress = excerpt->end;
        else if (!excerpt->size)
            self->bookmark.open &= ~sdx_shard_bit(shard);
        sdx_excerpt_free(excerpt);
    }
    return true;
}

static bool fill_page(merger *self, sdx_error *error) {
    while (self->bookmark.open && self->sheet.size < self->sheet.limit) {
        deal_room(self);
        if (!ask_shards(self, self->bookmark.open, false, error) || !pin_crowded_shards(self, error))
            return false;
        if (!self->counted)
            add_counts(self);
        take_entries(self);
        if (!close_excerpts(self, error))
            return false;
    }
    return sdx_buffer_check(&self->sheet.json, error);
}

/* The bit of the shard that has this text. If there is no id, `otherwise`. */
static uint64_t shard_with(const sdx_call *call, const char *id, uint64_t otherwise) {
    return id ? sdx_shard_bit(sdx_call_shard_of(call, sdx_span_of(id))) : otherwise;
}

static bool begin(merger *self, sdx_error *error) {
    sdx_call *call = self->call;
    const sdx_request *request = &call->request;
    if (!sdx_gather_like(call, error))
        return false;
    self->sheet.limit = sdx_paging_limit(call, self->sheet.kind);
    self->bookmark.open = shard_with(call, request->in_text, sdx_shards_all(call->service->cluster->shards));
    if (!request->options.min_count)
        return true;
    /* One machine refuses the route before it looks at the question. */
    if (!sdx_settings_need_positions(sdx_snapshot_settings(call->snapshot), "locate", error) ||
        !sdx_gather_shorten(call, error))
        return false;
    self->bookmark.length = sdx_patterns_at(&request->patterns, 0).length;
    return true;
}

/* A later page takes the window of `like` from the first one's state of its shard. */
static bool resume(merger *self, uint64_t seal, sdx_error *error) {
    sdx_call *call = self->call;
    const sdx_request *request = &call->request;
    if (!sdx_bookmark_read(&self->bookmark, request->cursor, seal, self->shard_count, error))
        return false;
    if (request->like.text) {
        unsigned shard = sdx_call_shard_of(call, sdx_span_of(request->like.text));
        if (!(self->bookmark.kept & sdx_shard_bit(shard)))
            return sdx_fail_foreign_cursor(error);
        if (!sdx_pin_fetch_like(&self->bookmark.pins[shard], shard, call, error))
            return false;
    }
    self->sheet.limit = sdx_paging_limit(call, self->sheet.kind);
    self->counted = true;
    return true;
}

static bool answer(merger *self, uint64_t seal, sdx_error *error) {
    sdx_bookmark *bookmark = &self->bookmark;
    sdx_buffer cursor = {0};
    bookmark->kept = bookmark->open | shard_with(self->call, self->call->request.like.text, 0);
    bool ok = !bookmark->open || (sdx_pins_hold(bookmark->pins, bookmark->kept, self->call, error) &&
                                  sdx_bookmark_write(bookmark, seal, &cursor, error));
    self->sheet.count = bookmark->count;
    self->sheet.length = bookmark->length;
    if (ok)
        sdx_sheet_answer(&self->sheet, cursor.data, self->call);
    sdx_buffer_free(&cursor);
    return ok;
}

static bool gather_page(sdx_call *call, sdx_pages kind, sdx_error *error) {
    if (!sdx_paging_check(call, kind, error))
        return false;
    merger self = {call, call->service->cluster->shards.count, sdx_paging_in_order(call, kind), .sheet.kind = kind};
    uint64_t seal = sdx_cursors_seal(call->snapshot, sdx_paging_query(call, kind));
    bool ok = (call->request.cursor ? resume(&self, seal, error) : begin(&self, error)) && fill_page(&self, error) &&
              answer(&self, seal, error);
    for (unsigned shard = 0; shard < self.shard_count; shard++)
        sdx_excerpt_free(&self.excerpts[shard]);
    sdx_sheet_free(&self.sheet);
    return ok;
}

bool sdx_gather_list_texts(sdx_call *call, sdx_error *error) {
    return gather_page(call, SDX_PAGES_OF_TEXTS, error);
}

bool sdx_gather_locate(sdx_call *call, sdx_error *error) {
    return gather_page(call, SDX_PAGES_OF_HITS, error);
}

bool sdx_gather_extract(sdx_call *call, sdx_error *error) {
    return gather_page(call, SDX_PAGES_OF_WINDOWS, error);
}

bool sdx_gather_scan(sdx_call *call, sdx_error *error) {
    return gather_page(call, SDX_PAGES_OF_SCAN, error);
}
