#include <signal.h>
#include <stdio.h>

#include "tests/support/files.h"
#include "tests/support/shell.h"
#include "tests/support/test.h"

#define NUMBERS "(match shape, alphabet number, circular false, storage full, root min)\n"

typedef struct {
    const char *script;
    int status;
    const char *out, *naming;
} example;

static void enter(void) {
    shell_enter();
    save_file("wave.txt", sdx_span_of("5\n4\n7\n3\n"));
    ck_assert(setenv("SHAPEDEX_DATA", "data", true) == 0);
}

static void enter_with_collection(void) {
    enter();
    shell_expect("shapedex import --circular c wave.txt >report", 0, "", NULL);
}

static void expect(const example *wanted) {
    shell_expect(wanted->script, wanted->status, wanted->out, wanted->naming);
}

static const example WITHOUT_A_DIRECTORY[] = {
    {"shapedex --version", 0, "shapedex " SDX_VERSION "\n", NULL},
    {"shapedex --help | grep -c -e '--data DIR'", 0, "16\n", NULL},
    {"SHAPEDEX_THREADS=x shapedex count -h | grep -o '^  --[lp][a-z]*'", 0, "  --patterns\n  --like\n", NULL},
    {"shapedex import c --help | grep -o 'maxima: .*'", 0, "maxima: min, max\n", NULL},
    {"shapedex", 2, "", "See 'shapedex --help'"},
    {"shapedex help count | head -1 | cut -d ' ' -f 1-3", 0, "Usage: shapedex count\n", NULL},
    {"shapedex help cuont", 2, "", "did you mean count?"},
    {"shapedex locat", 2, "", "did you mean locate?"},
    {"shapedex import --on-conflcit skip", 2, "", "did you mean --on-conflict?"},
    {"shapedex find", 2, "", "no command \"find\""},
    {"shapedex count --no-such-flag", 2, "", "See 'shapedex count --help'"},
    {"SHAPEDEX_DATA= shapedex stats c", 2, "", "--data DIR"},
    {"shapedex stats --config none.ini c", 2, "", "none.ini: No such file"},
    {"shapedex stats --config . c", 2, "", "Is a directory"},
    {"shapedex count c", 2, "", "count needs COLLECTION (PATTERN"},
    {"shapedex count --patterns wave.txt", 2, "", "count needs COLLECTION"},
    {"shapedex count c 1 2 3", 2, "", "\"2\" is one word too many; put the whole pattern in quotes"},
    {"shapedex locate c 1 --patterns wave.txt", 2, "", "\"1\" is one word too many"},
    {"shapedex serve --listen 127.0.0.1:0 now", 2, "", "\"now\""},
    {"shapedex serve --listen 7171", 2, "", "--listen: "},
    {"shapedex serve --listen 127.0.0.1:0 --freeze-seconds 0", 2, "",
     "--freeze-seconds: the value must be more than 0"},
    {"shapedex serve --listen 127.0.0.1:0 --freeze-symbols 0", 2, "", "--freeze-symbols: "},
    {"shapedex import c", 2, "", "FILE..."},
    {"shapedex import --format docx c wave.txt", 2, "", "--format: "},
    {"shapedex import c wave.txt none.txt", 1, "", "cannot open none.txt"},
    {"shapedex import c/d wave.txt", 1, "", "name"},
    {"shapedex import c $'\\e[2J\\xC2\\x9B\\xFF\\né'", 1, "", "\\x1B[2J\\xC2\\x9B\\xFF\\né: No such file"},
    {"shapedex count c 1", 1, "", "data"},
    {"shapedex locate c 1", 1, "", "data"},
    {"shapedex stats c", 1, "", "data"},
    {"shapedex --help >/dev/full", 1, "", "standard output: cannot write"},
};

START_TEST(makes_no_directory) {
    enter();
    expect(&WITHOUT_A_DIRECTORY[_i]);
    shell_expect("test ! -e data", 0, "", NULL);
}
END_TEST

