#include "core/query/ranking.h"

#include "core/query/sort.h"

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static bool same_text(const sdx_hit *a, const sdx_hit *b) {
    return a->ref.part == b->ref.part && a->ref.text == b->ref.text;
}

static int compare_in_part(const sdx_hit *a, const sdx_hit *b) {
    if (a->ref.text != b->ref.text)
        return COMPARE(a->ref.text, b->ref.text);
    return a->start != b->start ? COMPARE(a->start, b->start) : COMPARE(a->reverse, b->reverse);
}

int sdx_hits_compare(const sdx_snapshot *snapshot, const sdx_hit *a, const sdx_hit *b) {
    if (a->distance != b->distance)
        return COMPARE(a->distance, b->distance);
    if (a->ref.part == b->ref.part)
        return compare_in_part(a, b);
    return sdx_span_compare(sdx_segment_id(snapshot->parts[a->ref.part].segment, a->ref.text),
                            sdx_segment_id(snapshot->parts[b->ref.part].segment, b->ref.text));
}

/* The bits of doubles that are not negative rise with their values. */
uint64_t sdx_hit_rank(const sdx_hit *hit) {
    uint64_t bits = 0;
    if (hit->distance > 0)
        memcpy(&bits, &hit->distance, sizeof bits);
    return bits;
}

static int compare_ranks(const void *a, const void *b, void *snapshot) {
    return sdx_hits_compare(snapshot, a, b);
}

static bool sort_hits(const sdx_prepared_query *query, sdx_hit_list *list, sdx_error *error) {
    return sdx_sort_in_time(list->hits, list->count, sizeof *list->hits, compare_ranks, (void *)query->snapshot,
                            &query->options->budget, error);
}

static void sort_copy(const sdx_prepared_query *query, sdx_hit_copy *copy) {
    sdx_hit_list *list = &copy->list;
    uint64_t bytes = (uint64_t)(list->capacity + list->count / 2 + 1) * sizeof *list->hits;
    if (!copy->may_hold(copy->context, bytes) || !sort_hits(query, list, &(sdx_error){0}))
        sdx_hit_copy_abandon(copy);
}

/* The best hits so far are a heap with the worst of them on top. */
typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_hit *after;
    sdx_hit_list *best;
    sdx_hit_copy *copy;
    uint64_t later, total;
} top_hits;

