/* The summary of a segment of numbers: the mean of each aligned block of 8 values, in every text. The search for the
 * nearest windows dismisses most windows by these means alone, without reading their values.
 *
 * It takes one byte for each value. Making it takes about as long as one search without it, so it is not stored: the
 * first query that gains from it makes it, and it then stays in memory for as long as the segment does.
 */
#pragma once

#include <stdatomic.h>

#include "core/base/threads.h"
#include "core/store/segment/text.h"

enum { SDX_SUMMARY_BLOCK = 8 };

/* The memory that summaries may take together. Each holds a reference, since a segment may outlive the quota's maker.
 */
typedef struct {
    sdx_references references;
    _Atomic uint64_t left;
} sdx_summary_quota;

sdx_summary_quota *sdx_summary_quota_create(uint64_t bytes, sdx_error *error);

/* Takes NULL. */
void sdx_summary_quota_release(sdx_summary_quota *quota);

/* Zeroed, it has not been made. */
typedef struct {
    atomic_bool claimed, ready;
    double *means;   /* a block with a gap has a mean that means nothing */
    uint32_t *first; /* for each text, and once more at the end, the number of blocks before it */
    sdx_summary_quota *quota;
    uint64_t charged;
} sdx_summary;

/* The texts to be summarized. Any thread may call `text`. */
typedef struct {
    sdx_text (*text)(const void *context, uint32_t number);
    const void *context;
    uint32_t count;
    uint64_t symbols;
} sdx_summary_input;

typedef struct {
    unsigned threads;
    bool (*in_time)(const void *context, sdx_error *error); /* asked now and then, by any of the threads */
    const void *context;
    sdx_summary_quota *quota; /* NULL for no bound */
} sdx_summary_limits;

/* Makes the summary, unless another thread has done so or is at it. It gives up without a word if memory is short, or
 * once the limits say so.
 */
void sdx_summary_make(sdx_summary *summary, sdx_summary_input input, sdx_summary_limits limits);
void sdx_summary_free(sdx_summary *summary);

/* The means of a text's whole blocks, or NULL if the summary is not ready. */
static inline const double *sdx_summary_of_text(const sdx_summary *summary, uint32_t text) {
    return atomic_load(&summary->ready) ? summary->means + summary->first[text] : NULL;
}

/* Sets out[i] to the mean of in[2 i] and in[2 i + 1], for i below `count`. `out` may be `in`. */
void sdx_means_halve(const double *in, size_t count, double *out);
