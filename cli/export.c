/* `shapedex export`. JSON Lines are the texts as they are given out, and the other formats are made from those. */
#include <ctype.h>

#include "cli/answer.h"
#include "cli/commands.h"
#include "cli/io.h"
#include "cli/target.h"
#include "core/text/number.h"
#include "proto/formats.h"
#include "service/ops/table.h"

enum { FASTA_WIDTH = 80 };

typedef struct {
    sdx_sink sink; /* for reading a table back; first, so that its address is the exporter's */
    sdx_target *target;
    sdx_settings settings;
    sdx_export_format format;
    sdx_string_list ids;
    sdx_string_list columns; /* for a table, each text as JSON */
    size_t columns_read;
    sdx_buffer room, out;
    bool warned;
} exporter;

static sdx_span id_of(exporter *self, sdx_span text) {
    return sdx_answer_text(sdx_answer_member(text, "id"), &self->room);
}

static void warn_of_loss(exporter *self, const char *what) {
    sdx_error warning;
    sdx_error_set(&warning, SDX_UNSUPPORTED, "%s; --format jsonl keeps everything", what);
    if (!self->warned)
        sdx_output_report("warning: ", warning.message);
    self->warned = true;
}

static void check_extras(exporter *self, sdx_span text) {
    if (sdx_answer_member(text, "meta").size)
        warn_of_loss(self, "this format has no place for the meta of texts");
    if (sdx_span_is(sdx_answer_member(text, "circular"), "true") != self->settings.value[SDX_SETTING_CIRCULAR])
        warn_of_loss(self, "this format does not tell which texts are circular");
}

static bool flush_if_full(exporter *self, sdx_error *error) {
    return self->out.size < SDX_OUTPUT_BYTES || sdx_output_flush(&self->out, error);
}

static bool print_bytes(void *context, sdx_span bytes, sdx_error *error) {
    exporter *self = context;
    sdx_buffer_append(&self->out, bytes.data, bytes.size);
    return flush_if_full(self, error);
}

static bool print_fasta(exporter *self, sdx_span text, sdx_error *error) {
    sdx_span id = id_of(self, text), letters = sdx_answer_inside(sdx_answer_member(text, "values"));
    for (size_t i = 0; i < id.size; i++)
        if ((unsigned char)id.data[i] <= ' ')
            return sdx_fail(error, SDX_UNSUPPORTED,
                            "in FASTA the id \"%.*s\" would end at its white space; use --format jsonl",
                            SDX_SPAN_ARGS(id));
    if (sdx_answer_member(text, "labels").size)
        warn_of_loss(self, "FASTA has no place for labels");
    sdx_buffer_printf(&self->out, ">%.*s\n", SDX_SPAN_ARGS(id));
    bool ok = true;
    for (size_t at = 0; ok && at < letters.size; at += FASTA_WIDTH) {
        sdx_buffer_append(&self->out, letters.data + at, SDX_MIN(letters.size - at, FASTA_WIDTH));
        ok = print_bytes(self, sdx_span_of("\n"), error);
    }
    return ok;
}

/* A table */

/* After a tab, a spreadsheet takes a cell for text and never for a formula or a number. An import trims it off. */
static void put_cell(sdx_span text, bool guarded, sdx_buffer *out) {
    bool quoted = guarded;
    for (size_t i = 0; i < text.size; i++)
        quoted |= strchr(",;|\"\t\r\n", text.data[i]) != NULL;
    sdx_buffer_append_string(out, guarded ? "\"\t" : quoted ? "\"" : "");
    for (size_t i = 0; i < text.size; i++)
        sdx_buffer_append(out, text.data[i] == '"' ? "\"\"" : text.data + i, text.data[i] == '"' ? 2 : 1);
    sdx_buffer_append_string(out, quoted ? "\"," : ",");
}

static void end_row(sdx_buffer *out) {
    if (!out->failed)
        out->data[out->size - 1] = '\n';
}

/* The labels that all texts have, or none. */
static sdx_span common_labels(const exporter *self) {
    sdx_span labels = sdx_answer_member(sdx_string_list_at(&self->columns, 0), "labels");
    for (size_t i = 1; i < self->columns.count; i++)
        if (sdx_span_compare(labels, sdx_answer_member(sdx_string_list_at(&self->columns, i), "labels")))
            return sdx_span_of("");
    return sdx_answer_inside(labels);
}

/* `values` has what is left of each column. A label that starts with a digit is left to become a date. */
static void put_rows(exporter *self, sdx_span labels, sdx_span *values, uint64_t rows) {
    for (sdx_span cell; rows > 0 && !self->out.failed; rows--) {
        if (sdx_answer_next(&labels, &cell)) {
            cell = sdx_answer_text(cell, &self->room);
            put_cell(cell, cell.size && !isalnum((unsigned char)*cell.data), &self->out);
        }
        for (size_t i = 0; i < self->columns.count; i++) {
            (void)sdx_answer_next(&values[i], &cell);
            put_cell(sdx_span_is(cell, "null") ? sdx_span_of("NA") : cell, false, &self->out);
        }
        end_row(&self->out);
    }
}

static bool put_table(exporter *self, sdx_error *error) {
    sdx_span labels = common_labels(self), *values = sdx_allocate(self->columns.count, sizeof *values, error);
    if (!values)
        return false;
    uint64_t rows = 0;
    sdx_buffer_append_string(&self->out, labels.size ? "date," : "");
    for (size_t i = 0; i < self->columns.count; i++) {
        sdx_span text = sdx_string_list_at(&self->columns, i), id = id_of(self, text);
        put_cell(id, !id.size || !isalpha((unsigned char)*id.data), &self->out);
        values[i] = sdx_answer_inside(sdx_answer_member(text, "values"));
        rows = SDX_MAX(rows, sdx_answer_integer(text, "length"));
    }
    end_row(&self->out);
    put_rows(self, labels, values, rows);
    free(values);
    return sdx_buffer_check(&self->out, error);
}

