#include "core/index/dictionary/builder.h"

typedef struct {
    const uint32_t *letters;
    uint32_t period, offset;
} rotation;

static rotation rotation_from(const sdx_rotations *rotations, size_t piece, uint32_t start) {
    const uint32_t *starts = &rotations->starts[piece];
    return (rotation){rotations->letters + starts[0], starts[1] - starts[0], start - starts[0]};
}

/* Endless strings that agree for the sum of their periods are equal (Fine and Wilf). */
static uint32_t shared_letters(rotation a, rotation b, uint32_t known, uint32_t height) {
    uint32_t i = (a.offset + known) % a.period, k = (b.offset + known) % b.period;
    for (uint32_t limit = SDX_MIN(a.period + b.period, height); known < limit; known++) {
        if (a.letters[i] != b.letters[k])
            return known;
        i = i + 1 < a.period ? i + 1 : 0;
        k = k + 1 < b.period ? k + 1 : 0;
    }
    return height;
}

/* Kasai's method, in place: each entry first holds where the rotation before it in the order starts. */
static void find_rotation_depths(const sdx_dictionary_builder *builder) {
    const sdx_rotations *rotations = builder->rotations;
    uint32_t *depths = builder->rotation_depths, height = sdx_tree_height(builder->cycles->pieces);
    for (size_t rank = 1; rank < rotations->count; rank++)
        depths[rotations->order[rank]] = rotations->order[rank - 1];
    for (size_t piece = 0; piece < builder->cycles->count; piece++)
        for (uint32_t start = rotations->starts[piece], known = 0; start < rotations->starts[piece + 1]; start++) {
            if (start == rotations->order[0]) {
                depths[start] = known = 0;
                continue;
            }
            size_t other = sdx_sparse_range(&rotations->piece_at, depths[start]);
            depths[start] = shared_letters(rotation_from(rotations, piece, start),
                                           rotation_from(rotations, other, depths[start]), known, height);
            known = depths[start] - (depths[start] > 0);
        }
}

static void find_row_depths(const sdx_dictionary_builder *builder) {
    const sdx_rotations *rotations = builder->rotations;
    uint32_t *depth = builder->depths, height = sdx_tree_height(builder->cycles->pieces);
    for (size_t rank = 0; rank < rotations->count; rank++) {
        uint32_t start = rotations->order[rank];
        *depth++ = builder->rotation_depths[start];
        for (uint32_t i = builder->cycles->each[sdx_sparse_range(&rotations->piece_at, start)].copies; i > 1; i--)
            *depth++ = height;
    }
    *depth = 0;
}

/* The stack holds the depths of the open nodes below the root. Returns how many of them end where `depth` is met. */
static uint32_t pass_depth(uint32_t *stack, size_t *height, uint32_t depth) {
    uint32_t ended = 0;
    for (; *height && stack[*height - 1] > depth; ended++)
        --*height;
    if (depth > (*height ? stack[*height - 1] : 0))
        stack[(*height)++] = depth;
    return ended;
}

/* Sets the counts to how many inner nodes below the root start at each row, and returns their sum. */
static uint32_t count_openings(const sdx_dictionary_builder *builder) {
    uint32_t total = 0;
    for (size_t row = builder->cycles->rows, height = 0; row-- > 0;)
        total += builder->counts[row] = pass_depth(builder->stack, &height, builder->depths[row]);
    return total;
}

bool sdx_dictionary_build_tree(sdx_dictionary_builder *builder, const sdx_cycles *cycles,
                               const sdx_rotations *rotations, sdx_error *error) {
    size_t room = (size_t)cycles->rows + 1;
    *builder = (sdx_dictionary_builder){.cycles = cycles, .rotations = rotations};
    if (!(builder->rotation_depths = sdx_allocate_aligned(rotations->count, sizeof(uint32_t), error)) ||
        !(builder->depths = sdx_allocate(room, sizeof(uint32_t), error)) ||
        !(builder->stack = sdx_allocate(room, sizeof(uint32_t), error)) ||
        !(builder->counts = sdx_allocate(room, sizeof(uint32_t), error)))
        return false;
    find_rotation_depths(builder);
    find_row_depths(builder);
    builder->tree.nodes = 1 + count_openings(builder) + cycles->rows;
    return true;
}

void sdx_dictionary_builder_free(sdx_dictionary_builder *builder) {
    free(builder->rotation_depths);
    free(builder->depths);
    free(builder->stack);
    free(builder->counts);
    free(builder->first_marks);
    free(builder->spanned);
}

static void write_topology(const sdx_tree *tree, const sdx_dictionary_builder *builder) {
    size_t position = 0, height = 0;
    count_openings(builder);
    sdx_open_nodes(tree->parentheses, &position, 1);
    for (size_t row = 0; row < builder->cycles->rows; row++) {
        sdx_open_nodes(tree->parentheses, &position, builder->counts[row] + 1);
        position += 1 + pass_depth(builder->stack, &height, builder->depths[row + 1]);
    }
}

/* Each copy of a cycle repeats the depths of the first, so that a position's rank among the ones is itself. */
static void write_rises(const sdx_tree *tree, const sdx_dictionary_builder *builder) {
    uint64_t position = 0;
    for (size_t piece = 0; piece < builder->cycles->count; piece++) {
        const sdx_cycle *cycle = &builder->cycles->each[piece];
        const uint32_t *depths = builder->rotation_depths + builder->rotations->starts[piece];
        tree->first_depths[piece] = depths[0];
        for (uint32_t copy = 0; copy < cycle->copies; copy++)
            for (uint32_t offset = 0; offset < cycle->period; offset++, position++)
                sdx_bits_set(&tree->rises, 2 * position + depths[offset] - depths[0]);
    }
    sdx_bits_seal(&tree->rises);
}

void sdx_tree_write(const sdx_tree *tree, const sdx_dictionary_builder *builder) {
    for (size_t row = 0; row < builder->cycles->rows; row++) {
        uint64_t depth = SDX_MIN(builder->depths[row], SDX_DEEP);
        for (unsigned plane = 0; plane < SDX_DEPTH_PLANES; plane++)
            tree->small_depths[row / 64].planes[plane] |= (depth >> plane & 1) << row % 64;
    }
    write_topology(tree, builder);
    write_rises(tree, builder);
}
