/* Gathers the values of a text and packs them (values.h): DNA in two bits, all else in a small, exact form. */
#pragma once

#include "core/text/values.h"

typedef struct {
    sdx_alphabet alphabet;
    size_t length; /* the values so far */

    /* Unless it is 0, values past so many are only counted, and such a text comes out stripped (values.h). So a text
     * that is too long takes bounded memory, and can still be refused with its length. */
    uint32_t longest;

    bool marks; /* as for the parser (sequence_parser.h) */

    /* The rest is private. */
    sdx_buffer bytes;   /* room for a header, then the whole words of codes or the whole blocks so far */
    uint64_t last_word; /* the codes that do not fill a word yet */
    sdx_buffer pending; /* the symbols that do not fill a block yet */
    sdx_buffer offsets; /* of the blocks */
    size_t unscaled;    /* see number_packer.h */
    sdx_buffer gaps;    /* the runs so far, as they are packed */
    sdx_buffer header;
} sdx_packer;

sdx_packer sdx_packer_make(sdx_alphabet alphabet);
void sdx_packer_free(sdx_packer *packer);

/* Adds symbols of the packer's alphabet, which may be gaps. Past SDX_MAX_LENGTH it fails with SDX_TOO_LARGE. */
bool sdx_packer_add(sdx_packer *packer, const sdx_symbol *symbols, size_t count, sdx_error *error);

/* Adds a written sequence (see patterns.h), which may have gaps. A long one may come in parts that each end with a
 * whole value. What the alphabet lacks is an SDX_BAD_FILE that names the value and its position.
 */
bool sdx_packer_parse(sdx_packer *packer, sdx_span sequence, sdx_error *error);

/* The most that so many values take once they are packed, apart from their gaps. */
uint64_t sdx_packer_max_bytes(sdx_alphabet alphabet, uint64_t length);

/* Packs what was added and starts over. The bytes are the packer's, and last until the next call on it. */
bool sdx_packer_finish(sdx_packer *packer, sdx_span *packed, sdx_error *error);
