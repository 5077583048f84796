#include "core/index/rindex/rindex.h"

#include "core/base/memory.h"
#include "core/index/common/rotations.h"
#include "core/index/rindex/construction/dictionary.h"
#include "core/succinct/runs.h"

enum { WINDOW = 8, MODULUS = 32, BUDGET_A_ROW = 7, MIN_PARSED_ROWS = 1 << 16 };

/* Past the budget, a parse would be no faster than the sort, and no smaller. */
sdx_parsing sdx_rindex_parsing(uint64_t rows) {
    return (sdx_parsing){WINDOW, MODULUS, rows < MIN_PARSED_ROWS ? 0 : BUDGET_A_ROW * rows};
}

/* Initialises the builder only once the sort has given back its own scratch memory. */
static bool add_rows_by_sort(const sdx_cycles *cycles, sdx_run_builder *builder, sdx_error *error) {
    sdx_rotations rotations;
    bool ok = sdx_rotations_sort(&rotations, cycles, error) && sdx_run_builder_init(builder, cycles, error);
    for (size_t rank = 0; ok && rank < rotations.count; rank++) {
        sdx_rotation rotation = sdx_rotation_at(&rotations, rank);
        sdx_run_builder_add(builder, rotation.letter, &cycles->each[rotation.piece], rotation.offset);
    }
    sdx_rotations_free(&rotations);
    return ok;
}

static bool add_rows(const sdx_cycles *cycles, sdx_parsing parsing, unsigned threads, sdx_run_builder *builder,
                     bool *parsed, sdx_error *error) {
    sdx_parse parse;
    sdx_parse_dictionary dictionary = {0};
    bool ok = sdx_parse_cycles(&parse, cycles, parsing, error);
    *parsed = parse.complete;
    ok = ok && (!*parsed || sdx_parse_dictionary_sort(&dictionary, &parse, cycles, threads, error));
    sdx_parse_free(&parse);
    ok = ok && (*parsed ? sdx_parse_dictionary_merge(&dictionary, cycles, builder, error)
                        : add_rows_by_sort(cycles, builder, error));
    sdx_parse_dictionary_free(&dictionary);
    return ok;
}

/* The parts take over the symbols. */
static bool describe_cycles(sdx_cycles *cycles, sdx_rindex_parts *parts, sdx_error *error) {
    parts->symbols = cycles->alphabet.symbols;
    parts->symbol_count = cycles->alphabet.count;
    cycles->alphabet.symbols = NULL;
    if (!(parts->periods = sdx_allocate(cycles->count, sizeof *parts->periods, error)))
        return false;
    for (size_t piece = 0; piece < cycles->count; piece++)
        parts->periods[piece] = cycles->each[piece].period;
    return true;
}

bool sdx_rindex_construct(const sdx_pieces *pieces, sdx_parsing parsing, unsigned threads, sdx_rindex_parts *parts,
                          bool *parsed, sdx_error *error) {
    sdx_cycles cycles;
    sdx_run_builder builder = {.parts = parts};
    bool ok = sdx_cycles_init(&cycles, pieces, SDX_MIN_STEP, error) &&
              add_rows(&cycles, parsing, threads, &builder, parsed, error) && sdx_run_builder_finish(&builder, error) &&
              describe_cycles(&cycles, parts, error);
    sdx_run_builder_free(&builder);
    sdx_cycles_free(&cycles);
    return ok;
}

/* At worst each row is a run, which takes 8 bytes in the parts. Beside those, a sort or a parse holds 8 bytes a row,
 * and cuts and samples take under 2. Later, writing holds under 4 for samples, shifts and the lookup table, under 1 for
 * each level, and up to two orders of the runs. A distinct symbol is in the parts, and in the sort's buckets or the
 * block.
 */
uint64_t sdx_rindex_build_memory(uint64_t symbols, uint64_t pieces, uint64_t distinct, uint32_t parameter) {
    (void)parameter;
    distinct = SDX_MIN(distinct, symbols);
    uint64_t rows = symbols + pieces, later_levels = sdx_levels_for(distinct / SDX_DIGITS);
    uint64_t sorting = 8 + 8 + 2, writing = 8 + 4 + (1 + later_levels) + 4 * SDX_MIN(later_levels, 2);
    uint64_t kept_by_allocator = SDX_MIN(8 * rows, 32 << 20);
    return SDX_MAX(sorting, writing) * rows + 16 * distinct + 96 * pieces + kept_by_allocator + (1 << 15);
}

bool sdx_rindex_build(const sdx_pieces *pieces, const sdx_index_options *options, sdx_span blocks[SDX_INDEX_BLOCKS],
                      sdx_error *error) {
    blocks[SDX_BLOCK_INDEX] = blocks[SDX_BLOCK_POSITIONS] = (sdx_span){0};
    sdx_rindex_parts parts = {0};
    sdx_parsing parsing = sdx_rindex_parsing(sdx_pieces_rows(pieces));
    bool parsed;
    bool ok = sdx_rindex_construct(pieces, parsing, options->threads, &parts, &parsed, error) &&
              sdx_rindex_encode(&parts, pieces, blocks, error);
    sdx_rindex_parts_free(&parts);
    return ok;
}
