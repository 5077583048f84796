/* Prints each pattern's count, as `shapedex count` does, and times the search alone: making the plans and finding them,
 * without starting, opening, reading or printing.
 */
#include "bench/programs/support.h"
#include "core/base/memory.h"
#include "core/formats/patterns/pattern_file.h"
#include "core/query/count.h"
#include "core/store/store.h"

enum { BLOCK_SYMBOLS = 128 << 10 };

static double count_block(const sdx_snapshot *snapshot, const sdx_patterns *patterns) {
    sdx_error error;
    uint64_t *counts = bench_resize(NULL, patterns->count, sizeof *counts);
    double start = bench_cpu_seconds();
    bench_require(sdx_count(snapshot, patterns, (sdx_query_budget){.threads = 1}, counts, &error), error.message);
    double seconds = bench_cpu_seconds() - start;
    for (size_t i = 0; i < patterns->count; i++)
        bench_print((int64_t)counts[i], '\n');
    free(counts);
    return seconds;
}

int main(int count, char **words) {
    bench_require(count == 4, "takes DIRECTORY COLLECTION PATTERNS");
    sdx_error error;
    sdx_store *store = sdx_store_open(words[1], &(sdx_store_options){.read_only = true}, &error);
    sdx_snapshot *snapshot = store ? sdx_store_acquire(store, words[2], &error) : NULL;
    bench_require(snapshot, error.message);
    FILE *input = bench_open(words[3]);
    const int descriptor = fileno(input);
    sdx_stream stream = sdx_stream_of_descriptor(&descriptor);
    sdx_pattern_file file = {.stream = &stream};
    sdx_patterns patterns = {sdx_settings_alphabet(&snapshot->settings), .max_length = SDX_DEFAULT_MAX_PATTERN};
    double seconds = 0;
    for (;; sdx_patterns_clear(&patterns)) {
        bench_require(sdx_pattern_file_read(&file, &patterns, BLOCK_SYMBOLS, &error), error.message);
        if (!patterns.count)
            break;
        seconds += count_block(snapshot, &patterns);
    }
    sdx_patterns_free(&patterns);
    sdx_pattern_file_free(&file);
    sdx_stream_free(&stream);
    (void)fclose(input);
    sdx_snapshot_release(snapshot);
    sdx_store_close(store);
    return bench_finish_timed(seconds);
}
