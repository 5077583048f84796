#include "core/store/segment/settings.h"

#include <stdio.h>

#include "core/base/choice.h"
#include "core/base/varint.h"

static const char *const MATCHES[] = {"shape", "order", "exact", NULL};
static const char *const BOOLEANS[] = {"false", "true", NULL};
static const char *const STORAGES[] = {"full", "positions", "minimal", NULL};
static const char *const ROOTS[] = {"min", "max", NULL};

static const sdx_index_kind *const INDEX_OF_MATCH[] = {
    [SDX_MATCH_SHAPE] = &sdx_cebwt, [SDX_MATCH_ORDER] = &sdx_order, [SDX_MATCH_EXACT] = &sdx_rindex};

const sdx_setting_info sdx_setting_table[SDX_SETTINGS] = {
    [SDX_SETTING_MATCH] = {"match", "when a window matches a pattern", .choices = MATCHES},
    [SDX_SETTING_ALPHABET] = {"alphabet", "what the values are", .choices = sdx_alphabet_names},
    [SDX_SETTING_CIRCULAR] = {"circular", "whether texts repeat for ever, unless they say otherwise", SDX_TYPE_BOOLEAN,
                              .choices = BOOLEANS},
    [SDX_SETTING_STORAGE] = {"storage", "what is kept beside the index", .choices = STORAGES, .only_for = "shape",
                             .always_listed = true},
    [SDX_SETTING_ROOT] = {"root", "whether shapes are built on minima or on maxima", .choices = ROOTS,
                          .only_for = "shape", .always_listed = true},
    [SDX_SETTING_WINDOW] = {"window", "for match order, how far apart the index compares values", SDX_TYPE_INTEGER,
                            .least = 1, .most = 64, .fallback = 16, .only_for = "order"},
    [SDX_SETTING_MIN_PATTERN] = {"min_pattern", "for match exact, the shortest pattern, in return for a tiny index",
                                 SDX_TYPE_INTEGER, .least = 4, .most = 1000000, .only_for = "exact",
                                 .index = &sdx_anchors},
    [SDX_SETTING_DICTIONARY] = {"dictionary", "for match exact, whether a query can be scanned for whole texts",
                                SDX_TYPE_BOOLEAN, .choices = BOOLEANS, .only_for = "exact", .index = &sdx_dictionary},
};

static bool applies(const sdx_settings *settings, sdx_setting setting) {
    const char *match = sdx_setting_table[setting].only_for;
    return !match || strcmp(match, MATCHES[settings->value[SDX_SETTING_MATCH]]) == 0;
}

static unsigned value_of(const sdx_settings *settings, sdx_setting setting) {
    return settings->value[setting] ? settings->value[setting] : sdx_setting_table[setting].fallback;
}

bool sdx_setting_find(sdx_span name, sdx_setting *setting) {
    for (*setting = 0; *setting < SDX_SETTINGS; ++*setting)
        if (sdx_span_is(name, sdx_setting_table[*setting].name))
            return true;
    return false;
}

bool sdx_settings_set(sdx_settings *settings, sdx_setting setting, sdx_span word, sdx_error *error) {
    const sdx_setting_info *info = &sdx_setting_table[setting];
    if (info->type == SDX_TYPE_INTEGER) {
        uint64_t number = 0;
        bool left_out = !info->fallback && sdx_span_is(word, "none");
        if (!left_out && !sdx_choose_integer(info->name, info->least, info->most, word, &number, error))
            return false;
        settings->value[setting] = (unsigned)number;
    } else if (!sdx_choose(info->name, info->choices, word, &settings->value[setting], error)) {
        return false;
    }
    settings->given[setting] = true;
    return true;
}

sdx_setting_word sdx_settings_word(const sdx_settings *settings, sdx_setting setting) {
    const sdx_setting_info *info = &sdx_setting_table[setting];
    unsigned value = value_of(settings, setting);
    sdx_setting_word word = {"none"};
    if (info->type != SDX_TYPE_INTEGER)
        (void)snprintf(word.text, sizeof word.text, "%s", info->choices[value]);
    else if (value)
        (void)snprintf(word.text, sizeof word.text, "%u", value);
    return word;
}

bool sdx_settings_list(const sdx_settings *settings, sdx_setting setting) {
    const sdx_setting_info *info = &sdx_setting_table[setting];
    return info->always_listed || !info->only_for || (applies(settings, setting) && value_of(settings, setting));
}

void sdx_settings_append(const sdx_settings *settings, sdx_buffer *out) {
    for (sdx_setting setting = 0; setting < SDX_SETTINGS; setting++) {
        if (!sdx_settings_list(settings, setting))
            continue;
        sdx_field_append(out, sdx_span_of(sdx_setting_table[setting].name));
        sdx_field_append(out, sdx_span_of(sdx_settings_word(settings, setting).text));
    }
}

