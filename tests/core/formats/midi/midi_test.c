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
    {BYTES(HEADER("\1") TRACK("\x08") "\0\x99\x3C\x40" END), .naming = "drums on channel 10"},
    {BYTES("MThd\0\0\0\6\0"), .naming = "byte 9: the file ends inside its MIDI header"},
};

START_TEST(reads_what_a_player_would_play) {
    rng random = rng_make(_i);
    check_reading(&FILES[_i]);
    check_damaged_copies(FILES[_i].file, &random);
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

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("midi", &tests);
    tcase_add_loop_test(tests, reads_what_a_player_would_play, 0, SDX_COUNT(FILES));
    tcase_add_test(tests, needs_a_collection_of_numbers);
    tcase_add_test(tests, cuts_a_long_name_between_letters);
    return suite;
}
