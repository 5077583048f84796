#pragma once

#include "server/http/access.h"

enum { SDX_URL_SIZE = 96 };

/* The access rules decide the URL's scheme, and whether the address may be other than loopback.
 *
 * Returns a socket that listens on HOST:PORT or [HOST]:PORT, or -1, and sets `url` to the address that it got. An
 * address that is malformed or not allowed is an SDX_BAD_REQUEST.
 */
int sdx_listen(const char *address, const sdx_access *access, char url[SDX_URL_SIZE], sdx_error *error);
