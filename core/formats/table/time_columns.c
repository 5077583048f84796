/* Finds the columns that tell a table's time. Each is ranked by its name and by its values in the sample, the best one
 * starts the labels, and the columns of finer units are added to it.
 */
#include "core/formats/table/reader.h"

#include "core/base/memory.h"
#include "core/text/ascii.h"

#define YEAR_NAMES "year|yr|yy|yyyy|jahr|année|annee|año|ano|anno|jaar|"
#define INSTANT_NAMES "date|time|datetime|timestamp|ts|epoch|unix|unixtime|datum|zeit|fecha|"

static const char TIME_NAMES[] = INSTANT_NAMES "period|day|week|month|quarter|tag|" YEAR_NAMES;
static const char STAMP_WORDS[] = INSTANT_NAMES "dt|day|at|utc|created|updated|tradedate|opentime|closetime|yyyymmdd|";
static const char ELAPSED_WORDS[] = "elapsed|time|uptime|runtime|seconds|secs|sec|millis|milliseconds|micros|";

/* The columns that may follow a year, and from the hour on, a date. A short name may mean something else, such as
 * millimetres or a minimum, so it counts only right after the unit above it.
 */
static const struct {
    const char *names, *short_names;
    int seconds, above;
    int least, most;
} FINER_PARTS[] = {
    {"quarter|qtr|", "", 3 * SDX_MONTH, 0, 1, 4},
    {"month|mon|mo|monat|mois|mes|", "mm|", SDX_MONTH, SDX_YEAR, 1, 12},
    {"week|", "", 7 * SDX_DAY, 0, 0, 54},
    {"day|dy|doy|tag|jour|", "dd|da|", SDX_DAY, SDX_MONTH, 1, 31},
    {"hour|hr|hh|stunde|", "", SDX_HOUR, SDX_DAY, 0, 24},
    {"minute|", "mm|mn|mi|min|", SDX_MINUTE, SDX_HOUR, 0, 59},
    {"", "second|sec|ss|", 1, SDX_MINUTE, 0, 60},
};

/* The units that the name of a time since a start may have. Without one, it counts seconds. */
static const struct {
    const char *words;
    double seconds;
} ELAPSED_UNITS[] = {{"ns|", 1e-9},
                     {"us|µs|micros|", 1e-6},
                     {"ms|millis|milliseconds|", 1e-3},
                     {"min|minutes|", SDX_MINUTE},
                     {"h|hours|", SDX_HOUR},
                     {"day|days|tag|date|", SDX_DAY},
                     {"week|", 7 * SDX_DAY},
                     {"month|", SDX_MONTH}};

static bool is_lower(char letter) {
    return sdx_upper(letter) != letter || (signed char)letter < 0;
}

static bool is_upper(char letter) {
    return letter >= 'A' && letter <= 'Z';
}

bool sdx_column_has_word(const sdx_column *column, const char *words) {
    for (const char *at = column->name.data, *end = at + column->name.size; at < end;) {
        const char *start = at;
        while (at < end && is_upper(*at))
            at++;
        while (at < end && is_lower(*at))
            at++;
        if (at == start)
            at++;
        else if (sdx_is_among((sdx_span){start, (size_t)(at - start)}, words))
            return true;
    }
    return false;
}

/* Judges by the first word, so that "Time (s)" and "timestamp_ms" count. */
static bool starts_as(const sdx_column *column, const char *names) {
    sdx_span word = {column->name.data, 0};
    while (word.size < column->name.size && !strchr(" _([", word.data[word.size]))
        word.size++;
    return sdx_is_among(word, names);
}

static bool is_named(const sdx_column *column, const char *names) {
    return sdx_is_among(sdx_buffer_span(&column->name), names);
}

bool sdx_column_date(const sdx_column *column, sdx_date *date) {
    sdx_span name = sdx_buffer_span(&column->name);
    char january[] = "YYYY-01";
    if (name.size == 4 && sdx_is_digit(name.data[3]) && memcmp(name.data, "1700", 4) >= 0 &&
        memcmp(name.data, "2100", 4) <= 0)
        name = (sdx_span){memcpy(january, name.data, 4), strlen(january)};
    return sdx_date_read(name, date) && date->times[__builtin_ctz(date->orders)] != SDX_NO_TIME;
}

/* Stacked series start over now and then. */
static bool is_steady(const sdx_column_stats *found) {
    return 4 * SDX_MIN(found->ups, found->downs) <= SDX_MAX(found->ups, found->downs);
}

