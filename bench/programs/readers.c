/* Times one reader on a file that is in memory, and prints how many values or texts it found there. */
#include <jansson.h>

#include "bench/programs/support.h"
#include "core/base/io.h"
#include "core/base/memory.h"
#include "core/formats/table/table.h"
#include "proto/request.h"

static size_t read_request(sdx_span body) {
    sdx_limits limits = sdx_default_limits();
    sdx_request request = sdx_request_make(SDX_FIELD(PATTERN), &(sdx_settings){0}, &limits);
    sdx_stream stream = sdx_stream_of_memory(body);
    sdx_error error;
    bench_require(sdx_request_read_json(&request, &stream, &error), error.message);
    size_t values = request.patterns.size;
    sdx_stream_free(&stream);
    sdx_request_free(&request);
    return values;
}

static size_t read_with_jansson(sdx_span body) {
    json_error_t error;
    json_t *request = json_loadb(body.data, body.size, 0, &error);
    bench_require(request, error.text);
    size_t values = json_array_size(json_object_get(request, "pattern"));
    json_decref(request);
    return values;
}

typedef struct {
    sdx_sink sink;
    size_t texts;
} counter;

static bool count_text(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    (void)record, (void)error;
    ((counter *)sink)->texts++;
    return true;
}

static void refuse_warning(sdx_sink *sink, const char *message) {
    (void)sink;
    bench_fail(message);
}

static size_t read_as(const sdx_format *format, sdx_span file) {
    counter found = {.sink = {.add = count_text, .warn = refuse_warning}};
    sdx_stream stream = sdx_stream_of_memory(file);
    sdx_error error;
    bench_require(format->read(&stream, &(sdx_file_options){0}, &found.sink, &error), error.message);
    sdx_stream_free(&stream);
    return found.texts;
}

static size_t read_fasta(sdx_span file) {
    return read_as(&sdx_fasta_format, file);
}

static size_t read_csv(sdx_span file) {
    return read_as(&sdx_csv_format, file);
}

static const struct {
    const char *name;
    size_t (*read)(sdx_span bytes);
} READERS[] = {{"request", read_request}, {"jansson", read_with_jansson}, {"fasta", read_fasta}, {"csv", read_csv}};

int main(int count, char **words) {
    bench_require(count == 4, "takes READER FILE TIMES");
    size_t reader = 0, found = 0;
    while (reader < SDX_COUNT(READERS) && strcmp(words[1], READERS[reader].name) != 0)
        reader++;
    bench_require(reader < SDX_COUNT(READERS), "READER is request, jansson, fasta or csv");
    sdx_span bytes;
    sdx_error error;
    bench_require(sdx_file_map(words[2], &bytes, &error), error.message);
    double start = bench_cpu_seconds();
    for (uint64_t times = bench_number(words[3]); times > 0; times--)
        found = READERS[reader].read(bytes);
    sdx_file_unmap(bytes);
    bench_print((int64_t)found, '\n');
    return bench_finish_timed(bench_cpu_seconds() - start);
}