static void drop_warning(sdx_sink *sink, const char *message) {
    (void)sink, (void)message;
}

static bool has_values(const sdx_values *values, sdx_span written) {
    sdx_span rest = sdx_answer_inside(written), cell;
    sdx_symbol symbols[SDX_BLOCK_CODES];
    for (size_t i = 0; i < values->length; i++) {
        double number = NAN;
        if (i % SDX_COUNT(symbols) == 0)
            sdx_values_read(values, i, SDX_MIN(values->length - i, SDX_COUNT(symbols)), symbols);
        if (!sdx_answer_next(&rest, &cell))
            return false;
        const char *at = cell.data;
        if (sdx_number_scan(&at, cell.data + cell.size, &number) == SDX_NUMBER_NONE)
            number = NAN;
        if (symbols[i % SDX_COUNT(symbols)] != sdx_number_to_symbol(number))
            return false;
    }
    return !rest.size;
}

static bool compare_column(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    exporter *self = (exporter *)sink;
    sdx_span text = sdx_string_list_at(&self->columns, self->columns_read++);
    sdx_values values = sdx_values_view(record->values);
    return (sdx_span_compare(record->id, id_of(self, text)) == 0 &&
            has_values(&values, sdx_answer_member(text, "values")) &&
            !record->labels.size == !sdx_answer_member(text, "labels").size) ||
           sdx_fail(error, SDX_BAD_FILE, "the text has changed");
}

/* The reader of tables guesses much, so only reading one back shows whether it holds the texts as they are. */
static void check_table(exporter *self) {
    sdx_stream stream = sdx_stream_of_memory(sdx_buffer_span(&self->out));
    sdx_error refusal;
    self->sink = (sdx_sink){SDX_NUMBER, true, .add = compare_column, drop_warning};
    if (!sdx_formats_read(&stream, &(sdx_file_options){0}, &self->sink, &refusal) ||
        self->columns_read != self->columns.count)
        warn_of_loss(self, "the table will not import again as it was, since a table needs texts of one length, with "
                           "the same dates or no labels, and ids that pass for names of columns");
    sdx_stream_free(&stream);
}

/* All formats */

static bool export_text(exporter *self, sdx_span id, sdx_error *error) {
    sdx_target_call call = {&sdx_get_text_operation, id, .fields = sdx_span_of("\"labels\":true")};
    if (self->format == SDX_EXPORT_JSONL) {
        call.receiver = (sdx_receiver){print_bytes, self};
        return sdx_target_ask(self->target, call, NULL, error);
    }
    sdx_span text;
    if (!sdx_target_ask(self->target, call, &text, error))
        return false;
    check_extras(self, text);
    return self->format == SDX_EXPORT_FASTA ? print_fasta(self, text, error)
                                            : sdx_string_list_add(&self->columns, text, error);
}

static bool add_id(void *context, sdx_span page, sdx_span text, sdx_error *error) {
    (void)page;
    exporter *self = context;
    return sdx_string_list_add(&self->ids, id_of(self, text), error) && sdx_buffer_check(&self->room, error);
}

/* The ids are listed first, since a cursor would not outlast long texts. One that is removed meanwhile is passed over.
 */
static bool export_all(exporter *self, sdx_error *error) {
    bool ok = sdx_target_visit(self->target, (sdx_target_call){.operation = &sdx_list_texts_operation}, "texts",
                               UINT64_MAX, add_id, self, error);
    for (size_t i = 0; ok && i < self->ids.count; i++)
        ok = export_text(self, sdx_string_list_at(&self->ids, i), error) || error->code == SDX_NO_TEXT;
    return ok;
}

static bool check_format(const exporter *self, sdx_error *error) {
    sdx_alphabet alphabet = sdx_settings_alphabet(&self->settings);
    if (self->format == SDX_EXPORT_CSV && alphabet != SDX_NUMBER)
        return sdx_fail(error, SDX_UNSUPPORTED, "CSV holds only numbers, and the alphabet is %s; use --format jsonl",
                        sdx_alphabet_names[alphabet]);
    if (self->format == SDX_EXPORT_FASTA && !sdx_alphabet_is_biological(alphabet))
        return sdx_fail(error, SDX_UNSUPPORTED,
                        "FASTA holds only DNA and protein, and the alphabet is %s; use --format jsonl",
                        sdx_alphabet_names[alphabet]);
    return sdx_settings_need_values(&self->settings, "export", error);
}

bool sdx_run_export(const sdx_config *config, sdx_error *error) {
    exporter self = {.target = sdx_target_open(&config->options, config->operands[0], SDX_TO_READ, error),
                     .format = config->options.export_format};
    bool ok = self.target && sdx_target_settings(self.target, &self.settings, error) && check_format(&self, error) &&
              (config->operand_count > 1 || export_all(&self, error));
    for (size_t i = 1; ok && i < config->operand_count; i++)
        ok = export_text(&self, sdx_span_of(config->operands[i]), error);
    if (ok && self.columns.count) {
        ok = put_table(&self, error);
        if (ok)
            check_table(&self);
    }
    ok = ok && sdx_buffer_check(&self.room, error) && sdx_output_flush(&self.out, error);
    sdx_target_close(self.target);
    sdx_string_list_free(&self.ids);
    sdx_string_list_free(&self.columns);
    sdx_buffer_free(&self.room);
    sdx_buffer_free(&self.out);
    return ok;
}
