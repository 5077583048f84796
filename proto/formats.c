#include "proto/formats.h"

#include "core/formats/table/table.h"
#include "core/store/backup/archive.h"
#include "proto/json_format.h"

const sdx_format *const sdx_formats[] = {&sdx_midi_format,
                                         &sdx_npy_format,
                                         &sdx_json_format,
                                         &sdx_json_lines_format,
                                         &sdx_fasta_format,
                                         &sdx_fastq_format,
                                         &sdx_genbank_format,
                                         &sdx_csv_format,
                                         &sdx_tsv_format,
                                         &sdx_numbers_format,
                                         NULL};

bool sdx_formats_read(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    size_t size = strlen(SDX_ARCHIVE_MAGIC);
    if (!sdx_stream_fill(stream, size, error))
        return false;
    sdx_span head = sdx_stream_window(stream);
    if (head.size >= size && memcmp(head.data, SDX_ARCHIVE_MAGIC, size) == 0)
        return sdx_fail(error, SDX_BAD_FILE,
                        "this is a snapshot file, which is restored and not imported; PUT it to "
                        "/v1/collections/NAME/snapshot, with a NAME that is new");
    return sdx_format_read(sdx_formats, stream, options, sink, error);
}
