/* Keys, and the files that hold them. No error here quotes a key, nor a path, which may be a key in the wrong place. */
#pragma once

#include "core/base/buffer.h"

enum { SDX_MIN_KEY = 16, SDX_MAX_KEY = 256 };

/* Padded with zeros, so that a comparison takes the same time whatever the key and its length. */
typedef struct {
    char bytes[SDX_MAX_KEY];
} sdx_key;

/* Takes the key from `value` or from the file at `path`, and leaves it unset if both are NULL. `name` is its option. */
bool sdx_key_load(sdx_key *key, const char *name, const char *value, const char *path, sdx_error *error);

static inline bool sdx_key_is_set(const sdx_key *key) {
    return key->bytes[0];
}

/* Nothing matches a key that is not set. */
bool sdx_key_matches(const sdx_key *key, sdx_span offered);

/* Reads a small file or pipe into an empty buffer, with a NUL after it. Free the buffer even after a failure. */
bool sdx_secret_read(const char *path, sdx_buffer *into, sdx_error *error);
void sdx_secret_free(sdx_buffer *secret);
