/* Kinds of bytes, whatever the locale. */
#pragma once

#include "core/base/span.h"

static inline bool sdx_is_digit(char letter) {
    return letter >= '0' && letter <= '9';
}

static inline bool sdx_is_space(char letter) {
    return letter == ' ' || (letter >= '\t' && letter <= '\r');
}

static inline char sdx_upper(char letter) {
    return (char)(letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A' : letter);
}

static inline sdx_span sdx_skip_space(sdx_span bytes) {
    while (bytes.size && sdx_is_space(*bytes.data))
        bytes = (sdx_span){bytes.data + 1, bytes.size - 1};
    return bytes;
}

/* Whether `text` is one of `words`, which are in lower case with a `|` after each, whatever its own case. */
static inline bool sdx_is_among(sdx_span text, const char *words) {
    for (const char *end; (end = strchr(words, '|')); words = end + 1) {
        size_t same = 0;
        if ((size_t)(end - words) != text.size)
            continue;
        while (same < text.size && sdx_upper(text.data[same]) == sdx_upper(words[same]))
            same++;
        if (same == text.size)
            return true;
    }
    return false;
}
