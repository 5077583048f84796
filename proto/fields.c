#include "proto/fields.h"

#include <string.h>

#include "core/base/choice.h"
#include "core/query/mems/mems.h"
#include "core/query/tolerant/tolerant_matcher.h"
#include "core/text/number.h"
#include "proto/formats.h"
#include "proto/json/globs.h"
#include "proto/json/where.h"

static bool check_times(sdx_request *request, sdx_error *error) {
    return sdx_time_bounds_read(request->options.times, &(sdx_period){0}, error);
}

static bool check_like_times(sdx_request *request, sdx_error *error) {
    return sdx_time_bounds_read(request->like.times, &(sdx_period){0}, error) || sdx_fail_at(error, "like");
}

static bool parse_in_texts(sdx_request *request, sdx_error *error) {
    free(request->options.in_texts.globs);
    return sdx_globs_parse(request->in_texts, &request->options.in_texts, error);
}

static bool parse_where(sdx_request *request, sdx_error *error) {
    sdx_where_free((sdx_where *)request->options.where.context);
    request->options.where = (sdx_meta_filter){sdx_where_test, sdx_where_parse(request->where, error)};
    return request->options.where.context != NULL;
}

static bool parse_after(sdx_request *request, sdx_error *error) {
    return sdx_choose_integer("", 0, INT64_MAX, request->after, &request->after_sequence, error) ||
           sdx_fail(error, SDX_BAD_REQUEST, "after must be the Shapedex-Write header of a write's answer, as it came");
}

enum { LIKE_TEXT, LIKE_START, LIKE_LENGTH, LIKE_FROM, LIKE_TO };

static bool check_like_members(unsigned given, sdx_error *error) {
    bool has_times = given & (1U << LIKE_FROM | 1U << LIKE_TO);
    if (has_times && given & (1U << LIKE_START | 1U << LIKE_LENGTH))
        return sdx_fail(error, SDX_BAD_REQUEST, "like takes start and length, or from and to; do not mix them");
    return (given & 1U << LIKE_TEXT && (has_times || given & 1U << LIKE_START)) ||
           sdx_fail(error, SDX_BAD_REQUEST, "like needs text, and either start or one of from and to");
}

/* An id may hold colons and brackets, so both forms of the flag are cut from their end. */
static bool cut_positions(const char *word, sdx_stretch *like) {
    const char *last = strrchr(word, ':'), *first = last ? memrchr(word, ':', (size_t)(last - word)) : NULL;
    sdx_error unused;
    if (!first)
        return false;
    like->text = (sdx_span){word, (size_t)(first - word)};
    return sdx_choose_signed("", SDX_MAX_LENGTH, (sdx_span){first + 1, (size_t)(last - first) - 1}, &like->start,
                             &unused) &&
           (!last[1] || sdx_choose_integer("", 1, SDX_MAX_LENGTH, sdx_span_of(last + 1), &like->length, &unused));
}

static bool cut_times(const char *word, sdx_stretch *like) {
    const char *open = strrchr(word, '['), *dots = open ? strstr(open, "..") : NULL, *close = strrchr(word, ']');
    if (!dots || !close || close[1])
        return false;
    *like = (sdx_stretch){{word, (size_t)(open - word)},
                          .times = {{open + 1, (size_t)(dots - open) - 1}, {dots + 2, (size_t)(close - dots) - 2}}};
    return sdx_time_bounds_given(like->times);
}

static bool read_like_flag(sdx_request *request, const char *word, sdx_error *error) {
    sdx_stretch *like = &request->like;
    *like = (sdx_stretch){0};
    if (!(cut_positions(word, like) || cut_times(word, like)) || !like->text.size)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "the value must be TEXT:START:LENGTH, such as tide:0:12 or tide:-12: for the last 12 values, "
                        "or TEXT[FROM..TO], such as tide[2020-01..2020-03], not \"%s\"",
                        word);
    return sdx_time_bounds_read(like->times, &(sdx_period){0}, error);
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
#define SIGNED(member, to)        _Generic(MEMBER(member), int64_t: SDX_VALUE_SIGNED), AT(member), 0, (to)
#define JSON(member, type)        _Generic(MEMBER(member), sdx_span: (type)), AT(member), 1, SDX_MAX_CHOICE
#define REAL(member)              _Generic(MEMBER(member), double: SDX_VALUE_REAL), AT(member), 0, UINT64_C(0x7FEFFFFFFFFFFFFF)
#define BOOLEAN(member)           _Generic(MEMBER(member), bool: SDX_VALUE_BOOLEAN), AT(member), 0, true
#define TEXT(member, bytes) \
    _Generic(MEMBER(member), const char *: SDX_VALUE_STRING, sdx_span: SDX_VALUE_SPAN), AT(member), 1, (bytes)
#define CHOICE(member, first, ...) \
    SDX_VALUE_CHOICE, AT(member), (first), (first) + sizeof((const char *[]){__VA_ARGS__}) / sizeof(char *) - 1, \
    (const char *const[]){__VA_ARGS__, NULL}
