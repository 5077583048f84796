/* Lists the anchors of all windows through minimizers. A position's key is its first few letters, at most
 * reduction + 1, so that no rotation wraps within them: a window's anchor is among its positions with the least key.
 * Positions count from a piece's start, and run on past the end of a circular one.
 */
#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/base/word.h"
#include "core/index/anchors/selection.h"

/* A tie of more positions, or one that lasts for more words, is not broken: all of its positions are listed. */
enum { MAX_TIED = 8, MAX_WORDS = 4 };

/* A task reads a window past its end, so it takes the positions of several. */
enum { WINDOWS_A_TASK = 4 };

typedef struct {
    sdx_letters letters;
    uint32_t window, rotations;
    unsigned key_length;
    uint32_t task_length;
    uint64_t *marks; /* a bit for each position of all pieces, shared between threads */

    uint32_t piece, start, length;

    /* From `head` to `tail`, the positions that may yet have a window's least key: they ascend, and their keys never
     * descend. Those before `tied` have the least key now, and those before `listed` need no mark.
     */
    uint32_t *queue;
    size_t head, listed, tied, tail;
} scanner;

SDX_INLINE uint64_t letters_from(const scanner *scan, uint32_t position, unsigned count) {
    if (position + count <= scan->length)
        return sdx_letters_at(&scan->letters, (uint64_t)scan->start + position, count);
    unsigned given;
    uint64_t word = sdx_letters_word_at_end(&scan->letters, (sdx_place){scan->piece, 0}, SDX_RIGHT, position, &given);
    return sdx_letters_keep(&scan->letters, word, count);
}

SDX_INLINE uint64_t key_at(const scanner *scan, uint32_t position) {
    return letters_from(scan, position, scan->key_length);
}

static void mark(const scanner *scan, uint32_t position) {
    uint32_t bit = scan->start + (position < scan->length ? position : position - scan->length);
    uint64_t *word = &scan->marks[bit / 64], one = (uint64_t)1 << bit % 64;
    if (!(__atomic_load_n(word, __ATOMIC_RELAXED) & one))
        __atomic_fetch_or(word, one, __ATOMIC_RELAXED);
}

typedef enum { EARLIER, LATER, UNDECIDED } tie_result;

/* Which of two rotations of the window at `first` wins. Sets `*depends_on_end` if the window's end had a part in it. */
static tie_result compare(const scanner *scan, uint32_t first, uint32_t earlier, uint32_t later, bool *depends_on_end) {
    uint32_t end = first + scan->window, left = SDX_MIN(scan->window, MAX_WORDS * scan->letters.per_word);
    while (left) {
        unsigned count = SDX_MIN(SDX_MIN(left, scan->letters.per_word), end - SDX_MAX(earlier, later));
        uint64_t one = letters_from(scan, earlier, count), other = letters_from(scan, later, count);
        if (one != other)
            return one < other ? EARLIER : LATER;
        *depends_on_end |= later + count == end;
        earlier = earlier + count == end ? first : earlier + count;
        later = later + count == end ? first : later + count;
        left -= count;
    }
    return scan->window <= MAX_WORDS * scan->letters.per_word ? EARLIER : UNDECIDED;
}

static bool break_tie(const scanner *scan, uint32_t first, bool *depends_on_end) {
    uint32_t best = scan->queue[scan->head];
    for (size_t i = scan->head + 1; i < scan->tied; i++) {
        tie_result winner = compare(scan, first, best, scan->queue[i], depends_on_end);
        if (winner == UNDECIDED)
            return false;
        best = winner == LATER ? scan->queue[i] : best;
    }
    mark(scan, best);
    return true;
}

/* Marks for the window at `first`. Returns whether the next one may need other marks even with the same queue. */
static bool mark_window(scanner *scan, uint32_t first) {
    uint64_t least = key_at(scan, scan->queue[scan->head]);
    scan->tied = SDX_MAX(scan->tied, scan->head + 1);
    while (scan->tied < scan->tail && key_at(scan, scan->queue[scan->tied]) == least)
        scan->tied++;
    bool depends_on_end = false;
    if (scan->tied - scan->head > MAX_TIED || !break_tie(scan, first, &depends_on_end))
        for (scan->listed = SDX_MAX(scan->listed, scan->head); scan->listed < scan->tied; scan->listed++)
            mark(scan, scan->queue[scan->listed]);
    return depends_on_end;
}

static void enqueue(scanner *scan, uint32_t position, uint64_t key) {
    while (scan->tail > scan->head && key_at(scan, scan->queue[scan->tail - 1]) > key)
        scan->tail--;
    scan->tied = SDX_MIN(scan->tied, scan->tail);
    scan->listed = SDX_MIN(scan->listed, scan->tail);
    scan->queue[scan->tail++] = position;
}

