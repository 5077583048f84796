#include "core/formats/table/reader.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/formats/common/rows.h"

/* Numbers that instruments and archives write for a missing value. */
static const double SENTINELS[] = {-99,     -999,   -9999, -99999, -999999, -99.9,  -99.99, -999.9, -999.99, -9999.9,
                                   -999.25, -32768, 999,   9999,   99999,   999999, 999.9,  9999.9, 1e20,    -1e30};

typedef struct {
    sdx_table *table;
    sdx_packer packer;
    sdx_label_packer arranged_labels; /* of a series that is reversed, or gets gaps */
    sdx_buffer arranged_times;
    sdx_buffer jumps; /* the positions in this series before which a gap goes */
    sdx_hole hole;
    uint32_t sentinels_seen; /* a bit for each */
    sdx_buffer id;
    uint64_t sent, without_values;
    bool ambiguous; /* the dates of some series */
} sender;

static bool is_numeric(const sdx_column *column) {
    return column->role == SDX_ROLE_VALUES && column->numbers && !column->fault.size;
}

/* A few rows that are appended may have no value of some series, which must still keep in step with the others. */
static bool is_sent(const sdx_table *table, const sdx_column *column) {
    return is_numeric(column) ||
           (table->sink->appends && column->role == SDX_ROLE_VALUES && !column->words && !column->fault.size);
}

static bool check_column(const sdx_table *table, const sdx_column *column, sdx_error *error) {
    if (column->fault.size && (column->asked_for || column->numbers >= column->words))
        return sdx_fail(error, SDX_BAD_FILE, "%.*s%s; `columns` can leave the column out",
                        SDX_SPAN_ARGS(sdx_buffer_span(&column->fault)),
                        column->words ? ", or if the word means a gap, name it in `na`" : "");
    if (is_numeric(column) && column->doubt.size && !table->mark_known)
        return sdx_fail(error, SDX_BAD_FILE,
                        "%.*s may have a decimal mark or a mark of thousands, and no other number shows which: set "
                        "`decimal` to point or comma",
                        SDX_SPAN_ARGS(sdx_buffer_span(&column->doubt)));
    return true;
}

static bool check_columns(const sdx_table *table, sdx_error *error) {
    sdx_buffer left_out = {0};
    bool ok = true, any = false, any_sent = false, mixed = false;
    for (const sdx_column *column = table->columns; ok && column < table->columns + table->width; column++) {
        ok = check_column(table, column, error);
        any |= is_numeric(column);
        any_sent |= is_sent(table, column);
        if (column->role != SDX_ROLE_VALUES || is_sent(table, column) || sdx_table_has_series_in_rows(table))
            continue;
        sdx_table_list(column, &left_out);
        mixed |= column->numbers > 0;
    }
    ok = ok && sdx_buffer_check(&left_out, error);
    any |= any_sent && !left_out.size;
    table->sink->textless = ok && !any && !mixed;
    if (ok && !any)
        ok = sdx_fail(
            error, SDX_BAD_FILE,
            "the table has no column of numbers to import: write numbers such as -0.5 in one unit, and name any word "
            "that means a gap in `na`");
    if (ok && left_out.size) /* among a few appended rows, a word may be all that a series has */
        sdx_warn(table->sink, "columns that hold text or nothing were left out: %.*s%s",
                 SDX_SPAN_ARGS(sdx_buffer_span(&left_out)),
                 mixed || table->sink->appends ? "; if a word among numbers means a gap, name it in `na`" : "");
    sdx_buffer_free(&left_out);
    return ok;
}

/* Takes symbols, or times. */
static void reverse(uint64_t *words, size_t count) {
    for (size_t i = 0; i < count / 2; i++) {
        uint64_t first = words[i];
        words[i] = words[count - 1 - i];
        words[count - 1 - i] = first;
    }
}

static size_t jump_count(const sender *out) {
    return out->jumps.size / sizeof(size_t);
}

/* SIZE_MAX after the last. */
static size_t jump_at(const sender *out, size_t index) {
    return index < jump_count(out) ? ((const size_t *)(const void *)out->jumps.data)[index] : SIZE_MAX;
}

