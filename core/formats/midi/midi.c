/* Standard MIDI files. Each channel of each track is a text. A file is a row of chunks, with big-endian numbers:
 *
 *     | "MThd" | length (4) | format (2) | tracks (2) | division (2) |    then    | "MTrk" | length (4) | events |
 *
 * Many files have wrong counts and lengths, and players play them. So these are hints, and a wrong one is a warning.
 */
#include <inttypes.h>

#include "core/base/memory.h"
#include "core/base/quote.h"
#include "core/base/utf8.h"
#include "core/formats/common/rows.h"
#include "core/formats/format.h"
#include "core/formats/midi/track.h"
#include "core/text/labels.h"

enum { TAG_SIZE = 4, CHUNK_HEADER = 8, FILE_HEADER = 14, MACBINARY_HEADER = 128 };
enum { FORMAT_AT = 8, TRACK_COUNT_AT = 10, DIVISION_AT = 12 };
enum { SEPARATE_PIECES = 2, IN_FRAMES = 0x8000 }; /* a format, and a bit of the division */

#define FILE_START ((sdx_span){"MThd\0\0", 6})

typedef struct {
    sdx_stream *stream;
    sdx_sink *sink;
    const char *name;
    bool separate_pieces; /* the tracks do not share their time signatures and tempos */
    sdx_melody_rule rule;
    bool suggested;
    sdx_midi_track track;
    sdx_packer melody;
    uint64_t *ticks; /* on which each of its notes starts */
    size_t tick_capacity;
    sdx_label_packer labels;
    uint64_t tracks, texts;
    uint64_t passed_bytes, first_passed; /* outside the tracks */
    sdx_buffer id, meta;
} midi_reader;

static uint32_t big_endian(const char *bytes, size_t size) {
    uint32_t value = 0;
    for (size_t i = 0; i < size; i++)
        value = value << 8 | (unsigned char)bytes[i];
    return value;
}

/* The file's header, which RIFF or MacBinary may wrap; or NULL. */
static const char *find_header(sdx_span head) {
    head.size = SDX_MIN(head.size, SDX_HEAD_SIZE);
    if (sdx_head_starts_with(head, FILE_START))
        return head.data;
    if (head.size < FILE_HEADER)
        return NULL;
    bool riff = memcmp(head.data, "RIFF", TAG_SIZE) == 0 && memcmp(head.data + CHUNK_HEADER, "RMID", TAG_SIZE) == 0;
    const char *header = riff || !*head.data ? memmem(head.data, head.size, FILE_START.data, FILE_START.size) : NULL;
    return header && (riff || header - head.data == MACBINARY_HEADER) ? header : NULL;
}

static bool recognise_midi(sdx_span head) {
    return find_header(head) != NULL;
}

/* The standard names no encoding. What is not UTF-8 is most often Latin-1. */
static void write_name(sdx_span name, sdx_buffer *out) {
    if (sdx_utf8_valid(name)) {
        sdx_json_write_escaped(name, out);
        return;
    }
    for (size_t i = 0; i < name.size; i++) {
        char letter[SDX_UTF8_MAX_BYTES];
        size_t size = sdx_utf8_encode((unsigned char)name.data[i], letter);
        sdx_json_write_escaped((sdx_span){letter, size}, out);
    }
}

static void write_meta(sdx_span name, sdx_buffer *meta) {
    meta->size = 0;
    while (name.size && (unsigned char)name.data[name.size - 1] <= ' ')
        name.size--;
    if (!name.size)
        return;
    sdx_buffer_append_string(meta, "{\"track_name\":\"");
    write_name(name, meta);
    sdx_buffer_append_string(meta, "\"}");
}

static bool pick_melody(midi_reader *reader, const sdx_voice *voice, sdx_error *error) {
    if (!sdx_reserve(&reader->ticks, &reader->tick_capacity, voice->count, sizeof *reader->ticks, error))
        return false;
    sdx_melody_walk walk = {voice, .rule = reader->rule};
    uint64_t tick;
    for (uint8_t pitch; sdx_melody_next(&walk, &pitch, &tick);) {
        reader->ticks[reader->melody.length] = tick;
        if (!sdx_packer_add(&reader->melody, &(sdx_symbol){sdx_number_to_symbol(pitch)}, 1, error))
            return false;
    }
    return true;
}

