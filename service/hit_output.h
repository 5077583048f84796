/* The hits of a pattern as they leave a query: as items of a result, or as a command's lines. */
#pragma once

#include "proto/results.h"
#include "service/command.h"
#include "service/result.h"

/* Adds an item whose body is the hit's JSON. With `after`, shards' hits merge in the order of sdx_hits_compare. */
void sdx_result_add_hit(sdx_result *result, const sdx_hit_view *view, sdx_hit hit, const sdx_progress *after);

typedef struct {
    char text[sizeof "18446744073709551615"];
} sdx_digits;

/* The name of a block's pattern, or else its number in the whole input. */
sdx_span sdx_pattern_name(const sdx_input_block *block, size_t at, sdx_digits *room);

/* Writes that number, and the name if `extras` asks for it, as members. */
void sdx_pattern_write(sdx_json_writer *json, const sdx_input_block *block, size_t at);

/* Appends a cell of TSV for a slice's first pattern: its name if the block has one, or else its number. */
void sdx_slice_put_pattern(const sdx_slice *slice, sdx_buffer *out);

/* Appends the names of the columns that a printer gives such hits. */
void sdx_hit_name_columns(const sdx_hit_view *view, bool with_length, sdx_line_extras extras, sdx_buffer *out);

/* Prints the hits of a slice's first pattern. Zeroed, it has none. */
typedef struct {
    sdx_hit_view view;
    bool with_length; /* each line tells the view's length */
    const sdx_hit *hits;
    size_t count, printed;

    size_t window_capacity;
    sdx_buffer prefix; /* the start of a line, which a run of hits in one text shares */
    sdx_buffer letters;
} sdx_hit_printer;

/* Takes the next hits, which must outlive their printing. The view needs no window. */
bool sdx_hit_printer_start(sdx_hit_printer *printer, sdx_hit_view view, const sdx_hit *hits, size_t count,
                           sdx_error *error);

/* Goes on until all are printed or the slice is full. */
bool sdx_hit_printer_print(sdx_hit_printer *printer, sdx_slice *slice, sdx_error *error);

static inline bool sdx_hit_printer_is_done(const sdx_hit_printer *printer) {
    return printer->printed == printer->count;
}

void sdx_hit_printer_free(sdx_hit_printer *printer);
