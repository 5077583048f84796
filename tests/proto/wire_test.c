#include "core/base/memory.h"
#include "proto/wire.h"
#include "tests/support/fields.h"
#include "tests/support/test.h"

static const sdx_field_set ALL = ((sdx_field_set)1 << SDX_FIELD_FIRST_SETTING) - 1;

static sdx_limits limits;

static const struct {
    sdx_alphabet alphabet;
    const char *json;
} REQUESTS[] = {
    {SDX_NUMBER, "{}"},
    {SDX_NUMBER, "{\"patterns\":[]}"},
    {SDX_NUMBER, "{\"patterns\":[[1,-2.5,1e300],[0]],\"match\":\"order\",\"min_count\":7,\"exclude\":3}"},
    {SDX_DNA, "{\"pattern\":\"GATTACA\",\"strands\":\"both\",\"in_text\":\"a\",\"by_text\":true,\"by\":\"shape\"}"},
    {SDX_DNA, "{\"query\":\"GATNNACA\",\"min_length\":2}"},
    {SDX_DNA, "{\"patterns\":[\"GAT\",\"GNYA\"],\"wildcards\":true,\"mismatches\":8,\"sort\":\"mismatches\"}"},
    {SDX_NUMBER, "{\"pattern\":[1,null,2],\"wildcards\":true,\"match\":\"interval\",\"left_out\":true}"},
    {SDX_TEXT, "{\"pattern\":\"d\\u00e9j\\u0101\",\"sort\":\"distance\",\"context\":100000}"},
    {SDX_PROTEIN, "{\"like\":{\"text\":\"b\",\"start\":4,\"length\":9}}"},
    {SDX_NUMBER, "{\"start\":5,\"length\":0,\"width\":3,\"labels\":true,\"merge\":true}"},
};

static sdx_request parse(sdx_alphabet alphabet, const char *json) {
    sdx_error error;
    limits = sdx_default_limits();
    sdx_settings settings = {.value[SDX_SETTING_ALPHABET] = alphabet};
    sdx_request request = sdx_request_make(ALL, &settings, &limits);
    sdx_stream body = sdx_stream_of_memory(sdx_span_of(json));
    request.allowed &= ~SDX_FIELD(NEW_LENGTH); /* which would hide the other `length` */
    assert_ok(sdx_request_read_json(&request, &body, &error));
    request.allowed = ALL;
    return request;
}

static bool take(sdx_span bytes, sdx_request *request, sdx_error *error) {
    *request = sdx_request_make(ALL, &(sdx_settings){0}, &limits);
    return sdx_wire_take_request(&(sdx_wire){.rest = bytes}, request, error);
}

/* Sends the request and frees it. */
static bool relay(sdx_request *request, sdx_request *taken, sdx_error *error) {
    sdx_buffer bytes = {0};
    sdx_wire_put_request(request, ALL, &bytes);
    bool ok = take(sdx_buffer_span(&bytes), taken, error);
    sdx_buffer_free(&bytes);
    sdx_request_free(request);
    return ok;
}

static bool are_same(const sdx_request *a, const sdx_request *b) {
    return sdx_request_fingerprint(a) == sdx_request_fingerprint(b) && a->given == b->given &&
           a->patterns.count == b->patterns.count && a->patterns.alphabet == b->patterns.alphabet &&
           a->start == b->start && a->length == b->length && a->context == b->context && a->width == b->width &&
           a->min_length == b->min_length && a->by == b->by && a->merge == b->merge && a->labels == b->labels &&
           a->by_text == b->by_text;
}

START_TEST(carries_a_request_whole_or_not_at_all) {
    sdx_error error;
    sdx_request request = parse(REQUESTS[_i].alphabet, REQUESTS[_i].json), taken;
    sdx_buffer bytes = {0};
    sdx_wire_put_request(&request, ALL, &bytes);
    for (size_t size = 0; size <= bytes.size; size++) {
        bool ok = take((sdx_span){bytes.data, size}, &taken, &error);
        if (ok != (size == bytes.size) || (ok && !are_same(&request, &taken)))
            ck_abort_msg("wrong with %zu of %zu bytes", size, bytes.size);
        sdx_request_free(&taken);
    }
    sdx_buffer_free(&bytes);
    sdx_request_free(&request);
}
END_TEST

