#include "core/index/rindex/construction/parse.h"

#include "core/base/checksum.h"
#include "core/base/memory.h"

#define GOLDEN_RATIO UINT64_C(0x9E3779B97F4A7C15)
#define NO_TRIGGER SIZE_MAX

enum { CHUNK = 4096, FIRST_SLOTS = 64 };

/* What the parse takes until the rows are added, apart from the slack of its lists. */
enum { BYTES_A_LETTER = 8, BYTES_AN_ENTRY = 64, BYTES_AN_OCCURRENCE = 24 };

typedef struct {
    sdx_parse *parse;
    const sdx_cycles *cycles;
    sdx_parsing parsing;

    uint64_t *slots; /* 0, or a phrase's hash in the high half and its number plus 1 in the low one */
    size_t slot_count;
    uint64_t collisions;

    /* The cycle at hand. Offsets go on rising past its end. */
    sdx_parse_list pending; /* the letters from offset `base` on */
    size_t base;
    size_t first_trigger, last_trigger;
    uint64_t hash; /* of the last window in `pending` */
} parser;

static bool make_room(sdx_parse_list *list, size_t more, sdx_error *error) {
    return sdx_reserve(&list->items, &list->capacity, list->count + more, sizeof *list->items, error);
}

/* Spares a long list its moves and most of its page faults. What it does not fill takes no memory. */
static bool expect(sdx_parse_list *list, uint64_t count, sdx_error *error) {
    list->capacity = count;
    list->items = sdx_allocate_aligned(count, sizeof *list->items, error);
    return list->items != NULL;
}

static bool append(sdx_parse_list *list, size_t item, sdx_error *error) {
    if (!make_room(list, 1, error))
        return false;
    list->items[list->count++] = (uint32_t)item;
    return true;
}

/* Collisions count too, so that input which is made to collide cannot take quadratic time. */
static bool within_budget(const parser *work) {
    const sdx_parse *parse = work->parse;
    uint64_t letters = parse->letters.count + parse->unparsed_length + work->pending.count;
    uint64_t bytes = BYTES_A_LETTER * letters + BYTES_AN_ENTRY * (parse->starts.count + parse->unparsed_count) +
                     BYTES_AN_OCCURRENCE * parse->phrases.count;
    return letters < SDX_INDEX_MAX_SIZE && SDX_MAX(bytes, work->collisions) <= work->parsing.budget;
}

static bool grow_slots(parser *work, sdx_error *error) {
    size_t count = SDX_MAX(2 * work->slot_count, FIRST_SLOTS);
    uint64_t *slots = sdx_allocate_zeroed(count, sizeof *slots, error);
    if (!slots)
        return false;
    for (size_t old = 0; old < work->slot_count; old++) {
        if (!work->slots[old])
            continue;
        size_t slot = work->slots[old] >> 32;
        while (slots[slot & (count - 1)])
            slot++;
        slots[slot & (count - 1)] = work->slots[old];
    }
    free(work->slots);
    work->slots = slots;
    work->slot_count = count;
    return true;
}

static bool is_phrase(const sdx_parse *parse, uint32_t phrase, const uint32_t *letters, size_t length) {
    const uint32_t *start = &parse->starts.items[phrase];
    return start[1] - start[0] == length &&
           memcmp(parse->letters.items + *start, letters, length * sizeof *letters) == 0;
}

/* Appends a phrase's number to the parse, and the phrase to the dictionary if it is new. A copy mostly goes on as
 * the original did, which spares the table's cache misses.
 */
static bool add_phrase(parser *work, const uint32_t *letters, size_t length, sdx_error *error) {
    sdx_parse *parse = work->parse;
    uint32_t likely = parse->phrases.count ? parse->phrases.items[parse->phrases.count - 1] + 1 : 0;
    if (likely < parse->starts.count - 1 && is_phrase(parse, likely, letters, length))
        return append(&parse->phrases, likely, error);
    if (2 * parse->starts.count > work->slot_count && !grow_slots(work, error))
        return false;
    uint64_t hash = sdx_checksum((sdx_span){(const char *)letters, length * sizeof *letters}) >> 32;
    size_t mask = work->slot_count - 1, slot = hash & mask;
    for (; work->slots[slot]; slot = (slot + 1) & mask, work->collisions++) {
        uint32_t phrase = (uint32_t)work->slots[slot] - 1;
        if (work->slots[slot] >> 32 == hash && is_phrase(parse, phrase, letters, length))
            return append(&parse->phrases, phrase, error);
    }
    if (!make_room(&parse->letters, length, error))
        return false;
    memcpy(parse->letters.items + parse->letters.count, letters, length * sizeof *letters);
    parse->letters.count += length;
    work->slots[slot] = hash << 32 | parse->starts.count;
    return append(&parse->phrases, parse->starts.count - 1, error) &&
           append(&parse->starts, parse->letters.count, error);
}

