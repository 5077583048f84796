/* A transaction that judges and counts texts by the rules of a real one, and stores nothing. */
#pragma once

#include "core/store/write/append.h"

/* What a dry run needs to know of its backend. */
typedef struct {
    sdx_write_backend *backend;
    uint64_t collections, max_collections;

    /* Sets the end of each of the texts that the collection has. If it is NULL, the snapshot `before` has them all. */
    bool (*find_ends)(sdx_write_backend *backend, const char *name, const sdx_batch *texts, sdx_text_end *ends,
                      sdx_error *error);
} sdx_dry_run_target;

/* The `begin` of a backend for `dry_run`. */
sdx_write_txn *sdx_dry_run_begin(sdx_dry_run_target target, const char *name, const sdx_snapshot *before,
                                 const sdx_import_options *options, sdx_error *error);

/* Stands in for a store that has not been made yet. It serves only for the dry run of an import. */
sdx_write_backend sdx_dry_run_empty_backend(uint64_t memory);
