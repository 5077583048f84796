#include "core/text/date.h"

#include "core/base/memory.h"
#include "core/text/ascii.h"
#include "core/text/number.h"

enum { FIELDS = 3, LONGEST_DATE = 96, FIRST_SHORT_YEAR = 69, EPOCH = 2000 };

/* English, German, French, Spanish, Italian, Portuguese and Dutch, as far as they differ. */
static const char *const MONTHS[] = {
    "jan|january|januar|janv|janvier|ene|enero|gen|gennaio|janeiro|januari|",
    "feb|february|februar|févr|février|febrero|febbraio|fev|fevereiro|februari|",
    "mar|march|mär|märz|mrz|m\xE4r|m\xE4rz|mars|marzo|março|mrt|maart|",
    "apr|april|avr|avril|abr|abril|aprile|",
    "may|mai|mayo|mag|maggio|maio|mei|",
    "jun|june|juni|juin|junio|giu|giugno|junho|",
    "jul|july|juli|juil|juillet|julio|lug|luglio|julho|",
    "aug|august|août|ago|agosto|augustus|",
    "sep|sept|september|septembre|septiembre|set|settembre|setembro|",
    "oct|october|okt|oktober|octobre|octubre|ott|ottobre|out|outubro|",
    "nov|november|novembre|noviembre|novembro|",
    "dec|december|dez|dezember|déc|décembre|dic|diciembre|dicembre|dezembro|",
};
static const char FILLERS[] = "t|st|nd|rd|th|of|at|de|z|utc|gmt|mon|tue|wed|thu|fri|sat|sun|monday|tuesday|wednesday|"
                              "thursday|friday|saturday|sunday|年|月|日|";

/* The names of zones that are ahead of UTC by so many hours. A name that several zones have is the North American one.
 */
static const struct {
    const char *names;
    int hours;
} ZONES[] = {{"hst|", -10},    {"akst|", -9},        {"pst|akdt|", -8}, {"mst|pdt|", -7},     {"cst|mdt|", -6},
             {"est|cdt|", -5}, {"edt|ast|", -4},     {"adt|brt|", -3},  {"cet|west|bst|", 1}, {"cest|eet|sast|", 2},
             {"eest|", 3},     {"hkt|sgt|awst|", 8}, {"jst|kst|", 9},   {"aest|", 10},        {"aedt|", 11},
             {"nzst|", 12},    {"nzdt|", 13}};

typedef struct {
    int value, digits;
} field;

typedef struct {
    const char *at, *end;
    field fields[FIELDS]; /* the numbers outside the time of day */
    int count;
    int month;   /* if it is named */
    char period; /* Q, W or M, before the number of a quarter, week or month */
    bool has_clock, spaced;
    int hour;
    int64_t nanoseconds; /* past the hour */
    sdx_time zone;
} parts;

int sdx_month_named(sdx_span word) {
    for (size_t i = 0; word.size >= 3 && i < SDX_COUNT(MONTHS); i++)
        if (sdx_is_among(word, MONTHS[i]))
            return (int)i + 1;
    return 0;
}

static inline field take_field(parts *date) {
    field number = {0};
    for (; date->at < date->end && sdx_is_digit(*date->at) && number.digits < 9; number.digits++)
        number.value = number.value * 10 + (*date->at++ - '0');
    return number;
}

/* Consumes `letter` if a digit follows it. */
static inline bool take_before_digit(parts *date, char letter) {
    bool found = date->end - date->at > 1 && *date->at == letter && sdx_is_digit(date->at[1]);
    date->at += found;
    return found;
}

static void take_offset(parts *date) {
    const char *start = date->at;
    date->at += date->at < date->end && *date->at == ' ';
    int direction = take_before_digit(date, '-') ? -1 : take_before_digit(date, '+');
    if (!direction) {
        date->at = start;
        return;
    }
    field hours = take_field(date);
    int minutes = take_before_digit(date, ':') ? take_field(date).value : 0;
    if (hours.digits > 2) {
        minutes = hours.value % 100;
        hours.value = hours.value / 100 % 100;
    }
    date->zone = direction * (hours.value * SDX_TIME_HOUR + minutes % 100 * SDX_TIME_MINUTE);
}

