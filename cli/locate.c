#include "core/query/locate.h"
#include "cli/commands.h"
#include "cli/hit_printer.h"
#include "core/base/parallel.h"

enum { PAGE_HITS = 2048 };

/* How far a slice has come in its first pattern. */
typedef struct {
    _Alignas(SDX_CACHE_LINE) sdx_page page;
    size_t capacity; /* of the page's hits */
    size_t printed;  /* of the hits on this page */
    uint64_t taken;  /* the hits on this page and those before it */
    sdx_hit_printer printer;
} locator;

/* Where pages are dear there are at most two: the first tells the count, and the second takes the rest. */
static bool turn_page(locator *self, const sdx_slice *slice, sdx_error *error) {
    const sdx_chunk *chunk = slice->chunk;
    const sdx_query_flags *query = chunk->query;
    sdx_page *page = &self->page;
    bool rest = self->taken > 0 && page->visits_all_hits;
    page->limit = rest ? page->count - self->taken : PAGE_HITS;
    if (query->limit)
        page->limit = SDX_MIN(page->limit, query->limit - self->taken);
    if (self->taken == 0) {
        page->options = query->options;
        page->progress = (sdx_progress){0};
    }
    if (!sdx_reserve(&page->hits, &self->capacity, page->limit, sizeof *page->hits, error) ||
        !sdx_locate(chunk->snapshot, sdx_patterns_at(&chunk->patterns, slice->pattern), page, error))
        return false;
    self->printed = 0;
    self->taken += page->size;
    return true;
}

static bool locate_some(void *locators, sdx_slice *slice, sdx_error *error) {
    locator *self = (locator *)locators + slice->number;
    const sdx_page *page = &self->page;
    if ((self->printed == page->size && !turn_page(self, slice, error)) ||
        !sdx_hits_print(&self->printer, page, &self->printed, slice, error))
        return false;
    if (self->printed == page->size && (!page->more || self->taken == slice->chunk->query->limit)) {
        self->taken = 0;
        slice->pattern++;
    }
    return true;
}

bool sdx_run_locate(const sdx_config *config, sdx_error *error) {
    locator locators[SDX_MAX_THREADS] = {0};
    bool ok = sdx_slices_run(config, sdx_query_run, locate_some, locators, error);
    for (size_t i = 0; i < SDX_COUNT(locators); i++) {
        free(locators[i].page.hits);
        sdx_hit_printer_free(&locators[i].printer);
    }
    return ok;
}
