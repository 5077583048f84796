#include "core/formats/table/table.h"

#include "core/text/labels.h"
#include "tests/support/labels.h"
#include "tests/support/test.h"
#include "tests/support/written.h"

static const sdx_format *const FORMATS[] = {&sdx_csv_format, &sdx_tsv_format, &sdx_numbers_format, NULL};

/* Writes the records as "id=values;" with any meta before the semicolon, and the labels of the last one as "label|". */
typedef struct {
    sdx_sink sink;
    sdx_buffer records, labels, times, warnings;
    size_t held; /* the bytes that the stream took */
} transcript;

static bool transcribe_record(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    transcript *seen = (transcript *)sink;
    size_t length = sdx_values_view(record->values).length;
    sdx_buffer_printf(&seen->records, "%.*s=", SDX_SPAN_ARGS(record->id));
    write_packed(record->values, &seen->records);
    sdx_buffer_printf(&seen->records, "%.*s;", (int)record->meta.size, record->meta.size ? record->meta.data : "");
    if (!sdx_labels_check(record->labels, length, error))
        return false;
    write_times(record->labels, length, &seen->times);
    seen->labels.size = 0;
    for (size_t i = 0; record->labels.size && i < length; i++) {
        sdx_label label;
        sdx_labels_get(record->labels, length, i, &label);
        sdx_buffer_printf(&seen->labels, "%.*s|", SDX_SPAN_ARGS(sdx_label_span(&label)));
    }
    return true;
}

static void transcribe_warning(sdx_sink *sink, const char *message) {
    sdx_buffer_printf(&((transcript *)sink)->warnings, "%s;", message);
}

static void transcript_free(transcript *seen) {
    sdx_buffer_free(&seen->records);
    sdx_buffer_free(&seen->labels);
    sdx_buffer_free(&seen->times);
    sdx_buffer_free(&seen->warnings);
}

static const char *text_of(const sdx_buffer *buffer) {
    return buffer->data && buffer->size ? buffer->data : "";
}

static bool read_file(const char *file, sdx_file_options options, transcript *seen, sdx_error *error) {
    trickle source = {sdx_span_of(file), 4093};
    sdx_stream stream = stream_of_trickle(&source);
    *seen = (transcript){.sink = {.add = transcribe_record, .warn = transcribe_warning}};
    bool ok = sdx_format_read(FORMATS, &stream, &options, &seen->sink, error);
    seen->held = stream.buffer.capacity;
    sdx_stream_free(&stream);
    return ok;
}