/* Reads what follows the hour and its colon. */
static bool take_clock(parts *date, int hour) {
    field minutes = take_field(date), seconds = take_before_digit(date, ':') ? take_field(date) : (field){0};
    if (date->has_clock || minutes.digits > 2 || minutes.value > 59 || seconds.value > 60)
        return false;
    date->has_clock = true;
    date->hour = hour;
    date->nanoseconds = (minutes.value * SDX_MINUTE + seconds.value) * INT64_C(1000000000);
    if (take_before_digit(date, '.') || take_before_digit(date, ',')) {
        field fraction = take_field(date);
        date->nanoseconds += fraction.value * (int64_t)sdx_powers_of_ten[9 - fraction.digits];
    }
    take_offset(date);
    return true;
}

static bool take_number(parts *date) {
    field number = take_field(date);
    if (take_before_digit(date, ':'))
        return take_clock(date, number.value);
    if (number.digits == 6 && date->count == FIELDS && !date->has_clock) { /* 20210301T093000 */
        int minutes = number.value / 100 % 100, seconds = number.value % 100;
        date->has_clock = true;
        date->hour = number.value / 10000;
        date->nanoseconds = (minutes * SDX_MINUTE + seconds) * INT64_C(1000000000);
        take_offset(date);
        return date->hour < 24 && minutes < 60 && seconds <= 60;
    }
    if (number.digits == 8 && !date->count) {
        date->fields[date->count++] = (field){number.value / 10000, 4};
        date->fields[date->count++] = (field){number.value / 100 % 100, 2};
        number = (field){number.value % 100, 2};
    }
    if (date->count == FIELDS || (number.digits > 2 && number.digits != 4))
        return false;
    date->fields[date->count++] = number;
    return true;
}

static bool is_letter(char letter) {
    return (sdx_upper(letter) >= 'A' && sdx_upper(letter) <= 'Z') || (signed char)letter < 0;
}

static bool take_word(parts *date) {
    sdx_span word = {date->at, 0};
    for (; date->at < date->end && is_letter(*date->at); date->at++)
        word.size++;
    char initial = sdx_upper(*word.data);
    if (word.size == 1 && (initial == 'Q' || initial == 'W' || initial == 'M') && !date->period) {
        date->period = initial;
        return true;
    }
    if (date->has_clock && sdx_is_among(word, "am|pm|")) {
        date->hour = date->hour % 12 + (initial == 'P' ? 12 : 0);
        return true;
    }
    if (date->has_clock && word.size == 3 && sdx_is_among(word, "gmt|utc|"))
        take_offset(date);
    if (sdx_is_among(word, FILLERS))
        return true;
    if (!date->month && (date->month = sdx_month_named(word)))
        return true;
    for (size_t i = 0; date->has_clock && !date->zone && i < SDX_COUNT(ZONES); i++)
        if (sdx_is_among(word, ZONES[i].names))
            date->zone = ZONES[i].hours * SDX_TIME_HOUR;
    return date->has_clock && word.size >= 3 && word.size <= 4 && word.data[word.size - 1] == 'T'; /* CET, PDT */
}

/* Negative unless both bytes are digits. */
static inline int two_digits(const char *at) {
    return sdx_is_digit(at[0]) && sdx_is_digit(at[1]) ? (at[0] - '0') * 10 + (at[1] - '0') : -1;
}

