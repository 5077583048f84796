#include "tests/support/labels.h"

#include "core/base/utf8.h"
#include "core/text/timeline.h"
#include "tests/support/test.h"

enum { COUNT = 20000, HOUR = 3600, DAY = 24 * HOUR };

/* As strftime spells them. In a zone with summer time, that is in force from April to September. */
static const struct {
    const char *format;
    int step, zone;
    bool has_summer_time;
} SPELLINGS[] = {
    {"%F", .step = DAY},
    {"%F %T", .step = 1},
    {"%FT%T.000Z", .step = 900},
    {"%Y%m%dT%H%M%SZ", .step = 60},
    {"%FT%T%z", HOUR, .zone = HOUR, .has_summer_time = true},
    {"%FT%R-05:30", HOUR, .zone = -19800},
    {"%d.%m.%y", .step = DAY},
    {"%-m/%-d/%Y %-I:%M %p", .step = HOUR},
    {"%-d/%-m/%y %-H:%M", .step = HOUR},
    {"%a %d %b %Y", .step = DAY},
    {"%A, %B %-d, %Y %I:%M %P", .step = HOUR},
    {"%d-%^b-%Y", .step = DAY},
    {"%G-W%V", .step = 7 * DAY},
    {"%Y %-j", .step = DAY},
    {"%Y年%-m月%-d日", .step = DAY},
    {"%s", .step = 60},
    {"%s000", .step = 60},
};

static sdx_span spell(int row, size_t position, sdx_time *time, char text[SDX_MAX_LABEL]) {
    size_t (*print)(char *, size_t, const char *, const struct tm *) = strftime; /* the format is no literal */
    time_t seconds = 946857600 + (time_t)position * SPELLINGS[row].step;         /* from a Monday */
    struct tm parts;
    gmtime_r(&seconds, &parts);
    int zone =
        SPELLINGS[row].zone + (SPELLINGS[row].has_summer_time && parts.tm_mon >= 3 && parts.tm_mon < 9 ? HOUR : 0);
    gmtime_r(&(time_t){seconds + zone}, &parts);
    parts.tm_gmtoff = zone;
    *time = seconds * SDX_TIME_SECOND;
    return (sdx_span){text, print(text, SDX_MAX_LABEL, SPELLINGS[row].format, &parts)};
}

static sdx_span pack_spelled(sdx_label_packer *packer, int row, size_t count) {
    static sdx_time times[COUNT];
    sdx_error error;
    sdx_span packed;
    char text[SDX_MAX_LABEL];
    ck_assert_int_eq(setenv("TZ", "UTC", true), 0);
    for (size_t i = 0; i < count; i++)
        assert_ok(sdx_label_list_add(&packer->list, spell(row, i, &times[i], text), &error));
    assert_ok(sdx_labels_finish(packer, (sdx_dates){.times = times}, &packed, &error) &&
              sdx_labels_check(packed, count, &error));
    return packed;
}

START_TEST(regular_dates_come_back_from_a_tenth_of_a_byte) {
    sdx_label_packer packer = {0};
    sdx_span packed = pack_spelled(&packer, _i, COUNT);
    ck_assert_uint_le(packed.size, COUNT / 10);
    for (size_t i = 0; i < COUNT; i++) {
        char text[SDX_MAX_LABEL];
        sdx_time time;
        sdx_label label;
        sdx_labels_get(packed, COUNT, i, &label);
        if (sdx_span_compare(sdx_label_span(&label), spell(_i, i, &time, text)) != 0 ||
            sdx_timeline_get(sdx_labels_timeline(packed), COUNT, i) != time)
            ck_abort_msg("label %zu came back as %.*s", i, SDX_SPAN_ARGS(sdx_label_span(&label)));
    }
    sdx_label_packer_free(&packer);
}
END_TEST

START_TEST(damage_is_refused_or_harmless) {
    enum { FEW = 600 };
    sdx_error error;
    rng random = rng_make(_i);
    sdx_label_packer packer = {0};
    sdx_span packed = pack_spelled(&packer, _i, FEW);
    for (size_t size = 1; size < packed.size; size++)
        assert_fails(sdx_labels_check((sdx_span){packed.data, size}, FEW, &error), SDX_DAMAGED, "labels");
    for (int round = 0; round < 1000; round++) {
        char *byte = packer.packed.data + rng_below(&random, packed.size), before = *byte;
        *byte = (char)rng_next(&random);
        bool sound = sdx_labels_check(packed, FEW, &error);
        for (size_t i = 0; sound && i < FEW; i += 7) {
            sdx_label label;
            sdx_labels_get(packed, FEW, i, &label);
            if (!sdx_utf8_valid(sdx_label_span(&label)))
                ck_abort_msg("label %zu is not UTF-8", i);
        }
        *byte = before;
    }
    sdx_label_packer_free(&packer);
}
END_TEST