/* Warns once if the skyline would leave out a third of the melody, which is then likely to be mixed with its chords. */
static void suggest_skyline(midi_reader *reader, const sdx_voice *voice) {
    enum { FEWEST_NOTES = 12 };
    size_t length = reader->melody.length, kept = 0;
    if (reader->rule == SDX_MELODY_SKYLINE || reader->suggested || length < FEWEST_NOTES)
        return;
    sdx_melody_walk walk = {voice, .rule = SDX_MELODY_SKYLINE};
    while (sdx_melody_next(&walk, &(uint8_t){0}, &(uint64_t){0}))
        kept++;
    reader->suggested = 3 * kept <= 2 * length;
    if (reader->suggested)
        sdx_warn(reader->sink,
                 "track %" PRIu64 ": %zu of %zu notes start within a chord or under a higher note; to leave them out, "
                 "set melody to skyline",
                 reader->tracks, length - kept, length);
}

static bool label_melody(midi_reader *reader, sdx_span *labels, sdx_error *error) {
    const sdx_midi_track *track = &reader->track;
    return !track->quarter || (sdx_meter_label(&track->meter, track->quarter, reader->ticks, reader->melody.length,
                                               &reader->labels.list, error) &&
                               sdx_labels_finish(&reader->labels, (sdx_dates){0}, labels, error));
}

static bool send_melody(midi_reader *reader, unsigned channel, sdx_error *error) {
    if (!pick_melody(reader, &reader->track.voices[channel], error))
        return false;
    suggest_skyline(reader, &reader->track.voices[channel]);
    sdx_id_begin(reader->name, &reader->id);
    sdx_buffer_printf(&reader->id, "track%" PRIu64 "/channel%u", reader->tracks, channel + 1);
    sdx_record record = {
        .number = ++reader->texts, .id = sdx_buffer_span(&reader->id), .meta = sdx_buffer_span(&reader->meta)};
    return sdx_buffer_check(&reader->id, error) && sdx_buffer_check(&reader->meta, error) &&
           label_melody(reader, &record.labels, error) && sdx_packer_finish(&reader->melody, &record.values, error) &&
           reader->sink->add(reader->sink, &record, error);
}

static bool read_track(midi_reader *reader, uint32_t length, sdx_error *error) {
    sdx_midi_track *track = &reader->track;
    reader->stream->at += CHUNK_HEADER;
    reader->tracks++;
    if (reader->separate_pieces)
        track->meter.count = track->tempos.count = 0;
    if (!sdx_midi_track_read(track, reader->stream, length, error))
        return false;
    if (track->flaw)
        sdx_warn(reader->sink, "track %" PRIu64 ", at byte %" PRIu64 ": %s", reader->tracks, track->flaw_offset,
                 track->flaw);
    write_meta(sdx_buffer_span(&track->name), &reader->meta);
    for (unsigned channel = 0; channel < SDX_MIDI_CHANNELS; channel++)
        if (track->voices[channel].count && !send_melody(reader, channel, error))
            return false;
    return true;
}

/* Stops early at the end of the file. */
static bool pass_over(midi_reader *reader, uint64_t size, sdx_error *error) {
    sdx_stream *stream = reader->stream;
    if (!reader->passed_bytes)
        reader->first_passed = sdx_stream_offset(stream);
    for (size_t step = 1; size && step; size -= step) {
        if (!sdx_stream_fill(stream, 1, error))
            return false;
        step = (size_t)SDX_MIN(size, sdx_stream_window(stream).size);
        stream->at += step;
        reader->passed_bytes += step;
    }
    return true;
}

/* A tag in ASCII and a length below 16 MiB. Junk must not be taken for a length, which could hide the tracks. */
static bool is_other_chunk(const char *header) {
    for (size_t i = 0; i < TAG_SIZE; i++)
        if (header[i] < ' ' || header[i] > '~')
            return false;
    return !header[TAG_SIZE];
}

