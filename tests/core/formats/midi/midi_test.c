#include "core/text/labels.h"
#include "proto/formats.h"
#include "tests/support/reading.h"

#define HEADER(tracks) "MThd\0\0\0\6\0\1\0" tracks "\0\x60"
#define TRACK(length) "MTrk\0\0\0" length
#define END "\0\xFF\x2F\0"
#define NOTES "\0\x90\x3C\x40\1\x3E\x40"
#define WHOLE TRACK("\x0B") NOTES END
#define FIRST "n/track1/channel1=60 62;"
#define BOTH FIRST "n/track2/channel1=60 62;"
#define ZEROS_32 "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0"

static const reading FILES[] = {
    {BYTES(HEADER("\2") WHOLE WHOLE), .texts = BOTH},
    /* A chord, a note-on without velocity, a second channel, and drums. */
    {BYTES(HEADER("\1")
               TRACK("\x1E") "\0\x90\x3C\x40\0\x43\x40\0\x40\x40\0\x7F\0\0\x9F\x30\1\0\x99\x50\1\x81\0\x90\0\1" END),
     .texts = "n/track1/channel1=67 0;n/track1/channel16=48;"},
    /* Running status across meta and sysex events, after messages of one data byte. */
    {BYTES(HEADER("\1") TRACK("\x1B") "\0\xC0\5\0\xD0\5\0\x90\x3C\x40\0\xFF\1\1x\0\xF0\2\x90\xF7\1\x3E\x40" END),
     .texts = FIRST},
    {BYTES(HEADER("\2") TRACK("\x16") "\0\xFF\3\7Fl\xF6\"\n \0" NOTES END WHOLE),
     .texts = "n/track1/channel1{\"track_name\":\"Flö\\\"\"}=60 62;n/track2/channel1=60 62;"},
    {BYTES(HEADER("\1") TRACK("\x16") "\0\xFF\3\2ö\0\xFF\3\1x" NOTES END),
     .texts = "n/track1/channel1{\"track_name\":\"ö\"}=60 62;"},
    {BYTES("RIFF\x3A\0\0\0RMIDdata\x21\0\0\0" HEADER("\1") WHOLE "\0LIST\4\0\0\0INFO"), .texts = FIRST},
    {BYTES(ZEROS_32 ZEROS_32 ZEROS_32 ZEROS_32 HEADER("\1") WHOLE ZEROS_32), .texts = FIRST},
    {BYTES("MThd\0\0\0\x08\0\0\0\1\0\x60xx" WHOLE), FIRST, .naming = "(2), the first at byte 14"},
    {BYTES(HEADER("\1") "Junk\0\0\0\x13" WHOLE WHOLE), FIRST, .naming = "(27), the first at byte 14"},
    {BYTES(HEADER("\2") WHOLE "some words" WHOLE "\x1A"), BOTH, .naming = "(11), the first at byte 33"},
    {BYTES(HEADER("\1") WHOLE WHOLE), BOTH, .naming = "counts 1 tracks, but the file has 2"},
    {BYTES(HEADER("\3") WHOLE WHOLE), BOTH, .naming = "counts 3 tracks"},
    {BYTES(HEADER("\2") TRACK("\0") NOTES END WHOLE), BOTH, .naming = "track 1, at byte 22: it is longer"},
    {BYTES(HEADER("\2") TRACK("\6") NOTES END WHOLE), BOTH, .naming = "it is longer"},
    {BYTES(HEADER("\2") TRACK("\x70") NOTES END WHOLE), BOTH, .naming = "ends before its header says"},
    {BYTES(HEADER("\2") TRACK("\x12") NOTES END NOTES WHOLE), BOTH, .naming = "ends before its header says"},
    {BYTES(HEADER("\2") TRACK("\7") NOTES WHOLE), BOTH, .naming = "without an end of track"},
    {BYTES(HEADER("\2") TRACK("\x70") NOTES WHOLE), BOTH, .naming = "without an end of track"},
    {BYTES(HEADER("\1") TRACK("\7") NOTES "these are no notes"), FIRST, .naming = "without an end of track"},
    {BYTES(HEADER("\2") TRACK("\x0E") NOTES "\0\xFF\1\xFF\xFF\xFF\x7F" WHOLE), BOTH,
     .naming = "without an end of track"},
    {BYTES(HEADER("\1") TRACK("\x70") NOTES "\1\x40"), FIRST, .naming = "the file ends inside it"},
    {BYTES(HEADER("\1") TRACK("\x11") "\0\xF8\0\xF2\1\1" NOTES END), FIRST, .naming = "system message"},
    {BYTES(HEADER("\1") TRACK("\x0D") "\0\x11" NOTES END), FIRST, .naming = "without a status"},
    {BYTES(HEADER("\1") TRACK("\x0F") NOTES "\1\x90\x80\1" END), FIRST, .naming = "above 127"},
    {BYTES(HEADER("\1") TRACK("\x10") "\0\xFF\x58\1\3" NOTES END), FIRST, .naming = "impossible time signature"},
    {BYTES(HEADER("\1") TRACK("\x08") "\0\x99\x3C\x40" END), .naming = "drums on channel 10"},
    {BYTES("MThd\0\0\0\6\0"), .naming = "byte 9: the file ends inside its MIDI header"},
};

