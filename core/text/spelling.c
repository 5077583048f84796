#include "core/text/spelling.h"

#include "core/base/memory.h"
#include "core/base/utf8.h"
#include "core/base/varint.h"
#include "core/text/ascii.h"
#include "core/text/date.h"

enum { ESCAPE = 0xFF, ITEM_BYTES = 3, LONGEST_FIELD = 20, MAX_DIGITS = 9, MAX_ZONE_MINUTES = 6000 };

/* These numbers are stored. A guess tries the fields in this order. */
typedef enum {
    /* Numbers, which zeros pad to so many digits. */
    YEAR,
    MONTH,
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    SHORT_YEAR,
    HOUR_OF_12,
    QUARTER,
    WEEK_YEAR,
    WEEK,
    DAY_OF_YEAR,
    UNIX_SECONDS,
    /* So many digits of the fraction of a second. */
    FRACTION,
    /* English words, cut to so many letters. */
    MONTH_NAME,
    UPPER_MONTH_NAME,
    WEEKDAY_NAME,
    HALF_OF_DAY,
    LOWER_HALF_OF_DAY,
    FIELDS
} time_field;

static const char *const MONTHS[] = {"January", "February", "March",     "April",   "May",      "June",
                                     "July",    "August",   "September", "October", "November", "December"};
static const char *const WEEKDAYS[] = {"Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"};

static int64_t day_of_year(const sdx_civil_time *time) {
    return time->days - sdx_days_of_date(SDX_MAX(time->year, 0), 1, 1) + 1;
}

/* An ISO week belongs to the year of its Thursday. */
static sdx_civil_time thursday_of(const sdx_civil_time *time) {
    return sdx_civil_time_of((time->days - sdx_weekday(time->days) + 3) * SDX_TIME_DAY);
}

static inline int64_t number_of(time_field field, const sdx_civil_time *time) {
    switch (field) {
    case YEAR:
        return time->year;
    case MONTH:
        return time->month;
    case DAY:
        return time->day;
    case HOUR:
        return time->clock / SDX_TIME_HOUR;
    case MINUTE:
        return time->clock / SDX_TIME_MINUTE % 60;
    case SECOND:
        return time->clock / SDX_TIME_SECOND % 60;
    case SHORT_YEAR:
        return time->year % 100;
    case HOUR_OF_12:
        return (time->clock / SDX_TIME_HOUR + 11) % 12 + 1;
    case QUARTER:
        return (time->month + 2) / 3;
    case WEEK_YEAR:
        return thursday_of(time).year;
    case WEEK: {
        sdx_civil_time thursday = thursday_of(time);
        return (day_of_year(&thursday) + 6) / 7;
    }
    case DAY_OF_YEAR:
        return day_of_year(time);
    default:
        return time->days * SDX_DAY + time->clock / SDX_TIME_SECOND;
    }
}

static const char *word_of(time_field field, const sdx_civil_time *time) {
    bool afternoon = time->clock >= 12 * SDX_TIME_HOUR;
    if (field == HALF_OF_DAY)
        return afternoon ? "PM" : "AM";
    if (field == LOWER_HALF_OF_DAY)
        return afternoon ? "pm" : "am";
    return field == WEEKDAY_NAME ? WEEKDAYS[sdx_weekday(time->days)] : MONTHS[time->month - 1];
}

static inline size_t print_number(uint64_t number, size_t digits, char *out) {
    if (digits == 2 && number < 100) { /* nearly every field */
        out[0] = (char)('0' + number / 10);
        out[1] = (char)('0' + number % 10);
        return digits;
    }
    size_t size = 1;
    for (uint64_t rest = number; rest >= 10; rest /= 10)
        size++;
    size = SDX_MAX(size, digits);
    for (size_t i = size; i--; number /= 10)
        out[i] = (char)('0' + number % 10);
    return size;
}

/* May write LONGEST_FIELD bytes, and returns how many count. */
static inline size_t print_field(time_field field, size_t digits, const sdx_civil_time *time, char *out) {
    if (field < FRACTION)
        return print_number((uint64_t)number_of(field, time), digits, out);
    if (field == FRACTION) {
        (void)print_number((uint64_t)(time->clock % SDX_TIME_SECOND) * 1000, MAX_DIGITS, out);
        return digits;
    }
    const char *word = word_of(field, time);
    size_t size = 0;
    for (; size < digits && word[size]; size++)
        out[size] = (char)(field == UPPER_MONTH_NAME ? sdx_upper(word[size]) : word[size]);
    return size;
}

