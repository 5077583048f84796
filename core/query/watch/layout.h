/* What watches and their sets consist of. Only this folder looks at it. */
#pragma once

#include "core/base/checksum.h"
#include "core/query/prepared_query.h"
#include "core/query/tolerant/bit_filter.h"
#include "core/query/watch/form.h"
#include "core/query/watch/sketch.h"

/* How the hits of a watch are found. The first three look up the form of each window, and the others try each. */
typedef enum {
    SDX_WATCH_SHAPE,
    SDX_WATCH_ORDER, /* also for intervals */
    SDX_WATCH_VALUES,
    SDX_WATCH_TOLERANT,
    SDX_WATCH_DISTANCE,
    SDX_WATCH_NORMALIZED
} sdx_watch_method;

enum { SDX_WATCH_FORMS = SDX_WATCH_VALUES + 1 };

/* Watches are kept apart by their `in_text`, so that a text never meets those of another. A scope is a hash of that id,
 * or this for the watches that have none.
 */
enum { SDX_ANY_TEXT = 0 };

static inline uint64_t sdx_watch_scope(sdx_span id) {
    return sdx_checksum(id) | 1;
}

typedef struct {
    sdx_tolerant_matcher matcher; /* a search uses a copy, with room of its own */
    sdx_bit_filter filter;
} sdx_watch_tolerance;

struct sdx_watch {
    sdx_watch_method method;
    uint32_t length, strands;
    uint64_t scope;
    uint64_t forms[SDX_MAX_STRANDS];

    sdx_symbol *symbols; /* the pattern on each strand */
    sdx_window_matcher matchers[SDX_MAX_STRANDS];
    sdx_watch_tolerance *tolerances; /* for each strand, if places are left out or intervals compared; else NULL */

    double *numbers; /* the pattern, normalized if windows are */
    double max_distance;
    bool flat;
    sdx_sketch sketch;

    sdx_span in_text;
    sdx_glob_list in_texts;
    sdx_meta_filter where;
    char *id_bytes; /* of `in_text` and `in_texts` */
};

/* Lists are linked by places in an array whose first element is unused, so 0 ends them. */

/* The watches that have a scope, a method and a length in common. With forms, the length is that of the form. */
typedef struct {
    uint64_t scope;
    sdx_watch_method method;
    uint32_t length;
    uint32_t first;      /* of its entries, which are linked unless they have forms */
    uint32_t next;       /* in its bucket of `by_scope` */
    uint32_t next_alike; /* in its bucket of a table that finds groups while the set is made */
} sdx_watch_group;

/* A watch in its group. One that has forms has an entry for each strand. */
typedef struct {
    uint64_t form;
    const struct sdx_watch *watch;
    uint32_t number; /* the watch's */
    uint32_t group;
    uint32_t next; /* in its bucket of `by_form`, or else in its group */
    bool reverse;
} sdx_watch_entry;

struct sdx_watch_set {
    size_t count, longest;
    sdx_watch_group *groups;
    sdx_watch_entry *entries;
    uint32_t *by_scope, *by_form; /* the buckets of two hash tables */
    unsigned bits;                /* of a bucket's number */
};

static inline size_t sdx_watch_bucket(const struct sdx_watch_set *set, uint64_t hash, uint64_t salt) {
    return (hash + salt) * UINT64_C(0xD6E8FEB86659FD93) >> (64 - set->bits);
}
