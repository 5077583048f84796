/* The fields of a request, and the table that declares them.
 *
 * A field is a name in the enum, a member of sdx_request and a row in fields.c. Everything else follows that row: how
 * the field is read from JSON, from a parameter and from a flag (request.h), its line in --help, its share in a
 * cursor's fingerprint, and its form between nodes (wire.h).
 */
#pragma once

#include "core/formats/format.h"
#include "core/query/nearest/nearest.h"
#include "core/query/remove.h"
#include "core/store/write/import.h"
#include "proto/limits.h"

typedef enum {
    SDX_FIELD_PATTERN,
    SDX_FIELD_PATTERNS,
    SDX_FIELD_LIKE,
    SDX_FIELD_QUERY,
    SDX_FIELD_MIN_LENGTH,
    SDX_FIELD_MATCH,
    SDX_FIELD_MISMATCHES,
    SDX_FIELD_WILDCARDS,
    SDX_FIELD_MIN_COUNT,
    SDX_FIELD_STRANDS,
    SDX_FIELD_IN_TEXT,
    SDX_FIELD_IN_TEXTS,
    SDX_FIELD_WHERE,
    SDX_FIELD_FROM,
    SDX_FIELD_TO,
    SDX_FIELD_BY_TEXT,
    SDX_FIELD_SORT,
    SDX_FIELD_EXCLUDE,
    SDX_FIELD_K,
    SDX_FIELD_MAX_DISTANCE,
    SDX_FIELD_NORMALIZE,
    SDX_FIELD_WARP,
    SDX_FIELD_NEW_LENGTH,
    SDX_FIELD_CONTEXT,
    SDX_FIELD_LEFT_OUT,
    SDX_FIELD_LIMIT,
    SDX_FIELD_CURSOR,
    SDX_FIELD_START,
    SDX_FIELD_LENGTH,
    SDX_FIELD_NAME,
    SDX_FIELD_FORMAT,
    SDX_FIELD_COLUMNS,
    SDX_FIELD_GROUP,
    SDX_FIELD_DECIMAL,
    SDX_FIELD_DATES,
    SDX_FIELD_TIME,
    SDX_FIELD_NA,
    SDX_FIELD_SERIES,
    SDX_FIELD_SKIP,
    SDX_FIELD_HEADER,
    SDX_FIELD_MAX_STEP,
    SDX_FIELD_ON_CONFLICT,
    SDX_FIELD_MELODY,
    SDX_FIELD_PREFIX,
    SDX_FIELD_DRY_RUN,
    SDX_FIELD_BY,
    SDX_FIELD_MERGE,
    SDX_FIELD_LABELS,
    SDX_FIELD_WIDTH,
    SDX_FIELD_WATCH,
    SDX_FIELD_WAIT,
    SDX_FIELD_AFTER_EVENT,
    SDX_FIELD_CONSISTENCY,
    SDX_FIELD_AFTER,
    SDX_FIELD_FIRST_SETTING, /* the settings of a collection follow, in the order of their own table */
    SDX_FIELDS = SDX_FIELD_FIRST_SETTING + SDX_SETTINGS
} sdx_field;

/* A bit for each field. */
typedef uint64_t sdx_field_set;
_Static_assert(SDX_FIELDS <= 64, "every field needs a bit");

#define SDX_FIELD(name) ((sdx_field_set)1 << SDX_FIELD_##name)
#define SDX_SETTING_FIELDS ((((sdx_field_set)1 << SDX_SETTINGS) - 1) << SDX_FIELD_FIRST_SETTING)

/* The fields that say what to search for. A request has at most one of them. */
#define SDX_PATTERN_FIELDS (SDX_FIELD(PATTERN) | SDX_FIELD(PATTERNS) | SDX_FIELD(LIKE) | SDX_FIELD(QUERY))

/* Those that say how to read a table. */
#define SDX_TABLE_FIELDS                                                                                               \
    (SDX_FIELD(COLUMNS) | SDX_FIELD(GROUP) | SDX_FIELD(DECIMAL) | SDX_FIELD(DATES) | SDX_FIELD(TIME) | SDX_FIELD(NA) | \
     SDX_FIELD(SERIES) | SDX_FIELD(SKIP) | SDX_FIELD(HEADER) | SDX_FIELD(MAX_STEP))

/* Those that choose texts and times. */
#define SDX_CHOICE_FIELDS \
    (SDX_FIELD(IN_TEXT) | SDX_FIELD(IN_TEXTS) | SDX_FIELD(WHERE) | SDX_FIELD(FROM) | SDX_FIELD(TO))

#define SDX_NEAREST_FIELDS \
    (SDX_FIELD(K) | SDX_FIELD(MAX_DISTANCE) | SDX_FIELD(NORMALIZE) | SDX_FIELD(WARP) | SDX_FIELD(NEW_LENGTH))

/* Those that every search for the hits of a pattern takes, and those of an answer in pages. */
#define SDX_SEARCH_FIELDS                                                                                  \
    (SDX_FIELD(PATTERN) | SDX_FIELD(LIKE) | SDX_FIELD(MATCH) | SDX_FIELD(MIN_COUNT) | SDX_FIELD(STRANDS) | \
     SDX_CHOICE_FIELDS | SDX_FIELD(SORT) | SDX_FIELD(EXCLUDE) | SDX_FIELD(MISMATCHES) | SDX_FIELD(WILDCARDS))
