#include "core/text/timeline.h"
#include "tests/support/test.h"

enum { LONGEST = 5000 };

typedef enum { REGULAR, HOLES, MONTH_ENDS, YEARS, WEEKDAYS, JITTER, REPEATS, STACKED, MISSING, WILD, KINDS } time_kind;

/* In hundredths of a byte for each time. */
static const size_t MAX_SIZE[KINDS] = {6, 10, 6, 6, 30, 95, 20, 15, 50, 1050};

static sdx_time time_at(time_kind kind, int i, sdx_time last, rng *random) {
    switch (kind) {
    case REGULAR:
        return last + SDX_TIME_MINUTE;
    case HOLES:
        return last + SDX_TIME_DAY * (rng_below(random, 100) ? 1 : 2 + (sdx_time)rng_below(random, 30));
    case MONTH_ENDS:
        return (sdx_days_of_date(1700, i + 1, 1) - 1) * SDX_TIME_DAY;
    case YEARS:
        return sdx_days_of_date(i, 7, 1) * SDX_TIME_DAY;
    case WEEKDAYS:
        return last + SDX_TIME_DAY * (i % 5 ? 1 : 3);
    case JITTER:
        return i * SDX_TIME_SECOND + (sdx_time)rng_below(random, 50) * 1000;
    case REPEATS:
        return last + SDX_TIME_HOUR * (sdx_time)rng_below(random, 2);
    case STACKED:
        return i % 300 * SDX_TIME_DAY;
    case MISSING:
        return rng_below(random, 50) ? i * SDX_TIME_DAY : SDX_NO_TIME;
    default:
        if (!rng_below(random, 10))
            return rng_below(random, 2) ? SDX_FIRST_TIME : SDX_LAST_TIME;
        return SDX_FIRST_TIME + (sdx_time)(rng_next(random) % (uint64_t)(SDX_LAST_TIME - SDX_FIRST_TIME));
    }
}

static sdx_buffer pack(time_kind kind, size_t count, rng *random, sdx_time *times) {
    sdx_error error;
    sdx_buffer packed = {0};
    for (size_t i = 0; i < count; i++)
        times[i] = time_at(kind, (int)i, i ? times[i - 1] : 18000 * SDX_TIME_DAY, random);
    assert_ok(sdx_timeline_append(times, count, &packed, &error));
    ck_assert(sdx_timeline_is_sound(sdx_buffer_span(&packed), count));
    return packed;
}

static void check_ranges(sdx_span packed, const sdx_time *times, size_t count, sdx_period period) {
    sdx_error error;
    sdx_range_list found = {0};
    assert_ok(sdx_timeline_find(packed, count, period, 0, &found, &error));
    size_t runs = 0;
    for (size_t begin = 0, end = 0; begin < count; begin = ++end) {
        while (end < count && times[end] != SDX_NO_TIME && times[end] >= period.from && times[end] <= period.to)
            end++;
        if (end == begin)
            continue;
        if (runs >= found.count || found.ranges[runs].begin != begin || found.ranges[runs].end != end)
            ck_abort_msg("the run from %zu to %zu is missing", begin, end);
        runs++;
    }
    ck_assert_uint_eq(found.count, runs);
    free(found.ranges);
}

START_TEST(times_come_back_and_are_found) {
    static const size_t COUNTS[] = {1, 2, 511, 512, 513, 1025, LONGEST};
    static sdx_time times[LONGEST];
    rng random = rng_make(_i);
    for (const size_t *count = COUNTS; count < COUNTS + SDX_COUNT(COUNTS); count++) {
        sdx_buffer bytes = pack((time_kind)_i, *count, &random, times);
        sdx_span packed = sdx_buffer_span(&bytes);
        if (*count == LONGEST)
            ck_assert_uint_le(packed.size, MAX_SIZE[_i] * LONGEST / 100);
        for (size_t i = 0; i < *count; i++)
            if (sdx_timeline_get(packed, *count, i) != times[i])
                ck_abort_msg("time %zu of %zu is wrong", i, *count);
        check_ranges(packed, times, *count, (sdx_period){INT64_MIN, INT64_MAX});
        for (int round = 0; round < 50; round++) {
            sdx_time ends[2];
            for (int end = 0; end < 2; end++)
                ends[end] = times[rng_below(&random, *count)] + (sdx_time)rng_below(&random, 3) - 1;
            check_ranges(packed, times, *count, (sdx_period){ends[0], ends[1]});
        }
        sdx_buffer_free(&bytes);
    }
}
END_TEST

/* Whatever passes the check is a timeline like any other. */
START_TEST(damage_is_refused_or_harmless) {
    enum { COUNT = 600 };
    sdx_time times[COUNT];
    rng random = rng_make(_i);
    sdx_buffer bytes = pack((time_kind)_i, COUNT, &random, times);
    sdx_span packed = sdx_buffer_span(&bytes);
    ck_assert(!sdx_timeline_is_sound(packed, 512) && !sdx_timeline_is_sound(packed, 1025));
    for (int round = 0; round < 300; round++) {
        char *byte = bytes.data + rng_below(&random, bytes.size), before = *byte;
        *byte = (char)rng_next(&random);
        if (sdx_timeline_is_sound(packed, COUNT)) {
            for (size_t i = 0; i < COUNT; i++)
                times[i] = sdx_timeline_get(packed, COUNT, i);
            check_ranges(packed, times, COUNT, (sdx_period){times[100], times[550]});
        }
        *byte = before;
    }
    sdx_buffer_free(&bytes);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("timeline", &tests);
    tcase_add_loop_test(tests, times_come_back_and_are_found, 0, KINDS);
    tcase_add_loop_test(tests, damage_is_refused_or_harmless, 0, KINDS);
    return suite;
}
