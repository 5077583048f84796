#include "tests/support/model.h"

#include <stdio.h>

#include "core/query/count.h"
#include "core/query/locate.h"
#include "core/store/backup/archive.h"
#include "core/text/number.h"
#include "core/text/packer.h"

enum { LONGEST_PATTERN = 90, LONGEST_PAGE = 50 };

model model_make(sdx_store_options options, sdx_settings settings) {
    sdx_error error;
    options.create = true;
    model subject = {.directory = scratch_directory(), .options = options, .settings = settings};
    model_reopen(&subject);
    bool created;
    assert_ok(sdx_store_create(subject.store, MODEL_NAME, &settings, &created, &error));
    return subject;
}

void model_reopen(model *subject) {
    sdx_error error;
    sdx_store_close(subject->store);
    subject->store = sdx_store_open(subject->directory, &subject->options, &error);
    assert_ok(subject->store);
}

void model_free(model *subject) {
    sdx_store_close(subject->store);
    model_texts_free(&subject->texts);
}

sdx_span model_id(size_t slot, char id[8]) {
    (void)snprintf(id, 8, "t%02u", (unsigned)(slot % MODEL_SLOTS));
    return sdx_span_of(id);
}

static size_t slot_of(sdx_span id) {
    return (size_t)(id.data[1] - '0') * 10 + (size_t)(id.data[2] - '0');
}

static size_t gather(const model_texts *texts, plain_text present[MODEL_SLOTS]) {
    size_t count = 0;
    for (size_t slot = 0; slot < MODEL_SLOTS; slot++)
        if (texts->slots[slot].length)
            present[count++] = texts->slots[slot];
    return count;
}

void model_fill(model_texts *texts, size_t slot, rng *random, size_t longest, const model_texts *others) {
    plain_text present[MODEL_SLOTS];
    plain_text text = random_text(random, longest, present, gather(others, present));
    for (size_t gaps = rng_below(random, 4) ? 0 : 1 + rng_below(random, 4); gaps > 0; gaps--)
        text.symbols[rng_below(random, text.length)] = SDX_GAP;
    model_clear(texts, slot);
    texts->slots[slot] = text;
}

static sdx_symbol *allocate_symbols(size_t count) {
    sdx_error error;
    sdx_symbol *symbols = sdx_allocate_zeroed(count, sizeof *symbols, &error);
    assert_ok(symbols);
    return symbols;
}

void model_overlay(model_texts *into, const model_texts *from) {
    for (size_t slot = 0; slot < MODEL_SLOTS; slot++) {
        plain_text text = from->slots[slot];
        if (!text.length)
            continue;
        text.symbols = memcpy(allocate_symbols(text.length), text.symbols, text.length * sizeof *text.symbols);
        model_clear(into, slot);
        into->slots[slot] = text;
    }
}

void model_extend(model_texts *into, const model_texts *from) {
    for (size_t slot = 0; slot < MODEL_SLOTS; slot++) {
        plain_text old = into->slots[slot], added = from->slots[slot];
        if (!added.length)
            continue;
        sdx_symbol *symbols = allocate_symbols(old.length + added.length);
        for (size_t i = 0; i < old.length + added.length; i++)
            symbols[i] = i < old.length ? old.symbols[i] : added.symbols[i - old.length];
        free(old.symbols);
        into->slots[slot] = (plain_text){symbols, old.length + added.length, false};
    }
}

void model_clear(model_texts *texts, size_t slot) {
    free(texts->slots[slot].symbols);
    texts->slots[slot] = (plain_text){0};
}

void model_texts_free(model_texts *texts) {
    for (size_t slot = 0; slot < MODEL_SLOTS; slot++)
        model_clear(texts, slot);
}

static sdx_symbol as_number(sdx_symbol plain) {
    return sdx_is_gap(plain) ? SDX_GAP : sdx_number_to_symbol((double)plain);
}

static bool add_text(sdx_sink *sink, size_t slot, const plain_text *text, sdx_error *error) {
    char id[8];
    sdx_packer packer = sdx_packer_make(SDX_NUMBER);
    sdx_record record = {slot + 1, model_id(slot, id), .topology = text->circular ? SDX_CIRCULAR : SDX_LINEAR};
    bool ok = true;
    for (size_t i = 0; ok && i < text->length; i++)
        ok = sdx_packer_add(&packer, &(sdx_symbol){as_number(text->symbols[i])}, 1, error);
    ok = ok && sdx_packer_finish(&packer, &record.values, error) && sink->add(sink, &record, error);
    sdx_packer_free(&packer);
    return ok;
}

