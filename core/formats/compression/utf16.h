/* A stream of UTF-8 from one of UTF-16. A byte-order mark is converted like any other character. */
#pragma once

#include "core/base/stream.h"

typedef enum { SDX_NOT_UTF16, SDX_UTF16_LITTLE, SDX_UTF16_BIG } sdx_utf16_order;

enum { SDX_UTF16_HEAD = 4096 };

/* Without a mark, UTF-16 is known by being mostly ASCII, with no control characters. */
sdx_utf16_order sdx_utf16_order_of(sdx_span head);

/* The stream points to the converter, which must stay where it is. Free the stream. */
typedef struct {
    sdx_stream stream;
    sdx_stream *wide;
    sdx_utf16_order order;
} sdx_utf16;

/* Reading half a character is an SDX_BAD_FILE. */
void sdx_utf16_open(sdx_utf16 *converter, sdx_utf16_order order, sdx_stream *wide);
