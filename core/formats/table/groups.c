/* Parts a stacked table that the user has not grouped. The second series may start long after the sample, so the table
 * is read as one series, and beside it each column of text notes which rows it would put together. If the dates are out
 * of order in the whole, and in order within each group of one such column, the rows are dealt out to those groups.
 */
#include "core/formats/table/reader.h"

#include <search.h>

#include "core/base/memory.h"
#include "core/text/ascii.h"

enum { MAX_GROUPS = 100000, SPARE_RUNS = 16 };

static const char KEY_WORDS[] = "id|sensor|device|station|site|symbol|ticker|node|host|channel|meter|mac|";

typedef struct sdx_group {
    sdx_span name; /* first, so that the group is its own key */
    sdx_time first, last;
    int direction;
    sdx_series *series;
} group;

typedef struct {
    group *group;
    size_t rows;
} run;

/* Whether the first cell of the column comes back after others, and often. */
static bool takes_turns(const sdx_sample *sample, size_t column) {
    sdx_span first = sdx_sample_at(sample, &sample->rows[sample->body], column)->text;
    size_t returns = 0;
    bool away = false;
    for (size_t row = sample->body; row < sample->row_count; row++) {
        bool same = sdx_span_compare(sdx_sample_at(sample, &sample->rows[row], column)->text, first) == 0;
        returns += same && away;
        away = !same;
    }
    return first.size && returns >= 2;
}

/* "sensor_1" and "device temperature" name measurements, so a column of numbers must be called an id, or one word. */
static bool is_named_as_key(const sdx_column *column, const sdx_sample *sample, size_t index) {
    if (sample->kinds[index] == SDX_CELL_WORD)
        return sdx_column_has_word(column, KEY_WORDS);
    return sample->kinds[index] == SDX_CELL_NUMBER &&
           (sdx_column_has_word(column, "id|") || sdx_is_among(sdx_buffer_span(&column->name), KEY_WORDS)) &&
           sdx_sample_stats(sample, index).whole;
}

void sdx_table_plan_groupings(sdx_table *table, const sdx_sample *sample) {
    bool dated = table->part_count && table->parts[0].kind != SDX_PART_UNKNOWN;
    for (size_t i = 0; i < table->width; i++) {
        const sdx_column *column = &table->columns[i];
        if (!sdx_column_is_free(column))
            continue;
        if (!table->likely_key && is_named_as_key(column, sample, i) && takes_turns(sample, i))
            table->likely_key = column;
        if (dated && sample->kinds[i] == SDX_CELL_WORD && table->grouping_count < SDX_MAX_GROUPINGS)
            table->groupings[table->grouping_count++] = (sdx_grouping){.column = i};
    }
}

static int compare_names(const void *a, const void *b) {
    return sdx_span_compare(*(const sdx_span *)a, *(const sdx_span *)b);
}

static void keep_group(void *kept) {
    (void)kept;
}

static void drop_grouping(sdx_table *table, size_t index) {
    sdx_grouping *grouping = &table->groupings[index];
    tdestroy(grouping->tree, keep_group);
    for (size_t i = 0; i < grouping->count; i++)
        free(grouping->groups[i]);
    free(grouping->groups);
    sdx_buffer_free(&grouping->runs);
    memmove(grouping, grouping + 1, (--table->grouping_count - index) * sizeof *grouping);
}

void sdx_table_free_groupings(sdx_table *table) {
    while (table->grouping_count)
        drop_grouping(table, table->grouping_count - 1);
}

static group *find_group(sdx_grouping *grouping, sdx_span name, sdx_error *error) {
    group **found = tfind(&name, &grouping->tree, compare_names);
    if (found)
        return *found;
    if (!sdx_reserve(&grouping->groups, &grouping->capacity, grouping->count + 1, sizeof(group *), error))
        return NULL;
    group *added = sdx_allocate_zeroed(1, sizeof *added + name.size, error);
    if (!added)
        return NULL;
    added->name = (sdx_span){memcpy(added + 1, name.data, name.size), name.size};
    grouping->groups[grouping->count++] = added;
    return tsearch(added, &grouping->tree, compare_names) || sdx_fail_memory(error) ? added : NULL;
}

static size_t run_count(const sdx_grouping *grouping) {
    return grouping->runs.size / sizeof(run);
}

static run *runs_of(const sdx_grouping *grouping) {
    return (void *)grouping->runs.data;
}

/* The steps at which the dates of the whole table repeat or turn back, in the order that has the fewest. */
static uint64_t disorder_of(const sdx_table *table) {
    uint64_t fewest = UINT64_MAX;
    for (int order = 0; order < SDX_DATE_ORDERS; order++) {
        const sdx_trend *trend = &table->series[0]->trends[order];
        if (table->orders >> order & 1)
            fewest = SDX_MIN(fewest, trend->repeats.count + SDX_MIN(trend->ups.count, trend->downs.count));
    }
    return fewest;
}

/* A column that changes far more often than the dates break their order describes the rows, as a weekday does. */
static bool changes_too_often(const sdx_table *table, const sdx_grouping *grouping, size_t spare) {
    return run_count(grouping) > 4 * disorder_of(table) + spare;
}

bool sdx_table_note_groupings(sdx_table *table, const sdx_row *row, sdx_error *error) {
    for (size_t i = table->grouping_count; i--;) {
        sdx_grouping *grouping = &table->groupings[i];
        sdx_span name = sdx_row_cell(row, grouping->column);
        if (grouping->last && sdx_span_compare(grouping->last->name, name) == 0) {
            runs_of(grouping)[run_count(grouping) - 1].rows++;
        } else if (!name.size || grouping->count > MAX_GROUPS || changes_too_often(table, grouping, SPARE_RUNS)) {
            drop_grouping(table, i);
        } else {
            if (!(grouping->last = find_group(grouping, name, error)))
                return false;
            sdx_buffer_append(&grouping->runs, &(run){grouping->last, 1}, sizeof(run));
            if (!sdx_buffer_check(&grouping->runs, error))
                return false;
        }
    }
    return true;
}

