#include "core/store/segment/text.h"

#include "core/base/cpu.h"
#include "core/base/memory.h"
#include "core/base/utf8.h"
#include "core/base/varint.h"
#include "core/text/sink.h"
#include "core/text/timeline.h"

enum { CIRCULAR = 1, LABELLED = 2, SHARES_LABELS = 4, EXTENT = 8 };

static void append_start(const sdx_text *text, unsigned flags, sdx_buffer *out) {
    sdx_varint_append(out, (text->circular ? CIRCULAR : 0) | (text->is_extent ? EXTENT : 0) | flags);
    sdx_field_append(out, text->id);
    sdx_field_append(out, text->meta);
    if (text->is_extent)
        sdx_varint_append(out, text->start);
}

void sdx_text_append_head(const sdx_text *text, sdx_buffer *out) {
    append_start(text, text->labels.size ? LABELLED : 0, out);
    if (text->labels.size)
        sdx_field_append(out, text->labels);
}

void sdx_text_append_sharing_head(const sdx_text *text, uint64_t distance, sdx_buffer *out) {
    append_start(text, SHARES_LABELS, out);
    sdx_varint_append(out, distance);
    sdx_varint_append(out, text->labels.size);
}

void sdx_text_append_field_head(const sdx_text *text, sdx_buffer *out) {
    sdx_buffer head = {0};
    sdx_text_append_head(text, &head);
    sdx_varint_append(out, head.size + text->values.bytes.size);
    sdx_buffer_append(out, head.data, head.size);
    out->failed |= head.failed;
    sdx_buffer_free(&head);
}

SDX_INLINE bool take_shared_labels(sdx_span *bytes, const char *start, size_t before, sdx_span *labels) {
    uint64_t distance, size;
    if (!sdx_varint_take(bytes, &distance) || !sdx_varint_take(bytes, &size) || distance > before || !size ||
        size > distance)
        return false;
    *labels = (sdx_span){start - distance, size};
    return true;
}

typedef struct {
    uint64_t flags, start;
    sdx_span id, meta, labels;
} text_head;

/* Leaves the packed values in `bytes`. */
SDX_INLINE bool take_head(sdx_span *bytes, size_t before, text_head *head) {
    const char *first = bytes->data;
    *head = (text_head){0};
    return sdx_varint_take(bytes, &head->flags) && sdx_field_take(bytes, &head->id) &&
           sdx_field_take(bytes, &head->meta) && (head->flags & ~(uint64_t)EXTENT) <= (CIRCULAR | SHARES_LABELS) &&
           (!(head->flags & EXTENT) || (sdx_varint_take(bytes, &head->start) && head->start <= SDX_MAX_LENGTH)) &&
           (!(head->flags & LABELLED) || sdx_field_take(bytes, &head->labels)) &&
           (!(head->flags & SHARES_LABELS) || take_shared_labels(bytes, first, before, &head->labels));
}

bool sdx_text_check_after(sdx_span bytes, size_t before, sdx_error *error) {
    text_head text;
    if (!take_head(&bytes, before, &text) || !sdx_id_check(text.id, error) || !sdx_utf8_valid(text.meta))
        return sdx_fail(error, SDX_DAMAGED, "a text's id or meta is malformed");
    if (!sdx_values_check(bytes, error) || !sdx_labels_check(text.labels, sdx_values_view(bytes).length, error))
        return sdx_fail_at(error, "text \"%.*s\"", SDX_SPAN_ARGS(text.id));
    uint32_t length = sdx_values_view(bytes).length;
    return (length > 0 && length <= SDX_MAX_LENGTH - text.start) ||
           sdx_fail(error, SDX_DAMAGED, "text \"%.*s\" is %s", SDX_SPAN_ARGS(text.id), length ? "too long" : "empty");
}

/* It names every member, which spares it clearing the struct first. */
sdx_text sdx_text_view(sdx_span bytes) {
    text_head head;
    (void)take_head(&bytes, SIZE_MAX, &head);
    return (sdx_text){.id = head.id,
                      .meta = head.meta,
                      .circular = head.flags & CIRCULAR,
                      .values = sdx_values_view(bytes),
                      .labels = head.labels,
                      .shares_labels = head.flags & SHARES_LABELS,
                      .cache = NULL,
                      .is_extent = head.flags & EXTENT,
                      .start = (uint32_t)head.start,
                      .stored_at = NULL};
}

sdx_values sdx_text_values(sdx_span bytes) {
    (void)take_head(&bytes, SIZE_MAX, &(text_head){0});
    return sdx_values_view(bytes);
}

sdx_span sdx_text_id(sdx_span bytes) {
    uint64_t flags;
    sdx_span id = {0};
    (void)(sdx_varint_take(&bytes, &flags) && sdx_field_take(&bytes, &id));
    return id;
}

uint32_t sdx_text_start(sdx_span bytes) {
    text_head head;
    (void)take_head(&bytes, SIZE_MAX, &head);
    return (uint32_t)head.start;
}

void sdx_text_read(const sdx_text *text, size_t start, size_t count, sdx_symbol *out) {
    size_t length = text->values.length;
    start %= length;
    size_t to_end = SDX_MIN(count, length - start);
    sdx_values_read(&text->values, start, to_end, out);
    if (count > to_end)
        sdx_values_read(&text->values, 0, SDX_MIN(count - to_end, start), out + to_end);
    for (size_t i = length; i < count; i++)
        out[i] = out[i - length];
}

/* A text that has not grown is its own base, even if it is an extent of another. */
static sdx_text stored_at(const sdx_text *text, size_t position) {
    sdx_text stored = text->stored_at ? text->stored_at(&text->values.source, position) : *text;
    stored.start -= text->start;
    return stored;
}

