#include "cli/remote.h"

#include <ctype.h>
#define CURL_DISABLE_TYPECHECK /* its macros cannot call through pointers */
#include <curl/curl.h>

#include "core/base/library.h"
#include "core/base/memory.h"
#include "proto/json/writer.h"
#include "runtime/secret.h"

/* A GET of an object is given up after ANSWER_SECONDS beyond its wait. */
enum { CONNECT_SECONDS = 10, ANSWER_SECONDS = 60, MAX_ANSWER_BYTES = 256 << 20 };

#define FUNCTIONS(X)    \
    X(curl_easy_init)   \
    X(curl_easy_setopt) \
    X(curl_easy_perform) X(curl_easy_getinfo) X(curl_easy_strerror) X(curl_easy_cleanup) X(curl_global_cleanup)

struct sdx_remote {
    struct {
        FUNCTIONS(SDX_FUNCTION_POINTER)
    } call;
    CURL *curl;
    sdx_span base; /* the URL, without slashes at its end */
    sdx_buffer url, body;
    char cause[CURL_ERROR_SIZE];

    /* While a request runs. */
    const sdx_http_request *request;
    sdx_error *error;
    bool failed_here; /* in reading its body, or in its receiver */
};

static long status_of(const sdx_remote *self) {
    long status;
    return self->call.curl_easy_getinfo(self->curl, CURLINFO_RESPONSE_CODE, &status) == CURLE_OK ? status : 0;
}

static bool is_success(long status) {
    return status == 200 || status == 201;
}

static bool keep_bytes(void *body, sdx_span bytes, sdx_error *error) {
    sdx_buffer_append(body, bytes.data, bytes.size);
    return sdx_buffer_check(body, error) &&
           (((sdx_buffer *)body)->size <= MAX_ANSWER_BYTES ||
            sdx_fail(error, SDX_INTERNAL, "the answer is too long for one of shapedex; check --url"));
}

static size_t take_bytes(const char *bytes, size_t size, size_t count, void *context) {
    sdx_remote *self = context;
    sdx_receiver receiver =
        is_success(status_of(self)) ? self->request->receiver : (sdx_receiver){keep_bytes, &self->body};
    self->failed_here = !receiver.take(receiver.context, (sdx_span){bytes, size * count}, self->error);
    return self->failed_here ? 0 : size * count;
}

static size_t give_bytes(char *into, size_t size, size_t count, void *context) {
    sdx_remote *self = context;
    sdx_stream *body = self->request->body;
    self->failed_here = !sdx_stream_fill(body, 1, self->error);
    if (self->failed_here)
        return CURL_READFUNC_ABORT;
    size_t given = SDX_MIN(size * count, sdx_stream_window(body).size);
    if (given) {
        memcpy(into, body->at, given);
        body->at += given;
    }
    return given;
}

static bool set_key(const sdx_remote *self, const sdx_access_options *access, sdx_error *error) {
    sdx_key key;
    if (!(access->api_key || access->api_key_file
              ? sdx_key_load(&key, "api_key", access->api_key, access->api_key_file, error)
              : sdx_key_load(&key, "read_key", access->read_key, access->read_key_file, error)))
        return false;
    char token[sizeof key.bytes + 1] = "";
    memcpy(token, key.bytes, sizeof key.bytes);
    return !sdx_key_is_set(&key) ||
           (!self->call.curl_easy_setopt(self->curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER) &&
            !self->call.curl_easy_setopt(self->curl, CURLOPT_XOAUTH2_BEARER, token)) ||
           sdx_fail_memory(error);
}

static bool set_options(sdx_remote *self, const sdx_options *options, sdx_error *error) {
    CURL *curl = self->curl;
    bool ok = curl && !self->call.curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, self->cause) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_bytes) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_WRITEDATA, self) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_READFUNCTION, give_bytes) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_READDATA, self) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_USERAGENT, "shapedex/" SDX_VERSION) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_PATH_AS_IS, 1L) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS) &&
              (!options->tls_ca || !self->call.curl_easy_setopt(curl, CURLOPT_CAINFO, options->tls_ca));
    return ok ? set_key(self, &options->server.access, error) : sdx_fail(error, SDX_INTERNAL, "libcurl cannot start");
}

sdx_remote *sdx_remote_open(const sdx_options *options, sdx_error *error) {
    sdx_remote *self = sdx_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    static const char *const NAMES[] = {FUNCTIONS(SDX_FUNCTION_NAME) NULL};
    *self = (sdx_remote){.base = sdx_span_of(options->url)};
    if (!sdx_library_load("--url", "libcurl.so.4", "libcurl4", NAMES, &self->call, error)) {
        free(self);
        return NULL;
    }
    self->curl = self->call.curl_easy_init();
    while (self->base.data[self->base.size - 1] == '/')
        self->base.size--;
    if (set_options(self, options, error))
        return self;
    sdx_remote_close(self);
    return NULL;
}

