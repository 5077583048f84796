/* The notes that one channel of a track plays, and the melody among them. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

enum { SDX_MIDI_PITCHES = 128 };

typedef struct {
    uint64_t tick;
    double start, end; /* in microseconds; a note that is never released ends where it starts */
    uint8_t pitch;
} sdx_played_note;

/* Zeroed, it is empty. Its owner frees `notes`. */
typedef struct {
    sdx_played_note *notes; /* by start */
    size_t count, capacity;
    struct {
        size_t presses; /* that have not been released */
        size_t last;    /* the index of its last note */
    } keys[SDX_MIDI_PITCHES];
} sdx_voice;

/* Times must not go back. */
bool sdx_voice_press(sdx_voice *voice, uint8_t pitch, uint64_t tick, double time, sdx_error *error);
void sdx_voice_release(sdx_voice *voice, uint8_t pitch, double time);
void sdx_voice_clear(sdx_voice *voice);

/* Both take the highest note of each chord. A chord of SDX_MELODY_ONSET is the notes that start on one tick. A chord of
 * SDX_MELODY_SKYLINE is those that start within 30 ms, and it is left out if a higher note is held.
 */
typedef enum { SDX_MELODY_ONSET, SDX_MELODY_SKYLINE } sdx_melody_rule;

/* Set the first two, and leave the rest zeroed. */
typedef struct {
    const sdx_voice *voice;
    sdx_melody_rule rule;
    size_t next;
    double held_until[SDX_MIDI_PITCHES];
} sdx_melody_walk;

/* Gives the melody's next pitch, and the tick on which its chord starts. False at the end. */
bool sdx_melody_next(sdx_melody_walk *walk, uint8_t *pitch, uint64_t *tick);
