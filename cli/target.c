#include "cli/target.h"

#include <math.h>

#include "cli/answer.h"
#include "server/routes.h"
#include "service/ops/table.h"

struct sdx_target {
    const char *collection;
    sdx_buffer answer;

    sdx_remote *remote; /* NULL for a directory */
    sdx_router router;

    sdx_service service;
    sdx_quota memory;
};

/* A directory */

static bool open_directory(sdx_target *self, const sdx_options *options, sdx_target_use use, sdx_error *error) {
    sdx_store_options how = options->store;
    how.read_only = use == SDX_TO_READ;
    how.create = use == SDX_TO_CREATE;
    how.only = self->collection;
    sdx_store *store = sdx_store_open(options->data, &how, error);
    if (!store)
        return false;
    self->memory = (sdx_quota){.option = "memory", .total = INT64_MAX};
    self->service =
        (sdx_service){&sdx_local_backend,
                      sdx_store_backend(store),
                      store,
                      sdx_pins_create(options->limits.pinned_snapshots, options->limits.cursor_memory, error),
                      &self->memory,
                      .limits = options->limits,
                      .threads = options->threads};
    return self->service.pins != NULL;
}

static void put_object(sdx_span members, sdx_buffer *out) {
    sdx_buffer_append_string(out, "{");
    sdx_buffer_append(out, members.data, members.size);
    sdx_buffer_append_string(out, "}");
}

static bool read_request(void *context, sdx_call *call, sdx_error *error) {
    const sdx_target_call *asked = context;
    if (asked->file) { /* the call frees it */
        call->body = *asked->file;
        *asked->file = sdx_stream_of_memory(sdx_span_of(""));
    }
    sdx_buffer object = {0};
    put_object(asked->fields, &object);
    sdx_stream stream = sdx_stream_of_memory(sdx_buffer_span(&object));
    bool ok = sdx_buffer_check(&object, error) && sdx_request_read_json(&call->request, &stream, error);
    sdx_buffer_free(&object);
    return ok;
}

static bool ask_directory(sdx_target *self, sdx_target_call *asked, sdx_error *error) {
    sdx_call call = {&self->service, self->collection, asked->id, .seconds = INFINITY};
    sdx_response *response = &call.response;
    sdx_receiver receiver = asked->receiver;
    bool ok = sdx_operation_execute(asked->operation, &call, read_request, asked, error) &&
              receiver.take(receiver.context, sdx_buffer_span(&response->body), error);
    for (bool more = response->stream.write != NULL; ok && more;) {
        response->body.size = 0;
        ok = response->stream.write(response->stream.context, &response->body, &more, error) &&
             sdx_buffer_check(&response->body, error) &&
             receiver.take(receiver.context, sdx_buffer_span(&response->body), error);
    }
    /* As over HTTP, a line feed ends JSON. */
    ok = ok && (*response->file_name || receiver.take(receiver.context, sdx_span_of("\n"), error));
    sdx_response_free(response);
    return ok;
}

/* A server */

/* Of a query's two routes this is the POST, whose body has room for any pattern. */
static const sdx_route *route_of(const sdx_target *self, const sdx_operation *operation) {
    const sdx_route *route = &self->router.routes[self->router.count - 1];
    while (route->operation != operation)
        route--;
    return route;
}

static void put_parameter(sdx_span name, sdx_span value, sdx_buffer *url) {
    sdx_buffer_printf(url, "%c%.*s=", url->failed || memchr(url->data, '?', url->size) ? '&' : '?',
                      SDX_SPAN_ARGS(name));
    sdx_url_append_span(url, value);
}

/* A proxy may shorten a path that ends in the id . or .., however it is escaped, so those go in a parameter. */
static void put_path(const sdx_target *self, const char *path, sdx_span id, sdx_buffer *url) {
    bool is_dots = id.data && (sdx_span_is(id, ".") || sdx_span_is(id, ".."));
    for (const char *open; (open = strchr(path, '{')); path = strchr(open, '}') + 1) {
        sdx_buffer_append(url, path, (size_t)(open - path));
        bool is_id = strncmp(open, "{id}", strlen("{id}")) == 0;
        sdx_url_append_span(url, !is_id ? sdx_span_of(self->collection) : is_dots ? sdx_span_of("-") : id);
    }
    sdx_buffer_append_string(url, path);
    if (is_dots)
        put_parameter(sdx_span_of("id"), id, url);
}

