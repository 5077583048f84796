/* The freezer runs a store's compactions: in the background as the policies choose them, and when a user asks for a
 * freeze. It makes sure that no two compactions have the same segment as an input, and stalls writers if it falls
 * behind.
 */
#pragma once

#include <stdint.h>

#include "core/base/error.h"

enum { SDX_DEFAULT_FREEZE_SECONDS = 60, SDX_DEFAULT_FREEZE_SYMBOLS = 16000000 };

typedef enum { SDX_FREEZE, SDX_FILE_MERGE, SDX_MEMORY_MERGE, SDX_COMPACTION_KINDS } sdx_compaction_kind;
extern const char *const sdx_compaction_kind_names[SDX_COMPACTION_KINDS];

typedef struct {
    sdx_compaction_kind kind;
    const char *collection;
    uint64_t symbols; /* of its inputs */
    double seconds;
    const sdx_error *error; /* NULL if it succeeded */
} sdx_compaction_event;

typedef struct {
    /* Whether threads merge and freeze in the background. A collection's dynamic index is frozen once its oldest text
     * is so old, or once it is so large; at twice that size, writers wait. */
    bool background;
    double freeze_seconds;
    uint64_t freeze_symbols;

    /* Is told of each freeze and merge that ends, on the thread that ran it. One that failed is tried again. */
    void (*report)(void *context, const sdx_compaction_event *event);
    void *report_context;
} sdx_freezer_options;

typedef struct sdx_freezer sdx_freezer;
struct sdx_committer;

/* Starts its threads if the options, whose defaults must be filled in, ask for them. */
sdx_freezer *sdx_freezer_start(struct sdx_committer *committer, const sdx_freezer_options *options, sdx_error *error);

/* Takes NULL. Waits for the compactions that are under way. */
void sdx_freezer_stop(sdx_freezer *freezer);

/* Tells it that a collection has changed. */
void sdx_freezer_notify(sdx_freezer *freezer);

/* Returns once the collection can take a write, which adds to its dynamic index if it `grows`. Fails with the reason
 * why the freezer does not catch up, or in the end with SDX_BUSY.
 */
bool sdx_freezer_admit(sdx_freezer *freezer, const char *name, bool grows, sdx_error *error);

typedef enum { SDX_ALL_STATIC, SDX_AT_REST, SDX_ALL_MERGED } sdx_compaction_goal;

/* As sdx_store_freeze and sdx_store_settle, on the calling thread. */
bool sdx_freezer_compact(sdx_freezer *freezer, const char *name, sdx_compaction_goal goal, sdx_error *error);

/* Fills in the numbers of compactions. */
void sdx_freezer_count(sdx_freezer *freezer, uint64_t done[SDX_COMPACTION_KINDS],
                       uint64_t failed[SDX_COMPACTION_KINDS]);