/* A short cut for the usual start, 2021-03-01 or 2021-03-01 10:00:00. It does what take_parts would. */
static void take_iso_start(parts *date) {
    enum { DAY_SIZE = 10, SIZE = 19 };
    const char *at = date->at;
    ptrdiff_t size = date->end - at;
    if (size < DAY_SIZE || at[4] != '-' || at[7] != '-' || (size > DAY_SIZE && at[10] != ' ' && at[10] != 'T'))
        return;
    int century = two_digits(at), year = two_digits(at + 2), month = two_digits(at + 5), day = two_digits(at + 8);
    if (century < 0 || year < 0 || month < 0 || day < 0)
        return;
    date->fields[0] = (field){century * 100 + year, 4};
    date->fields[1] = (field){month, 2};
    date->fields[2] = (field){day, 2};
    date->count = FIELDS;
    date->at += DAY_SIZE;
    if (size < SIZE || at[13] != ':' || at[16] != ':' || (size > SIZE && (size > SIZE + 1 || at[SIZE] != 'Z')))
        return;
    int hour = two_digits(at + 11), minutes = two_digits(at + 14), seconds = two_digits(at + 17);
    if (hour < 0 || minutes < 0 || minutes > 59 || seconds < 0 || seconds > 60)
        return;
    date->has_clock = true;
    date->hour = hour;
    date->nanoseconds = (minutes * SDX_MINUTE + seconds) * INT64_C(1000000000);
    date->at = date->end;
}

static bool take_parts(parts *date) {
    take_iso_start(date);
    while (date->at < date->end) {
        char letter = *date->at;
        if (sdx_is_digit(letter)) {
            if (!take_number(date))
                return false;
        } else if (letter == '-' || letter == '/' || letter == '.' || letter == ' ' || letter == ',') {
            date->at++;
            date->spaced |=
                (letter == ' ' || letter == ',') && date->count && date->count < FIELDS && date->at[-2] != '.';
        } else if (date->has_clock && (letter == '(' || letter == '[')) { /* the zone's name, after its offset */
            return date->count && date->end[-1] == (letter == '(' ? ')' : ']');
        } else if (!is_letter(letter) || !take_word(date)) {
            return false;
        }
    }
    return true;
}

static void allow(sdx_date *date, unsigned orders, field year, int month, int day) {
    if (year.digits == 1 || month < 1 || month > 12 || day < 1 || day > 31)
        return;
    int years = year.digits == 4 ? year.value - EPOCH : year.value - (year.value >= FIRST_SHORT_YEAR ? 100 : 0);
    bool is_real = year.digits && day <= sdx_days_in_month(EPOCH + years, month);
    sdx_time time = is_real ? sdx_days_of_date(EPOCH + years, month, day) * SDX_TIME_DAY : SDX_NO_TIME;
    date->orders |= orders;
    for (int order = 0; order < SDX_DATE_ORDERS; order++) {
        if (orders >> order & 1) {
            date->seconds[order] = (double)years * SDX_YEAR + month * SDX_MONTH + day * SDX_DAY;
            date->times[order] = time;
        }
    }
}

static void read_with_name(const parts *given, sdx_date *date) {
    field a = given->fields[0], b = given->fields[1], no_year = {0};
    if (given->count == 0) {
        allow(date, SDX_ANY_DATE_ORDER, no_year, given->month, 1);
    } else if (given->count < FIELDS && a.digits == 4) {
        allow(date, SDX_ANY_DATE_ORDER, a, given->month, given->count == 2 ? b.value : 1);
    } else if (given->count == 2) {
        allow(date, SDX_ANY_DATE_ORDER, b, given->month, a.value);
    } else if (given->count == 1) { /* Mar-21 */
        allow(date, 1 << SDX_DAY_FIRST | 1 << SDX_MONTH_FIRST, no_year, given->month, a.value);
        allow(date, 1 << SDX_YEAR_FIRST, a, given->month, 1);
    }
}

/* A year, and a month, quarter or week of it. */
static void read_period(const parts *given, sdx_date *date) {
    bool year_first = given->fields[0].digits == 4;
    field year = given->fields[!year_first];
    int number = given->fields[year_first].value;
    if (year.digits != 4)
        return;
    if (given->period == 'W' && number >= 1) {
        allow(date, SDX_ANY_DATE_ORDER, year, (number - 1) * 7 / 31 + 1, (number - 1) * 7 % 31 + 1);
        for (int order = 0; order < SDX_DATE_ORDERS; order++)
            date->times[order] = sdx_days_of_week(year.value, number) * SDX_TIME_DAY;
    } else {
        allow(date, SDX_ANY_DATE_ORDER, year, given->period == 'Q' ? 3 * number - 2 : number, 1);
    }
}

