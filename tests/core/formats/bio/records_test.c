#include "core/formats/format.h"
#include "tests/support/reading.h"
#include "tests/support/written.h"

#define PLASMID "LOCUS       p1   12 bp    DNA     circular SYN 01-JAN-2020\n"
#define LETTERS "ORIGIN\n        1 acgtacgtac\n       11 gn\n//\n"

#define GENE "c1\t.\tgene\t1\t4\t.\t+\t.\tID=g\n"
#define READ "r1\t0\tc1\t7\t60\t4M\t*\t0\t0\tACGT\tIIII\n"
#define VARIANT "1\t7\t.\tA\tG\t50\tPASS\tDP=3\n"
#define RING "ID   X1; SV 2; circular; genomic DNA; STD; SYN; 12 BP.\nXX\nAC   X1; X0;\n"
#define BASES "SQ   Sequence 12 BP;\n     acgtacgtac gn        12\n//\n"
#define MASK "XXXXXXXXXXxxxxxxxxxx"

static const sdx_format *const FORMATS[] = {&sdx_gff_format,
                                            &sdx_pir_format,
                                            &sdx_fasta_format,
                                            &sdx_fastq_format,
                                            &sdx_genbank_format,
                                            &sdx_embl_format,
                                            NULL};

/* Writes the records as "id=values;", with "-" or "@" for "=" in those that are said to be linear or circular. */
typedef struct {
    sdx_sink sink;
    sdx_buffer records;
} transcript;

static bool transcribe_record(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    sdx_buffer *records = &((transcript *)sink)->records;
    sdx_buffer_printf(records, "%.*s%c", SDX_SPAN_ARGS(record->id), "=-@"[record->topology]);
    write_packed(record->values, records);
    sdx_buffer_printf(records, ";");
    return sdx_buffer_check(records, error);
}

static bool read_file(sdx_span file, transcript *seen, sdx_error *error) {
    *seen = (transcript){.sink.add = transcribe_record};
    trickle source = {file, 4093};
    sdx_stream stream = stream_of_trickle(&source);
    bool ok = sdx_format_read(FORMATS, &stream, &(sdx_file_options){0}, &seen->sink, error);
    sdx_stream_free(&stream);
    return ok;
}

