/* The fields that narrow, rank and enrich a query, the outline and the page's files, over HTTP. */
#include <signal.h>

#include "tests/support/served.h"

#define C "/v1/collections/"
#define LIKE(text, start, length) "{\"text\":\"" text "\",\"start\":" #start ",\"length\":" #length "}"
#define TEXTS                                                                                  \
    "{\"texts\":[{\"id\":\"line\",\"values\":[1,3,2,null,null,10,30,20,90]},{\"id\":\"ring\"," \
    "\"values\":[7,6,9,5],\"circular\":true,\"labels\":[\"spring\",\"summer\",\"autumn\",\"winter\"]}]}"

static void start(void) {
    static const http_step STEPS[] = {
        {"POST", C "full/texts", TEXTS, 200, "\"added\":2"},
        {"POST", C "positions/texts?storage=positions", TEXTS, 200, "\"added\":2"},
        {"POST", C "minimal/texts?storage=minimal", TEXTS, 200, "\"added\":2"},
        {"POST", C "dna/texts", ">d\nAACNGTT\n", 200, "\"dna\""},
        {"POST", C "bare/texts?storage=positions", ">d\nAACNGTT\n", 200, "\"dna\""},
        {"PUT", C "protein?alphabet=protein", NULL, 201, "\"protein\""},
        {"PUT", C "text?alphabet=text", NULL, 201, "\"text\""},
    };
    start_serving();
    http_walk(server.port, STEPS, SDX_COUNT(STEPS));
}

static const http_step LIKES[] = {
    {"POST", C "full/count", "{\"like\":" LIKE("line", 0, 3) "}", 200, "{\"count\":3}"},
    {"GET", C "full/count?like=" LIKE("line", 5, 4), NULL, 200, "{\"count\":2}"},
    {"GET", C "full/extract?like=" LIKE("ring", 3, 6), NULL, 200, "\"values\":[5,7,6,9,5,7]"},
    {"GET", C "minimal/count?like=" LIKE("line", 0, 3), NULL, 200, "{\"count\":3}"},
    {"GET", C "positions/locate?like=" LIKE("ring", 3, 6), NULL, 200, "[{\"text\":\"ring\",\"start\":3,"},
    {"GET", C "bare/count?like=" LIKE("d", 0, 3), NULL, 200, "{\"count\":2}"},
    {"GET", C "full/count?like=" LIKE("line", 6, 4), NULL, 400, "like: 4 values from 6 do not fit"},
    {"GET", C "full/count?like=" LIKE("ring", 4, 1), NULL, 400, "bad_pattern"},
    {"GET", C "full/count?like=" LIKE("line", 2, 2), NULL, 400, "bad_pattern"},
    {"GET", C "minimal/count?like=" LIKE("line", 2, 2), NULL, 400, "bad_pattern"},
    {"GET", C "full/count?like=" LIKE("ring", 0, 1000001), NULL, 413, "too_large"},
    {"GET", C "full/count?like=" LIKE("ring", 0, 0), NULL, 400, "like.length must be"},
    {"GET", C "full/count?like=" LIKE("none", 0, 1), NULL, 404, "no_text"},
    {"GET", C "full/locate?pattern=1&like=" LIKE("line", 0, 1), NULL, 400, "only one of pattern and like"},
    {"GET", C "full/count?like={\"text\":\"line\"}", NULL, 400, "like needs text, and either start or"},
    {"GET", C "full/count?like={\"text\":\"a\",\"text\":\"b\"}", NULL, 400, "like.text is given twice"},
    {"GET", C "full/count?like={\"end\":1}", NULL, 400, "a field of like"},
    {"GET", C "full/count?like={", NULL, 400, "the parameter like"},
};

