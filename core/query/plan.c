#include "core/query/plan.h"

#include "core/base/memory.h"

bool sdx_plans_make(sdx_plans *memory, const sdx_settings *settings, const sdx_pattern *patterns, size_t count,
                    const void **plans, sdx_error *error) {
    const sdx_index_kind *kind = sdx_settings_index(settings);
    bool turned = settings->value[SDX_SETTING_ROOT] == SDX_ROOT_MAX;
    uint32_t parameter = sdx_settings_parameter(settings);
    size_t size = 0;
    size_t longest = 0;
    for (size_t i = 0; i < count; i++) {
        if (patterns[i].length == 0 || patterns[i].length > SDX_INDEX_MAX_SIZE)
            return sdx_fail(error, SDX_BAD_PATTERN, "a pattern cannot have %zu values", patterns[i].length);
        if (!sdx_pattern_long_enough(patterns[i].length, sdx_settings_min_pattern(settings), error))
            return false;
        size += kind->plan_size(patterns[i].length);
        longest = SDX_MAX(longest, patterns[i].length);
    }
    if (!sdx_reserve(&memory->bytes, &memory->capacity, size + (turned ? longest * sizeof(sdx_symbol) : 0), 1, error))
        return false;

    sdx_symbol *oriented = (sdx_symbol *)(memory->bytes + size);
    char *plan = memory->bytes;
    for (size_t i = 0; i < count; i++) {
        sdx_pattern pattern = patterns[i];
        if (turned) {
            pattern.symbols = memcpy(oriented, pattern.symbols, pattern.length * sizeof *oriented);
            sdx_settings_orient(settings, oriented, pattern.length);
        }
        kind->plan(pattern.symbols, pattern.length, parameter, plan);
        plans[i] = plan;
        plan += kind->plan_size(pattern.length);
    }
    return true;
}

static bool fail_deserializing(const sdx_index_kind *kind, sdx_error *error) {
    return sdx_fail(error, SDX_INTERNAL, "a packed plan makes no sense to the %s index", kind->name);
}

bool sdx_plans_deserialize(sdx_plans *memory, const sdx_settings *settings, const sdx_serialized_plan *serialized,
                           size_t count, const void **plans, sdx_error *error) {
    const sdx_index_kind *kind = sdx_settings_index(settings);
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        size_t longest = SDX_MIN(8 * serialized[i].bytes.size, SDX_INDEX_MAX_SIZE);
        if (!kind->deserialize_plan || serialized[i].length == 0 || serialized[i].length > longest)
            return fail_deserializing(kind, error);
        size += kind->plan_size(serialized[i].length);
    }
    if (!sdx_reserve(&memory->bytes, &memory->capacity, size, 1, error))
        return false;

    char *plan = memory->bytes;
    for (size_t i = 0; i < count; i++) {
        if (!kind->deserialize_plan(serialized[i].bytes, serialized[i].length, plan))
            return fail_deserializing(kind, error);
        plans[i] = plan;
        plan += kind->plan_size(serialized[i].length);
    }
    return true;
}

void sdx_plans_free(sdx_plans *memory) {
    free(memory->bytes);
}

sdx_part_hits sdx_part_search(const sdx_snapshot *snapshot, uint32_t part, const void *plan) {
    const sdx_tombstone_index *removed = snapshot->parts[part].removed;
    sdx_part_hits hits = {snapshot, part, .search = sdx_segment_search(snapshot->parts[part].segment, plan)};
    hits.count = hits.search.count;
    if (!removed || !sdx_plan_is_exact(sdx_settings_index(&snapshot->settings), plan))
        return hits;
    for (size_t i = 0; hits.count && i < sdx_tombstone_segment_count(removed); i++)
        hits.count -= sdx_segment_search(removed->segments[i], plan).count;
    return hits;
}

size_t sdx_part_locate(sdx_part_hits *hits, sdx_hit *out, size_t room) {
    enum { PLACES_AT_ONCE = 256 };
    const sdx_part *part = &hits->snapshot->parts[hits->part];
    sdx_place places[PLACES_AT_ONCE];
    size_t count =
        sdx_settings_index(&part->segment->settings)->locate(&hits->search, places, SDX_MIN(room, PLACES_AT_ONCE));
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        sdx_origin origin = sdx_segment_origin(part->segment, places[i]);
        if (!sdx_has_tombstone(part->removed, origin.text))
            out[kept++] = (sdx_hit){{hits->part, origin.text}, origin.start, .reverse = hits->reverse};
    }
    return kept;
}
