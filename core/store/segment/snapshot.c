#include "core/store/segment/snapshot.h"

#include <stdio.h>

#include "core/store/segment/reconstruct.h"

bool sdx_name_check(const char *name, sdx_error *error) {
    return sdx_name_check_for("collection", sdx_span_of(name), error);
}

void sdx_snapshot_renew(sdx_snapshot *snapshot) {
    static atomic_uint_fast64_t versions;
    snapshot->version = atomic_fetch_add(&versions, 1) + 1;
}

sdx_snapshot *sdx_snapshot_make(const char *name, const sdx_settings *settings, sdx_error *error) {
    sdx_snapshot *snapshot = sdx_allocate_zeroed(1, sizeof *snapshot, error);
    if (snapshot) {
        (void)snprintf(snapshot->name, sizeof snapshot->name, "%s", name);
        snapshot->settings = *settings;
        sdx_snapshot_renew(snapshot);
    }
    return snapshot;
}

sdx_snapshot *sdx_snapshot_copy(const sdx_snapshot *snapshot, sdx_error *error) {
    sdx_snapshot *copy = sdx_snapshot_make(snapshot->name, &snapshot->settings, error);
    if (!copy || !sdx_reserve(&copy->parts, &copy->capacity, snapshot->count + 1, sizeof *copy->parts, error) ||
        (snapshot->tail_count &&
         !sdx_reserve(&copy->tails, &copy->tail_capacity, snapshot->tail_count + 1, sizeof *copy->tails, error))) {
        sdx_snapshot_release(copy);
        return NULL;
    }
    copy->state = sdx_state_retain(&snapshot->state);
    copy->grown_at = snapshot->grown_at;
    copy->last_append = snapshot->last_append;
    copy->version = snapshot->version;
    for (const sdx_tail *tail = snapshot->tails; copy->tail_count < snapshot->tail_count; tail++) {
        copy->tails[copy->tail_count++] = (sdx_tail){sdx_segment_retain(tail->segment), tail->removed};
        if (tail->removed)
            sdx_references_add(&tail->removed->references);
    }
    for (const sdx_part *part = snapshot->parts; copy->count < snapshot->count; part++)
        copy->parts[copy->count++] =
            (sdx_part){sdx_segment_retain(part->segment), sdx_tombstone_index_retain(part->removed)};
    return copy;
}

bool sdx_snapshot_add(sdx_snapshot *snapshot, sdx_segment *segment, sdx_error *error) {
    if (!sdx_reserve(&snapshot->parts, &snapshot->capacity, snapshot->count + 1, sizeof *snapshot->parts, error))
        return false;
    snapshot->parts[snapshot->count++] = (sdx_part){sdx_segment_retain(segment), NULL};
    return true;
}

static void release_part(const sdx_part *part) {
    sdx_segment_release(part->segment);
    sdx_tombstone_index_release(part->removed);
}

void sdx_tail_release(const sdx_tail *tail) {
    sdx_segment_release(tail->segment);
    if (tail->removed && sdx_references_drop(&tail->removed->references))
        free(tail->removed);
}

void sdx_snapshot_take_out(sdx_snapshot *snapshot, sdx_part *part) {
    release_part(part);
    memmove(part, part + 1, (size_t)(snapshot->parts + --snapshot->count - part) * sizeof *part);
}

sdx_part *sdx_snapshot_part(const sdx_snapshot *snapshot, const sdx_segment *segment) {
    for (size_t i = 0; i < snapshot->count; i++)
        if (snapshot->parts[i].segment == segment)
            return &snapshot->parts[i];
    return NULL;
}

sdx_tail *sdx_snapshot_tail(const sdx_snapshot *snapshot, const sdx_segment *segment) {
    for (size_t i = 0; i < snapshot->tail_count; i++)
        if (snapshot->tails[i].segment == segment)
            return &snapshot->tails[i];
    return NULL;
}

sdx_snapshot *sdx_snapshot_retain(sdx_snapshot *snapshot) {
    sdx_references_add(&snapshot->references);
    return snapshot;
}