/* A warning of NULL means that there is none; labels of NULL are not looked at. */
static const struct {
    const char *file, *records, *warning, *labels;
    sdx_file_options options;
} FILES[] = {
    {"a,b\n1,2\n3,NA\n", "n/a=1 3;n/b=2 NA;", .labels = "", .options.name = "n"},
    {"day;v\r2021-03-01;1,5\r2021-03-02;1.200\r", "v=1.5 1200;", .labels = "2021-03-01|2021-03-02|"},
    {" a \t\"b\"\r\n 1 \t\" 2\"\r\n\t4\r\n", "a=1 NA;b=2 4;", .warning = NULL},
    {"a|b\n1|2\n", "a=1;b=2;", .warning = NULL},
    {"sep=;\na,b;c\n1;2\n", "a,b=1;c=2;", .warning = NULL},
    {"\"a\n\"\"b\"\"\",c\n1,2\n", "a \"b\"=1;c=2;", .warning = NULL},
    {"part,v\n5\" disk,1\n\"x,y\",2\n", "v=1 2;", .warning = "left out: \"part\""},
    {"H\xF6he;b\n1;2\n", "Höhe=1;b=2;", .warning = "Windows-1252"},
    {"a,,a,\n1,2,3,\n", "a=1;2=2;a=3;", .warning = "left out: \"4\""},
    /* One column. */
    {"v\n1\n\n2\n\n", "v=1 NA 2;", .warning = "missing (1, first at line 3)"},
    {"v\n1,5\n2,25\n", "v=1.5 2.25;", .warning = NULL},
    {"1,5\n2,25\n", "1=1.5 2.25;", "no header", .options.decimal = "comma"},
    /* The line between tables and plain numbers. */
    {"1,2,3\n4,5,6\n", "1=1 2 3;2=4 5 6;", .warning = NULL},
    {"1,2\n3,4\n", "1=1 3;2=2 4;", .options.format = "csv"},
    {"1\t2\n3\t4\n", "2=2 4;", .options.columns = "2"},
    {"1;2\n3;4\n", "1=1 3;2=2 4;", .warning = "no header"},
    {"2021-03-01,5\n2021-03-02,6\n", "2=5 6;", .warning = "no header"},
    {"132", "text=132;", .warning = "--data-binary"},
    /* Above and below the values. */
    {",,\nStation,7,\n,,\ndate,a,b\n2021-03-01,1,2\n2021-03-02,3,4\n", "a=1 3;b=2 4;", .warning = "first at line 2)"},
    {"# by \"me, \"you\na,b\n1,2\n# pause\n3,4\n", "a=1 3;b=2 4;", .warning = "comments"},
    {"# a,b\n1,2\n", "a=1;b=2;", .options.format = "csv"},
    {"date,low,wind\n,°C,m/s\n2021-03-01,1,2\n", "low=1;wind=2;", .warning = "units"},
    {"date,city,low\n-,(name),-\n2021-03-01,Ulm,1\n", "low=1;", .warning = "units"},
    {"t u\n1 200\n", "t u=1200;", .warning = "marks of thousands"},
    {"a,b\nNA,NA\n1,2\n", "a=NA 1;b=NA 2;", .warning = NULL},
    {"date,v\n2021-03-01,1\n2021-03-02,2\nTotal,3\n\nSource: us\n", "v=1 2;", .warning = "(2, first at line 4)"},
    {"who,v\nA,1\nB,2\nTotal,3\n", "v=1 2 3;", .warning = "look like totals"},
    {"a,b,c\n1,2\n3,4,5\n6,7,8,,\n", "a=1 3 6;b=2 4 7;c=NA 5 8;", .warning = "too few cells"},
    {",a\n0,5\n1,4\n2,6\n", "a=5 4 6;", .warning = "numbers the rows"},
    {"land,1990,1991\nA,5,6\nB,7,9\n", "1990=5 7;1991=6 9;", .warning = "though it has numbers"},
    {"depth,10,20\n1,5,6\n2,7,9\n", "depth=1 2;10=5 7;20=6 9;", .warning = "though it has numbers"},
    /* Numbers. */
    {"a\tb\n$1,200.50\t5%\n($3)\t−2.5 %\n-$4\t#N/A\n", "a=1200.5 -3 -4;b=5 -2.5 NA;", .warning = NULL},
    {"a;b\n1 234,5 €;1'000\n1,5E+3;1.000.000\n", "a=1234.5 1500;b=1000 1000000;", .warning = NULL},
    {"a,b\n\"1,234\",\"12,34,567\"\n", "a=1234;b=1234567;", .warning = NULL},
    {"a,b\n1.234,2\n", "a=1.234;b=2;", .warning = NULL},
    {"a,b\n\"1,234\",2\n", "a=1.234;b=2;", .options.decimal = "comma"},
    /* Dates. */
    {"d,v\n1/13/2021,3\n1/2/2021,2\n12/31/2020,1\n", "v=1 2 3;", "reversed",
     .labels = "12/31/2020|1/2/2021|1/13/2021|"},
    {"d,v\n01/02/2021,1\n02/01/2021,2\n", "v=2 1;", "reversed", .options.dates = "dmy"},
    {"d,v\n01/02/2021,1\n02/01/2021,2\n", "v=1 2;", .options.dates = "mdy"},
    {"d,v\n01/02/2021,1\n01/03/2021,2\n", "v=1 2;", .warning = "`dates` set to dmy, mdy or ymd"},
    {"d,v\n01/02/2021,1\n01/03/2021,2\n", "v=1 2;", .options.dates = "dmy"},
    {"d,v\n\"Jan 2, 2000\",2\n31-Dec-99,1\n", "v=1 2;", .warning = "reversed"},
    {"d,v\n2021Q1,2\n2020Q4,1\n", "v=1 2;", .warning = "reversed"},
    {"d,v\n2021-10-31T02:30+02:00,1\n2021-10-31T02:00+01:00,2\n", "v=1 2;", .warning = NULL},
    {"t,v\n23:30,1\n00:30,2\n", "v=1 2;", .warning = NULL},
    {"d,t,v\n1.3.2021,1:00 PM,2\n1.3.2021,12:00 AM,1\n", "v=1 2;", "reversed",
     .labels = "1.3.2021 12:00 AM|1.3.2021 1:00 PM|"},
    {"year,month,v\n2021,Jan,2\n2020,Dec,1\n", "v=1 2;", "reversed", .labels = "2020 Dec|2021 Jan|"},
    {"v,timestamp\n2,1600000060\n1,1600000000\n", "v=1 2;", "reversed", .labels = "1600000000|1600000060|"},
    {"year,v\n2020,1\n", "year=2020;v=1;", .options.columns = "v, year"},
    {"who,time\nA,9.5\nB,9.75\n", "time=9.5 9.75;", .warning = "\"who\""},
    {"date,v\nspring,1\nfall,2\n", "v=1 2;", "no known dates", .labels = "spring|fall|"},
    /* Groups. */
    {"c,d,v\nA,2021-01,1\nA,2021-02,2\nB,2021-01,3\n", "v=1 2 3;", .warning = "apart, such as \"c\""},
    {"c,d,v\nA,2021-02,2\nB,2021-01,3\nA,2021-01,1\nB,2021-02,4\n", "A/v=1 2;B/v=3 4;", "1 of 2 groups",
     .options.group = "c"},
    {"c,k,v\nA,1,5\nA,2,\n,1,6\n", "A/1/v=5;(none)/1/v=6;", "no value", .options.group = "c,k"},
    {"\"a,b\",a,b\n1,2,x\n", "a,b=1;", .options.columns = "a,b"},
    /* Which column is time. */
    {"open_time,v,closeTime\n1700000060000,2,1700000119999\n1700000000000,1,1700000059999\n", "v=1 2;",
     "\"closeTime\" holds times too", .labels = "1700000000000|1700000060000|"},
    {"v,TradeDate\n2,20230102\n1,20221230\n", "v=1 2;", .warning = "reversed"},
    {"k,v\n20230103,3\n20230102,2\n20221230,1\n", "v=1 2 3;", .warning = "reversed"},
    {"people,v\n1300000000,1\n1310000000,2\n1325000000,3\n", "people=1300000000 1310000000 1325000000;v=1 2 3;",
     .warning = NULL},
    {"response_time,v\n120,1\n80,2\n", "response_time=120 80;v=1 2;", .warning = NULL},
    {"elapsed_s,v\n0,1\n0.5,2\n1,3\n1.5,4\n2,5\n", "v=1 2 3 4 5;", .warning = "labels the values"},
    {"1700000009,3\n1700000002,2\n1700000000,1\n", "2=1 2 3;", .warning = "reversed"},
    {"1700000000,1700000005\n1700000001,1700000006\n1700000002,1700000007\n",
     "1=1700000000 1700000005;2=1700000001 1700000006;3=1700000002 1700000007;", .warning = "`series` to columns"},
    {"2020 12 30 5\n2020 12 31 6\n2021 1 1 7\n", "4=5 6 7;", "no header", .labels = "2020 12 30|2020 12 31|2021 1 1|"},
    {"from,at,v\n2021-01-01,2021-03-02,2\n2021-01-01,2021-03-01,1\n", "v=1 2;", "reversed",
     .labels = "2021-03-01|2021-03-02|"},
    {"year,month,day,min\n2021,1,1,5\n2021,1,2,6\n", "min=5 6;", .warning = "labels the values"},
    {"a,b,v\n2021-01-01,2021-03-02,2\n2021-01-02,2021-03-01,1\n", "v=1 2;", "reversed", .options.time = "b"},
    {"n,v\n7,2\n5,1\n", "v=1 2;", "reversed", .labels = "5|7|", .options.time = "1"},
    {"year,v\n2021,2\n2020,1\n", "year=2021 2020;v=2 1;", .labels = "", .options.time = "none"},
    {"trade_date,v\n20230102.0,2\n20221230.0,1\n", "v=1 2;", .warning = "reversed"},
    {"20230102,000200,3\n20230102,000100,2\n20230102,000000,1\n", "3=1 2 3;", .warning = "reversed"},
    {"from,at,k,v\n2021-01,2021-03,A,1\n2021-01,2021-04,A,2\n2021-01,2021-03,B,3\n2021-01,2021-04,B,4\n",
     "A/v=1 2;B/v=3 4;", .warning = "stacks"},
    /* Holes. */
    {"d,v\n2021-01-01,1\n2021-01-02,2\n2021-01-03,3\n2021-03-01,4\n", "v=1 2 3 4;",
     .warning = "by 57d from 2021-01-03, where its usual step is 1d: so that no hit spans such a hole, set `max_step`, "
                "such as to 5d"},
    {"d,v\n2021-03-01,3\n2021-01-06,2\n2021-01-01,1\n", "v=1 2 NA 3;", "reversed", "2021-01-01|2021-01-06||2021-03-01|",
     .options.max_step = "5d"},
    {"t,v\n23:00,1\n23:50,2\n00:10,3\n02:00,4\n", "v=1 2 3 NA 4;", .options.max_step = "1h"},
    {"time (ms),v\n0,1\n500,2\n2500,3\n", "v=1 2 NA 3;", "labels the values", .options.max_step = "1.5s"},
    /* White space between the cells. */
    {"  a   b\n  1 2.5\n -3   4\n", "a=1 -3;b=2.5 4;", .warning = NULL},
    {"1 200\n2 300\n", "1=1 2;2=200 300;", .options.series = "columns"},
    {"1 2\n3 4\n", "1=1 3;2=2 4;", .options.format = "csv"},
    {"1,5 2,5\n3,5 4,5\n", "1=1.5 3.5;2=2.5 4.5;", "no header", .options.decimal = "comma"},
    {"when T (C)\n2021-03-01 10:00 1\n2021-03-01 11:00 2\n", "T (C)=1 2;",
     .labels = "2021-03-01 10:00|2021-03-01 11:00|"},
    {"air temp  wind speed\n--------  ----------\n1.5  2\n2.5  3\n", "air temp=1.5 2.5;wind speed=2 3;",
     .warning = "units"},
    {"\"a b\" \"c\"\n\"1\" 5 6\n\"2\" 7 8\n", "a b=5 7;c=6 8;", .warning = "numbers the rows"},
    {"d\tv\tw\n2021-03-01\t1\troom 101\n", "v=1;", .warning = "left out: \"w\""},
    /* Headers. */
    {"# x y\n1 2\n3 4\n5 6\n", "x=1 3 5;y=2 4 6;", .warning = NULL},
    {"# x y\n1 2\n3 4\n5 6\n", "1=1 2;2=3 4;3=5 6;", .options.series = "rows"},
    {"#YY MM DD hh mm P\n#yr mo dy hr mn hPa\n2021 01 02 03 10 2\n2021 01 02 03 00 1\n", "P=1 2;", "reversed",
     .labels = "2021 01 02 03 00|2021 01 02 03 10|"},
    {"Price,Low,Low\nTicker,X,Y\nDate,,\n2021-03-01,1,2\n", "X=1;Y=2;", .warning = "titles"},
    {"Price,Low,High\nTicker,X,X\nDate,,\n2021-03-01,1,2\n", "Low=1;High=2;", .warning = "titles"},
    {"Price,Low,Low,High,High\nTicker,X,Y,X,Y\nDate,,,,\n2021-03-01,1,2,3,4\n", "X/Low=1;Y/Low=2;X/High=3;Y/High=4;",
     .options.time = "Date"},
    {",X,,Y,\nd,a,b,a,b\n2021-03-01,1,2,3,4\n", "a/X=1;b/X=2;a/Y=3;b/Y=4;", .warning = NULL},
    {"TOA5,hut,CR1000,77,os,prog\nTIMESTAMP,T,W\nTS,Deg C,meters/second\n,Avg,Smp\n2021-03-01 10:00:00,1,2\n",
     "T=1;W=2;", .warning = "(3, first at line 1)"},
    {"t,u\n1,2\nt,u\n3,4\n", "t=1 3;u=2 4;", .warning = "repeat the header"},
    {"a,b\nc,d\n1,2\n", "c/a=1;d/b=2;", .options.header = "2"},
    {"10,20\n1,2\n", "10=1;20=2;", .options.header = "1"},
    {"x,1990,1991\ny,5,6\n", "2=1990 5;3=1991 6;", "left out", .options.header = "0"},
    {",0\n2021-03-01,1.5\n2021-03-02,2\n", "0=1.5 2;", .warning = NULL},
    {",0\n0,1.5\n1,2\n", "0=1.5 2;", .warning = "numbers the rows"},
    {"0\n1.5\n2.5\n3.5\n", "text=0 1.5 2.5 3.5;", .warning = "`header` to 1"},
    {"0\n1.5\n0\n", "0=1.5 0;", .options.header = "1"},
    /* Series in rows. */
    {"land,area,2021-03,2021-02,2021-01,note\nA,7,3,2,1,x\nB,,6,5,,y\n",
     "A=1 2 3{\"leading\":[7]};B=NA 5 6{\"leading\":[null]};", "each row was read",
     .labels = "2021-01|2021-02|2021-03|"},
    {"land,1990,1991,1992\nA,5,6,8\n", "A=5 6 8;", "each row was read", .labels = "1990|1991|1992|"},
    {"land,1990,1991,1992\nA,5,6,8\n", "1990=5;1991=6;1992=8;", "left out", .options.series = "columns"},
    {"n,a,b,c,d\nA,1,2,3,4\n", "a=1;b=2;c=3;d=4;", .warning = "`series` to rows"},
    {"n,a,b,c\nA,1%,2%,\nB,$3,$4,$5\n,6,7,8\n", "A=1 2;B=3 4 5;3=6 7 8;", .options.series = "rows"},
    {"1 .5 .5 .5 .5 .5 .5 .5 .5\n2 .5 .5 .5 .5 .5 .5 .5 .5\n1 .5 .5 .5 .5 .5 .5 .5 .5\n",
     "1=1 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5;2=2 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5;3=1 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5;",
     .warning = "`skip` to 1"},
    {"1 0.5 2\n-1 3 4 5\n", "1=0.5 2{\"leading\":[1]};2=3 4 5{\"leading\":[-1]};", .options.skip = "1"},
    {"id,20210130,20210131,20210201\nA,1,2,3\n", "A=1 2 3;", .warning = "each row was read"},
    /* Stacked series. */
    {"d,c,v\n2021-02,A,2\n2021-02,B,4\n2021-01,A,1\n2021-01,B,3\n", "A/v=1 2;B/v=3 4;", "stacks 2 series",
     .labels = "2021-01|2021-02|"},
    {"time,c,v\n0,A,1\n1,A,2\n2,A,3\n3,A,4\n0,B,5\n1,B,6\n", "A/v=1 2 3 4;B/v=5 6;", .warning = "stacks 2 series"},
    {"d,c,v\n2021-01,A,1\n2021-01,B,3\n2021-02,A,2\n2021-02,B,4\n", "v=1 3 2 4;", "repeat", .options.group = "none"},
    {"d,c,v\n2021-01,A,1\n2021-02,B,2\n2021-03,A,3\n2021-04,B,4\n", "v=1 2 3 4;", .warning = "left out"},
    {"d,z,v\n2021-10-31 00:00,CEST,1\n2021-10-31 02:00,CEST,2\n2021-10-31 02:00,CET,3\n2021-10-31 04:00,CET,4\n",
     "v=1 2 3 4;", .warning = "repeat"},
    {"d,node\n10:01,7\n10:02,8\n10:03,7\n10:04,8\n10:05,7\n", "node=7 8 7 8 7;", .warning = "`group` to \"node\""},
    /* Cells. */
    {"code,v\n7203.T,1\n6758.T,2\n", "v=1 2;", .warning = "left out: \"code\""},
    {"name,price\n,$\nA,1\n", "price=1;", .warning = "units"},
    {"a,b\n1,Unavailable\n*****,2\n", "a=1 NA;b=NA 2;", .warning = NULL},
    {"a,b\n1,-inf\n2,3\n", "a=1 2;b=NA 3;", .warning = "inf were read as gaps (1, first at line 2)"},
    {"v\n\"\"\n1\n\"\"\n", "v=NA 1 NA;", .warning = NULL},
    {"\"\"\n1\ninf\n***\n2\n", "text=NA 1 NA NA 2;", .warning = "inf"},
    {"a,b\nM,-99.0\nM,2\n1,3\n", "a=NA NA 1;b=NA 2 3;", .options.na = "M, -99"},
    {"1 M -99 2\n", "text=1 NA NA 2;", .options.na = "M,-99"},
    {"a,b\n1,2\n-999.9,3\n4,5\n", "a=1 -999.9 4;b=2 3 5;", .warning = "\"a\" has the value -999.9"},
    {"v\n900\n999\n950\n", "v=900 999 950;", .warning = NULL},
    {"T,W\n1.5 °C,3m/s\n-2 °C,4m/s\n", "T=1.5 -2;W=3 4;", .warning = NULL},
    {"d,n,T\n2021-01,1.1K,280 K\n2021-02,950,281 K\n2021-03,2.5B,282 K\n", "n=1100 950 2500000000;T=280 281 282;",
     .warning = NULL},
    {"d,3M,1Y\n2021-01,1,2\n2021-02,3,4\n", "3M=1 3;1Y=2 4;", .warning = NULL},
    {"bar,seat,v\n5m,1A,1\n5m,2B,2\n", "v=1 2;", .warning = "left out: \"bar\", \"seat\""},
    {"n,m,v\n\"a\",5\" disk,1\n\"Al, Jo\",\"Big\" Al,2\n\"a \"b\" c\",x,3\n", "v=1 2 3;", .warning = "left out"},
};

