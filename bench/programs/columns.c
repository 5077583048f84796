/* Writes the columns F and L of one circular text, for `paper`. Only the order of the rows comes from shapedex, since
 * the paper's own construction would take hours.
 */
#include <stdlib.h>

#include "bench/programs/support.h"
#include "core/index/index.h"

/* The paper's π. The first time round only fills the stack. The caller frees the result. */
static uint32_t *count_children(const int32_t *values, size_t length) {
    uint32_t *child_counts = bench_resize(NULL, length, sizeof *child_counts);
    int32_t *stack = bench_resize(NULL, length, sizeof *stack);
    size_t depth = 0;
    for (int round = 0; round < 2; round++)
        for (size_t i = length; i-- > 0;) {
            for (child_counts[i] = 0; depth && stack[depth - 1] >= values[i]; depth--)
                child_counts[i]++;
            stack[depth++] = values[i];
        }
    free(stack);
    return child_counts;
}

static void read_symbols(const void *context, size_t piece, size_t start, size_t count, sdx_symbol *out) {
    (void)piece;
    const int32_t *values = context;
    for (size_t i = 0; i < count; i++)
        out[i] = (sdx_symbol)((int64_t)values[start + i] - INT32_MIN);
}

/* Every row is a hit of a pattern of one value, and taken one at a time the hits come in the order of their rows. */
static void write_rows(const sdx_index *index, const uint32_t *child_counts, size_t length) {
    void *plan = bench_resize(NULL, sdx_cebwt.plan_size(1), 1);
    sdx_cebwt.plan(&(sdx_symbol){0}, 1, 0, plan);
    sdx_search search = {.index = index, .plan = plan};
    sdx_cebwt.find(&search, 1);
    for (sdx_place place; sdx_cebwt.locate(&search, &place, 1);) {
        bench_row row = {child_counts[place.offset], child_counts[(place.offset ? place.offset : length) - 1]};
        bench_require(fwrite(&row, sizeof row, 1, stdout) == 1, "cannot write its output");
    }
    free(plan);
}

int main(int count, char **words) {
    bench_require(count == 2, "takes TEXT");
    bench_reader text = {.file = bench_open(words[1])};
    bench_require(bench_read(&text) && text.length < SDX_INDEX_MAX_SIZE, "the text is empty or too long");
    sdx_pieces pieces = {&(sdx_piece){(uint32_t)text.length, .circular = true}, 1, read_symbols, text.values};
    sdx_span blocks[SDX_INDEX_BLOCKS];
    sdx_error error;
    bench_require(sdx_cebwt.build(&pieces, &(sdx_index_options){.positions = true, .threads = 1}, blocks, &error),
                  error.message);
    sdx_index *index = sdx_cebwt.open(blocks, &pieces, &error);
    bench_require(index, error.message);
    uint32_t *child_counts = count_children(text.values, text.length);
    write_rows(index, child_counts, text.length);
    free(child_counts);
    sdx_cebwt.close(index);
    for (size_t i = 0; i < SDX_INDEX_BLOCKS; i++)
        free((void *)blocks[i].data);
    bench_close(&text);
    return bench_finish();
}
