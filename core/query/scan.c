/* An index finds a window at its first value on its own strand: at its start, or on the reverse strand at its end. The
 * query is cut into blocks of such positions, so each hit turns up in just one, though not in the order of starts. The
 * page therefore keeps the earliest hits after its cursor, and a bound that falls once it has enough of them.
 */
#include "core/query/scan.h"

#include "core/base/memory.h"
#include "core/store/segment/snapshot.h"

/* A later page may be full soon, so its blocks start narrow. None is so narrow that its overlap outweighs it. */
enum { NARROW_BLOCK = 1 << 10, WIDE_BLOCK = 1 << 16, OVERLAPS_A_BLOCK = 2 };
enum { PLACES_AT_ONCE = 256 };

typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_index_kind *kind;
    sdx_scan_query query;
    size_t length, overlap;
    sdx_scan_page *page;
    bool counts, resumes;
    sdx_scan_hit last; /* of the page before, if it resumes */
    size_t from, to;   /* the starts that may still get on the page */

    /* For one block, and in the order of its strand. */
    size_t room;
    sdx_symbol *symbols;
    sdx_locus *loci, *removed_loci;
    uint32_t *live; /* each locus's hits without those of removed texts */
} scanner;

/* A block on one strand. */
typedef struct {
    size_t begin, end;
    bool reverse;
    const sdx_symbol *symbols; /* from its first position on that strand, with the overlap */
    size_t length;
} block;

bool sdx_scan_allowed(const sdx_snapshot *snapshot, bool both_strands, sdx_error *error) {
    if (!sdx_settings_index(&snapshot->settings)->scan)
        return sdx_fail(error, SDX_UNSUPPORTED,
                        "scan needs the setting dictionary, which the collection lacks; use one with match exact and "
                        "dictionary true");
    return sdx_strands_check(both_strands, &snapshot->settings, error);
}

size_t sdx_scan_overlap(const sdx_snapshot *snapshot) {
    size_t longest = 0;
    for (size_t i = 0; i < snapshot->count; i++)
        longest = SDX_MAX(longest, snapshot->parts[i].segment->longest);
    return longest;
}

uint64_t sdx_scan_hit_rank(const sdx_scan_hit *hit) {
    return (uint64_t)hit->start << 1 | hit->reverse;
}

static uint64_t text_of(const sdx_scan_hit *hit) {
    return (uint64_t)hit->ref.part << 32 | hit->ref.text;
}

static int compare_hits(const void *first, const void *second) {
    uint64_t a = sdx_scan_hit_rank(first), b = sdx_scan_hit_rank(second);
    if (a == b) {
        a = text_of(first);
        b = text_of(second);
    }
    return (a > b) - (a < b);
}

/* The progress is the last hit that was given, as | part | text | and | start | reverse | 1 |. */
sdx_progress sdx_scan_progress_after(const sdx_scan_page *page, size_t last) {
    const sdx_scan_hit *hit = &page->hits[last];
    return (sdx_progress){text_of(hit), sdx_scan_hit_rank(hit) << 1 | 1};
}

static sdx_scan_hit hit_before(sdx_progress progress) {
    return (sdx_scan_hit){{(uint32_t)(progress.part >> 32), (uint32_t)progress.part},
                          (uint32_t)(progress.candidate >> 2),
                          .reverse = progress.candidate & 2};
}

static void keep_earliest(scanner *self) {
    sdx_scan_page *page = self->page;
    if (page->size)
        qsort(page->hits, page->size, sizeof *page->hits, compare_hits);
    if (page->size <= page->limit)
        return;
    page->size = page->limit;
    page->more = true;
    self->to = (size_t)page->hits[page->size - 1].start + 1;
}

static bool offer(scanner *self, const sdx_scan_hit *hit, sdx_error *error) {
    sdx_scan_page *page = self->page;
    if (hit->start >= self->to || (self->resumes && compare_hits(hit, &self->last) <= 0))
        return true;
    if (!sdx_reserve(&page->hits, &page->capacity, page->size + 1, sizeof *page->hits, error))
        return false;
    page->hits[page->size++] = *hit;
    if (page->size > (page->more ? 2 : 1) * page->limit)
        keep_earliest(self);
    return true;
}

static size_t position_in(const block *each, size_t locus) {
    return each->reverse ? each->end - 1 - locus : each->begin + locus;
}

static bool offer_locus(scanner *self, const block *each, uint32_t number, size_t at, sdx_error *error) {
    const sdx_part *part = &self->snapshot->parts[number];
    const sdx_piece_table *table = &part->segment->table;
    const sdx_locus *locus = &self->loci[at];
    size_t position = position_in(each, at);
    sdx_place places[PLACES_AT_ONCE];
    for (size_t done = 0; done < locus->count; done += PLACES_AT_ONCE) {
        if (!sdx_in_time(&self->page->budget, error))
            return false;
        size_t count =
            self->kind->report(part->segment->index, locus, done, SDX_MIN(locus->count - done, PLACES_AT_ONCE), places);
        for (const sdx_place *place = places; place < places + count; place++) {
            uint32_t text = table->origins[place->piece].text, length = table->pieces.pieces[place->piece].length;
            /* Only an index that is not sound gives a text that is longer than what is left of the query. */
            if (length > each->length - at || sdx_has_tombstone(part->removed, text))
                continue;
            uint32_t start = (uint32_t)(each->reverse ? position + 1 - length : position);
            if (!offer(self, &(sdx_scan_hit){{number, text}, start, length, place->offset, each->reverse}, error))
                return false;
        }
    }
    return true;
}

