/* What the commands that read a collection share. Their first operand names it. */
#pragma once

#include "config/config.h"
#include "core/text/patterns.h"

/* The data directory is held only during this call, so a long query does not keep a server from starting. */
sdx_snapshot *sdx_query_open(const sdx_config *config, sdx_error *error);

/* 1 MiB for each thread: small enough to be searched while it is in the cache, and enough work to share. */
enum { SDX_CHUNK_SYMBOLS = 128 << 10 };

/* A share of a read that stays packed (reads.h). */
typedef struct {
    size_t read;
    size_t offset, size; /* of the whole read, in the chunk's `packed` */
    uint32_t begin, end;
} sdx_packed_stretch;

typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_query_flags *query;
    unsigned threads;
    sdx_patterns patterns;
    uint64_t first; /* the number of its first pattern in the whole input, from 1 */

    /* Only reads have ids (reads.h). They lie end to end. */
    sdx_buffer ids;
    size_t *id_ends;

    /* Reads that stay packed have stretches in place of patterns. */
    sdx_buffer packed;
    sdx_packed_stretch *stretches;
    size_t stretch_count;
} sdx_chunk;

/* Its patterns, or its stretches. */
static inline size_t sdx_chunk_size(const sdx_chunk *chunk) {
    return chunk->patterns.count + chunk->stretch_count;
}

/* Writes the answers to standard output. */
typedef bool (*sdx_chunk_answerer)(void *context, const sdx_chunk *chunk, sdx_error *error);

/* Has each chunk of the command's input answered. */
typedef bool sdx_chunk_source(const sdx_config *config, sdx_chunk_answerer answer, void *context, sdx_error *error);

/* Answers the pattern in the second operand, that of --like, or those in the file of --patterns, a chunk at a time. The
 * patterns that come before a bad one are answered.
 */
bool sdx_query_run(const sdx_config *config, sdx_chunk_answerer answer, void *context, sdx_error *error);
