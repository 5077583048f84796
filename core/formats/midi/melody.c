#include "core/formats/midi/melody.h"

#include <string.h>

#include "core/base/memory.h"

/* In microseconds, with a half for the rounding of times. */
static const double AT_ONCE = 30000.5;

/* A key that is pressed again sounds until its last release. */
bool sdx_voice_press(sdx_voice *voice, uint8_t pitch, uint64_t tick, double time, sdx_error *error) {
    if (!sdx_reserve(&voice->notes, &voice->capacity, voice->count + 1, sizeof *voice->notes, error))
        return false;
    if (voice->keys[pitch].presses++)
        voice->notes[voice->keys[pitch].last].end = time;
    voice->keys[pitch].last = voice->count;
    voice->notes[voice->count++] = (sdx_played_note){tick, time, time, pitch};
    return true;
}

void sdx_voice_release(sdx_voice *voice, uint8_t pitch, double time) {
    if (!voice->keys[pitch].presses)
        return;
    voice->keys[pitch].presses--;
    voice->notes[voice->keys[pitch].last].end = time;
}

void sdx_voice_clear(sdx_voice *voice) {
    if (voice->count)
        memset(voice->keys, 0, sizeof voice->keys);
    voice->count = 0;
}

/* Returns its highest note. */
static const sdx_played_note *take_chord(sdx_melody_walk *walk) {
    const sdx_played_note *first = &walk->voice->notes[walk->next], *highest = first;
    for (; walk->next < walk->voice->count; walk->next++) {
        const sdx_played_note *note = &walk->voice->notes[walk->next];
        if (walk->rule == SDX_MELODY_ONSET ? note->tick != first->tick : note->start - first->start > AT_ONCE)
            break;
        walk->held_until[note->pitch] = SDX_MAX(walk->held_until[note->pitch], note->end);
        if (note->pitch > highest->pitch)
            highest = note;
    }
    return highest;
}

/* A note that ends as this one starts hides nothing, so a line that is played legato may fall. */
static bool is_hidden(const sdx_melody_walk *walk, const sdx_played_note *note) {
    for (unsigned pitch = note->pitch + 1U; pitch < SDX_MIDI_PITCHES; pitch++)
        if (walk->held_until[pitch] - note->start > AT_ONCE)
            return true;
    return false;
}

bool sdx_melody_next(sdx_melody_walk *walk, uint8_t *pitch, uint64_t *tick) {
    while (walk->next < walk->voice->count) {
        *tick = walk->voice->notes[walk->next].tick;
        const sdx_played_note *highest = take_chord(walk);
        *pitch = highest->pitch;
        if (walk->rule == SDX_MELODY_ONSET || !is_hidden(walk, highest))
            return true;
    }
    return false;
}
