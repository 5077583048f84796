#include "core/formats/midi/meter.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/base/memory.h"

/* Positions are rounded to hundredths of a beat. */
enum { BEAT = 100 };

bool sdx_meter_add(sdx_meter *meter, sdx_time_signature signature, sdx_error *error) {
    if (!sdx_reserve(&meter->signatures, &meter->capacity, meter->count + 1, sizeof *meter->signatures, error))
        return false;
    sdx_time_signature *end = meter->signatures + meter->count, *at = end;
    while (at > meter->signatures && at[-1].tick >= signature.tick)
        at--;
    if (at == end || at->tick != signature.tick) {
        memmove(at + 1, at, (size_t)(end - at) * sizeof *at);
        meter->count++;
    }
    *at = signature;
    return true;
}

static uint64_t position_after(sdx_time_signature signature, unsigned quarter, uint64_t tick) {
    uint64_t whole_note = 4 * (uint64_t)quarter;
    return (((tick - signature.tick) << signature.unit) * BEAT + whole_note / 2) / whole_note;
}

static bool add_label(uint64_t bar, unsigned position, sdx_label_list *labels, sdx_error *error) {
    char text[SDX_MAX_LABEL];
    size_t size =
        (size_t)snprintf(text, sizeof text, "bar %" PRIu64 " beat %u.%02u", bar, position / BEAT + 1, position % BEAT);
    size -= position % BEAT == 0 ? strlen(".00") : position % 10 == 0;
    return sdx_label_list_add(labels, (sdx_span){text, size}, error);
}

bool sdx_meter_label(const sdx_meter *meter, unsigned quarter, const uint64_t *ticks, size_t count,
                     sdx_label_list *labels, sdx_error *error) {
    sdx_time_signature current = {.beats = 4, .unit = 2};
    uint64_t first_bar = 1, bar_length = (uint64_t)current.beats * BEAT;
    for (size_t i = 0, next = 0; i < count; i++) {
        for (; next < meter->count && meter->signatures[next].tick <= ticks[i]; next++) {
            first_bar += (position_after(current, quarter, meter->signatures[next].tick) + bar_length - 1) / bar_length;
            current = meter->signatures[next];
            bar_length = (uint64_t)current.beats * BEAT;
        }
        uint64_t position = position_after(current, quarter, ticks[i]);
        if (!add_label(first_bar + position / bar_length, (unsigned)(position % bar_length), labels, error))
            return false;
    }
    return true;
}

bool sdx_tempo_map_add(sdx_tempo_map *map, uint64_t tick, double tick_length, sdx_error *error) {
    sdx_tempo tempo = {tick, sdx_tempo_map_time(map, tick), tick_length};
    if (!sdx_reserve(&map->tempos, &map->capacity, map->count + 1, sizeof *map->tempos, error))
        return false;
    map->tempos[map->count++] = tempo;
    return true;
}

double sdx_tempo_map_time(const sdx_tempo_map *map, uint64_t tick) {
    size_t low = 0;
    for (size_t high = map->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (map->tempos[middle].tick <= tick)
            low = middle + 1;
        else
            high = middle;
    }
    sdx_tempo tempo = low ? map->tempos[low - 1] : (sdx_tempo){.tick_length = map->first_tick_length};
    return tempo.time + (double)(tick - tempo.tick) * tempo.tick_length;
}