bool model_send(const model_texts *texts, sdx_sink *sink, sdx_error *error) {
    bool ok = true;
    for (size_t slot = MODEL_SLOTS; ok && slot-- > 0;)
        ok = !texts->slots[slot].length || add_text(sink, slot, &texts->slots[slot], error);
    return ok;
}

bool model_import(model *subject, const model_texts *texts, sdx_import_options options, sdx_import_report *report,
                  sdx_error *error) {
    sdx_import *import = sdx_import_open(sdx_store_backend(subject->store), MODEL_NAME, &options, error);
    bool ok = import && model_send(texts, sdx_import_sink(import), error) && sdx_import_commit(import, report, error);
    sdx_import_free(import);
    return ok;
}

static void write_texts(model *subject, model_texts *texts, sdx_import_options options) {
    sdx_error error;
    sdx_import_report report;
    bool ok = model_import(subject, texts, options, &report, &error);
    sdx_import_report wanted = {0};
    for (size_t slot = 0; slot < MODEL_SLOTS; slot++) {
        if (!texts->slots[slot].length)
            continue;
        if (!subject->texts.slots[slot].length) {
            wanted.added++;
        } else if (options.on_conflict == SDX_ON_CONFLICT_SKIP) {
            wanted.skipped++;
            model_clear(texts, slot);
        } else {
            wanted.replaced++;
        }
        wanted.symbols += texts->slots[slot].length;
    }
    if (wanted.replaced && options.on_conflict == SDX_ON_CONFLICT_ERROR) {
        assert_fails(ok, SDX_CONFLICT, "already");
        return;
    }
    assert_ok(ok);
    ck_assert(report.added == wanted.added && report.replaced == wanted.replaced && report.skipped == wanted.skipped &&
              report.symbols == wanted.symbols);
    model_overlay(&subject->texts, texts);
}

void model_write(model *subject, rng *random, const size_t *slots, size_t count, sdx_import_options options) {
    model_texts texts = {0};
    for (size_t i = 0; i < count; i++)
        model_fill(&texts, slots[i], random, rng_below(random, 16) ? 60 : 600, &subject->texts);
    write_texts(subject, &texts, options);
    model_texts_free(&texts);
}

void model_put(model *subject, size_t slot, const sdx_symbol *symbols, size_t length, bool circular) {
    model_texts texts = {0};
    texts.slots[slot] = (plain_text){(sdx_symbol *)symbols, length, circular};
    write_texts(subject, &texts, (sdx_import_options){.on_conflict = SDX_ON_CONFLICT_REPLACE});
}

void model_append(model *subject, rng *random, const size_t *slots, size_t count, bool to_files) {
    sdx_error error;
    model_texts texts = {0};
    for (size_t i = 0; i < count; i++)
        model_fill(&texts, slots[i], random, rng_below(random, 3) ? 3 : 60, &subject->texts);
    sdx_import_report report, wanted = {0};
    const char *refusal = NULL;
    for (size_t slot = 0; slot < MODEL_SLOTS; slot++) {
        const plain_text *old = &subject->texts.slots[slot];
        texts.slots[slot].circular = false;
        if (!texts.slots[slot].length)
            continue;
        ++*(old->length ? &wanted.appended : &wanted.added);
        wanted.symbols += texts.slots[slot].length;
        refusal = old->circular ? "circular" : refusal;
    }
    refusal = sdx_settings_keep_values(&subject->settings) ? refusal : "storage";
    sdx_import_options options = {.on_conflict = SDX_ON_CONFLICT_APPEND, .to_files = to_files, .is_append = true};
    bool ok = model_import(subject, &texts, options, &report, &error);
    if (refusal) {
        assert_fails(ok, SDX_UNSUPPORTED, refusal);
    } else {
        assert_ok(ok);
        ck_assert(report.added == wanted.added && report.appended == wanted.appended &&
                  report.symbols == wanted.symbols);
        model_extend(&subject->texts, &texts);
    }
    model_texts_free(&texts);
}

void model_remove(model *subject, size_t slot) {
    sdx_error error;
    char id[8];
    bool ok = sdx_store_remove(subject->store, MODEL_NAME, model_id(slot, id), &error);
    if (subject->texts.slots[slot].length)
        assert_ok(ok);
    else
        assert_fails(ok, SDX_NO_TEXT, id);
    model_clear(&subject->texts, slot);
}