static const http_step FIELDS[] = {
    {"GET", C "full/count?pattern=1,3,2&match=exact", NULL, 200, "{\"count\":1}"},
    {"GET", C "full/count?pattern=1,1&match=order", NULL, 200, "{\"count\":0}"},
    {"GET", C "full/count?pattern=1,3,2&by_text=true", NULL, 200, "\"texts\":{\"line\":2,\"ring\":1}}"},
    {"GET", C "full/count?pattern=1,3,2&in_text=line&strands=forward", NULL, 200, "{\"count\":2}"},
    {"GET", C "full/count?pattern=0,1,3,2&min_count=3&exclude=9", NULL, 200, "{\"count\":2,\"length\":3}"},
    {"GET", C "full/count?patterns=[[0,1,3,2],[1]]&min_count=3", NULL, 200, "[3,11],\"lengths\":[3,1]}"},
    {"GET", C "full/count?pattern=1&in_text=ring&exclude=3", NULL, 200, "{\"count\":1}"},
    {"GET", C "full/locate?pattern=1,3,2&sort=distance", NULL, 200, "\"distance\":0"},
    {"GET", C "full/locate?pattern=1,3,2&in_text=ring", NULL, 200, "\"from\":\"winter\",\"to\":\"summer\"}"},
    {"GET", C "full/extract?pattern=1,3,2&match=exact&context=2", NULL, 200, "\"before\":[],\"after\":[null,null]"},
    {"GET", C "full/extract?pattern=5&match=exact&context=5", NULL, 200, "[9,5,7,6,9],\"after\":[7,6,9,5,7]"},
    {"GET", C "dna/locate?pattern=AAC&match=exact&strands=both&sort=position", NULL, 200,
     "\"start\":0,\"strand\":\"+\"},{\"text\":\"d\",\"start\":4,\"strand\":\"-\"}]"},
    {"GET", C "full/count?pattern=1&match=close", NULL, 400, "match"},
    {"GET", C "full/count?pattern=1&strands=reverse", NULL, 400, "strands"},
    {"GET", C "full/count?pattern=1&min_count=0", NULL, 400, "min_count must be"},
    {"GET", C "full/count?pattern=1&in_text=none", NULL, 404, "no_text"},
    {"GET", C "full/count?patterns=[[1]]&by_text=true", NULL, 400, "by_text takes one pattern"},
    {"GET", C "full/locate?pattern=1&sort=id", NULL, 400, "sort"},
    {"GET", C "full/locate?pattern=1&exclude=-1", NULL, 400, "exclude must be"},
    {"GET", C "full/locate?pattern=1&context=1", NULL, 400, "unknown parameter"},
    {"GET", C "full/extract?pattern=1&context=100001", NULL, 400, "context must be"},
};

static const http_step NOTES[] = {
    {"POST", C "tunes/texts", "{\"texts\":[{\"id\":\"t\",\"values\":\"C4 F#4 Bb3\"}]}", 200, "\"number\""},
    {"GET", C "tunes/extract?pattern=D4+G%234+C4", NULL, 200, "\"values\":[60,66,58]"},
    {"PUT", C "tunes/texts/u", "{\"values\":\"A4 70\"}", 201, "\"length\":2"},
    {"POST", C "tunes/count", "{\"pattern\":\"C4 H4\"}", 400, "H4"},
    {"POST", C "tunes/texts?format=numbers", "1\n2\nA1\n3\n", 400, "A1"},
    {"POST", C "other/texts", "1 2 A1 3\n", 400, "A1"},
};

static const http_step UNSUPPORTED[] = {
    {"GET", C "positions/count?pattern=1&match=order", NULL, 409, "storage positions"},
    {"GET", C "positions/locate?pattern=1&sort=distance", NULL, 409, "storage positions"},
    {"GET", C "positions/extract?pattern=1&context=1", NULL, 409, "storage positions"},
    {"GET", C "bare/count?strands=both&like=" LIKE("d", 0, 2), NULL, 409, "storage positions"},
    {"GET", C "minimal/count?pattern=1&match=exact", NULL, 409, "storage minimal"},
    {"GET", C "minimal/count?pattern=1&by_text=true", NULL, 409, "storage minimal"},
    {"GET", C "minimal/count?pattern=1&exclude=1", NULL, 409, "storage minimal"},
    {"GET", C "minimal/count?pattern=1&in_text=line", NULL, 409, "storage minimal"},
    {"GET", C "full/count?pattern=1&strands=both", NULL, 409, "alphabet dna, and the collection has number"},
    {"GET", C "protein/count?pattern=A&strands=both", NULL, 409, "alphabet dna, and the collection has protein"},
    {"GET", C "text/locate?pattern=A&strands=both", NULL, 409, "alphabet dna, and the collection has text"},
};

