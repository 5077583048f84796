/* The cyclic prefix-free parse of Boucher, Cenzato, Lipták, Rossi and Sciortino.
 *
 * A trigger is a window of letters that its hash picks. A phrase runs from one trigger to the end of the next, round
 * its cycle as often as that takes, so consecutive phrases overlap by a window. A cycle without a trigger is unparsed,
 * and has no phrases.
 */
#pragma once

#include "core/index/common/cycles.h"

typedef struct {
    uint32_t window;  /* at least 2 */
    uint32_t modulus; /* about one window in so many is a trigger */
    uint64_t budget;  /* parsing gives up once it is clear that sorting the parse would take more bytes */
} sdx_parsing;

typedef struct {
    uint32_t *items;
    size_t count, capacity;
} sdx_parse_list;

typedef struct {
    uint32_t window;
    bool complete; /* or else it was given up */

    /* The dictionary: each distinct phrase once. */
    sdx_parse_list letters;
    sdx_parse_list starts; /* followed by the number of letters */

    /* The cycles, one after the other, as the numbers of their phrases. */
    sdx_parse_list phrases;
    sdx_parse_list offsets; /* where each starts in its cycle */
    uint32_t *firsts;       /* of each cycle, followed by the number of all */

    size_t unparsed_count, unparsed_length;
} sdx_parse;

/* The caller frees the parse, even after a failure. Freeing zeroes it. */
bool sdx_parse_cycles(sdx_parse *parse, const sdx_cycles *cycles, sdx_parsing parsing, sdx_error *error);
void sdx_parse_free(sdx_parse *parse);