static void read_numbers(const parts *given, sdx_date *date) {
    field a = given->fields[0], b = given->fields[1], c = given->fields[2];
    if (a.digits == 4) {
        allow(date, SDX_ANY_DATE_ORDER, a, b.value, c.value);
        return;
    }
    allow(date, 1 << SDX_DAY_FIRST, c, b.value, a.value);
    allow(date, 1 << SDX_MONTH_FIRST, c, a.value, b.value);
    if (b.digits == 2)
        allow(date, 1 << SDX_YEAR_FIRST, a, b.value, c.value);
}

bool sdx_date_read(sdx_span text, sdx_date *date) {
    parts given = {.at = text.data, .end = text.data + text.size};
    *date = (sdx_date){.times = {SDX_NO_TIME, SDX_NO_TIME, SDX_NO_TIME}};
    if (!text.size || text.size > LONGEST_DATE || *text.data == '-' || !take_parts(&given))
        return false;
    if (given.month)
        read_with_name(&given, date);
    else if (given.count == 2 && (given.period || !given.spaced))
        read_period(&given, date);
    else if (given.count == FIELDS && !given.spaced && !given.period)
        read_numbers(&given, date);
    else if (!given.count && given.has_clock)
        date->orders = SDX_ANY_DATE_ORDER;
    date->has_day = given.count || given.month;
    date->has_clock = given.has_clock;
    date->clock = given.hour * SDX_TIME_HOUR + given.nanoseconds / 1000;
    date->zone = given.zone;
    double seconds = (double)given.hour * SDX_HOUR + (double)given.nanoseconds / 1e9 - (double)given.zone / 1e6;
    for (int order = 0; order < SDX_DATE_ORDERS; order++) {
        date->seconds[order] += seconds;
        date->times[order] =
            given.hour > 24 ? SDX_NO_TIME : sdx_time_plus(date->times[order], date->clock - date->zone);
    }
    return date->orders;
}

sdx_time sdx_compact_date_read(sdx_span text) {
    enum { DATE_DIGITS = 8 };
    char iso[] = "00000001T000000";
    if (text.size < 6 || text.size > 14 || text.size % 2)
        return SDX_NO_TIME;
    for (size_t i = 0; i < text.size; i++) {
        if (!sdx_is_digit(text.data[i]))
            return SDX_NO_TIME;
        iso[i + (i >= DATE_DIGITS)] = text.data[i];
    }
    sdx_period period;
    bool is_date = strcmp(iso, "1000") > 0 && strcmp(iso, "2200") < 0 && sdx_period_parse(sdx_span_of(iso), &period);
    return is_date ? period.from : SDX_NO_TIME;
}

sdx_time sdx_unix_time_read(sdx_span text) {
    enum { FEWEST_DIGITS = 9, MAX_DIGITS = 19 };
    size_t whole = 0;
    while (whole < text.size && sdx_is_digit(text.data[whole]))
        whole++;
    if (whole < FEWEST_DIGITS || whole > MAX_DIGITS || *text.data == '0')
        return SDX_NO_TIME;
    for (size_t i = whole; i < text.size; i++)
        if (i == whole ? text.data[i] != '.' && text.data[i] != ',' : !sdx_is_digit(text.data[i]))
            return SDX_NO_TIME;
    /* In any unit, 9 to 11 digits are the seconds, and the next 6 the microseconds. */
    sdx_time time = 0;
    for (size_t i = 0; i < FEWEST_DIGITS + whole % 3 + 6; i++) {
        size_t at = i + (i >= whole);
        time = time * 10 + (at < text.size ? text.data[at] - '0' : 0);
    }
    return time;
}
