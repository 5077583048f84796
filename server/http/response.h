/* Sends a response of the service over HTTP. */
#pragma once

#include "runtime/workers.h"
#include "service/service.h"

struct MHD_Connection;

/* Replaces whatever the response holds by the error's JSON, and returns its status. */
unsigned sdx_response_set_error(sdx_response *response, const sdx_error *error);

/* Whether some error is answered with it. */
bool sdx_status_is_of_error(unsigned status);

typedef struct {
    const char *name, *value; /* one without a value is not sent */
} sdx_header;

/* Hands the response over to the connection. `headers` end with one that has no name, and `workers` write the chunks of
 * a slow stream. False if the connection must close.
 */
bool sdx_response_send(sdx_response *response, unsigned status, const char *method, const sdx_header *headers,
                       struct MHD_Connection *connection, sdx_workers *workers);
