/* What a store needs to make events: it reads watches' queries, has core/query/watch/ find their hits, applies
 * `exclude`, and writes each event's details, which are the members that a hit has in JSON.
 */
#pragma once

#include "core/store/state/watch_list.h"

extern const sdx_watch_engine sdx_json_watch_engine;