static bool ask_server(sdx_target *self, const sdx_target_call *call, sdx_error *error) {
    const sdx_route *route = route_of(self, call->operation);
    sdx_buffer url = {0}, scratch = {0};
    sdx_http_request request = {sdx_route_method(route), &url, call->file, call->file_size, .receiver = call->receiver};
    put_path(self, route->path, call->id, &url);
    sdx_stream body;
    if (route->methods & SDX_POST && !call->file) {
        put_object(call->fields, &scratch);
        body = sdx_stream_of_memory(sdx_buffer_span(&scratch));
        request.body = &body;
        request.body_size = scratch.size;
    } else if (call->fields.size) {
        for (sdx_span rest = call->fields, name, value;
             sdx_answer_next(&rest, &name) && sdx_answer_next(&rest, &value);)
            put_parameter(sdx_answer_inside(name), sdx_answer_text(value, &scratch), &url);
    }
    bool ok = sdx_buffer_check(&scratch, error) && sdx_remote_send(self->remote, &request, error);
    sdx_buffer_free(&url);
    sdx_buffer_free(&scratch);
    return ok;
}

/* Both */

sdx_target *sdx_target_open(const sdx_options *options, const char *collection, sdx_target_use use, sdx_error *error) {
    sdx_target *self =
        !collection || sdx_name_check(collection, error) ? sdx_allocate_zeroed(1, sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->collection = collection;
    if (options->url)
        self->remote = sdx_remote_open(options, error);
    if (options->url ? self->remote && sdx_routes_make(&self->router, error)
                     : open_directory(self, options, use, error))
        return self;
    sdx_target_close(self);
    return NULL;
}

void sdx_target_close(sdx_target *target) {
    if (!target)
        return;
    sdx_remote_close(target->remote);
    free(target->router.routes);
    if (target->service.pins)
        sdx_pins_free(target->service.pins);
    sdx_store_close(target->service.store);
    sdx_buffer_free(&target->answer);
    free(target);
}

static bool collect(void *buffer, sdx_span bytes, sdx_error *error) {
    sdx_buffer_append(buffer, bytes.data, bytes.size);
    return sdx_buffer_check(buffer, error);
}

static bool fail_foreign_answer(sdx_error *error) {
    return sdx_fail(error, SDX_INTERNAL, "the answer is not one of shapedex; check --url");
}

bool sdx_target_ask(sdx_target *target, sdx_target_call call, sdx_span *answer, sdx_error *error) {
    sdx_buffer *json = &target->answer;
    bool is_whole = !call.receiver.take;
    json->size = 0;
    if (call.id.data && !call.id.size)
        return sdx_fail(error, SDX_BAD_REQUEST, "an id is empty; `shapedex texts` lists those of a collection");
    if (is_whole)
        call.receiver = (sdx_receiver){collect, json};
    if (!(target->remote ? ask_server(target, &call, error) : ask_directory(target, &call, error)))
        return false;
    if (is_whole && (json->size < strlen("{}\n") || *json->data != '{' || json->data[--json->size] != '\n'))
        return fail_foreign_answer(error);
    if (answer)
        *answer = sdx_buffer_span(json);
    return true;
}

bool sdx_target_visit(sdx_target *target, sdx_target_call call, const char *list, uint64_t limit,
                      sdx_item_visitor *visit, void *context, sdx_error *error) {
    sdx_span given = call.fields, next = sdx_span_of(""), page;
    sdx_buffer fields = {0};
    bool ok;
    do {
        fields.size = 0;
        sdx_buffer_append(&fields, given.data, given.size);
        sdx_json_writer json = {&fields, given.size > 0};
        if (call.operation->fields & SDX_FIELD(LIMIT))
            sdx_json_put_integer(&json, "limit", SDX_MIN(limit, SDX_MAX_PAGE));
        if (next.size)
            sdx_json_put_raw(&json, "cursor", next);
        call.fields = sdx_buffer_span(&fields);
        ok = sdx_buffer_check(&fields, error) && sdx_target_ask(target, call, &page, error);
        if (!ok)
            break;
        sdx_span items = sdx_answer_member(page, list), item;
        ok = items.size || fail_foreign_answer(error);
        for (items = sdx_answer_inside(items); ok && limit && sdx_answer_next(&items, &item); limit--)
            ok = visit(context, page, item, error);
        next = sdx_answer_member(page, "next");
    } while (ok && limit && next.size && *next.data == '"');
    sdx_buffer_free(&fields);
    return ok;
}

bool sdx_answer_settings(sdx_span answer, sdx_settings *settings, sdx_error *error) {
    sdx_span object = sdx_answer_member(answer, "settings");
    *settings = (sdx_settings){0};
    bool ok = object.size || fail_foreign_answer(error);
    for (sdx_setting setting = 0; ok && setting < SDX_SETTINGS; setting++) {
        sdx_span value = sdx_answer_member(object, sdx_setting_table[setting].name);
        ok = !value.size ||
             sdx_settings_set(settings, setting, *value.data == '"' ? sdx_answer_inside(value) : value, error);
    }
    return ok;
}

bool sdx_target_settings(sdx_target *target, sdx_settings *settings, sdx_error *error) {
    sdx_span answer;
    return sdx_target_ask(target, (sdx_target_call){.operation = &sdx_get_collection_operation}, &answer, error) &&
           sdx_answer_settings(answer, settings, error);
}

/* Fields */

/* An optional member that is 0 or empty was left out. Only a stretch's start may have been given as 0. */
static bool has_member(const sdx_request *request, const sdx_field_info *member) {
    if (member->type == SDX_VALUE_SIGNED)
        return !sdx_time_bounds_given(request->like.times);
    return sdx_field_is_text(member) ? sdx_field_text(request, member).size > 0 : sdx_field_number(request, member) > 0;
}

static void write_number(uint64_t number, const sdx_field_info *field, const char *key, sdx_json_writer *json) {
    double real;
    memcpy(&real, &number, sizeof real);
    if (field->type == SDX_VALUE_CHOICE)
        sdx_json_put_string(json, key, sdx_span_of(field->words[number - field->min]));
    else if (field->type == SDX_VALUE_BOOLEAN)
        sdx_json_put_boolean(json, key, number);
    else if (field->type == SDX_VALUE_INTEGER) /* a flag may go higher, to no effect */
        sdx_json_put_integer(json, key, SDX_MIN(number, field->max));
    else
        sdx_json_put_number(json, key, field->type == SDX_VALUE_REAL ? real : (double)(int64_t)number);
}

static void write_field(const sdx_request *request, const sdx_field_info *field, const char *key,
                        sdx_json_writer *json) {
    if (field->setting) {
        sdx_setting_word word =
            sdx_settings_word(&request->settings, (sdx_setting)(field->setting - sdx_setting_table));
        (field->setting->type == SDX_TYPE_CHOICE ? sdx_json_put_string : sdx_json_put_raw)(json, key,
                                                                                           sdx_span_of(word.text));
    } else if (field->members) {
        sdx_json_begin_object(json, key);
        for (const sdx_field_info *member = field->members; member->name; member++)
            if (has_member(request, member))
                write_field(request, member, member->name + strlen(field->name) + 1, json);
        sdx_json_end_object(json);
    } else if (sdx_field_is_text(field)) {
        (sdx_field_is_json(field) ? sdx_json_put_raw : sdx_json_put_string)(json, key, sdx_field_text(request, field));
    } else {
        write_number(sdx_field_number(request, field), field, key, json);
    }
}

void sdx_fields_write(const sdx_request *request, sdx_field_set fields, sdx_json_writer *json) {
    for (fields &= request->given; fields;) {
        sdx_field_info field = sdx_field_describe(sdx_field_set_pop(&fields));
        write_field(request, &field, field.name, json);
    }
}
