#include "core/text/times.h"
#include "tests/support/test.h"

#define S SDX_TIME_SECOND

/* 1583020800 is 2020-03-01, and 1583056800 is ten hours later. */
static const struct {
    const char *iso;
    sdx_time from, length;
} PERIODS[] = {
    {"2020", 1577836800 * S, 366 * SDX_TIME_DAY},
    {"1900-02", -2206310400 * S, 28 * SDX_TIME_DAY},
    {"2020-03-01", 1583020800 * S, SDX_TIME_DAY},
    {"20200301", 1583020800 * S, SDX_TIME_DAY},
    {"2020-W09-7", 1583020800 * S, SDX_TIME_DAY},
    {"2020-W10", 1583107200 * S, 7 * SDX_TIME_DAY},
    {"2020-03-01T10", 1583056800 * S, SDX_TIME_HOUR},
    {"2020-03-01 10:00Z", 1583056800 * S, SDX_TIME_MINUTE},
    {"20200301T043000-0530", 1583056800 * S, S},
    {"2020-03-01T11:00:00.250+01:00", 1583056800 * S + 250000, 1000},
    {"2020-03-01T11:00:00,5 01:00", 1583056800 * S + 500000, 100000},
    {"2020-03-01T10:00:00.123456789", 1583056800 * S + 123456, 1},
    {"0001", -62135596800 * S, 365 * SDX_TIME_DAY},
    {"9999-12-31T23:59:59", 253402300799 * S, S},
};

START_TEST(periods_are_read) {
    sdx_period period;
    ck_assert(sdx_period_parse(sdx_span_of(PERIODS[_i].iso), &period));
    ck_assert_int_eq(period.from, PERIODS[_i].from);
    ck_assert_int_eq(period.to - period.from + 1, PERIODS[_i].length);
}
END_TEST

START_TEST(all_else_is_refused) {
    static const char *const BAD[] = {"",
                                      "last week",
                                      "202",
                                      "20201",
                                      "202003",
                                      "2020-",
                                      "2020-3",
                                      "2020-13",
                                      "2021-02-29",
                                      "2020-0301",
                                      "2020-03T10",
                                      "2021-W53",
                                      "2020-03-01T",
                                      "2020-03-01Z",
                                      "2020-03-01T24:00",
                                      "2020-03-01T10:60",
                                      "2020-03-01T10:00:00.",
                                      "2020-03-01T10:00+",
                                      "2020-03-01T10:00+01:",
                                      "2020-03-01T10:00Z "};
    sdx_period period;
    for (size_t i = 0; i < SDX_COUNT(BAD); i++)
        ck_assert_msg(!sdx_period_parse(sdx_span_of(BAD[i]), &period), "\"%s\" was read", BAD[i]);
}
END_TEST

START_TEST(the_calendar_is_that_of_the_c_library) {
    for (int64_t days = sdx_days_of_date(0, 1, 1); days <= SDX_LAST_TIME / SDX_TIME_DAY; days++) {
        struct tm wanted;
        sdx_civil_time found = sdx_civil_time_of(days * SDX_TIME_DAY + 7);
        if (!gmtime_r(&(time_t){days * 86400}, &wanted) || found.year != wanted.tm_year + 1900 ||
            found.month != wanted.tm_mon + 1 || found.day != wanted.tm_mday || found.clock != 7 ||
            sdx_weekday(days) != (wanted.tm_wday + 6) % 7 || found.day > sdx_days_in_month(found.year, found.month) ||
            sdx_days_of_date(found.year, found.month, found.day) != days)
            ck_abort_msg("day %lld is wrong", (long long)days);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("times", &tests);
    tcase_add_loop_test(tests, periods_are_read, 0, SDX_COUNT(PERIODS));
    tcase_add_test(tests, all_else_is_refused);
    tcase_add_test(tests, the_calendar_is_that_of_the_c_library);
    return suite;
}