/* Starts the queue afresh, with each of `count` positions whose key no later one of them undercuts. */
static void fill_queue(scanner *scan, uint32_t first, uint32_t count) {
    const scanner fixed = *scan; /* which the compiler knows that stores to the queue leave alone */
    size_t head = count;
    uint64_t least = UINT64_MAX;
    for (uint32_t position = first + count; position-- > first;) {
        uint64_t key = key_at(&fixed, position);
        if (key <= least) {
            least = key;
            scan->queue[--head] = position;
        }
    }
    scan->head = scan->listed = scan->tied = head;
    scan->tail = count;
}

/* Takes up to `rotations` windows. A position that enters one of them stays through the rest, so it counts only if no
 * earlier entrant undercuts it. Few do, which makes the branches easy to predict.
 */
static void scan_block(scanner *scan, uint32_t first, uint32_t end) {
    fill_queue(scan, first, scan->rotations);
    const scanner fixed = *scan;
    uint64_t least = UINT64_MAX;
    bool needs_marking = mark_window(scan, first);
    while (++first < end) {
        uint32_t entrant = first + fixed.rotations - 1;
        uint64_t key = key_at(&fixed, entrant);
        if (scan->queue[scan->head] < first) {
            scan->head++;
            needs_marking = true;
        }
        if (key <= least) {
            least = key;
            enqueue(scan, entrant, key);
            needs_marking = true;
        }
        if (needs_marking)
            needs_marking = mark_window(scan, first);
    }
}

/* Every window of so short a circular piece has all of its positions to choose from. */
static void scan_short_circle(scanner *scan) {
    fill_queue(scan, 0, scan->length);
    uint64_t least = key_at(scan, scan->queue[scan->head]);
    for (size_t i = scan->head; i < scan->tail && key_at(scan, scan->queue[i]) == least; i++)
        mark(scan, scan->queue[i]);
}

/* Takes the piece's windows that start from `first` to before `end`. */
static void scan_piece(scanner *scan, uint32_t first, uint32_t end) {
    if (!scan->letters.pieces[scan->piece].circular) {
        end = scan->length < scan->window ? 0 : SDX_MIN(end, scan->length - scan->window + 1);
    } else if (scan->length <= scan->rotations) {
        if (!first)
            scan_short_circle(scan);
        return;
    }
    for (; first < end; first += scan->rotations)
        scan_block(scan, first, SDX_MIN(end, first + scan->rotations));
}

static bool scan_task(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)worker;
    scanner scan = *(const scanner *)context;
    const uint32_t *starts = scan.letters.starts;
    uint32_t positions = starts[scan.letters.piece_count];
    uint32_t first = (uint32_t)task * scan.task_length, end = SDX_MIN(first + scan.task_length, positions);
    scan.queue = sdx_allocate(2 * (size_t)SDX_MIN(scan.rotations, positions), sizeof *scan.queue, error);
    if (!scan.queue)
        return false;
    for (uint32_t left = (uint32_t)scan.letters.piece_count; left > 1; left -= left / 2)
        scan.piece += starts[scan.piece + left / 2] <= first ? left / 2 : 0;
    for (; starts[scan.piece] < end; scan.piece++) {
        scan.start = starts[scan.piece];
        scan.length = starts[scan.piece + 1] - scan.start;
        scan_piece(&scan, SDX_MAX(first, scan.start) - scan.start, SDX_MIN(end - scan.start, scan.length));
    }
    free(scan.queue);
    return true;
}

static bool list_marks(const sdx_letters *letters, const uint64_t *marks, size_t words, sdx_anchor_list *anchors,
                       sdx_error *error) {
    size_t count = 0;
    for (size_t i = 0; i < words; i++)
        count += sdx_word_ones(marks[i]);
    anchors->places = sdx_allocate(count, sizeof *anchors->places, error);
    if (!anchors->places)
        return false;
    uint32_t piece = 0;
    for (size_t position = 0; anchors->count < count; position++) {
        position = sdx_words_next(marks, position, true);
        while (letters->starts[piece + 1] <= position)
            piece++;
        anchors->places[anchors->count++] = (sdx_place){piece, (uint32_t)position - letters->starts[piece]};
    }
    return true;
}

bool sdx_anchors_find(const sdx_letters *letters, sdx_anchoring anchoring, unsigned threads, sdx_anchor_list *anchors,
                      sdx_error *error) {
    size_t positions = letters->starts[letters->piece_count], words = (positions + 63) / 64;
    scanner scan = {.letters = *letters,
                    .window = anchoring.window,
                    .rotations = anchoring.window - anchoring.reduction,
                    .key_length = SDX_MIN(anchoring.reduction + 1, letters->per_word),
                    .task_length = SDX_MAX(SDX_RANGE, WINDOWS_A_TASK * anchoring.window),
                    .marks = sdx_allocate_zeroed(words, sizeof *scan.marks, error)};
    bool ok = scan.marks &&
              sdx_parallel(threads, (positions + scan.task_length - 1) / scan.task_length, scan_task, &scan, error) &&
              list_marks(letters, scan.marks, words, anchors, error);
    free(scan.marks);
    return ok;
}
