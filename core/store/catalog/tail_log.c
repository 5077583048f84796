#include "core/store/catalog/tail_log.h"

#include "core/base/checksum.h"
#include "core/base/varint.h"

/* These numbers are stored. */
enum { EXTENTS, CUT };

/* Rows */

/* It covers the row's key too, which SQLite does not check. */
static uint64_t checksum_of(const char *name, uint64_t number, sdx_span bytes) {
    return sdx_checksum_after(sdx_checksum_after(number, sdx_span_of(name)), bytes);
}

static bool add_row(sdx_catalog *catalog, const char *name, uint64_t number, const sdx_buffer *row, sdx_error *error) {
    sdx_span bytes = sdx_buffer_span(row);
    return sdx_buffer_check(row, error) && sdx_catalog_upgrade(catalog, error) &&
           sdx_database_change(&catalog->database, "INSERT INTO appends VALUES (?, ?, ?, ?)",
                               SDX_ARGUMENTS({.text = name}, {.integer = number},
                                             {.integer = checksum_of(name, number, bytes)}, {.bytes = bytes}),
                               NULL, NULL, error);
}

bool sdx_tail_record(const sdx_segment *tail, const char *name, sdx_catalog *catalog, sdx_error *error) {
    if (sdx_segment_is_file(tail))
        return sdx_catalog_add_file(catalog, name, tail->file, error);
    sdx_buffer row = {0};
    sdx_varint_append(&row, EXTENTS);
    sdx_buffer_append(&row, tail->sections[SDX_SECTION_TEXTS].data, tail->sections[SDX_SECTION_TEXTS].size);
    bool ok = add_row(catalog, name, tail->tail->number, &row, error);
    sdx_buffer_free(&row);
    return ok;
}

bool sdx_tail_log_forget(sdx_catalog *catalog, const char *name, uint64_t number, sdx_error *error) {
    return sdx_database_change(&catalog->database, "DELETE FROM appends WHERE collection = ? AND number <= ?",
                               SDX_ARGUMENTS({.text = name}, {.integer = number}), NULL, NULL, error);
}

/* Loading */

/* An extent, or with no bytes a cut, of one id. */
typedef struct {
    sdx_span id, bytes;
    uint64_t number;
} logged_item;

typedef struct {
    sdx_snapshot *snapshot;
    sdx_span *rows; /* copies */
    size_t row_count, row_capacity;
    logged_item *items;
    size_t count, capacity;
    uint64_t bytes;
} log_reader;

static bool check_extent(const log_reader *self, sdx_span bytes, const char *section, sdx_error *error) {
    if (!sdx_text_check_after(bytes, (size_t)(bytes.data - section), error))
        return sdx_fail_at(error, "the log of appends");
    sdx_text extent = sdx_text_view(bytes);
    return sdx_settings_check_text(&self->snapshot->settings, &extent, true, error) &&
           (extent.is_extent || sdx_fail(error, SDX_DAMAGED, "the log of appends has a text that is no extent"));
}

static bool read_items(log_reader *self, uint64_t number, sdx_span row, sdx_error *error) {
    uint64_t kind;
    bool whole = sdx_varint_take(&row, &kind) && kind <= CUT;
    const char *section = row.data;
    for (sdx_span field; whole && row.size && (whole = sdx_field_take(&row, &field));) {
        if ((kind == EXTENTS && !check_extent(self, field, section, error)) ||
            !sdx_reserve(&self->items, &self->capacity, self->count + 1, sizeof *self->items, error))
            return false;
        self->items[self->count++] =
            kind == EXTENTS ? (logged_item){sdx_text_id(field), field, number} : (logged_item){field, .number = number};
    }
    return whole || sdx_fail(error, SDX_DAMAGED, "a row in the log of appends is malformed");
}

static bool read_row(void *context, sqlite3_stmt *row, sdx_error *error) {
    log_reader *self = context;
    uint64_t number = sdx_column_integer(row, 0);
    sdx_span bytes = sdx_column_bytes(row, 2);
    if (checksum_of(self->snapshot->name, number, bytes) != sdx_column_integer(row, 1))
        return sdx_fail(error, SDX_DAMAGED, "a row in the log of appends fails its checksum");
    char *copy = sdx_reserve(&self->rows, &self->row_capacity, self->row_count + 1, sizeof bytes, error)
                     ? sdx_allocate(bytes.size, 1, error)
                     : NULL;
    if (!copy)
        return false;
    bytes.data = memcpy(copy, bytes.data, bytes.size);
    self->rows[self->row_count++] = bytes;
    self->bytes += bytes.size;
    self->snapshot->last_append = SDX_MAX(self->snapshot->last_append, number);
    return read_items(self, number, bytes, error);
}

static int compare_numbers(const void *a, const void *b) {
    uint64_t left = ((const logged_item *)a)->number, right = ((const logged_item *)b)->number;
    return (left > right) - (left < right);
}

/* Each id's latest item comes first. */
static int compare_items(const void *a, const void *b) {
    int order = sdx_span_compare(((const logged_item *)a)->id, ((const logged_item *)b)->id);
    return order ? order : compare_numbers(b, a);
}

static void apply_cuts(log_reader *self) {
    qsort(self->items, self->count, sizeof *self->items, compare_items);
    size_t kept = 0;
    sdx_span cut = {0};
    for (const logged_item *item = self->items; item < self->items + self->count; item++) {
        if (!item->bytes.size)
            cut = item->id;
        else if (sdx_span_compare(cut, item->id) != 0)
            self->items[kept++] = *item;
    }
    self->count = kept;
    qsort(self->items, kept, sizeof *self->items, compare_numbers);
}

