/* Reads the texts of a file, whatever its format. docs/formats.md describes the formats.
 *
 * sdx_format_read first takes off any compression and UTF-16 (compression/). It then shows the first bytes of the
 * content, called the head, to each format in turn. The first format that recognises the head reads the whole stream,
 * and hands each text to a sink. So a format knows nothing of the store. Each member of an archive goes the same way.
 *
 * A format is an sdx_format, defined in the folder of its family: bio/, midi/, numbers/, table/ or workbook/. What they
 * share is in common/. The caller passes the list of formats, so formats outside the core, such as JSON, can be on it
 * too.
 */
#pragma once

#include "core/formats/compression/decompressor.h"
#include "core/text/sink.h"

/* What reading a file has shown, even if it failed. */
typedef struct {
    const char *format; /* NULL if it has none */
    bool textless;      /* all that is wrong with it is that it is empty, of no known format, or without a text */
} sdx_file_report;

/* What a user may say about a file. NULL stands for not given. */
typedef struct {
    const char *name;   /* for the ids of texts that the file does not name */
    const char *format; /* read it as this, whatever it looks like */

    /* For tables. */
    const char *columns, *group; /* names or numbers of columns, between commas */
    const char *decimal;         /* point or comma */
    const char *dates;           /* dmy, mdy or ymd */
    const char *time;            /* a column, or none */
    const char *na;              /* cells that mean a gap, between commas */
    const char *series;          /* rows or columns */
    const char *skip, *header;   /* counts, in digits */
    const char *max_step;        /* such as 1h */

    bool skyline; /* for MIDI: the melody is the skyline (midi/melody.h) */

    unsigned threads;   /* that may share the reading; 0 is as 1 */
    const char *advice; /* for a file of no known format, in place of that for an import */
    sdx_decompression_limits decompression;
    sdx_file_report *report; /* filled in, unless it is NULL */
} sdx_file_options;

/* A head has this many bytes, unless the file is shorter. */
enum { SDX_HEAD_SIZE = 64 << 10 };

typedef struct {
    const char *name;

    /* Whether a file that starts with `head` has this format. A long file's head may end anywhere. */
    bool (*recognises)(sdx_span head);

    /* Reads to the end. A fault in the file is an error that names its line or byte. A file that is sound but has no
     * text is refused with sdx_fail_textless.
     */
    bool (*read)(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error);
} sdx_format;

enum { SDX_MAX_FORMATS = 32 };

extern const sdx_format sdx_fastq_format, sdx_genbank_format, sdx_midi_format, sdx_npy_format;
extern const sdx_format sdx_embl_format, sdx_gff_format, sdx_pir_format;
extern const sdx_format sdx_wav_format, sdx_xlsx_format;
extern const sdx_format sdx_fasta_format, sdx_numbers_format;

/* Decompresses a file if need be, and reads it as the first of `formats` that recognises it. The list ends with NULL. A
 * file of no known format, or without a text that has values, is an SDX_BAD_FILE.
 */
bool sdx_format_read(const sdx_format *const *formats, sdx_stream *stream, const sdx_file_options *options,
                     sdx_sink *sink, sdx_error *error);