static bool lies_within(const sdx_column_stats *found, double least, double most) {
    return found->count && found->whole && found->least >= least && found->most <= most;
}

/* The first date of the column in the sample. */
static sdx_date example_of(const sdx_sample *sample, size_t column) {
    sdx_date date = {0};
    for (size_t row = sample->body; sample->kinds[column] == SDX_CELL_DATE && row < sample->row_count; row++)
        if (sdx_date_read(sdx_sample_at(sample, &sample->rows[row], column)->text, &date))
            break;
    return date;
}

typedef sdx_time (*stamp_reader)(sdx_span cell);

/* pandas writes a column of integers with fractions once it has a gap. */
static sdx_time read_compact(sdx_span cell) {
    if (cell.size > 2 && memcmp(cell.data + cell.size - 2, ".0", 2) == 0 && cell.size - 2 == strlen("20210301"))
        cell.size -= 2;
    return sdx_compact_date_read(cell);
}

/* Whether there are numbers, and all of them give times in these years. */
static bool reads_all(const sdx_sample *sample, size_t column, stamp_reader read, int first_year, int last_year) {
    sdx_time from = sdx_days_of_date(first_year, 1, 1) * SDX_TIME_DAY;
    sdx_time to = sdx_days_of_date(last_year + 1, 1, 1) * SDX_TIME_DAY;
    for (size_t row = sample->body; row < sample->row_count; row++) {
        const sdx_sample_cell *cell = sdx_sample_at(sample, &sample->rows[row], column);
        sdx_time time = cell->read.kind == SDX_CELL_NUMBER ? read(cell->text) : from;
        if (time < from || time >= to)
            return false;
    }
    return sample->kinds[column] == SDX_CELL_NUMBER;
}

/* Numbers give times if all in the sample are dates of one kind, and not, say, the seconds since a start. */
static stamp_reader reader_of(const sdx_sample *sample, size_t column) {
    if (reads_all(sample, column, read_compact, 0, 9999))
        return read_compact;
    return reads_all(sample, column, sdx_unix_time_read, 0, 9999) ? sdx_unix_time_read : NULL;
}

static bool has_named_stamps(const sdx_sample *sample, size_t column) {
    if (reads_all(sample, column, read_compact, 1700, 2100))
        return true;
    sdx_column_stats found = sdx_sample_stats(sample, column);
    return is_steady(&found) && reads_all(sample, column, sdx_unix_time_read, 1980, 2100);
}

/* A growing count may be as large as a Unix time, so the steps must be even, unless it leads a table without names. */
static bool has_unnamed_stamps(const sdx_sample *sample, size_t column) {
    bool compact = reads_all(sample, column, read_compact, 1900, 2100);
    if (!compact && !reads_all(sample, column, sdx_unix_time_read, 2000, 2040))
        return false;
    sdx_column_stats found = sdx_sample_stats(sample, column);
    bool leads = !sample->header && !column;
    if (found.count < 3 || !is_steady(&found) || found.least < 1e7 ||
        (found.least == found.most && !(compact && leads)))
        return false;
    return compact || leads || 2 * found.even_steps >= found.count - 1;
}

static bool moves_one_way(const sdx_sample *sample, size_t first, const int *units, size_t count) {
    size_t ups = 0, downs = 0, steps = sample->row_count - sample->body - 1;
    double last = NAN;
    for (size_t row = sample->body; row < sample->row_count; row++) {
        double seconds = 0;
        for (size_t i = 0; i < count; i++)
            seconds += units[i] * sdx_sample_at(sample, &sample->rows[row], first + i)->read.value;
        ups += seconds > last;
        downs += seconds < last;
        last = seconds;
    }
    return steps >= 2 && (ups == steps || downs == steps);
}

/* Without names, columns from `first` on are a year, a month and so on if their ranges fit. They end once each row has
 * its own time, or after a constant of two digits, such as the minute of hourly values. Returns how many they are, with
 * the seconds of each in `units`.
 */
