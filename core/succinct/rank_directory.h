/* The table that starts a search among sorted integers below a limit. Entry i is the number of those below i << shift.
 * Each structure that has one chooses how many entries it may take, which is part of its stored form.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* The least shift that leaves no value's entry above `highest_entry`. */
static inline unsigned sdx_rank_directory_shift(uint64_t limit, size_t highest_entry) {
    unsigned shift = 0;
    while (limit >> shift > highest_entry)
        shift++;
    return shift;
}

/* The entry of any position up to the limit has one after it. */
static inline size_t sdx_rank_directory_entries(uint64_t limit, unsigned shift) {
    return (limit >> shift) + 2;
}

/* Completes a directory in which each value has been counted in the entry after its own. */
static inline void sdx_rank_directory_seal(uint32_t *directory, size_t entries) {
    for (size_t entry = 1; entry < entries; entry++)
        directory[entry] += directory[entry - 1];
}
