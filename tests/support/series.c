#include "tests/support/series.h"

#include "core/text/packer.h"

double uniform(rng *random) {
    return (double)(rng_next(random) >> 11) * 0x1p-52 - 1;
}

double next_value(source *from, rng *random) {
    static const double EXTREME[] = {1e-320, 1e-300, 1e-160, 1, 1e150, 1e300, 1.7e308};
    double step = uniform(random), place = (double)from->position++;
    bool turn = place == 0 || rng_below(random, 400) == 0;
    switch (from->kind) {
    case WALK:
        return (from->level += round(step * 50)) / 100;
    case NOISE:
        return step;
    case HIGH_LEVEL:
        return (1e11 + (from->level += round(step * 1.4))) / 100;
    case SPIKES:
        return turn ? step * 1e12 : fmod(place, 900) < 600 ? 7.6 : 7.6 + step * 1e-6;
    case SCALES:
        from->scale = turn ? pow(10, 12 * step) : from->scale;
        return (from->level += step) * from->scale;
    case EXTREMES:
        from->scale = turn ? EXTREME[rng_below(random, SDX_COUNT(EXTREME))] : from->scale;
        return (0.8 * sin(place / 9) + 0.2 * step) * from->scale;
    case TIES:
        return fmod(place * place, 7) + turn;
    case WAVE:
        return round(1000 * sin(place / 20) + 300 * sin(place / 7) + 30 * step);
    case FLOATS:
        return (float)(from->level += step);
    default:
        from->scale = place == 0 ? ldexp(1, (int)rng_below(random, 46)) : from->scale;
        return round((from->level += step) * from->scale / 8);
    }
}

/* The model's own writes take small integers, so this one goes to the store by itself, and takes over the symbols. */
static void put_text(model *subject, size_t slot, plain_text text) {
    sdx_error error;
    char id[8];
    sdx_import *import = sdx_import_open(sdx_store_backend(subject->store), MODEL_NAME,
                                         &(sdx_import_options){.on_conflict = SDX_ON_CONFLICT_REPLACE}, &error);
    assert_ok(import);
    sdx_sink *sink = sdx_import_sink(import);
    sdx_packer packer = sdx_sink_packer(sink);
    sdx_record record = {1, model_id(slot, id), .topology = text.circular ? SDX_CIRCULAR : SDX_LINEAR};
    assert_ok(sdx_packer_add(&packer, text.symbols, text.length, &error) &&
              sdx_packer_finish(&packer, &record.values, &error) && sink->add(sink, &record, &error) &&
              sdx_import_commit(import, &(sdx_import_report){0}, &error));
    sdx_packer_free(&packer);
    sdx_import_free(import);
    model_clear(&subject->texts, slot);
    subject->texts.slots[slot] = text;
}

void put_series(model *subject, size_t slot, rng *random, kind kind_of_series, size_t length) {
    sdx_symbol *symbols = calloc(length, sizeof *symbols);
    source from = {.kind = kind_of_series};
    size_t gap_odds = rng_below(random, 3) ? SIZE_MAX : length / 3 + 2;
    for (size_t i = 0; i < length; i++)
        symbols[i] = i && !rng_below(random, gap_odds) ? SDX_GAP : sdx_number_to_symbol(next_value(&from, random));
    put_text(subject, slot, (plain_text){symbols, length, rng_below(random, 3) == 0});
}