static void push(const top_hits *own, const sdx_hit *hit) {
    sdx_hit *heap = own->best->hits;
    size_t place = own->best->count++;
    for (; place > 0 && sdx_hits_compare(own->snapshot, &heap[(place - 1) / 2], hit) < 0; place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = *hit;
}

static void replace_worst(const top_hits *own, const sdx_hit *hit) {
    sdx_hit *heap = own->best->hits;
    size_t place = 0;
    for (size_t child, count = own->best->count; (child = 2 * place + 1) < count; place = child) {
        child += child + 1 < count && sdx_hits_compare(own->snapshot, &heap[child], &heap[child + 1]) < 0;
        if (sdx_hits_compare(own->snapshot, &heap[child], hit) < 0)
            break;
        heap[place] = heap[child];
    }
    heap[place] = *hit;
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is an sdx_hit_visitor
static bool enter(void *context, const sdx_hit *hit, bool *enough, sdx_error *error) {
    (void)enough, (void)error;
    top_hits *own = context;
    own->total++;
    sdx_hit_copy_add(own->copy, hit);
    if (own->after && sdx_hits_compare(own->snapshot, hit, own->after) <= 0)
        return true;
    own->later++;
    if (own->best->count < own->best->capacity)
        push(own, hit);
    else if (sdx_hits_compare(own->snapshot, hit, own->best->hits) < 0)
        replace_worst(own, hit);
    return true;
}

bool sdx_rank_page(const sdx_prepared_query *query, const sdx_hit *after, sdx_hit_list *best, uint64_t *later,
                   uint64_t *total, sdx_hit_copy *copy, sdx_error *error) {
    top_hits own = {query->snapshot, after, best, .copy = copy};
    bool ok = sdx_query_visit(query, enter, &own, error) && sort_hits(query, best, error);
    if (ok && copy)
        sort_copy(query, copy);
    *later = own.later;
    *total = own.total;
    return ok;
}

typedef struct {
    sdx_hit_list *list;
    const sdx_query_budget *budget;
} collector;

enum { RESERVED_HITS = 4096 }; /* at a time; fewer than this are not charged */

static bool admit_hits(const sdx_query_budget *budget, uint64_t count, sdx_error *error) {
    enum { BYTES_A_HIT = 56 }; /* itself, its copy during a sort, its turn and its mark */
    if (count > SDX_MAX_EXCLUDING_HITS)
        return sdx_fail(error, SDX_TOO_LARGE, "exclude takes at most %d hits; leave it out, or use a longer pattern",
                        SDX_MAX_EXCLUDING_HITS);
    return count < RESERVED_HITS || sdx_query_reserve(budget, (count + RESERVED_HITS) * BYTES_A_HIT, error) ||
           sdx_fail_at(error, "exclude");
}

/* Without a filter, the index tells the number of hits before any is located. */
static bool admit_query(const sdx_prepared_query *query, sdx_error *error) {
    uint64_t count;
    return query->filtered ||
           (sdx_query_count(query, UINT64_MAX, &count, error) && admit_hits(&query->options->budget, count, error));
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is an sdx_hit_visitor
static bool collect(void *context, const sdx_hit *hit, bool *enough, sdx_error *error) {
    (void)enough;
    sdx_hit_list *list = ((collector *)context)->list;
    uint64_t count = list->count + 1;
    if ((count % RESERVED_HITS == 0 || count > SDX_MAX_EXCLUDING_HITS) &&
        !admit_hits(((collector *)context)->budget, count, error))
        return false;
    if (!sdx_reserve(&list->hits, &list->capacity, list->count + 1, sizeof *hit, error))
        return false;
    list->hits[list->count++] = *hit;
    return true;
}

static int compare_places(const void *a, const void *b, void *context) {
    (void)context;
    const sdx_hit *left = a, *right = b;
    return left->ref.part != right->ref.part ? COMPARE(left->ref.part, right->ref.part) : compare_in_part(left, right);
}

static int compare_turns(const void *a, const void *b, void *hits) {
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    int order = COMPARE(((const sdx_hit *)hits)[left].distance, ((const sdx_hit *)hits)[right].distance);
    return order ? order : COMPARE(left, right);
}

/* The hits of one text, by start. */
typedef struct {
    const sdx_hit *hits;
    size_t count;
    bool *dropped;
    uint64_t circle; /* the text's length, or 0 if it is linear */
} neighbourhood;

/* Kept hits lie at least `reach` apart, so no hit is passed more than twice from each side. */
static void drop_neighbours(const neighbourhood *text, size_t kept, uint64_t reach) {
    const sdx_hit *hits = text->hits;
    for (size_t i = kept + 1; i < (text->circle ? kept + text->count : text->count); i++) {
        size_t other = i < text->count ? i : i - text->count;
        if (hits[other].start + (other < kept ? text->circle : 0) - hits[kept].start >= reach)
            break;
        text->dropped[other] = true;
    }
    for (size_t back = 1; back <= (text->circle ? text->count - 1 : kept); back++) {
        size_t other = back <= kept ? kept - back : kept + text->count - back;
        if (hits[kept].start + (other > kept ? text->circle : 0) - hits[other].start >= reach)
            break;
        text->dropped[other] = true;
    }
}

static bool exclude_in_text(const neighbourhood *text, const sdx_query_options *options, uint32_t *turns,
                            sdx_error *error) {
    enum { TURNS_BETWEEN_CLOCKS = 1 << 16 };
    for (uint32_t i = 0; i < text->count; i++)
        turns[i] = i;
    if (options->sort > SDX_BY_POSITION && !sdx_sort_in_time(turns, text->count, sizeof *turns, compare_turns,
                                                             (void *)text->hits, &options->budget, error))
        return false;
    for (size_t i = 0; i < text->count; i++) {
        if (i % TURNS_BETWEEN_CLOCKS == 0 && !sdx_in_time(&options->budget, error))
            return false;
        if (!text->dropped[turns[i]])
            drop_neighbours(text, turns[i], options->exclude);
    }
    return true;
}

static bool exclude(const sdx_prepared_query *query, sdx_hit_list *list, bool *dropped, uint32_t *turns,
                    sdx_error *error) {
    sdx_hit *hits = list->hits;
    if (!sdx_sort_in_time(hits, list->count, sizeof *hits, compare_places, NULL, &query->options->budget, error))
        return false;
    for (size_t first = 0, end = 0; first < list->count; first = end) {
        while (end < list->count && same_text(&hits[first], &hits[end]))
            end++;
        sdx_text text = sdx_snapshot_text(query->snapshot, hits[first].ref);
        neighbourhood own = {hits + first, end - first, .circle = text.circular ? text.values.length : 0};
        own.dropped = dropped + first;
        if (!exclude_in_text(&own, query->options, turns, error))
            return false;
    }
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (!dropped[i])
            hits[kept++] = hits[i];
    list->count = kept;
    return true;
}

bool sdx_rank_excluding(const sdx_prepared_query *query, sdx_hit_list *kept, sdx_error *error) {
    *kept = (sdx_hit_list){0};
    if (!admit_query(query, error) ||
        !sdx_query_visit(query, collect, &(collector){kept, &query->options->budget}, error))
        return false;
    bool *dropped = sdx_allocate_zeroed(kept->count, sizeof *dropped, error);
    uint32_t *turns = dropped ? sdx_allocate(kept->count, sizeof *turns, error) : NULL;
    bool ok = turns && exclude(query, kept, dropped, turns, error) && sort_hits(query, kept, error);
    free(dropped);
    free(turns);
    return ok;
}