void sdx_snapshot_release(sdx_snapshot *snapshot) {
    for (sdx_snapshot *folded; snapshot && sdx_references_drop(&snapshot->references); snapshot = folded) {
        for (size_t i = 0; i < snapshot->count; i++)
            release_part(&snapshot->parts[i]);
        for (size_t i = 0; i < snapshot->tail_count; i++)
            sdx_tail_release(&snapshot->tails[i]);
        folded = atomic_load(&snapshot->folded);
        free(snapshot->parts);
        free(snapshot->tails);
        sdx_state_release(&snapshot->state);
        free(snapshot->damage);
        free(snapshot);
    }
}

void sdx_snapshots_release(sdx_snapshot **snapshots, size_t count) {
    for (size_t i = 0; i < count; i++)
        sdx_snapshot_release(snapshots[i]);
    free(snapshots);
}

const char *sdx_snapshot_name(const sdx_snapshot *snapshot) {
    return snapshot->name;
}

const sdx_settings *sdx_snapshot_settings(const sdx_snapshot *snapshot) {
    return &snapshot->settings;
}

static void add_stats(sdx_stats *stats, const sdx_segment *segment, uint64_t live_symbols) {
    const sdx_index_kind *kind = sdx_settings_index(&segment->settings);
    sdx_tier_stats *tier = sdx_segment_is_file(segment) ? &stats->frozen : &stats->dynamic;
    tier->segments++;
    tier->symbols += segment->totals.symbols;
    stats->symbols += live_symbols;
    stats->removed_symbols += segment->totals.symbols - live_symbols;
    stats->index_bytes += segment->sections[SDX_BLOCK_INDEX].size;
    stats->position_bytes += segment->sections[SDX_BLOCK_POSITIONS].size;
    stats->value_bytes += segment->value_bytes;
    stats->label_bytes += segment->label_bytes;
    stats->runs += segment->index && kind->runs ? kind->runs(segment->index) : 0;
}

sdx_stats sdx_snapshot_stats(const sdx_snapshot *snapshot) {
    sdx_stats stats = {0};
    for (size_t i = 0; i < snapshot->count; i++) {
        sdx_text_totals live = sdx_part_live(&snapshot->parts[i]);
        stats.texts += live.texts;
        add_stats(&stats, snapshot->parts[i].segment, live.symbols);
    }
    for (size_t i = 0; i < snapshot->tail_count; i++)
        add_stats(&stats, snapshot->tails[i].segment, sdx_tail_live_symbols(&snapshot->tails[i]));
    return stats;
}

static uint64_t memory_of(const sdx_segment *segment) {
    uint64_t bytes = sizeof *segment + segment->count * sizeof *segment->texts;
    for (size_t i = 0; !segment->mapping.size && i < SDX_SECTIONS; i++)
        bytes += segment->sections[i].size;
    return bytes;
}

uint64_t sdx_snapshot_memory_beyond(const sdx_snapshot *snapshot, const sdx_snapshot *other) {
    uint64_t bytes = sizeof *snapshot + snapshot->capacity * sizeof *snapshot->parts;
    for (size_t k = 0; k < snapshot->count; k++) {
        const sdx_part *part = &snapshot->parts[k], *shared = NULL;
        for (size_t i = 0; i < other->count; i++)
            shared = other->parts[i].segment == part->segment ? &other->parts[i] : shared;
        bytes += shared ? 0 : memory_of(part->segment);
        for (size_t i = 0; i < sdx_tombstone_segment_count(part->removed); i++) {
            const sdx_segment *removed = part->removed->segments[i];
            if (!shared || !shared->removed ||
                !sdx_segment_among(removed, shared->removed->segments, shared->removed->count))
                bytes += memory_of(removed);
        }
    }
    for (size_t k = 0; k < snapshot->tail_count; k++)
        if (!sdx_snapshot_tail(other, snapshot->tails[k].segment))
            bytes += memory_of(snapshot->tails[k].segment);
    return bytes + sdx_event_log_memory_beyond(snapshot->state.events, other->state.events);
}

