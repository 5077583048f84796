/* Both directions take the cheapest way that is exact: one operation on doubles, else 128-bit integers, else the C
 * library. That never sees or supplies a decimal point, which is all that a locale changes.
 */
#include "core/text/number.h"

#include <float.h>
#include <inttypes.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "core/base/word.h"
#include "core/text/ascii.h"

typedef unsigned __int128 uint128;

/* digits * 10^exponent */
typedef struct {
    uint64_t digits;
    int64_t exponent;
} decimal;

enum {
    WORD_DIGITS = 19,      /* any this many digits fit 64 bits */
    DECIDING_DIGITS = 768, /* no point halfway between two doubles has more */
    MAX_POWER_OF_FIVE = 27,
    FRACTION_BITS = DBL_MANT_DIG - 1,
    EXPONENT_BIAS = DBL_MAX_EXP - 1,
    LONGEST_PRINTED = 32,
};

/* No text has enough digits to make up for an exponent this large. */
#define HUGE_EXPONENT (INT64_C(1) << 56)

const double sdx_powers_of_ten[SDX_MAX_EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                           1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                           1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* Requires exponent <= MAX_POWER_OF_FIVE. */
static uint64_t power_of_five(int exponent) {
    static const uint32_t SMALL[] = {1,     5,      25,      125,     625,      3125,      15625,
                                     78125, 390625, 1953125, 9765625, 48828125, 244140625, 1220703125};
    const int count = SDX_COUNT(SMALL);
    return exponent < count ? SMALL[exponent] : SMALL[exponent - count] * UINT64_C(5) * SMALL[count - 1];
}

/* Requires a result that is a normal double. */
static double power_of_two(int exponent) {
    uint64_t bits = (uint64_t)(exponent + EXPONENT_BIAS) << FRACTION_BITS;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* digits / 10^places. The quotient has at least 62 bits, and its lowest records a remainder, so it rounds rightly. */
static double divide_exactly(uint64_t digits, int places) {
    uint64_t divisor = power_of_five(places);
    int digits_shift = __builtin_clzll(digits), divisor_shift = __builtin_clzll(divisor);
    uint128 dividend = (uint128)(digits << digits_shift) << 62;
    divisor <<= divisor_shift;
    uint64_t quotient = (uint64_t)(dividend / divisor);
    quotient |= (uint128)quotient * divisor != dividend;
    return (double)(int64_t)quotient * power_of_two(divisor_shift - digits_shift - 62 - places);
}

static inline double nearest_double(decimal number) {
    int64_t places = imaxabs(number.exponent);
    if (!number.digits)
        return 0;
    if (FLT_EVAL_METHOD == 0 && number.digits <= SDX_MAX_EXACT_INTEGER && places <= SDX_MAX_EXACT_POWER) {
        double digits = (double)(int64_t)number.digits;
        return number.exponent < 0 ? digits / sdx_powers_of_ten[places] : digits * sdx_powers_of_ten[places];
    }
    if (places <= MAX_POWER_OF_FIVE && number.exponent < 0)
        return divide_exactly(number.digits, (int)places);
    if (places <= MAX_POWER_OF_FIVE)
        return (double)((uint128)number.digits * power_of_five((int)places)) * power_of_two((int)places);
    char text[2 * LONGEST_PRINTED];
    (void)snprintf(text, sizeof text, "%" PRIu64 "e%" PRId64, number.digits, number.exponent);
    return strtod(text, NULL);
}

/* The digits from `at`, which may have a point among them, times 10^exponent. Of those past the deciding ones, it only
 * matters whether all are 0.
 */
static double nearest_double_to_long(const char *at, const char *end, int64_t exponent) {
    char text[DECIDING_DIGITS + LONGEST_PRINTED];
    size_t size = 0;
    bool more = false;
    for (; at < end; at++) {
        if (*at == '.')
            continue;
        if (size < DECIDING_DIGITS) {
            text[size++] = *at;
        } else {
            more |= *at != '0';
            exponent++;
        }
    }
    (void)snprintf(text + size, sizeof text - size, "%de%" PRId64, more, exponent - 1);
    return strtod(text, NULL);
}

/* The first digit is in the lowest byte. */
SDX_INLINE uint32_t value_of_eight(uint64_t digits) {
    uint64_t pairs = (digits * 10 + (digits >> 8)) & UINT64_C(0x00FF00FF00FF00FF);
    uint64_t fours = (pairs * 100 + (pairs >> 16)) & UINT64_C(0x0000FFFF0000FFFF);
    return (uint32_t)(fours * 10000 + (fours >> 32));
}

/* Appends a run of digits to `*digits`, which wraps round if they are too many, and returns the run's end. */
SDX_INLINE const char *take_digits(const char *at, const char *end, uint64_t *digits) {
    static const uint32_t TENS[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000};
    for (; end - at >= 8; at += 8) {
        uint64_t eight = sdx_word_load(at) ^ SDX_EACH_BYTE * '0',
                 others = (eight | (eight + SDX_EACH_BYTE * 6)) & SDX_EACH_BYTE * 0xF0;
        if (others) {
            unsigned count = sdx_word_lowest(others) / 8;
            *digits = *digits * TENS[count] + value_of_eight(eight << (56 - 8 * count) << 8);
            return at + count;
        }
        *digits = *digits * 100000000 + value_of_eight(eight);
    }
    for (; at < end && sdx_is_digit(*at); at++)
        *digits = *digits * 10 + (uint64_t)(*at - '0');
    return at;
}

static const char *take_sign(const char *at, const char *end, bool *negative) {
    *negative = at < end && *at == '-';
    return at + (at < end && (*at == '-' || *at == '+'));
}

/* Adds a whole exponent, such as e-9, to `*exponent` and returns its end. Without one, returns `start`. */
SDX_INLINE const char *take_exponent(const char *start, const char *end, int64_t *exponent) {
    if (start == end || (*start != 'e' && *start != 'E'))
        return start;
    bool negative;
    const char *at = take_sign(start + 1, end, &negative);
    if (at == end || !sdx_is_digit(*at))
        return start;
    int64_t size = 0;
    for (; at < end && sdx_is_digit(*at); at++)
        size = SDX_MIN(size * 10 + (*at - '0'), HUGE_EXPONENT);
    *exponent += negative ? -size : size;
    return at;
}

/* Whether a double is the integer with these digits, which are more than a word holds and do not start with 0. */
static bool equals_long_integer(double size, sdx_span digits) {
    char text[DBL_MAX_10_EXP + 2];
    return snprintf(text, sizeof text, "%.0f", size) > 0 && sdx_span_is(digits, text);
}

sdx_number_status sdx_number_scan(const char **at, const char *end, double *value) {
    bool negative;
    decimal number = {0};
    const char *first = take_sign(*at, end, &negative);
    const char *point = take_digits(first, end, &number.digits);
    const char *digits_end = point;
    if (point < end && *point == '.') {
        digits_end = take_digits(point + 1, end, &number.digits);
        number.exponent = point + 1 - digits_end;
    }
    int64_t count = point - first - number.exponent;
    if (!count)
        return SDX_NUMBER_NONE;
    *at = take_exponent(digits_end, end, &number.exponent);

    for (; count > WORD_DIGITS && (*first == '0' || *first == '.'); first++)
        count -= *first == '0';
    bool fits = count <= WORD_DIGITS;
    double size = fits ? nearest_double(number) : nearest_double_to_long(first, digits_end, number.exponent);
    *value = negative ? -size : size;
    if (*at == point &&
        !(fits ? sdx_integer_is_exact(number.digits) : equals_long_integer(size, (sdx_span){first, (size_t)count})))
        return SDX_NUMBER_INEXACT;
    return size > DBL_MAX ? SDX_NUMBER_INFINITE : SDX_NUMBER_OK;
}

const char *sdx_number_problem(sdx_number_status status) {
    if (status == SDX_NUMBER_INEXACT)
        return "is beyond 2^53, and would be rounded: subtract an offset, or write it with an exponent";
    if (status == SDX_NUMBER_INFINITE)
        return "is infinite or beyond 1.8e308: scale the values down, or leave it out";
    return "is not a number: write numbers such as 7, -0.5 or 1e-9";
}

/* Rounds a positive value to `precision` digits, or in the usual range perhaps to one more. */
static decimal round_to(double value, int precision) {
    if (value >= 1e-10 && value < 1e13) {
        uint64_t bits;
        memcpy(&bits, &value, sizeof bits);
        int twos = (int)(bits >> FRACTION_BITS) - EXPONENT_BIAS;
        int tens = (twos + 4096) * 1233 / 4096 - 1233; /* twos * log10(2), rounded down */
        int places = precision - 1 - tens;
        uint64_t leading_bit = UINT64_C(1) << FRACTION_BITS;
        uint128 scaled = (uint128)(leading_bit | (bits & (leading_bit - 1))) * power_of_five(places);
        int shift = FRACTION_BITS - twos - places;
        uint128 half_to_even = ((uint128)1 << (shift - 1)) - 1 + (scaled >> shift & 1);
        return (decimal){(uint64_t)((scaled + half_to_even) >> shift), -places};
    }
    char text[2 * LONGEST_PRINTED];
    int size = snprintf(text, sizeof text, "%.*e", precision - 1, value);
    decimal number = {0, 1 - precision};
    const char *at = text;
    for (; *at != 'e'; at++)
        if (sdx_is_digit(*at))
            number.digits = number.digits * 10 + (uint64_t)(*at - '0');
    take_exponent(at, text + size, &number.exponent);
    return number;
}

/* At most one decimal of DBL_DIG digits reads as a given normal double, so shorter ones need no try of their own: they
 * turn up with zeros at the end. Doubles lie twice as far apart above a power of two as below it, so there the nearest
 * decimal may miss while the one above it hits.
 */
static decimal shortest_decimal(double value) {
    if (value <= SDX_MAX_EXACT_INTEGER && value == (double)(int64_t)value)
        return (decimal){(uint64_t)value, 0};
    decimal number;
    for (int precision = value < DBL_MIN ? 1 : DBL_DIG - 1;; precision++) {
        number = round_to(value, precision);
        double nearest = nearest_double(number);
        if (nearest == value || precision == DBL_DECIMAL_DIG)
            break;
        number.digits++;
        if (nearest < value && nearest_double(number) == value)
            break;
    }
    while (number.digits % 10000 == 0)
        number = (decimal){number.digits / 10000, number.exponent + 4};
    while (number.digits % 10 == 0)
        number = (decimal){number.digits / 10, number.exponent + 1};
    return number;
}

/* Writes digits / 10^places so that it ends at `end`, and returns its start. */
static char *write_backwards(char *end, uint64_t digits, int64_t places) {
    for (int64_t place = 0; digits || place <= places; place++, digits /= 10) {
        if (place == places && places)
            *--end = '.';
        *--end = (char)('0' + digits % 10);
    }
    return end;
}

static char *write_scientific(char *end, decimal number) {
    int64_t places = 0;
    for (uint64_t rest = number.digits; rest >= 10; rest /= 10)
        places++;
    int64_t exponent = number.exponent + places;
    end = write_backwards(end, (uint64_t)imaxabs(exponent), 0);
    if (exponent < 0)
        *--end = '-';
    *--end = 'e';
    return write_backwards(end, number.digits, places);
}

void sdx_number_print(double value, sdx_buffer *out) {
    char text[LONGEST_PRINTED], *end = text + sizeof text;
    double size = fabs(value);
    decimal number = shortest_decimal(size);
    bool plain = size == 0 || (size >= 1e-6 && size <= SDX_MAX_EXACT_INTEGER);
    char *start = plain ? write_backwards(end, number.digits, -number.exponent) : write_scientific(end, number);
    if (value < 0)
        *--start = '-';
    sdx_buffer_append(out, start, (size_t)(end - start));
}

/* The digits of a number below 10^8, with the first in the lowest byte. It halves all groups of digits together. */
SDX_INLINE uint64_t eight_digits(uint64_t value) {
    uint64_t fours = value / 10000 | value % 10000 << 32;
    uint64_t high = fours * 5243 >> 19 & UINT64_C(0x0000007F0000007F), pairs = high | (fours - 100 * high) << 16;
    high = pairs * 103 >> 10 & UINT64_C(0x000F000F000F000F);
    return high | (pairs - 10 * high) << 8;
}

char *sdx_integer_write(char *at, uint64_t value) {
    enum { EIGHT_DIGITS = 100000000 };
    uint64_t groups[3];
    size_t count = 0;
    for (; value >= EIGHT_DIGITS; value /= EIGHT_DIGITS)
        groups[count++] = value % EIGHT_DIGITS;
    uint64_t digits = eight_digits(value), zeros = sdx_word_lowest(digits | UINT64_C(1) << 56) / 8;
    sdx_word_store(at, (digits | SDX_EACH_BYTE * '0') >> 8 * zeros);
    for (at += 8 - zeros; count--; at += 8)
        sdx_word_store(at, eight_digits(groups[count]) | SDX_EACH_BYTE * '0');
    return at;
}

/* Names of notes. */

enum { OCTAVE = 12, MAX_ACCIDENTALS = 2 };

static bool take(sdx_span *word, const char *start) {
    size_t size = strlen(start);
    bool found = word->size >= size && memcmp(word->data, start, size) == 0;
    if (found)
        *word = (sdx_span){word->data + size, word->size - size};
    return found;
}

/* Consumes a letter and its accidentals, and gives their semitones above C. */
static bool take_pitch(sdx_span *word, int *pitch) {
    static const int FROM_A[] = {9, 11, 0, 2, 4, 5, 7};
    int letter = word->size ? sdx_upper(*word->data) : 0;
    if (letter < 'A' || letter > 'G')
        return false;
    *pitch = FROM_A[letter - 'A'];
    *word = (sdx_span){word->data + 1, word->size - 1};
    for (int i = 0; i < MAX_ACCIDENTALS; i++) {
        if (take(word, "#") || take(word, "♯"))
            ++*pitch;
        else if (take(word, "b") || take(word, "♭"))
            --*pitch;
    }
    return true;
}

bool sdx_note_lacks_octave(sdx_span word) {
    return take_pitch(&word, &(int){0}) && !word.size;
}

bool sdx_note_read(sdx_span word, double *number) {
    int pitch;
    if (!take_pitch(&word, &pitch))
        return false;
    bool lowest = sdx_span_is(word, "-1");
    if (!lowest && !(word.size == 1 && sdx_is_digit(*word.data)))
        return false;
    *number = pitch + (lowest ? 0 : OCTAVE * (*word.data - '0' + 1));
    return true;
}
