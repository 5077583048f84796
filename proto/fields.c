#include "proto/fields.h"

#include <string.h>

#include "core/base/choice.h"
#include "core/query/mems/mems.h"
#include "core/text/number.h"
#include "proto/formats.h"

/* An id may hold colons, so the word is cut from its end. */
static bool read_like_flag(sdx_request *request, const char *word, sdx_error *error) {
    const char *last = strrchr(word, ':'), *first = last ? memrchr(word, ':', (size_t)(last - word)) : NULL;
    sdx_stretch *like = &request->like;
    if (!first || first == word ||
        !sdx_choose_integer("", 0, SDX_MAX_LENGTH, (sdx_span){first + 1, (size_t)(last - first) - 1}, &like->start,
                            error) ||
        !sdx_choose_integer("", 1, SDX_MAX_LENGTH, sdx_span_of(last + 1), &like->length, error))
        return sdx_fail(
            error, SDX_BAD_REQUEST,
            "the value must be TEXT:START:LENGTH, such as tide:0:12, with a length of at least 1, not \"%s\"", word);
    like->text = (sdx_span){word, (size_t)(first - word)};
    return true;
}

/* A command checks the name at once, so that a slip of the hand is a wrong use and not a failed import. */
static bool read_format_flag(sdx_request *request, const char *word, sdx_error *error) {
    const char *names[SDX_MAX_FORMATS + 1] = {0};
    for (size_t i = 0; sdx_formats[i]; i++)
        names[i] = sdx_formats[i]->name;
    request->file.format = word;
    return sdx_choose("the value", names, sdx_span_of(word), &(unsigned){0}, error);
}

/* A row's type, and where its value goes. A member of the wrong C type does not compile. */
#define MEMBER(member) (((sdx_request *)NULL)->member)
#define AT(member) offsetof(sdx_request, member), sizeof MEMBER(member)
// clang-format off
#define INTEGER(member, from, to) _Generic(MEMBER(member), uint64_t: SDX_VALUE_INTEGER), AT(member), (from), (to)
#define REAL(member)              _Generic(MEMBER(member), double: SDX_VALUE_REAL), AT(member), 0, UINT64_C(0x7FEFFFFFFFFFFFFF)
#define BOOLEAN(member)           _Generic(MEMBER(member), bool: SDX_VALUE_BOOLEAN), AT(member), 0, true
#define TEXT(member, bytes) \
    _Generic(MEMBER(member), const char *: SDX_VALUE_STRING, sdx_span: SDX_VALUE_SPAN), AT(member), 1, (bytes)
#define CHOICE(member, first, ...) \
    SDX_VALUE_CHOICE, AT(member), (first), (first) + sizeof((const char *[]){__VA_ARGS__}) / sizeof(char *) - 1, \
    (const char *const[]){__VA_ARGS__, NULL}
// clang-format on

static const sdx_field_info LIKE[] = {
    {"like.text", TEXT(like.text, SDX_MAX_ID), .role = SDX_SELECTS},
    {"like.start", INTEGER(like.start, 0, SDX_MAX_LENGTH), .role = SDX_SELECTS},
    {"like.length", INTEGER(like.length, 1, SDX_MAX_LENGTH), .role = SDX_SELECTS},
    {0},
};