START_TEST(reads) {
    sdx_error error;
    transcript seen;
    assert_ok(read_file(FILES[_i].file, FILES[_i].options, &seen, &error));
    ck_assert_str_eq(seen.records.data, FILES[_i].records);
    const char *warning = FILES[_i].warning, *warned = text_of(&seen.warnings), *labels = text_of(&seen.labels);
    ck_assert_msg(warning ? strstr(warned, warning) != NULL : !*warned, "warned '%s'", warned);
    ck_assert_msg(!FILES[_i].labels || strcmp(labels, FILES[_i].labels) == 0, "labelled '%s'", labels);
    transcript_free(&seen);
}
END_TEST

static const struct {
    const char *file, *naming;
    sdx_code code;
    sdx_file_options options;
} FAULTS[] = {
    {"t,u\n1,x\n3,4\n5,6\n", "line 2, column \"u\": \"x\" is not a number", .code = SDX_BAD_FILE},
    {"t,u\nx,2\n3,4\n5,6\n", "line 2, column \"t\": \"x\"", .code = SDX_BAD_FILE},
    {"t,u\n1,2\n3,4\nx,6\n", "line 4, column \"t\": \"x\"", .code = SDX_BAD_FILE},
    {"v\n1\n2\nx\n", "line 4, column \"v\": \"x\"", .code = SDX_BAD_FILE},
    {"t,\"u\nv\"\n1,2\n3,#DIV/0!\n", "line 4, column \"u v\": \"#DIV/0!\"", .code = SDX_BAD_FILE},
    {"t,u\n1,1e999\n", "infinite", .code = SDX_BAD_FILE},
    {"t,u\n1,5%\n2,0.05\n", "line 3, column \"u\": \"0.05\" differs", .code = SDX_BAD_FILE},
    {"t,u\n1,\"1,234\"\n", "line 2, column \"u\": \"1,234\" may have", .code = SDX_BAD_FILE},
    {"t;u\n1;1.234\n", "`decimal`", .code = SDX_BAD_FILE},
    {"t;u\n1;1,5\n2;2.5\n", "line 3, column \"u\": \"2.5\" does not fit", .code = SDX_BAD_FILE},
    {"d,u\n2021-01-01,1,5\n2021-01-02,2,5\n", "line 2: the row has 3 cells", .code = SDX_BAD_FILE},
    {"t,u\n1,2\n3,\"4\n5,6\n", "line 3: a quote", .code = SDX_BAD_FILE},
    {"d,v\n01/02/2021,1\n02/01/2021,2\n", "`dates`", .code = SDX_BAD_FILE},
    {"d,v\n13/01/2021,1\n01/14/2021,2\n", "line 3: the date", .code = SDX_BAD_FILE},
    {"d,v\n2021-01-01,1\n2021-01-02,2\n2021-01-0x,3\n", "line 4, column \"d\"", .code = SDX_BAD_FILE},
    {"date,low2021-03-01,1.52021-03-02,2", "--data-binary", .code = SDX_BAD_FILE},
    {"1.52.53.5", "--data-binary", .code = SDX_BAD_FILE},
    {"a,b\nx,y\n", "no numbers", .code = SDX_BAD_FILE},
    {"a,b\n1,x\n2,y\n", "line 2, column \"b\": \"x\"", SDX_BAD_FILE, .options.columns = "b"},
    {"a,b\n1,2\n", "no column \"c\"; give numbers from 1 to 2, or some of \"a\", \"b\"", SDX_BAD_REQUEST,
     .options.group = "c"},
    {"a,b\n1,2\n", "point or comma", SDX_BAD_REQUEST, .options.decimal = "dot"},
    {"a,b\n1,2\n3,8x\n5,6\n", "name it in `na`", .code = SDX_BAD_FILE},
    {"1 2 ... 9\n", "\"...\"", .code = SDX_BAD_FILE},
    {"n,a,b,c\nA,1,x,3\n", "column \"b\": \"x\"", SDX_BAD_FILE, .options.series = "rows"},
    {"1,2\n3,4\n", "lower `skip`", SDX_BAD_FILE, .options.skip = "2"},
    {"a,b\n1,2\n", "lower `header`", SDX_BAD_FILE, .options.header = "2"},
    {"a,b\n1,2\n", "time: the table has no column", SDX_BAD_REQUEST, .options.time = "c"},
    {"a,b\n1,2\n", "such as 1h", SDX_BAD_REQUEST, .options.max_step = "soon"},
    {"a,b\n1,2\n", "`time`", SDX_BAD_FILE, .options.max_step = "1h"},
    {"d,v\n01/02/2021,1\n01/03/2021,2\n", "`dates`", SDX_BAD_FILE, .options.max_step = "1h"},
    {"Prose has 1 number\nor 2 in most of its lines\n", "any known format", .code = SDX_BAD_FILE},
    {"# A toy\n@problemName Toy\n@data\n1,2:a\n", ".ts", .code = SDX_BAD_FILE},
};