START_TEST(reads_what_a_player_would_play) {
    rng random = rng_make(_i);
    check_reading(&FILES[_i]);
    check_damaged_copies(FILES[_i].file, &random);
}
END_TEST

/* A quarter note has 24 ticks. */
#define PIECE(format, tracks) "MThd\0\0\0\6\0" format "\0" tracks "\0\x18"
#define METER(after, beats, unit) after "\xFF\x58\4" beats unit "\x18\x08"
#define NOTE(after) after "\x90\x3C\x40"
#define WALTZ TRACK("\x14") METER("\0", "\3", "\2") METER("\x48", "\6", "\3") END
#define TUNE TRACK("\x14") NOTE("\0") NOTE("\x48") NOTE("\x12") NOTE("\x36") END

static const struct {
    sdx_span file;
    const char *labels;
} BARS[] = {
    {BYTES(PIECE("\0", "\1") TUNE), "bar 1 beat 1;bar 1 beat 4;bar 1 beat 4.75;bar 2 beat 3;"},
    {BYTES(PIECE("\1", "\2") WALTZ TUNE), "bar 1 beat 1;bar 2 beat 1;bar 2 beat 2.5;bar 3 beat 1;"},
    {BYTES(PIECE("\2", "\2") WALTZ TUNE), "bar 1 beat 1;bar 1 beat 4;bar 1 beat 4.75;bar 2 beat 3;"},
    /* A later track replaces one signature, and puts another inside a bar, just after a note of the same tick. */
    {BYTES(PIECE("\1", "\2") WALTZ TRACK("\x20") METER("\0", "\2", "\2") NOTE("\x08") NOTE("\x10")
               METER("\0", "\1", "\2") NOTE("\x30") END),
     "bar 1 beat 1.33;bar 2 beat 1;bar 4 beat 1;"},
    {BYTES(PIECE("\0", "\1") TRACK("\x18") METER("\0", "\0", "\2") METER("\0", "\3", "\x40") NOTE("\x60") END),
     "bar 2 beat 1;"},
    {BYTES("MThd\0\0\0\6\0\0\0\1\xE7\x28" TUNE), ""},
};

typedef struct {
    sdx_sink sink;
    sdx_buffer labels;
} label_sink;

static bool note_labels(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    size_t count = record->labels.size ? sdx_values_view(record->values).length : 0;
    for (size_t i = 0; i < count; i++) {
        sdx_label label;
        sdx_labels_get(record->labels, count, i, &label);
        sdx_buffer_printf(&((label_sink *)sink)->labels, "%.*s;", SDX_SPAN_ARGS(sdx_label_span(&label)));
    }
    return sdx_labels_check(record->labels, count, error);
}

static void ignore_warning(sdx_sink *sink, const char *message) {
    (void)sink, (void)message;
}

START_TEST(labels_notes_by_bar_and_beat) {
    sdx_error error;
    label_sink seen = {.sink = {.add = note_labels, .warn = ignore_warning}};
    sdx_stream stream = sdx_stream_of_memory(BARS[_i].file);
    assert_ok(sdx_formats_read(&stream, &(sdx_file_options){0}, &seen.sink, &error));
    ck_assert_str_eq(seen.labels.size ? seen.labels.data : "", BARS[_i].labels);
    sdx_buffer_free(&seen.labels);
    sdx_stream_free(&stream);
    rng random = rng_make(_i);
    check_damaged_copies(BARS[_i].file, &random);
}
END_TEST

START_TEST(needs_a_collection_of_numbers) {
    check_needs_numbers(FILES[0].file);
}
END_TEST

/* The name is longer than the head of a file, so the notes come from a later read. */
START_TEST(cuts_a_long_name_between_letters) {
    static const sdx_span START = BYTES(HEADER("\1") "MTrk\0\3\0\x11\0\xFF\3\x8C\x80\0"), REST = BYTES(NOTES END);
    sdx_buffer file = {0}, texts = {0};
    sdx_buffer_append(&file, START.data, START.size);
    sdx_buffer_printf(&texts, "n/track1/channel1{\"track_name\":\"");
    for (int i = 0; i < 1 << 16; i++) {
        sdx_buffer_append_string(&file, "€");
        sdx_buffer_append_string(&texts, 3 * i < 1024 ? "€" : "");
    }
    sdx_buffer_append(&file, REST.data, REST.size);
    sdx_buffer_printf(&texts, "\"}=60 62;");
    check_reading(&(reading){sdx_buffer_span(&file), .texts = texts.data});
    sdx_buffer_free(&file);
    sdx_buffer_free(&texts);
}
END_TEST