static const http_step CHOICES[] = {
    {"POST", C "d/texts?name=t", "day,a,b\n2019-12-31,1,9\n2020-01-01,2,8\n2020-01-02,3,9\n2020-02-01,4,10\n", 200,
     "\"added\":2"},
    {"PUT", C "d/texts/m", "{\"values\":[1,2],\"meta\":{\"year\":2020}}", 201, "\"m\""},
    {"GET", C "d/count?pattern=1,2&in_texts=t/*", NULL, 200, "{\"count\":5}"},
    {"GET", C "d/count?pattern=1,2&in_texts=[\"*b\",\"m\"]&by_text=true", NULL, 200,
     "{\"count\":3,\"texts\":{\"m\":1,\"t/b\":2}}"},
    {"GET", C "d/count?pattern=1,2&in_texts=[]", NULL, 200, "{\"count\":0}"},
    {"GET", C "d/count?pattern=1,2&in_texts=t/*&in_text=m", NULL, 200, "{\"count\":0}"},
    {"GET", C "d/count?pattern=1,2&where={}", NULL, 200, "{\"count\":6}"},
    {"GET", C "d/count?patterns=[[1,2],[2,1],[1]]&where={\"year\":[2020]}", NULL, 200, "{\"counts\":[1,0,2]}"},
    {"GET", C "d/count?patterns=[[1,2],[2,1]]&to=2020-01", NULL, 200, "{\"counts\":[3,1]}"},
    {"GET", C "d/count?pattern=1,2&from=2020-01-01T01:00+01:00", NULL, 200, "{\"count\":4}"},
    {"GET", C "d/count?pattern=1&from=2021&to=2020", NULL, 200, "{\"count\":0}"},
    {"GET", C "d/extract?pattern=1,2&from=2020-01-02&in_texts=*b", NULL, 200, "\"values\":[9,10]"},
    {"GET", C "d/nearest?pattern=2,1&from=2020&k=1", NULL, 200, "[{\"text\":\"t/a\",\"start\":1,"},
    {"GET", C "d/extract?match=exact&like={\"text\":\"t/a\",\"start\":-3}", NULL, 200, "\"values\":[2,3,4]"},
    {"GET", C "d/extract?match=exact&like={\"text\":\"t/a\",\"start\":-4,\"length\":2,\"to\":null}", NULL, 200,
     "\"values\":[1,2]"},
    {"GET", C "d/extract?match=exact&like={\"text\":\"t/a\",\"from\":\"2020\",\"to\":\"2020-01\"}", NULL, 200,
     "\"values\":[2,3]"},
    {"GET", C "d/nearest?in_text=t/a&exclude=0&like={\"text\":\"t/a\",\"to\":\"2020-01-01\"}", NULL, 200,
     "{\"hits\":[{\"text\":\"t/a\",\"start\":2,"},
    {"GET", C "positions/count?pattern=1,3,2&in_texts=l*", NULL, 200, "{\"count\":2}"},
    {"GET", C "minimal/count?like={\"text\":\"line\",\"start\":-4}", NULL, 200, "{\"count\":2}"},
    {"GET", C "minimal/count?pattern=1&to=2020", NULL, 409, "to needs positions"},
    {"GET", C "minimal/count?pattern=1&where={}", NULL, 409, "where needs positions"},
    {"GET", C "d/count?like={\"text\":\"t/a\",\"start\":-5}", NULL, 400,
     "the start -5 is outside the text, which has 4"},
    {"GET", C "d/count?like={\"text\":\"t/a\",\"start\":4}", NULL, 400, "bad_pattern"},
    {"GET", C "d/count?like={\"text\":\"t/a\",\"start\":-1,\"length\":2}", NULL, 400, "2 values from -1 do not fit"},
    {"GET", C "d/count?like={\"text\":\"t/a\",\"start\":0.5}", NULL, 400, "like.start must be a whole number"},
    {"GET", C "d/count?like={\"text\":\"t/a\",\"from\":\"2021\"}", NULL, 400,
     "no value of the text has a time from 2021"},
    {"GET", C "d/count?like={\"text\":\"m\",\"to\":\"2021\"}", NULL, 400, "bad_pattern"},
    {"GET", C "d/count?like={\"text\":\"t/a\",\"to\":\"soon\"}", NULL, 400, "like: to must be a time in ISO 8601"},
    {"GET", C "d/count?like={\"text\":\"t/a\",\"to\":\"2021\",\"length\":1}", NULL, 400, "do not mix them"},
    {"GET", C "d/count?like={\"start\":0}", NULL, 400, "like needs text"},
    {"GET", C "d/count?pattern=1&from=2020-13", NULL, 400, "from must be a time in ISO 8601"},
    {"POST", C "d/count", "{\"pattern\":[1],\"to\":2020}", 400, "to must be a string"},
    {"POST", C "d/count", "{\"pattern\":[1],\"in_texts\":\"t/*\"}", 400, "in_texts must be an array"},
    {"POST", C "d/count", "{\"pattern\":[1],\"in_texts\":[\"a\",1]}", 400, "in_texts: entry 2: it must be a string"},
    {"POST", C "d/count", "{\"pattern\":[1],\"in_texts\":[\"a\\\\\"]}", 400, "entry 1: it ends with a backslash"},
    {"GET", C "d/count?pattern=1&in_texts=[a", NULL, 400, "the parameter in_texts"},
    {"GET", C "d/count?pattern=1&where=[]", NULL, 400, "where must be an object"},
    {"GET", C "d/count?pattern=1&where={\"a\":null}", NULL, 400, "a string, a number or a boolean, not null"},
    {"GET", C "d/count?pattern=1&where={\"a\":[[1]]}", NULL, 400, "not an array"},
    {"GET", C "d/count?pattern=1&where={\"a\":1,\"a\":2}", NULL, 400, "is given twice"},
};

