/* Holds the description against the tables that the server runs on, both ways. */
#include <ctype.h>
#include <jansson.h>

#include "proto/formats.h"
#include "proto/json/writer.h"
#include "server/routes.h"
#include "tests/support/test.h"

static const char *const METHODS[] = {"GET", "POST", "PUT", "DELETE", "PATCH"};

static json_t *description;
static sdx_router router;

static void load(void) {
    json_error_t error;
    description = json_load_file("proto/openapi.json", JSON_REJECT_DUPLICATES, &error);
    ck_assert_msg(description, "line %d: %s", error.line, error.text);
    ck_assert(sdx_routes_make(&router, &(sdx_error){0}));
}

static void unload(void) {
    json_decref(description);
    free(router.routes);
}

/* Follows keys between slashes, and every $ref on the way. NULL if there is no such place. */
static json_t *at(json_t *node, const char *keys) {
    for (const char *target; (target = json_string_value(json_object_get(node, "$ref")));)
        node = at(description, target + strlen("#/"));
    size_t size = strcspn(keys, "/");
    return size ? at(json_object_getn(node, keys, size), keys + size + (keys[size] == '/')) : node;
}

static const char *string_at(json_t *node, const char *keys) {
    const char *string = json_string_value(at(node, keys));
    return string ? string : "";
}

static json_t *operation_of(const char *path, const char *method) {
    char key[sizeof "delete"] = {0};
    for (size_t i = 0; method[i]; i++)
        key[i] = (char)tolower(method[i]);
    return at(json_object_get(at(description, "paths"), path), key);
}

/* A template is a path too, whose name is "{name}". So is one with the placeholder in place of "{id}". */
static const sdx_route *route_of(const char *path, const char *method) {
    sdx_routing routing;
    sdx_error error;
    if (!sdx_route_find(&router, method, path, &routing, &error))
        return NULL;
    return !strcmp(routing.route->path, path) || sdx_span_is(routing.id, "-") ? routing.route : NULL;
}

/* A request marks a field as seen before it judges the value. What `match` means depends on the route. */
static sdx_field_set field_named(const char *name, const sdx_route *route) {
    sdx_limits limits = {0};
    sdx_error error;
    sdx_request request = sdx_request_make(sdx_operation_fields(route->operation), &(sdx_settings){0}, &limits);
    (void)sdx_request_read_parameter(&request, sdx_span_of(name), sdx_span_of(""), &error);
    sdx_field_set seen = request.seen;
    sdx_request_free(&request);
    ck_assert_msg(seen, "%s takes no field \"%s\"", route->path, name);
    return seen;
}

static sdx_field_set fields_of_schema(json_t *schema, const sdx_route *route) {
    sdx_field_set fields = 0;
    json_t *properties = at(schema, "properties");
    for (void *each = json_object_iter(properties); each; each = json_object_iter_next(properties, each))
        fields |= field_named(json_object_iter_key(each), route);
    return fields;
}

static sdx_field_set fields_of(json_t *operation, const sdx_route *route) {
    json_t *parameters = at(operation, "parameters");
    json_t *body = json_object_get(at(operation, "requestBody/content"), "application/json");
    sdx_field_set fields = route->operation->traits & SDX_TAKES_FILE ? 0 : fields_of_schema(at(body, "schema"), route);
    for (size_t i = 0; i < json_array_size(parameters); i++)
        if (!strcmp(string_at(json_array_get(parameters, i), "in"), "query"))
            fields |= field_named(string_at(json_array_get(parameters, i), "name"), route);
    return fields;
}

static void check_path(const char *path) {
    for (size_t i = 0; i < SDX_COUNT(METHODS); i++) {
        const sdx_route *route = route_of(path, METHODS[i]);
        json_t *operation = operation_of(path, METHODS[i]);
        ck_assert_msg(!route == !operation, "%s %s is only %s", METHODS[i], path, route ? "served" : "described");
        ck_assert_msg(!route || fields_of(operation, route) == sdx_operation_fields(route->operation),
                      "%s %s is described with other fields", METHODS[i], path);
    }
}

START_TEST(routes_and_operations_agree) {
    json_t *paths = at(description, "paths");
    for (size_t i = 0; i < router.count; i++)
        check_path(router.routes[i].path);
    for (void *each = json_object_iter(paths); each; each = json_object_iter_next(paths, each))
        check_path(json_object_iter_key(each));
}
END_TEST

static void check_choices(json_t *schema, const char *const *words) {
    json_t *choices = at(schema, "enum");
    size_t i = 0;
    for (; words[i]; i++)
        ck_assert_str_eq(string_at(json_array_get(choices, i), ""), words[i]);
    ck_assert_uint_eq(json_array_size(choices), i);
}

START_TEST(settings_have_their_choices) {
    json_t *settings = at(description, "components/schemas/Settings/properties");
    for (const sdx_setting_info *info = sdx_setting_table; info < sdx_setting_table + SDX_SETTINGS; info++) {
        json_t *schema = at(settings, info->name);
        if (info->type == SDX_TYPE_CHOICE)
            check_choices(schema, info->choices);
        if (info->type == SDX_TYPE_INTEGER)
            ck_assert(json_integer_value(json_object_get(schema, "minimum")) == info->least &&
                      json_integer_value(json_object_get(schema, "maximum")) == info->most &&
                      json_integer_value(json_object_get(schema, "default")) == info->fallback);
    }
}
END_TEST

START_TEST(every_format_is_listed) {
    json_t *formats = at(description, "components/schemas/Format/enum");
    size_t i = 0;
    for (; sdx_formats[i]; i++)
        ck_assert_str_eq(string_at(json_array_get(formats, i), ""), sdx_formats[i]->name);
    ck_assert_uint_eq(json_array_size(formats), i);
}
END_TEST

START_TEST(every_error_code_is_listed) {
    json_t *codes = at(description, "components/schemas/Code/enum");
    ck_assert_uint_eq(json_array_size(codes), SDX_LAST_CODE);
    for (sdx_code code = SDX_OK + 1; code <= SDX_LAST_CODE; code++) {
        sdx_buffer out = {0};
        sdx_json_put_error(&(sdx_json_writer){.out = &out}, NULL, &(sdx_error){.code = code});
        json_t *written = json_loadb(out.data, out.size, 0, NULL);
        ck_assert_str_eq(string_at(json_array_get(codes, code - 1), ""), string_at(written, "code"));
        json_decref(written);
        sdx_buffer_free(&out);
    }
}
END_TEST

START_TEST(the_version_is_the_programs) {
    ck_assert_str_eq(string_at(description, "info/version"), SDX_VERSION);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("openapi", &tests);
    tcase_add_checked_fixture(tests, load, unload);
    tcase_add_test(tests, routes_and_operations_agree);
    tcase_add_test(tests, settings_have_their_choices);
    tcase_add_test(tests, every_format_is_listed);
    tcase_add_test(tests, every_error_code_is_listed);
    tcase_add_test(tests, the_version_is_the_programs);
    return suite;
}
