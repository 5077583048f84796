/* For telling what a file is from its first bytes. */
#pragma once

#include "core/base/span.h"

/* A string literal as a span, with any NULs in it. */
#define SDX_BYTES(literal) ((sdx_span){literal, sizeof(literal) - 1})

/* `curl -d` strips a file's line ends, and stops at a NUL. */
#define SDX_CURL_ADVICE "if curl sent it, use --data-binary, not -d"

static inline bool sdx_head_has(sdx_span head, size_t offset, sdx_span bytes) {
    return head.size >= offset + bytes.size && memcmp(head.data + offset, bytes.data, bytes.size) == 0;
}

static inline bool sdx_head_starts_with(sdx_span head, sdx_span bytes) {
    return sdx_head_has(head, 0, bytes);
}

static inline bool sdx_head_contains(sdx_span head, const char *string) {
    return head.size && memmem(head.data, head.size, string, strlen(string));
}

/* Without its line end. */
static inline sdx_span sdx_head_first_line(sdx_span head) {
    size_t size = 0;
    while (size < head.size && head.data[size] != '\n' && head.data[size] != '\r')
        size++;
    return (sdx_span){head.data, size};
}
