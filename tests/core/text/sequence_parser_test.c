#include "core/text/sequence_parser.h"

#include "core/text/packer.h"
#include "tests/support/test.h"
#include "tests/support/written.h"

static const struct {
    sdx_alphabet alphabet;
    const char *parser, *read;
} READINGS[] = {
    {SDX_DNA, "acgt ACGU\r\n\tu", "ACGTACGTT"},
    {SDX_DNA, "ACGTACGTACryswkmbdhvnN--ACGTACGTACGT", "ACGTACGTACRYSWKMBDHVNN--ACGTACGTACGT"},
    {SDX_DNA, "GATTACAgattacaUCCGTAGCTAGGCTTAACGGATCCATNGCAT", "GATTACAGATTACATCCGTAGCTAGGCTTAACGGATCCATNGCAT"},
    {SDX_DNA, "", ""},
    {SDX_PROTEIN, "mkv Az*\n", "MKVAZ*"},
    {SDX_TEXT, " Aé\n€😀 ", " Aé\n€😀 "},
    {SDX_NUMBER, " 1, 3.5 2\n-0\t1e3 ", "1 3.5 2 0 1000"},
    {SDX_NUMBER, "NaN 1 na NULL -nan", "NA 1 NA NA NA"},
    {SDX_NUMBER, " ,1,,2 , ,3, ", "NA 1 NA 2 NA 3 NA"},
    {SDX_NUMBER, "1, -22, 3.5, 4,, 5,6, NA, 70, 8\n9, 10, 11, 12, 13, 14,",
     "1 -22 3.5 4 NA 5 6 NA 70 8 9 10 11 12 13 14 NA"},
    {SDX_NUMBER, ",,,,", "NA NA NA NA NA"},
};

START_TEST(reads_alike_wherever_it_is_cut) {
    sdx_error error;
    sdx_span parser = sdx_span_of(READINGS[_i].parser), packed;
    sdx_packer packer = sdx_packer_make(READINGS[_i].alphabet);
    for (size_t seen = 0; seen <= parser.size; seen++) {
        size_t cut = sdx_sequence_whole_values(packer.alphabet, (sdx_span){parser.data, seen});
        assert_ok(sdx_packer_parse(&packer, (sdx_span){parser.data, cut}, &error) &&
                  sdx_packer_parse(&packer, (sdx_span){parser.data + cut, parser.size - cut}, &error) &&
                  sdx_packer_finish(&packer, &packed, &error));
        sdx_buffer read = {0};
        write_packed(packed, &read);
        ck_assert_str_eq(read.data, READINGS[_i].read);
        sdx_buffer_free(&read);
    }
    sdx_packer_free(&packer);
}
END_TEST

static const struct {
    sdx_alphabet alphabet;
    const char *parser, *naming;
} FAULTS[] = {
    {SDX_DNA, "ACGT ACGTACxGTACGT", "\"x\" at position 10 is not DNA"},
    {SDX_DNA, "ACGTACGTACGTACGTACx", "\"x\" at position 18 is not DNA"},
    {SDX_DNA, "Aé", "\"é\" at position 1"},
    {SDX_DNA, "A\x1B", "\"\\x1B\" at position 1"},
    {SDX_PROTEIN, "MK.V", "\".\" at position 2 is not protein"},
    {SDX_PROTEIN, "M[", "\"[\" at position 1"},
    {SDX_TEXT, "é\xED\xA0\x80", "\"\\xED\" at position 1 is not UTF-8"},
    {SDX_NUMBER, "1 2x", "\"2x\" at position 1 is not a number"},
    {SDX_NUMBER, "2020-01-02", "\"2020-01-02\" at position 0 is not a number"},
    {SDX_NUMBER, "1;2", "\"1;2\""},
    {SDX_NUMBER, "1 nano", "\"nano\""},
    {SDX_NUMBER, "1 -Inf", "\"-Inf\" at position 1 is infinite"},
    {SDX_NUMBER, "1e999", "is infinite"},
    {SDX_NUMBER, "9007199254740993", "2^53"},
    {SDX_NUMBER, "123456789012345678901234567890123456789012345",
     "1234567890123456789012345678901234567890...\" at position 0"},
};

START_TEST(names_what_the_alphabet_lacks) {
    sdx_error error;
    sdx_packer packer = sdx_packer_make(FAULTS[_i].alphabet);
    assert_fails(sdx_packer_parse(&packer, sdx_span_of(FAULTS[_i].parser), &error), SDX_BAD_FILE, FAULTS[_i].naming);
    sdx_packer_free(&packer);
}
END_TEST

static const struct {
    const char *sample;
    sdx_alphabet alphabet;
} GUESSES[] = {
    {"acgtn\nACGU", SDX_DNA},   {"NNNN----", SDX_DNA},  {"NA", SDX_DNA},         {"ACGTRYSWKMBDHVN", SDX_DNA},
    {"ACGTACGTACGT?", SDX_DNA}, {"MKV", SDX_PROTEIN},   {"GATE*", SDX_PROTEIN},  {"banana split", SDX_TEXT},
    {"HELLO WORLD", SDX_TEXT},  {"7 dwarfs", SDX_TEXT}, {"1, NA 3", SDX_NUMBER}, {"1 2 x", SDX_NUMBER},
};

START_TEST(guesses_the_alphabet) {
    ck_assert_int_eq(sdx_alphabet_guess(sdx_span_of(GUESSES[_i].sample)), GUESSES[_i].alphabet);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("sequence_parser", &tests);
    tcase_add_loop_test(tests, reads_alike_wherever_it_is_cut, 0, SDX_COUNT(READINGS));
    tcase_add_loop_test(tests, names_what_the_alphabet_lacks, 0, SDX_COUNT(FAULTS));
    tcase_add_loop_test(tests, guesses_the_alphabet, 0, SDX_COUNT(GUESSES));
    return suite;
}
