/* The flags of a query, and the formats of hits. tests/core/query checks the answers themselves. */
#include "core/base/memory.h"
#include "tests/support/shell.h"
#include "tests/support/test.h"

#define WAVE "echo 5 4 7 3 | shapedex import --circular --name 'a:b c' c - >report\n"
#define RISES "echo 1 2 9 0 1 2 0 5 6 | shapedex import --name t c - >report\n"
#define GENES "printf '>y\\nAACGG\\n>#x\\nGTTAAC\\n' | shapedex import --match shape c - >report 2>&1\n"
#define GENOME "printf '>ref\\nGATTACAGGC\\n' | shapedex import --match exact c - >report\n"
#define UNITS \
    "printf '>track\\nAACG\\n>c\\nCC\\n' | shapedex import --match exact --dictionary --circular c - >report\n"
#define DAYS                                                                                    \
    "printf 'at,a,b\\n2020-01-01 10:00,1,9\\n2020-01-01 11:00,2,8\\n2020-01-02 10:00,3,9\\n' |" \
    "shapedex import --name 'x:[1]' c - >report\n"                                              \
    "echo '{\"id\": \"m\", \"values\": [1, 2], \"meta\": {\"k\": 1}}' | shapedex import c - >report\n"
#define GENBANK "printf 'LOCUS g 7 bp DNA linear\\nORIGIN\\n 1 cgattcc\\n//\\n' >r.gb\n"
#define RAMP "seq 5000 | shapedex import --name t c - >report\n"
#define NPY(by_columns, shape, values)                                                                  \
    "printf '\\223NUMPY\\1\\0\\166\\0%-117s\\n" values "' \"{'descr':'|i1','fortran_order':" by_columns \
    ",'shape':(" shape ")}\""