void sdx_spelling_print(sdx_span spelling, sdx_time time, sdx_label *label) {
    uint64_t zone;
    (void)sdx_varint_take(&spelling, &zone);
    sdx_civil_time local = sdx_civil_time_of(time + sdx_unzigzag(zone) * SDX_TIME_MINUTE);
    char *out = label->bytes;
    for (const uint8_t *item = (const uint8_t *)spelling.data, *end = item + spelling.size; item < end;) {
        if (*item == ESCAPE) {
            out += print_field(item[1], item[2], &local, out);
            item += ITEM_BYTES;
        } else {
            *out++ = (char)*item++;
        }
    }
    label->size = (uint8_t)(out - label->bytes);
}

bool sdx_spelling_is_sound(sdx_span spelling) {
    uint64_t zone;
    if (!sdx_varint_take(&spelling, &zone) || zone > sdx_zigzag(MAX_ZONE_MINUTES))
        return false;
    size_t longest = 0;
    while (spelling.size) {
        const uint8_t *item = memchr(spelling.data, ESCAPE, spelling.size);
        size_t plain = item ? (size_t)((const char *)item - spelling.data) : spelling.size;
        size_t taken = plain + (item ? ITEM_BYTES : 0);
        if (taken > spelling.size || !sdx_utf8_valid((sdx_span){spelling.data, plain}) ||
            (item && (item[1] >= FIELDS || item[2] > MAX_DIGITS)))
            return false;
        longest += plain + (item ? LONGEST_FIELD : 0);
        spelling = (sdx_span){spelling.data + taken, spelling.size - taken};
    }
    return longest <= SDX_MAX_LABEL;
}

typedef struct {
    sdx_span rest;
    sdx_civil_time time;
    unsigned used; /* a bit for each field */
    sdx_buffer *out;
} guess;

/* Takes a field that is not yet used, if the label goes on with it, and it prints at least `fewest` bytes. */
static bool take_field(guess *self, time_field field, size_t digits, size_t fewest) {
    char printed[LONGEST_FIELD];
    size_t size = print_field(field, digits, &self->time, printed);
    if (self->used >> field & 1 || size < fewest || size > self->rest.size ||
        memcmp(printed, self->rest.data, size) != 0)
        return false;
    self->used |= 1U << field;
    self->rest = (sdx_span){self->rest.data + size, self->rest.size - size};
    sdx_buffer_append(self->out, (uint8_t[]){ESCAPE, (uint8_t)field, (uint8_t)digits}, ITEM_BYTES);
    return true;
}

static bool take_number(guess *self, size_t digits) {
    bool has_seconds = self->used & (1U << SECOND | 1U << UNIX_SECONDS);
    bool may_be_fraction = has_seconds && digits <= MAX_DIGITS && !strchr(" +-:/", self->rest.data[-1]);
    if ((may_be_fraction && take_field(self, FRACTION, digits, digits)) ||
        (digits >= MAX_DIGITS && take_field(self, UNIX_SECONDS, 1, MAX_DIGITS)))
        return true;
    /* A longer run of digits has several fields, such as 20210301. */
    for (time_field field = YEAR; field < UNIX_SECONDS; field++) {
        size_t full = field == YEAR || field == WEEK_YEAR ? 4 : field == DAY_OF_YEAR ? 3 : 2;
        size_t size = SDX_MIN(digits, full);
        if ((digits != 3 || full == 3) && take_field(self, field, size == full ? full : 1, size))
            return true;
    }
    return false;
}

static bool take_word(guess *self) {
    enum { ABBREVIATED = 3 };
    for (time_field field = MONTH_NAME; field < FIELDS; field++)
        if (take_field(self, field, MAX_DIGITS, ABBREVIATED + 1) || take_field(self, field, ABBREVIATED, 1))
            return true;
    return false;
}

void sdx_spelling_guess(sdx_span label, sdx_time time, sdx_buffer *out) {
    sdx_date date;
    sdx_time zone = sdx_date_read(label, &date) ? date.zone : 0;
    guess self = {label, sdx_civil_time_of(time + zone), .out = out};
    sdx_varint_append(out, sdx_zigzag(zone / SDX_TIME_MINUTE));
    while (self.rest.size) {
        size_t digits = 0;
        while (digits < self.rest.size && sdx_is_digit(self.rest.data[digits]))
            digits++;
        if (time != SDX_NO_TIME && (digits ? take_number(&self, digits) : take_word(&self)))
            continue;
        size_t plain = SDX_MAX(digits, 1U);
        sdx_buffer_append(out, self.rest.data, plain);
        self.rest = (sdx_span){self.rest.data + plain, self.rest.size - plain};
    }
}
