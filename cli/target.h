/* Where a command works: on the directory of `--data`, or through the server at `--url`. Both carry out the same
 * operations and give the same answers, so a command that uses a target is written once.
 */
#pragma once

#include "cli/remote.h"

typedef struct sdx_target sdx_target;

typedef enum { SDX_TO_READ, SDX_TO_WRITE, SDX_TO_CREATE } sdx_target_use;

/* `collection` is the one that all calls are about, or NULL. It and the options must outlive the target. */
sdx_target *sdx_target_open(const sdx_options *options, const char *collection, sdx_target_use use, sdx_error *error);
void sdx_target_close(sdx_target *target);

/* All but the operation may be left out. */
typedef struct {
    const sdx_operation *operation;
    sdx_span id;
    sdx_span fields; /* the members of a JSON object */
    sdx_stream *file;
    uint64_t file_size; /* 0 if it is not known */
    sdx_receiver receiver;
} sdx_target_call;

/* Unless the call has a receiver, `*answer` is its JSON, which lasts until the next call. `answer` may be NULL. */
bool sdx_target_ask(sdx_target *target, sdx_target_call call, sdx_span *answer, sdx_error *error);

/* Gets a page's whole answer, and one element of its list. It must not call the same target. */
typedef bool sdx_item_visitor(void *context, sdx_span page, sdx_span item, sdx_error *error);

/* Visits the first `limit` elements of the answer's member `list`, on as many pages as that takes. */
bool sdx_target_visit(sdx_target *target, sdx_target_call call, const char *list, uint64_t limit,
                      sdx_item_visitor *visit, void *context, sdx_error *error);

bool sdx_target_settings(sdx_target *target, sdx_settings *settings, sdx_error *error);

/* Reads the member `settings` of an answer. */
bool sdx_answer_settings(sdx_span answer, sdx_settings *settings, sdx_error *error);

/* Writes those of `fields` that the request was given, as members. Requires that none of them holds patterns. */
void sdx_fields_write(const sdx_request *request, sdx_field_set fields, sdx_json_writer *json);
