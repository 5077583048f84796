/* Reads tables, as programs and spreadsheets save them. Each numeric column becomes a text, whose labels are the dates.
 *
 * Nobody tells the reader what a table looks like, so it first takes a sample of the rows (sample.h), which shows the
 * delimiter, the header and what each column holds. It then reads the whole table in the steps that reader.h lists.
 * splitter.h cuts a row into cells, and cell.h and date.h read one cell.
 */
#pragma once

#include "core/formats/format.h"

/* The CSV format takes any delimiter. In a list of formats it must come before plain numbers, since the first cell of a
 * table may be a number. The TSV format lets a user ask for tabs.
 */
extern const sdx_format sdx_csv_format, sdx_tsv_format;

/* Whether an option is given that only a table has. */
static inline bool sdx_table_is_implied(const sdx_file_options *options) {
    return options->columns || options->group || options->decimal || options->dates;
}