bool sdx_snapshot_sound(const sdx_snapshot *snapshot, sdx_error *error) {
    return !snapshot->damage ||
           sdx_fail(error, SDX_DAMAGED, "collection %s is damaged, so delete it and restore it from a backup: %s",
                    snapshot->name, snapshot->damage->message);
}

bool sdx_collection_usable(const sdx_snapshot *snapshot, const char *name, sdx_error *error) {
    if (!snapshot)
        return sdx_fail(error, SDX_NO_COLLECTION,
                        "there is no collection named %s; create it, or import a file into it", name);
    return sdx_snapshot_sound(snapshot, error);
}

bool sdx_snapshot_lookup(const sdx_snapshot *snapshot, sdx_span id, sdx_ref *ref) {
    for (ref->part = 0; ref->part < snapshot->count; ref->part++)
        if (sdx_segment_find(snapshot->parts[ref->part].segment, id, &ref->text) &&
            !sdx_has_tombstone(snapshot->parts[ref->part].removed, ref->text))
            return true;
    return false;
}

bool sdx_snapshot_lookup_next(const sdx_snapshot *snapshot, sdx_span id, sdx_ref *ref) {
    ref->text++;
    return (ref->part < snapshot->count && sdx_segment_has_id_at(snapshot->parts[ref->part].segment, ref->text, id) &&
            !sdx_has_tombstone(snapshot->parts[ref->part].removed, ref->text)) ||
           sdx_snapshot_lookup(snapshot, id, ref);
}

bool sdx_fail_no_text(const char *name, sdx_span id, sdx_error *error) {
    return sdx_fail(error, SDX_NO_TEXT, "collection %s has no text \"%.*s\"", name, SDX_SPAN_ARGS(id));
}

bool sdx_snapshot_find(const sdx_snapshot *snapshot, sdx_span id, sdx_ref *ref, sdx_error *error) {
    return sdx_id_check(id, error) &&
           (sdx_snapshot_lookup(snapshot, id, ref) || sdx_fail_no_text(snapshot->name, id, error));
}

bool sdx_snapshot_has(const sdx_snapshot *snapshot, sdx_ref ref) {
    return ref.part < snapshot->count && ref.text < snapshot->parts[ref.part].segment->count;
}

/* Of each part's next live text, the one with the first id. False if none is left. */
static bool first_of(const sdx_snapshot *snapshot, uint32_t *next, sdx_ref *first) {
    sdx_span first_id = {0};
    for (uint32_t part = 0; part < snapshot->count; part++) {
        const sdx_segment *segment = snapshot->parts[part].segment;
        while (sdx_has_tombstone(snapshot->parts[part].removed, next[part]))
            next[part]++;
        if (next[part] == segment->count)
            continue;
        sdx_span id = sdx_segment_id(segment, next[part]);
        if (!first_id.size || sdx_span_compare(id, first_id) < 0) {
            first_id = id;
            *first = (sdx_ref){part, next[part]};
        }
    }
    return first_id.size > 0;
}

bool sdx_snapshot_list(const sdx_snapshot *snapshot, sdx_span after, sdx_ref *refs, size_t room, size_t *count,
                       sdx_error *error) {
    uint32_t *next = sdx_allocate_zeroed(snapshot->count, sizeof *next, error);
    if (!next)
        return false;
    for (size_t part = 0; part < snapshot->count; part++)
        if (sdx_segment_find(snapshot->parts[part].segment, after, &next[part]))
            next[part]++;
    for (*count = 0; *count < room && first_of(snapshot, next, &refs[*count]); ++*count)
        next[refs[*count].part]++;
    free(next);
    return true;
}

bool sdx_snapshot_values(const sdx_snapshot *snapshot, sdx_ref ref, sdx_buffer *scratch, sdx_values *values,
                         sdx_error *error) {
    sdx_text text = sdx_snapshot_text(snapshot, ref);
    bool ok = text.values.source.read ||
              sdx_segment_packed_text(snapshot->parts[ref.part].segment, ref.text, scratch, &text, error);
    *values = text.values;
    return ok;
}
