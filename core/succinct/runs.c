#include "core/succinct/runs.h"

#include "core/base/memory.h"

/* Each line but the last is full, or longer than an offset can tell. */
size_t sdx_runs_max_lines(size_t runs, uint32_t length) {
    return runs / SDX_LINE_RUNS + SDX_MIN(runs, length / SDX_HIGHEST_OFFSET) + 1;
}

static unsigned last_digit(const sdx_runs_writer *writer) {
    return writer->lines[writer->line_count - 1].runs[SDX_LINE_RUNS - 1 - writer->slots_left] & SDX_DIGIT_MASK;
}

static void put_run(sdx_runs_writer *writer, uint32_t offset, unsigned digit) {
    writer->lines[writer->line_count - 1].runs[SDX_LINE_RUNS - writer->slots_left--] =
        (uint16_t)(offset << SDX_DIGIT_BITS | digit);
}

static void close_line(sdx_runs_writer *writer) {
    while (writer->slots_left)
        put_run(writer, SDX_HIGHEST_OFFSET, last_digit(writer));
}

/* Until the sequence is sealed, the targets count from 0 for each digit. */
static void open_line(sdx_runs_writer *writer) {
    close_line(writer);
    memcpy(writer->lines[writer->line_count].targets, writer->totals + 1, sizeof writer->lines->targets);
    writer->starts[writer->line_count++] = writer->length;
    writer->slots_left = SDX_LINE_RUNS;
}

void sdx_runs_append(sdx_runs_writer *writer, unsigned digit, uint32_t length) {
    if (!writer->length || digit != last_digit(writer)) {
        if (!writer->slots_left || writer->length - writer->starts[writer->line_count - 1] > SDX_HIGHEST_OFFSET)
            open_line(writer);
        put_run(writer, writer->length - writer->starts[writer->line_count - 1], digit);
    }
    writer->totals[digit] += length;
    writer->length += length;
}

void sdx_runs_seal(const sdx_runs *runs, const sdx_runs_writer *writer) {
    sdx_runs_writer closing = *writer;
    close_line(&closing);
    for (size_t line = 0; line < writer->line_count; line++) {
        uint32_t smaller = 0;
        for (size_t i = 0; i < SDX_DIGITS - 1; i++)
            runs->lines[line].targets[i] += smaller += writer->totals[i];
        runs->starts.values[line] = writer->starts[line];
    }
    sdx_sorted_seal(&runs->starts);
}

static bool line_valid(const sdx_run_line *line) {
    bool right = line->runs[0] < SDX_DIGITS;
    for (size_t slot = 1; slot < SDX_LINE_RUNS; slot++) {
        right &= (line->runs[slot] & SDX_DIGIT_MASK) < SDX_DIGITS;
        right &= line->runs[slot - 1] <= (line->runs[slot] | SDX_DIGIT_MASK);
    }
    return right;
}

/* A digit's targets go on in the next line, and after the last line come those of the next digit. */
static bool targets_join(const sdx_runs *runs, size_t line) {
    uint32_t length = runs->starts.limit;
    bool is_last = line + 1 == runs->starts.count, right = true;
    uint32_t end = is_last ? length : runs->starts.values[line + 1];
    for (unsigned digit = 1; digit < SDX_DIGITS; digit++) {
        uint32_t next_digit = digit + 1 < SDX_DIGITS ? runs->lines->targets[digit] : length;
        uint32_t next = is_last ? next_digit : runs->lines[line + 1].targets[digit - 1];
        right &= sdx_runs_target(runs, line, digit, end) == next;
    }
    return right;
}

bool sdx_runs_valid(const sdx_runs *runs) {
    if (!sdx_sorted_valid(&runs->starts) || runs->starts.values[0] != 0)
        return false;
    for (size_t line = 0; line < runs->starts.count; line++)
        if (!line_valid(&runs->lines[line]) || !targets_join(runs, line))
            return false;
    return true;
}
