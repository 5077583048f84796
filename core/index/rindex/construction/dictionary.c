#include "core/index/rindex/construction/dictionary.h"

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/sort/cyclic.h"
#include "core/sort/radix.h"
#include "core/succinct/sparse.h"

enum { LOOK_AHEAD = 16 };
enum { BACKWARDS = -1, FORWARDS = 1 };
enum { SORT_LETTERS, SORT_PARSE, SORTS };

typedef struct {
    sdx_parse_dictionary *dictionary;
    sdx_parse *parse;
    const sdx_cycles *cycles;
    uint32_t *sorted; /* the numbers of the phrases, in the order that they were last given */
} sorter;

/* Phrases, as read from one of their ends. None is a prefix or a suffix of another, which would hold a third trigger.
 */
typedef struct {
    const uint32_t *letters, *starts;
    ptrdiff_t step;
} reading;

static const uint32_t *first_letter(const reading *from, uint32_t phrase) {
    return from->letters + (from->step == FORWARDS ? from->starts[phrase] : from->starts[phrase + 1] - 1);
}

/* Requires two different phrases. */
static ptrdiff_t common_length(const reading *from, uint32_t a, uint32_t b) {
    const uint32_t *left = first_letter(from, a), *right = first_letter(from, b);
    ptrdiff_t length = 0;
    while (left[length * from->step] == right[length * from->step])
        length++;
    return length;
}

static int compare_phrases(const void *left, const void *right, void *context) {
    const reading *from = context;
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    if (a == b)
        return 0;
    ptrdiff_t differing = common_length(from, a, b) * from->step;
    return first_letter(from, a)[differing] < first_letter(from, b)[differing] ? -1 : 1;
}

/* As many of a phrase's first letters as fit above its number. */
static uint64_t key_of(const reading *from, uint32_t phrase, uint32_t alphabet, unsigned number_bits) {
    const uint32_t *letters = first_letter(from, phrase);
    ptrdiff_t length = from->starts[phrase + 1] - from->starts[phrase];
    unsigned letter_bits = 32 - (unsigned)__builtin_clz(alphabet), free_bits = 64;
    uint64_t key = phrase;
    for (ptrdiff_t i = 0; i < length && free_bits >= number_bits + letter_bits; i++)
        key |= (uint64_t)letters[i * from->step] << (free_bits -= letter_bits);
    return key;
}

/* The keys leave only small groups to compare, which stay in the cache. */
static bool sort_phrases(const sorter *work, reading from, sdx_error *error) {
    size_t count = work->dictionary->phrase_count;
    uint64_t *keys = sdx_allocate(count + SDX_MIN(count, SDX_RADIX_SCRATCH), sizeof *keys, error);
    if (!keys)
        return false;
    unsigned number_bits = 64 - (unsigned)__builtin_clzll(count | 1);
    for (uint32_t phrase = 0; phrase < count; phrase++)
        keys[phrase] = key_of(&from, phrase, sdx_cycles_alphabet_size(work->cycles), number_bits);
    sdx_radix_sort(keys, count, number_bits, keys + count);
    for (size_t first = 0, end = 0; first < count; first = end) {
        for (; end < count && keys[end] >> number_bits == keys[first] >> number_bits; end++)
            work->sorted[end] = (uint32_t)(keys[end] & ((UINT64_C(1) << number_bits) - 1));
        qsort_r(work->sorted + first, end - first, sizeof *work->sorted, compare_phrases, &from);
    }
    free(keys);
    return true;
}

/* Sorts the phrases, and has the parse call each by its rank. */
static bool rank_phrases(const sorter *work, reading from, sdx_error *error) {
    size_t count = work->dictionary->phrase_count;
    uint32_t *ranks = sort_phrases(work, from, error) ? sdx_allocate(count, sizeof *ranks, error) : NULL;
    if (!ranks)
        return false;
    for (uint32_t rank = 0; rank < count; rank++)
        ranks[work->sorted[rank]] = rank;
    sdx_parse_list phrases = work->parse->phrases;
    for (size_t i = 0; i < phrases.count; i++)
        phrases.items[i] = ranks[phrases.items[i]];
    free(ranks);
    return true;
}

