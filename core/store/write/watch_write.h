/* The change that adds, replaces or deletes a watch. */
#pragma once

#include "core/store/catalog/committer.h"
#include "core/store/write/write_backend.h"

/* As `set_watch` of a write backend. */
bool sdx_write_watch(sdx_committer *committer, const char *name, const sdx_watch_write *write, bool *existed,
                     sdx_error *error);