static bool cut_at(parser *work, size_t trigger, sdx_error *error) {
    size_t start = work->last_trigger;
    work->last_trigger = trigger;
    if (start == NO_TRIGGER) {
        work->first_trigger = trigger;
        return true;
    }
    return append(&work->parse->offsets, start, error) &&
           add_phrase(work, work->pending.items + (start - work->base), trigger + work->parsing.window - start, error);
}

/* Cuts at the triggers that end in the pending letters from `from` on. A letter has left the hash once a window has
 * followed it. A window of one letter is never a trigger, or a long run would make a phrase at each offset.
 */
static bool scan(parser *work, size_t from, sdx_error *error) {
    const uint32_t *letters = work->pending.items;
    size_t window = work->parsing.window, count = work->pending.count, shift = (63 + window) / window;
    uint64_t hash = work->hash, threshold = UINT64_MAX / work->parsing.modulus;
    for (size_t end = from + 1; end <= count; end++) {
        hash = (hash << shift) + letters[end - 1];
        if (hash * GOLDEN_RATIO > threshold || end < window)
            continue;
        const uint32_t *trigger = letters + end - window;
        if (memcmp(trigger, trigger + 1, (window - 1) * sizeof *trigger) != 0 &&
            !cut_at(work, work->base + end - window, error))
            return false;
    }
    work->hash = hash;
    return true;
}

/* Keeps the open phrase, or the last window if there is none yet. */
static void drop_parsed(parser *work) {
    sdx_parse_list *pending = &work->pending;
    size_t parsed = work->last_trigger == NO_TRIGGER ? pending->count - SDX_MIN(pending->count, work->parsing.window)
                                                     : work->last_trigger - work->base;
    if (!parsed)
        return;
    pending->count -= parsed;
    work->base += parsed;
    memmove(pending->items, pending->items + parsed, pending->count * sizeof *pending->items);
}

/* The letters to read yet: up to the end of the last window, or of the first trigger when it comes round again. */
static size_t letters_left(const parser *work, size_t period) {
    size_t last_window = work->first_trigger == NO_TRIGGER ? period - 1 : period + work->first_trigger;
    return last_window + work->parsing.window - work->base - work->pending.count;
}

static bool parse_cycle(parser *work, size_t piece, sdx_error *error) {
    sdx_parse_list *pending = &work->pending;
    size_t period = work->cycles->each[piece].period;
    work->base = pending->count = 0;
    work->first_trigger = work->last_trigger = NO_TRIGGER;
    while (letters_left(work, period) && within_budget(work)) {
        size_t from = pending->count, count = SDX_MIN(letters_left(work, period), CHUNK);
        if (!make_room(pending, count, error))
            return false;
        sdx_cycles_encode(work->cycles, piece, work->base + from, count, pending->items + from);
        pending->count += count;
        if (!scan(work, from, error))
            return false;
        drop_parsed(work);
    }
    if (work->first_trigger == NO_TRIGGER) {
        work->parse->unparsed_count++;
        work->parse->unparsed_length += period;
    }
    work->parse->firsts[piece + 1] = (uint32_t)work->parse->phrases.count;
    return true;
}

bool sdx_parse_cycles(sdx_parse *parse, const sdx_cycles *cycles, sdx_parsing parsing, sdx_error *error) {
    *parse = (sdx_parse){.window = parsing.window};
    parser work = {.parse = parse, .cycles = cycles, .parsing = parsing};
    uint64_t letters = SDX_MIN(parsing.budget / BYTES_A_LETTER, cycles->length);
    uint64_t phrases = SDX_MIN(parsing.budget / BYTES_AN_OCCURRENCE, 2 * cycles->length / parsing.modulus);
    bool ok = expect(&parse->letters, letters, error) && expect(&parse->phrases, phrases, error) &&
              expect(&parse->offsets, phrases, error) && append(&parse->starts, 0, error) &&
              (parse->firsts = sdx_allocate_zeroed(cycles->count + 1, sizeof *parse->firsts, error));
    for (size_t piece = 0; ok && piece < cycles->count && within_budget(&work); piece++)
        ok = parse_cycle(&work, piece, error);
    parse->complete = ok && within_budget(&work);
    free(work.slots);
    free(work.pending.items);
    return ok;
}

void sdx_parse_free(sdx_parse *parse) {
    free(parse->letters.items);
    free(parse->starts.items);
    free(parse->phrases.items);
    free(parse->offsets.items);
    free(parse->firsts);
    *parse = (sdx_parse){0};
}
