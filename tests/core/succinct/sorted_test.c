#include "core/succinct/sorted.h"

#include "core/succinct/buckets.h"
#include "tests/support/test.h"

static void check_ranks(const sdx_sorted *sorted) {
    for (uint32_t position = 0, reached = 0; position < sorted->limit; position++) {
        reached += reached < sorted->count && sorted->values[reached] == position;
        if (sdx_sorted_rank(sorted, position) != reached)
            ck_abort_msg("the rank of %u is wrong", position);
    }
}

enum { MAX_VALUES = 200 };

/* Most values crowd together, so that some entries of a directory have many and some none. Returns a limit. */
static uint32_t random_values(rng *random, uint32_t *values, uint32_t count) {
    uint32_t limit = 0;
    for (size_t i = 0; i < count; i++) {
        values[i] = limit += (uint32_t)rng_below(random, rng_below(random, 20) ? 2 : 500);
        limit++;
    }
    return limit + (uint32_t)rng_below(random, 3);
}

START_TEST(rank_matches_counting_and_damage_is_seen) {
    rng random = rng_make(0);
    for (int round = 0; round < 100; round++) {
        uint32_t memory[2 * MAX_VALUES], count = round ? (uint32_t)rng_below(&random, MAX_VALUES) : 0;
        uint32_t limit = random_values(&random, memory, count);
        sdx_sorted sorted = sdx_sorted_view(memory, count, limit);
        sdx_sorted_seal(&sorted);
        ck_assert(sdx_sorted_valid(&sorted));
        check_ranks(&sorted);

        memory[count + rng_below(&random, sdx_sorted_words(count, limit) - count)] ^= 1U << rng_below(&random, 32);
        ck_assert(!sdx_sorted_valid(&sorted));
    }
}
END_TEST

static void check_finds(const sdx_buckets *buckets, const uint32_t *values, uint32_t reach) {
    for (uint32_t position = 0, reached = 0, distance; position < buckets->limit; position++) {
        reached += reached < buckets->count && values[reached] == position;
        size_t rank;
        bool found = sdx_buckets_find(buckets, position, reach, &rank, &distance);
        if (found != (reached && position - values[reached - 1] < reach) ||
            (found && (rank != reached - 1 || distance != position - values[rank])))
            ck_abort_msg("the value within %u of %u is wrong", reach, position);
    }
}

START_TEST(buckets_find_the_last_value_in_reach) {
    rng random = rng_make(0);
    for (int round = 0; round < 100; round++) {
        uint32_t values[MAX_VALUES] = {0}, memory[MAX_VALUES] = {0};
        uint32_t count = round ? (uint32_t)rng_below(&random, MAX_VALUES) : 0;
        uint32_t limit = random_values(&random, values, count);
        ck_assert(sdx_buckets_bytes(count, limit) <= sizeof memory);
        sdx_buckets buckets = sdx_buckets_view(memory, count, limit);
        for (size_t rank = 0; rank < count; rank++)
            sdx_buckets_set(&buckets, rank, values[rank]);
        sdx_buckets_seal(&buckets);
        ck_assert(sdx_buckets_valid(&buckets));
        check_finds(&buckets, values, round % 2 ? 1 : 1 + (uint32_t)rng_below(&random, 1000));

        buckets.directory[rng_below(&random, (limit >> buckets.lows.width) + 2)] = count + 1;
        ck_assert(!sdx_buckets_valid(&buckets));
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("sorted", &tests);
    tcase_add_test(tests, rank_matches_counting_and_damage_is_seen);
    tcase_add_test(tests, buckets_find_the_last_value_in_reach);
    return suite;
}
