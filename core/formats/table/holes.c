/* Holes in time. An index sees only values, so a hit may span a night or an outage unless a gap is put there. */
#include "core/formats/table/reader.h"

#include <stdio.h>

#include "core/base/memory.h"
#include "core/text/ascii.h"

/* A hole is so many times the usual step, which is the median of some steps. Weekends and holidays are none. */
enum { HOLE_STEPS = 10, ADVISED_STEPS = 5, SAMPLED_STEPS = 63, FEWEST_STEPS = 3 };

static const struct {
    const char *name, *names;
    sdx_time length;
} UNITS[] = {{"d", "d|", SDX_TIME_DAY},     {"h", "h|", SDX_TIME_HOUR}, {"min", "m|min|", SDX_TIME_MINUTE},
             {"s", "s||", SDX_TIME_SECOND}, {"ms", "ms|", 1000},        {"us", "us|", 1}};

bool sdx_step_read(const char *text, sdx_time *step, sdx_error *error) {
    const char *at = text, *end = text + strlen(text);
    double number = 0;
    bool is_number = sdx_number_scan(&at, end, &number) == SDX_NUMBER_OK && *at != 'M'; /* that may mean months */
    for (size_t i = 0; is_number && i < SDX_COUNT(UNITS); i++) {
        double length = number * (double)UNITS[i].length;
        if (sdx_is_among(sdx_span_of(at), UNITS[i].names) && length >= 1 && length <= (double)SDX_LAST_TIME) {
            *step = llround(length);
            return true;
        }
    }
    return sdx_fail(error, SDX_BAD_REQUEST, "max_step: give a number above 0 with us, ms, s, min, h or d, such as 1h");
}

typedef struct {
    char text[32];
} step_text;

static step_text print_step(sdx_time step) {
    size_t unit = 0;
    while (unit + 1 < SDX_COUNT(UNITS) && UNITS[unit].length > step)
        unit++;
    step_text printed;
    (void)snprintf(printed.text, sizeof printed.text, "%lld%s", llround((double)step / (double)UNITS[unit].length),
                   UNITS[unit].name);
    return printed;
}

/* Times of day pass midnight. */
static sdx_time step_between(const sdx_table *table, sdx_time from, sdx_time to) {
    bool wraps = to - from < -SDX_TIME_DAY / 2 && table->elapsed_scale != 0 && table->parts[0].kind == SDX_PART_DATE;
    return to - from + (wraps ? SDX_TIME_DAY : 0);
}

void sdx_table_find_jumps(const sdx_table *table, const sdx_time *times, size_t count, sdx_buffer *positions) {
    sdx_time last = SDX_NO_TIME;
    for (size_t i = 0; i < count; i++) {
        if (times[i] == SDX_NO_TIME)
            continue;
        if (last != SDX_NO_TIME && llabs(step_between(table, last, times[i])) > table->max_step)
            sdx_buffer_append(positions, &i, sizeof i);
        last = times[i];
    }
}

static int compare_steps(const void *a, const void *b) {
    sdx_time first = *(const sdx_time *)a, second = *(const sdx_time *)b;
    return (first > second) - (first < second);
}

void sdx_table_note_hole(const sdx_table *table, const sdx_time *times, size_t count, sdx_hole *largest) {
    sdx_time steps[SAMPLED_STEPS];
    sdx_hole found = {0};
    size_t sampled = 0;
    for (size_t i = 1, next = 1; i < count; i++) {
        if (times[i - 1] == SDX_NO_TIME || times[i] == SDX_NO_TIME)
            continue;
        sdx_time step = step_between(table, times[i - 1], times[i]);
        if (step < 0) /* rows out of order have their own warning */
            return;
        if (step > found.step)
            found = (sdx_hole){step, .from = times[i - 1]};
        if (i >= next && step && sampled < SAMPLED_STEPS) {
            steps[sampled++] = step;
            next = i + count / SAMPLED_STEPS + 1;
        }
    }
    if (sampled < FEWEST_STEPS)
        return;
    qsort(steps, sampled, sizeof *steps, compare_steps);
    found.usual = steps[(sampled - 1) / 2];
    if (found.step > HOLE_STEPS * found.usual && found.step > largest->step)
        *largest = found;
}

void sdx_table_warn_of_hole(const sdx_table *table, const sdx_hole *hole) {
    char when[64] = "";
    if (table->elapsed_scale == 0) {
        sdx_civil_time day = sdx_civil_time_of(hole->from);
        (void)snprintf(when, sizeof when, " from %04d-%02d-%02d", day.year, day.month, day.day);
    }
    sdx_warn(table->sink,
             "the time jumps by %s%s, where its usual step is %s: so that no hit spans such a hole, set `max_step`, "
             "such as to %s",
             print_step(hole->step).text, when, print_step(hole->usual).text,
             print_step(ADVISED_STEPS * hole->usual).text);
}
