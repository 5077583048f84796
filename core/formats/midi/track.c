/* An event is the ticks since the last one, a status byte and its data. Ticks and lengths take 7 bits a byte, highest
 * first. A message to a channel may leave its status out, if the last such message had the same.
 */
#include "core/formats/midi/track.h"

#include "core/base/memory.h"
#include "core/base/utf8.h"

enum {
    STATUS = 0x80, /* the bit that tells a status from data */
    NOTE_OFF = 0x80,
    NOTE_ON = 0x90,
    PROGRAM = 0xC0,
    PRESSURE = 0xD0,
    SYSEX = 0xF0,
    TIME_CODE = 0xF1,
    SONG_POSITION = 0xF2,
    SONG_SELECT = 0xF3,
    ESCAPE = 0xF7,
    META = 0xFF,
};
enum { TRACK_NAME = 0x03, END_OF_TRACK = 0x2F, TEMPO = 0x51, TIME_SIGNATURE = 0x58 };
enum { LONGEST_NAME = 1024, LOOK_AHEAD = 1 << 20 };

#define LAST_EVENT ((sdx_span){"\xFF\x2F\0", 3})

/* Once the track is over, every byte reads as 0, so an event is checked once, after its last byte. */
typedef struct {
    sdx_midi_track *track;
    sdx_stream *stream;
    sdx_error *error;
    uint64_t end; /* the offset after the track, as far as is known */
    bool over, failed;
    unsigned running_status;
    uint64_t tick;
    bool sets_tempos;
} track_reader;

static void record_flaw(track_reader *reader, const char *flaw) {
    if (reader->track->flaw)
        return;
    reader->track->flaw = flaw;
    reader->track->flaw_offset = sdx_stream_offset(reader->stream);
}

static void stop(track_reader *reader, const char *flaw) {
    record_flaw(reader, flaw);
    reader->over = true;
}

/* The bytes from `skipped` on: enough to know a track's start, unless the file ends first. */
static sdx_span look(track_reader *reader, size_t skipped) {
    if (reader->failed || !sdx_stream_fill(reader->stream, skipped + SDX_MIDI_TRACK_START.size, reader->error))
        reader->failed = reader->over = true;
    sdx_span window = sdx_stream_window(reader->stream);
    skipped = reader->failed ? window.size : SDX_MIN(skipped, window.size);
    return (sdx_span){window.data + skipped, window.size - skipped};
}

/* What follows a track's length is taken for events only if a last event comes before the next track does. */
static void pass_claimed_end(track_reader *reader) {
    for (size_t skipped = 0; skipped < LOOK_AHEAD; skipped++) {
        sdx_span ahead = look(reader, skipped);
        if (!ahead.size || sdx_head_starts_with(ahead, SDX_MIDI_TRACK_START))
            break;
        if (sdx_head_starts_with(ahead, LAST_EVENT)) {
            record_flaw(reader, "it is longer than its header says, and was read to its end");
            reader->end += skipped + LAST_EVENT.size;
            return;
        }
    }
    stop(reader, "it stops without an end of track");
}

static unsigned peek_byte(track_reader *reader) {
    if (!reader->over && sdx_stream_offset(reader->stream) == reader->end)
        pass_claimed_end(reader);
    if (!reader->over && reader->stream->at == reader->stream->end && !look(reader, 0).size)
        stop(reader, "the file ends inside it, so notes may be missing");
    return reader->over ? 0 : (unsigned char)*reader->stream->at;
}

static unsigned take_byte(track_reader *reader) {
    unsigned byte = peek_byte(reader);
    reader->stream->at += !reader->over;
    return byte;
}

static uint32_t take_quantity(track_reader *reader) {
    uint64_t value = 0;
    unsigned byte;
    do {
        byte = take_byte(reader);
        value = SDX_MIN(value << 7 | byte % STATUS, UINT32_MAX);
    } while (byte & STATUS);
    return (uint32_t)value;
}

/* Takes a length and so many bytes, the first of which go to `kept` unless that is NULL. */
static void take_block(track_reader *reader, sdx_buffer *kept) {
    for (uint32_t left = take_quantity(reader); left && !reader->over; left--) {
        char byte = (char)take_byte(reader);
        bool inside_letter = (byte & 0xC0) == 0x80; /* of UTF-8, which a cut must leave valid */
        if (kept && kept->size >= (inside_letter ? LONGEST_NAME + SDX_UTF8_MAX_BYTES : LONGEST_NAME))
            kept = NULL;
        if (kept && !reader->over)
            sdx_buffer_append(kept, &byte, 1);
    }
}

static void read_message(track_reader *reader, unsigned status) {
    unsigned channel = status % SDX_MIDI_CHANNELS, kind = status - channel;
    unsigned first = take_byte(reader);
    unsigned second = kind == PROGRAM || kind == PRESSURE ? 0 : take_byte(reader);
    reader->running_status = status;
    if ((kind != NOTE_ON && kind != NOTE_OFF) || channel == SDX_MIDI_DRUMS || reader->over)
        return;
    bool presses = kind == NOTE_ON && second;
    sdx_voice *voice = &reader->track->voices[channel];
    double time = sdx_tempo_map_time(&reader->track->tempos, reader->tick);
    if (first & STATUS) {
        if (presses)
            record_flaw(reader, "a note above 127 was left out");
    } else if (!presses) {
        sdx_voice_release(voice, (uint8_t)first, time);
    } else if (!sdx_voice_press(voice, (uint8_t)first, reader->tick, time, reader->error)) {
        reader->failed = reader->over = true;
    }
}