static const example QUERIES[] = {
    {"shapedex count c '1 2'", 0, "2\n", NULL},
    {"shapedex count c '-1 2 -3'", 0, "1\n", NULL},
    {"shapedex locate -- c 2,3,1", 0, "1\twave\t1\n", NULL},
    {"shapedex locate c '1 2 3'", 0, "", NULL},
    {"shapedex stats c | grep -o '\"texts\": *1,' | tr -d ' '", 0, "\"texts\":1,\n", NULL},
    {"printf '1 2\\n1 2 3\\n2,3,1' | shapedex count c --patterns -", 0, "2\n0\n1\n", NULL},
    {"printf '1 2\\n1 2 3\\n2,3,1' >p; shapedex locate c --patterns p | sort", 0,
     "1\twave\t1\n1\twave\t3\n3\twave\t1\n", NULL},
    {"shapedex count c --patterns /dev/null", 0, "", NULL},
    {"printf '1 2\\n1 x\\n2 1\\n' >p; shapedex count c --patterns p", 1, "2\n", "p: line 2"},
    {"shapedex count c --patterns none", 1, "", "cannot open none"},
    {"shapedex count c --patterns - <&-", 1, "", "standard input: "},
    {"shapedex count c ''", 1, "", "empty"},
    {"shapedex count other 1", 1, "", "other"},
    {"shapedex count c 1 >/dev/full", 1, "", "standard output: cannot write"},
    {"shapedex locate c 1 >/dev/full", 1, "", "standard output: cannot write"},
    {"shapedex stats c >&-", 1, "", "standard output: cannot write"},
    {"shapedex serve --listen 127.0.0.1:0 >/dev/full", 1, "", "standard output: cannot write"},

    /* Many chunks, and many slices in each: the numbers and the order hold. */
    {"seq 300000 | awk '{ print $1 % 7 ? \"1 2 3\" : \"2 3 1\" }' >p\n"
     "shapedex count --threads 1 c --patterns p | cmp - <(seq 300000 | awk '{ print $1 % 7 ? 0 : 1 }')\n"
     "shapedex locate --threads 3 c --patterns p | cut -f 1 | cmp - <(seq 7 7 300000)",
     0, "", NULL},
};

START_TEST(answers_queries) {
    enter_with_collection();
    expect(&QUERIES[_i]);
}
END_TEST

