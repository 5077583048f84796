#include "proto/json/globs.h"

#include "core/base/memory.h"
#include "core/query/glob.h"
#include "proto/json/reader.h"

static bool read_glob(sdx_json_reader *json, size_t number, sdx_span *glob, sdx_error *error) {
    if (number > SDX_MAX_GLOBS)
        return sdx_fail(error, SDX_TOO_LARGE, "in_texts has %d entries at most; let * stand for several ids",
                        SDX_MAX_GLOBS);
    return (sdx_json_expect(json, SDX_JSON_STRING, "it", error) &&
            sdx_json_string(json, SDX_MAX_GLOB + 1, glob, error) && sdx_glob_check(*glob, error)) ||
           sdx_fail_at(error, "in_texts: entry %zu", number);
}

/* A string takes at least three bytes of the JSON, and is no longer than it is written. */
bool sdx_globs_parse(sdx_span json, sdx_glob_list *list, sdx_error *error) {
    size_t room = SDX_MIN(json.size / 3, SDX_MAX_GLOBS);
    *list = (sdx_glob_list){sdx_allocate(1, room * sizeof *list->globs + json.size, error), 0};
    if (!list->globs)
        return false;
    char *bytes = (char *)(list->globs + room);
    sdx_stream stream = sdx_stream_of_memory(json);
    sdx_json_reader reader = {.stream = &stream};
    bool more = true;
    bool ok = sdx_json_expect(&reader, SDX_JSON_ARRAY, "in_texts", error) && sdx_json_enter(&reader, error);
    for (sdx_span glob; ok && (ok = sdx_json_next_element(&reader, &more, error)) && more &&
                        (ok = read_glob(&reader, list->count + 1, &glob, error));) {
        list->globs[list->count++] = (sdx_span){bytes, glob.size};
        if (glob.size)
            bytes = mempcpy(bytes, glob.data, glob.size);
    }
    sdx_json_reader_free(&reader);
    return ok;
}
