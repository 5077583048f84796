/* WAV files, through libsndfile. Each channel is a text of its samples, as the file has them. */
#include <inttypes.h>
#include <sndfile.h>
#include <stdio.h>

#include "core/base/library.h"
#include "core/base/memory.h"
#include "core/formats/common/head.h"
#include "core/formats/common/rows.h"
#include "core/formats/format.h"

#define FUNCTIONS(X) X(sf_open_virtual) X(sf_command) X(sf_readf_double) X(sf_close)

enum { STEP = 2048 }; /* samples; libsndfile takes up to 1024 channels */

typedef struct {
    struct {
        FUNCTIONS(SDX_FUNCTION_POINTER)
    } call;
    sdx_buffer bytes; /* the whole file, since libsndfile seeks */
    sf_count_t at;
    SNDFILE *file;
    SF_INFO info;
    sdx_packer *packers;
} wav_reader;

static bool recognise_wav(sdx_span head) {
    return sdx_head_has(head, 8, SDX_BYTES("WAVE")) &&
           (sdx_head_starts_with(head, SDX_BYTES("RIFF")) || sdx_head_starts_with(head, SDX_BYTES("RIFX")) ||
            sdx_head_starts_with(head, SDX_BYTES("RF64")));
}

static sf_count_t size_of(void *context) {
    return (sf_count_t)((wav_reader *)context)->bytes.size;
}

static sf_count_t tell(void *context) {
    return ((wav_reader *)context)->at;
}

static sf_count_t seek(sf_count_t offset, int whence, void *context) {
    sf_count_t to = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? tell(context) : size_of(context);
    if (__builtin_add_overflow(to, offset, &to) || to < 0)
        return -1;
    return ((wav_reader *)context)->at = to;
}

static sf_count_t read_bytes(void *into, sf_count_t room, void *context) {
    wav_reader *reader = context;
    sf_count_t size = SDX_MIN(room, size_of(reader) - reader->at);
    if (size <= 0)
        return 0;
    memcpy(into, reader->bytes.data + reader->at, (size_t)size);
    reader->at += size;
    return size;
}

/* A recorder that is stopped, or that writes to a pipe, leaves a wrong size too, so this is no error. */
static void warn_if_cut(sdx_span file, sdx_sink *sink) {
    uint64_t claimed = 0;
    for (size_t i = 7; i >= 4; i--)
        claimed = claimed << 8 | (unsigned char)file.data[i];
    if (sdx_head_starts_with(file, SDX_BYTES("RIFF")) && claimed > file.size)
        sdx_warn(sink, "the WAV file has %zu bytes, but its header promises %" PRIu64 ": it may be cut short",
                 file.size, claimed + 8);
}

static bool open_file(wav_reader *reader, sdx_sink *sink, sdx_error *error) {
    static const char *const NAMES[] = {FUNCTIONS(SDX_FUNCTION_NAME) NULL};
    if (!sdx_library_load("this kind of file", "libsndfile.so.1", "libsndfile1", NAMES, &reader->call, error))
        return false;
    SF_VIRTUAL_IO access = {size_of, seek, read_bytes, NULL, tell};
    if (recognise_wav(sdx_buffer_span(&reader->bytes)))
        reader->file = reader->call.sf_open_virtual(&access, SFM_READ, &reader->info, reader);
    if (!reader->file || reader->info.channels < 1 || reader->info.channels > STEP)
        return sdx_fail(
            error, SDX_BAD_FILE,
            "the WAV header is broken, or names an unknown encoding: save the sound as PCM; " SDX_CURL_ADVICE);
    (void)reader->call.sf_command(reader->file, SFC_SET_NORM_DOUBLE, NULL, SF_FALSE);
    warn_if_cut(sdx_buffer_span(&reader->bytes), sink);
    reader->packers = sdx_allocate((size_t)reader->info.channels, sizeof *reader->packers, error);
    for (int i = 0; reader->packers && i < reader->info.channels; i++)
        reader->packers[i] = sdx_sink_packer(sink);
    return reader->packers != NULL;
}

static bool pack_samples(wav_reader *reader, sdx_decompression_limits *limits, sdx_error *error) {
    double samples[STEP];
    sdx_symbol symbols[STEP];
    size_t channels = (size_t)reader->info.channels;
    for (sf_count_t got;
         (got = reader->call.sf_readf_double(reader->file, samples, (sf_count_t)(STEP / channels))) > 0;) {
        if (!sdx_unpacking_count(limits, (uint64_t)got * channels, error))
            return false;
        for (size_t channel = 0; channel < channels; channel++) {
            for (size_t i = 0; i < (size_t)got; i++) {
                if (isinf(samples[i * channels + channel]))
                    return sdx_fail(
                        error, SDX_BAD_FILE,
                        "channel %zu, position %zu: the sample is infinite: replace it, or write NaN for a gap",
                        channel + 1, reader->packers[channel].length + i);
                symbols[i] = sdx_number_to_symbol(samples[i * channels + channel]);
            }
            if (!sdx_packer_add(&reader->packers[channel], symbols, (size_t)got, error))
                return false;
        }
    }
    return true;
}

static bool send_channels(wav_reader *reader, const char *name, sdx_sink *sink, sdx_error *error) {
    char meta[32];
    (void)snprintf(meta, sizeof meta, "{\"sample_rate\":%d}", reader->info.samplerate);
    sdx_buffer id = {0};
    bool ok = true;
    for (int i = 0; ok && i < reader->info.channels; i++) {
        sdx_id_begin(name, &id);
        sdx_buffer_printf(&id, "channel%d", i + 1);
        sdx_record record = {(uint64_t)i + 1, sdx_buffer_span(&id), .meta = sdx_span_of(meta)};
        ok = sdx_buffer_check(&id, error) && sdx_packer_finish(&reader->packers[i], &record.values, error) &&
             sink->add(sink, &record, error);
    }
    sdx_buffer_free(&id);
    return ok;
}

static bool read_wav(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    sdx_decompression_limits *limits = options->decompression.whole;
    wav_reader reader = {0};
    uint64_t held = 0;
    bool ok = sdx_rows_require_numbers(sink, error) &&
              sdx_unpacking_load(limits, &held, stream, &reader.bytes, error) && open_file(&reader, sink, error) &&
              pack_samples(&reader, limits, error) && send_channels(&reader, options->name, sink, error);
    for (int i = 0; reader.packers && i < reader.info.channels; i++)
        sdx_packer_free(&reader.packers[i]);
    free(reader.packers);
    if (reader.file)
        (void)reader.call.sf_close(reader.file);
    sdx_buffer_free(&reader.bytes);
    sdx_unpacking_release(limits, &held);
    return ok;
}

const sdx_format sdx_wav_format = {"wav", recognise_wav, read_wav};
