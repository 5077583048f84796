/* The time signatures of a MIDI file, by which a tick becomes a bar and a beat, and its tempos, by which it becomes a
 * time.
 */
#pragma once

#include "core/text/label_list.h"

/* Each melody is labelled in one pass over the signatures, which this keeps short. */
enum { SDX_MAX_TIME_SIGNATURES = 4096 };

typedef struct {
    uint64_t tick;
    uint8_t beats; /* in a bar; at least 1 */
    uint8_t unit;  /* a whole note has 2 to this power of beats; at most SDX_MAX_BEAT_UNIT */
} sdx_time_signature;

enum { SDX_MAX_BEAT_UNIT = 7 };

/* Zeroed, it is in 4/4 throughout. Its owner frees `signatures`. */
typedef struct {
    sdx_time_signature *signatures; /* by tick */
    size_t count, capacity;
} sdx_meter;

/* It replaces one on the same tick. Requires fewer than SDX_MAX_TIME_SIGNATURES. */
bool sdx_meter_add(sdx_meter *meter, sdx_time_signature signature, sdx_error *error);

/* Adds a label such as "bar 12 beat 2.5" for each of the ticks, which must ascend. A quarter note has `quarter` ticks,
 * at least 1. A signature starts a bar, also where the bar before it is not full.
 */
bool sdx_meter_label(const sdx_meter *meter, unsigned quarter, const uint64_t *ticks, size_t count,
                     sdx_label_list *labels, sdx_error *error);

typedef struct {
    uint64_t tick;
    double time, tick_length; /* in microseconds */
} sdx_tempo;

/* Its owner sets `first_tick_length`, and frees `tempos`. */
typedef struct {
    double first_tick_length; /* before any tempo */
    sdx_tempo *tempos;        /* by tick */
    size_t count, capacity;
} sdx_tempo_map;

/* Requires a tick that is not before the last. */
bool sdx_tempo_map_add(sdx_tempo_map *map, uint64_t tick, double tick_length, sdx_error *error);

/* In microseconds. */
double sdx_tempo_map_time(const sdx_tempo_map *map, uint64_t tick);
