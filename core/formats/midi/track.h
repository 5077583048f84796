/* One track of a MIDI file, as the notes of each channel. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/stream.h"
#include "core/formats/common/head.h"
#include "core/formats/midi/melody.h"
#include "core/formats/midi/meter.h"

enum { SDX_MIDI_CHANNELS = 16, SDX_MIDI_DRUMS = 9 };

/* How a track is known where no length leads to it: by its tag, and a length below 16 MiB. */
#define SDX_MIDI_TRACK_START ((sdx_span){"MTrk\0", 5})

/* The caller sets `quarter` and the first tick length of the tempos, and leaves the rest zeroed. */
typedef struct {
    unsigned quarter;                    /* the ticks of a quarter note; 0 if the file does not count in beats */
    sdx_meter meter;                     /* each track adds to it */
    sdx_tempo_map tempos;                /* of the first track that has any */
    sdx_voice voices[SDX_MIDI_CHANNELS]; /* that of the drums stays empty */
    sdx_buffer name;                     /* as the file has it, cut if it is very long */
    const char *flaw;                    /* the first that was passed over, or NULL */
    uint64_t flaw_offset;
} sdx_midi_track;

/* Reads the events that follow a track's header, which claims that they take `length` bytes. Stops where the track
 * really ends. No fault in the file makes it fail.
 */
bool sdx_midi_track_read(sdx_midi_track *track, sdx_stream *stream, uint32_t length, sdx_error *error);

void sdx_midi_track_free(sdx_midi_track *track);