/* What shards never need. It is listed here, and not taken from the fields' roles. */
static const sdx_field_set NOT_SENT = SDX_FIELD(CONSISTENCY) | SDX_FIELD(AFTER) | SDX_FIELD(LIMIT) | SDX_FIELD(CURSOR) |
                                      SDX_FIELD(NAME) | SDX_FIELD(FORMAT) | SDX_TABLE_FIELDS | SDX_FIELD(ON_CONFLICT) |
                                      SDX_FIELD(MELODY) | SDX_FIELD(PREFIX) | SDX_FIELD(DRY_RUN) | SDX_FIELD(WAIT) |
                                      SDX_FIELD(AFTER_EVENT);

static bool have_same_value(const sdx_request *a, const sdx_request *b, const sdx_field_info *field) {
    for (const sdx_field_info *member = field->members; member && member->name; member++)
        if (!have_same_value(a, b, member))
            return false;
    if (sdx_field_is_text(field))
        return !sdx_span_compare(sdx_field_text(a, field), sdx_field_text(b, field));
    return !field->size || sdx_field_number(a, field) == sdx_field_number(b, field);
}

START_TEST(carries_every_field_that_shards_need) {
    sdx_error error;
    sdx_field field = (sdx_field)_i;
    sdx_field_info info = sdx_field_describe(field);
    limits = sdx_default_limits();
    for (size_t sample = 0; sample < field_sample_count(field); sample++) {
        sdx_request wanted = field_sample(ALL, field, sample), sent = field_sample(ALL, field, sample), taken;
        assert_ok(relay(&sent, &taken, &error));
        if (NOT_SENT >> field & 1)
            ck_assert_msg(!taken.given, "%s is sent", info.name);
        else
            ck_assert_msg(are_same(&wanted, &taken) && have_same_value(&wanted, &taken, &info), "%s is lost",
                          info.name);
        sdx_request_free(&wanted);
        sdx_request_free(&taken);
    }
}
END_TEST

START_TEST(refuses_what_no_parser_gives) {
    sdx_error error;
    sdx_request request = parse(SDX_DNA, "{\"pattern\":\"GAT\"}"), taken;
    switch (_i) {
    case 0:
        request.patterns.symbols[1] = SDX_GAP;
        break;
    case 1:
        request.given |= SDX_FIELD(MIN_LENGTH);
        request.min_length = 0;
        break;
    case 2:
        request.given |= SDX_FIELD(WIDTH);
        request.width = SDX_MAX_WIDTH + 1;
        break;
    case 3:
        request.given = SDX_FIELD(LIKE);
        break;
    default:
        sdx_patterns_clear(&request.patterns);
    }
    ck_assert(!relay(&request, &taken, &error));
    sdx_request_free(&taken);
}
END_TEST

START_TEST(takes_reconstructed_numbers_only_where_no_values_are_kept) {
    sdx_error error;
    sdx_request request = parse(SDX_NUMBER, "{\"pattern\":[3,1,2]}"), taken;
    request.patterns.alphabet = SDX_DNA;
    request.patterns.min_length = 1;
    assert_ok(relay(&request, &taken, &error));
    sdx_settings settings = {0};
    assert_ok(sdx_settings_set(&settings, SDX_SETTING_ALPHABET, sdx_span_of("dna"), &error));
    ck_assert(!sdx_request_suits(&taken, &settings));
    assert_ok(sdx_settings_set(&settings, SDX_SETTING_STORAGE, sdx_span_of("minimal"), &error));
    ck_assert(sdx_request_suits(&taken, &settings));
    sdx_request_free(&taken);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("wire", &tests);
    tcase_add_loop_test(tests, carries_a_request_whole_or_not_at_all, 0, SDX_COUNT(REQUESTS));
    tcase_add_loop_test(tests, carries_every_field_that_shards_need, 0, SDX_FIELD_FIRST_SETTING);
    tcase_add_loop_test(tests, refuses_what_no_parser_gives, 0, 5);
    tcase_add_test(tests, takes_reconstructed_numbers_only_where_no_values_are_kept);
    return suite;
}
