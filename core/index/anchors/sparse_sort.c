/* A group is a stretch of rows whose strings are not yet told apart. Groups are split by their letters, a word at a
 * time, until each is one row or is linked: every member has another anchor, its link, at one distance within the
 * letters that they share. Equal windows have their anchor at the same offset, so a window's letters are enough.
 * A linked group is in the order of its links, and prefix doubling finishes it without reading the text.
 */
#include "core/index/anchors/sort.h"

#include "core/base/memory.h"
#include "core/base/word.h"
#include "core/sort/radix.h"

enum {
    DENSE = 3,            /* with fewer positions an anchor, the full sort is faster, and about as small */
    STEPS_A_POSITION = 8, /* words and links that can be read in the time that the full sort takes */
    HALF = 32,            /* bits */
};

typedef struct {
    uint32_t begin, end;
} group;

typedef struct {
    const sdx_letters *letters;
    const sdx_place *places;
    uint32_t count, window;
    sdx_side side;
    int64_t steps_left;

    /* A key of letters is | key_letters letters | how many the string has (count_bits) | anchor (anchor_bits) |. */
    unsigned key_letters, count_bits, anchor_bits;
    uint64_t letter_mask;

    uint32_t *order;
    uint64_t *heads; /* a bit a row, set where a group begins; then a one and a zero */
    union {
        uint32_t *depths; /* before the doubling: at a group's first row, how many letters its members share */
        uint32_t *ranks;  /* during it: for each anchor, the first row of its group */
    };
    uint32_t *links;          /* for each anchor of a linked group */
    uint64_t *keys, *scratch; /* for the group at hand */
} sorter;

/* Finds the first group of several rows from `row` on, where a group must begin. */
static bool find_tie(const sorter *sort, uint32_t row, group *tie) {
    size_t second = sdx_words_next(sort->heads, row, false);
    if (second > sort->count)
        return false;
    *tie = (group){(uint32_t)second - 1, (uint32_t)sdx_words_next(sort->heads, second, true)};
    return true;
}

/* Sorts a group by its keys, whose lowest bits are its anchors, and begins a group wherever the other bits change. */
static void split(const sorter *sort, group tie, unsigned ignored_bits) {
    uint64_t *keys = sort->keys;
    sdx_radix_sort(keys, tie.end - tie.begin, ignored_bits, sort->scratch);
    for (uint32_t i = 0; i < tie.end - tie.begin; i++) {
        sort->order[tie.begin + i] = (uint32_t)sdx_word_below(keys[i], sort->anchor_bits);
        if (i && (keys[i] ^ keys[i - 1]) >> ignored_bits)
            sdx_words_raise(sort->heads, tie.begin + i, true);
    }
}

static void split_by_number(const sorter *sort, group tie) {
    for (uint32_t row = tie.begin; row < tie.end; row++)
        sort->keys[row - tie.begin] = sort->order[row];
    split(sort, tie, 0);
}

static void split_by_letters(sorter *sort, group tie, uint32_t depth) {
    unsigned longest = 0;
    for (uint32_t row = tie.begin; row < tie.end; row++) {
        uint32_t anchor = sort->order[row];
        unsigned count;
        uint64_t word = sdx_letters_word(sort->letters, sort->places[anchor], sort->side, depth, &count);
        count = SDX_MIN(count, sort->key_letters);
        longest = SDX_MAX(longest, count);
        sort->keys[row - tie.begin] = (word & sort->letter_mask) | (uint64_t)count << sort->anchor_bits | anchor;
    }
    sort->steps_left -= tie.end - tie.begin;
    /* Strings that have all ended are equal, and go by number. */
    split(sort, tie, longest ? sort->anchor_bits : 0);
    for (uint32_t row = tie.begin; row < tie.end; row++) {
        uint64_t count = sdx_word_below(sort->keys[row - tie.begin] >> sort->anchor_bits, sort->count_bits);
        sort->depths[row] = depth + (uint32_t)count;
    }
}

