/* `shapedex watch`. Each request waits for the events after the last one's, so asking again is all that it takes to
 * resume after a lost connection.
 */
#include <time.h>

#include "cli/commands.h"
#include "cli/io.h"
#include "cli/remote.h"
#include "core/base/memory.h"
#include "proto/json/writer.h"
#include "proto/tsv.h"

enum { WAIT_SECONDS = 25, FIRST_PAUSE_MILLISECONDS = 100, LONGEST_PAUSE_MILLISECONDS = 3200 };

static const char *const COLUMNS[] = {"watch", "text", "start", "from", "to", "strand", "mismatches", "distance", "id"};

typedef struct {
    const sdx_options *options;
    const char *collection, *watch; /* the second is NULL for all */
    sdx_remote *remote;
    sdx_buffer after; /* an event's id as a parameter, or empty */
    sdx_buffer target, out;
    uint64_t left; /* the events that are still to be printed */
} follower;

static sdx_span span_of_string(const json_t *string) {
    return (sdx_span){json_string_value(string), json_string_length(string)};
}

static void put_tsv(const json_t *event, sdx_buffer *out) {
    for (size_t i = 0; i < SDX_COUNT(COLUMNS); i++) {
        const json_t *value = json_object_get(event, COLUMNS[i]);
        if (json_is_number(value))
            sdx_tsv_put_number(out, json_number_value(value));
        else
            sdx_tsv_put_text(out, value ? span_of_string(value) : sdx_span_of(""));
    }
    sdx_tsv_end_line(out);
}

/* Jansson would print 0.1 as 0.10000000000000001. */
static void put_json(const json_t *event, sdx_buffer *out) {
    sdx_json_writer json = {.out = out};
    sdx_json_begin_object(&json, NULL);
    for (size_t i = 0; i < SDX_COUNT(COLUMNS); i++) {
        const json_t *value = json_object_get(event, COLUMNS[i]);
        if (json_is_number(value))
            sdx_json_put_number(&json, COLUMNS[i], json_number_value(value));
        else if (json_is_string(value))
            sdx_json_put_string(&json, COLUMNS[i], span_of_string(value));
    }
    sdx_json_end_object(&json);
    sdx_buffer_append_string(out, "\n");
}

static void put_header(sdx_buffer *out) {
    for (size_t i = 0; i < SDX_COUNT(COLUMNS); i++)
        sdx_tsv_put_text(out, sdx_span_of(COLUMNS[i]));
    sdx_tsv_end_line(out);
}

static bool print_events(follower *self, const json_t *events, sdx_error *error) {
    for (size_t i = 0; i < json_array_size(events) && self->left; i++, self->left--)
        (self->options->format == SDX_LINES_JSONL ? put_json : put_tsv)(json_array_get(events, i), &self->out);
    return sdx_output_flush(&self->out, error);
}

static void begin_target(follower *self, const char *route) {
    self->target.size = 0;
    sdx_buffer_append_string(&self->target, "/v1/collections/");
    sdx_url_append(&self->target, self->collection);
    sdx_buffer_append_string(&self->target, route);
}

static void set_after(follower *self, const char *id) {
    self->after.size = 0;
    sdx_buffer_append_string(&self->after, *id ? "&after=" : "");
    sdx_url_append(&self->after, id);
}

static bool print_page(follower *self, long wait_seconds, sdx_error *error) {
    begin_target(self, "/events");
    sdx_buffer_printf(&self->target, "?limit=%d&wait=%ld%.*s%s", SDX_MAX_PAGE, wait_seconds,
                      SDX_SPAN_ARGS(sdx_buffer_span(&self->after)), self->watch ? "&watch=" : "");
    sdx_url_append(&self->target, self->watch ? self->watch : "");
    json_t *page =
        sdx_buffer_check(&self->after, error) ? sdx_remote_get(self->remote, &self->target, wait_seconds, error) : NULL;
    if (!page)
        return false;
    const json_t *events = json_object_get(page, "events");
    const char *last = json_string_value(json_object_get(page, "last"));
    bool ok = (last && json_is_array(events)) || sdx_fail(error, SDX_INTERNAL, "the answer has no events; check --url");
    if (ok)
        set_after(self, last);
    ok = ok && print_events(self, events, error);
    json_decref(page);
    return ok;
}

/* A watch that is missing may have left events, or be made later, but it may also be a typing error. */
static bool check_watch(follower *self, sdx_error *error) {
    begin_target(self, "/watches/");
    sdx_url_append(&self->target, self->watch);
    json_t *watch = sdx_remote_get(self->remote, &self->target, 0, error);
    if (!watch && error->code == SDX_NO_WATCH)
        sdx_output_report("warning: ", error->message);
    bool ok = watch || error->code == SDX_NO_WATCH;
    json_decref(watch);
    return ok;
}

/* These first requests are not repeated, so that a wrong URL fails at once. */
static bool start(follower *self, sdx_error *error) {
    const sdx_options *options = self->options;
    set_after(self, options->events.only_new ? "now" : options->events.after ? options->events.after : "");
    if (options->extras.header)
        put_header(&self->out);
    return (!self->watch || check_watch(self, error)) && print_page(self, 0, error);
}

static bool follow(follower *self, sdx_error *error) {
    for (long pause = 0; self->left;) {
        if (print_page(self, pause ? 0 : WAIT_SECONDS, error)) {
            if (pause)
                sdx_output_report("", "the server is back");
            pause = 0;
            continue;
        }
        if (error->code != SDX_UNAVAILABLE)
            return false;
        if (!pause)
            sdx_output_report("warning: trying again until the server answers: ", error->message);
        pause = pause ? SDX_MIN(2 * pause, LONGEST_PAUSE_MILLISECONDS) : FIRST_PAUSE_MILLISECONDS;
        (void)nanosleep(&(struct timespec){pause / 1000, pause % 1000 * 1000000}, NULL);
    }
    return true;
}

bool sdx_run_watch(const sdx_config *config, sdx_error *error) {
    const sdx_options *options = &config->options;
    follower self = {options, config->operands[0], config->operand_count > 1 ? config->operands[1] : NULL,
                     sdx_remote_open(options, error),
                     .left = options->events.limit ? options->events.limit : UINT64_MAX};
    bool ok = self.remote && start(&self, error) && follow(&self, error);
    sdx_remote_close(self.remote);
    sdx_buffer_free(&self.after);
    sdx_buffer_free(&self.target);
    sdx_buffer_free(&self.out);
    return ok;
}
