#include "core/query/glob.h"

bool sdx_glob_check(sdx_span glob, sdx_error *error) {
    if (glob.size > SDX_MAX_GLOB)
        return sdx_fail(error, SDX_BAD_REQUEST, "it has more than %d bytes; shorten it", SDX_MAX_GLOB);
    for (size_t at = 0; at < glob.size; at++)
        if (glob.data[at] == '\\' && ++at == glob.size)
            return sdx_fail(error, SDX_BAD_REQUEST, "it ends with a backslash; write two of them to match one");
    return true;
}

static size_t next_character(sdx_span text, size_t at) {
    do
        at++;
    while (at < text.size && ((unsigned char)text.data[at] & 0xC0) == 0x80);
    return at;
}

/* After a mismatch, only the last star takes more: whatever an earlier one could take, the last one can too. */
bool sdx_glob_matches(sdx_span glob, sdx_span id) {
    size_t at = 0, after_star = 0, star_end = 0;
    for (size_t read = 0; read < id.size;) {
        size_t escape = at < glob.size && glob.data[at] == '\\';
        if (at < glob.size && glob.data[at] == '*') {
            after_star = ++at;
            star_end = read;
        } else if (at < glob.size && glob.data[at] == '?') {
            at++;
            read = next_character(id, read);
        } else if (at < glob.size && glob.data[at + escape] == id.data[read]) {
            at += 1 + escape;
            read++;
        } else if (after_star) {
            at = after_star;
            read = star_end = next_character(id, star_end);
        } else {
            return false;
        }
    }
    while (at < glob.size && glob.data[at] == '*')
        at++;
    return at == glob.size;
}

size_t sdx_glob_prefix(sdx_span glob, char prefix[SDX_MAX_GLOB]) {
    size_t size = 0;
    for (size_t at = 0; at < glob.size && glob.data[at] != '*' && glob.data[at] != '?'; at++) {
        at += glob.data[at] == '\\';
        prefix[size++] = glob.data[at];
    }
    return size;
}