static const http_step MEMS[] = {
    {"POST", C "exact/texts?match=exact", TEXTS, 200, "\"added\":2"},
    {"POST", C "genome/texts?match=exact", ">g\nAACCGTAAACCCGGGTTTAGC\n", 200, "\"dna\""},
    {"POST", C "exact/mems", "{\"query\":[3,2,null,9,5,7,6,9,1],\"min_length\":2}", 200,
     "{\"mems\":[{\"start\":0,\"length\":2,\"count\":1,\"text\":\"line\",\"text_start\":1},"
     "{\"start\":3,\"length\":5,\"count\":1,\"text\":\"ring\",\"text_start\":2}]}"},
    {"GET", C "exact/mems?query=,NA,10,30,,&min_length=2", NULL, 200, "[{\"start\":2,\"length\":2,"},
    {"GET", C "exact/mems?query=[2,null,null,10]&min_length=2", NULL, 200, "{\"mems\":[]}"},
    {"GET", C "genome/mems?query=AACCGTAAACCCGGGTTTA", NULL, 200, "{\"mems\":[]}"},
    {"GET", C "genome/mems?query=NAACCGTAAACCCGGGTTTAG", NULL, 200, "[{\"start\":1,\"length\":20,"},
    {"GET", C "genome/mems?query=NNTACGG&min_length=5&strands=both", NULL, 200,
     "[{\"start\":2,\"length\":5,\"count\":1,\"text\":\"g\",\"text_start\":2,\"strand\":\"-\"}]"},
    {"GET", C "genome/mems?query=A&limit=1", NULL, 200, "{\"mems\":[],\"next\":null}"},
    {"GET", C "genome/mems?query=A&cursor=AAAA", NULL, 400, "cursor is not one of this query"},
    {"GET", C "genome/mems?query=AC!", NULL, 400, "bad_pattern"},
    {"POST", C "genome/mems", "{\"query\":\"\"}", 400, "query: the pattern is empty"},
    {"GET", C "genome/mems?query=A&min_length=0", NULL, 400, "min_length must be"},
    {"GET", C "genome/mems", NULL, 400, "give query"},
    {"GET", C "genome/count?pattern=ANA", NULL, 400, "is a gap"},
    {"GET", C "exact/mems?query=1&strands=both", NULL, 409, "alphabet"},
    {"GET", C "dna/mems?query=A", NULL, 409, "match shape"},
    {"PUT", C "empty?match=exact", NULL, 201, "\"exact\""},
    {"GET", C "empty/mems?query=1&min_length=1", NULL, 200, "{\"mems\":[]}"},
};

/* With a window of 2, the index cannot tell the last value of 5 9 9 x from the first. */
static const http_step ORDER[] = {
    {"PUT", C "wide?match=order", NULL, 201, "\"root\":\"min\",\"window\":16}"},
    {"PUT", C "wide", "{\"match\":\"order\",\"window\":16}", 200, "\"window\":16}"},
    {"PUT", C "wide?match=order&window=64", NULL, 409, "exists with window 16, not 64"},
    {"PUT", C "new?match=order&window=0", NULL, 400, "window must be a whole number from 1 to 64"},
    {"PUT", C "new", "{\"match\":\"order\",\"window\":\"2\"}", 400, "window"},
    {"PUT", C "new?window=15", NULL, 400, "window 15 is only for match order"},
    {"PUT", C "usual?window=16&min_pattern=none&dictionary=false", NULL, 201, "\"root\":\"min\"}"},
    {"PUT", C "usual", NULL, 200, "\"root\":\"min\"}"},
    {"POST", C "usual/texts?window=16", "1 2", 200, "\"root\":\"min\"}"},
    {"PUT", C "same?match=exact&storage=full&root=min&window=16", NULL, 201, "\"root\":\"min\"}"},
    {"PUT", C "new?match=order&root=max", NULL, 400, "root max is only for match shape"},
    {"POST", C "full/texts?window=2", "1 2", 400, "window 2 is only for match order"},
    {"GET", C "full", NULL, 200, "\"root\":\"min\"}"},
    {"POST", C "order/texts?match=order&window=2",
     "{\"texts\":[{\"id\":\"a\",\"values\":[5,9,9,4]},{\"id\":\"b\",\"values\":[5,9,9,6,8,8,7]}]}", 200,
     "\"window\":2}"},
    {"POST", C "order/count", "{\"patterns\":[[1,3,3,2],[2,3,3,1],[1,3,3,1],[1,2,2]]}", 200, "[2,1,0,3]"},
    {"GET", C "order/count?pattern=1,3,3,2&match=order", NULL, 200, "{\"count\":2}"},
    {"GET", C "order/count?pattern=5,9,9,6&match=exact", NULL, 200, "{\"count\":1}"},
    {"GET", C "order/count?pattern=1,3,3,2&match=shape", NULL, 409, "has match order"},
    {"GET", C "order/count?pattern=1,3,3,2&min_count=3", NULL, 200, "{\"count\":3,\"length\":3}"},
    {"POST", C "order/remove", "{\"pattern\":[1,3,3,2],\"by\":\"shape\"}", 404, "no_match"},
    {"POST", C "order/remove", "{\"pattern\":[1,3,3,2],\"by\":\"occurrence\"}", 200, "\"b\""},
    {"POST", C "order/count", "{\"patterns\":[[1,3,3,2],[2,3,3,1]]}", 200, "[0,1]"},
};

