/* What a request is answered with. */
#pragma once

#include "core/base/buffer.h"
#include "runtime/workers.h"

struct MHD_Connection;

enum { SDX_STATUS_OK = 200, SDX_STATUS_CREATED = 201, SDX_STATUS_NO_CONTENT = 204 };
enum { SDX_FILE_NAME_SIZE = 80 };

/* The end of a body that is too long to hold, made piece by piece as the client takes it. */
typedef struct {
    /* Appends the next piece, and tells whether another follows. A failure breaks the connection. */
    bool (*write)(void *context, sdx_buffer *out, bool *more, sdx_error *error);
    void (*free)(void *context);
    void *context;
    bool slow; /* a piece may take long, so a worker makes it */
} sdx_sequel;

typedef struct {
    unsigned status;
    const char *type;  /* the Content-Type of a body that is sent as it is; NULL for JSON and for a file */
    sdx_buffer body;   /* JSON, without the newline that ends every answer */
    sdx_sequel sequel; /* zeroed if the body is whole */
    char file_name[SDX_FILE_NAME_SIZE]; /* unless empty, the body is a file and not JSON; it must need no escapes */
} sdx_answer;

/* Leaves it zeroed. */
void sdx_answer_free(sdx_answer *answer);

/* Takes the sequel over, and writes its first piece at once: that may be all, and a failure can still be the answer. */
bool sdx_answer_continue(sdx_answer *answer, sdx_sequel sequel, sdx_error *error);

/* Replaces whatever the answer holds by the error's status and body. */
void sdx_answer_set_error(sdx_answer *answer, const sdx_error *error);

typedef struct {
    const char *name, *value; /* one without a value is not sent */
} sdx_header;

/* Hands the answer over to the connection. `headers` end with one that has no name, and `workers` write a slow sequel.
 * False if the connection must close.
 */
bool sdx_answer_send(sdx_answer *answer, const char *method, const sdx_header *headers,
                     struct MHD_Connection *connection, sdx_workers *workers);