bool sdx_settings_read(sdx_span pairs, sdx_settings *settings, sdx_error *error) {
    *settings = (sdx_settings){0};
    sdx_span name, word;
    for (sdx_setting setting; pairs.size;) {
        if (!sdx_field_take(&pairs, &name) || !sdx_field_take(&pairs, &word))
            return sdx_fail(error, SDX_DAMAGED, "its settings are malformed");
        if (!sdx_setting_find(name, &setting) || !sdx_settings_set(settings, setting, word, error))
            return sdx_fail(error, SDX_UNSUPPORTED, "its setting %.*s is unknown to this shapedex",
                            SDX_SPAN_ARGS(name));
    }
    return sdx_settings_check(settings, error) || sdx_fail(error, SDX_DAMAGED, "its settings do not go together");
}

/* The first setting from `setting` on that chooses an index, or SDX_SETTINGS. */
static sdx_setting next_chooser(const sdx_settings *settings, sdx_setting setting) {
    while (setting < SDX_SETTINGS && !(sdx_setting_table[setting].index && settings->value[setting]))
        setting++;
    return setting;
}

bool sdx_settings_check(const sdx_settings *settings, sdx_error *error) {
    for (sdx_setting setting = 0; setting < SDX_SETTINGS; setting++)
        if (value_of(settings, setting) != sdx_setting_table[setting].fallback && !applies(settings, setting))
            return sdx_fail(error, SDX_BAD_REQUEST, "%s %s is only for match %s; choose that match, or leave it out",
                            sdx_setting_table[setting].name, sdx_settings_word(settings, setting).text,
                            sdx_setting_table[setting].only_for);
    sdx_setting first = next_chooser(settings, 0), second = next_chooser(settings, first + 1);
    return second >= SDX_SETTINGS || sdx_fail(error, SDX_BAD_REQUEST, "%s and %s each choose an index; leave one out",
                                              sdx_setting_table[first].name, sdx_setting_table[second].name);
}

bool sdx_settings_agree(const sdx_settings *existing, const sdx_settings *wanted, sdx_error *error) {
    for (sdx_setting setting = 0; setting < SDX_SETTINGS; setting++)
        if (value_of(existing, setting) != value_of(wanted, setting) && applies(existing, setting))
            return sdx_fail(error, SDX_CONFLICT,
                            "the collection exists with %s %s, not %s; settings cannot change, so use another name or "
                            "delete the collection first",
                            sdx_setting_table[setting].name, sdx_settings_word(existing, setting).text,
                            sdx_settings_word(wanted, setting).text);
    return true;
}

bool sdx_settings_need_values(const sdx_settings *settings, const char *action, sdx_error *error) {
    return sdx_settings_keep_values(settings) ||
           sdx_fail(error, SDX_UNSUPPORTED,
                    "%s needs values, which storage %s does not keep; use a collection with storage full", action,
                    sdx_settings_word(settings, SDX_SETTING_STORAGE).text);
}

bool sdx_settings_need_positions(const sdx_settings *settings, const char *action, sdx_error *error) {
    return sdx_settings_keep_positions(settings) || sdx_fail(error, SDX_UNSUPPORTED,
                                                             "%s needs positions, which storage minimal does not keep; "
                                                             "use a collection with storage positions or full",
                                                             action);
}

bool sdx_settings_check_text(const sdx_settings *settings, const sdx_text *text, bool packed, sdx_error *error) {
    bool fits = packed != text->values.stripped &&
                (sdx_settings_keep_values(settings) ? text->values.alphabet == sdx_settings_alphabet(settings)
                                                    : !text->is_extent);
    return fits || sdx_fail(error, SDX_DAMAGED, "text \"%.*s\" does not fit the settings", SDX_SPAN_ARGS(text->id));
}

const sdx_index_kind *sdx_settings_index(const sdx_settings *settings) {
    sdx_setting chooser = next_chooser(settings, 0);
    return chooser < SDX_SETTINGS ? sdx_setting_table[chooser].index
                                  : INDEX_OF_MATCH[settings->value[SDX_SETTING_MATCH]];
}

uint32_t sdx_settings_parameter(const sdx_settings *settings) {
    for (sdx_setting setting = 0; setting < SDX_SETTINGS; setting++)
        if (sdx_setting_table[setting].type == SDX_TYPE_INTEGER && applies(settings, setting))
            return value_of(settings, setting);
    return 0;
}

void sdx_settings_orient(const sdx_settings *settings, sdx_symbol *symbols, size_t count) {
    if (settings->value[SDX_SETTING_ROOT] == SDX_ROOT_MAX)
        for (size_t i = 0; i < count; i++)
            symbols[i] = ~symbols[i];
}