static const http_step TOLERANCE[] = {
    {"GET", C "full/count?pattern=11,13,12&match=interval", NULL, 200, "{\"count\":2}"},
    {"GET", C "full/locate?pattern=1,3,2&match=exact&mismatches=0", NULL, 200, "\"start\":0,\"mismatches\":0}]"},
    {"GET", C "full/extract?pattern=9,30,NA,8&match=exact&mismatches=2&wildcards=true&left_out=true", NULL, 200,
     "[{\"text\":\"line\",\"start\":5,\"mismatches\":2,\"left_out\":[0,3],"},
    {"GET", C "dna/extract?pattern=CAC&match=exact&mismatches=1&strands=both&sort=mismatches&left_out=true", NULL, 200,
     "\"start\":4,\"strand\":\"-\",\"mismatches\":1,\"left_out\":[2],"},
    {"GET", C "dna/count?pattern=RNC&match=exact&wildcards=true&strands=both", NULL, 200, "{\"count\":2}"},
    {"POST", C "full/count", "{\"patterns\":[[null],[1,null,2]],\"wildcards\":true}", 200, "[11,5]"},
    {"GET", C "full/count?wildcards=true&like=" LIKE("line", 2, 2), NULL, 200, "{\"count\":9}"},
    {"POST", C "full/count", "{\"pattern\":[1,null]}", 400, "position 1 is a gap: set wildcards"},
    {"POST", C "full/count", "{\"patterns\":[[1],[null]],\"wildcards\":false}", 400, "pattern 2: the value at"},
    {"GET", C "dna/locate?pattern=AYC", NULL, 400, "at position 1 is a gap: set wildcards"},
    {"GET", C "full/nearest?pattern=1,NA", NULL, 400, "is a gap"},
    {"GET", C "full/nearest?pattern=1,2&mismatches=1", NULL, 400, "unknown"},
    {"GET", C "dna/count?pattern=AYC&wildcards=true", NULL, 400, "only match exact can take"},
    {"GET", C "protein/count?pattern=KB&wildcards=true", NULL, 400, "bad_pattern"},
    {"GET", C "full/count?pattern=1&mismatches=9", NULL, 400, "mismatches must be a whole number from 0 to 8"},
    {"GET", C "full/locate?pattern=1&sort=mismatches", NULL, 400, "needs the field mismatches"},
    {"GET", C "full/locate?pattern=1&sort=distance&wildcards=true", NULL, 400, "does not go with wildcards"},
    {"GET", C "full/count?pattern=1&min_count=1&mismatches=0", NULL, 400, "min_count does not go with mismatches"},
    {"GET", C "full/locate?pattern=1&min_count=1&wildcards=true", NULL, 400, "min_count does not go with wildcards"},
    {"GET", C "full/extract?pattern=1&min_count=1&match=interval", NULL, 400, "does not go with match interval"},
    {"GET", C "positions/count?pattern=1&mismatches=0", NULL, 409, "storage"},
    {"GET", C "positions/locate?pattern=1&wildcards=true", NULL, 409, "storage"},
    {"GET", C "minimal/count?pattern=1&match=interval", NULL, 409, "storage"},
    {"GET", C "dna/count?pattern=A&match=interval", NULL, 409, "needs the alphabet number"},
    {"PUT", C "new?match=interval", NULL, 400, "match must be"},
    {"PUT", C "equal?match=exact&min_pattern=4", NULL, 201, "\"exact\""},
    {"GET", C "equal/count?pattern=1,2,3,4&match=interval", NULL, 409, "cannot answer a looser one"},
    {"GET", C "equal/count?pattern=1,NA,3&wildcards=true", NULL, 400, "min_pattern 4"},
    {"GET", C "equal/count?pattern=1,NA,3,4&wildcards=true", NULL, 200, "{\"count\":0}"},
};

static const http_step ANCHORS[] = {
    {"PUT", C "new?match=exact&min_pattern=3", NULL, 400, "min_pattern must be a whole number from 4 to"},
    {"PUT", C "new?min_pattern=5", NULL, 400, "min_pattern 5 is only for match exact"},
    {"PUT", C "new?match=order&min_pattern=5", NULL, 400, "min_pattern 5 is only for match exact"},
    {"POST", C "long/texts?match=exact&min_pattern=5&name=s", ">s\nAACAAACGCTA\n>t\nGCAAACGTTTG\n>u\nAC\n", 200,
     "\"root\":\"min\",\"min_pattern\":5}"},
    {"PUT", C "long?match=exact&alphabet=dna", NULL, 409, "exists with min_pattern 5, not none"},
    {"GET", C "long/locate?pattern=ACAAA", NULL, 200, "{\"count\":1,\"hits\":[{\"text\":\"s\",\"start\":1}]"},
    {"GET", C "long/count?pattern=CAAACG&strands=both&by_text=true", NULL, 200, "{\"s\":1,\"t\":2}"},
    {"GET", C "long/count?pattern=ACAA", NULL, 400, "length is 4, and the collection has min_pattern 5"},
    {"POST", C "long/count", "{\"patterns\":[\"ACAAA\",\"AC\"]}", 400, "pattern 2: the pattern's length is 2"},
    {"GET", C "long/count?like=" LIKE("s", 0, 4), NULL, 400, "min_pattern 5"},
    {"GET", C "long/count?pattern=AACAAACG&min_count=2", NULL, 200, "{\"count\":2,\"length\":6}"},
    {"GET", C "long/count?pattern=AACAAACG&min_count=3", NULL, 409, "shorter than the collection's min_pattern 5"},
    {"GET", C "long/mems?query=AC", NULL, 409, "the collection has min_pattern 5"},
    {"GET", C "long/texts/u", NULL, 200, "\"values\":\"AC\"}"},
};