sdx_stats model_stats(const model *subject) {
    sdx_error error;
    sdx_snapshot *snapshot = sdx_store_acquire(subject->store, MODEL_NAME, &error);
    assert_ok(snapshot);
    sdx_stats stats = sdx_snapshot_stats(snapshot);
    sdx_snapshot_release(snapshot);
    return stats;
}

oracle_match model_match(const sdx_settings *settings) {
    if (settings->value[SDX_SETTING_MATCH] == SDX_MATCH_EXACT)
        return BY_VALUES;
    if (settings->value[SDX_SETTING_MATCH] == SDX_MATCH_ORDER)
        return BY_ORDER;
    return settings->value[SDX_SETTING_ROOT] == SDX_ROOT_MAX ? BY_MAXIMA : BY_MINIMA;
}

static oracle_match match_of(const sdx_snapshot *snapshot) {
    return model_match(sdx_snapshot_settings(snapshot));
}

/* Every stretch between gaps, up to three times round a circular text, is a hit in the other at the same place. */
static bool same_shape(const plain_text *got, const plain_text *wanted, oracle_match match) {
    size_t total = wanted->circular ? 3 * wanted->length : wanted->length;
    sdx_symbol *unrolled = allocate_symbols(total);
    for (size_t i = 0; i < total; i++)
        unrolled[i] = i < wanted->length ? wanted->symbols[i] : unrolled[i - wanted->length];
    bool same = true;
    for (size_t i = 0, start = 0; i <= total && start < wanted->length; i++) {
        if (i < total && !sdx_is_gap(unrolled[i]))
            continue;
        same = same && (i == start || oracle_hit(got, start, unrolled + start, i - start, match));
        start = i + 1;
    }
    free(unrolled);
    return same;
}

static bool text_matches(const sdx_snapshot *snapshot, sdx_ref ref, const plain_text *wanted) {
    sdx_error error;
    sdx_buffer scratch = {0};
    sdx_values values;
    assert_ok(sdx_snapshot_values(snapshot, ref, &scratch, &values, &error));
    plain_text got = {allocate_symbols(values.length), values.length, sdx_snapshot_text(snapshot, ref).circular};
    for (size_t start = 0, step = 1; start < got.length; start += step, step *= 3)
        sdx_values_read(&values, start, SDX_MIN(step, got.length - start), got.symbols + start);
    bool exact = sdx_settings_keep_values(sdx_snapshot_settings(snapshot));
    bool same = got.length == wanted->length && got.circular == wanted->circular;
    for (size_t i = 0; same && i < got.length; i++)
        same = exact ? got.symbols[i] == as_number(wanted->symbols[i])
                     : sdx_is_gap(got.symbols[i]) == sdx_is_gap(wanted->symbols[i]);
    same = same && (exact || same_shape(&got, wanted, match_of(snapshot)));
    free(got.symbols);
    sdx_buffer_free(&scratch);
    return same;
}

bool model_matches(const sdx_snapshot *snapshot, const model_texts *texts) {
    sdx_error error;
    char id[8];
    sdx_ref refs[MODEL_SLOTS + 1];
    size_t listed;
    assert_ok(sdx_snapshot_list(snapshot, (sdx_span){0}, refs, SDX_COUNT(refs), &listed, &error));
    size_t count = 0;
    uint64_t symbols = 0;
    for (size_t slot = 0; slot < MODEL_SLOTS; slot++) {
        const plain_text *text = &texts->slots[slot];
        sdx_ref ref;
        if (sdx_snapshot_find(snapshot, model_id(slot, id), &ref, &error) != (text->length > 0))
            return false;
        if (text->length &&
            (count == listed || memcmp(&refs[count++], &ref, sizeof ref) != 0 || !text_matches(snapshot, ref, text)))
            return false;
        symbols += text->length;
    }
    sdx_stats stats = sdx_snapshot_stats(snapshot);
    return count == listed && stats.texts == count && stats.symbols == symbols &&
           stats.frozen.symbols + stats.dynamic.symbols == symbols + stats.removed_symbols;
}