static const sdx_field_info FIELDS[SDX_FIELD_FIRST_SETTING] = {
    [SDX_FIELD_PATTERN] = {"pattern", .type = SDX_VALUE_PATTERN},
    [SDX_FIELD_PATTERNS] = {"patterns", .type = SDX_VALUE_PATTERNS},
    [SDX_FIELD_LIKE] = {"like", SDX_VALUE_OBJECT, .members = LIKE, .placeholder = "STRETCH",
                        .read_flag = read_like_flag, .help = "take the pattern from a stored text: TEXT:START:LENGTH"},
    [SDX_FIELD_QUERY] = {"query", .type = SDX_VALUE_QUERY},
    [SDX_FIELD_MIN_LENGTH] = {"min_length", INTEGER(min_length, 1, SDX_MAX_LENGTH), .initial = SDX_DEFAULT_MIN_LENGTH,
                              .help = "print only the matches of at least N values"},
    [SDX_FIELD_MATCH] = {"match", CHOICE(options.match, SDX_SAME_SHAPE, "shape", "order", "exact"),
                         .help = "a match as strict as the collection's, or stricter: shape, order or exact"},
    [SDX_FIELD_MIN_COUNT] = {"min_count", INTEGER(options.min_count, 1, SDX_MAX_EXACT_INTEGER), .flag_max = INT64_MAX,
                             .help = "use the pattern's longest suffix that has so many hits"},
    [SDX_FIELD_STRANDS] = {"strands", CHOICE(options.both_strands, false, "forward", "both"),
                           .help = "the strands of DNA to search: forward or both"},
    [SDX_FIELD_IN_TEXT] = {"in_text", TEXT(options.in_text, SDX_MAX_ID), .placeholder = "TEXT",
                           .help = "only the hits in the text with this id"},
    [SDX_FIELD_BY_TEXT] = {"by_text", BOOLEAN(by_text), .help = "print a count for each text that has hits"},
    [SDX_FIELD_SORT] = {"sort", CHOICE(options.sort, SDX_BY_POSITION, "position", "distance"),
                        .help = "the order of a pattern's hits: position or distance"},
    [SDX_FIELD_EXCLUDE] = {"exclude", INTEGER(options.exclude, 0, SDX_MAX_LENGTH),
                           .help = "in order, drop a hit that starts fewer than N positions from a kept one"},
    [SDX_FIELD_K] = {"k", INTEGER(nearest.k, 1, SDX_MAX_NEAREST), .initial = SDX_DEFAULT_NEAREST,
                     .help = "print at most N windows for each pattern"},
    [SDX_FIELD_MAX_DISTANCE] = {"max_distance", REAL(nearest.max_distance), .placeholder = "NUMBER",
                                .help = "only the windows at most this far from the pattern"},
    [SDX_FIELD_NORMALIZE] = {"normalize", BOOLEAN(nearest.normalize), .initial = true,
                             .help = "whether to compare windows without their level and scale"},
    [SDX_FIELD_WARP] = {"warp", INTEGER(nearest.warp, 0, SDX_MAX_LENGTH),
                        .help = "let each value be matched with one up to N positions away"},
    [SDX_FIELD_NEW_LENGTH] = {"length", INTEGER(nearest.length, 2, SDX_MAX_LENGTH),
                              .help = "first stretch the pattern to N values"},
    [SDX_FIELD_CONTEXT] = {"context", INTEGER(context, 0, SDX_MAX_CONTEXT), .role = SDX_PRESENTS,
                           .help = "print each hit's values, and N more on each side"},
    [SDX_FIELD_LIMIT] = {"limit", INTEGER(limit, 1, SDX_MAX_PAGE), .initial = SDX_DEFAULT_PAGE, .role = SDX_STAYS,
                         .flag_max = INT64_MAX, .help = "print only the first N hits of each pattern"},
    [SDX_FIELD_CURSOR] = {"cursor", TEXT(cursor, SDX_MAX_CURSOR), .role = SDX_STAYS},
    [SDX_FIELD_START] = {"start", INTEGER(start, 0, SDX_MAX_LENGTH), .role = SDX_SELECTS},
    [SDX_FIELD_LENGTH] = {"length", INTEGER(length, 0, SDX_MAX_LENGTH), .initial = SDX_MAX_LENGTH},
    [SDX_FIELD_NAME] = {"name", TEXT(file.name, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "NAME",
                        .help = "names the texts that have no id, in place of the file's name"},
    [SDX_FIELD_FORMAT] = {"format", TEXT(file.format, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "FORMAT",
                          .read_flag = read_format_flag, .help = "read the files as this, whatever they look like"},
    [SDX_FIELD_COLUMNS] = {"columns", TEXT(file.columns, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "LIST",
                           .help = "the columns of a table to import, by name or number; all numeric ones by default"},
    [SDX_FIELD_GROUP] = {"group", TEXT(file.group, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "LIST",
                         .help = "the columns that tell apart the series of a stacked table"},
    [SDX_FIELD_DECIMAL] = {"decimal", TEXT(file.decimal, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "CHOICE",
                           .help = "a table's decimal mark, where its numbers do not show it: point or comma"},
    [SDX_FIELD_DATES] = {"dates", TEXT(file.dates, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "CHOICE",
                         .help = "the order within a table's dates, where they do not show it: dmy, mdy or ymd"},
    [SDX_FIELD_ON_CONFLICT] = {"on_conflict", CHOICE(on_conflict, SDX_ON_CONFLICT_ERROR, "error", "replace", "skip"),
                               .role = SDX_STAYS, .help = "for an id that the collection has: error, replace or skip"},
    [SDX_FIELD_BY] = {"by", CHOICE(by, SDX_BY_VALUES, "values", "shape", "occurrence"), .initial = SDX_BY_DEFAULT},
    [SDX_FIELD_MERGE] = {"merge", BOOLEAN(merge), .role = SDX_SELECTS},
    [SDX_FIELD_LABELS] = {"labels", BOOLEAN(labels), .role = SDX_PRESENTS},
    [SDX_FIELD_WIDTH] = {"width", INTEGER(width, 1, SDX_MAX_WIDTH), .initial = SDX_DEFAULT_WIDTH, .role = SDX_PRESENTS},
};

sdx_field_info sdx_field_describe(sdx_field field) {
    if (field < SDX_FIELD_FIRST_SETTING)
        return FIELDS[field];
    const sdx_setting_info *setting = &sdx_setting_table[field - SDX_FIELD_FIRST_SETTING];
    return (sdx_field_info){setting->name, SDX_VALUE_SETTING, .setting = setting, .role = SDX_STAYS,
                            .help = setting->help};
}

uint64_t sdx_field_number(const sdx_request *request, const sdx_field_info *field) {
    const void *member = (const char *)request + field->offset;
    if (field->size == sizeof(bool))
        return *(const bool *)member;
    if (field->size == sizeof(unsigned))
        return *(const unsigned *)member;
    uint64_t value;
    memcpy(&value, member, sizeof value);
    return value;
}

void sdx_field_store_number(sdx_request *request, const sdx_field_info *field, uint64_t value) {
    void *member = (char *)request + field->offset;
    if (field->size == sizeof(bool))
        *(bool *)member = value;
    else if (field->size == sizeof(unsigned))
        *(unsigned *)member = (unsigned)value;
    else
        memcpy(member, &value, sizeof value);
}

sdx_span sdx_field_text(const sdx_request *request, const sdx_field_info *field) {
    const void *member = (const char *)request + field->offset;
    if (field->type == SDX_VALUE_SPAN)
        return *(const sdx_span *)member;
    const char *string = *(const char *const *)member;
    return sdx_span_of(string ? string : "");
}

void sdx_field_store_text(sdx_request *request, const sdx_field_info *field, sdx_span text) {
    void *member = (char *)request + field->offset;
    if (field->type == SDX_VALUE_SPAN)
        *(sdx_span *)member = text;
    else
        *(const char **)member = text.data;
}