void sdx_remote_close(sdx_remote *remote) {
    if (!remote)
        return;
    remote->call.curl_easy_cleanup(remote->curl);
    remote->call.curl_global_cleanup();
    sdx_buffer_free(&remote->url);
    sdx_buffer_free(&remote->body);
    free(remote);
}

void sdx_url_append_span(sdx_buffer *url, sdx_span text) {
    for (size_t i = 0; i < text.size; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        sdx_buffer_printf(url, isalnum(byte) || byte == '-' || byte == '_' ? "%c" : "%%%02X", byte);
    }
}

void sdx_url_append(sdx_buffer *url, const char *text) {
    sdx_url_append_span(url, sdx_span_of(text));
}

static void explain_transfer(const sdx_remote *self, CURLcode code, sdx_error *error) {
    const char *cause = *self->cause ? self->cause : self->call.curl_easy_strerror(code);
    if (code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE)
        sdx_error_set(error, SDX_BAD_REQUEST,
                      "cannot trust the server (%s); name a certificate that vouches for it with --tls-ca", cause);
    else if (code == CURLE_PARTIAL_FILE || code == CURLE_GOT_NOTHING || code == CURLE_RECV_ERROR)
        sdx_error_set(error, SDX_UNAVAILABLE,
                      "the connection broke before the answer was whole (%s); see the server's log", cause);
    else
        sdx_error_set(error, SDX_UNAVAILABLE, "cannot reach the server (%s); check that it runs, and --url", cause);
}

/* Statuses 502 to 504 may also come from a proxy whose server is away. */
static void explain_answer(long status, const json_t *answer, sdx_error *error) {
    const json_t *refusal = json_object_get(answer, "error");
    const char *name = json_string_value(json_object_get(refusal, "code"));
    const char *message = json_string_value(json_object_get(refusal, "message"));
    sdx_code code = status >= 502 && status <= 504 ? SDX_UNAVAILABLE : name ? sdx_code_named(name) : SDX_INTERNAL;
    if (code == SDX_UNAUTHORIZED)
        sdx_error_set(error, code, "the server wants its key; give it with --api-key-file or SHAPEDEX_API_KEY");
    else if (message)
        sdx_error_set(error, code, "%s", message);
    else
        sdx_error_set(error, code, "the answer, with status %ld, is not one of shapedex; check --url", status);
}

static CURLcode transfer(sdx_remote *self, const sdx_http_request *request) {
    CURL *curl = self->curl;
    curl_off_t size = request->body_size ? (curl_off_t)request->body_size : -1;
    bool ok = !self->call.curl_easy_setopt(curl, CURLOPT_URL, self->url.data) &&
              !self->call.curl_easy_setopt(curl, request->body ? CURLOPT_UPLOAD : CURLOPT_HTTPGET, 1L) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_INFILESIZE_LARGE, size) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request->method) &&
              !self->call.curl_easy_setopt(curl, CURLOPT_TIMEOUT, request->seconds);
    return ok ? self->call.curl_easy_perform(curl) : CURLE_OUT_OF_MEMORY;
}

static json_t *parse_body(const sdx_remote *self) {
    return json_loadb(self->body.data, self->body.size, JSON_ALLOW_NUL, NULL);
}

bool sdx_remote_send(sdx_remote *remote, const sdx_http_request *request, sdx_error *error) {
    remote->url.size = remote->body.size = 0;
    sdx_buffer_printf(&remote->url, "%.*s%.*s", SDX_SPAN_ARGS(remote->base),
                      SDX_SPAN_ARGS(sdx_buffer_span(request->target)));
    if (!sdx_buffer_check(request->target, error) || !sdx_buffer_check(&remote->url, error))
        return false;
    remote->request = request;
    remote->error = error;
    remote->failed_here = false;
    CURLcode code = transfer(remote, request);
    remote->request = NULL;
    remote->error = NULL;
    if (code == CURLE_OK && is_success(status_of(remote)))
        return true;
    if (code == CURLE_OK) {
        json_t *answer = parse_body(remote);
        explain_answer(status_of(remote), answer, error);
        json_decref(answer);
    } else if (!remote->failed_here) {
        explain_transfer(remote, code, error);
    }
    return false;
}

json_t *sdx_remote_get(sdx_remote *remote, const sdx_buffer *target, long wait_seconds, sdx_error *error) {
    sdx_http_request request = {"GET", target, .receiver = {keep_bytes, &remote->body}, wait_seconds + ANSWER_SECONDS};
    if (!sdx_remote_send(remote, &request, error))
        return NULL;
    json_t *answer = parse_body(remote);
    if (json_is_object(answer))
        return answer;
    explain_answer(status_of(remote), NULL, error);
    json_decref(answer);
    return NULL;
}
