#include "core/store/state/event_log.h"

#include "core/base/memory.h"
#include "core/base/threads.h"
#include "core/base/varint.h"

enum { BLOCK_BYTES = 16 << 10 };

/* Whole events, as a batch has them. */
typedef struct {
    sdx_references references;
    sdx_event_position newest;
    size_t size;
    char bytes[];
} event_block;

struct sdx_event_log {
    sdx_references references;
    event_block **blocks;
    size_t block_count, capacity;
    size_t skipped; /* bytes of the first block */
    uint64_t count;
    sdx_event_position dropped, newest;
};

static void append_position(sdx_event_position position, sdx_buffer *out) {
    sdx_varint_append(out, position.sequence);
    sdx_varint_append(out, position.number);
}

static bool take_position(sdx_span *bytes, sdx_event_position *position) {
    return sdx_varint_take(bytes, &position->sequence) && sdx_varint_take(bytes, &position->number);
}

void sdx_event_batch_begin(sdx_event_position previous, sdx_buffer *batch) {
    append_position(previous, batch);
}

void sdx_event_append(const sdx_event *event, sdx_buffer *batch) {
    append_position(event->position, batch);
    sdx_field_append(batch, event->watch);
    sdx_field_append(batch, event->details);
}

static bool take_event(sdx_span *bytes, sdx_event *event) {
    return take_position(bytes, &event->position) && sdx_field_take(bytes, &event->watch) &&
           sdx_field_take(bytes, &event->details);
}

static void release_block(event_block *block) {
    if (sdx_references_drop(&block->references))
        free(block);
}

sdx_event_log *sdx_event_log_retain(sdx_event_log *log) {
    if (log)
        sdx_references_add(&log->references);
    return log;
}

void sdx_event_log_release(sdx_event_log *log) {
    if (!log || !sdx_references_drop(&log->references))
        return;
    for (size_t i = 0; i < log->block_count; i++)
        release_block(log->blocks[i]);
    free(log->blocks);
    free(log);
}

/* Makes the log the caller's alone. Its blocks may still be shared. */
static bool own(sdx_event_log **log, sdx_error *error) {
    sdx_event_log *old = *log;
    if (old && sdx_references_alone(&old->references))
        return true;
    sdx_event_log *copy = sdx_allocate_zeroed(1, sizeof *copy, error);
    if (!copy ||
        !sdx_reserve(&copy->blocks, &copy->capacity, old ? old->block_count + 1 : 1, sizeof *copy->blocks, error)) {
        free(copy);
        return false;
    }
    *log = copy;
    if (!old)
        return true;
    for (; copy->block_count < old->block_count; copy->block_count++) {
        copy->blocks[copy->block_count] = old->blocks[copy->block_count];
        sdx_references_add(&copy->blocks[copy->block_count]->references);
    }
    copy->skipped = old->skipped;
    copy->count = old->count;
    copy->dropped = old->dropped;
    copy->newest = old->newest;
    sdx_event_log_release(old);
    return true;
}

/* The last block, once it is the log's alone and has room for so many bytes. */
static event_block *make_room(sdx_event_log *log, size_t size, sdx_error *error) {
    event_block *last = log->block_count ? log->blocks[log->block_count - 1] : NULL;
    bool fits = last && last->size + size <= BLOCK_BYTES;
    if (fits && sdx_references_alone(&last->references))
        return last;
    if (!sdx_reserve(&log->blocks, &log->capacity, log->block_count + 1, sizeof *log->blocks, error))
        return NULL;
    event_block *block = sdx_allocate(1, sizeof *block + SDX_MAX(size, BLOCK_BYTES), error);
    if (!block)
        return NULL;
    *block = (event_block){.size = fits ? last->size : 0};
    if (fits) {
        memcpy(block->bytes, last->bytes, last->size);
        release_block(last);
        log->block_count--;
    }
    return log->blocks[log->block_count++] = block;
}

static void keep_latest(sdx_event_log *log, uint64_t keep) {
    sdx_event_reader reader = {log, 0, log->skipped};
    for (sdx_event event; log->count > keep && sdx_event_reader_next(&reader, &event); log->count--)
        log->dropped = event.position;
    for (size_t i = 0; i < reader.block; i++)
        release_block(log->blocks[i]);
    log->block_count -= reader.block;
    memmove(log->blocks, log->blocks + reader.block, log->block_count * sizeof *log->blocks);
    log->skipped = reader.offset;
}

static bool fail_malformed(sdx_error *error) {
    return sdx_fail(error, SDX_DAMAGED, "a batch of its events is malformed");
}

bool sdx_event_log_add(sdx_event_log **log, sdx_span batch, uint64_t keep, sdx_error *error) {
    sdx_event_position previous;
    if (!take_position(&batch, &previous) || !batch.size)
        return fail_malformed(error);
    if (!own(log, error))
        return false;
    sdx_event_log *self = *log;
    if (sdx_event_position_compare(previous, self->newest) != 0) {
        keep_latest(self, 0);
        self->dropped = self->newest = previous;
    }
    for (sdx_event event; batch.size; self->count++) {
        sdx_span bytes = batch;
        if (!take_event(&batch, &event) || sdx_event_position_compare(event.position, self->newest) <= 0)
            return fail_malformed(error);
        bytes.size -= batch.size;
        event_block *block = make_room(self, bytes.size, error);
        if (!block)
            return false;
        memcpy(block->bytes + block->size, bytes.data, bytes.size);
        block->size += bytes.size;
        block->newest = self->newest = event.position;
    }
    keep_latest(self, keep);
    return true;
}

sdx_event_position sdx_event_log_newest(const sdx_event_log *log) {
    return log ? log->newest : (sdx_event_position){0};
}

sdx_event_position sdx_event_log_dropped(const sdx_event_log *log) {
    return log ? log->dropped : (sdx_event_position){0};
}

/* The first block that has an event after the position. */
static size_t find_block(const sdx_event_log *log, sdx_event_position after) {
    size_t low = 0;
    for (size_t high = log->block_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (sdx_event_position_compare(log->blocks[middle]->newest, after) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

uint64_t sdx_event_log_memory_beyond(const sdx_event_log *log, const sdx_event_log *later) {
    if (!log || log == later)
        return 0;
    size_t own_blocks = later ? find_block(log, later->dropped) + 1 : log->block_count;
    return log->capacity * sizeof *log->blocks + (uint64_t)own_blocks * BLOCK_BYTES;
}

sdx_event_reader sdx_event_log_read(const sdx_event_log *log, sdx_event_position after) {
    size_t block = log ? find_block(log, after) : 0;
    sdx_event_reader reader = {log, block, log && !block ? log->skipped : 0}, ahead = reader;
    for (sdx_event event;
         sdx_event_reader_next(&ahead, &event) && sdx_event_position_compare(event.position, after) <= 0;)
        reader = ahead;
    return reader;
}

bool sdx_event_reader_next(sdx_event_reader *reader, sdx_event *event) {
    if (!reader->log || reader->block == reader->log->block_count)
        return false;
    const event_block *block = reader->log->blocks[reader->block];
    sdx_span rest = {block->bytes + reader->offset, block->size - reader->offset};
    bool ok = take_event(&rest, event);
    reader->offset = rest.size ? block->size - rest.size : 0;
    reader->block += !rest.size;
    return ok;
}