#define SCANNED(text, start, length, rotation) \
    "{\"text\":\"" text "\",\"start\":" #start ",\"length\":" #length ",\"rotation\":" #rotation

static const http_step DICTIONARY[] = {
    {"PUT", C "new?dictionary=true", NULL, 400, "dictionary true is only for match exact"},
    {"PUT", C "new?match=exact&dictionary=true&min_pattern=5", NULL, 400, "min_pattern and dictionary each choose"},
    {"PUT", C "plain?match=exact&dictionary=false", NULL, 201, "\"root\":\"min\"}"},
    {"GET", C "plain/scan?query=1", NULL, 409, "match exact and dictionary true"},
    {"POST", C "units/texts?match=exact&dictionary=true&circular=true", ">u\nAACG\n>v\nATAT\n>gapped\nANA\n", 200,
     "\"root\":\"min\",\"dictionary\":true}"},
    {"PUT", C "units?match=exact&alphabet=dna&circular=true", NULL, 409, "exists with dictionary true, not false"},
    {"PUT", C "units/texts/line", "{\"values\":\"CGA\",\"circular\":false}", 201, "line"},
    {"POST", C "units/scan", "{\"query\":\"CGAACNANAGAC\"}", 200,
     "{\"count\":3,\"hits\":[" SCANNED("u", 0, 4, 2) "}," SCANNED("line", 0, 3, 0) "}," SCANNED("u", 1, 4,
                                                                                                3) "}],\"next\":null}"},
    {"GET", C "units/scan?query=GTTCNTATA&strands=both", NULL, 200,
     "[" SCANNED("u", 0, 4, 3) ",\"strand\":\"-\"}," SCANNED("v", 5, 4, 1) ",\"strand\":\"+\"}," SCANNED(
         "v", 5, 4, 1) ",\"strand\":\"-\"}]"},
    {"GET", C "units/count?pattern=GAACGA", NULL, 200, "{\"count\":1}"},
    {"GET", C "units/scan", NULL, 400, "give query"},
    {"GET", C "units/scan?query=A!", NULL, 400, "bad_pattern"},
    {"PUT", C "beats?match=exact&dictionary=true", NULL, 201, "beats"},
    {"POST", C "beats/scan", "{\"query\":[1,null]}", 200, "{\"count\":0,\"hits\":[],\"next\":null}"},
    {"GET", C "beats/scan?query=1&strands=both", NULL, 409, "alphabet dna"},
};

static const http_step ROUTES[] = {
    {"GET", C "full/outline/line?width=2", NULL, 200, "{\"start\":0,\"length\":9,\"min\":[1,10],\"max\":[3,90]}"},
    {"GET", C "full/outline/line?start=3&length=4&width=2", NULL, 200, "\"min\":[null,10],\"max\":[null,30]}"},
    {"GET", C "full/outline/ring?start=2&length=9", NULL, 200, "\"length\":2,\"min\":[9,5],\"max\":[9,5]}"},
    {"GET", C "dna/outline/d?width=2", NULL, 200, "\"min\":\"AG\",\"max\":\"CT\"}"},
    {"GET", C "minimal/outline/line?start=3&length=2", NULL, 200, "\"min\":[null,null]"},
    {"GET", C "full/outline/line?start=9", NULL, 400, "none of the text's 9 values"},
    {"GET", C "full/outline/line?length=0", NULL, 400, "none of the text's 9 values"},
    {"GET", C "full/outline/line?width=0", NULL, 400, "width must be"},
    {"GET", C "full/outline/none", NULL, 404, "no_text"},
    {"GET", "/web/none.js", NULL, 404, "no_route"},
    {"POST", "/", NULL, 405, "bad_method"},
};

START_TEST(answers_or_names_the_fault) {
    http_walk(server.port, LIKES, SDX_COUNT(LIKES));
    http_walk(server.port, FIELDS, SDX_COUNT(FIELDS));
    http_walk(server.port, NOTES, SDX_COUNT(NOTES));
    http_walk(server.port, UNSUPPORTED, SDX_COUNT(UNSUPPORTED));
    http_walk(server.port, CHOICES, SDX_COUNT(CHOICES));
    http_walk(server.port, MEMS, SDX_COUNT(MEMS));
    http_walk(server.port, ORDER, SDX_COUNT(ORDER));
    http_walk(server.port, ANCHORS, SDX_COUNT(ANCHORS));
    http_walk(server.port, TOLERANCE, SDX_COUNT(TOLERANCE));
    http_walk(server.port, DICTIONARY, SDX_COUNT(DICTIONARY));
    http_walk(server.port, ROUTES, SDX_COUNT(ROUTES));
}
END_TEST