/* At first, a tick takes 5.2 ms. */
#define ON(after, pitch) after "\x90" pitch "\x40"
#define OFF(after, pitch) after "\x80" pitch "\0"
#define UNSIZED(events) TRACK("\x7F") events END
#define ROLLED ON("\0", "0") ON("\2", "H") ON("\3", "7") OFF("\x30", "0") OFF("\0", "H") OFF("\0", "7")
#define SLOW "\0\xFF\x51\3\x7A\x12\0"

static const struct {
    sdx_span file;
    const char *melody; /* each pitch as its ASCII character */
} SKYLINES[] = {
    {BYTES(HEADER("\1") UNSIZED(ROLLED ROLLED)), "HH"},
    {BYTES(HEADER("\1") UNSIZED(ON("\0", "0") ON("\5", "1") ON("\1", "2"))), "12"},
    /* A held note hides lower ones, but not once it ends, or as it ends, or if it is never released. */
    {BYTES(HEADER("\1")
               UNSIZED(ON("\0", "H") ON("\x10", "0") ON("\x10", "J") ON("\x10", "E") OFF("\3", "H") ON("\x10", "1"))),
     "HJE1"},
    {BYTES(HEADER("\1") UNSIZED(ON("\0", "H") ON("\x10", "H") OFF("\0", "H") ON("\x10", "0") "\x10\x90H\0")), "HH"},
    /* The first track's tempo, and frames. */
    {BYTES(HEADER("\2") UNSIZED(SLOW) UNSIZED(ROLLED)), "0H"},
    {BYTES("MThd\0\0\0\6\0\2\0\2\0\x60" UNSIZED(SLOW) UNSIZED(ROLLED)), "H"},
    {BYTES("MThd\0\0\0\6\0\0\0\1\xE7\x28" UNSIZED(ON("\0", "0") ON("\x1E", "1") ON("\1", "2"))), "12"},
};

typedef struct {
    sdx_sink sink;
    char pitches[32];
    bool suggested;
} listener;

static bool hear_melody(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    sdx_values values = sdx_values_view(record->values);
    for (size_t i = 0; i < values.length; i++) {
        sdx_symbol pitch;
        sdx_values_read(&values, i, 1, &pitch);
        ((listener *)sink)->pitches[i] = (char)sdx_symbol_to_number(pitch);
    }
    return !record->labels.size || sdx_labels_check(record->labels, values.length, error);
}

static void hear_warning(sdx_sink *sink, const char *message) {
    ((listener *)sink)->suggested |= strstr(message, "set melody to skyline") != NULL;
}

static listener listen_to(sdx_span file, bool skyline) {
    sdx_error error;
    listener heard = {.sink = {.add = hear_melody, .warn = hear_warning}};
    sdx_stream stream = sdx_stream_of_memory(file);
    assert_ok(sdx_formats_read(&stream, &(sdx_file_options){.skyline = skyline}, &heard.sink, &error));
    sdx_stream_free(&stream);
    return heard;
}

START_TEST(follows_the_skyline) {
    listener heard = listen_to(SKYLINES[_i].file, true);
    ck_assert_str_eq(heard.pitches, SKYLINES[_i].melody);
}
END_TEST

START_TEST(suggests_the_skyline_for_played_chords) {
    static const sdx_span PLAYED = BYTES(HEADER("\1") UNSIZED(ROLLED ROLLED ROLLED ROLLED ROLLED));
    listener heard = listen_to(PLAYED, false);
    ck_assert_str_eq(heard.pitches, "0H70H70H70H70H7");
    ck_assert(heard.suggested && !listen_to(PLAYED, true).suggested);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("midi", &tests);
    tcase_add_loop_test(tests, reads_what_a_player_would_play, 0, SDX_COUNT(FILES));
    tcase_add_loop_test(tests, labels_notes_by_bar_and_beat, 0, SDX_COUNT(BARS));
    tcase_add_test(tests, needs_a_collection_of_numbers);
    tcase_add_test(tests, cuts_a_long_name_between_letters);
    tcase_add_loop_test(tests, follows_the_skyline, 0, SDX_COUNT(SKYLINES));
    tcase_add_test(tests, suggests_the_skyline_for_played_chords);
    return suite;
}