static void copy_phrases(const sorter *work) {
    const sdx_parse_dictionary *dictionary = work->dictionary;
    const sdx_parse *parse = work->parse;
    reading copied = {dictionary->letters, dictionary->starts, BACKWARDS};
    for (uint32_t i = 0; i < dictionary->phrase_count; i++) {
        const uint32_t *start = &parse->starts.items[work->sorted[i]];
        uint32_t length = start[1] - start[0];
        memcpy(dictionary->letters + dictionary->starts[i], parse->letters.items + *start, length * sizeof(uint32_t));
        dictionary->starts[i + 1] = dictionary->starts[i] + length;
        dictionary->phrases[i].shared = i ? (uint32_t)common_length(&copied, i - 1, i) : 0;
    }
}

static void encode_unparsed_cycles(const sorter *work) {
    const sdx_parse_dictionary *dictionary = work->dictionary;
    uint32_t *start = dictionary->starts + dictionary->phrase_count, *unparsed = dictionary->unparsed_pieces;
    for (uint32_t piece = 0; piece < work->cycles->count; piece++) {
        if (work->parse->firsts[piece] < work->parse->firsts[piece + 1])
            continue;
        uint32_t period = work->cycles->each[piece].period;
        sdx_cycles_encode(work->cycles, piece, 0, period, dictionary->letters + *start);
        start[1] = start[0] + period;
        start++;
        *unparsed++ = piece;
    }
}

/* Leaves each phrase with the end of its occurrences, from where they are filled in. */
static void count_occurrences(const sorter *work) {
    sdx_phrase *phrases = work->dictionary->phrases;
    for (size_t i = 0; i < work->parse->phrases.count; i++)
        phrases[work->parse->phrases.items[i]].first_occurrence++;
    for (size_t i = 0; i < work->dictionary->phrase_count; i++)
        phrases[i + 1].first_occurrence += phrases[i].first_occurrence;
}

static bool list_entries(const sorter *work, sdx_error *error) {
    sdx_parse_dictionary *dictionary = work->dictionary;
    sdx_parse *parse = work->parse;
    size_t length = parse->letters.count + parse->unparsed_length;
    if (!rank_phrases(work, (reading){parse->letters.items, parse->starts.items, BACKWARDS}, error) ||
        !(dictionary->letters = sdx_allocate_aligned(length, sizeof(uint32_t), error)) ||
        !(dictionary->starts = sdx_allocate_zeroed(dictionary->entry_count + 1, sizeof(uint32_t), error)) ||
        !(dictionary->phrases = sdx_allocate_zeroed(dictionary->phrase_count + 1, sizeof(sdx_phrase), error)) ||
        !(dictionary->unparsed_pieces = sdx_allocate(parse->unparsed_count, sizeof(uint32_t), error)))
        return false;
    copy_phrases(work);
    encode_unparsed_cycles(work);
    count_occurrences(work);
    sdx_pages_release(parse->letters.items, parse->letters.count * sizeof(uint32_t));
    free(parse->letters.items);
    parse->letters = (sdx_parse_list){0};
    return true;
}

/* The order of texts that may be empty, or NULL on a failure. What lies before the first start is a text too. */
static uint32_t *sort_texts(sdx_cyclic_texts texts, sdx_error *error) {
    uint32_t *starts = sdx_allocate_zeroed(texts.count + 2, sizeof *starts, error);
    uint32_t *order = starts ? sdx_allocate_aligned(texts.starts[texts.count], sizeof *order, error) : NULL;
    sdx_cyclic_texts filled = {texts.symbols, texts.alphabet, starts, 0};
    for (size_t text = 0; order && text <= texts.count; text++)
        if (texts.starts[text] > starts[filled.count])
            starts[++filled.count] = texts.starts[text];
    if (filled.count && !sdx_cyclic_sort(&filled, order, error)) {
        free(order);
        order = NULL;
    }
    free(starts);
    return order;
}

