/* The settings of a collection, which are fixed when it is created. One table describes them to every reader and
 * writer: JSON, query parameters, flags and the catalog.
 */
#pragma once

#include "core/index/index.h"
#include "core/store/segment/text.h"

typedef enum {
    SDX_SETTING_MATCH,
    SDX_SETTING_ALPHABET,
    SDX_SETTING_CIRCULAR,
    SDX_SETTING_STORAGE,
    SDX_SETTING_ROOT,
    SDX_SETTING_WINDOW,
    SDX_SETTING_MIN_PATTERN,
    SDX_SETTING_DICTIONARY,
    SDX_SETTINGS
} sdx_setting;

enum { SDX_MATCH_SHAPE, SDX_MATCH_ORDER, SDX_MATCH_EXACT };
enum { SDX_STORAGE_FULL, SDX_STORAGE_POSITIONS, SDX_STORAGE_MINIMAL };
enum { SDX_ROOT_MIN, SDX_ROOT_MAX };

/* Zeroed settings are the defaults, with none given. */
typedef struct sdx_settings {
    unsigned value[SDX_SETTINGS]; /* an index into the setting's choices, or an integer, which is 0 if left out */
    bool given[SDX_SETTINGS];
} sdx_settings;

typedef enum { SDX_TYPE_CHOICE, SDX_TYPE_BOOLEAN, SDX_TYPE_INTEGER } sdx_setting_type;

typedef struct {
    const char *name, *help;
    sdx_setting_type type;
    bool always_listed;             /* even with a match that does not take it */
    const char *const *choices;     /* unless it is an integer; ends with NULL, and the first is the default */
    unsigned least, most, fallback; /* of an integer, which is not 0; without a fallback, it is optional */

    const char *only_for;        /* unless it is NULL, the one match that takes it */
    const sdx_index_kind *index; /* unless it is NULL, any value but 0 chooses this in place of the match's own */
} sdx_setting_info;

typedef struct {
    char text[16];
} sdx_setting_word;

extern const sdx_setting_info sdx_setting_table[SDX_SETTINGS];

/* False if no setting has this name. */
bool sdx_setting_find(sdx_span name, sdx_setting *setting);

/* A word that the setting does not take is an SDX_BAD_REQUEST that says which it does. */
bool sdx_settings_set(sdx_settings *settings, sdx_setting setting, sdx_span word, sdx_error *error);
sdx_setting_word sdx_settings_word(const sdx_settings *settings, sdx_setting setting);

/* Whether a collection with these settings shows and stores this one. */
bool sdx_settings_list(const sdx_settings *settings, sdx_setting setting);

/* The listed settings as bytes: pairs of fields, a name and a word. Reading fails with SDX_UNSUPPORTED if one is
 * unknown, and else with SDX_DAMAGED.
 */
void sdx_settings_append(const sdx_settings *settings, sdx_buffer *out);
bool sdx_settings_read(sdx_span pairs, sdx_settings *settings, sdx_error *error);

/* Fails with an SDX_BAD_REQUEST that names a setting which does not go with the others. A default goes with all. */
bool sdx_settings_check(const sdx_settings *settings, sdx_error *error);

/* Fails with an SDX_CONFLICT that names the first setting of the existing match in which the two differ. */
bool sdx_settings_agree(const sdx_settings *existing, const sdx_settings *wanted, sdx_error *error);

/* Each fails with an SDX_UNSUPPORTED which says that `action` needs another `storage`. */
bool sdx_settings_need_values(const sdx_settings *settings, const char *action, sdx_error *error);
bool sdx_settings_need_positions(const sdx_settings *settings, const char *action, sdx_error *error);

/* Fails with SDX_DAMAGED unless the text is of the alphabet, and has its values just if they should be `packed`. */
bool sdx_settings_check_text(const sdx_settings *settings, const sdx_text *text, bool packed, sdx_error *error);

const sdx_index_kind *sdx_settings_index(const sdx_settings *settings);

/* For that index's builds and plans: the integer setting of the match, or 0. */
uint32_t sdx_settings_parameter(const sdx_settings *settings);

static inline sdx_alphabet sdx_settings_alphabet(const sdx_settings *settings) {
    return (sdx_alphabet)settings->value[SDX_SETTING_ALPHABET];
}

/* The length of the shortest pattern that the index takes. */
static inline size_t sdx_settings_min_pattern(const sdx_settings *settings) {
    return settings->value[SDX_SETTING_MIN_PATTERN] ? settings->value[SDX_SETTING_MIN_PATTERN] : 1;
}

static inline bool sdx_settings_keep_values(const sdx_settings *settings) {
    return settings->value[SDX_SETTING_STORAGE] == SDX_STORAGE_FULL;
}

/* Whether a segment holds them beside its index. */
static inline bool sdx_settings_pack_values(const sdx_settings *settings) {
    return sdx_settings_keep_values(settings) && !sdx_settings_index(settings)->read;
}

static inline bool sdx_settings_keep_positions(const sdx_settings *settings) {
    return settings->value[SDX_SETTING_STORAGE] != SDX_STORAGE_MINIMAL;
}

/* Turns values into what the index sees, or back: an index puts minima at the root, so maxima are turned over. */
void sdx_settings_orient(const sdx_settings *settings, sdx_symbol *symbols, size_t count);
