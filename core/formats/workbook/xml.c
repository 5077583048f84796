#include "core/formats/workbook/xml.h"

#include <expat.h>

#include "core/base/memory.h"

/* expat keeps every distinct name and open element, and a whole token. A real document needs a small part of this. */
enum { MAX_ALLOCATED = 16 << 20, STEP = 64 << 10 };

/* What expat has asked for since the document began. Its allocator takes no context. */
static _Thread_local size_t allocated;

static void *reallocate(void *memory, size_t size) {
    allocated += SDX_MIN(size, MAX_ALLOCATED);
    return allocated < MAX_ALLOCATED ? realloc(memory, size) : NULL;
}

static void *allocate(size_t size) {
    return reallocate(NULL, size);
}

typedef struct {
    XML_Parser parser;
    const sdx_xml_handlers *handlers;
    void *context;
    sdx_error *error;
    bool failed; /* expat may still call after it was stopped */
} xml_reader;

static const char *local_name(const char *name) {
    const char *colon = strchr(name, ':');
    return colon ? colon + 1 : name;
}

static void stop(xml_reader *reader) {
    reader->failed = true;
    (void)XML_StopParser(reader->parser, XML_FALSE);
}

static void on_start(void *context, const char *name, const char **attributes) {
    xml_reader *reader = context;
    if (!reader->failed && !reader->handlers->start(reader->context, local_name(name), attributes, reader->error))
        stop(reader);
}

static void on_end(void *context, const char *name) {
    xml_reader *reader = context;
    if (!reader->failed && reader->handlers->end &&
        !reader->handlers->end(reader->context, local_name(name), reader->error))
        stop(reader);
}

static void on_text(void *context, const char *text, int size) {
    xml_reader *reader = context;
    if (!reader->failed && reader->handlers->text &&
        !reader->handlers->text(reader->context, (sdx_span){text, (size_t)size}, reader->error))
        stop(reader);
}

/* Without a document type there are no entities to expand. */
static void on_doctype(void *context, const char *name, const char *system, const char *public, int has_subset) {
    (void)name, (void)system, (void)public, (void)has_subset;
    xml_reader *reader = context;
    sdx_error_set(reader->error, SDX_BAD_FILE, "the XML has a DOCTYPE, which a workbook may not: save it again");
    stop(reader);
}

static bool parse(xml_reader *reader, sdx_stream *stream, sdx_error *error) {
    for (size_t size = 1; size; stream->at += size) {
        if (!sdx_stream_fill(stream, STEP, error))
            return false;
        size = SDX_MIN(sdx_stream_window(stream).size, STEP);
        if (XML_Parse(reader->parser, stream->at, (int)size, !size) == XML_STATUS_OK)
            continue;
        enum XML_Error code = XML_GetErrorCode(reader->parser);
        if (reader->failed)
            return false;
        if (code == XML_ERROR_NO_MEMORY && allocated < MAX_ALLOCATED)
            return sdx_fail_memory(error);
        return sdx_fail(error, SDX_BAD_FILE, "line %lu: the XML is broken (%s): save the workbook again",
                        (unsigned long)XML_GetCurrentLineNumber(reader->parser),
                        code == XML_ERROR_NO_MEMORY ? "its tags are too long or too deep" : XML_ErrorString(code));
    }
    return true;
}

bool sdx_xml_read(sdx_stream *stream, const sdx_xml_handlers *handlers, void *context, sdx_error *error) {
    static const XML_Memory_Handling_Suite MEMORY = {allocate, reallocate, free};
    allocated = 0;
    xml_reader reader = {XML_ParserCreate_MM(NULL, &MEMORY, NULL), handlers, context, .error = error};
    if (!reader.parser)
        return sdx_fail_memory(error);
    XML_SetUserData(reader.parser, &reader);
    XML_SetElementHandler(reader.parser, on_start, on_end);
    XML_SetCharacterDataHandler(reader.parser, on_text);
    XML_SetStartDoctypeDeclHandler(reader.parser, on_doctype);
    bool ok = parse(&reader, stream, error);
    XML_ParserFree(reader.parser);
    return ok;
}

sdx_span sdx_xml_attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (strcmp(local_name(attributes[0]), name) == 0)
            return sdx_span_of(attributes[1]);
    return sdx_span_of("");
}
