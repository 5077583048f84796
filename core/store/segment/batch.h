/* Texts on their way into a segment, and the memory that indexing them takes. A zeroed batch is empty. */
#pragma once

#include "core/base/budget.h"
#include "core/store/segment/settings.h"

typedef struct {
    sdx_span *texts; /* the bytes of each (text.h) */
    size_t count, capacity;
    bool borrows;     /* all of them; or else it owns all */
    sdx_span spilled; /* a mapping that it owns, and borrows the texts from */
    sdx_text_totals totals;
} sdx_batch;

/* A batch takes its texts by only one of these: a copy, or bytes that outlive it. */
bool sdx_batch_add(sdx_batch *batch, const sdx_text *text, sdx_error *error);
bool sdx_batch_borrow(sdx_batch *batch, sdx_span bytes, sdx_error *error);

/* Moves the texts that it owns from memory to an empty scratch file, which may be closed afterwards. */
bool sdx_batch_spill(sdx_batch *batch, int file, sdx_error *error);

/* Orders the texts by id. */
void sdx_batch_sort(sdx_batch *batch);

/* Leaves the batch empty. */
void sdx_batch_free(sdx_batch *batch);

/* What building a segment may use. */
typedef struct {
    unsigned threads;
    sdx_memory_budget *memory; /* shared by all builds of a store; NULL for no bound */
} sdx_build_limits;

/* A build up to this weight takes milliseconds and a few megabytes, and never waits for memory. */
enum { SDX_LIGHT_WEIGHT = 1 << 18 };

/* The most memory that it takes to gather so many texts and to build their segment. */
uint64_t sdx_build_memory(const sdx_settings *settings, sdx_text_totals totals);

/* Whether they can share one segment, and be built in `memory`. */
bool sdx_fits_one_segment(const sdx_settings *settings, sdx_text_totals totals, uint64_t memory);
