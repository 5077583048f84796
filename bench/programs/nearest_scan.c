/* The nearest windows of a file's first text without any summary. It normalizes each window by running sums, and gives
 * up on it once its squares pass the bound. With a radius, it warps every window in full instead.
 *
 * It prints the pattern's number, the start and the distance of the 10 nearest, with the usual exclusion.
 */
#include <math.h>
#include <stdlib.h>

#include "bench/programs/support.h"

enum { K = 10 };

typedef struct {
    size_t start;
    double squares;
} window;

/* The windows that were within the bound, which is the worst of K that no one window can exclude together. */
typedef struct {
    window *list;
    size_t count, exclude;
    window apart[K];
    size_t latest, worst;
} candidates;

static void add(candidates *found, window next) {
    found->list[found->count++] = next;
    const window *latest = &found->apart[found->latest];
    if (isinf(latest->squares) || next.start - latest->start >= 2 * found->exclude - 1)
        found->latest = found->worst;
    else if (next.squares >= latest->squares)
        return;
    found->apart[found->latest] = next;
    for (size_t i = 0; i < K; i++)
        found->worst = found->apart[i].squares > found->apart[found->worst].squares ? i : found->worst;
}

static int compare(const void *a, const void *b) {
    const window *one = a, *other = b;
    if (one->squares != other->squares)
        return one->squares < other->squares ? -1 : 1;
    return (one->start > other->start) - (one->start < other->start);
}

static void print_nearest(candidates *found, size_t number) {
    qsort(found->list, found->count, sizeof *found->list, compare);
    for (size_t i = 0, kept = 0; i < found->count && kept < K; i++) {
        size_t other = 0;
        while (other < kept &&
               found->list[i].start - found->list[other].start + found->exclude - 1 >= 2 * found->exclude - 1)
            other++;
        if (other < kept)
            continue;
        found->list[kept++] = found->list[i];
        printf("%zu\t%zu\t%.9f\n", number, found->list[i].start, sqrt(found->list[i].squares));
    }
}

/* Sums of integers, which are exact. */
typedef struct {
    int64_t sum, squares;
} sums;

typedef struct {
    double mean, factor;
} scaling;

static scaling scaling_of(sums own, size_t length) {
    double mean = (double)own.sum / (double)length, variance = (double)own.squares / (double)length - mean * mean;
    return (scaling){mean, variance > 0 ? 1 / sqrt(variance) : 0};
}

static sums sums_of(const int32_t *values, size_t length) {
    sums own = {0};
    for (size_t i = 0; i < length; i++)
        own = (sums){own.sum + values[i], own.squares + (int64_t)values[i] * values[i]};
    return own;
}

static double abandon_early(const int32_t *values, scaling by, const double *pattern, size_t length, double bound) {
    double squares = 0;
    for (size_t i = 0; i < length && squares <= bound; i++) {
        double step = (values[i] - by.mean) * by.factor - pattern[i];
        squares += step * step;
    }
    return squares;
}

/* `costs` has column j at j + 1, and each row overwrites the one before. */
static double warp(const int32_t *values, scaling by, const double *pattern, size_t length, size_t radius,
                   double *costs) {
    for (size_t j = 0; j <= length; j++)
        costs[j] = j ? INFINITY : 0;
    for (size_t i = 0; i < length; i++) {
        size_t from = i > radius ? i - radius : 0;
        double value = (values[i] - by.mean) * by.factor, diagonal = costs[from], left = costs[from] = INFINITY;
        for (size_t j = from; j < length && j <= i + radius; j++) {
            double before = diagonal < costs[j + 1] ? diagonal : costs[j + 1];
            diagonal = costs[j + 1];
            costs[j + 1] = left = (left < before ? left : before) + (value - pattern[j]) * (value - pattern[j]);
        }
    }
    return costs[length];
}

static void search(const bench_reader *text, const bench_reader *query, size_t radius, candidates *found) {
    size_t length = query->length;
    bench_require(length <= text->length, "a pattern is longer than the text");
    double *pattern = bench_resize(NULL, 2 * length + 1, sizeof *pattern);
    scaling by = scaling_of(sums_of(query->values, length), length);
    for (size_t i = 0; i < length; i++)
        pattern[i] = (query->values[i] - by.mean) * by.factor;
    *found = (candidates){found->list, .exclude = (length + 3) / 4 + 1};
    for (size_t i = 0; i < K; i++)
        found->apart[i].squares = INFINITY;
    sums own = sums_of(text->values, length - 1);
    for (size_t start = 0; start + length <= text->length; start++) {
        const int32_t *values = text->values + start;
        int64_t first = values[0], last = values[length - 1];
        own = (sums){own.sum + last, own.squares + last * last};
        by = scaling_of(own, length);
        double bound = found->apart[found->worst].squares;
        double squares = radius ? warp(values, by, pattern, length, radius, pattern + length)
                                : abandon_early(values, by, pattern, length, bound);
        if (squares <= bound)
            add(found, (window){start, squares});
        own = (sums){own.sum - first, own.squares - first * first};
    }
    free(pattern);
}

int main(int count, char **words) {
    bench_require(count == 4, "takes TEXT PATTERNS RADIUS");
    bench_reader text = {.file = bench_open(words[1])}, query = {.file = bench_open(words[2])};
    bench_require(bench_read(&text), "the file has no text");
    candidates found = {.list = bench_resize(NULL, text.length, sizeof *found.list)};
    double began = bench_cpu_seconds();
    for (size_t number = 1; bench_read(&query); number++) {
        search(&text, &query, bench_number(words[3]), &found);
        print_nearest(&found, number);
    }
    double seconds = bench_cpu_seconds() - began;
    free(found.list);
    bench_close(&text);
    bench_close(&query);
    return bench_finish_timed(seconds);
}
