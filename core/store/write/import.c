#include "core/store/write/import.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "core/base/checksum.h"

enum { MAX_WARNINGS = 20 };

typedef struct {
    size_t offset;
    uint32_t size;    /* 0 if the slot is free */
    uint32_t repeats; /* so that a million equal ids do not take quadratic time */
} id_slot;

/* The ids that an import has given out, as a hash table that is at most half full. Zeroed, it is empty. */
typedef struct {
    sdx_buffer bytes;
    id_slot *slots;
    size_t count, capacity;
} id_set;

static sdx_span id_in(const id_set *ids, const id_slot *slot) {
    return (sdx_span){ids->bytes.data + slot->offset, slot->size};
}

/* The id's slot, or a free one. The table's address seeds the hash, so that no file can be written to collide. */
static id_slot *slot_of(const id_set *ids, sdx_span id) {
    for (uint64_t place = sdx_checksum_after((uintptr_t)ids->slots, id);; place++) {
        id_slot *slot = &ids->slots[place & (ids->capacity - 1)];
        if (!slot->size || sdx_span_compare(id_in(ids, slot), id) == 0)
            return slot;
    }
}

static bool grow(id_set *ids, sdx_error *error) {
    id_set grown = *ids;
    grown.capacity = ids->capacity ? 2 * ids->capacity : 4;
    if (!(grown.slots = sdx_allocate_zeroed(grown.capacity, sizeof *grown.slots, error)))
        return false;
    for (size_t i = 0; i < ids->capacity; i++)
        if (ids->slots[i].size)
            *slot_of(&grown, id_in(ids, &ids->slots[i])) = ids->slots[i];
    free(ids->slots);
    *ids = grown;
    return true;
}

/* Takes `id` or, if that is taken, the first free one of id#2, id#3 and so on. `*taken` lasts until the next call. */
static bool id_set_take(id_set *ids, sdx_span id, sdx_span *taken, sdx_error *error) {
    if (2 * ids->count >= ids->capacity && !grow(ids, error))
        return false;
    id_slot *first = slot_of(ids, id);
    size_t offset = ids->bytes.size;
    sdx_buffer_append(&ids->bytes, id.data, id.size);
    for (;;) {
        if (first->size && !ids->bytes.failed) {
            ids->bytes.size = offset + id.size;
            sdx_buffer_printf(&ids->bytes, "#%" PRIu32, ++first->repeats + 1);
        }
        if (!sdx_buffer_check(&ids->bytes, error))
            return false;
        *taken = (sdx_span){ids->bytes.data + offset, ids->bytes.size - offset};
        id_slot *slot = first->size ? slot_of(ids, *taken) : first;
        if (!slot->size) {
            *slot = (id_slot){offset, (uint32_t)taken->size, 0};
            ids->count++;
            return true;
        }
    }
}

static void id_set_free(id_set *ids) {
    sdx_buffer_free(&ids->bytes);
    free(ids->slots);
    *ids = (id_set){0};
}

struct sdx_import {
    sdx_sink sink; /* first, so that the sink is the import */
    uint64_t memory;
    char name[SDX_MAX_NAME + 1];
    sdx_snapshot *before;
    bool circular;
    id_set ids;
    sdx_write_txn *txn;
    sdx_span prefix;
    sdx_buffer prefixed;        /* the latest id */
    sdx_text_preview *previews; /* NULL, unless it is a dry run */
    size_t preview_count;

    const char *label;
    char *warnings[MAX_WARNINGS + 1];
    size_t warning_count;
    uint64_t unlisted_warnings;
    char unlisted_summary[48];
};

static void warn(sdx_sink *sink, const char *message) {
    sdx_import *import = (sdx_import *)sink;
    char *copy;
    if (import->warning_count < MAX_WARNINGS &&
        asprintf(&copy, "%s%s%s", import->label ? import->label : "", import->label ? ": " : "", message) >= 0)
        import->warnings[import->warning_count++] = copy;
    else
        import->unlisted_warnings++;
}