/* The number of anchors in the pieces before this one. */
static uint32_t anchors_before(const sorter *sort, uint32_t piece) {
    uint32_t low = 0, high = sort->count;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (sort->places[middle].piece < piece)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Moves on to the next anchor along a string, and returns how far that is: beyond any depth, if there is none. */
static uint64_t advance(const sorter *sort, uint32_t *anchor) {
    bool right = sort->side == SDX_RIGHT;
    sdx_place from = sort->places[*anchor];
    uint32_t next = right ? *anchor + 1 : *anchor - 1;
    uint64_t lap = 0;
    if (next >= sort->count || sort->places[next].piece != from.piece) {
        if (!sort->letters->pieces[from.piece].circular)
            return (uint64_t)UINT32_MAX + 1;
        lap = sort->letters->pieces[from.piece].length;
        next = right ? anchors_before(sort, from.piece) : anchors_before(sort, from.piece + 1) - 1;
    }
    *anchor = next;
    return right ? lap + sort->places[next].offset - from.offset : lap + from.offset - sort->places[next].offset;
}

/* Looks for the least distance, up to `depth`, at which every member has an anchor. The members take turns to catch up
 * with the farthest, so nothing is assumed about which places the list holds.
 */
static bool link_group(sorter *sort, group tie, uint32_t depth) {
    uint32_t size = tie.end - tie.begin;
    const uint32_t *members = sort->order + tie.begin;
    uint64_t *distances = sort->keys, farthest = 1;
    for (uint32_t i = 0; i < size; i++) {
        sort->links[members[i]] = members[i];
        distances[i] = 0;
    }
    for (uint32_t i = 0, agreed = 0; agreed < size; i = i + 1 < size ? i + 1 : 0) {
        for (; distances[i] < farthest; sort->steps_left--)
            distances[i] += advance(sort, &sort->links[members[i]]);
        if (distances[i] > depth || sort->steps_left < 0)
            return false;
        agreed = distances[i] == farthest ? agreed + 1 : 1;
        farthest = distances[i];
    }
    return true;
}

/* Short circles and most runs can be linked long before a window is read, so it is tried whenever the depth doubles. */
static bool worth_linking(const sorter *sort, uint32_t depth) {
    uint32_t words = depth / sort->key_letters;
    return depth > sort->window || (words > 1 && !(words & (words - 1)));
}

/* Returns false if it runs out of steps, as where anchors crowd together and share many letters. */
static bool split_until_linked(sorter *sort) {
    for (uint32_t row = 0; row < sort->count; row++)
        sort->order[row] = row;
    sdx_words_raise(sort->heads, 0, true);
    sdx_words_raise(sort->heads, sort->count, true);
    group tie;
    for (uint32_t row = 0; find_tie(sort, row, &tie);) {
        if (sort->steps_left < 0)
            return false;
        uint32_t depth = sort->depths[tie.begin];
        bool linked = worth_linking(sort, depth) && link_group(sort, tie, depth);
        if (!linked)
            split_by_letters(sort, tie, depth);
        row = linked ? tie.end : tie.begin;
    }
    return true;
}

static void rank_rows(const sorter *sort, group rows) {
    for (uint32_t row = rows.begin, head = row; row < rows.end; row++) {
        head = sdx_words_get(sort->heads, row) ? row : head;
        sort->ranks[sort->order[row]] = head;
    }
}

/* Returns whether the group split. Members that stay together have their links in one group, so the links of those
 * are at one distance too, and become theirs. All are read before any is written, since that group may be this one.
 */
static bool split_by_links(const sorter *sort, group tie) {
    uint32_t size = tie.end - tie.begin;
    const uint32_t *members = sort->order + tie.begin;
    uint64_t *keys = sort->keys, differing = 0;
    for (uint32_t i = 0; i < size; i++) {
        keys[i] = (uint64_t)sort->ranks[sort->links[members[i]]] << HALF | members[i];
        differing |= (keys[i] ^ keys[0]) >> HALF;
    }
    if (differing) {
        split(sort, tie, HALF);
        rank_rows(sort, tie);
    }
    for (uint32_t i = 0; i < size; i++)
        keys[i] = sort->links[sort->links[members[i]]];
    for (uint32_t i = 0; i < size; i++)
        sort->links[members[i]] = (uint32_t)keys[i];
    return differing != 0;
}

/* After a round that splits nothing, each group leads into one group for ever: its strings are equal. */
static void double_links(const sorter *sort) {
    rank_rows(sort, (group){0, sort->count});
    group tie;
    for (bool changed = true; changed;) {
        changed = false;
        for (uint32_t row = 0; find_tie(sort, row, &tie); row = tie.end)
            changed |= split_by_links(sort, tie);
    }
    for (uint32_t row = 0; find_tie(sort, row, &tie); row = tie.end)
        split_by_number(sort, tie);
}

/* One letter always fits: it has at most 31 bits, and so has an anchor's number. */
static void lay_out_keys(sorter *sort) {
    sort->anchor_bits = sdx_word_highest(sort->count) + 1;
    for (sort->key_letters = sort->letters->per_word;; sort->key_letters--) {
        sort->count_bits = sdx_word_highest(sort->key_letters) + 1;
        if (sort->key_letters * sort->letters->width + sort->count_bits + sort->anchor_bits <= 64)
            break;
    }
    sort->letter_mask = ~(UINT64_MAX >> sort->key_letters * sort->letters->width);
}

static bool sort_sparse(sorter *sort, bool *sorted, sdx_error *error) {
    lay_out_keys(sort);
    sort->heads = sdx_allocate_zeroed(sort->count / 64 + 2, sizeof *sort->heads, error);
    sort->depths = sdx_allocate_zeroed(sort->count, sizeof *sort->depths, error);
    sort->links = sdx_allocate_zeroed(sort->count, sizeof *sort->links, error);
    sort->keys = sdx_allocate(sort->count, sizeof *sort->keys, error);
    sort->scratch = sdx_allocate(SDX_MIN(sort->count, SDX_RADIX_SCRATCH), sizeof *sort->scratch, error);
    bool ok = sort->heads && sort->depths && sort->links && sort->keys && sort->scratch;
    *sorted = ok && split_until_linked(sort);
    if (*sorted)
        double_links(sort);
    free(sort->heads);
    free(sort->depths);
    free(sort->links);
    free(sort->keys);
    free(sort->scratch);
    return ok;
}

bool sdx_anchors_sort(const sdx_letters *letters, sdx_anchoring anchoring, const sdx_anchor_list *anchors,
                      sdx_side side, uint32_t *order, sdx_error *error) {
    if (!anchors->count)
        return true;
    uint32_t positions = letters->starts[letters->piece_count];
    bool fits = sdx_anchors_full_sort_fits(letters), sorted = false;
    sorter sort = {.letters = letters,
                   .places = anchors->places,
                   .count = (uint32_t)anchors->count,
                   .window = anchoring.window,
                   .side = side,
                   .steps_left = fits ? (int64_t)positions * STEPS_A_POSITION : INT64_MAX,
                   .order = order};
    bool dense = fits && anchors->count > positions / DENSE;
    if (!dense && !sort_sparse(&sort, &sorted, error))
        return false;
    return sorted || sdx_anchors_full_sort(letters, anchors, side, order, error);
}

/* The sparse sort holds 16 bytes and a bit an anchor. The full one holds 8 a row, up to 8 more for buckets or chains,
 * and 12 a piece.
 */
uint64_t sdx_anchors_sort_memory(uint64_t positions, uint64_t pieces) {
    return 16 * (positions + pieces) + positions / 8 + 12 * pieces + SDX_RADIX_SCRATCH * sizeof(uint64_t);
}