/* A chunk may start only where the last one ended. After junk, only a track is looked for. */
static bool read_chunks(midi_reader *reader, sdx_error *error) {
    for (bool in_step = true, ok = true; ok && sdx_stream_fill(reader->stream, CHUNK_HEADER, error);) {
        sdx_span ahead = sdx_stream_window(reader->stream);
        if (ahead.size < CHUNK_HEADER)
            return pass_over(reader, ahead.size, error);
        uint32_t length = big_endian(ahead.data + TAG_SIZE, sizeof length);
        bool is_track = memcmp(ahead.data, SDX_MIDI_TRACK_START.data, TAG_SIZE + !in_step) == 0;
        in_step = is_track || (in_step && is_other_chunk(ahead.data));
        ok = is_track ? read_track(reader, length, error)
                      : pass_over(reader, in_step ? CHUNK_HEADER + (uint64_t)length : 1, error);
    }
    return false;
}

static void warn_of_doubts(const midi_reader *reader, uint32_t claimed_tracks, bool wrapped) {
    if (reader->tracks != claimed_tracks)
        sdx_warn(reader->sink, "the header counts %" PRIu32 " tracks, but the file has %" PRIu64 ", which were read",
                 claimed_tracks, reader->tracks);
    /* A wrapper has padding and chunks of its own. */
    if (reader->passed_bytes && !wrapped)
        sdx_warn(reader->sink,
                 "bytes that belong to no track were passed over (%" PRIu64 "), the first at byte %" PRIu64,
                 reader->passed_bytes, reader->first_passed);
}

/* In microseconds. A division in frames has their negated number in a second, and then the ticks of one. */
static double first_tick_length(uint32_t division) {
    enum { QUARTERS_A_SECOND = 2 };
    uint32_t ticks =
        division & IN_FRAMES ? (0x100 - (division >> 8)) * (division & 0xFF) : QUARTERS_A_SECOND * division;
    return 1e6 / SDX_MAX(ticks, 1);
}

static bool read_file(midi_reader *reader, sdx_error *error) {
    sdx_stream *stream = reader->stream;
    if (!sdx_stream_fill(stream, SDX_HEAD_SIZE + FILE_HEADER, error))
        return false;
    const char *header = find_header(sdx_stream_window(stream));
    if (!header)
        return sdx_fail(error, SDX_BAD_FILE, "byte 0: a MIDI file starts with MThd, and this does not: check `format`");
    if (stream->end - header < FILE_HEADER)
        return sdx_fail(error, SDX_BAD_FILE, "byte %" PRIu64 ": the file ends inside its MIDI header: copy it again",
                        stream->total);
    bool wrapped = header != stream->at;
    uint32_t claimed_tracks = big_endian(header + TRACK_COUNT_AT, sizeof(uint16_t));
    uint32_t division = big_endian(header + DIVISION_AT, sizeof(uint16_t));
    reader->track.quarter = division & IN_FRAMES ? 0 : division;
    reader->track.tempos.first_tick_length = first_tick_length(division);
    reader->separate_pieces = big_endian(header + FORMAT_AT, sizeof(uint16_t)) == SEPARATE_PIECES;
    stream->at = header + FILE_HEADER;
    if (!read_chunks(reader, error))
        return false;
    warn_of_doubts(reader, claimed_tracks, wrapped);
    return reader->texts || sdx_fail(error, SDX_BAD_FILE,
                                     "the MIDI file has no notes, apart from any drums on channel 10, which are left "
                                     "out: give one with a melody");
}

static bool read_midi(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    if (!sdx_rows_require_numbers(sink, error))
        return sdx_fail_at(error, "MIDI");
    midi_reader reader = {.stream = stream, .sink = sink, .name = options->name, .melody = sdx_sink_packer(sink)};
    reader.rule = options->skyline ? SDX_MELODY_SKYLINE : SDX_MELODY_ONSET;
    bool ok = read_file(&reader, error);
    sdx_midi_track_free(&reader.track);
    sdx_packer_free(&reader.melody);
    free(reader.ticks);
    sdx_label_packer_free(&reader.labels);
    sdx_buffer_free(&reader.id);
    sdx_buffer_free(&reader.meta);
    return ok;
}

const sdx_format sdx_midi_format = {"midi", recognise_midi, read_midi};