/* Crosses each hit off in a copy of the texts, so that none may come twice. */
static void check_hits(const sdx_snapshot *snapshot, const model_texts *texts, sdx_pattern plain, sdx_pattern pattern,
                       size_t wanted, size_t limit) {
    sdx_error error;
    sdx_hit hits[LONGEST_PAGE];
    sdx_page page = {.hits = hits, .limit = limit, .more = true};
    model_texts unseen = {0};
    model_overlay(&unseen, texts);
    size_t total = 0;
    while (page.more) {
        assert_ok(sdx_locate(snapshot, pattern, &page, &error));
        total += page.size;
        if (page.count != wanted || page.more != (total < wanted) || (page.more && page.size != limit))
            ck_abort_msg("a page ends at hit %zu of %zu, and counts %zu", total, wanted, (size_t)page.count);
        for (size_t i = 0; i < page.size; i++) {
            size_t slot = slot_of(sdx_snapshot_text(snapshot, hits[i].ref).id);
            if (!oracle_hit(&texts->slots[slot], hits[i].start, plain.symbols, plain.length, match_of(snapshot)) ||
                sdx_is_gap(unseen.slots[slot].symbols[hits[i].start]))
                ck_abort_msg("text %zu has no hit at %u, or it came twice", slot, hits[i].start);
            unseen.slots[slot].symbols[hits[i].start] = SDX_GAP;
        }
    }
    model_texts_free(&unseen);
}

static void check_serialized(const sdx_snapshot *snapshot, const sdx_patterns *batch, const uint64_t *wanted) {
    const sdx_index_kind *kind = sdx_settings_index(&snapshot->settings);
    sdx_plans memory = {0};
    for (size_t i = 0; kind->serialize_plan && i < batch->count; i++) {
        sdx_error error;
        sdx_pattern pattern = sdx_patterns_at(batch, i);
        const void *plan;
        uint64_t count;
        assert_ok(sdx_plans_make(&memory, &snapshot->settings, &pattern, 1, &plan, &error));
        sdx_serialized_plan serialized = {pattern.length, kind->serialize_plan(plan)};
        assert_ok(sdx_count_serialized(snapshot, &serialized, 1, (sdx_query_budget){0}, &count, &error));
        ck_assert_uint_eq(count, wanted[i]);
    }
    sdx_plans_free(&memory);
}

void model_check_snapshot(const sdx_snapshot *snapshot, const model_texts *texts, rng *random, size_t patterns) {
    sdx_error error;
    ck_assert(model_matches(snapshot, texts));
    plain_text present[MODEL_SLOTS];
    size_t count = gather(texts, present);
    sdx_patterns batch = {.alphabet = SDX_NUMBER, .max_length = LONGEST_PATTERN};
    uint64_t *wanted = allocate_symbols(patterns);
    uint64_t *counts = allocate_symbols(patterns);
    for (size_t i = 0; i < patterns; i++) {
        sdx_symbol plain[LONGEST_PATTERN];
        size_t length = random_pattern(random, present, count, LONGEST_PATTERN, plain);
        for (size_t k = 0; length < sdx_settings_min_pattern(sdx_snapshot_settings(snapshot)); k++)
            plain[length++] = plain[k];
        for (size_t k = 0; k < length; k++)
            assert_ok(sdx_patterns_add(&batch, &(sdx_symbol){as_number(plain[k])}, 1, &error));
        assert_ok(sdx_patterns_end(&batch, &error));
        wanted[i] = oracle_count(present, count, plain, length, match_of(snapshot));
        if (sdx_settings_keep_positions(sdx_snapshot_settings(snapshot)))
            check_hits(snapshot, texts, (sdx_pattern){plain, length}, sdx_patterns_at(&batch, i), wanted[i],
                       1 + rng_below(random, LONGEST_PAGE));
    }
    assert_ok(sdx_count(snapshot, &batch, (sdx_query_budget){.threads = 2}, counts, &error));
    ck_assert_mem_eq(counts, wanted, patterns * sizeof *counts);
    check_serialized(snapshot, &batch, wanted);
    free(counts);
    free(wanted);
    sdx_patterns_free(&batch);
}

void model_check(const model *subject, rng *random, size_t patterns) {
    sdx_error error;
    sdx_snapshot *snapshot = sdx_store_acquire(subject->store, MODEL_NAME, &error);
    assert_ok(snapshot);
    model_check_snapshot(snapshot, &subject->texts, random, patterns);
    sdx_snapshot_release(snapshot);
}

void model_write_archive(const sdx_snapshot *snapshot, sdx_buffer *file) {
    sdx_error error;
    uint64_t checksum = 0;
    sdx_ref next = {0};
    assert_ok(sdx_archive_write_head(sdx_snapshot_settings(snapshot), &checksum, file, &error));
    for (bool more = true; more;) {
        size_t start = file->size;
        assert_ok(sdx_archive_write_texts(snapshot, &next, 1, file, &more, &error));
        ck_assert(sdx_archive_sum((sdx_span){file->data + start, file->size - start}, &checksum));
    }
    sdx_archive_write_end(checksum, file);
    assert_ok(sdx_buffer_check(file, &error));
}
