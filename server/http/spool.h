/* A request's body, kept until all of it is there: in memory while it is small, and then in a file without a name. */
#pragma once

#include "core/base/stream.h"
#include "core/store/store.h"
#include "service/quota.h"

typedef struct {
    sdx_store *store; /* whose directory has the file */
    int file;         /* -1 while there is none */
    sdx_buffer tail;  /* what follows the file's bytes */
    uint64_t size;
    sdx_reservation memory, disk;
} sdx_spool;

sdx_spool sdx_spool_make(sdx_store *store, sdx_quota *memory, sdx_quota *disk);

/* Leaves an empty spool. */
void sdx_spool_free(sdx_spool *spool);

/* Without `may_spill`, which is the same in every call, the body stays in memory whatever its size. */
bool sdx_spool_append(sdx_spool *spool, sdx_span bytes, bool may_spill, sdx_error *error);

/* Takes from the quota what the body needs once it is parsed, until the spool is freed. */
bool sdx_spool_reserve(sdx_spool *spool, unsigned memory_a_byte, sdx_error *error);

/* A stream of all its bytes, which the caller frees before the spool. Nothing may be appended afterwards. */
bool sdx_spool_read(sdx_spool *spool, sdx_stream *stream, sdx_error *error);