// clang-format on

static const sdx_field_info LIKE[] = {
    [LIKE_TEXT] = {"like.text", TEXT(like.text, SDX_MAX_ID), .role = SDX_SELECTS},
    [LIKE_START] = {"like.start", SIGNED(like.start, SDX_MAX_LENGTH), .optional = true},
    [LIKE_LENGTH] = {"like.length", INTEGER(like.length, 1, SDX_MAX_LENGTH), .optional = true},
    [LIKE_FROM] = {"like.from", TEXT(like.times.from, SDX_MAX_TIME), .optional = true, .parse = check_like_times},
    [LIKE_TO] = {"like.to", TEXT(like.times.to, SDX_MAX_TIME), .optional = true, .parse = check_like_times},
    {0},
};

static const sdx_field_info FIELDS[SDX_FIELD_FIRST_SETTING] = {
    [SDX_FIELD_PATTERN] = {"pattern", .type = SDX_VALUE_PATTERN},
    [SDX_FIELD_PATTERNS] = {"patterns", .type = SDX_VALUE_PATTERNS},
    [SDX_FIELD_LIKE] = {"like", SDX_VALUE_OBJECT, .members = LIKE, .check_members = check_like_members,
                        .placeholder = "STRETCH", .read_flag = read_like_flag,
                        .help = "take the pattern from a stored text: TEXT:START:LENGTH or TEXT[FROM..TO]"},
    [SDX_FIELD_QUERY] = {"query", .type = SDX_VALUE_QUERY},
    [SDX_FIELD_MIN_LENGTH] = {"min_length", INTEGER(min_length, 1, SDX_MAX_LENGTH), .initial = SDX_DEFAULT_MIN_LENGTH,
                              .help = "print only the matches of at least N values"},
    [SDX_FIELD_MATCH] = {"match", CHOICE(options.match, SDX_SAME_SHAPE, "shape", "order", "interval", "exact"),
                         .help = "a match as strict as the collection's, or stricter: shape, order, interval or exact"},
    [SDX_FIELD_MISMATCHES] = {"mismatches", INTEGER(options.mismatches, 0, SDX_MAX_MISMATCHES),
                              .help = "let up to N places be left out of the pattern and the window"},
    [SDX_FIELD_WILDCARDS] = {"wildcards", BOOLEAN(options.wildcards),
                             .help = "let a gap, N or X match anything, and other IUPAC letters what they stand for"},
    [SDX_FIELD_MIN_COUNT] = {"min_count", INTEGER(options.min_count, 1, SDX_MAX_EXACT_INTEGER), .flag_max = INT64_MAX,
                             .help = "use the pattern's longest suffix that has so many hits"},
    [SDX_FIELD_STRANDS] = {"strands", CHOICE(options.both_strands, false, "forward", "both"),
                           .help = "the strands of DNA to search: forward or both"},
    [SDX_FIELD_IN_TEXT] = {"in_text", TEXT(options.in_text, SDX_MAX_ID), .placeholder = "TEXT",
                           .help = "only the hits in the text with this id"},
    [SDX_FIELD_IN_TEXTS] = {"in_texts", JSON(in_texts, SDX_VALUE_LIST), .parse = parse_in_texts, .placeholder = "GLOBS",
                            .help = "only the texts whose id fits this glob, or one in this JSON array"},
    [SDX_FIELD_WHERE] = {"where", JSON(where, SDX_VALUE_JSON), .parse = parse_where, .placeholder = "JSON",
                         .help = "only the texts whose meta has the members of this object"},
    [SDX_FIELD_FROM] = {"from", TEXT(options.times.from, SDX_MAX_TIME), .parse = check_times, .placeholder = "TIME",
                        .help = "only the windows with no value before this time, in ISO 8601"},
    [SDX_FIELD_TO] = {"to", TEXT(options.times.to, SDX_MAX_TIME), .parse = check_times, .placeholder = "TIME",
                      .help = "only the windows with no value after this year, month, day or time"},
    [SDX_FIELD_BY_TEXT] = {"by_text", BOOLEAN(by_text), .help = "print a count for each text that has hits"},
    [SDX_FIELD_SORT] = {"sort", CHOICE(options.sort, SDX_BY_POSITION, "position", "distance", "mismatches"),
                        .help = "the order of a pattern's hits: position, distance or mismatches"},
    [SDX_FIELD_EXCLUDE] = {"exclude", INTEGER(options.exclude, 0, SDX_MAX_LENGTH),
                           .help = "in order, drop a hit that starts fewer than N positions from a kept one"},
    [SDX_FIELD_K] = {"k", INTEGER(nearest.k, 1, SDX_MAX_NEAREST), .initial = SDX_DEFAULT_NEAREST,
                     .help = "print at most N windows for each pattern"},
    [SDX_FIELD_MAX_DISTANCE] = {"max_distance", REAL(nearest.max_distance), .placeholder = "NUMBER",
                                .help = "only the windows at most this far from the pattern"},
    [SDX_FIELD_NORMALIZE] = {"normalize", BOOLEAN(nearest.normalize), .initial = true,
                             .help = "ignore level and scale; --normalize=false keeps them"},
    [SDX_FIELD_WARP] = {"warp", INTEGER(nearest.warp, 0, SDX_MAX_LENGTH),
                        .help = "let each value be matched with one up to N positions away"},
    [SDX_FIELD_NEW_LENGTH] = {"length", INTEGER(nearest.length, 2, SDX_MAX_LENGTH),
                              .help = "first stretch the pattern to N values"},
    [SDX_FIELD_CONTEXT] = {"context", INTEGER(context, 0, SDX_MAX_CONTEXT), .role = SDX_PRESENTS,
                           .help = "print each hit's values, and N more on each side"},
    [SDX_FIELD_LEFT_OUT] = {"left_out", BOOLEAN(left_out), .role = SDX_PRESENTS},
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
    [SDX_FIELD_TIME] = {"time", TEXT(file.time, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "COLUMN",
                        .help = "the column of a table that has the dates, by name or number, or none"},
    [SDX_FIELD_NA] = {"na", TEXT(file.na, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "LIST",
                      .help = "more cells of a table that mean a gap, such as -9999,MM"},
    [SDX_FIELD_SERIES] = {"series", TEXT(file.series, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "CHOICE",
                          .help = "which way the series of a table run: rows or columns"},
    [SDX_FIELD_SKIP] = {"skip", TEXT(file.skip, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "N",
                        .help = "with series in rows, how many leading numbers go to meta"},
    [SDX_FIELD_HEADER] = {"header", TEXT(file.header, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "N",
                          .help = "how many rows of a table name its columns"},
    [SDX_FIELD_MAX_STEP] = {"max_step", TEXT(file.max_step, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "STEP",
                            .help = "put a gap wherever a table's time jumps further than this, such as 1h"},
    [SDX_FIELD_ON_CONFLICT] = {"on_conflict",
                               CHOICE(on_conflict, SDX_ON_CONFLICT_ERROR, "error", "replace", "skip", "append"),
                               .role = SDX_STAYS,
                               .help = "for an id that the collection has: error, replace, skip or append"},
    [SDX_FIELD_MELODY] = {"melody", CHOICE(file.skyline, false, "onset", "skyline"), .role = SDX_STAYS,
                          .help = "the notes of MIDI to keep: onset, or skyline for played and piano music"},
    [SDX_FIELD_PREFIX] = {"prefix", TEXT(prefix, SDX_MAX_ID), .role = SDX_STAYS, .placeholder = "TEXT",
                          .help = "put this before every id; {file} in it is the file's name without its extensions"},
    [SDX_FIELD_DRY_RUN] = {"dry_run", BOOLEAN(dry_run), .role = SDX_STAYS,
                           .help = "print the report and the first ids and values, and store nothing"},
    [SDX_FIELD_BY] = {"by", CHOICE(by, SDX_BY_VALUES, "values", "shape", "occurrence"), .initial = SDX_BY_DEFAULT},
    [SDX_FIELD_MERGE] = {"merge", BOOLEAN(merge), .role = SDX_SELECTS},
    [SDX_FIELD_LABELS] = {"labels", BOOLEAN(labels), .role = SDX_PRESENTS},
    [SDX_FIELD_WIDTH] = {"width", INTEGER(width, 1, SDX_MAX_WIDTH), .initial = SDX_DEFAULT_WIDTH, .role = SDX_PRESENTS},
    [SDX_FIELD_WATCH] = {"watch", TEXT(watch, SDX_MAX_NAME), .role = SDX_SELECTS},
    [SDX_FIELD_WAIT] = {"wait", REAL(wait), .role = SDX_STAYS},
    [SDX_FIELD_AFTER_EVENT] = {"after", TEXT(after_event, SDX_MAX_ID), .role = SDX_STAYS},
    [SDX_FIELD_CONSISTENCY] = {"consistency", CHOICE(consistency, SDX_CONSISTENCY_STRONG, "strong", "local"),
                               .role = SDX_STAYS},
    [SDX_FIELD_AFTER] = {"after", TEXT(after, SDX_MAX_ID), .role = SDX_STAYS, .parse = parse_after},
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
    if (field->type != SDX_VALUE_STRING)
        return *(const sdx_span *)member;
    const char *string = *(const char *const *)member;
    return sdx_span_of(string ? string : "");
}

void sdx_field_store_text(sdx_request *request, const sdx_field_info *field, sdx_span text) {
    void *member = (char *)request + field->offset;
    if (field->type != SDX_VALUE_STRING)
        *(sdx_span *)member = text;
    else
        *(const char **)member = text.data;
}
