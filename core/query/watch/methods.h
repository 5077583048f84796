/* Each of these reports the hits that the watches of one group have in the current block. */
#pragma once

#include "core/query/watch/search.h"

bool sdx_watch_search_forms(sdx_watch_search *search, uint32_t group);
bool sdx_watch_search_tolerant(sdx_watch_search *search, uint32_t group);
bool sdx_watch_search_distances(sdx_watch_search *search, uint32_t group);

/* Reports one window on one strand, if the watch's tolerant matcher takes it. */
bool sdx_watch_try_tolerant(sdx_watch_search *search, const sdx_watch_entry *entry, size_t start, bool reverse);

/* With so many windows in a block, it pays to prepare for them. */
enum { SDX_WATCH_MANY_WINDOWS = 32 };