static uint64_t next_tail_after(const sdx_snapshot *snapshot, uint64_t number) {
    for (size_t i = 0; i < snapshot->tail_count; i++)
        if (snapshot->tails[i].segment->tail->number > number)
            return snapshot->tails[i].segment->tail->number;
    return UINT64_MAX;
}

/* The rows between two tails in files become one tail. */
static bool build_tails(log_reader *self, sdx_span *extents, sdx_error *error) {
    for (size_t first = 0, end = 0; first < self->count; first = end) {
        uint64_t bound = next_tail_after(self->snapshot, self->items[first].number);
        for (; end < self->count && self->items[end].number < bound; end++)
            extents[end] = self->items[end].bytes;
        sdx_segment *tail =
            sdx_tail_build_joined(self->snapshot, extents + first, end - first, self->items[end - 1].number, error);
        bool ok = tail && sdx_snapshot_add_tail(self->snapshot, tail, error);
        if (ok)
            tail->logged_bytes = first ? 0 : self->bytes;
        sdx_segment_release(tail);
        if (!ok)
            return false;
    }
    return true;
}

bool sdx_tail_log_load(sdx_catalog *catalog, sdx_snapshot *snapshot, sdx_error *error) {
    log_reader self = {.snapshot = snapshot};
    sdx_span *extents = NULL;
    bool ok = sdx_database_query(&catalog->database, "SELECT number, checksum, bytes FROM appends WHERE collection = ?",
                                 SDX_ARGUMENTS({.text = snapshot->name}), read_row, &self, error);
    if (ok && self.count) {
        apply_cuts(&self);
        ok = (extents = sdx_allocate(self.count, sizeof *extents, error)) && build_tails(&self, extents, error);
    }
    for (size_t i = 0; i < self.row_count; i++)
        free((void *)self.rows[i].data);
    free(self.rows);
    free(self.items);
    free(extents);
    return ok && sdx_tails_check(snapshot, error);
}

/* Removing */

typedef struct sdx_tail_removal {
    sdx_segment *segment; /* with a reference */
    sdx_text_list extents;
    bool emptied;
} tail_removal;

static tail_removal *removal_of(sdx_extent_delete *deletion, sdx_segment *segment, sdx_error *error) {
    for (size_t i = 0; i < deletion->count; i++)
        if (deletion->tails[i].segment == segment)
            return &deletion->tails[i];
    if (!sdx_reserve(&deletion->tails, &deletion->capacity, deletion->count + 1, sizeof *deletion->tails, error))
        return NULL;
    deletion->tails[deletion->count] = (tail_removal){.segment = sdx_segment_retain(segment)};
    return &deletion->tails[deletion->count++];
}

bool sdx_extent_delete_add(sdx_extent_delete *deletion, const sdx_snapshot *next, sdx_span id,
                           sdx_segment *const *among, size_t count, sdx_error *error) {
    bool is_logged = false;
    for (size_t i = 0; i < next->tail_count; i++) {
        const sdx_tail *tail = &next->tails[i];
        uint32_t extent;
        if ((among && !sdx_segment_among(tail->segment, among, count)) || !sdx_tail_find(tail, id, &extent))
            continue;
        tail_removal *removal = removal_of(deletion, tail->segment, error);
        if (!removal || !sdx_text_list_add(&removal->extents, extent, error))
            return false;
        is_logged |= !sdx_segment_is_file(tail->segment);
    }
    if (is_logged && !deletion->row.size)
        sdx_varint_append(&deletion->row, CUT);
    if (is_logged)
        sdx_field_append(&deletion->row, id);
    return sdx_buffer_check(&deletion->row, error);
}

bool sdx_extent_delete_plan(sdx_extent_delete *deletion, sdx_snapshot *next, sdx_error *error) {
    for (size_t i = 0; i < deletion->count; i++) {
        tail_removal *each = &deletion->tails[i];
        if (!sdx_snapshot_remove_extents(next, sdx_snapshot_tail(next, each->segment), &each->extents, &each->emptied,
                                         error))
            return false;
    }
    deletion->empties_log = true;
    for (size_t i = 0; i < next->tail_count; i++)
        deletion->empties_log &= sdx_segment_is_file(next->tails[i].segment);
    deletion->number = deletion->row.size ? ++next->last_append : 0;
    return true;
}

static bool record_in_file(const tail_removal *removal, sdx_catalog *catalog, sdx_error *error) {
    uint64_t file = removal->segment->file.number;
    if (removal->emptied)
        return sdx_catalog_drop_file(catalog, file, error);
    bool ok = true;
    for (size_t i = 0; ok && i < removal->extents.count; i++)
        ok = sdx_catalog_add_removal(catalog, file, removal->extents.numbers[i], error);
    return ok;
}

bool sdx_extent_delete_record(const sdx_extent_delete *deletion, const char *name, sdx_catalog *catalog,
                              sdx_error *error) {
    for (size_t i = 0; i < deletion->count; i++)
        if (sdx_segment_is_file(deletion->tails[i].segment) && !record_in_file(&deletion->tails[i], catalog, error))
            return false;
    return !deletion->row.size ||
           (deletion->empties_log ? sdx_tail_log_forget(catalog, name, deletion->number, error)
                                  : add_row(catalog, name, deletion->number, &deletion->row, error));
}

void sdx_extent_delete_free(sdx_extent_delete *deletion) {
    for (size_t i = 0; i < deletion->count; i++) {
        sdx_segment_release(deletion->tails[i].segment);
        sdx_text_list_free(&deletion->tails[i].extents);
    }
    free(deletion->tails);
    sdx_buffer_free(&deletion->row);
    *deletion = (sdx_extent_delete){0};
}
