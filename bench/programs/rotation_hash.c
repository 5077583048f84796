/* Dictionary matching the plain way: a hash table of every rotation of texts of one length, and a rolling hash over the
 * query. It prints each hit's start, the text's number from 0, and the rotation, and times the scan alone. A periodic
 * text would be printed once for each of its equal rotations.
 */
#include <stdlib.h>
#include <string.h>

#include "bench/programs/support.h"

static const uint64_t BASE = 0x9E3779B97F4A7C15;

typedef struct {
    uint32_t check, place; /* the place is in `letters`, plus 1; 0 marks a free slot */
} slot;

typedef struct {
    char *letters; /* each text twice */
    size_t length, count;
    uint64_t power; /* of the base, for the letter that leaves a window */
    slot *slots;
    unsigned bits;
} table;

typedef void window_callback(table *rotations, const char *letters, size_t start, uint64_t hash);

static void narrow(const bench_reader *reader, char *letters) {
    for (size_t i = 0; i < reader->length; i++)
        letters[i] = (char)reader->values[i];
}

static void each_window(table *rotations, const char *letters, size_t first, size_t count, window_callback *visit) {
    uint64_t hash = 0;
    for (size_t i = 0; i + 1 < rotations->length; i++)
        hash = (hash + (uint64_t)letters[first + i]) * BASE;
    for (size_t start = first; start < first + count; start++) {
        hash = (hash + (uint64_t)letters[start + rotations->length - 1]) * BASE;
        visit(rotations, letters, start, hash);
        hash -= rotations->power * (uint64_t)letters[start];
    }
}

static size_t next_slot(const table *rotations, size_t at) {
    return (at + 1) & (((size_t)1 << rotations->bits) - 1);
}

static void insert(table *rotations, const char *letters, size_t start, uint64_t hash) {
    (void)letters;
    size_t at = hash >> (64 - rotations->bits);
    while (rotations->slots[at].place)
        at = next_slot(rotations, at);
    rotations->slots[at] = (slot){(uint32_t)(hash >> 8), (uint32_t)start + 1};
}

static void look_up(table *rotations, const char *query, size_t start, uint64_t hash) {
    for (size_t at = hash >> (64 - rotations->bits); rotations->slots[at].place; at = next_slot(rotations, at)) {
        size_t place = rotations->slots[at].place - 1;
        if (rotations->slots[at].check == (uint32_t)(hash >> 8) &&
            memcmp(rotations->letters + place, query + start, rotations->length) == 0) {
            bench_print((int64_t)start, '\t');
            bench_print((int64_t)(place / (2 * rotations->length)), '\t');
            bench_print((int64_t)(place % rotations->length), '\n');
        }
    }
}

static table read_texts(const char *path) {
    table rotations = {.power = 1, .bits = 1};
    bench_reader texts = {.file = bench_open(path)};
    for (size_t room = 0; bench_read(&texts); rotations.count++) {
        bench_require(!rotations.count || texts.length == rotations.length, "the texts differ in length");
        rotations.length = texts.length;
        if (rotations.count == room)
            rotations.letters = bench_resize(rotations.letters, room = 2 * room + 1, 2 * texts.length);
        narrow(&texts, rotations.letters + 2 * rotations.count * texts.length);
        narrow(&texts, rotations.letters + (2 * rotations.count + 1) * texts.length);
    }
    bench_close(&texts);
    bench_require(rotations.count && rotations.length && rotations.count * rotations.length < INT32_MAX,
                  "there are no letters, or too many");
    return rotations;
}

static void fill(table *rotations) {
    for (size_t i = 0; i < rotations->length; i++)
        rotations->power *= BASE;
    while (((size_t)2 << rotations->bits) < 3 * rotations->count * rotations->length)
        rotations->bits++;
    rotations->slots = calloc((size_t)1 << rotations->bits, sizeof(slot));
    bench_require(rotations->slots, "out of memory");
    for (size_t text = 0; text < rotations->count; text++)
        each_window(rotations, rotations->letters, 2 * text * rotations->length, rotations->length, insert);
}

int main(int count, char **words) {
    bench_require(count == 3, "takes TEXTS QUERY");
    table rotations = read_texts(words[1]);
    fill(&rotations);
    double start = bench_cpu_seconds();
    bench_reader query = {.file = bench_open(words[2])};
    bench_require(bench_read(&query) && query.length >= rotations.length, "the query is shorter than the texts");
    char *letters = bench_resize(NULL, query.length, 1);
    narrow(&query, letters);
    each_window(&rotations, letters, 0, query.length - rotations.length + 1, look_up);
    bench_close(&query);
    free(letters);
    free(rotations.slots);
    free(rotations.letters);
    return bench_finish_timed(bench_cpu_seconds() - start);
}