static const sdx_time *times_in(const sdx_series *series, int order) {
    return (const void *)series->dating.times[series->dating.differ ? order : 0].data;
}

/* Whether each group runs one way without a repeat, and the groups cover much the same time. The halves of a year with
 * the names of their zones do the first, but not the second.
 */
static bool puts_in_order(const sdx_grouping *grouping, const sdx_time *times) {
    sdx_time least = SDX_LAST_TIME, most = SDX_FIRST_TIME;
    for (size_t i = 0; i < grouping->count; i++)
        *grouping->groups[i] = (group){grouping->groups[i]->name, .first = SDX_NO_TIME, .last = SDX_NO_TIME};
    for (const run *at = runs_of(grouping); at < runs_of(grouping) + run_count(grouping); at++) {
        group *now = at->group;
        for (const sdx_time *end = times + at->rows; times < end; times++) {
            if (*times == SDX_NO_TIME)
                continue;
            int direction = *times > now->last ? 1 : -1;
            if (now->first == SDX_NO_TIME)
                now->first = *times;
            else if (*times == now->last || direction == -now->direction)
                return false;
            else
                now->direction = direction;
            now->last = *times;
            least = SDX_MIN(least, *times);
            most = SDX_MAX(most, *times);
        }
    }
    double covered = 0;
    for (size_t i = 0; i < grouping->count; i++)
        covered += (double)llabs(grouping->groups[i]->last - grouping->groups[i]->first);
    return most > least && covered > 1.1 * (double)(most - least);
}

static bool settles(const sdx_table *table, const sdx_grouping *grouping) {
    const sdx_series *whole = table->series[0];
    if (grouping->count < 2 || whole->length < 2 * grouping->count || changes_too_often(table, grouping, 0))
        return false;
    for (int order = 0; order < SDX_DATE_ORDERS; order++)
        if (table->orders >> order & 1 && puts_in_order(grouping, times_in(whole, order)))
            return true;
    return false;
}

/* Columns that make as many groups say the same, as a code and a name do. Otherwise it is for the user to choose. */
static const sdx_grouping *choose_grouping(const sdx_table *table) {
    const sdx_grouping *chosen = NULL;
    for (const sdx_grouping *next = table->groupings; next < table->groupings + table->grouping_count; next++) {
        if (!settles(table, next))
            continue;
        if (chosen && chosen->count != next->count)
            return NULL;
        chosen = chosen ? chosen : next;
    }
    return chosen;
}

static bool copy_row(sdx_table *table, const sdx_series *whole, size_t row, const sdx_label *label, sdx_series *series,
                     sdx_error *error) {
    sdx_date date = {.has_day = true};
    for (int order = 0; order < SDX_DATE_ORDERS; order++) {
        date.times[order] = table->orders >> order & 1 ? times_in(whole, order)[row] : SDX_NO_TIME;
        date.seconds[order] = (double)date.times[order];
        date.orders |= date.times[order] != SDX_NO_TIME ? table->orders : 0;
    }
    series->length++;
    for (size_t i = 0; i < table->width; i++) {
        if (table->columns[i].role != SDX_ROLE_VALUES || table->columns[i].fault.size)
            continue;
        sdx_buffer_append(&series->values[i], whole->values[i].data + row * sizeof(sdx_symbol), sizeof(sdx_symbol));
        if (!sdx_buffer_check(&series->values[i], error))
            return false;
    }
    return sdx_label_list_add(&series->labels.list, sdx_label_span(label), error) &&
           sdx_table_follow_date(table, series, &date, table->first_line, error);
}

static bool deal_rows(sdx_table *table, const sdx_grouping *grouping, sdx_series *whole, sdx_error *error) {
    sdx_buffer name = {0};
    sdx_span labels;
    bool ok = sdx_label_list_finish(&whole->labels.list, &labels, error);
    for (size_t i = 0; ok && i < grouping->count; i++) {
        name.size = 0;
        ok = sdx_table_decode(table, grouping->groups[i]->name, &name, error) &&
             (grouping->groups[i]->series = sdx_table_add_series(table, sdx_buffer_span(&name), error));
    }
    sdx_buffer_free(&name);
    sdx_label label = {0};
    size_t row = 0, offset = 0;
    for (const run *at = runs_of(grouping); ok && at < runs_of(grouping) + run_count(grouping); at++) {
        for (size_t end = row + at->rows; ok && row < end; row++) {
            offset = sdx_label_list_next(labels, offset, &label);
            ok = copy_row(table, whole, row, &label, at->group->series, error);
        }
    }
    return ok;
}

bool sdx_table_apply_grouping(sdx_table *table, sdx_error *error) {
    const sdx_grouping *grouping = table->series_count ? choose_grouping(table) : NULL;
    if (!grouping)
        return true;
    sdx_column *column = &table->columns[grouping->column];
    column->role = SDX_ROLE_GROUP;
    sdx_buffer_free(&column->fault);
    table->grouped = true;
    sdx_warn(table->sink,
             "the table stacks %zu series, which column \"%.*s\" tells apart: to read it as one, set `group` to none",
             grouping->count, SDX_SPAN_ARGS(sdx_buffer_span(&column->name)));
    sdx_series *whole = table->series[--table->series_count];
    bool ok = deal_rows(table, grouping, whole, error);
    sdx_series_free(table, whole);
    return ok;
}
