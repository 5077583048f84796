#include "cli/remote.h"

#include <ctype.h>
#include <curl/curl.h>

#include "core/base/memory.h"
#include "proto/json/writer.h"
#include "runtime/secret.h"

/* A request is given up after ANSWER_SECONDS beyond its wait. */
enum { CONNECT_SECONDS = 10, ANSWER_SECONDS = 60, MAX_ANSWER_BYTES = 256 << 20 };

struct sdx_remote {
    CURL *curl;
    sdx_span base; /* the URL, without slashes at its end */
    sdx_buffer url, body;
    char cause[CURL_ERROR_SIZE];
};

static size_t take_bytes(const char *bytes, size_t size, size_t count, void *context) {
    sdx_buffer *body = context;
    sdx_buffer_append(body, bytes, size * count);
    return body->failed || body->size > MAX_ANSWER_BYTES ? 0 : size * count;
}

static bool set_key(CURL *curl, const sdx_access_options *access, sdx_error *error) {
    sdx_key key;
    if (!(access->api_key || access->api_key_file
              ? sdx_key_load(&key, "api_key", access->api_key, access->api_key_file, error)
              : sdx_key_load(&key, "read_key", access->read_key, access->read_key_file, error)))
        return false;
    char token[sizeof key.bytes + 1] = "";
    memcpy(token, key.bytes, sizeof key.bytes);
    return !sdx_key_is_set(&key) ||
           (!curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER) &&
            !curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, token)) ||
           sdx_fail_memory(error);
}

static bool set_options(sdx_remote *self, const sdx_options *options, sdx_error *error) {
    CURL *curl = self->curl;
    bool ok = curl && !curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, self->cause) &&
              !curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_bytes) &&
              !curl_easy_setopt(curl, CURLOPT_WRITEDATA, &self->body) &&
              !curl_easy_setopt(curl, CURLOPT_USERAGENT, "shapedex/" SDX_VERSION) &&
              !curl_easy_setopt(curl, CURLOPT_PATH_AS_IS, 1L) &&
              !curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS) &&
              (!options->tls_ca || !curl_easy_setopt(curl, CURLOPT_CAINFO, options->tls_ca));
    return ok ? set_key(curl, &options->server.access, error) : sdx_fail(error, SDX_INTERNAL, "libcurl cannot start");
}

sdx_remote *sdx_remote_open(const sdx_options *options, sdx_error *error) {
    sdx_remote *self = sdx_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (sdx_remote){curl_easy_init(), .base = sdx_span_of(options->url)};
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
    curl_easy_cleanup(remote->curl);
    curl_global_cleanup();
    sdx_buffer_free(&remote->url);
    sdx_buffer_free(&remote->body);
    free(remote);
}

void sdx_url_append(sdx_buffer *url, const char *text) {
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        sdx_buffer_printf(url, isalnum(*at) || *at == '-' || *at == '_' ? "%c" : "%%%02X", *at);
}

static void explain_transfer(const sdx_remote *self, CURLcode code, sdx_error *error) {
    const char *cause = *self->cause ? self->cause : curl_easy_strerror(code);
    if (code == CURLE_PEER_FAILED_VERIFICATION || code == CURLE_SSL_CACERT_BADFILE)
        sdx_error_set(error, SDX_BAD_REQUEST,
                      "cannot trust the server (%s); name a certificate that vouches for it with --tls-ca", cause);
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

static bool transfer(sdx_remote *self, const sdx_buffer *target, long wait_seconds, long *status, sdx_error *error) {
    self->url.size = self->body.size = 0;
    sdx_buffer_printf(&self->url, "%.*s%.*s", SDX_SPAN_ARGS(self->base), SDX_SPAN_ARGS(sdx_buffer_span(target)));
    if (!sdx_buffer_check(target, error) || !sdx_buffer_check(&self->url, error))
        return false;
    CURLcode code;
    if (!(code = curl_easy_setopt(self->curl, CURLOPT_URL, self->url.data)) &&
        !(code = curl_easy_setopt(self->curl, CURLOPT_TIMEOUT, wait_seconds + ANSWER_SECONDS)) &&
        !(code = curl_easy_perform(self->curl)) &&
        !(code = curl_easy_getinfo(self->curl, CURLINFO_RESPONSE_CODE, status)))
        return true;
    if (sdx_buffer_check(&self->body, error))
        explain_transfer(self, code, error);
    return false;
}

json_t *sdx_remote_get(sdx_remote *remote, const sdx_buffer *target, long wait_seconds, sdx_error *error) {
    long status;
    if (!transfer(remote, target, wait_seconds, &status, error))
        return NULL;
    json_t *answer = json_loadb(remote->body.data, remote->body.size, JSON_ALLOW_NUL, NULL);
    if (status == 200 && json_is_object(answer))
        return answer;
    explain_answer(status, answer, error);
    json_decref(answer);
    return NULL;
}