static size_t find_split_date(const sdx_sample *sample, size_t first, int units[SDX_MAX_DATE_PARTS]) {
    sdx_column_stats years = sdx_sample_stats(sample, first);
    if (sample->header || first + 1 >= sample->width || !lies_within(&years, 1800, 2100))
        return 0;
    size_t count = 1;
    units[0] = SDX_YEAR;
    bool settled = moves_one_way(sample, first, units, count);
    if (settled) { /* a year alone is little proof */
        sdx_column_stats next = sdx_sample_stats(sample, first + 1);
        return years.count > SDX_MAX(sample->width, 3) && years.even_steps + 2 == years.count &&
               !lies_within(&next, 1000, 3000);
    }
    for (size_t part = 0; part < SDX_COUNT(FINER_PARTS) && first + count + 1 < sample->width; part++) {
        if (FINER_PARTS[part].above != units[count - 1])
            continue;
        sdx_column_stats found = sdx_sample_stats(sample, first + count);
        bool padded = sdx_sample_at(sample, &sample->rows[sample->body], first + count)->text.size == 2;
        if (!lies_within(&found, FINER_PARTS[part].least, FINER_PARTS[part].most) ||
            (settled && !(padded && found.least == found.most)))
            break;
        units[count++] = FINER_PARTS[part].seconds;
        settled = moves_one_way(sample, first, units, count);
    }
    return settled ? count : 0;
}

bool sdx_sample_starts_with_time(const sdx_sample *sample) {
    int units[SDX_MAX_DATE_PARTS];
    if (find_split_date(sample, 0, units))
        return true;
    if (!has_unnamed_stamps(sample, 0))
        return false;
    double least = sdx_sample_stats(sample, 0).least;
    for (size_t i = 1; i < sample->width; i++) /* in rows of large values, the others would be as large */
        if (fabs(sdx_sample_stats(sample, i).most - least) > least / 2)
            return true;
    return false;
}

/* A column named "time" may as well hold measurements, so its numbers must look the part. */
static bool counts_time(const sdx_column *column, const sdx_sample *sample, size_t index) {
    bool named = starts_as(column, TIME_NAMES);
    bool is_t = *column->name.data == 't' && starts_as(column, "t|");
    if (!named && !is_t && !sdx_column_has_word(column, index ? "elapsed|" : ELAPSED_WORDS))
        return false;
    sdx_column_stats found = sdx_sample_stats(sample, index);
    if (!named)
        return found.count >= 5 && found.ups + 1 == found.count && !(is_t && index);
    if (is_named(column, YEAR_NAMES) && found.least >= 1000)
        return true;
    return found.least >= 1e7 || (is_steady(&found) && (index == 0 || (found.whole && is_named(column, TIME_NAMES))));
}

/* What a column is as the start of the labels, from worst to best. Stamps are numbers that are whole dates. */
typedef enum { NO_TIME, UNKNOWN_DATES, CLOCKS, MONTH_NAMES, UNNAMED_STAMPS, NUMBERS, STAMPS, YEARS, DATES } time_rank;

static time_rank rank_of_numbers(const sdx_column *column, const sdx_sample *sample, size_t index) {
    bool counts = counts_time(column, sample, index);
    if (counts && is_named(column, YEAR_NAMES))
        return YEARS;
    if (sdx_column_has_word(column, STAMP_WORDS) && has_named_stamps(sample, index))
        return STAMPS;
    if (counts)
        return NUMBERS;
    return has_unnamed_stamps(sample, index) && !sdx_column_has_word(column, "id|") ? UNNAMED_STAMPS : NO_TIME;
}

static time_rank rank_of(const sdx_table *table, const sdx_sample *sample, size_t index) {
    const sdx_column *column = &table->columns[index];
    if (sample->kinds[index] == SDX_CELL_DATE && !example_of(sample, index).has_day)
        return CLOCKS;
    if (sample->kinds[index] == SDX_CELL_DATE)
        return sdx_month_named(sdx_sample_at(sample, &sample->rows[sample->body], index)->text) ? MONTH_NAMES : DATES;
    if (sample->kinds[index] == SDX_CELL_NUMBER)
        return rank_of_numbers(column, sample, index);
    return sample->kinds[index] == SDX_CELL_WORD && is_named(column, TIME_NAMES) ? UNKNOWN_DATES : NO_TIME;
}

/* Whether a column moves mostly one way, and far more often than another. */
static bool outruns(const sdx_sample *sample, size_t column, size_t other) {
    sdx_column_stats new = sdx_sample_stats(sample, column), old = sdx_sample_stats(sample, other);
    return 2 * SDX_MIN(new.ups, new.downs) <= SDX_MAX(new.ups, new.downs) &&
           new.ups + new.downs > 2 * (old.ups + old.downs);
}

