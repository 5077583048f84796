#include "core/store/segment/joiner.h"

#include "core/base/memory.h"
#include "core/base/varint.h"

enum { VALUES_AT_ONCE = 4096 };

static bool add_values(sdx_packer *packer, const sdx_values *values, sdx_range range, sdx_error *error) {
    sdx_symbol symbols[VALUES_AT_ONCE];
    for (size_t start = range.begin, count; start < range.end; start += count) {
        count = SDX_MIN(range.end - start, VALUES_AT_ONCE);
        sdx_values_read(values, start, count, symbols);
        if (!sdx_packer_add(packer, symbols, count, error))
            return false;
    }
    return true;
}

bool sdx_joiner_add(sdx_joiner *joiner, const sdx_text *text, sdx_range range, sdx_error *error) {
    if (!joiner->count) {
        joiner->first = *text;
        joiner->values.alphabet = text->values.alphabet;
    }
    if (!sdx_reserve(&joiner->slices, &joiner->capacity, joiner->count + 1, sizeof *joiner->slices, error))
        return false;
    joiner->slices[joiner->count++] = (sdx_label_slice){text->labels, text->values.length, range};
    return add_values(&joiner->values, &text->values, range, error);
}

static bool join_labels(sdx_joiner *joiner, sdx_error *error) {
    sdx_buffer key = joiner->key;
    key.size = 0;
    for (const sdx_label_slice *slice = joiner->slices; slice < joiner->slices + joiner->count; slice++) {
        sdx_field_append(&key, slice->packed);
        sdx_buffer_append(&key, (uint32_t[]){slice->count, slice->range.begin, slice->range.end}, 3 * sizeof(uint32_t));
    }
    joiner->key = joiner->last_key;
    joiner->last_key = key;
    return sdx_buffer_check(&key, error) &&
           (sdx_span_compare(sdx_buffer_span(&key), sdx_buffer_span(&joiner->key)) == 0 ||
            sdx_labels_join(&joiner->labels, joiner->slices, joiner->count, &joiner->last_labels, error));
}

bool sdx_joiner_finish(sdx_joiner *joiner, sdx_text *joined, sdx_error *error) {
    sdx_span values;
    const sdx_text *first = &joiner->first;
    bool ok = sdx_packer_finish(&joiner->values, &values, error) && (!first->labels.size || join_labels(joiner, error));
    joiner->count = 0;
    if (ok)
        *joined = (sdx_text){first->id,
                             first->meta,
                             first->circular,
                             sdx_values_view(values),
                             first->labels.size ? joiner->last_labels : (sdx_span){0},
                             .is_extent = first->is_extent,
                             .start = first->start};
    return ok;
}

void sdx_joiner_free(sdx_joiner *joiner) {
    sdx_packer_free(&joiner->values);
    sdx_label_packer_free(&joiner->labels);
    free(joiner->slices);
    sdx_buffer_free(&joiner->key);
    sdx_buffer_free(&joiner->last_key);
}