#define SDX_PAGE_FIELDS (SDX_FIELD(LIMIT) | SDX_FIELD(CURSOR))

typedef enum { SDX_CONSISTENCY_STRONG, SDX_CONSISTENCY_LOCAL } sdx_consistency;

typedef struct {
    const sdx_limits *limits;
    sdx_field_set allowed;
    sdx_field_set seen, given;          /* a field that is null is seen, but not given */
    struct sdx_request_string *strings; /* the copies that the members below point to */

    sdx_patterns patterns; /* of `pattern`, `patterns` or `query`; and of `like`, once that has been fetched */
    bool shortened;        /* the patterns have been cut to the suffixes that `min_count` chooses */
    sdx_stretch like;
    sdx_query_options options; /* but for the budget */
    sdx_span in_texts, where;  /* as JSON; the request owns the parsed forms too, which are in `options` */
    sdx_nearest_options nearest;
    uint64_t limit, start, length, context, width, min_length;
    const char *cursor;
    sdx_file_options file;
    sdx_on_conflict on_conflict;
    sdx_span prefix;
    bool dry_run;
    sdx_remove_by by;
    bool merge, labels, by_text, left_out;
    sdx_span watch, after_event;
    double wait;
    sdx_consistency consistency;
    sdx_span after; /* a write's token, which is this sequence */
    uint64_t after_sequence;
    sdx_settings settings;
} sdx_request;

typedef enum {
    SDX_VALUE_INTEGER, /* from `min` to `max` */
    SDX_VALUE_SIGNED,  /* from -`max` to `max`; as a number, it is in two's complement */
    SDX_VALUE_REAL,    /* a finite double that is not negative; as a number, it is its bits, which keep its order */
    SDX_VALUE_BOOLEAN,
    SDX_VALUE_CHOICE,  /* one of `words`, of which the first is stored as `min`, the next as one more, and so on */
    SDX_VALUE_STRING,  /* of up to `max` bytes, as a const char * */
    SDX_VALUE_SPAN,    /* the same as an sdx_span */
    SDX_VALUE_JSON,    /* any JSON of up to `max` bytes, as an sdx_span; `parse` judges it */
    SDX_VALUE_LIST,    /* the same for an array of strings, for which a parameter or a flag may give a single one */
    SDX_VALUE_OBJECT,  /* of `members`; one that is left out is 0 or empty */
    SDX_VALUE_PATTERN, /* these three go into the request's `patterns` */
    SDX_VALUE_PATTERNS,
    SDX_VALUE_QUERY,
    SDX_VALUE_SETTING, /* `setting` describes it */
} sdx_value_type;

typedef enum {
    SDX_SELECTS,  /* it decides which hits there are, so a cursor is held to it; it goes to the shards */
    SDX_PRESENTS, /* it only decides how they are shown, and may change from page to page; it goes to the shards */
    SDX_STAYS,    /* only the node that took the request needs it */
} sdx_field_role;

typedef struct sdx_field_info {
    const char *name;
    sdx_value_type type;
    unsigned offset; /* of its member in sdx_request */
    size_t size;     /* of that member */
    uint64_t min, max;
    const char *const *words;             /* ends with NULL */
    const struct sdx_field_info *members; /* ends with a row that has no name; each name is "field.member" */
    const sdx_setting_info *setting;
    uint64_t initial; /* the default of an integer, a boolean or a choice */
    sdx_field_role role;
    bool optional; /* of a member */

    /* Unless it is NULL, it follows every store of a text, to check that and to derive what the request needs of it. */
    bool (*parse)(sdx_request *request, sdx_error *error);

    /* Of an object: refuses members that do not go together. `given` has a bit for each, in their order. */
    bool (*check_members)(unsigned given, sdx_error *error);

    /* Only a field that has help is a flag of the commands too. */
    const char *help;
    const char *placeholder; /* for the flag's value, if the type's own is not telling enough */
    uint64_t flag_max;       /* unless it is 0, the flag goes up to this, and has no default */
    bool (*read_flag)(sdx_request *request, const char *word, sdx_error *error); /* if the type's way will not do */
} sdx_field_info;

sdx_field_info sdx_field_describe(sdx_field field);

/* Takes the first field out of a set that is not empty. */
static inline sdx_field sdx_field_set_pop(sdx_field_set *fields) {
    sdx_field first = (sdx_field)__builtin_ctzll(*fields);
    *fields &= *fields - 1;
    return first;
}

/* An integer, a real, a boolean or a choice. */
uint64_t sdx_field_number(const sdx_request *request, const sdx_field_info *field);
void sdx_field_store_number(sdx_request *request, const sdx_field_info *field, uint64_t value);

static inline bool sdx_field_is_json(const sdx_field_info *field) {
    return field->type == SDX_VALUE_JSON || field->type == SDX_VALUE_LIST;
}

static inline bool sdx_field_is_text(const sdx_field_info *field) {
    return field->type == SDX_VALUE_STRING || field->type == SDX_VALUE_SPAN || sdx_field_is_json(field);
}

/* A string, a span or JSON, which is empty unless it was given. A stored text must end with a NUL and outlive the
 * request. */
sdx_span sdx_field_text(const sdx_request *request, const sdx_field_info *field);
void sdx_field_store_text(sdx_request *request, const sdx_field_info *field, sdx_span text);
