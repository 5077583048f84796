#include "tests/support/match.h"

#include <ctype.h>
#include <string.h>

static bool is_digit(char byte) {
    return isdigit((unsigned char)byte);
}

static bool is_word_byte(char byte) {
    return isalnum((unsigned char)byte) || byte == '_' || (unsigned char)byte >= 0x80;
}

/* Whether a cut before `at` would split a word or a number. */
static bool splits_token(const char *text, const char *at) {
    if (at == text)
        return false;
    if (is_word_byte(at[-1]) && is_word_byte(at[0]))
        return true;
    bool before_point = is_digit(at[-1]) && at[0] == '.' && is_digit(at[1]);
    bool after_point = at - text >= 2 && is_digit(at[-2]) && at[-1] == '.' && is_digit(at[0]);
    bool after_sign = at[-1] == '-' && is_digit(at[0]);
    return before_point || after_point || after_sign;
}

bool has_tokens(const char *text, const char *wanted) {
    size_t size = strlen(wanted);
    for (const char *at = text; size && (at = strstr(at, wanted)); at++)
        if (!splits_token(text, at) && !splits_token(text, at + size))
            return true;
    return false;
}