SDX_PRINTF(2) static void warn_that(sdx_import *import, const char *format, ...) {
    char message[SDX_MAX_ID + 256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    warn(&import->sink, message);
}

/* Gives the record an id that no other text of this import has. */
static bool choose_id(sdx_import *import, const sdx_record *record, sdx_span *id, sdx_error *error) {
    char number[24];
    sdx_span wanted = record->id;
    if (!wanted.size) {
        (void)snprintf(number, sizeof number, "%" PRIu64, record->number);
        wanted = sdx_span_of(number);
    }
    if (import->prefix.size) {
        import->prefixed.size = 0;
        sdx_buffer_append(&import->prefixed, import->prefix.data, import->prefix.size);
        sdx_buffer_append(&import->prefixed, wanted.data, wanted.size);
        if (!sdx_buffer_check(&import->prefixed, error))
            return false;
        wanted = sdx_buffer_span(&import->prefixed);
    }
    if (!sdx_id_check(wanted, error) || !id_set_take(&import->ids, wanted, id, error) || !sdx_id_check(*id, error))
        return sdx_fail_at(error, "record %" PRIu64, record->number);
    bool mended = id->size != import->prefix.size + record->id.size;
    if (mended && import->txn->options.is_append)
        return sdx_fail(error, SDX_BAD_REQUEST, "text %" PRIu64 " %s", record->number,
                        record->id.size ? "repeats an id; give all new values of a text together"
                                        : "has no id; give one");
    if (mended)
        warn_that(import, "record %" PRIu64 " %s, and is named \"%.*s\"", record->number,
                  record->id.size ? "repeats an id" : "has no id", SDX_SPAN_ARGS(*id));
    return true;
}

bool sdx_import_can_hold(const sdx_import *import, const sdx_text *text, sdx_error *error) {
    sdx_text_totals totals = sdx_text_totals_of(text);
    const sdx_settings *settings = &import->txn->options.settings;
    if (sdx_fits_one_segment(settings, totals, import->memory))
        return true;
    if (text->values.stripped) /* how well its values would pack is not known */
        totals.bytes += sdx_packer_max_bytes(text->values.alphabet, text->values.length);
    return sdx_fail(error, SDX_TOO_LARGE,
                    "text \"%.*s\" has %" PRIu32 " values and needs %" PRIu64
                    "MiB to be indexed, but the option memory allows %" PRIu64 "MiB; raise that, or split the text",
                    SDX_SPAN_ARGS(text->id), text->values.length, (sdx_build_memory(settings, totals) >> 20) + 1,
                    import->memory >> 20);
}

/* A length at which no text fits any more, however well it packs. An open alphabet may turn out the cheapest. */
static uint32_t too_long(const sdx_import *import) {
    sdx_settings settings = import->txn->options.settings;
    if (!import->sink.alphabet_known)
        settings.value[SDX_SETTING_ALPHABET] = SDX_DNA;
    uint32_t low = 1;
    for (uint32_t high = SDX_MAX_LENGTH; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        sdx_text_totals totals = {.texts = 1, .symbols = middle, .pieces = 1};
        if (sdx_fits_one_segment(&settings, totals, import->memory))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void pass_on_alphabet(sdx_import *import) {
    import->txn->options.settings.value[SDX_SETTING_ALPHABET] = import->sink.alphabet;
}

/* Whoever replaces a series by its latest rows has most likely meant to append them. */
static void warn_of_shortened(sdx_import *import, const sdx_shortened *shortened) {
    char others[64] = "";
    if (shortened->count > 1)
        (void)snprintf(others, sizeof others, " (%" PRIu64 " texts became much shorter)", shortened->count);
    warn_that(import,
              "text \"%s\" had %" PRIu32 " values, and is replaced by %" PRIu32
              "%s; to add values to a text, set on_conflict to append",
              shortened->id, shortened->old_length, shortened->new_length, others);
}

static bool preview_text(sdx_import *import, const sdx_text *text, sdx_error *error) {
    if (!import->previews || import->preview_count == SDX_PREVIEW_TEXTS)
        return true;
    sdx_text_preview *preview = &import->previews[import->preview_count++];
    sdx_buffer_append(&preview->id, text->id.data, text->id.size);
    sdx_buffer_append(&preview->meta, text->meta.data, text->meta.size);
    preview->length = text->values.length;
    preview->circular = text->circular;
    preview->labelled = text->labels.size > 0;
    if (!text->values.stripped) {
        preview->shown = SDX_MIN(preview->length, SDX_PREVIEW_VALUES);
        sdx_values_read(&text->values, 0, preview->shown, preview->values);
    }
    for (size_t i = 0; preview->labelled && i < preview->shown; i++)
        sdx_text_label(text, i, &preview->labels[i]);
    return sdx_buffer_check(&preview->id, error) && sdx_buffer_check(&preview->meta, error);
}

static bool add(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    sdx_import *import = (sdx_import *)sink;
    pass_on_alphabet(import);
    if (record->max_step)
        import->txn->options.max_step = record->max_step;
    sdx_text text = {
        .meta = record->meta,
        .circular = record->topology == SDX_AS_DEFAULT ? import->circular : record->topology == SDX_CIRCULAR,
        .values = sdx_values_view(record->values),
        .labels = record->labels,
        .is_extent = record->has_at || record->only_extends,
        .start = record->at,
    };
    if (!text.values.length && import->txn->options.is_append)
        return sdx_fail(error, SDX_BAD_REQUEST, "text %" PRIu64 " has no values; give at least one", record->number);
    if (!text.values.length) {
        warn_that(import, "record %" PRIu64 " (\"%.*s\") is empty, and is left out", record->number,
                  SDX_SPAN_ARGS(record->id));
        return true;
    }
    return choose_id(import, record, &text.id, error) && sdx_import_can_hold(import, &text, error) &&
           preview_text(import, &text, error) && import->txn->add(import->txn, &text, error);
}

/* The collection's settings, or the defaults, with the given ones on top. */
static bool combine_settings(const sdx_snapshot *existing, const sdx_settings *given, sdx_settings *settings,
                             sdx_error *error) {
    *settings = *given;
    if (!existing)
        return sdx_settings_check(settings, error);
    for (sdx_setting setting = 0; setting < SDX_SETTINGS; setting++)
        if (!given->given[setting] || setting == SDX_SETTING_CIRCULAR)
            settings->value[setting] = existing->settings.value[setting];
    return sdx_settings_agree(&existing->settings, settings, error) && sdx_settings_check(settings, error);
}

/* The caller releases `*existing`, even after a failure. */
static bool find_target(sdx_write_backend *backend, const char *name, const sdx_import_options *options,
                        sdx_snapshot **existing, sdx_settings *settings, sdx_error *error) {
    return backend->find(backend, name, existing, error) &&
           sdx_collection_admits(*existing, options->presence, name, error) &&
           combine_settings(*existing, &options->settings, settings, error);
}

bool sdx_import_check(sdx_write_backend *backend, const char *name, const sdx_import_options *options,
                      sdx_error *error) {
    sdx_snapshot *existing = NULL;
    bool ok = find_target(backend, name, options, &existing, &(sdx_settings){0}, error);
    sdx_snapshot_release(existing);
    return ok;
}

/* A text that is made in order to grow needs an end, whatever the collection's other texts are. */
static bool is_circular_by_default(const sdx_import_options *options, const sdx_settings *collection) {
    if (options->is_append)
        return false;
    if (options->settings.given[SDX_SETTING_CIRCULAR])
        return options->settings.value[SDX_SETTING_CIRCULAR];
    return options->on_conflict != SDX_ON_CONFLICT_APPEND && collection->value[SDX_SETTING_CIRCULAR];
}

sdx_import *sdx_import_open(sdx_write_backend *backend, const char *name, const sdx_import_options *options,
                            sdx_error *error) {
    sdx_import *import = sdx_name_check(name, error) ? sdx_allocate_zeroed(1, sizeof *import, error) : NULL;
    if (!import)
        return NULL;
    import->memory = backend->memory;
    memcpy(import->name, name, strlen(name));
    const sdx_settings *given = &options->settings;
    sdx_import_options final = *options;
    if (find_target(backend, name, options, &import->before, &final.settings, error))
        import->txn = backend->begin(backend, import->name, import->before, &final, error);
    if (import->txn && options->dry_run)
        import->previews = sdx_allocate_zeroed(SDX_PREVIEW_TEXTS, sizeof *import->previews, error);
    if (!import->txn || (options->dry_run && !import->previews)) {
        sdx_import_free(import);
        return NULL;
    }
    import->circular = is_circular_by_default(options, &final.settings);
    import->sink = (sdx_sink){sdx_settings_alphabet(&final.settings),
                              import->before || given->given[SDX_SETTING_ALPHABET], .add = add, .warn = warn};
    import->sink.appends = import->before && options->on_conflict == SDX_ON_CONFLICT_APPEND;
    import->sink.longest = too_long(import);
    return import;
}

void sdx_import_label(sdx_import *import, const char *label) {
    import->label = label;
}

void sdx_import_prefix(sdx_import *import, sdx_span prefix) {
    import->prefix = prefix;
}

const sdx_settings *sdx_import_settings(const sdx_import *import) {
    return &import->txn->options.settings;
}

sdx_sink *sdx_import_sink(sdx_import *import) {
    return &import->sink;
}

bool sdx_import_commit(sdx_import *import, sdx_import_report *report, sdx_error *error) {
    id_set_free(&import->ids);
    pass_on_alphabet(import);
    if (!import->txn->commit(import->txn, report, error))
        return false;
    import->label = NULL;
    if (report->shortened.count)
        warn_of_shortened(import, &report->shortened);
    if (report->old_rows)
        warn_that(import, "%" PRIu64 " %s not later than the last time of the text, and left out", report->old_rows,
                  report->old_rows == 1 ? "value is" : "values are");
    if (report->empty_series)
        warn_that(import, "series without a value and without a text to extend were left out (%" PRIu64 ")",
                  report->empty_series);
    report->previews = import->previews;
    report->preview_count = import->preview_count;
    report->warnings = (const char *const *)import->warnings;
    report->warning_count = import->warning_count;
    if (import->unlisted_warnings) {
        (void)snprintf(import->unlisted_summary, sizeof import->unlisted_summary, "and %" PRIu64 " more warnings",
                       import->unlisted_warnings);
        import->warnings[report->warning_count++] = import->unlisted_summary;
    }
    return true;
}

void sdx_import_free(sdx_import *import) {
    if (!import)
        return;
    if (import->txn)
        import->txn->free(import->txn);
    id_set_free(&import->ids);
    sdx_snapshot_release(import->before);
    for (size_t i = 0; i < import->warning_count; i++)
        free(import->warnings[i]);
    for (size_t i = 0; i < import->preview_count; i++) {
        sdx_buffer_free(&import->previews[i].id);
        sdx_buffer_free(&import->previews[i].meta);
    }
    free(import->previews);
    sdx_buffer_free(&import->prefixed);
    free(import);
}
