/* Who may ask what: keys, and the checks that keep other sites' pages from using a visitor's browser. */
#pragma once

#include <sys/socket.h>

#include "runtime/secret.h"

/* Each may be NULL. */
typedef struct {
    const char *api_key, *api_key_file, *read_key, *read_key_file;
    const char *cors_origins; /* between commas, or "*"; it must outlive the server */
    bool read_only;
} sdx_access_options;

typedef struct {
    sdx_key api_key, read_key;
    const char *cors_origins;
    bool tls, read_only;
} sdx_access;

/* A request's headers. One that it lacks is NULL. */
typedef struct {
    const char *host, *origin, *fetch_site, *authorization;
} sdx_caller;

typedef enum { SDX_RIGHT_NONE, SDX_RIGHT_READ, SDX_RIGHT_WRITE } sdx_right;

bool sdx_access_load(sdx_access *access, const sdx_access_options *options, bool tls, sdx_error *error);

/* Whether cors_origins has this origin, which may be NULL. */
bool sdx_access_shares_with(const sdx_access *access, const char *origin);

/* Fails with SDX_FORBIDDEN for a foreign Host or Origin. */
bool sdx_access_check_site(const sdx_access *access, const sdx_caller *caller, sdx_error *error);

/* Fails with SDX_UNAUTHORIZED without a valid key, and with SDX_FORBIDDEN if the key does not give this right. */
bool sdx_access_check_key(const sdx_access *access, const sdx_caller *caller, sdx_right needed, sdx_error *error);

/* Fails with SDX_FORBIDDEN if nobody has this right here. */
bool sdx_access_check_mode(const sdx_access *access, sdx_right needed, sdx_error *error);

bool sdx_is_loopback(const struct sockaddr *address);
