#include "core/formats/table/grid.h"

#include "core/base/memory.h"
#include "core/formats/common/rows.h"
#include "core/formats/table/cell.h"
#include "core/formats/table/table.h"

enum { MAX_COLUMNS = 1 << 16 };

bool sdx_grid_put(sdx_grid *grid, uint64_t row, uint64_t column, sdx_span text, sdx_error *error) {
    if (row >= UINT32_MAX || column >= MAX_COLUMNS)
        return sdx_fail(error, SDX_BAD_FILE, "the table has too many rows, or more than %d columns: split it",
                        MAX_COLUMNS);
    if (!sdx_reserve(&grid->cells, &grid->capacity, grid->count + 1, sizeof *grid->cells, error))
        return false;
    size_t size = SDX_MIN(text.size, SDX_LONGEST_GRID_CELL);
    while (size && size < text.size && (text.data[size] & 0xC0) == 0x80) /* within a character */
        size--;
    char *room = sdx_buffer_room(&grid->texts, size + 1);
    if (!room)
        return sdx_fail_memory(error);
    for (size_t i = 0; i < size; i++)
        room[i] = (char)((unsigned char)text.data[i] < ' ' ? ' ' : text.data[i]);
    room[size] = 0;
    grid->cells[grid->count++] = (sdx_grid_cell){(uint32_t)row, (uint32_t)column, grid->texts.size};
    grid->texts.size += size + 1;
    return sdx_unpacking_hold(grid->limits, &grid->held, grid->capacity * sizeof *grid->cells + grid->texts.capacity,
                              error);
}

bool sdx_grid_has_numbers(const sdx_grid *grid, size_t count, uint32_t row) {
    for (size_t i = 0; i < count; i++)
        if (grid->cells[i].row >= row &&
            sdx_cell_read(sdx_span_of(grid->texts.data + grid->cells[i].text), '.').kind == SDX_CELL_NUMBER)
            return true;
    return false;
}

static int compare_cells(const void *first, const void *second) {
    const sdx_grid_cell *a = first, *b = second;
    if (a->row != b->row)
        return a->row < b->row ? -1 : 1;
    if (a->column != b->column)
        return a->column < b->column ? -1 : 1;
    return (a->text > b->text) - (a->text < b->text);
}

/* Writes a line for each row, with tabs, so that the reader need not guess the delimiter. */
typedef struct {
    const sdx_grid *grid;
    const sdx_grid_cell *next, *end;
    uint32_t row, first_column, last_column;
    sdx_buffer line;
    size_t given; /* of the line */
} grid_writer;

static void write_cell(const char *text, sdx_buffer *line) {
    if (!strchr(text, '"')) {
        sdx_buffer_append_string(line, text);
        return;
    }
    sdx_buffer_append(line, "\"", 1);
    for (; *text; text++)
        sdx_buffer_append(line, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
    sdx_buffer_append(line, "\"", 1);
}

static void write_row(grid_writer *writer) {
    bool filled = writer->next->row == writer->row;
    for (uint32_t column = writer->first_column; filled && column <= writer->last_column; column++) {
        const sdx_grid_cell *cell = NULL;
        while (writer->next < writer->end && writer->next->row == writer->row && writer->next->column == column)
            cell = writer->next++;
        if (cell)
            write_cell(writer->grid->texts.data + cell->text, &writer->line);
        if (column < writer->last_column)
            sdx_buffer_append(&writer->line, "\t", 1);
    }
    sdx_buffer_append(&writer->line, "\n", 1);
    writer->row++;
}

static bool give_lines(void *context, char *into, size_t room, size_t *size, sdx_error *error) {
    grid_writer *writer = context;
    for (*size = 0; *size < room;) {
        if (writer->given == writer->line.size) {
            if (writer->next == writer->end)
                break;
            writer->given = writer->line.size = 0;
            write_row(writer);
            /* Empty cells take no room in the file, so they count as unpacked. */
            if (!sdx_buffer_check(&writer->line, error) ||
                !sdx_unpacking_count(writer->grid->limits, SDX_MIN(writer->line.size, writer->last_column + 1), error))
                return false;
        }
        size_t part = SDX_MIN(room - *size, writer->line.size - writer->given);
        memcpy(into + *size, writer->line.data + writer->given, part);
        writer->given += part;
        *size += part;
    }
    return true;
}

bool sdx_grid_read(sdx_grid *grid, size_t count, sdx_span part, const sdx_file_options *options, sdx_sink *sink,
                   sdx_error *error) {
    grid_writer writer = {grid, grid->cells, grid->cells + count, .first_column = UINT32_MAX};
    bool sorted = true;
    for (size_t i = 0; i < count; i++) {
        writer.first_column = SDX_MIN(writer.first_column, grid->cells[i].column);
        writer.last_column = SDX_MAX(writer.last_column, grid->cells[i].column);
        sorted = sorted && (!i || compare_cells(&grid->cells[i - 1], &grid->cells[i]) < 0);
    }
    if (!sorted)
        qsort(grid->cells, count, sizeof *grid->cells, compare_cells);
    sdx_file_options own = *options;
    if (grid->has_points)
        own.decimal = "point";
    sdx_buffer name = {0};
    if (part.size) {
        sdx_id_begin(options->name, &name);
        sdx_buffer_printf(&name, "%.*s", SDX_SPAN_ARGS(part));
        own.name = name.data;
    }
    sdx_stream stream = sdx_stream_of_source(give_lines, &writer);
    bool ok = sdx_buffer_check(&name, error) && sdx_tsv_format.read(&stream, &own, sink, error);
    sdx_stream_free(&stream);
    sdx_buffer_free(&writer.line);
    sdx_buffer_free(&name);
    sdx_grid_drop(grid, count);
    return ok;
}

void sdx_grid_drop(sdx_grid *grid, size_t count) {
    grid->count -= count;
    grid->has_points &= grid->count > 0;
    if (grid->count)
        memmove(grid->cells, grid->cells + count, grid->count * sizeof *grid->cells);
    else
        grid->texts.size = 0;
}

void sdx_grid_free(sdx_grid *grid) {
    sdx_unpacking_release(grid->limits, &grid->held);
    sdx_buffer_free(&grid->texts);
    free(grid->cells);
}