void sdx_text_label(const sdx_text *text, size_t position, sdx_label *label) {
    sdx_text stored = stored_at(text, position);
    sdx_labels_get(stored.labels, stored.values.length, position - stored.start, label);
}

sdx_gap_walk sdx_gap_walk_begin(const sdx_text *text) {
    sdx_gap_walk walk = {text, .values = stored_at(text, 0).values};
    sdx_gap_walk_step(&walk);
    return walk;
}

void sdx_gap_walk_step(sdx_gap_walk *walk) {
    while (walk->run == walk->values.gaps && walk->start + walk->values.length < walk->text->values.length) {
        walk->start += walk->values.length;
        walk->values = stored_at(walk->text, walk->start).values;
        walk->run = 0;
    }
    walk->has_gap = walk->run < walk->values.gaps;
    if (walk->has_gap) {
        walk->gap = sdx_values_gap(&walk->values, walk->run++);
        walk->gap.start += walk->start;
    }
}

static void free_upgraded(sdx_buffer *upgraded) {
    if (upgraded)
        sdx_buffer_free(upgraded);
    free(upgraded);
}

void sdx_label_cache_free(sdx_label_cache *cache) {
    free_upgraded(atomic_exchange(&cache->upgraded, NULL));
}

/* Of threads that upgrade the same labels at once, the first to finish wins. */
static bool upgrade_labels(const sdx_text *text, sdx_label_cache *cache, sdx_span *labels, sdx_error *error) {
    sdx_buffer *kept = atomic_load(&cache->upgraded);
    if (!kept) {
        sdx_buffer *made = sdx_allocate_zeroed(1, sizeof *made, error);
        if (!made || !sdx_labels_upgrade(text->labels, text->values.length, made, error)) {
            free_upgraded(made);
            return false;
        }
        if (atomic_compare_exchange_strong(&cache->upgraded, &kept, made))
            kept = made;
        else
            free_upgraded(made);
    }
    *labels = sdx_buffer_span(kept);
    return true;
}

/* Is given a base or an extent, whose labels are not of format 1. */
typedef bool label_visitor(void *context, const sdx_text *stored, sdx_error *error);

static bool visit_labels(const sdx_text *text, label_visitor *visit, void *context, sdx_error *error) {
    bool ok = true;
    for (size_t position = 0; ok && position < text->values.length;) {
        sdx_text stored = stored_at(text, position);
        sdx_label_cache own = {(sdx_buffer *)NULL};
        ok = (!sdx_labels_are_format_1(stored.labels) ||
              upgrade_labels(&stored, stored.cache ? stored.cache : &own, &stored.labels, error)) &&
             visit(context, &stored, error);
        sdx_label_cache_free(&own);
        position += stored.values.length;
    }
    return ok;
}

typedef struct {
    bool dated; /* so far */
    sdx_time last;
    sdx_period period;
    sdx_range_list *ranges;
} time_search;

static bool find_last_time(void *context, const sdx_text *stored, sdx_error *error) {
    (void)error;
    time_search *search = context;
    sdx_span timeline = sdx_labels_timeline(stored->labels);
    search->dated &= timeline.size > 0;
    if (search->dated)
        search->last = SDX_MAX(search->last, sdx_timeline_latest(timeline, stored->values.length));
    return true;
}

bool sdx_text_last_time(const sdx_text *text, bool *dated, sdx_time *last, sdx_error *error) {
    sdx_span first = stored_at(text, 0).labels;
    time_search search = {sdx_labels_are_format_1(first) || sdx_labels_timeline(first).size, .last = SDX_NO_TIME};
    bool ok = !search.dated || visit_labels(text, find_last_time, &search, error);
    *dated = search.dated;
    *last = search.last;
    return ok;
}

static bool find_ranges(void *context, const sdx_text *stored, sdx_error *error) {
    time_search *search = context;
    if (sdx_labels_are_ambiguous(stored->labels)) {
        sdx_label first;
        sdx_labels_get(stored->labels, stored->values.length, 0, &first);
        return sdx_fail(error, SDX_UNSUPPORTED,
                        "the dates of text \"%.*s\", such as \"%.*s\", can be read in more than one way, so `from` and "
                        "`to` cannot choose among them: import it again, with `dates` set to dmy, mdy or ymd if the "
                        "order of day, month and year does not show",
                        SDX_SPAN_ARGS(stored->id), SDX_SPAN_ARGS(sdx_label_span(&first)));
    }
    sdx_span timeline = sdx_labels_timeline(stored->labels);
    search->dated &= timeline.size > 0;
    return !search->dated ||
           sdx_timeline_find(timeline, stored->values.length, search->period, stored->start, search->ranges, error);
}

bool sdx_text_ranges_in(const sdx_text *text, sdx_period period, sdx_range_list *out, sdx_error *error) {
    time_search search = {true, .period = period, .ranges = out};
    out->count = 0;
    bool ok = visit_labels(text, find_ranges, &search, error);
    out->count = search.dated ? out->count : 0;
    return ok;
}

bool sdx_id_check(sdx_span id, sdx_error *error) {
    if (!id.size)
        return sdx_fail(error, SDX_BAD_REQUEST, "an id must not be empty");
    if (id.size > SDX_MAX_ID)
        return sdx_fail(error, SDX_BAD_REQUEST, "an id has %zu bytes; shorten it to at most %d", id.size, SDX_MAX_ID);
    if (!sdx_utf8_valid(id) || memchr(id.data, 0, id.size))
        return sdx_fail(error, SDX_BAD_REQUEST, "an id must be UTF-8 without a NUL");
    return true;
}
