#include "cli/slices.h"

#include <inttypes.h>

#include "cli/output.h"
#include "core/base/parallel.h"

enum { FIRST_WIDTH = 16, MAX_WIDTH = 1 << 20, GROWTH = 4 };

typedef struct {
    sdx_slice slices[SDX_MAX_THREADS];
    sdx_slice_step step;
    void *context;
    size_t width; /* the patterns in a slice */
} team;

static bool gather(const team *self, sdx_slice *slice, sdx_error *error) {
    while (slice->pattern < slice->end && !sdx_slice_is_full(slice)) {
        if (!self->step(self->context, slice, error))
            return error->code == SDX_TOO_LARGE &&
                   sdx_fail_at(error, "pattern %" PRIu64, slice->chunk->first + slice->pattern);
        if (!sdx_buffer_check(&slice->lines, error))
            return false;
    }
    return true;
}

static bool gather_task(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)worker;
    team *self = context;
    return gather(self, &self->slices[task], error);
}

static bool drain(const team *self, sdx_slice *slice, sdx_error *error) {
    while (slice->lines.size > 0)
        if (!sdx_output_flush(&slice->lines, error) || !gather(self, slice, error))
            return false;
    return true;
}

/* What a paused slice has left is done by one thread, so slices are kept about as wide as fits without a pause. */
static size_t next_width(size_t width, size_t most_bytes) {
    if (most_bytes >= SDX_SLICE_BYTES)
        return SDX_MAX(width / GROWTH, 1);
    return most_bytes < SDX_SLICE_BYTES / (2 * GROWTH) ? SDX_MIN(width * GROWTH, MAX_WIDTH) : width;
}

static bool answer_round(team *self, const sdx_chunk *chunk, size_t first, size_t patterns, sdx_error *error) {
    size_t count = SDX_MIN(chunk->threads, patterns), most_bytes = 0;
    for (size_t i = 0; i < count; i++)
        self->slices[i] = (sdx_slice){chunk, first + patterns * i / count, first + patterns * (i + 1) / count, i,
                                      self->slices[i].lines};
    bool ok = sdx_parallel(chunk->threads, count, gather_task, self, error);
    for (size_t i = 0; ok && i < count; i++) {
        most_bytes = SDX_MAX(most_bytes, self->slices[i].lines.size);
        ok = drain(self, &self->slices[i], error);
    }
    self->width = next_width(self->slices[0].end - first, most_bytes);
    return ok;
}

static bool answer_chunk(void *context, const sdx_chunk *chunk, sdx_error *error) {
    team *self = context;
    for (size_t first = 0, patterns; first < sdx_chunk_size(chunk); first += patterns) {
        patterns = SDX_MIN(sdx_chunk_size(chunk) - first, self->width * chunk->threads);
        if (!answer_round(self, chunk, first, patterns, error))
            return false;
    }
    return true;
}

bool sdx_slices_run(const sdx_config *config, sdx_chunk_source *source, sdx_slice_step step, void *context,
                    sdx_error *error) {
    team self = {.step = step, .context = context, .width = FIRST_WIDTH};
    bool ok = source(config, answer_chunk, &self, error);
    for (size_t i = 0; i < SDX_COUNT(self.slices); i++)
        sdx_buffer_free(&self.slices[i].lines);
    return ok;
}
