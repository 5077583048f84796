/* The static index of the ceBWT paper (section 2.7), on sdsl-lite. It prints each pattern's count. It times the
 * patterns in shares, with their reading but without building or loading the index, and reports the fastest share.
 */
#include <sdsl/int_vector.hpp>
#include <sdsl/rank_support_v.hpp>
#include <sdsl/select_support_mcl.hpp>
#include <vector>

#include "bench/programs/support.h"

namespace {

/* Level c has a bit for each value of at least c, which is set if the value is larger. */
std::vector<sdsl::bit_vector> unary_levels(const std::vector<bench_row> &rows, uint32_t bench_row::*column) {
    std::vector<uint32_t> values;
    values.reserve(rows.size());
    for (const bench_row &row : rows)
        values.push_back(row.*column);
    std::vector<sdsl::bit_vector> levels;
    for (uint32_t level = 0; !values.empty(); level++) {
        sdsl::bit_vector &bits = levels.emplace_back(values.size(), 0);
        size_t kept = 0;
        for (size_t i = 0; i < values.size(); i++) {
            const uint64_t larger = values[i] > level;
            bits.data()[i / 64] |= larger << i % 64;
            values[kept] = values[i];
            kept += larger;
        }
        values.resize(kept);
    }
    return levels;
}

class static_index {
  public:
    explicit static_index(const std::vector<bench_row> &rows)
        : first(unary_levels(rows, &bench_row::first)), last(unary_levels(rows, &bench_row::last)),
          rank_last(last.size()), select_zero(first.size()), select_one(first.size()) {
        bench_require(!last.empty() && first.size() == last.size(), "the columns do not describe a text");
        for (size_t level = 0; level < last.size(); level++) {
            sdsl::util::init_support(rank_last[level], &last[level]);
            sdsl::util::init_support(select_zero[level], &first[level]);
            sdsl::util::init_support(select_one[level], &first[level]);
        }
    }

    size_t count(const int32_t *pattern, size_t length) {
        range rows{0, last[0].size()};
        stack.clear();
        for (size_t i = length; i-- > 0 && rows.begin < rows.end;) {
            size_t child_count = 0;
            for (; !stack.empty() && stack.back() >= pattern[i]; child_count++)
                stack.pop_back();
            rows = step(rows, child_count, stack.empty());
            stack.push_back(pattern[i]);
        }
        return rows.end - rows.begin;
    }

  private:
    struct range {
        size_t begin, end;
    };

    /* The rows that are kept map to an interval, so only its start needs to climb F. */
    range step(range rows, size_t child_count, bool or_more) const {
        if (child_count >= last.size())
            return {};
        for (size_t level = 0; level < child_count; level++)
            rows = {rank_last[level].rank(rows.begin), rank_last[level].rank(rows.end)};
        if (!or_more)
            rows = {rows.begin - rank_last[child_count].rank(rows.begin),
                    rows.end - rank_last[child_count].rank(rows.end)};
        if (rows.begin == rows.end)
            return {};
        size_t row = or_more ? rows.begin : select_zero[child_count].select(rows.begin + 1);
        for (size_t level = child_count; level-- > 0;)
            row = select_one[level].select(row + 1);
        return {row, row + (rows.end - rows.begin)};
    }

    std::vector<sdsl::bit_vector> first, last;
    std::vector<sdsl::rank_support_v<1>> rank_last;
    std::vector<sdsl::select_support_mcl<0>> select_zero;
    std::vector<sdsl::select_support_mcl<1>> select_one;
    std::vector<int32_t> stack;
};

std::vector<bench_row> read_rows(const char *path) {
    FILE *file = bench_open(path);
    bench_require(fseek(file, 0, SEEK_END) == 0, "cannot measure the columns");
    std::vector<bench_row> rows(static_cast<size_t>(ftell(file)) / sizeof(bench_row));
    rewind(file);
    bench_require(fread(rows.data(), sizeof(bench_row), rows.size(), file) == rows.size(), "cannot read the columns");
    (void)fclose(file);
    return rows;
}

size_t count_pattern(void *index, const int32_t *pattern, size_t length) {
    return static_cast<static_index *>(index)->count(pattern, length);
}

} // namespace

int main(int count, char **words) try {
    bench_require(count == 4, "takes COLUMNS PATTERNS SHARE");
    static_index index(read_rows(words[1]));
    return bench_count_patterns(words[2], bench_number(words[3]), count_pattern, &index);
} catch (const std::exception &error) {
    bench_fail(error.what());
}
