#include "core/base/choice.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/base/memory.h"

enum { LONGEST_QUOTE = 64 };

bool sdx_choose(const char *what, const char *const *choices, sdx_span word, unsigned *choice, sdx_error *error) {
    for (unsigned i = 0; choices[i]; i++) {
        if (sdx_span_is(word, choices[i])) {
            *choice = i;
            return true;
        }
    }
    char list[256] = "";
    for (unsigned i = 0; choices[i]; i++) {
        size_t used = strlen(list);
        (void)snprintf(list + used, sizeof list - used, "%s%s",
                       i == 0           ? ""
                       : choices[i + 1] ? ", "
                                        : " or ",
                       choices[i]);
    }
    word.size = SDX_MIN(word.size, LONGEST_QUOTE);
    return sdx_fail(error, SDX_BAD_REQUEST, "%s must be %s, not \"%.*s\"", what, list, SDX_SPAN_ARGS(word));
}

bool sdx_choose_integer(const char *what, uint64_t least, uint64_t most, sdx_span word, uint64_t *value,
                        sdx_error *error) {
    uint64_t number = 0;
    bool ok = word.size > 0;
    for (size_t i = 0; ok && i < word.size; i++)
        ok = word.data[i] >= '0' && word.data[i] <= '9' && !__builtin_mul_overflow(number, 10, &number) &&
             !__builtin_add_overflow(number, word.data[i] - '0', &number);
    word.size = SDX_MIN(word.size, LONGEST_QUOTE);
    if (!ok || number < least || number > most)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "%s must be a whole number from %" PRIu64 " to %" PRIu64 ", not \"%.*s\"", what, least, most,
                        SDX_SPAN_ARGS(word));
    *value = number;
    return true;
}

bool sdx_choose_signed(const char *what, int64_t most, sdx_span word, int64_t *value, sdx_error *error) {
    size_t sign = word.size && word.data[0] == '-';
    uint64_t magnitude;
    if (!sdx_choose_integer(what, 0, (uint64_t)most, sign ? (sdx_span){word.data + 1, word.size - 1} : word, &magnitude,
                            error)) {
        word.size = SDX_MIN(word.size, LONGEST_QUOTE);
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "%s must be a whole number from %" PRId64 " to %" PRId64 ", not \"%.*s\"", what, -most, most,
                        SDX_SPAN_ARGS(word));
    }
    *value = sign ? -(int64_t)magnitude : (int64_t)magnitude;
    return true;
}