/* Anything between the last event and the end that the header claims is not played. */
static void finish_track(track_reader *reader) {
    if (sdx_stream_offset(reader->stream) < reader->end && sdx_head_starts_with(look(reader, 0), (sdx_span){"", 1}))
        reader->stream->at++;
    if (sdx_stream_offset(reader->stream) < reader->end)
        record_flaw(reader, "it ends before its header says, and what follows its end was passed over");
    for (sdx_span ahead; sdx_stream_offset(reader->stream) < reader->end; reader->stream->at++)
        if (!(ahead = look(reader, 0)).size || sdx_head_starts_with(ahead, SDX_MIDI_TRACK_START))
            break;
    reader->over = true;
}

/* Takes a length and so many bytes, the first of which fill `data`. Returns the length. */
static uint32_t take_data(track_reader *reader, uint8_t *data, size_t size) {
    uint32_t length = take_quantity(reader);
    for (uint32_t i = 0; i < length && !reader->over; i++) {
        unsigned byte = take_byte(reader);
        if (i < size)
            data[i] = (uint8_t)byte;
    }
    return length;
}

/* Its data is the microseconds of a quarter note. */
static void read_tempo(track_reader *reader) {
    uint8_t data[3] = {0};
    uint32_t length = take_data(reader, data, sizeof data);
    double quarter = data[0] << 16 | data[1] << 8 | data[2];
    sdx_midi_track *track = reader->track;
    if (!reader->over && reader->sets_tempos && length == sizeof data && quarter > 0 &&
        !sdx_tempo_map_add(&track->tempos, reader->tick, quarter / track->quarter, reader->error))
        reader->failed = reader->over = true;
}

/* Its data starts with the beats in a bar and their unit. The rest is for a metronome. */
static void read_time_signature(track_reader *reader) {
    uint8_t data[2] = {0};
    uint32_t length = take_data(reader, data, sizeof data);
    sdx_meter *meter = &reader->track->meter;
    if (reader->over)
        return;
    if (length < sizeof data || !data[0] || data[1] > SDX_MAX_BEAT_UNIT)
        record_flaw(reader, "an impossible time signature was passed over");
    else if (meter->count == SDX_MAX_TIME_SIGNATURES)
        record_flaw(reader, "there are too many time signatures, so later bars may be counted wrongly");
    else if (!sdx_meter_add(meter, (sdx_time_signature){reader->tick, data[0], data[1]}, reader->error))
        reader->failed = reader->over = true;
}

static void read_meta(track_reader *reader) {
    sdx_buffer *name = &reader->track->name;
    unsigned type = take_byte(reader);
    if (type == END_OF_TRACK)
        finish_track(reader);
    else if (type == TEMPO)
        read_tempo(reader);
    else if (type == TIME_SIGNATURE)
        read_time_signature(reader);
    else
        take_block(reader, type == TRACK_NAME && !name->size ? name : NULL);
}

/* These belong on a cable and not in a file, but recorders leave them in. */
static void skip_system_message(track_reader *reader, unsigned status) {
    record_flaw(reader, "a system message was passed over");
    if (status == SONG_POSITION)
        (void)take_byte(reader);
    if (status == SONG_POSITION || status == TIME_CODE || status == SONG_SELECT)
        (void)take_byte(reader);
}

static void read_event(track_reader *reader) {
    reader->tick += take_quantity(reader);
    if (!(peek_byte(reader) & STATUS) && reader->running_status) {
        read_message(reader, reader->running_status);
        return;
    }
    unsigned status = take_byte(reader);
    if (!(status & STATUS))
        record_flaw(reader, "data without a status byte was passed over");
    else if (status < SYSEX)
        read_message(reader, status);
    else if (status == META)
        read_meta(reader);
    else if (status == SYSEX || status == ESCAPE)
        take_block(reader, NULL);
    else
        skip_system_message(reader, status);
}

bool sdx_midi_track_read(sdx_midi_track *track, sdx_stream *stream, uint32_t length, sdx_error *error) {
    track_reader reader = {track, stream, error, .end = sdx_stream_offset(stream) + length};
    reader.sets_tempos = track->quarter && !track->tempos.count;
    for (unsigned channel = 0; channel < SDX_MIDI_CHANNELS; channel++)
        sdx_voice_clear(&track->voices[channel]);
    track->name.size = 0;
    track->flaw = NULL;
    while (!reader.over) {
        if (sdx_head_starts_with(look(&reader, 0), SDX_MIDI_TRACK_START))
            stop(&reader, "it stops without an end of track");
        else
            read_event(&reader);
    }
    return !reader.failed && sdx_buffer_check(&track->name, error);
}

void sdx_midi_track_free(sdx_midi_track *track) {
    for (unsigned channel = 0; channel < SDX_MIDI_CHANNELS; channel++)
        free(track->voices[channel].notes);
    free(track->tempos.tempos);
    free(track->meter.signatures);
    sdx_buffer_free(&track->name);
}
