#include "core/query/mems/tandem_cache.h"

#include "core/base/memory.h"
#include "core/query/verify/window_matcher.h"

enum {
    SHORTEST_PROBE = 64, /* searching a shorter one again costs little */
    MAX_KNOWN = 4096,
    PROBES_A_LOOK = 4, /* the probes that are searched for each look for a repeat */
};

/* The value before the start must lie in the repeat too, since it is what stopped the search. */
static bool covers(const sdx_tandem_cache *cache, uint32_t end, uint32_t length) {
    return end <= cache->end && cache->begin + length < end;
}

static sdx_probe *slot_of(const sdx_tandem_cache *cache, uint32_t end) {
    return &cache->known[end % cache->period % MAX_KNOWN];
}

/* Changes to the repeat that covers the probe, if there is one. */
static bool look_around(sdx_tandem_cache *cache, sdx_pattern query, const sdx_probe *probe, sdx_error *error) {
    const sdx_symbol *symbols = query.symbols;
    uint32_t begin = probe->start, end = probe->end;
    sdx_window_matcher matcher;
    bool ok = sdx_window_matcher_make(&matcher, (sdx_pattern){symbols + begin, end - begin}, &(sdx_settings){0},
                                      SDX_SAME_VALUES, false, error);
    uint32_t period = (uint32_t)matcher.period;
    sdx_window_matcher_free(&matcher);
    if (!ok)
        return false;
    if (period > (end - begin) / 2)
        return true;
    while (begin && symbols[begin - 1] == symbols[begin - 1 + period])
        begin--;
    if (begin == probe->start)
        return true;
    while (end < query.length && symbols[end] == symbols[end - period])
        end++;
    size_t slots = SDX_MIN(period, MAX_KNOWN);
    if (!sdx_reserve(&cache->known, &cache->capacity, slots, sizeof *cache->known, error))
        return false;
    memset(cache->known, 0, slots * sizeof *cache->known);
    cache->begin = begin;
    cache->end = end;
    cache->period = period;
    cache->first = *probe;
    return true;
}

bool sdx_tandem_cache_learn(sdx_tandem_cache *cache, sdx_pattern query, const sdx_probe *probe, sdx_error *error) {
    uint32_t length = sdx_probe_length(probe);
    if (length >= SHORTEST_PROBE && !covers(cache, probe->end, length)) {
        /* Finding a repeat takes time in its length, so it is kept until other probes have cost as much. */
        cache->spent += length;
        if (cache->spent > (uint64_t)PROBES_A_LOOK * length + (cache->end - cache->begin)) {
            cache->spent = 0;
            if (!look_around(cache, query, probe, error))
                return false;
        }
    }
    if (covers(cache, probe->end, length))
        *slot_of(cache, probe->end) = *probe;
    return true;
}

static bool shift(const sdx_tandem_cache *cache, const sdx_probe *known, uint32_t end, sdx_probe *probe) {
    uint32_t length = sdx_probe_length(known);
    if (!known->end || known->end % cache->period != end % cache->period || !covers(cache, end, length))
        return false;
    *probe = (sdx_probe){end - length, end, known->count, known->search};
    return true;
}

bool sdx_tandem_cache_recall(const sdx_tandem_cache *cache, uint32_t after, uint32_t end, uint32_t before,
                             sdx_probe *probe) {
    uint32_t period = cache->period;
    if (!period)
        return false;
    uint32_t back = (end + period - cache->first.end % period) % period, ahead = period - back;
    return (back < end - after && shift(cache, &cache->first, end - back, probe)) ||
           (ahead < before - end && shift(cache, &cache->first, end + ahead, probe)) ||
           shift(cache, slot_of(cache, end), end, probe);
}
