/* Reads tables, as programs and spreadsheets save them. Each numeric column becomes a text, whose labels are the dates;
 * or each row does, where the series run that way.
 *
 * Nobody tells the reader what a table looks like, so it first takes a sample of the rows (sample.h), which shows the
 * delimiter, the header and what each column holds. It then reads the whole table in the steps that reader.h lists.
 * splitter.h cuts a row into cells, and cell.h and date.h read one cell.
 */
#pragma once

#include "core/formats/format.h"
#include "core/text/ascii.h"

/* The CSV format takes any delimiter. In a list of formats it must come before plain numbers, since the first cell of a
 * table may be a number. The TSV format lets a user ask for tabs.
 */
extern const sdx_format sdx_csv_format, sdx_tsv_format;

/* Whether an option is given that plain numbers cannot follow. Their series run in rows already. */
static inline bool sdx_table_is_implied(const sdx_file_options *options) {
    return options->columns || options->group || options->decimal || options->dates || options->time || options->skip ||
           options->header || options->max_step || (options->series && strcmp(options->series, "rows") != 0);
}

/* What is left of a file's head without the lines of "" that pandas writes for missing values in a single column. */
static inline sdx_span sdx_skip_quoted_gaps(sdx_span head) {
    while (head.size > 2 && memcmp(head.data, "\"\"", 2) == 0 && sdx_is_space(head.data[2]))
        head = sdx_skip_space((sdx_span){head.data + 2, head.size - 2});
    return head;
}
