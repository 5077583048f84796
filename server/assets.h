/* Files that are compiled into the program, so that it needs nothing beside itself. */
#pragma once

#include "service/operation.h"

/* The first gives the description of the API, and the second the web UI's file with the call's id, or else its start.
 */
extern const sdx_operation sdx_openapi_operation, sdx_web_operation;