static bool find_holes(sender *out, const sdx_series *series, sdx_dates dates, sdx_error *error) {
    const sdx_table *table = out->table;
    out->jumps.size = 0;
    if (table->max_step && dates.ambiguous)
        return sdx_fail(error, SDX_BAD_FILE,
                        "`max_step` needs the order of day, month and year, which the dates do not show: set `dates` "
                        "to dmy, mdy or ymd");
    if (table->max_step && !dates.times)
        return sdx_fail(error, SDX_BAD_FILE,
                        "`max_step` needs times, and none were found: name their column in `time`, or leave it out");
    if (table->max_step)
        sdx_table_find_jumps(table, dates.times, series->length, &out->jumps);
    else if (dates.times)
        sdx_table_note_hole(table, dates.times, series->length, &out->hole);
    return sdx_buffer_check(&out->jumps, error);
}

/* Copies the labels oldest first, and the times, which are so already. The gap at a jump has neither. */
static bool arrange_labels(sender *out, sdx_series *series, sdx_dates *dates, sdx_error *error) {
    sdx_span list;
    if (!sdx_label_list_finish(&series->labels.list, &list, error))
        return false;
    bool moves_times = dates->times && jump_count(out);
    sdx_label label = {0};
    out->arranged_times.size = 0;
    for (size_t i = 0, jump = 0, offset = 0; i < series->length; i++) {
        if (i == jump_at(out, jump)) {
            jump++;
            sdx_buffer_append(&out->arranged_times, &(sdx_time){SDX_NO_TIME}, sizeof(sdx_time));
            if (!sdx_label_list_add(&out->arranged_labels.list, sdx_span_of(""), error))
                return false;
        }
        if (moves_times)
            sdx_buffer_append(&out->arranged_times, &dates->times[i], sizeof(sdx_time));
        if (series->reversed)
            sdx_label_list_get(list, series->length, series->length - 1 - i, &label);
        else
            offset = sdx_label_list_next(list, offset, &label);
        if (!sdx_label_list_add(&out->arranged_labels.list, sdx_label_span(&label), error))
            return false;
    }
    if (moves_times)
        dates->times = (void *)out->arranged_times.data;
    return sdx_buffer_check(&out->arranged_times, error);
}

static bool finish_labels(sender *out, sdx_series *series, sdx_span *labels, sdx_error *error) {
    sdx_dates dates = sdx_dating_settle(&series->dating, out->table->orders);
    out->ambiguous |= dates.ambiguous;
    if (dates.times && series->reversed)
        reverse((uint64_t *)dates.times, series->length);
    if (!find_holes(out, series, dates, error))
        return false;
    if (out->table->elapsed_scale != 0)
        dates.times = NULL;
    if (!series->reversed && !jump_count(out))
        return sdx_labels_finish(&series->labels, dates, labels, error);
    return arrange_labels(out, series, &dates, error) && sdx_labels_finish(&out->arranged_labels, dates, labels, error);
}

/* The least and the greatest value other than `but`. Gaps are NaN, and fail every comparison. */
static void find_range(const sdx_symbol *symbols, size_t count, double but, double *least, double *most) {
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        double value = sdx_is_gap(symbols[i]) ? NAN : sdx_symbol_to_number(symbols[i]);
        low = value < low && value != but ? value : low;
        high = value > high && value != but ? value : high;
    }
    *least = low;
    *most = high;
}

/* A sentinel lies further from the other values than those lie from each other. */
static void warn_of_sentinels(sender *out, const sdx_symbol *symbols, size_t count) {
    double least, most, low, high;
    find_range(symbols, count, NAN, &least, &most);
    for (size_t i = 0; i < SDX_COUNT(SENTINELS); i++) {
        double sentinel = SENTINELS[i];
        if (out->sentinels_seen >> i & 1 || sentinel != (sentinel < 0 ? least : most))
            continue;
        find_range(symbols, count, sentinel, &low, &high);
        if (low > high || fmax(low - sentinel, sentinel - high) <= fmax(high - low, fabs(sentinel) / 4))
            continue;
        out->sentinels_seen |= 1U << i;
        sdx_warn(out->table->sink,
                 "\"%.*s\" has the value %g, far from its others: if that means a gap, name it in `na`",
                 SDX_SPAN_ARGS(sdx_buffer_span(&out->id)), sentinel);
    }
}