START_TEST(refuses) {
    sdx_error error;
    transcript seen;
    assert_fails(read_file(FAULTS[_i].file, FAULTS[_i].options, &seen, &error), FAULTS[_i].code, FAULTS[_i].naming);
    ck_assert_uint_eq(seen.records.size, 0);
    transcript_free(&seen);
}
END_TEST

/* The times are those of the last text. */
static const struct {
    const char *file, *times;
    sdx_file_options options;
} DATED[] = {
    {"d,v\n1/13/2021,3\n1/2/2021,2\n12/31/2020,1\n", .times = "2020-12-31|2021-01-02|2021-01-13|"},
    {"d,v\n01/02/2021,1\n01/03/2021,2\n", .times = "ambiguous"},
    {"d,v\n01/02/2021,1\n01/03/2021,2\n", "2021-02-01|2021-03-01|", .options.dates = "dmy"},
    {"d,v\n01/02/2021,1\n01/03/2021,2\n", "2021-01-02|2021-01-03|", .options.dates = "mdy"},
    {"d,v\n01/01/2021,1\n02/02/2021,2\n", .times = "2021-01-01|2021-02-02|"},
    {"g,d,v\nA,13/01/2021,1\nB,01/02/2021,2\n", "2021-02-01|", .options.group = "g"},
    {"d,v\n28.01.21,1\n29.01.21,1\n30.01.21,1\n01.02.21,2\n", .times = "2021-01-28|2021-01-29|2021-01-30|2021-02-01|"},
    {"d,v\n\"Jan 2, 2000\",2\n31-Dec-99,1\n", .times = "1999-12-31|2000-01-02|"},
    {"d,v\n2020Q4,1\n2021Q1,2\n", .times = "2020-10-01|2021-01-01|"},
    {"d,v\n2020-W53,1\n2021-W01,2\n", .times = "2020-12-28|2021-01-04|"},
    {"d,v\n2021-10-31T02:30:00.25+02:00,1\n2021-10-31 02:00 CET,2\n",
     .times = "2021-10-31T00:30:00.250000|2021-10-31T01:00:00|"},
    {"d,t,v\n13.3.2021,12:00 AM,1\n13.3.2021,1:00 PM,2\n", .times = "2021-03-13|2021-03-13T13:00:00|"},
    {"date,hour,v\n2021-03-01,9,1\n2021-03-01,24,2\n", .times = "2021-03-01T09:00:00|2021-03-02|"},
    {"year,v\n1990,1\n1990.5,2\n", .times = "1990-01-01|1990-07-02T12:00:00|"},
    {"year,month,v\n2021,Jan,2\n2020,Dec,1\n", .times = "2020-12-01|2021-01-01|"},
    {"year,quarter,v\n2021,2,1\n", .times = "2021-04-01|"},
    {"year,week,v\n2021,2,1\n", .times = "2021-01-11|"},
    {"year,doy,v\n2020,366,1\n", .times = "2020-12-31|"},
    {"year,month,day,hour,minute,v\n2021,3,4,5,6,1\n", .times = "2021-03-04T05:06:00|"},
    {"timestamp,v\n1600000000,1\n1600000060.5,2\n", .times = "2020-09-13T12:26:40|2020-09-13T12:27:40.500000|"},
    {"timestamp,v\n1600000000123,1\n", .times = "2020-09-13T12:26:40.123000|"},
    {"date,v\n20210301,1\n20210302,2\n", .times = "2021-03-01|2021-03-02|"},
    {"date,v\n2021030110,1\n", .times = "2021-03-01T10:00:00|"},
    {"date,v\n2021-03-01T10,1\n", .times = "2021-03-01T10:00:00|"},
    {"d,v\n2021-02-28,1\n,2\n2021-02-30,3\n2021-03-01,4\n", .times = "2021-02-28|-|-|2021-03-01|"},
    {"d,v\n13.03.2021 10:00:00.000 GMT-0500,1\nSun Mar 14 2021 10:00:00 GMT+0100 (Central European Standard Time),2\n",
     .times = "2021-03-13T15:00:00|2021-03-14T09:00:00|"},
    {"20210301 093000;1\n20210301 093100;2\n", .times = "2021-03-01T09:30:00|2021-03-01T09:31:00|"},
    {"<DATE>,<TIME>,v\n20210301,093005,1\n", .times = "2021-03-01T09:30:05|"},
    {"date,time,v\n2021-03-01,930,1\n2021-03-01,1000,2\n", .times = "2021-03-01T09:30:00|2021-03-01T10:00:00|"},
    {"yyyy,mm,dd,hh,mm,ss,v\n2021,3,4,5,6,7,1\n", .times = "2021-03-04T05:06:07|"},
    {"sent_at,v\n1600000000123456789,1\n", .times = "2020-09-13T12:26:40.123456|"},
    {"n,1990,1991,1992\nA,1,2,4\n", .times = "1990-01-01|1991-01-01|1992-01-01|"},
    {"d,v\n2021-01-01,1\n2021-01-09,2\n", "2021-01-01|-|2021-01-09|", .options.max_step = "7d"},
    {"t,v\n23:30,1\n00:30,2\n", .times = ""},
    {"time,v\n0,1\n1,2\n", .times = ""},
    {"date,v\nspring,1\nfall,2\n", .times = ""},
};