static const example IMPORTS[] = {
    {"shapedex import c - <wave.txt; shapedex locate c '4 7'", 0, "c: added 1 text, 4 symbols " NUMBERS "1\ttext\t1\n",
     NULL},
    {"shapedex import --name tide c wave.txt >report; shapedex locate c '4 7'", 0, "1\ttide\t1\n", NULL},
    {"mkdir a.b; for name in a.b/day.1.tsv.txt .hidden plain; do cp wave.txt $name; done\n"
     "shapedex import c a.b/day.1.tsv.txt .hidden plain; shapedex locate c '4 7' | cut -f 2 | sort",
     0, "read 3 files (3 numbers)\nc: added 3 texts, 12 symbols " NUMBERS ".hidden\nday.1\nplain\n", NULL},
    {"shapedex import c wave.txt wave.txt", 0, "read 2 files (2 numbers)\nc: added 2 texts, 8 symbols " NUMBERS,
     "shapedex: warning: "},
    {"printf '>c1\\nGATTACA\\n' | tee a.fa >b.fa.txt; shapedex import --match exact --prefix 'x/{file}:' c a.fa "
     "b.fa.txt "
     ">report\nshapedex locate c TTA | cut -f 2 | sort",
     0, "x/a:c1\nx/b:c1\n", NULL},
    {"shapedex import --prefix {file} c - <wave.txt", 1, "", "standard input has no name"},
    {"mkdir in; cp wave.txt in; printf '##gff-version 3\\n' >in/genes.gff; shapedex import c in | head -1", 0,
     "read 1 file (1 numbers), left out 1\n", "GFF"},
    {"printf '>p\\nMEF--LQW.\\n' | shapedex import --match exact c - >report; shapedex count c FL; shapedex count c "
     "'QW*'",
     0, "0\n1\n", NULL},
    {"shapedex import --dry-run c wave.txt; test ! -e data", 0,
     "wave\t4\t\t[5,4,7,3]\nc: added 1 text, 4 symbols " NUMBERS "this was a dry run, and nothing was stored\n", NULL},
    {"shapedex import c wave.txt >report; shapedex import --dry-run --on-conflict append c wave.txt | grep -o 'app.* "
     "1,'\n"
     "shapedex count c 1; shapedex import --dry-run c wave.txt",
     1, "appended to 1,\n4\n", "already"},
    {"shapedex import --root max --alphabet=number c wave.txt | grep -o 'root.*'", 0, "root max)\n", NULL},
    {"printf '>g\\nGATTACA\\n' | shapedex import c - >report; printf '>p\\nAT\\nTA\\n' | shapedex locate c --patterns "
     "- --match shape",
     0, "1\tg\t1\n", NULL},

    {"shapedex import c wave.txt >report; seq 9 >wave.txt; shapedex import --on-conflict skip c wave.txt\n"
     "shapedex import --on-conflict replace c wave.txt; shapedex count c 1",
     0, "c: added 0 texts, skipped 1, 0 symbols " NUMBERS "c: added 0 texts, replaced 1, 9 symbols " NUMBERS "9\n",
     NULL},
    {"shapedex import --storage minimal c wave.txt >report; shapedex count c 1; shapedex locate c 1", 1, "4\n",
     "storage minimal"},
    {"shapedex import --storage minimal c wave.txt >report; shapedex locate c --patterns - </dev/null", 0, "", NULL},
    {"printf 'SDXARCHV\\1' >c.snapshot; shapedex import c c.snapshot", 1, "", "c.snapshot: this is a snapshot file"},

    /* Packed files. Damage is named, even where the content shows a fault first. */
    {"iconv -t UTF-16 wave.txt | xz | gzip >w.txt.gz; shapedex import c w.txt.gz >report\n"
     "echo 4 7 | zstd | shapedex locate c --patterns -",
     0, "1\tw\t1\n", NULL},
    {"(echo 1; echo 2x; seq 200000) | gzip | head -c -3 >w.gz; shapedex import c w.gz", 1, "", "gzip data is cut"},
    {"(seq 9 | gzip | head -c -8; printf 12345678) | shapedex import c -", 1, "", "gzip data is corrupt"},
    {"shapedex import c wave.txt >report; (echo x; seq 200000) | xz -0 | head -c -3 | shapedex count c --patterns -", 1,
     "", "xz data is cut"},
    {"tar czf w.tgz wave.txt; shapedex import c w.tgz >report; shapedex locate c '4 7'", 0, "1\tw/wave\t1\n", NULL},
    {"echo ' <!DOCTYPE html>' | shapedex import c -", 1, "", "a web page"},

    /* Folders. */
    {"mkdir -p in/a in/b.c in/.git; for f in a/w.txt b.c/w.txt .git/w .w README.txt; do cp wave.txt in/$f; done\n"
     "ln -s .. in/a/up; ln -s ../wave.txt in/link; mkfifo in/pipe; touch in/empty; echo %PDF-1 >in/paper\n"
     "shapedex import c in/; shapedex locate c '4 7' | cut -f 2 | sort",
     0, "read 3 files (3 numbers), left out 5\nc: added 3 texts, 12 symbols " NUMBERS "a/w\nb.c/w\nlink\n",
     "in/paper is left out: the file is a PDF"},
    {"mkdir a b; cp wave.txt a; cp wave.txt b; shapedex import --name n c a b/ >report\n"
     "shapedex locate c '4 7' | cut -f 2 | sort",
     0, "n/a/wave\nn/b/wave\n", NULL},
    {"mkdir in; cd in; cp ../wave.txt .; shapedex import c . >../report; shapedex import d . | head -n 1", 0,
     "read 1 file (1 numbers)\n", NULL},
    {"mkdir in; printf '>g\\nA\\n' >in/a; printf '>g\\nAC\\n' >in/B; shapedex import c in >report\n"
     "shapedex locate c AC",
     0, "1\tg\t0\n", "g#2"},
    {"mkdir in; cp wave.txt in; printf '1\\n2\\n3x\\n' >in/z; shapedex import c in || shapedex stats c", 1, "",
     "in/z: line 3"},
    {"mkdir in; printf '>a\\n>b\\n' >in/a; cp wave.txt in; shapedex import c in | tail -n 1", 0,
     "c: added 1 text, 4 symbols " NUMBERS, "in/a is left out"},
    {"mkdir in; touch in/empty; shapedex import c in || shapedex stats c", 1, "", "found no file with texts"},
    {"printf '1\\n\\n2\\n' >gap.txt; shapedex import c wave.txt gap.txt >report", 0, "", "warning: gap.txt: "},

    /* The note on `match` comes once, and its example holds. */
    {"printf '>g\\nCTG\\n' | shapedex import c - | grep -c 'AGC also finds CTG'; shapedex count c AGC --match shape\n"
     "printf '>h\\nA\\n' >h; shapedex import c h | wc -l; shapedex import --match shape d h | wc -l",
     0, "1\n1\n1\n1\n", NULL},

    /* A command that opens one collection leaves the files of the others alone. */
    {"for c in a b c; do shapedex import $c wave.txt >report; done; for c in a b c; do shapedex count $c 1; done", 0,
     "4\n4\n4\n", NULL},

    /* All of it, or none. */
    {"printf '1\\n2\\nx\\n' >bad.txt; shapedex import c wave.txt bad.txt || shapedex stats c", 1, "",
     "bad.txt: line 3"},
    {"cp wave.txt new.txt; shapedex import c wave.txt >report; shapedex import c new.txt wave.txt || shapedex count c "
     "1",
     0, "4\n", "wave"},
    {"shapedex import c wave.txt >report; seq 300000 >long.txt\n"
     "(ulimit -f 100; shapedex import c long.txt) || echo $?; shapedex count c 1",
     0, "1\n4\n", "File too large"},
    {"shapedex import c wave.txt >&- || shapedex count c 1", 0, "4\n", "the texts were imported"},

    {"echo '{\"texts\": [{\"id\": \"a\\tb\\r\\n\\\\\\u001b[2J\\u009b\\u007fé\", \"values\": [1]}]}' >odd.json\n"
     "shapedex import c odd.json >report; shapedex locate c 1",
     0, "1\ta\\tb\\r\\n\\\\\\x1B[2J\\xC2\\x9B\\x7Fé\t0\n", NULL},

    /* So many lines that each slice pauses. */
    {"name=$(printf %0900d 0); seq 6000 | shapedex import --name $name c - >report\n"
     "printf '1\\n1 2\\n1 2 3\\n' | shapedex locate --threads 2 c --patterns - | cut -f 1,3 >hits\n"
     "cut -f 1 hits | uniq -c | tr -s ' '; sort -u hits | wc -l",
     0, " 6000 1\n 5999 2\n 5998 3\n17997\n", NULL},
};

