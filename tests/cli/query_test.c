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
#define RAMP "seq 5000 | shapedex import --name t c - >report\n"

static const struct {
    const char *script;
    int status;
    const char *out, *naming;
} EXAMPLES[] = {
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
    {GENOME "printf GATTACA | shapedex mems c -", 1, "", "(fasta, fastq); convert it to one of these"},
    {GENES "shapedex mems c - </dev/null", 1, "", "match shape"},
    {"echo 1 2 | shapedex import --match exact --name t c - >report; shapedex mems c - </dev/null", 1, "",
     "alphabet number"},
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