START_TEST(finds_times) {
    sdx_error error;
    transcript seen;
    assert_ok(read_file(DATED[_i].file, DATED[_i].options, &seen, &error));
    ck_assert_str_eq(text_of(&seen.times), DATED[_i].times);
    transcript_free(&seen);
}
END_TEST

/* What decides lies far beyond the sample. The file is its start, two rows many times each, and its end. */
static const struct {
    const char *start, *early, *late, *end;
    const char *fault, *record;
} LONG_FILES[] = {
    {"a,b\n", "1,2\n", "3,4\n", "5,x\n", .fault = "line 150002, column \"b\""},
    {"a,b\n", "1,x\n", "3,4\n", "", .fault = "line 2, column \"b\""},
    {"a,b\n", "1,\n", "3,\n", "5,6\n", .record = " NA 6;"},
    {"a;b\n", "1;1,234\n", "1;2\n", "1;0,5\n", .record = "b=1.234 "},
    {"a;b\n", "1;2\n", "1;2\n", "1;0.5\n", .record = " 2 0.5;"},
    {"a;b\n", "1;1,234\n", "1;2\n", "1;0.5\n", .fault = "`decimal`"},
    {"a\tb\n", "1\t1.234\n", "1\t2\n", "1\t0,5\n", .fault = "`decimal`"},
};

