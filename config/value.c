#include "config/value.h"

#include <inttypes.h>

#include "core/base/choice.h"
#include "core/base/memory.h"
#include "core/text/number.h"
#include "service/command.h"
#include "service/shards.h"

/* Thirty years, which keeps any deadline within a time_t. */
static const double MAX_SECONDS = 1e9;

static const struct {
    const char *name;
    uint64_t bytes;
} UNITS[] = {
    {"", 1},
    {"B", 1},
    {"KiB", UINT64_C(1) << 10},
    {"MiB", UINT64_C(1) << 20},
    {"GiB", UINT64_C(1) << 30},
    {"TiB", UINT64_C(1) << 40},
    {"kB", UINT64_C(1000)},
    {"MB", UINT64_C(1000000)},
    {"GB", UINT64_C(1000000000)},
    {"TB", UINT64_C(1000000000000)},
};

/* Returns what follows the digits, or NULL if there are none or they overflow. */
static const char *scan_digits(const char *word, uint64_t *value) {
    const char *at = word;
    for (*value = 0; *at >= '0' && *at <= '9'; at++)
        if (__builtin_mul_overflow(*value, 10, value) || __builtin_add_overflow(*value, *at - '0', value))
            return NULL;
    return at == word ? NULL : at;
}

static uint64_t largest(const sdx_option_type *type) {
    return type->width == sizeof(uint32_t) ? SDX_MIN(type->max, UINT32_MAX) : type->max;
}

static bool store_in_range(const sdx_option_type *type, uint64_t value, void *into) {
    if (value < type->min || value > largest(type))
        return false;
    if (type->width == sizeof(uint32_t))
        *(uint32_t *)into = (uint32_t)value;
    else
        *(uint64_t *)into = value;
    return true;
}

bool sdx_read_string(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    if (!*word)
        return sdx_fail(error, SDX_BAD_REQUEST, "the value is empty; give a %s", type->placeholder);
    *(const char **)into = word;
    return true;
}

bool sdx_read_address(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    const char *colon = strrchr(word, ':');
    uint64_t port = 0;
    const char *rest = colon && colon != word ? scan_digits(colon + 1, &port) : NULL;
    if (!rest || *rest || port > UINT16_MAX)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "the value must be HOST:PORT, such as 127.0.0.1:7171 or [::1]:7171, not \"%s\"", word);
    return sdx_read_string(type, word, into, error);
}

bool sdx_read_boolean(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    (void)type;
    static const char *const WORDS[] = {"false", "true", NULL};
    unsigned choice;
    if (!sdx_choose("the value", WORDS, sdx_span_of(word), &choice, error))
        return false;
    *(bool *)into = choice;
    return true;
}

bool sdx_read_count(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    uint64_t value;
    const char *rest = scan_digits(word, &value);
    if (rest && !*rest && store_in_range(type, value, into))
        return true;
    return sdx_fail(error, SDX_BAD_REQUEST,
                    "the value must be a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"", type->min,
                    largest(type), word);
}

bool sdx_read_size(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    uint64_t number, bytes;
    const char *unit = scan_digits(word, &number);
    for (size_t i = 0; unit && i < SDX_COUNT(UNITS); i++)
        if (strcmp(unit + (*unit == ' '), UNITS[i].name) == 0 &&
            !__builtin_mul_overflow(number, UNITS[i].bytes, &bytes) && store_in_range(type, bytes, into))
            return true;
    return sdx_fail(error, SDX_BAD_REQUEST,
                    "the value must be a size such as 512, 16KiB or 4GiB, from %" PRIu64 " to %" PRIu64
                    " bytes, not \"%s\"",
                    type->min, largest(type), word);
}

bool sdx_read_seconds(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    (void)type;
    const char *at = word, *end = word + strlen(word);
    double seconds;
    if (sdx_number_scan(&at, end, &seconds) != SDX_NUMBER_OK || at != end || seconds < 0 || seconds > MAX_SECONDS)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "the value must be a number of seconds such as 30 or 0.5, from 0 to %.0f, not \"%s\"",
                        MAX_SECONDS, word);
    *(double *)into = seconds;
    return true;
}

bool sdx_read_period(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    return sdx_read_seconds(type, word, into, error) &&
           (*(double *)into > 0 ||
            sdx_fail(error, SDX_BAD_REQUEST, "the value must be more than 0, such as 30 or 0.5"));
}

bool sdx_read_shards(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    (void)type;
    uint64_t held = 0, number, count = 0;
    const char *at = word;
    do {
        at = scan_digits(at, &number);
        at = at && number < SDX_MAX_SHARDS && !(held >> number & 1) ? at : NULL;
        held |= at ? UINT64_C(1) << number : 0;
    } while (at && *at++ == ',');
    at = at && at[-1] == '/' ? scan_digits(at, &count) : NULL;
    if (!at || *at || count < 1 || count > SDX_MAX_SHARDS || held >> (count - 1) > 1)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "\"%.64s\" names no shards; list different ones, counted from 0, and then how many there are, "
                        "at most %d: 0,1/3",
                        word, SDX_MAX_SHARDS);
    *(sdx_shards *)into = (sdx_shards){(unsigned)count, held};
    return true;
}

/* The word is not quoted, since it may hold a password. */
bool sdx_read_url(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    const char *host = strncmp(word, "http://", 7) == 0 ? word + 7 : strncmp(word, "https://", 8) == 0 ? word + 8 : "";
    if (!*host || *host == '/' || strpbrk(host, "?# "))
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "the value must be a URL without parameters, such as http://127.0.0.1:7171");
    return sdx_read_string(type, word, into, error);
}

bool sdx_read_line_format(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    (void)type;
    static const char *const WORDS[] = {"tsv", "bed", "jsonl", NULL};
    unsigned choice;
    if (!sdx_choose("the value", WORDS, sdx_span_of(word), &choice, error))
        return false;
    *(sdx_line_format *)into = choice;
    return true;
}

bool sdx_read_export_format(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    (void)type;
    static const char *const WORDS[] = {"jsonl", "csv", "fasta", NULL};
    unsigned choice;
    if (!sdx_choose("the value", WORDS, sdx_span_of(word), &choice, error))
        return false;
    *(sdx_export_format *)into = choice;
    return true;
}

bool sdx_read_field(const sdx_option_type *type, const char *word, void *into, sdx_error *error) {
    return sdx_request_read_flag(into, type->field, word, error);
}