static const struct {
    const char *file, *records;
} FILES[] = {
    {"@a x\nACgN\n+\nIIII\n@b\nT\n+b\n@", "a=ACGN;b=T;"},
    {"@a\r\nAC\r\nGT\r\nA\r\n+a\r\n@b\r\n+\r\n>I \r\n\r\n@c\r\nG\r\n+\r\n+\r\n", "a=ACGTA;c=G;"},
    {"@a\n\n+\n\n@b\nA\n+\nI\n@c\n\n+\n", "a=;b=A;c=;"},
    {"@p\nMEFLQ\n+\nIIIII\n", "p=MEFLQ;"},
    {PLASMID "ACCESSION   X1 X2\nVERSION     X1.3  GI:7\n" LETTERS, "X1.3@ACGTACGTACGN;"},
    {PLASMID "ACCESSION   X1\nVERSION\nCOMMENT     a\n            ORIGIN\n            //\n" LETTERS,
     "X1@ACGTACGTACGN;"},
    {PLASMID "ACCESSION   .\nVERSION     .\n" LETTERS "\nLOCUS q 12 bp DNA linear\n" LETTERS "LOCUS r 12 bp\n" LETTERS,
     "p1@ACGTACGTACGN;q-ACGTACGTACGN;r=ACGTACGTACGN;"},
    {"LOCUS my circular map 12 bp DNA\n" LETTERS, "my=ACGTACGTACGN;"},
    {"LOCUS       12 bp DNA\n" LETTERS, "=ACGTACGTACGN;"},
    {"LOCUS c 900 bp DNA\nCONTIG      join(A:1..900)\n//\n" PLASMID LETTERS, "c=;p1@ACGTACGTACGN;"},
    {"GBSYN1.SEQ   Genetic Sequence Data Bank\n\n   Release 1\n" PLASMID LETTERS, "p1@ACGTACGTACGN;"},
    {"LOCUS e 3 aa\rORIGIN\r 1 mef\r//", "e=MEF;"},
    {"LOCUS NODE_1_cov_3.512 bp DNA linear\n" LETTERS "LOCUS 712 bp\n" LETTERS "LOCUS odd bp\n" LETTERS,
     "NODE_1_cov_3.5-ACGTACGTACGN;7=ACGTACGTACGN;odd=ACGTACGTACGN;"},
    {"LOCUS a12 12 bp\n" LETTERS "LOCUS b12 bp\nACCESSION X12\n" LETTERS, "a12=ACGTACGTACGN;X12=ACGTACGTACGN;"},

    {RING BASES "ID   XXX; XXX; linear; XXX; 12 BP.\nAC   XXX;\n" BASES, "X1.2@ACGTACGTACGN;XXX-ACGTACGTACGN;"},
    {"ID   OLD  standard; circular DNA; FUN; 12 BP.\r\nAC   U1;\r\nSV   U1.4\r\n" BASES, "U1.4@ACGTACGTACGN;"},
    {"ID   CAT_MADE   Reviewed;   4 AA.\nAC   P1; P2;\nAC   P3;\nSQ   SEQUENCE   4 AA;\n     GATC\n//\n", "P1=GATC;"},

    {"##gff-version 3\n" GENE "###\n##FASTA\n>c1\nACGT\n>c2 circular=true\nGG\n", "c1=ACGT;c2@GG;"},
    {"c1\t.\tgene\t1\t4\t.\t+\t.\tID=g\r\n>c1\r\nMEF\r\n", "c1=MEF;"},

    {"C; made up\n>P1;a\nsome kinase\nGAT\nC*\nC;Species: none\n\n>F1;b\n\nMK*\n", "a=GATC*;b=MK*;"},
    {">DC;ring\nplasmid\nACGT *\n>DL;line\r\n\r\nGG\r\n*\r\n", "ring@ACGT;line-GG;"},
    {">XX;a\nunknown\nMEFL*\n", "a=MEFL*;"},
    {">F1;size=3\nMEF\nLQ*\n", "F1;size=3=MEFLQ*;"},
    {">N1;x\nACGT\nAC\n>P1;y\nGG\n", "N1;x=ACGTAC;P1;y=GG;"},
    {">P1;x\nMEF*\n", "P1;x=MEF*;"},

    {"# made up\n;old\n#\n>a\nAC\n# second\n>b\nG\n", "a=AC;b=G;"},
    {">a\n....A?C?-\n>b\n.G\n", "a=----ANCN-;b=-G;"},
    {">a\n" MASK "ACGTACGTAC\n", "a=NNNNNNNNNNNNNNNNNNNNACGTACGTAC;"},
    {">p\nMAXA\n", "p=MAXA;"},
    {">p\nME--FL?.\n>q\nMK.W\n", "p=ME--FLX*;q=MK*W;"},
    {">a length=2 circular=true\nAC\n>b [topology=circular]\nA\n>c Circular=False\nA\n>d noncircular=true\nA\n",
     "a@AC;b@A;c-A;d=A;"},
};

START_TEST(reads) {
    sdx_error error;
    transcript seen;
    assert_ok(read_file(sdx_span_of(FILES[_i].file), &seen, &error));
    ck_assert_str_eq(seen.records.data, FILES[_i].records);
    sdx_buffer_free(&seen.records);
}
END_TEST