/* Whether a text of up to `longest` values that is found at this position may start early enough for the page. */
static bool in_reach(const scanner *self, size_t position, bool reverse, size_t longest) {
    return position < self->to || (reverse && position + 1 < self->to + longest);
}

static void find_loci(const scanner *self, const sdx_segment *segment, const block *each, sdx_locus *loci) {
    size_t width = each->end - each->begin;
    self->kind->scan(segment->index, each->symbols, SDX_MIN(each->length, width + segment->longest - 1), width, loci);
}

static uint64_t count_live(const scanner *self, const sdx_part *part, const block *each) {
    size_t width = each->end - each->begin;
    uint64_t count = 0;
    find_loci(self, part->segment, each, self->loci);
    for (size_t at = 0; at < width; at++) {
        self->live[at] = self->loci[at].count;
        count += self->live[at];
    }
    for (size_t i = 0; count && i < sdx_tombstone_segment_count(part->removed); i++) {
        find_loci(self, part->removed->segments[i], each, self->removed_loci);
        for (size_t at = 0; at < width; at++) {
            uint32_t removed = SDX_MIN(self->removed_loci[at].count, self->live[at]);
            self->live[at] -= removed;
            count -= removed;
        }
    }
    return count;
}

static bool scan_part(scanner *self, const block *each, uint32_t number, sdx_error *error) {
    const sdx_part *part = &self->snapshot->parts[number];
    size_t width = each->end - each->begin, longest = part->segment->longest;
    if (!self->counts && !in_reach(self, each->begin, each->reverse, longest))
        return true;
    if (!sdx_in_time(&self->page->budget, error))
        return false;
    uint64_t count = count_live(self, part, each);
    self->page->count += self->counts ? count : 0;
    for (size_t i = 0; count && i < width && in_reach(self, each->begin + i, each->reverse, longest); i++) {
        size_t at = each->reverse ? width - 1 - i : i;
        if (self->live[at] && !offer_locus(self, each, number, at, error))
            return false;
    }
    return true;
}

static const sdx_symbol *read_query(const scanner *self, size_t begin, size_t end) {
    if (!self->query.packed)
        return self->query.plain.symbols + begin;
    sdx_values_read(self->query.packed, begin, end - begin, self->symbols);
    return self->symbols;
}

/* The reverse strand is read back no further than the page's first start, which leaves out all earlier hits. */
static bool scan_block(scanner *self, block each, sdx_error *error) {
    if (!self->counts && !in_reach(self, each.begin, each.reverse, self->overlap))
        return true;
    size_t begin = each.begin - (each.reverse ? SDX_MIN(self->overlap, each.begin - self->from) : 0);
    size_t end = each.reverse ? each.end : SDX_MIN(each.end + self->overlap, self->length);
    each.symbols = read_query(self, begin, end);
    each.length = end - begin;
    if (each.reverse) {
        sdx_reverse_complement((sdx_pattern){each.symbols, each.length}, self->symbols);
        each.symbols = self->symbols;
    }
    for (uint32_t part = 0; part < self->snapshot->count; part++)
        if (!scan_part(self, &each, part, error))
            return false;
    return true;
}

static bool make_room(scanner *self, size_t width, sdx_error *error) {
    size_t length = SDX_MIN(width + self->overlap, self->length - self->from);
    size_t bytes = length * sizeof *self->symbols + width * (2 * sizeof *self->loci + sizeof *self->live);
    if (width <= self->room)
        return true;
    free(self->symbols);
    self->symbols = NULL;
    if (!sdx_query_reserve(&self->page->budget, bytes, error) || !(self->symbols = sdx_allocate(bytes, 1, error)))
        return false;
    self->loci = (sdx_locus *)(self->symbols + length);
    self->removed_loci = self->loci + width;
    self->live = (uint32_t *)(self->removed_loci + width);
    self->room = width;
    return true;
}

/* Just after the last position that matters now. */
static size_t horizon(const scanner *self) {
    return self->counts ? self->length
                        : SDX_MIN(self->to + (self->page->both_strands ? self->overlap : 0), self->length);
}

static bool scan_blocks(scanner *self, sdx_error *error) {
    size_t width = self->resumes ? NARROW_BLOCK : WIDE_BLOCK;
    for (size_t begin = self->from, end; begin < horizon(self); begin = end) {
        end = SDX_MIN(begin + SDX_MAX(width, OVERLAPS_A_BLOCK * self->overlap), horizon(self));
        if (!make_room(self, end - begin, error) || !scan_block(self, (block){begin, end, .reverse = false}, error) ||
            (self->page->both_strands && !scan_block(self, (block){begin, end, .reverse = true}, error)))
            return false;
        width = SDX_MIN(2 * width, WIDE_BLOCK);
    }
    return true;
}

bool sdx_scan(const sdx_snapshot *snapshot, sdx_scan_query query, sdx_scan_page *page, sdx_error *error) {
    if (!sdx_scan_allowed(snapshot, page->both_strands, error))
        return false;
    scanner self = {snapshot,
                    sdx_settings_index(&snapshot->settings),
                    query,
                    query.packed ? query.packed->length : query.plain.length,
                    sdx_scan_overlap(snapshot),
                    page,
                    .resumes = page->progress.candidate & 1,
                    .last = hit_before(page->progress)};
    self.counts = !self.resumes && !page->end;
    self.from = SDX_MAX(page->begin, self.resumes ? self.last.start : 0);
    self.to = page->end ? page->end : self.length;
    page->size = 0;
    page->more = false;
    page->count = 0;
    bool ok = scan_blocks(&self, error);
    free(self.symbols);
    keep_earliest(&self);
    if (ok && page->more)
        page->progress = sdx_scan_progress_after(page, page->size - 1);
    return ok;
}