/* Of equals it takes the first, unless another outruns it. A table's only numbers are never its time. */
static time_rank choose_column(const sdx_table *table, const sdx_sample *sample, size_t *best) {
    size_t numeric = 0, stamps = SIZE_MAX;
    for (size_t i = 0; i < table->width; i++)
        numeric += table->columns[i].role == SDX_ROLE_VALUES && sample->kinds[i] == SDX_CELL_NUMBER;
    time_rank best_rank = NO_TIME;
    for (size_t i = 0; i < table->width; i++) {
        if (!sdx_column_is_free(&table->columns[i]) || (sample->kinds[i] == SDX_CELL_NUMBER && numeric < 2))
            continue;
        time_rank rank = rank_of(table, sample, i);
        if (rank > best_rank || (rank == best_rank && (rank == DATES || rank == STAMPS) && outruns(sample, i, *best))) {
            *best = i;
            best_rank = rank;
        }
        if (rank == STAMPS && (stamps == SIZE_MAX || outruns(sample, i, stamps)))
            stamps = i;
    }
    if (best_rank != DATES || stamps == SIZE_MAX || !outruns(sample, stamps, *best))
        return best_rank;
    *best = stamps;
    return STAMPS;
}

static void add_part(sdx_table *table, sdx_date_part part) {
    table->columns[part.column].role = SDX_ROLE_DATE;
    table->parts[table->part_count++] = part;
}

static bool is_finer_part(const sdx_table *table, const sdx_sample *sample, size_t index, size_t part) {
    const sdx_column *column = &table->columns[index];
    const sdx_date_part *last = &table->parts[table->part_count - 1];
    if (!sdx_column_is_free(column) || sample->kinds[index] == SDX_CELL_WORD)
        return false;
    if (is_named(column, FINER_PARTS[part].names))
        return !example_of(sample, index).has_clock;
    if (index != last->column + 1 || last->seconds != FINER_PARTS[part].above ||
        !is_named(column, FINER_PARTS[part].short_names))
        return false;
    sdx_column_stats found = sdx_sample_stats(sample, index);
    return lies_within(&found, FINER_PARTS[part].least, FINER_PARTS[part].most);
}

/* 4 or 6 if the column has times of day such as 0930 or 93000, or else 0. Durations look the same, so there must be a
 * leading zero, or else several times on a day.
 */
static int clock_digits_of(const sdx_table *table, const sdx_sample *sample, size_t index) {
    if (sample->kinds[index] != SDX_CELL_NUMBER ||
        (sample->header ? !is_named(&table->columns[index], "time|<time>|zeit|hhmm|hhmmss|")
                        : index != table->parts[0].column + 1))
        return 0;
    sdx_column_stats found = sdx_sample_stats(sample, index), days = sdx_sample_stats(sample, table->parts[0].column);
    size_t longest = 0;
    bool padded = false;
    if (!lies_within(&found, 0, 240000))
        return 0;
    for (size_t row = sample->body; row < sample->row_count; row++) {
        const sdx_sample_cell *cell = sdx_sample_at(sample, &sample->rows[row], index);
        if (cell->read.kind != SDX_CELL_NUMBER)
            continue;
        if (cell->read.mark || fmod(cell->read.value, 100) > 59 || fmod(cell->read.value, 10000) > 5959)
            return 0;
        longest = SDX_MAX(longest, cell->text.size);
        padded |= cell->text.size >= 4 && *cell->text.data == '0';
    }
    bool within_days =
        longest >= (sample->header ? 3U : 6U) && 2 * (days.ups + days.downs + 1) <= days.count && is_steady(&found);
    return !padded && !within_days ? 0 : longest > 4 ? 6 : found.most <= 2400 ? 4 : 0;
}

/* Adds the columns of units below `seconds`, and a time of day. */
static void add_finer_parts(sdx_table *table, const sdx_sample *sample, int seconds) {
    for (size_t part = 0; part < SDX_COUNT(FINER_PARTS); part++)
        for (size_t i = 0; i < table->width && table->part_count < SDX_MAX_DATE_PARTS - 1; i++)
            if (FINER_PARTS[part].seconds < seconds && is_finer_part(table, sample, i, part)) {
                seconds = FINER_PARTS[part].seconds;
                add_part(table, (sdx_date_part){i, SDX_PART_NUMBER, .seconds = seconds});
            }
    for (size_t i = 0; seconds >= SDX_DAY && i < table->width; i++) {
        if (!sdx_column_is_free(&table->columns[i]))
            continue;
        sdx_date date = example_of(sample, i);
        int digits = seconds == SDX_DAY ? clock_digits_of(table, sample, i) : 0;
        if (digits || (date.has_clock && !date.has_day)) {
            add_part(table, digits ? (sdx_date_part){i, SDX_PART_NUMBER, .seconds = 1, .clock_digits = digits}
                                   : (sdx_date_part){i, .kind = SDX_PART_DATE});
            return;
        }
    }
}