static const struct {
    const char *file, *naming;
} FAULTS[] = {
    {">a oneACGT>bAC", "--data-binary"},
    {";note>aACGT", "--data-binary"},
    {"@aACGT+IIII", "--data-binary"},
    {"LOCUS p 2 bp DNAORIGIN 1 ac//", "--data-binary"},
    {"@time,level\n1,2\n", "any known format"},
    {"@a\nAC\n+\nIII\n", "line 4, in record 1: the qualities"},
    {"@a\nAC\n+\nI\n@b\nAC\n+\nII\n", "line 5, in record 1: the qualities"},
    {"@a\nAC\n@b\nAC\n+\nII\n", "line 3, in record 1: the record lacks its + line"},
    {"@a\nAC\n+\nII\nAC\n", "line 5, in record 1: a FASTQ record must start"},
    {PLASMID "ORIGIN\n 1 acgt\n//\n", "line 4, in record 1: the record has 4 letters, but its LOCUS line says 12:"},
    {PLASMID "ORIGIN\n 1 ac!t\n//\n", "line 3, in record 1: \"!\" at position 2 "},
    {PLASMID PLASMID LETTERS, "line 2, in record 1: the record does not end"},
    {PLASMID LETTERS "LOC", "line 6, in record 1: a GenBank record must start"},
    {PLASMID LETTERS "LOCUS e 3 aa\nORIGIN\n 1 gat\n//\n", "line 6, in record 2: the record is a protein"},
    {PLASMID "CONTIG      join(A:1..12)\n//\n", "in CONTIG lines"},
    {RING "CO   join(A:1..12)\n//\n", "in CO lines"},
    {RING "SQ   Sequence\n     acgt   4\n//\n", "the record has 4 letters, but its ID line says 12:"},
    {RING BASES "XX\n", "an EMBL record must start here, with ID"},
    {"##gff-version 3\n" GENE, "no ##FASTA"},
    {"# made up\n" GENE GENE, "GFF"},
    {"##gff-version 3##FASTA>aAC", "--data-binary"},
    {GENE "##FASTA\n>c1\nACGTACGTACGT!\n", "line 4, in record 1"},
    {"##fileformat=VCFv4.3\n", "VCF"},
    {VARIANT VARIANT, "VCF"},
    {"@PG\tID:x\n" READ, "SAM"},
    {READ READ, "SAM"},
    {"CLUSTAL W\n\na  AC-T\n", "as FASTA"},
    {">a\nACGT>b\nAC\n", "line 2, in record 1: a header starts inside the line"},
    {"ACGTTGCA\nACGT\n", "without a header"},
    {"MEFLQ", "without a header"},
    {">P1;a\nsome kinase\nMK*\n>b\n", "line 4, in record 1: a PIR header"},
    {"Reels\n\nX: 1\nT:One\nK:D\nDEF|\n", "abc2midi"},
    {"!!!COM: None\n**dynam\t**kern\np\t4c\n*-\t*-\n", "hum2mid"},
    {"<?xml version=\"1.0\"?>\n<score-timewise>", "mscore"},
};

START_TEST(refuses) {
    sdx_error error;
    transcript seen;
    assert_fails(read_file(sdx_span_of(FAULTS[_i].file), &seen, &error), SDX_BAD_FILE, FAULTS[_i].naming);
    sdx_buffer_free(&seen.records);
}
END_TEST

static const char *const WHOLE_RECORDS[] = {"@a\nAC\nGT\n+a\n@I\nII\n", PLASMID "VERSION     X1.3\n" LETTERS,
                                            RING BASES};

START_TEST(refuses_a_file_that_ends_anywhere_inside_a_record) {
    sdx_error error;
    sdx_buffer file = {0};
    sdx_buffer_printf(&file, "%s%s", WHOLE_RECORDS[_i], WHOLE_RECORDS[_i]);
    for (size_t size = file.size / 2 + 1; size < file.size - 1; size++) {
        transcript seen;
        assert_fails(read_file((sdx_span){file.data, size}, &seen, &error), SDX_BAD_FILE, "line ");
        sdx_buffer_free(&seen.records);
    }
    sdx_buffer_free(&file);
}
END_TEST

START_TEST(warns_of_dots_that_may_be_gaps) {
    check_reading(&(reading){BYTES(">p\nME...F\nL...\n"), "p=ME***FL***;", .naming = "line 2: each . in a protein"});
}
END_TEST

START_TEST(reads_lines_that_come_in_parts) {
    enum { LENGTH = 400000 };
    sdx_error error;
    sdx_buffer file = {0};
    sdx_buffer_printf(&file, "@a %0*d\n", LENGTH, 0);
    for (int i = 0; i < LENGTH; i++)
        sdx_buffer_append_string(&file, "G");
    sdx_buffer_printf(&file, "\n+a %0*d\n%0*d\n@b\nT\n+\nI", LENGTH, 0, LENGTH, 0);
    transcript seen;
    assert_ok(read_file(sdx_buffer_span(&file), &seen, &error));
    ck_assert_str_eq(seen.records.data + strlen("a=") + LENGTH - 1, "G;b=T;");
    sdx_buffer_free(&seen.records);
    sdx_buffer_free(&file);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("records", &tests);
    tcase_add_loop_test(tests, reads, 0, SDX_COUNT(FILES));
    tcase_add_loop_test(tests, refuses, 0, SDX_COUNT(FAULTS));
    tcase_add_loop_test(tests, refuses_a_file_that_ends_anywhere_inside_a_record, 0, SDX_COUNT(WHOLE_RECORDS));
    tcase_add_test(tests, reads_lines_that_come_in_parts);
    tcase_add_test(tests, warns_of_dots_that_may_be_gaps);
    return suite;
}
