/* A text as a JSON object: {"id": ..., "values": ..., "circular": ..., "meta": ..., "labels": ...}. It may also
 * have the "length" and "exact" that it was given out with.
 */
#pragma once

#include "core/store/segment/text.h"
#include "core/text/packer.h"
#include "core/text/sink.h"
#include "proto/json/reader.h"

/* Reads texts for one sink, and keeps its memory from one to the next. */
typedef struct {
    sdx_sink *sink;
    sdx_packer packer;
    sdx_label_packer labels;
    sdx_buffer id, meta;
    uint64_t length; /* that the text claims, or 0 */
    bool appends;    /* it reads the objects of sdx_appends_read */
} sdx_text_reader;

sdx_text_reader sdx_text_reader_make(sdx_sink *sink);
void sdx_text_reader_free(sdx_text_reader *reader);

/* Reads an object, whose fields may come in any order, into a record that lasts until the next call. An error names the
 * field, and the text by `number` and id. A sink that knows no alphabet learns it here, unless the text is empty.
 */
bool sdx_text_reader_next(sdx_text_reader *reader, sdx_json_reader *json, uint64_t number, sdx_record *record,
                          sdx_error *error);

/* Reads a body that is one text, with the id that came beside it, into a record that lasts as long as the reader. What
 * an import would mend with a warning is an SDX_BAD_REQUEST here. Requires a sink that knows its alphabet.
 */
bool sdx_text_reader_only(sdx_text_reader *reader, sdx_stream *body, sdx_span id, sdx_record *record, sdx_error *error);

/* Gives a sink the body of an append: {"id": ..., "values": ..., "labels": ..., "at": ...}, or {"texts": [...]} of
 * those. Requires a sink that knows its alphabet.
 */
bool sdx_appends_read(sdx_stream *body, sdx_sink *sink, sdx_error *error);

/* Accepts only what a reader could have given: answers quote meta as it is. */
bool sdx_text_check_meta(sdx_span meta, sdx_error *error);