START_TEST(judges_by_the_whole_file_without_holding_it) {
    sdx_error error;
    sdx_buffer file = {0};
    transcript seen;
    sdx_buffer_append_string(&file, LONG_FILES[_i].start);
    for (int i = 0; i < 150000; i++)
        sdx_buffer_append_string(&file, i < 50000 ? LONG_FILES[_i].early : LONG_FILES[_i].late);
    sdx_buffer_printf(&file, "%s", LONG_FILES[_i].end);
    bool ok = read_file(file.data, (sdx_file_options){0}, &seen, &error);
    if (LONG_FILES[_i].fault)
        assert_fails(ok, SDX_BAD_FILE, LONG_FILES[_i].fault);
    else
        ck_assert(ok && strstr(seen.records.data, LONG_FILES[_i].record));
    ck_assert_uint_lt(seen.held, file.size);
    transcript_free(&seen);
    sdx_buffer_free(&file);
}
END_TEST

START_TEST(finds_a_group_that_starts_after_the_sample) {
    sdx_error error;
    sdx_buffer file = {0};
    transcript seen;
    sdx_buffer_append_string(&file, "name,ts,v\n");
    for (int i = 0; i < 5002; i++)
        sdx_buffer_printf(&file, "%s,%d,%d\n", i < 5000 ? "A" : "B", 1600000000 + i % 5000 * (i < 5000 ? 1 : 4000), i);
    assert_ok(read_file(file.data, (sdx_file_options){0}, &seen, &error));
    ck_assert_ptr_nonnull(strstr(seen.records.data, " 4999;B/v=5000 5001;"));
    transcript_free(&seen);
    sdx_buffer_free(&file);
}
END_TEST