static bool pack(sender *out, const sdx_symbol *symbols, size_t count, sdx_span *values, sdx_error *error) {
    size_t start = 0;
    for (size_t jump = 0; jump < jump_count(out); start = jump_at(out, jump++))
        if (!sdx_packer_add(&out->packer, symbols + start, jump_at(out, jump) - start, error) ||
            !sdx_packer_add(&out->packer, &(sdx_symbol){SDX_GAP}, 1, error))
            return false;
    return sdx_packer_add(&out->packer, symbols + start, count - start, error) &&
           sdx_packer_finish(&out->packer, values, error);
}

static bool has_value(const sdx_symbol *symbols, size_t count) {
    while (count && sdx_is_gap(symbols[count - 1]))
        count--;
    return count > 0;
}

static bool send_text(sender *out, sdx_series *series, size_t column, sdx_span labels, sdx_error *error) {
    const sdx_table *table = out->table;
    sdx_symbol *symbols = (void *)series->values[column].data;
    bool only_gaps = !has_value(symbols, series->length);
    if (only_gaps && !(table->sink->appends && series->length)) {
        out->without_values++;
        return true;
    }
    if (series->reversed)
        reverse(symbols, series->length);
    sdx_id_begin(table->options->name, &out->id);
    sdx_buffer_append(&out->id, series->group.data, series->group.size);
    if (!sdx_table_has_series_in_rows(table))
        sdx_buffer_printf(&out->id, "%s%.*s", series->group.size ? "/" : "",
                          SDX_SPAN_ARGS(sdx_buffer_span(&table->columns[column].name)));
    sdx_record record = {++out->sent,      sdx_buffer_span(&out->id), sdx_buffer_span(&series->meta),
                         .labels = labels, .only_extends = only_gaps, .max_step = table->max_step};
    if (!sdx_buffer_check(&out->id, error) || !pack(out, symbols, series->length, &record.values, error))
        return false;
    warn_of_sentinels(out, symbols, series->length);
    sdx_buffer_free(&series->values[column]);
    return table->sink->add(table->sink, &record, error);
}

static bool send_series(sender *out, sdx_series *series, sdx_error *error) {
    sdx_span labels;
    bool ok = finish_labels(out, series, &labels, error);
    sdx_dating_free(&series->dating);
    for (size_t i = 0; ok && i < sdx_table_series_width(out->table); i++)
        if (sdx_table_has_series_in_rows(out->table) || is_sent(out->table, &out->table->columns[i]))
            ok = send_text(out, series, i, labels, error);
    sdx_label_packer_free(&series->labels);
    return ok;
}

bool sdx_table_send(sdx_table *table, sdx_error *error) {
    sender out = {table, .packer = sdx_sink_packer(table->sink)};
    bool ok =
        sdx_table_apply_grouping(table, error) && check_columns(table, error) && sdx_table_choose_order(table, error);
    for (size_t i = 0; ok && i < table->series_count; i++)
        ok = send_series(&out, table->series[i], error);
    if (ok && out.without_values)
        sdx_warn(table->sink, "where %s, that text was left out (%" PRIu64 ")",
                 sdx_table_has_series_in_rows(table) ? "a row has no value" : "a group has no value in a column",
                 out.without_values);
    if (ok && out.hole.step)
        sdx_table_warn_of_hole(table, &out.hole);
    if (ok && out.ambiguous)
        sdx_warn(table->sink, "the dates do not show the order of day, month and year, so `from` and `to` cannot "
                              "choose among them: to use those, import the file with `dates` set to dmy, mdy or ymd");
    if (ok && table->converted)
        sdx_warn(table->sink, "the file is not UTF-8, and was read as Windows-1252: if the ids look wrong, save it as "
                              "UTF-8");
    sdx_packer_free(&out.packer);
    sdx_label_packer_free(&out.arranged_labels);
    sdx_buffer_free(&out.arranged_times);
    sdx_buffer_free(&out.jumps);
    sdx_buffer_free(&out.id);
    return ok;
}