static const struct {
    const char *script;
    int status;
    const char *out, *naming;
} EXAMPLES[] = {
    {RISES NPY("False", "3, 2", "\\1\\2\\2\\1\\1\\1") " | gzip | shapedex count c --patterns - --match shape\n" NPY(
         "True", "2, 2",
         "\\1\\2\\2\\1") " | shapedex count c --patterns -\n" NPY("False", "2, 2",
                                                                  "\\1\\2\\2") " | shapedex count c --patterns -",
     1, "6\n2\n6\n6\n2\n6\n", "pattern 2: byte 131: the file is cut short"},
    {WAVE "shapedex locate c --like 'a:b c:1:2' --sort position --context 1\n"
          "shapedex count c '2 3 1 4 5' --min-count 2\n"
          "shapedex locate c '1 3 2 4' --format bed\n"
          "shapedex locate c '3 5 4 7 3 5 4 7 3 5' --format bed\n"
          "shapedex locate c '4 7 3' --format bed",
     0,
     "1\ta:b c\t1\t5\t4,7\t3\n1\ta:b c\t3\t7\t3,5\t4\n"
     "2\t2\n"
     "a:b\\x20c\t3\t4\t1\t0\t+\na:b\\x20c\t0\t3\t1\t0\t+\n"
     "a:b\\x20c\t3\t4\t1\t0\t+\na:b\\x20c\t0\t4\t1\t0\t+\n"
     "a:b\\x20c\t1\t4\t1\t0\t+\n",
     NULL},
    {RISES "shapedex locate c '1 2 3' --sort distance | awk '{ printf \"%s %.1f\\n\", $3, $4 }'\n"
           "shapedex locate c '1 2 3' --sort distance --exclude 4 | cut -f3\n"
           "shapedex count c '1 2 3' --exclude 4\n"
           "shapedex locate c '9 1 2 9' --match exact --min-count 1 --context 2",
     0, "3 0.0\n6 0.6\n0 0.7\n3\n2\n1\tt\t0\t3\t\t1,2,9\t0,1\n", NULL},
    {GENES "printf 'AAC\\nGG\\n' | shapedex count c --patterns - --match exact --strands both --by-text\n"
           "shapedex locate c AAC --match exact --strands both --sort position --format bed\n"
           "shapedex locate c AAC --match exact --strands both --in-text y --context 1",
     0,
     "1\t#x\t2\n1\ty\t1\n2\ty\t1\n"
     "\\x23x\t0\t3\t1\t0\t-\n\\x23x\t3\t6\t1\t0\t+\ny\t0\t3\t1\t0\t+\n"
     "1\ty\t0\t+\t\tAAC\tG\n",
     NULL},
    {"printf 'day,t\\n2024-01-01,3\\n2024-01-02,1\\n2024-01-03,2\\n' >d.csv; shapedex import c d.csv >report\n"
     "shapedex locate c '0 1 2' --min-count 1 --context 1 --format jsonl | sed 's/\"text\":\"[^\"]*\",//'",
     0,
     "{\"pattern\":1,\"length\":2,\"start\":1,\"from\":\"2024-01-02\",\"to\":\"2024-01-03\",\"values\":[1,2],"
     "\"before\":[3],\"after\":[]}\n",
     NULL},

    /* What is printed only on request. */
    {GENOME
     "printf '>eco RI\\nATT\\n>\\nGG\\n' >p.fa; printf '@q\\nGCC\\n+\\n@+I\\n' | gzip >p.gz\n"
     "shapedex count c --patterns p.fa --names --header\n"
     "shapedex count c --patterns p.gz --names --header --by-text --min-count 1\n"
     "shapedex locate c --patterns p.fa\n"
     "shapedex locate c --patterns p.gz --names --header --ends --labels --strands both --min-count 1 --context 1\n"
     "shapedex locate c --patterns p.fa --names --format bed\n"
     "shapedex locate c --patterns p.fa --names --ends --format jsonl\n"
     "shapedex locate c GATA --names --header --mismatches 1 --limit 1 --sort position\n"
     "shapedex count c --patterns - --header </dev/null",
     0,
     "pattern\tcount\neco\t1\n2\t1\n"
     "pattern\ttext\tcount\tlength\nq\tref\t2\t1\n"
     "1\tref\t1\n2\tref\t7\n"
     "pattern\ttext\tstart\tend\tlength\tstrand\tfrom\tto\tbefore\tvalues\tafter\nq\tref\t7\t10\t3\t-\t\t\tA\tGGC\t\n"
     "ref\t1\t4\teco\t0\t+\nref\t7\t9\t2\t0\t+\n"
     "{\"pattern\":1,\"name\":\"eco\",\"text\":\"ref\",\"start\":1,\"end\":4}\n"
     "{\"pattern\":2,\"name\":\"2\",\"text\":\"ref\",\"start\":7,\"end\":9}\n"
     "pattern\ttext\tstart\tmismatches\n1\tref\t0\t1\n"
     "count\n",
     NULL},
    {DAYS "printf '>up\\n1 2 3\\n' | shapedex nearest c --patterns - --k 1 --names --header --ends --labels", 0,
     "pattern\ttext\tstart\tend\tdistance\tfrom\tto\nup\tx:[1]/a\t0\t3\t0\t2020-01-01 10:00\t2020-01-02 10:00\n", NULL},
    /* More names than a block holds. */
    {GENOME "seq 40000 | sed 's/.*/>p&\\nGATT/' | shapedex count c --patterns - --names --header --threads 1 |"
            "cut -f1 | cmp - <(echo pattern; seq -f p%.0f 40000)",
     0, "", NULL},
    {GENOME
     "printf '>%01025d\\nGG\\n' 0 >p.fa; shapedex count c --patterns p.fa; shapedex count c --patterns p.fa --names",
     1, "1\n", "line 1: the name has more than 1024 bytes"},
    {GENOME "SHAPEDEX_HEADER=true SHAPEDEX_NAMES=true SHAPEDEX_ENDS=true shapedex locate c GG", 0, "1\tref\t7\n", NULL},
    {"shapedex locate c 1 --format bed --labels", 2, "", "BED has no place for --labels"},
    {"shapedex locate c 1 --format jsonl --header", 2, "", "no place for --header"},

    {GENES "printf 'CG\\nAC\\n' | shapedex count c --patterns - 2>&1 >counts | grep -c 'matched by shape'", 0, "1\n",
     NULL},
    {"printf '>p\\nMKLF\\n' | shapedex import c - >report; shapedex locate c LF --sort position", 0,
     "1\tp\t0\n1\tp\t2\n", "--match exact"},
    {GENES "shapedex count c CG --match shape", 0, "8\n", NULL},
    {WAVE "shapedex count c 'C4 F# G4'", 1, "", "\"F#\" at position 1 is not a number, nor a note with its octave"},

    /* More hits than a page holds, more patterns than a round, and more lines than a slice. */
    {RAMP "shapedex locate c 1,2 --sort position | cut -f3 | cmp - <(seq 0 4998)\n"
          "shapedex locate c 1,2 --exclude 2 --limit 2100 | cut -f3 | cmp - <(seq 0 2 4198)\n"
          "shapedex locate c 1,2 --in-text t | sort -u | wc -l\n"
          "printf '1 2\\n2 1\\n1\\n' | shapedex locate c --patterns - --limit 2049 | cut -f1 | uniq -c | xargs\n"
          "seq 200 | shapedex count c --patterns - --threads 3 --by-text | cut -f1 | cmp - <(seq 200)\n"
          "shapedex locate c 1,2 --sort position --context 100 | cut -f3 | cmp - <(seq 0 4998)",
     0, "4999\n2049 1 2049 3\n", NULL},

    {"seq 5000 | shapedex import --match order --window 2 --name t c -\n"
     "shapedex locate c 1,2,3,4,5 | cut -f3 | sort -n | cmp - <(seq 0 4995)\n"
     "printf '1 2 3\\n1 2 3 4\\n1 2 3 1\\n' | shapedex count c --patterns -",
     0,
     "c: added 1 text, 5000 symbols (match order, alphabet number, circular false, storage full, root min, window "
     "2)\n4998\n4997\n0\n",
     NULL},
    {"unset SHAPEDEX_DATA; echo 'data = d  # note' >ini\n"
     "echo 1 | shapedex import --config ini --name t c - >report; ls -d d*note",
     0, "d  # note\n", "warning: ini: the # and what follows it are part of the value of data"},
    {"unset SHAPEDEX_DATA; echo \"data = 'd'\" >ini\n"
     "echo 1 | shapedex import --config ini --name t c - >report; ls -d ?d?",
     0, "'d'\n", "warning: ini: the quotes are part of the value of data"},
    {"unset SHAPEDEX_DATA; echo 'data = d#1 ; note' >ini\n"
     "echo 1 | shapedex import --config ini --name t c - >report; ls -d d#1",
     0, "d#1\n", NULL},
    {"echo 'threads = 2 # two' >ini; shapedex serve --config ini", 2, "", "\"config_warning\""},
    {"echo 1 2 | shapedex import --window 15 --name t c -", 1, "", "window 15 is only for match order"},

    {GENOME "printf '@a\\\\b c\\nattacNCAGGA\\n+\\nIIIIIIIIIII\\n' | gzip >r.gz\n"
            "printf '>empty\\n>gaps\\nNNNNN\\n>minus\\nGCCT\\nGTAA\\n' >r.fa\n"
            "shapedex mems c r.gz r.fa --min-length 4\n"
            "shapedex mems c - r.gz --min-length 5 --strands both <r.fa\n"
            "shapedex mems c r.gz",
     0,
     "a\\\\b\t0\t5\t1\tref\t1\na\\\\b\t6\t4\t1\tref\t5\n"
     "minus\t0\t8\t1\tref\t2\t-\na\\\\b\t0\t5\t1\tref\t1\t+\n",
     NULL},
    /* More reads than a chunk holds. */
    {GENOME "seq 3000 | sed \"s/.*/>&\\nTTACA$(printf 'N%.0s' {1..150})/\" >r.fa\n"
            "shapedex mems c r.fa --min-length 5 --threads 3 | cut -f1 | cmp - <(seq 3000)",
     0, "", NULL},
    {GENOME "printf '>a\\nGATT\\n>b\\nGA!T\\n' | shapedex mems c - --min-length 4", 1, "a\t0\t4\t1\tref\t0\n",
     "standard input: line 4, in record 2"},
    {GENOME "printf '>a\\nGATT\\n>b\\nGATTA\\n' | shapedex mems c - --min-length 4 --max-pattern 4", 1,
     "a\t0\t4\t1\tref\t0\n", "record 2 has 5 values"},
    {GENOME "printf '>a\\nGATT\\n' | shapedex mems c - none.fa --min-length 4", 1, "", "cannot open none.fa"},
    {GENOME "printf GATTACA | shapedex mems c -", 1, "", "convert it to one of these"},
    {GENES "shapedex mems c - </dev/null", 1, "", "match shape"},
    {"echo 1 2 | shapedex import --match exact --name t c - >report; echo 7 1 2 >q.txt; shapedex mems c q.txt "
     "--min-length 2",
     0, "q\t1\t2\t1\tt\t0\n", NULL},
    {"echo 1 2 | shapedex import --match exact --dictionary --name t c - >report; echo '[7, 1, 2]' >q.json; shapedex "
     "scan c q.json",
     0, "q\t1\t2\tt\t0\n", NULL},
    {GENOME "echo 1 2 | shapedex mems c -", 1, "", "dna"},
    {GENOME GENBANK "echo '{\"id\": \"j\", \"values\": \"NGCCT\"}' >r.json\n"
                    "shapedex mems c r.gb r.json --min-length 4 --strands both --header\n"
                    "shapedex mems c r.json --min-length 4 --strands both --format bed --header\n"
                    "shapedex mems c r.gb --min-length 4 --format jsonl\n"
                    "shapedex mems c r.gb --header",
     0,
     "record\tstart\tlength\tcount\ttext\ttext_start\tstrand\ng\t1\t4\t1\tref\t0\t+\nj\t1\t4\t1\tref\t6\t-\n"
     "#chrom\tchromStart\tchromEnd\tname\tscore\tstrand\nj\t1\t5\tref\t0\t-\n"
     "{\"record\":\"g\",\"start\":1,\"length\":4,\"count\":1,\"text\":\"ref\",\"text_start\":0}\n"
     "record\tstart\tlength\tcount\ttext\ttext_start\n",
     NULL},
    {UNITS GENBANK "shapedex scan c r.gb --header --strands both", 0,
     "record\tstart\tlength\ttext\trotation\tstrand\ng\t5\t2\tc\t0\t+\n", NULL},
    {"shapedex mems c - --min-length 0", 2, "", "--min-length"},

    {UNITS "printf '>#r\\nCGAACNGG\\n>empty\\n>s\\nAC\\n>t\\nGTTC\\n' | gzip >r.gz\n"
           "shapedex scan c r.gz\n"
           "shapedex scan c - --strands both <r.gz\n"
           "shapedex scan c r.gz --strands both --format bed | sed -n '1p;$p'\n"
           "shapedex scan c r.gz --format jsonl | head -1",
     0,
     "#r\t0\t4\ttrack\t2\n#r\t1\t4\ttrack\t3\n"
     "#r\t0\t4\ttrack\t2\t+\n#r\t1\t4\ttrack\t3\t+\n#r\t6\t2\tc\t0\t-\nt\t0\t4\ttrack\t3\t-\n"
     "\\x23r\t0\t4\ttrack\t0\t+\nt\t0\t4\ttrack\t0\t-\n"
     "{\"record\":\"#r\",\"text\":\"track\",\"start\":0,\"length\":4,\"rotation\":2}\n",
     NULL},
    /* A record of several stretches, each of several pages. */
    {UNITS "(echo '>r'; seq 135000 | sed 's,.*,G,'; echo '>s'; echo CC) >r.fa\n"
           "shapedex scan c r.fa --strands both --threads 2 | cut -f2 | cmp - <(seq 0 134998; echo 0)",
     0, "", NULL},
    {UNITS "printf '>a\\nCC\\n>b\\nC!C\\n' | shapedex scan c -", 1, "a\t0\t2\tc\t0\n", "line 4, in record 2"},
    {GENOME "shapedex scan c - </dev/null", 1, "", "dictionary true"},

    {"echo 1 2 | shapedex import --storage positions --name t c - >report; shapedex locate c 2,1 --context 1", 1, "",
     "storage"},
    {DAYS "shapedex count c 1,2 --in-texts 'x*'\n"
          "shapedex count c 1,2 --in-texts m --in-texts '[\"*b\", \"?\"]'\n"
          "printf '1 2\\n1\\n' | shapedex count c --patterns - --where '{\"k\": 2}' --where '{\"k\": 1}'\n"
          "shapedex locate c 1,2 --from 2020-01-01T11:00 --to 2020 --sort position\n"
          "shapedex nearest c 1,2 --to 2020-01-01 | cut -f 2,3\n"
          "shapedex locate c --match exact --like 'x:[1]/b:-2:'\n"
          "shapedex locate c --match exact --like 'x:[1]/b[..2020-01-01T11:00:00]'",
     0, "3\n2\n1\n2\n1\tx:[1]/a\t1\n1\tx:[1]/b\t1\nx:[1]/a\t0\nx:[1]/b\t0\n1\tx:[1]/b\t1\n1\tx:[1]/b\t0\n", NULL},
    {DAYS "shapedex count c --like 'm[2020..]'", 1, "", "no value of the text has a time from 2020"},
    {"shapedex count c --like 't[..]'", 2, "", "or TEXT[FROM..TO]"},
    {"shapedex count c --like 't[May..]'", 2, "", "--like: from must be a time in ISO 8601"},
    {"shapedex count c 1 --to May", 2, "", "--to: to must be a time in ISO 8601"},
    {"shapedex count c 1 --where k=1", 2, "", "--where: where: line 1, column 1"},
    {"shapedex count c 1 --in-texts '[1]'", 2, "", "entry 1: it must be a string"},
    {WAVE "shapedex count c --like none:0:1", 1, "", "none"},
    {"shapedex count c --like t:1", 2, "", "--like: the value must be TEXT:START:LENGTH"},
    {"shapedex count c 1 --like t:0:1", 2, "", "--like gives the pattern already"},
    {"shapedex count c --patterns p --like t:0:1", 2, "", "leave one out"},
    {"shapedex locate c 1 --format fasta", 2, "", "tsv, bed or jsonl"},
    {"shapedex locate c 1 --format bed --context 1", 2, "", "BED has no place for --context"},
};

START_TEST(answers_a_query) {
    shell_enter();
    ck_assert(setenv("SHAPEDEX_DATA", "data", true) == 0);
    shell_expect(EXAMPLES[_i].script, EXAMPLES[_i].status, EXAMPLES[_i].out, EXAMPLES[_i].naming);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("cli/query", &tests);
    tcase_add_loop_test(tests, answers_a_query, 0, SDX_COUNT(EXAMPLES));
    return suite;
}