/* The phrases make one text, with nothing between them: the suffixes that matter differ before either ends. */
static bool sort_letters(const sorter *work, sdx_error *error) {
    sdx_parse_dictionary *dictionary = work->dictionary;
    sdx_cyclic_texts unparsed = {dictionary->letters, sdx_cycles_alphabet_size(work->cycles),
                                 dictionary->starts + dictionary->phrase_count, work->parse->unparsed_count};
    dictionary->order = sort_texts(unparsed, error);
    return dictionary->order != NULL;
}

static void list_occurrences(const sorter *work, const uint32_t *order, const sdx_sparse *piece_at) {
    const sdx_parse *parse = work->parse;
    for (uint32_t rank = (uint32_t)parse->phrases.count; rank--;) {
        if (rank >= LOOK_AHEAD) {
            __builtin_prefetch(&parse->phrases.items[order[rank - LOOK_AHEAD]]);
            __builtin_prefetch(&parse->offsets.items[order[rank - LOOK_AHEAD]]);
        }
        uint32_t next = order[rank], piece = (uint32_t)sdx_sparse_range(piece_at, next);
        uint32_t before = (next == parse->firsts[piece] ? parse->firsts[piece + 1] : next) - 1;
        sdx_phrase *phrase = &work->dictionary->phrases[work->sorted[parse->phrases.items[before]]];
        work->dictionary->occurrences[--phrase->first_occurrence] =
            (sdx_occurrence){rank, piece, parse->offsets.items[next]};
    }
}

static bool sort_parse(const sorter *work, sdx_error *error) {
    sdx_parse_dictionary *dictionary = work->dictionary;
    const sdx_parse *parse = work->parse;
    sdx_cyclic_texts texts = {parse->phrases.items, (uint32_t)dictionary->phrase_count, parse->firsts,
                              work->cycles->count};
    sdx_sparse piece_at = {0};
    uint32_t *order = sort_texts(texts, error);
    bool ok = order && sdx_sparse_init(&piece_at, texts.starts, texts.count, (uint32_t)parse->phrases.count, error) &&
              (dictionary->occurrences = sdx_allocate_aligned(parse->phrases.count, sizeof(sdx_occurrence), error));
    if (ok)
        list_occurrences(work, order, &piece_at);
    sdx_sparse_free(&piece_at);
    free(order);
    return ok;
}

static bool sort_one(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)worker;
    return task == SORT_LETTERS ? sort_letters(context, error) : sort_parse(context, error);
}

bool sdx_parse_dictionary_sort(sdx_parse_dictionary *dictionary, sdx_parse *parse, const sdx_cycles *cycles,
                               unsigned threads, sdx_error *error) {
    size_t count = parse->starts.count - 1;
    *dictionary = (sdx_parse_dictionary){
        .window = parse->window, .phrase_count = count, .entry_count = count + parse->unparsed_count};
    sorter work = {dictionary, parse, cycles, sdx_allocate(count, sizeof *work.sorted, error)};
    bool ok = work.sorted && list_entries(&work, error) &&
              rank_phrases(&work, (reading){dictionary->letters, dictionary->starts, FORWARDS}, error) &&
              sdx_parallel(threads, SORTS, sort_one, &work, error);
    free(work.sorted);
    return ok;
}

void sdx_parse_dictionary_free(sdx_parse_dictionary *dictionary) {
    free(dictionary->letters);
    free(dictionary->starts);
    free(dictionary->order);
    free(dictionary->phrases);
    free(dictionary->occurrences);
    free(dictionary->unparsed_pieces);
}