static void add_numbers(sdx_table *table, const sdx_sample *sample, size_t index) {
    const sdx_column *column = &table->columns[index];
    stamp_reader read = reader_of(sample, index);
    sdx_column_stats found = sdx_sample_stats(sample, index);
    add_part(table, (sdx_date_part){index, SDX_PART_NUMBER, .seconds = SDX_DAY, .read_time = read});
    if (starts_as(column, "date|day|datum|") || (read == read_compact && lies_within(&found, 1e7, 1e8)))
        add_finer_parts(table, sample, SDX_DAY);
    if (read)
        return;
    double unit = table->part_count > 1 ? SDX_DAY : 1;
    for (size_t i = 0; table->part_count == 1 && i < SDX_COUNT(ELAPSED_UNITS); i++)
        if (sdx_column_has_word(column, ELAPSED_UNITS[i].words))
            unit = ELAPSED_UNITS[i].seconds;
    table->elapsed_scale = unit / SDX_DAY;
}

static void add_parts(sdx_table *table, const sdx_sample *sample, size_t index, time_rank rank) {
    if (rank == YEARS) {
        add_part(table, (sdx_date_part){index, SDX_PART_NUMBER, .seconds = SDX_YEAR});
        add_finer_parts(table, sample, SDX_YEAR);
    } else if (sample->kinds[index] == SDX_CELL_NUMBER) {
        add_numbers(table, sample, index);
    } else {
        add_part(table, (sdx_date_part){index, .kind = rank <= UNKNOWN_DATES ? SDX_PART_UNKNOWN : SDX_PART_DATE});
        table->elapsed_scale = rank == CLOCKS;
        if (rank == DATES && !example_of(sample, index).has_clock)
            add_finer_parts(table, sample, SDX_DAY);
    }
}

static bool add_split_date(sdx_table *table, const sdx_sample *sample, size_t first) {
    int units[SDX_MAX_DATE_PARTS];
    size_t count = find_split_date(sample, first, units);
    for (size_t i = first; i < first + count; i++)
        if (!sdx_column_is_free(&table->columns[i]) && table->columns[i].role != SDX_ROLE_DATE)
            return false;
    for (size_t i = 0; i < count; i++)
        add_part(table, (sdx_date_part){first + i, SDX_PART_NUMBER, .seconds = units[i]});
    return count;
}

/* Further times, such as the end of each interval, are no more a series than further dates are. */
static void drop_other_stamps(sdx_table *table, const sdx_sample *sample) {
    size_t numeric = 0;
    for (size_t i = 0; i < table->width; i++)
        numeric += table->columns[i].role == SDX_ROLE_VALUES && sample->kinds[i] == SDX_CELL_NUMBER;
    for (size_t i = 0; !table->options->columns && numeric > 1 && i < table->width; i++) {
        sdx_column *column = &table->columns[i];
        if (!sdx_column_is_free(column) || sample->kinds[i] != SDX_CELL_NUMBER ||
            rank_of_numbers(column, sample, i) != (sample->header ? STAMPS : UNNAMED_STAMPS))
            continue;
        column->role = SDX_ROLE_UNUSED;
        numeric--;
        sdx_warn(table->sink, "column \"%.*s\" holds times too, and was left out: to import it, name it in `columns`",
                 SDX_SPAN_ARGS(sdx_buffer_span(&column->name)));
    }
}

void sdx_table_find_time(sdx_table *table, const sdx_sample *sample, const sdx_column *given) {
    size_t best = given ? (size_t)(given - table->columns) : 0;
    time_rank rank = given ? rank_of(table, sample, best) : choose_column(table, sample, &best);
    bool is_split = rank == NO_TIME &&
                    add_split_date(table, sample, given ? best : table->columns[0].seems_text && table->width > 1);
    if (!is_split && (given || rank != NO_TIME))
        add_parts(table, sample, best, rank);
    drop_other_stamps(table, sample);
}