START_TEST(reads_or_refuses_any_mixture) {
    static const char *const PIECES[] = {",",   ",",     ";", "\t", "\n",   "\n",   "\r",    "\"",         "1",
                                         "2.5", "1,234", "x", "#",  " ",    "NA",   "\xA0",  "2021-01-02", "1/2/21",
                                         "%",   "(",     ")", "e",  "year", "10:0", "Total", "sep=",       "\x81"};
    rng random = rng_make(0);
    for (int round = 0; round < 1000; round++) {
        sdx_buffer file = {0};
        for (size_t count = 1 + rng_below(&random, 30); count; count--)
            sdx_buffer_printf(&file, "%s", PIECES[rng_below(&random, SDX_COUNT(PIECES))]);
        sdx_error error;
        transcript seen;
        sdx_file_options options = {.format = "csv", .group = round % 4 ? NULL : "1"};
        options.header = round % 5 ? NULL : "2";
        options.skip = round % 7 ? NULL : "1";
        if (!read_file(text_of(&file), options, &seen, &error) && error.code != SDX_BAD_FILE)
            ck_abort_msg("'%s': %s", file.data, error.message);
        transcript_free(&seen);
        sdx_buffer_free(&file);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("table", &tests);
    tcase_add_loop_test(tests, finds_times, 0, SDX_COUNT(DATED));
    tcase_add_loop_test(tests, reads, 0, SDX_COUNT(FILES));
    tcase_add_loop_test(tests, refuses, 0, SDX_COUNT(FAULTS));
    tcase_add_loop_test(tests, judges_by_the_whole_file_without_holding_it, 0, SDX_COUNT(LONG_FILES));
    tcase_add_test(tests, finds_a_group_that_starts_after_the_sample);
    tcase_add_test(tests, reads_or_refuses_any_mixture);
    return suite;
}
