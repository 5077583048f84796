#include "core/store/backup/recover.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/base/varint.h"
#include "core/store/catalog/directory.h"
#include "core/store/segment/reconstruct.h"
#include "core/store/segment/segment_file.h"

bool sdx_recover_map(const char *path, sdx_span *mapping, sdx_error *error) {
    const char *suffix = strrchr(path, '.');
    *mapping = (sdx_span){0};
    if (!suffix || (strcmp(suffix, SDX_SEGMENT_SUFFIX) != 0 && strcmp(suffix, SDX_ORPHAN_SUFFIX) != 0))
        return true;
    if (!sdx_file_map(path, mapping, error))
        return sdx_fail_at(error, "%s", path);
    if (!sdx_is_segment_file(*mapping)) {
        sdx_file_unmap(*mapping);
        *mapping = (sdx_span){0};
    }
    return true;
}

static bool find_alphabet(sdx_span texts, sdx_sink *sink, sdx_error *error) {
    sdx_span first;
    if (sink->alphabet_known || !sdx_field_take(&texts, &first))
        return true;
    if (!sdx_text_check(first, error))
        return false;
    sink->alphabet = sdx_text_view(first).values.alphabet;
    sink->alphabet_known = true;
    return true;
}

static bool add_text(const sdx_segment *segment, uint32_t number, sdx_buffer *scratch, sdx_sink *sink,
                     sdx_error *error) {
    sdx_text text;
    if (!sdx_segment_packed_text(segment, number, scratch, &text, error))
        return false;
    char id[SDX_MAX_ID + 16];
    if (text.is_extent) { /* its base is in another file, so it becomes a text by itself */
        (void)snprintf(id, sizeof id, "%.*s@%" PRIu32, SDX_SPAN_ARGS(text.id), text.start);
        text.id = sdx_span_of(id);
    }
    sdx_record record = {
        number + 1,           text.id, text.meta, text.values.bytes, text.circular ? SDX_CIRCULAR : SDX_LINEAR,
        .labels = text.labels};
    return sink->add(sink, &record, error);
}

bool sdx_recover_texts(sdx_import *import, sdx_span mapping, sdx_error *error) {
    sdx_sink *sink = sdx_import_sink(import);
    sdx_segment_contents contents;
    if (!sdx_segment_file_read(mapping, NULL, &contents, error) ||
        !find_alphabet(contents.sections[SDX_SECTION_TEXTS], sink, error)) {
        sdx_file_unmap(mapping);
        return false;
    }
    sdx_settings settings = *sdx_import_settings(import);
    settings.value[SDX_SETTING_ALPHABET] = sink->alphabet;
    sdx_segment *segment = sdx_segment_open(&settings, &contents, mapping, error);
    if (!segment)
        return error->code == SDX_DAMAGED &&
               sdx_fail(error, SDX_BAD_FILE,
                        "this segment was made with other settings; give those of its collection, such as --match and "
                        "--storage");
    sdx_buffer scratch = {0};
    bool ok = true;
    for (uint32_t number = 0; ok && number < segment->count; number++)
        ok = add_text(segment, number, &scratch, sink, error);
    sdx_buffer_free(&scratch);
    sdx_segment_release(segment);
    return ok;
}
