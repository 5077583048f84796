#include "core/base/resources.h"

#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/files.h"
#include "tests/support/test.h"

#define NONE UINT64_MAX

static const struct {
    const char *membership;
    const char *files[4][2]; /* a name under the root, and what it holds */
    sdx_cgroup_limits wanted;
} GROUPS[] = {
    {"0::/\n", {{"cpu.max", "max 100000\n"}, {"memory.max", "max\n"}}, {NONE, NONE}},
    {"0::/\n", {{"cpu.max", "200000 100000\n"}, {"memory.max", "2147483648\n"}}, {UINT64_C(2) << 30, 2}},
    {"0::/\n", {{"cpu.max", "5000 100000\n"}}, {NONE, 1}},
    {"0::/a/b\n",
     {{"a/b/cpu.max", "800000 100000\n"},
      {"a/cpu.max", "250000 100000\n"},
      {"a/b/memory.max", "7\n"},
      {"a/memory.max", "9\n"}},
     {7, 3}},
    {"5:memory:/docker/x\n4:cpu,cpuacct:/docker/x\n0::/\n",
     {{"memory/memory.limit_in_bytes", "4096\n"},
      {"cpu,cpuacct/cpu.cfs_quota_us", "150000\n"},
      {"cpu,cpuacct/cpu.cfs_period_us", "50000\n"}},
     {4096, 3}},
    {"4:cpu,cpuacct:/\n",
     {{"cpu,cpuacct/cpu.cfs_quota_us", "-1\n"}, {"cpu,cpuacct/cpu.cfs_period_us", "100000\n"}},
     {NONE, NONE}},
    {"no colon\n1:one", {{"memory.max", "5\n"}}, {NONE, NONE}},
};

START_TEST(reads_the_tightest_limits_of_a_control_group) {
    static const char *const FOLDERS[] = {"a", "a/b", "memory", "cpu,cpuacct"};
    ck_assert_int_eq(chdir(scratch_directory()), 0);
    for (size_t i = 0; i < SDX_COUNT(FOLDERS); i++)
        ck_assert_int_eq(mkdir(FOLDERS[i], 0700), 0);
    save_file("membership", sdx_span_of(GROUPS[_i].membership));
    for (size_t i = 0; i < SDX_COUNT(GROUPS[_i].files) && GROUPS[_i].files[i][0]; i++)
        save_file(GROUPS[_i].files[i][0], sdx_span_of(GROUPS[_i].files[i][1]));
    sdx_cgroup_limits limits = sdx_cgroup_read("membership", ".");
    ck_assert_uint_eq(limits.memory, GROUPS[_i].wanted.memory);
    ck_assert_uint_eq(limits.processors, GROUPS[_i].wanted.processors);
}
END_TEST

START_TEST(some_of_the_machines_memory_is_available) {
    ck_assert_uint_gt(sdx_available_memory(), 16 << 20);
    ck_assert_uint_le(sdx_available_memory(), (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE));
}
END_TEST

START_TEST(a_missing_path_is_on_its_parents_file_system) {
    const char *directory = scratch_directory();
    ck_assert_uint_lt(sdx_file_system_size(directory), NONE);
    ck_assert_uint_eq(sdx_file_system_size(path_under(directory, "not/yet/").text), sdx_file_system_size(directory));
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("resources", &tests);
    tcase_add_loop_test(tests, reads_the_tightest_limits_of_a_control_group, 0, SDX_COUNT(GROUPS));
    tcase_add_test(tests, some_of_the_machines_memory_is_available);
    tcase_add_test(tests, a_missing_path_is_on_its_parents_file_system);
    return suite;
}
