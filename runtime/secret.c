#include "runtime/secret.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>

enum { MAX_FILE_BYTES = 256 << 10 };

/* A path that names no readable file is a bad value for its option, and no fault of the system. */
static bool fail_file(const char *message, sdx_error *error) {
    bool bad_path = errno == ENOENT || errno == ENOTDIR || errno == EISDIR || errno == EACCES || errno == ENAMETOOLONG;
    sdx_error_set_errno(error, "%s", message);
    if (bad_path)
        error->code = SDX_BAD_REQUEST;
    return false;
}

bool sdx_secret_read(const char *path, sdx_buffer *into, sdx_error *error) {
    char *room = sdx_buffer_room(into, MAX_FILE_BYTES + 1);
    if (!room)
        return sdx_fail_memory(error);
    FILE *file = fopen(path, "re");
    if (!file)
        return fail_file("cannot open the file", error);
    into->size = fread(room, 1, MAX_FILE_BYTES, file);
    room[into->size] = '\0';
    bool ok = (!ferror(file) || fail_file("cannot read the file", error)) &&
              (feof(file) || sdx_fail(error, SDX_BAD_REQUEST, "the file is too large to be a key or a certificate"));
    (void)fclose(file);
    return ok;
}

void sdx_secret_free(sdx_buffer *secret) {
    if (secret->data)
        explicit_bzero(secret->data, secret->size);
    sdx_buffer_free(secret);
}

static bool set_key(sdx_key *key, sdx_span text, sdx_error *error) {
    bool fits = text.size >= SDX_MIN_KEY && text.size <= SDX_MAX_KEY;
    for (size_t i = 0; fits && i < text.size; i++)
        fits = text.data[i] > ' ' && text.data[i] <= '~';
    if (!fits)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "a key has %d to %d ASCII characters and no space; make one with: openssl rand -hex 32",
                        SDX_MIN_KEY, SDX_MAX_KEY);
    memcpy(key->bytes, text.data, text.size);
    return true;
}

static bool read_key(sdx_key *key, const char *path, sdx_error *error) {
    sdx_buffer file = {0};
    bool ok = sdx_secret_read(path, &file, error);
    sdx_span text = sdx_buffer_span(&file);
    while (text.size && isspace((unsigned char)text.data[text.size - 1]))
        text.size--;
    ok = ok && set_key(key, text, error);
    sdx_secret_free(&file);
    return ok;
}

bool sdx_key_load(sdx_key *key, const char *name, const char *value, const char *path, sdx_error *error) {
    *key = (sdx_key){0};
    if (value && path)
        return sdx_fail(error, SDX_BAD_REQUEST, "%s and %s_file are both set; keep one", name, name);
    if (path)
        return read_key(key, path, error) || sdx_fail_at(error, "%s_file", name);
    return !value || set_key(key, sdx_span_of(value), error) || sdx_fail_at(error, "%s", name);
}

bool sdx_key_matches(const sdx_key *key, sdx_span offered) {
    if (offered.size < SDX_MIN_KEY || offered.size > SDX_MAX_KEY)
        return false;
    sdx_key padded = {0};
    memcpy(padded.bytes, offered.data, offered.size);
    const volatile char *secret = key->bytes; /* so that the compiler cannot stop at the first difference */
    int difference = 0;
    for (size_t i = 0; i < SDX_MAX_KEY; i++)
        difference |= secret[i] ^ padded.bytes[i];
    return !difference && sdx_key_is_set(key);
}
