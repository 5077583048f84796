#pragma once

#include "server/http/router.h"

/* Makes the table of all routes. The caller frees its `routes`. */
bool sdx_routes_make(sdx_router *router, sdx_error *error);