/* The times that labels have when they are given by themselves, and when format 1 stored them; NULL for the same. */
static const struct {
    const char *labels, *times, *times_in_format_1;
} LISTS[] = {
    {"2020|2019-12|2020-03-01T00:30+01:00|2020|", .times = "2020-01-01|2019-12-01|2020-02-29T23:30:00|2020-01-01|"},
    {"2020-03-01T10:00:00.123456789|", .times = "2020-03-01T10:00:00.123456|"},
    {"0000-01-01T00:00+23:00|9999-12-31T23:00-23:00|", .times = "-001-12-31T01:00:00|10000-01-01T22:00:00|"},
    {"spring||<\">|", .times = ""},
    {"2020-03-01|week 2|", .times = ""},
    {"10:00|11:00|", .times = ""},
    {"Jan|Feb|", .times = ""},
    {"1|2|", .times = ""},
    {"2021.5|2021.6|", .times = ""},
    {"2020-03-01||NA|2020-03-02|", "", "2020-03-01|-|-|2020-03-02|"},
    {"1/2/2021|1/13/2021|", "", "2021-01-02|2021-01-13|"},
    {"01/02/2021|02/01/2021|", "", "2021-01-02|2021-02-01|"},
    {"01/02/2021|01/03/2021|", "", "ambiguous"},
    {"2020 Dec|2021 Jan|", "", "2020-12-01|2021-01-01|"},
    {"13.3.2021 1:00 PM|", "", "2021-03-13T13:00:00|"},
    {"1600000000|1600000060|", "", "2020-09-13T12:26:40|2020-09-13T12:27:40|"},
    {"202103|202104|", "", "2021-03-01|2021-04-01|"},
    {"2020 12|2021 1|", "", "2020-12-01|2021-01-01|"},
    {"2021 2 28 23|2021 3 1 0|", "", "2021-02-28T23:00:00|2021-03-01|"},
    {"2021 2 6|2021 2 7|", "", "ambiguous"},
    {"2020 52|2021 1|", "", "ambiguous"},
    {"2021 3|2021 4|", "", "ambiguous"},
    {"2021-03-01 9|2021-03-01 10|", "", "ambiguous"},
};

static size_t add_all(sdx_label_list *list, const char *labels) {
    sdx_error error;
    for (const char *end; (end = strchr(labels, '|')); labels = end + 1)
        assert_ok(sdx_label_list_add(list, (sdx_span){labels, (size_t)(end - labels)}, &error));
    return list->count;
}

static void expect_labels(sdx_span packed, size_t count, const char *labels, const char *times) {
    sdx_error error;
    sdx_buffer found = {0};
    assert_ok(sdx_labels_check(packed, count, &error));
    for (size_t i = 0; i < count; i++) {
        sdx_label label;
        sdx_labels_get(packed, count, i, &label);
        sdx_buffer_printf(&found, "%.*s|", SDX_SPAN_ARGS(sdx_label_span(&label)));
    }
    ck_assert_str_eq(found.data, labels);
    write_times(packed, count, &found);
    ck_assert_str_eq(found.data, times);
    sdx_buffer_free(&found);
}

START_TEST(times_are_read_from_labels) {
    sdx_error error;
    sdx_label_packer packer = {0};
    sdx_span packed;
    const char *labels = LISTS[_i].labels, *old_times = LISTS[_i].times_in_format_1;
    size_t count = add_all(&packer.list, labels);
    assert_ok(sdx_labels_finish(&packer, (sdx_dates){0}, &packed, &error));
    ck_assert(!sdx_labels_are_format_1(packed));
    expect_labels(packed, count, labels, LISTS[_i].times);

    sdx_buffer upgraded = {0};
    assert_ok(add_all(&packer.list, labels) && sdx_label_list_finish(&packer.list, &packed, &error));
    ck_assert(sdx_labels_are_format_1(packed));
    assert_ok(sdx_labels_upgrade(packed, count, &upgraded, &error));
    expect_labels(sdx_buffer_span(&upgraded), count, labels, old_times ? old_times : LISTS[_i].times);
    sdx_buffer_free(&upgraded);
    sdx_label_packer_free(&packer);
}
END_TEST

START_TEST(a_packer_that_is_used_again_gives_each_text_its_own_labels) {
    sdx_error error;
    sdx_label_packer packer = {0};
    sdx_span packed;
    for (size_t i = 0; i < 5 * SDX_COUNT(LISTS); i++) {
        if (i % 5 == 2)
            (void)pack_spelled(&packer, 0, 3);
        if (i % 5 == 3)
            assert_ok(sdx_labels_finish(&packer, (sdx_dates){0}, &packed, &error) && !packed.size);
        if (i % 5 == 4)
            assert_ok(
                sdx_labels_join(&packer, &(sdx_label_slice){{"\1\0\1x\0\0\0\0", 8}, 1, {0, 1}}, 1, &packed, &error));
        size_t count = add_all(&packer.list, LISTS[i / 5].labels);
        assert_ok(sdx_labels_finish(&packer, (sdx_dates){0}, &packed, &error));
        expect_labels(packed, count, LISTS[i / 5].labels, LISTS[i / 5].times);
    }
    sdx_label_packer_free(&packer);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("labels", &tests);
    tcase_add_loop_test(tests, regular_dates_come_back_from_a_tenth_of_a_byte, 0, SDX_COUNT(SPELLINGS));
    tcase_add_loop_test(tests, damage_is_refused_or_harmless, 0, SDX_COUNT(SPELLINGS));
    tcase_add_loop_test(tests, times_are_read_from_labels, 0, SDX_COUNT(LISTS));
    tcase_add_test(tests, a_packer_that_is_used_again_gives_each_text_its_own_labels);
    return suite;
}
