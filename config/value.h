/* The types of options: how a value is written, and how it is stored. */
#pragma once

#include "core/store/segment/settings.h"

typedef enum { SDX_HITS_TSV, SDX_HITS_BED, SDX_HITS_JSONL } sdx_hit_format;

typedef struct sdx_option_field sdx_option_field;

/* Stores what `word` says at `into`. A bad word is an SDX_BAD_REQUEST that says what is wanted, and stores nothing. */
typedef bool sdx_value_reader(const sdx_option_field *field, const char *word, void *into, sdx_error *error);

struct sdx_option_field {
    sdx_value_reader *read;
    size_t offset;
    const char *placeholder;         /* the value in --help; NULL for a boolean, whose flag needs none */
    size_t width;                    /* of a count or a size: 4 or 8 bytes */
    uint64_t min, max;               /* of a count or a size; what the width cannot hold is refused too */
    const sdx_setting_info *setting; /* of a setting: its row in sdx_setting_table */
};

/* These three store the pointer that they are given. */
sdx_value_reader sdx_read_string;  /* anything but nothing */
sdx_value_reader sdx_read_address; /* HOST:PORT */
sdx_value_reader sdx_read_format;  /* the name of a file format */

sdx_value_reader sdx_read_boolean;     /* true or false, into a bool */
sdx_value_reader sdx_read_count;       /* 100000 */
sdx_value_reader sdx_read_size;        /* 512, 16KiB, 4 GiB, 100MB: bytes */
sdx_value_reader sdx_read_seconds;     /* 30 or 0.5, into a double */
sdx_value_reader sdx_read_period;      /* the same, but not 0 */
sdx_value_reader sdx_read_on_conflict; /* into an sdx_on_conflict */
sdx_value_reader sdx_read_setting;     /* into an sdx_settings */
sdx_value_reader sdx_read_strictness;  /* into an sdx_strictness */
sdx_value_reader sdx_read_strands;     /* into a bool: whether both */
sdx_value_reader sdx_read_sort;        /* into an sdx_sort */
sdx_value_reader sdx_read_shards;      /* 0,1/3, into an sdx_shards */
sdx_value_reader sdx_read_hit_format;  /* into an sdx_hit_format */

/* These two store a view of the word. */
sdx_value_reader sdx_read_span;    /* anything but nothing, into an sdx_span */
sdx_value_reader sdx_read_stretch; /* TEXT:START:LENGTH, into an sdx_stretch */