static void append_bases(sdx_buffer *out, rng *random, size_t count) {
    while (count--)
        sdx_buffer_append(out, &"ACGT"[rng_below(random, 4)], 1);
}

static http_reply ask_mems(const sdx_buffer *fields, const char *paging) {
    sdx_buffer path = {0};
    sdx_buffer_printf(&path, C "paged/mems?%s%s", fields->data, paging);
    http_reply reply = http_call(server.port, "GET", path.data, NULL);
    ck_assert_msg(reply.status == 200, "%s", reply.body.data);
    sdx_buffer_free(&path);
    return reply;
}

/* The query has crowds of short matches, long ones that overlap, and a stretch without any. The text is deleted after
 * the first page.
 */
START_TEST(pages_of_mems_add_up_to_the_whole_answer) {
    static const int LIMITS[] = {1, 2, 7};
    rng random = rng_make(_i);
    sdx_buffer text = {0}, fields = {0};
    sdx_buffer_printf(&text, ">t\n");
    append_bases(&text, &random, 400);
    http_expect_bytes(server.port, "POST", C "paged/texts?match=exact", sdx_buffer_span(&text), 200, "\"added\":1");
    sdx_buffer_printf(&fields, "strands=both&min_length=%d&query=", 3 + _i);
    for (int i = 0; i < 3; i++) {
        append_bases(&fields, &random, 40);
        sdx_buffer_append(&fields, text.data + 3 + rng_below(&random, 200), 150);
        sdx_buffer_printf(&fields, "%.*s", 20 * (2 - i), "NNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNN");
    }
    http_reply whole = ask_mems(&fields, "");
    json_t *joined = json_array();
    char paging[256];
    (void)snprintf(paging, sizeof paging, "&limit=%d", LIMITS[_i]);
    for (bool more = true, first = true; more; first = false) {
        http_reply page = ask_mems(&fields, paging);
        json_t *mems = json_object_get(page.json, "mems");
        const char *next = json_string_value(json_object_get(page.json, "next"));
        more = next != NULL;
        ck_assert(more ? json_array_size(mems) == (size_t)LIMITS[_i] : !first && json_array_size(mems) > 0);
        ck_assert(json_array_extend(joined, mems) == 0);
        (void)snprintf(paging, sizeof paging, "&limit=%d&cursor=%s", LIMITS[_i], more ? next : "");
        http_reply_free(&page);
        if (first)
            http_expect(server.port, "DELETE", C "paged/texts/t", NULL, 200, "removed");
    }
    json_t *wanted = json_object_get(whole.json, "mems");
    ck_assert_uint_eq(json_array_size(joined), json_array_size(wanted));
    static const char *const PROMISED[] = {"start", "length", "count"};
    for (size_t i = 0; i < json_array_size(wanted); i++)
        for (size_t k = 0; k < SDX_COUNT(PROMISED); k++)
            ck_assert(json_equal(json_object_get(json_array_get(joined, i), PROMISED[k]),
                                 json_object_get(json_array_get(wanted, i), PROMISED[k])));
    json_decref(joined);
    http_reply_free(&whole);
    sdx_buffer_free(&text);
    sdx_buffer_free(&fields);
}
END_TEST

START_TEST(the_page_comes_with_its_types_and_policy) {
    static const struct {
        const char *path, *type, *content;
    } FILES[] = {{"/", "text/html", "<title>shapedex</title>"},
                 {"/web/main.js", "text/javascript", "import "},
                 {"/web/vendor/uPlot.min.css", "text/css", ".uplot"}};
    for (size_t i = 0; i < SDX_COUNT(FILES); i++) {
        http_reply reply = http_call(server.port, "GET", FILES[i].path, NULL);
        ck_assert_msg(reply.status == 200 && strstr(reply.head.data, FILES[i].type) &&
                          strstr(reply.head.data, "Content-Security-Policy: default-src 'none'") &&
                          strstr(reply.body.data, FILES[i].content),
                      "%s: %s", FILES[i].path, reply.head.data);
        http_reply_free(&reply);
    }
}
END_TEST

/* Takes each step with the cursor of `first`, and frees that. */
static void walk_after(http_reply *first, const http_step *steps, size_t count) {
    const char *cursor = json_string_value(json_object_get(first->json, "next"));
    ck_assert_ptr_nonnull(cursor);
    for (const http_step *each = steps; each < steps + count; each++) {
        sdx_buffer path = {0};
        sdx_buffer_printf(&path, "%s&cursor=%s", each->path, cursor);
        http_expect(server.port, each->method, path.data, NULL, each->status, each->wanted);
        sdx_buffer_free(&path);
    }
    http_reply_free(first);
}

#define LOCATE_LIKE C "full/locate?like=" LIKE("line", 0, 3)

