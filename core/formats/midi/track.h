/* One track of a MIDI file, as a melody for each channel: the highest note that starts on each tick. */
#pragma once

#include "core/base/stream.h"
#include "core/formats/common/head.h"
#include "core/formats/midi/meter.h"
#include "core/text/packer.h"

enum { SDX_MIDI_CHANNELS = 16, SDX_MIDI_DRUMS = 9 };

/* How a track is known where no length leads to it: by its tag, and a length below 16 MiB. */
#define SDX_MIDI_TRACK_START ((sdx_span){"MTrk\0", 5})

typedef struct {
    sdx_packer notes;
    uint64_t *ticks; /* on which each note starts */
    size_t capacity;
} sdx_melody;

/* Zeroed but for the packers, which the caller makes, and finishes after each track. */
typedef struct {
    sdx_meter meter;                        /* each track adds to it */
    sdx_melody melodies[SDX_MIDI_CHANNELS]; /* the melody of the drums stays empty */
    sdx_buffer name;                        /* as the file has it, cut if it is very long */
    const char *flaw;                       /* the first that was passed over, or NULL */
    uint64_t flaw_offset;
} sdx_midi_track;

/* Reads the events that follow a track's header, which claims that they take `length` bytes. Stops where the track
 * really ends. No fault in the file makes it fail.
 */
bool sdx_midi_track_read(sdx_midi_track *track, sdx_stream *stream, uint32_t length, sdx_error *error);

void sdx_midi_track_free(sdx_midi_track *track);
