/* The fields of a request. One table says how each is read, from a JSON body and from a query parameter alike. */
#pragma once

#include "core/base/stream.h"
#include "core/query/options.h"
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
    SDX_FIELD_MIN_COUNT,
    SDX_FIELD_STRANDS,
    SDX_FIELD_IN_TEXT,
    SDX_FIELD_BY_TEXT,
    SDX_FIELD_SORT,
    SDX_FIELD_EXCLUDE,
    SDX_FIELD_CONTEXT,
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
    SDX_FIELD_ON_CONFLICT,
    SDX_FIELD_BY,
    SDX_FIELD_MERGE,
    SDX_FIELD_LABELS,
    SDX_FIELD_WIDTH,
    SDX_FIELD_FIRST_SETTING, /* the settings follow, in their own order */
    SDX_FIELDS = SDX_FIELD_FIRST_SETTING + SDX_SETTINGS
} sdx_field;

/* A bit for each field. */
typedef uint64_t sdx_field_set;
_Static_assert(SDX_FIELDS <= 64, "every field needs a bit");

#define SDX_FIELD(name) ((sdx_field_set)1 << SDX_FIELD_##name)
#define SDX_SETTING_FIELDS ((((sdx_field_set)1 << SDX_SETTINGS) - 1) << SDX_FIELD_FIRST_SETTING)

typedef struct {
    const sdx_limits *limits;
    sdx_field_set allowed;
    sdx_field_set seen, given; /* a field that is null is seen, but not given */

    sdx_patterns patterns; /* of `pattern`, `patterns` or `query` */
    struct {
        char *text;
        uint64_t start, length;
    } like;
    sdx_query_options options; /* but for its `in_text` and `budget` */
    char *in_text;
    uint64_t limit, start, length, context, width, min_length;
    char *cursor, *name, *format; /* NULL unless given */
    char *columns, *group, *decimal, *dates;
    sdx_on_conflict on_conflict;
    sdx_remove_by by;
    bool merge, labels, by_text;
    sdx_settings settings;
} sdx_request;

/* A request with every default, whose patterns will be read in `alphabet`. */
sdx_request sdx_request_make(sdx_field_set allowed, sdx_alphabet alphabet, const sdx_limits *limits);
void sdx_request_free(sdx_request *request);

/* With both of these, a field that is not allowed or comes twice is an SDX_BAD_REQUEST that names it. A parameter's
 * value is a string without its quotes, and anything else as in JSON.
 */
bool sdx_request_read_parameter(sdx_request *request, sdx_span name, sdx_span value, sdx_error *error);
bool sdx_request_read_json(sdx_request *request, sdx_stream *body, sdx_error *error);

/* Fails unless exactly one of `fields` was given. */
bool sdx_request_require(const sdx_request *request, sdx_field_set fields, sdx_error *error);

/* Equal for requests that ask for the same hits, however they are written and whichever page they want. */
uint64_t sdx_request_fingerprint(const sdx_request *request);
