/* Reads an XML document with expat, in bounded memory. Names come without their namespace's prefix. */
#pragma once

#include "core/base/stream.h"

/* A function that fails ends the reading with its error. `end` and `text` may be NULL. */
typedef struct {
    bool (*start)(void *context, const char *name, const char **attributes, sdx_error *error);
    bool (*end)(void *context, const char *name, sdx_error *error);
    bool (*text)(void *context, sdx_span text, sdx_error *error);
} sdx_xml_handlers;

bool sdx_xml_read(sdx_stream *stream, const sdx_xml_handlers *handlers, void *context, sdx_error *error);

/* Empty if the element has no such attribute. */
sdx_span sdx_xml_attribute(const char **attributes, const char *name);
