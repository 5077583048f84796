#include "core/store/segment/text_section.h"

#include "core/base/checksum.h"
#include "core/base/varint.h"

enum {
    MAX_FRAMING = 24,   /* the varints round the parts of a text */
    FEWEST_SHARED = 16, /* shorter labels are hardly larger than a reference to them */
    REMEMBERED = 256,   /* the ids of a table's columns start alike, so texts with the same labels lie close together */
};

typedef struct {
    size_t offset, size;
} written_labels;

typedef struct {
    sdx_buffer *section;
    sdx_buffer head, stripped;
    written_labels recent[REMEMBERED]; /* by their hash */
} section_writer;

/* The distance counts from the text's first byte, which follows the size of its field, and that size depends on the
 * distance. Each round makes neither smaller, so they agree after a few.
 */
static void make_sharing_head(section_writer *self, const sdx_text *text, size_t offset, size_t value_bytes) {
    for (size_t framing = 1;; framing++) {
        self->head.size = 0;
        sdx_text_append_sharing_head(text, self->section->size + framing - offset, &self->head);
        if (sdx_varint_size(self->head.size + value_bytes) <= framing)
            return;
    }
}

static void write_text(section_writer *self, const sdx_text *text, sdx_span values) {
    sdx_buffer *section = self->section;
    sdx_span labels = text->labels;
    written_labels *known = labels.size >= FEWEST_SHARED ? &self->recent[sdx_checksum(labels) % REMEMBERED] : NULL;
    bool shares =
        known && known->size == labels.size && memcmp(section->data + known->offset, labels.data, labels.size) == 0;
    self->head.size = 0;
    if (shares)
        make_sharing_head(self, text, known->offset, values.size);
    else
        sdx_text_append_head(text, &self->head);
    sdx_varint_append(section, self->head.size + values.size);
    sdx_buffer_append(section, self->head.data, self->head.size);
    if (known && !shares && !section->failed && !self->head.failed) /* the labels end the head */
        *known = (written_labels){section->size - labels.size, labels.size};
    sdx_buffer_append(section, values.data, values.size);
}

bool sdx_text_section_write(const sdx_batch *batch, bool keeps_values, sdx_buffer *section, sdx_error *error) {
    section_writer self = {.section = section};
    if (keeps_values)
        (void)sdx_buffer_room(section, batch->totals.bytes + batch->count * MAX_FRAMING);
    for (size_t i = 0; i < batch->count; i++) {
        sdx_text text = sdx_text_view(batch->texts[i]);
        self.stripped.size = 0;
        if (!keeps_values)
            sdx_values_strip(&text.values, &self.stripped);
        write_text(&self, &text, keeps_values ? text.values.bytes : sdx_buffer_span(&self.stripped));
    }
    bool ok = sdx_buffer_check(section, error) && sdx_buffer_check(&self.head, error) &&
              sdx_buffer_check(&self.stripped, error);
    sdx_buffer_free(&self.head);
    sdx_buffer_free(&self.stripped);
    return ok;
}
