/* Each rotation of a parsed cycle starts with a tail: a proper suffix of a phrase, no shorter than the window. A tail
 * has a trigger at its end and nowhere else, so it is no prefix of another tail, nor of an unparsed cycle's endless
 * string. So the dictionary's order decides between different tails and unparsed rotations, and the parse's between
 * equal tails.
 */
#include "core/index/rindex/construction/dictionary.h"

#include "core/base/memory.h"
#include "core/succinct/sparse.h"

enum { BATCH = 256, TAILS_AHEAD = 6, MAX_PREFETCHED = 128 };

/* The occurrences that are left of a phrase with the tail at hand, and its letter before that tail. */
typedef struct {
    uint32_t rank; /* of the next */
    uint32_t next, end;
    uint32_t letter;
} source;

typedef struct {
    const sdx_parse_dictionary *dictionary;
    const sdx_cycle *cycles;
    sdx_run_builder *builder;
    sdx_sparse entry_at;
    source *heap; /* the least rank comes first */
} merger;

static void sift_down(source *heap, size_t count, size_t at) {
    source moved = heap[at];
    for (size_t child = 2 * at + 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1].rank < heap[child].rank;
        if (moved.rank < heap[child].rank)
            break;
        heap[at] = heap[child];
    }
    heap[at] = moved;
}

/* Adds a source's rotations up to a rank, and tells whether any are left. Each starts `lead` before its trigger. */
SDX_INLINE bool add_below(const merger *work, source *from, uint32_t limit, uint32_t lead) {
    const sdx_occurrence *occurrences = work->dictionary->occurrences;
    const sdx_cycle *cycles = work->cycles;
    sdx_run_builder *builder = work->builder;
    for (uint32_t next = from->next, end = from->end, letter = from->letter; next < end; next++) {
        sdx_occurrence one = occurrences[next];
        if (one.rank > limit) {
            from->rank = one.rank;
            from->next = next;
            return true;
        }
        const sdx_cycle *cycle = &cycles[one.piece];
        sdx_run_builder_add(builder, letter, cycle, one.offset - lead + (one.offset < lead ? cycle->period : 0));
    }
    return false;
}

/* Adds the rotations that start with a tail, given the first phrase that has it. */
static void add_tail(const merger *work, size_t phrase, uint32_t length) {
    const sdx_parse_dictionary *dictionary = work->dictionary;
    const sdx_phrase *phrases = dictionary->phrases;
    source *heap = work->heap;
    size_t count = 0;
    uint32_t letter = 0, lead = length - dictionary->window;
    do {
        if (phrases[phrase].shared <= length)
            letter = dictionary->letters[dictionary->starts[phrase + 1] - length - 1];
        uint32_t first = phrases[phrase++].first_occurrence;
        heap[count++] = (source){dictionary->occurrences[first].rank, first, phrases[phrase].first_occurrence, letter};
    } while (phrases[phrase].shared >= length);

    for (size_t at = count / 2; at--;)
        sift_down(heap, count, at);
    while (count > 1) {
        if (!add_below(work, heap, SDX_MIN(heap[1].rank, heap[count > 2 ? 2 : 1].rank), lead))
            heap[0] = heap[--count];
        sift_down(heap, count, 0);
    }
    add_below(work, heap, UINT32_MAX, lead);
}

static void add_unparsed(const merger *work, size_t entry, uint32_t length) {
    const sdx_parse_dictionary *dictionary = work->dictionary;
    const sdx_cycle *cycle = &work->cycles[dictionary->unparsed_pieces[entry - dictionary->phrase_count]];
    uint32_t offset = cycle->period - length;
    uint32_t letter = dictionary->letters[dictionary->starts[entry] + (offset ? offset : cycle->period) - 1];
    sdx_run_builder_add(work->builder, letter, cycle, offset);
}

SDX_INLINE void prefetch_tail(const sdx_parse_dictionary *dictionary, size_t phrase, uint32_t length) {
    size_t first = dictionary->phrases[phrase].first_occurrence;
    while (dictionary->phrases[++phrase].shared >= length)
        if (dictionary->phrases[phrase].shared == length)
            __builtin_prefetch(&dictionary->letters[dictionary->starts[phrase + 1] - length - 1]);
    size_t end = SDX_MIN(dictionary->phrases[phrase].first_occurrence, first + MAX_PREFETCHED);
    for (size_t i = first; i < end; i += SDX_CACHE_LINE / sizeof(sdx_occurrence))
        __builtin_prefetch(&dictionary->occurrences[i]);
}

/* Takes some suffixes of the dictionary through each stage together, so that their cache misses overlap. */
static void add_batch(const merger *work, const uint32_t *order, size_t count) {
    const sdx_parse_dictionary *dictionary = work->dictionary;
    uint32_t entries[BATCH] = {0}, lengths[BATCH] = {0};
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&dictionary->starts[work->entry_at.directory[order[i] >> work->entry_at.shift]]);
    for (size_t i = 0; i < count; i++) {
        entries[i] = (uint32_t)sdx_sparse_range(&work->entry_at, order[i]);
        __builtin_prefetch(&dictionary->phrases[SDX_MIN(entries[i], dictionary->phrase_count)]);
        __builtin_prefetch(&dictionary->letters[SDX_MAX(order[i], 1) - 1]);
    }
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t entry = entries[i], length = dictionary->starts[entry + 1] - order[i];
        const sdx_phrase *phrase = &dictionary->phrases[SDX_MIN(entry, dictionary->phrase_count)];
        uint32_t shortest_new = SDX_MAX(dictionary->window, phrase->shared + 1);
        entries[kept] = entry;
        lengths[kept] = length;
        kept += entry >= dictionary->phrase_count || (length >= shortest_new && order[i] > dictionary->starts[entry]);
    }
    for (size_t i = 0; i < kept; i++) {
        if (i + TAILS_AHEAD < kept && entries[i + TAILS_AHEAD] < dictionary->phrase_count)
            prefetch_tail(dictionary, entries[i + TAILS_AHEAD], lengths[i + TAILS_AHEAD]);
        if (entries[i] < dictionary->phrase_count)
            add_tail(work, entries[i], lengths[i]);
        else
            add_unparsed(work, entries[i], lengths[i]);
    }
}

bool sdx_parse_dictionary_merge(const sdx_parse_dictionary *dictionary, const sdx_cycles *cycles,
                                sdx_run_builder *builder, sdx_error *error) {
    merger work = {.dictionary = dictionary, .cycles = cycles->each, .builder = builder};
    uint32_t length = dictionary->starts[dictionary->entry_count];
    bool ok = sdx_sparse_init(&work.entry_at, dictionary->starts, dictionary->entry_count, length, error) &&
              (work.heap = sdx_allocate(dictionary->phrase_count, sizeof *work.heap, error)) &&
              sdx_run_builder_init(builder, cycles, error);
    for (size_t first = 0; ok && first < length; first += BATCH)
        add_batch(&work, dictionary->order + first, SDX_MIN(length - first, BATCH));
    sdx_sparse_free(&work.entry_at);
    free(work.heap);
    return ok;
}
