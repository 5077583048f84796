/* A query as a command. The command reads any number of patterns a block at a time, shares each block among its threads
 * in slices, and writes the slices' lines in order (cli/query.c). The query only has to turn patterns into lines.
 */
#pragma once

#include "core/base/memory.h"
#include "core/base/string_list.h"
#include "core/query/chosen.h"
#include "proto/request.h"

typedef enum { SDX_LINES_TSV, SDX_LINES_BED, SDX_LINES_JSONL } sdx_line_format;

/* What the output shows only if it is asked to. */
typedef struct {
    bool header, names, ends, labels;
} sdx_line_extras;

/* A share of a read that stays packed. */
typedef struct {
    size_t read;
    size_t offset, size; /* of the whole read, in the block's `packed` */
    uint32_t begin, end;
} sdx_read_stretch;

/* The next patterns or reads of the input, and what is asked about them. */
typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_request *request;
    sdx_line_format format;
    sdx_line_extras extras;
    unsigned threads;
    sdx_patterns patterns;
    uint64_t first; /* the number of its first pattern in the whole input, from 1 */

    sdx_string_list names; /* of reads; and of patterns, if they have any and `extras` asks for them */

    /* Reads that stay packed have stretches in place of patterns. */
    sdx_buffer packed;
    sdx_read_stretch *stretches;
    size_t stretch_count;
} sdx_input_block;

/* One thread's part of a block. It is aligned, since threads write to neighbouring slices. */
typedef struct {
    _Alignas(SDX_CACHE_LINE) const sdx_input_block *block;
    size_t next, end; /* the patterns, or the stretches, that are left */
    void *scratch;    /* zeroed at first, and kept from step to step */
    sdx_chosen chosen;
    sdx_buffer lines;
} sdx_slice;

/* The request's options, with which the slice chooses texts once for all its patterns. */
static inline sdx_query_options sdx_slice_options(sdx_slice *slice) {
    sdx_query_options options = slice->block->request->options;
    slice->chosen.many_patterns = slice->block->patterns.count > 1;
    options.chosen = &slice->chosen;
    return options;
}

/* A full slice pauses until those before it are written, so the lines take bounded memory. */
enum { SDX_SLICE_BYTES = 4 << 20 };

static inline bool sdx_slice_is_full(const sdx_slice *slice) {
    return slice->lines.size >= SDX_SLICE_BYTES;
}

typedef enum {
    SDX_INPUT_PATTERNS,  /* an operand, --like, or the file of --patterns */
    SDX_INPUT_READS,     /* files as for an import, each of whose texts becomes a pattern that may have gaps */
    SDX_INPUT_STRETCHES, /* the same, but the texts stay packed, may be as long as any text, and are cut up */
} sdx_input_kind;

typedef struct sdx_query_command {
    const char *summary; /* for --help */
    sdx_input_kind input;
    bool has_hits;                           /* its lines are places, which BED can hold, and not counts */
    sdx_field_set more_fields, fewer_fields; /* where its flags differ from the operation's fields */

    /* Appends lines for the first patterns that are left, and moves past each once its lines are all there. */
    bool (*step)(sdx_slice *slice, sdx_error *error);

    /* Appends the names of the columns of TSV, each with a tab after it. */
    void (*name_columns)(const sdx_request *request, sdx_line_extras extras, sdx_buffer *out);

    /* The rest may be left out. */
    size_t scratch_size;
    void (*free_scratch)(void *scratch);                    /* frees what it points to */
    size_t (*stretch_length)(const sdx_snapshot *snapshot); /* required for SDX_INPUT_STRETCHES */
    bool (*uses_all_threads)(const sdx_input_block *block); /* then one step takes a whole block */
} sdx_query_command;
