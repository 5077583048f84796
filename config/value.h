/* The types of options: how a value is written, and how it is stored. */
#pragma once

#include "proto/request.h"

typedef enum { SDX_EXPORT_JSONL, SDX_EXPORT_CSV, SDX_EXPORT_FASTA } sdx_export_format;

typedef struct sdx_option_type sdx_option_type;

/* Stores what `word` says at `into`. A bad word is an SDX_BAD_REQUEST that says what is wanted, and stores nothing. */
typedef bool sdx_value_reader(const sdx_option_type *type, const char *word, void *into, sdx_error *error);

struct sdx_option_type {
    sdx_value_reader *read;
    size_t offset;
    const char *placeholder; /* the value in --help; NULL for a boolean, whose flag needs none */
    size_t width;            /* of a count or a size: 4 or 8 bytes */
    uint64_t min, max;       /* of a count or a size; what the width cannot hold is refused too */
    sdx_field field;         /* of an option that is a field of requests */
};

/* These three store the pointer that they are given. */
sdx_value_reader sdx_read_string;  /* anything but nothing */
sdx_value_reader sdx_read_address; /* HOST:PORT */
sdx_value_reader sdx_read_url;     /* http://HOST:PORT or https://HOST, perhaps with a path */

sdx_value_reader sdx_read_boolean;       /* true or false, into a bool */
sdx_value_reader sdx_read_count;         /* 100000 */
sdx_value_reader sdx_read_size;          /* 512, 16KiB, 4 GiB, 100MB: bytes */
sdx_value_reader sdx_read_seconds;       /* 30 or 0.5, into a double */
sdx_value_reader sdx_read_period;        /* the same, but not 0 */
sdx_value_reader sdx_read_shards;        /* 0,1/3, into an sdx_shards */
sdx_value_reader sdx_read_line_format;   /* into an sdx_line_format */
sdx_value_reader sdx_read_export_format; /* into an sdx_export_format */
sdx_value_reader sdx_read_field;         /* into an sdx_request, as the field's row says */
