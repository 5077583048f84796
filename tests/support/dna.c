#include "tests/support/dna.h"

enum { LONGEST_TEXT = 60 };

void dna_store_slots(model *subject, size_t first, size_t step) {
    sdx_error error;
    sdx_import *import = sdx_import_open(sdx_store_backend(subject->store), MODEL_NAME,
                                         &(sdx_import_options){.on_conflict = SDX_ON_CONFLICT_REPLACE}, &error);
    assert_ok(import);
    sdx_sink *sink = sdx_import_sink(import);
    sdx_packer packer = sdx_sink_packer(sink);
    for (size_t slot = first; slot < DNA_SLOTS && subject->texts.slots[slot].length; slot += step) {
        const plain_text *text = &subject->texts.slots[slot];
        char id[8];
        sdx_record record = {1, model_id(slot, id), .topology = text->circular ? SDX_CIRCULAR : SDX_LINEAR};
        assert_ok(sdx_packer_add(&packer, text->symbols, text->length, &error) &&
                  sdx_packer_finish(&packer, &record.values, &error) && sink->add(sink, &record, &error));
    }
    assert_ok(sdx_import_commit(import, &(sdx_import_report){0}, &error));
    sdx_packer_free(&packer);
    sdx_import_free(import);
}

void dna_fill_slots(model_texts *texts, size_t first, size_t step, rng *random) {
    for (size_t slot = first; slot < DNA_SLOTS; slot += step) {
        model_fill(texts, slot, random, LONGEST_TEXT, texts);
        const plain_text *text = &texts->slots[slot];
        for (size_t i = 0; i < text->length; i++)
            text->symbols[i] = sdx_is_gap(text->symbols[i]) ? SDX_GAP | 'N' : text->symbols[i] % 4;
    }
}

size_t dna_make_query(const model_texts *texts, bool turn, rng *random, sdx_symbol *query) {
    size_t length = 1 + rng_below(random, DNA_LONGEST_QUERY);
    for (size_t at = 0; at < length;) {
        const plain_text *text = &texts->slots[rng_below(random, DNA_SLOTS)];
        size_t from = rng_below(random, text->length), most = rng_below(random, 2) ? 20 : length;
        size_t count = 1 + rng_below(random, SDX_MIN(most, length - at));
        bool reverse = turn && rng_below(random, 2);
        for (size_t i = 0; i < count; i++) {
            sdx_symbol symbol = text->symbols[(from + i) % text->length];
            query[at + (reverse ? count - 1 - i : i)] = reverse && !sdx_is_gap(symbol) ? 3 - symbol : symbol;
        }
        at += count;
        if (at < length && !rng_below(random, 5))
            query[at++] = SDX_GAP;
    }
    return length;
}
