#include "core/formats/table/reader.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/formats/common/rows.h"

typedef struct {
    sdx_table *table;
    sdx_packer packer;
    sdx_label_packer reversed_labels;
    sdx_buffer id;
    uint64_t sent, without_values;
    bool ambiguous; /* the dates of some series */
} sender;

static bool is_numeric(const sdx_column *column) {
    return column->role == SDX_ROLE_VALUES && column->numbers && !column->fault.size;
}

static bool check_column(const sdx_table *table, const sdx_column *column, sdx_error *error) {
    if (column->fault.size && (column->asked_for || column->numbers >= column->words))
        return sdx_fail(error, SDX_BAD_FILE, "%.*s%s; `columns` can leave the column out",
                        SDX_SPAN_ARGS(sdx_buffer_span(&column->fault)), column->words ? ", or NA for a gap" : "");
    if (is_numeric(column) && column->doubt.size && !table->mark_known)
        return sdx_fail(error, SDX_BAD_FILE,
                        "%.*s may have a decimal mark or a mark of thousands, and no other number shows which: set "
                        "`decimal` to point or comma",
                        SDX_SPAN_ARGS(sdx_buffer_span(&column->doubt)));
    return true;
}

static bool check_columns(const sdx_table *table, sdx_error *error) {
    sdx_buffer left_out = {0};
    bool ok = true, any = false;
    for (const sdx_column *column = table->columns; ok && column < table->columns + table->width; column++) {
        ok = check_column(table, column, error);
        any |= is_numeric(column);
        if (column->role == SDX_ROLE_VALUES && !is_numeric(column))
            sdx_table_list(column, &left_out);
    }
    ok = ok && sdx_buffer_check(&left_out, error);
    if (ok && !any)
        ok = sdx_fail(error, SDX_BAD_FILE,
                      "the table has no column of numbers to import: write numbers such as -0.5 without their units, "
                      "and part the cells with commas, semicolons or tabs");
    if (ok && left_out.size)
        sdx_warn(table->sink, "columns that hold text or nothing were left out: %.*s",
                 SDX_SPAN_ARGS(sdx_buffer_span(&left_out)));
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

static bool finish_labels(sender *out, sdx_series *series, sdx_span *labels, sdx_error *error) {
    sdx_dates dates = sdx_dating_settle(&series->dating, out->table->orders);
    out->ambiguous |= dates.ambiguous;
    if (!series->reversed)
        return sdx_labels_finish(&series->labels, dates, labels, error);
    sdx_span list;
    if (!sdx_label_list_finish(&series->labels.list, &list, error))
        return false;
    for (size_t position = series->length; position--;) {
        sdx_label label;
        sdx_label_list_get(list, series->length, position, &label);
        if (!sdx_label_list_add(&out->reversed_labels.list, sdx_label_span(&label), error))
            return false;
    }
    if (dates.times)
        reverse((uint64_t *)dates.times, series->length);
    return sdx_labels_finish(&out->reversed_labels, dates, labels, error);
}

static bool has_value(const sdx_symbol *symbols, size_t count) {
    while (count && sdx_is_gap(symbols[count - 1]))
        count--;
    return count > 0;
}

static bool send_text(sender *out, sdx_series *series, size_t column, sdx_span labels, sdx_error *error) {
    const sdx_table *table = out->table;
    sdx_symbol *symbols = (void *)series->values[column].data;
    if (!has_value(symbols, series->length)) {
        out->without_values++;
        return true;
    }
    if (series->reversed)
        reverse(symbols, series->length);
    sdx_id_begin(table->options->name, &out->id);
    sdx_buffer_printf(&out->id, "%.*s%s%.*s", SDX_SPAN_ARGS(series->group), series->group.size ? "/" : "",
                      SDX_SPAN_ARGS(sdx_buffer_span(&table->columns[column].name)));
    sdx_record record = {.number = ++out->sent, .id = sdx_buffer_span(&out->id), .labels = labels};
    bool ok = sdx_buffer_check(&out->id, error) && sdx_packer_add(&out->packer, symbols, series->length, error);
    sdx_buffer_free(&series->values[column]);
    return ok && sdx_packer_finish(&out->packer, &record.values, error) &&
           table->sink->add(table->sink, &record, error);
}

static bool send_series(sender *out, sdx_series *series, sdx_error *error) {
    sdx_span labels;
    bool ok = finish_labels(out, series, &labels, error);
    sdx_dating_free(&series->dating);
    for (size_t i = 0; ok && i < out->table->width; i++)
        ok = !is_numeric(&out->table->columns[i]) || send_text(out, series, i, labels, error);
    sdx_label_packer_free(&series->labels);
    return ok;
}

bool sdx_table_send(sdx_table *table, sdx_error *error) {
    sender out = {table, .packer = sdx_sink_packer(table->sink)};
    bool ok = check_columns(table, error) && sdx_table_choose_order(table, error);
    for (size_t i = 0; ok && i < table->series_count; i++)
        ok = send_series(&out, table->series[i], error);
    if (ok && out.without_values)
        sdx_warn(table->sink, "where a group has no value in a column, that text was left out (%" PRIu64 ")",
                 out.without_values);
    if (ok && out.ambiguous)
        sdx_warn(table->sink, "the dates do not show the order of day, month and year, so `from` and `to` cannot "
                              "choose among them: to use those, import the file with `dates` set to dmy, mdy or ymd");
    if (ok && table->converted)
        sdx_warn(table->sink, "the file is not UTF-8, and was read as Windows-1252: if the ids look wrong, save it as "
                              "UTF-8");
    sdx_packer_free(&out.packer);
    sdx_label_packer_free(&out.reversed_labels);
    sdx_buffer_free(&out.id);
    return ok;
}