START_TEST(a_cursor_keeps_its_options_and_the_text_of_like) {
    static const http_step STEPS[] = {
        {"GET", LOCATE_LIKE "&sort=position", NULL, 200, "{\"count\":3,\"hits\":[{\"text\":\"line\",\"start\":5},"},
        {"GET", LOCATE_LIKE "&sort=distance", NULL, 400, "cursor"},
        {"GET", LOCATE_LIKE "&sort=position&match=order", NULL, 400, "cursor"},
        {"GET", LOCATE_LIKE "&sort=position&exclude=2", NULL, 400, "cursor"},
        {"GET", LOCATE_LIKE "&sort=position&in_text=ring", NULL, 400, "cursor"},
        {"GET", C "full/locate?sort=position&like=" LIKE("line", 5, 3), NULL, 400, "cursor"},
    };
    http_reply first = http_call(server.port, "GET", LOCATE_LIKE "&sort=position&limit=1", NULL);
    http_expect(server.port, "DELETE", C "full/texts/line", NULL, 200, "removed");
    http_expect(server.port, "GET", LOCATE_LIKE, NULL, 404, "no_text");
    walk_after(&first, STEPS, SDX_COUNT(STEPS));
}
END_TEST

/* Queries of one state share a pin, and must not be given each other's hits. */
START_TEST(each_query_pages_through_its_own_hits) {
    static const char *const QUERIES[] = {
        "sort=position",
        "sort=distance",
        "exclude=2",
        "exclude=3",
        "in_text=a",
        "in_text=b",
        "in_texts=[\"a\"]",
        "in_texts=[\"b\"]",
        "where={\"n\":1}",
        "where={\"n\":2}",
        "sort=distance&min_count=99",
    };
    http_expect(server.port, "PUT", C "paged", NULL, 201, "paged");
    http_expect(server.port, "PUT", C "paged/texts/a", "{\"values\":[1,2,4,9,11,12,20,21],\"meta\":{\"n\":1}}", 201,
                "a");
    http_expect(server.port, "PUT", C "paged/texts/b", "{\"values\":[1,5,6,7,15,17,18],\"meta\":{\"n\":2}}", 201, "b");
    for (size_t i = 0; i < SDX_COUNT(QUERIES); i++) {
        sdx_buffer path = {0};
        sdx_buffer_printf(&path, C "paged/locate?pattern=1,2,3&%s", QUERIES[i]);
        http_reply whole = http_call(server.port, "GET", path.data, NULL);
        json_t *hits = json_object_get(whole.json, "hits");
        ck_assert_msg(json_array_size(hits) > 2, "%s: %s", QUERIES[i], whole.body.data);
        sdx_buffer_printf(&path, "&limit=1");
        for (size_t k = 0, stem = path.size; k < json_array_size(hits); k++) {
            http_reply page = http_call(server.port, "GET", path.data, NULL);
            const char *next = json_string_value(json_object_get(page.json, "next"));
            ck_assert_msg(json_equal(json_array_get(json_object_get(page.json, "hits"), 0), json_array_get(hits, k)) &&
                              !next == (k + 1 == json_array_size(hits)),
                          "%s: %s", QUERIES[i], page.body.data);
            path.size = stem;
            sdx_buffer_printf(&path, "&cursor=%s", next ? next : "");
            http_reply_free(&page);
        }
        http_reply_free(&whole);
        sdx_buffer_free(&path);
    }
}
END_TEST

START_TEST(a_cursor_keeps_the_count_and_the_texts_of_a_scan) {
    static const http_step STEPS[] = {
        {"GET", C "d/scan?query=ACAC", NULL, 200, "{\"count\":3,\"hits\":[" SCANNED("u", 2, 2, 0) "}],\"next\":null}"},
        {"GET", C "d/scan?query=ACACA", NULL, 400, "cursor"},
        {"GET", C "d/scan?query=ACAC&strands=both", NULL, 400, "cursor"},
        {"GET", C "d/locate?pattern=ACAC", NULL, 400, "cursor"},
    };
    http_expect(server.port, "POST", C "d/texts?match=exact&dictionary=true&circular=true", ">u\nAC\n", 200, "added");
    http_reply first = http_call(server.port, "GET", C "d/scan?query=ACAC&limit=2", NULL);
    http_expect(server.port, "DELETE", C "d/texts/u", NULL, 200, "removed");
    walk_after(&first, STEPS, SDX_COUNT(STEPS));
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("queries", &tests);
    tcase_add_checked_fixture(tests, start, stop_serving);
    tcase_add_loop_test(tests, pages_of_mems_add_up_to_the_whole_answer, 0, 3);
    tcase_add_test(tests, answers_or_names_the_fault);
    tcase_add_test(tests, the_page_comes_with_its_types_and_policy);
    tcase_add_test(tests, a_cursor_keeps_its_options_and_the_text_of_like);
    tcase_add_test(tests, each_query_pages_through_its_own_hits);
    tcase_add_test(tests, a_cursor_keeps_the_count_and_the_texts_of_a_scan);
    return suite;
}
