#include "cli/io.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "core/base/io.h"
#include "proto/tsv.h"

bool sdx_input_check(const char *path, sdx_error *error) {
    return sdx_is_standard_input(path) || faccessat(AT_FDCWD, path, R_OK, AT_EACCESS) == 0 ||
           sdx_fail_errno(error, "cannot open %s", path);
}

bool sdx_input_open(sdx_input *input, const char *path, sdx_error *error) {
    bool standard = sdx_is_standard_input(path);
    input->label = standard ? "standard input" : path;
    input->descriptor = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (input->descriptor < 0)
        return sdx_fail_errno(error, "cannot open %s", path);
    input->stream = sdx_stream_of_descriptor(&input->descriptor);
    return true;
}

void sdx_input_close(sdx_input *input) {
    sdx_stream_free(&input->stream);
    if (input->descriptor != STDIN_FILENO)
        (void)close(input->descriptor);
}

bool sdx_output_flush(sdx_buffer *out, sdx_error *error) {
    sdx_span bytes = sdx_buffer_span(out);
    out->size = 0;
    return sdx_buffer_check(out, error) &&
           (sdx_write_all(STDOUT_FILENO, bytes, error) || sdx_fail_at(error, "standard output"));
}

bool sdx_output_finish(sdx_buffer *out, sdx_error *error) {
    bool ok = sdx_output_flush(out, error);
    sdx_buffer_free(out);
    return ok;
}

void sdx_output_report(const char *label, const char *message) {
    sdx_buffer escaped = {0};
    sdx_escape_controls(&escaped, sdx_span_of(message), "");
    sdx_span text = escaped.failed ? sdx_span_of("out of memory") : sdx_buffer_span(&escaped);
    (void)fprintf(stderr, "shapedex: %s%.*s\n", label, SDX_SPAN_ARGS(text));
    sdx_buffer_free(&escaped);
}