START_TEST(imports_files) {
    enter();
    expect(&IMPORTS[_i]);
}
END_TEST

static const int STOP_SIGNALS[] = {SIGTERM, SIGINT};

START_TEST(a_server_holds_its_directory_until_it_is_stopped) {
    static const char *const REFUSED[] = {"shapedex import d wave.txt", "shapedex count c 1", "shapedex locate c 1",
                                          "shapedex stats c", "shapedex serve --listen 127.0.0.1:0"};
    enter_with_collection();
    pid_t server = shell_serve("data");
    for (size_t i = 0; i < SDX_COUNT(REFUSED); i++)
        shell_expect(REFUSED[i], 1, "", "server");
    shell_expect("shapedex serve --data other --listen $ADDRESS", 1, "", "in use");
    ck_assert(kill(server, SIGPIPE) == 0 && kill(server, SIGXFSZ) == 0);
    shell_expect("curl -sS $ADDRESS/v1/collections/c/count?pattern=1,2", 0, "{\"count\":2}\n", NULL);
    ck_assert_int_eq(shell_stop(server, STOP_SIGNALS[_i]), 0);
    shell_expect("shapedex count c 1", 0, "4\n", NULL);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("cli/commands", &tests);
    tcase_add_loop_test(tests, makes_no_directory, 0, SDX_COUNT(WITHOUT_A_DIRECTORY));
    tcase_add_loop_test(tests, answers_queries, 0, SDX_COUNT(QUERIES));
    tcase_add_loop_test(tests, imports_files, 0, SDX_COUNT(IMPORTS));
    tcase_add_loop_test(tests, a_server_holds_its_directory_until_it_is_stopped, 0, SDX_COUNT(STOP_SIGNALS));
    return suite;
}
