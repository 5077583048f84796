#include "core/store/segment/summary.h"

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/base/vector.h"

enum { TASK_BLOCKS = 32 << 10, STEP_BLOCKS = 256 };

SDX_VECTORIZED void sdx_means_halve(const double *in, size_t count, double *out) {
    size_t i = 0;
#pragma GCC unroll 4
    for (; i + SDX_DOUBLE_LANES <= count; i += SDX_DOUBLE_LANES) {
        sdx_doubles a = sdx_doubles_load(in + 2 * i), b = sdx_doubles_load(in + 2 * i + SDX_DOUBLE_LANES);
        sdx_doubles sums = __builtin_shufflevector(a, b, 0, 4, 2, 6) + __builtin_shufflevector(a, b, 1, 5, 3, 7);
        sdx_doubles means = 0.5 * __builtin_shufflevector(sums, sums, 0, 2, 1, 3);
        sdx_doubles_store(out + i, means);
    }
    for (; i < count; i++)
        out[i] = 0.5 * (in[2 * i] + in[2 * i + 1]);
}

typedef struct {
    sdx_summary *summary;
    sdx_summary_input input;
    sdx_summary_limits limits;
} summary_job;

static void summarize(const sdx_values *values, size_t block, size_t count, double *out) {
    double numbers[STEP_BLOCKS * SDX_SUMMARY_BLOCK];
    for (size_t done = 0, step; done < count; done += step) {
        step = SDX_MIN(count - done, STEP_BLOCKS);
        sdx_values_read_numbers(values, (block + done) * SDX_SUMMARY_BLOCK, step * SDX_SUMMARY_BLOCK, numbers);
        for (size_t width = SDX_SUMMARY_BLOCK / 2; width; width /= 2)
            sdx_means_halve(numbers, step * width, width > 1 ? numbers : out + done);
    }
}

static bool summarize_task(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)worker;
    const summary_job *job = context;
    const uint32_t *first = job->summary->first;
    size_t block = task * TASK_BLOCKS, end = SDX_MIN(block + TASK_BLOCKS, first[job->input.count]);
    uint32_t text = 0;
    for (uint32_t last = job->input.count - 1; text < last;) {
        uint32_t middle = text + (last - text) / 2;
        if (first[middle + 1] <= block)
            text = middle + 1;
        else
            last = middle;
    }
    for (; block < end; text++) {
        size_t count = SDX_MIN(end, first[text + 1]) - block;
        sdx_text view = job->input.text(job->input.context, text);
        summarize(&view.values, block - first[text], count, job->summary->means + block);
        block += count;
    }
    return job->limits.in_time(job->limits.context, error);
}

sdx_summary_quota *sdx_summary_quota_create(uint64_t bytes, sdx_error *error) {
    sdx_summary_quota *quota = sdx_allocate_zeroed(1, sizeof *quota, error);
    if (quota)
        atomic_init(&quota->left, bytes);
    return quota;
}

void sdx_summary_quota_release(sdx_summary_quota *quota) {
    if (quota && sdx_references_drop(&quota->references))
        free(quota);
}

static bool charge(sdx_summary *summary, sdx_summary_input input, sdx_summary_quota *quota) {
    if (!quota)
        return true;
    uint64_t bytes = input.symbols / SDX_SUMMARY_BLOCK * sizeof *summary->means +
                     (input.count + UINT64_C(1)) * sizeof *summary->first;
    uint64_t left = atomic_load(&quota->left);
    do {
        if (left < bytes)
            return false;
    } while (!atomic_compare_exchange_weak(&quota->left, &left, left - bytes));
    sdx_references_add(&quota->references);
    summary->quota = quota;
    summary->charged = bytes;
    return true;
}

void sdx_summary_make(sdx_summary *summary, sdx_summary_input input, sdx_summary_limits limits) {
    if (atomic_exchange(&summary->claimed, true))
        return;
    sdx_error ignored;
    uint32_t *first = summary->first = charge(summary, input, limits.quota)
                                           ? sdx_allocate_zeroed(input.count + (size_t)1, sizeof *first, &ignored)
                                           : NULL;
    for (uint32_t text = 0; first && text < input.count; text++)
        first[text + 1] = first[text] + input.text(input.context, text).values.length / SDX_SUMMARY_BLOCK;
    size_t blocks = first ? first[input.count] : 0;
    summary->means = first ? sdx_allocate_aligned(blocks, sizeof *summary->means, &ignored) : NULL;
    if (summary->means && sdx_parallel(limits.threads, (blocks + TASK_BLOCKS - 1) / TASK_BLOCKS, summarize_task,
                                       &(summary_job){summary, input, limits}, &ignored)) {
        atomic_store(&summary->ready, true);
        return;
    }
    sdx_summary_free(summary);
    atomic_store(&summary->claimed, false);
}

void sdx_summary_free(sdx_summary *summary) {
    free(summary->means);
    free(summary->first);
    if (summary->quota)
        atomic_fetch_add(&summary->quota->left, summary->charged);
    sdx_summary_quota_release(summary->quota);
    summary->means = NULL;
    summary->first = NULL;
    summary->quota = NULL;
}
