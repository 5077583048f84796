#include "core/formats/numbers/spacing.h"

#include "core/base/memory.h"
#include "core/text/ascii.h"
#include "core/text/sequence_parser.h"

static void track_each_byte(sdx_spacing *seen, sdx_span part) {
    sdx_spacing now = *seen;
    for (size_t i = 0; i < part.size; now.last = part.data[i++]) {
        char letter = part.data[i];
        if (letter > ',' && now.last > ',')
            continue;
        if (sdx_is_separator(letter)) {
            now.commas += letter == ',';
            now.tabs += letter == '\t';
            now.comma_among_digits |=
                letter == ',' && sdx_is_digit(now.last) && i + 1 < part.size && sdx_is_digit(part.data[i + 1]);
            continue;
        }
        if (!now.commas && now.after_value) {
            now.space_alone |= sdx_is_space(now.last);
            now.empty_tab_cell |= now.tabs > 1;
        }
        /* A tab at the start stays counted: it is an empty cell if tabs part the values too. */
        now.tabs = !now.after_value && now.tabs;
        now.commas = 0;
        now.after_value = true;
    }
    *seen = now;
}

/* Whether what stands between the values of a stretch can show nothing new. Requires that a value comes before it. */
static bool adds_nothing(const sdx_spacing *seen, sdx_span stretch) {
    const char *others = seen->space_alone ? ",\t" : seen->comma_among_digits ? " \t\v\f" : NULL;
    while (others && *others && !memchr(stretch.data, *others, stretch.size))
        others++;
    return others && !*others && !seen->tabs;
}

/* Most long lines keep to one separator, so all but their first values and their last byte can be skipped. */
void sdx_spacing_track(sdx_spacing *seen, sdx_span part) {
    enum { START = 64 };
    size_t done = SDX_MIN(part.size, START);
    while (done < part.size && sdx_is_separator(part.data[done - 1]))
        done++;
    track_each_byte(seen, (sdx_span){part.data, done});
    if (done + 1 < part.size && adds_nothing(seen, (sdx_span){part.data + done, part.size - done})) {
        done = part.size - 1;
        seen->last = part.data[done - 1];
    }
    track_each_byte(seen, (sdx_span){part.data + done, part.size - done});
}

bool sdx_spacing_check(const sdx_spacing *seen, sdx_error *error) {
    if (seen->empty_tab_cell)
        return sdx_fail(error, SDX_BAD_FILE,
                        "a tab may mark an empty cell or only align the values: write NA for a gap, and put one tab "
                        "between values; or if the columns are the texts, set `format` to tsv");
    if (seen->comma_among_digits && seen->space_alone)
        return sdx_fail(error, SDX_BAD_FILE,
                        "a comma between digits may be a decimal comma or mark thousands, as white space parts other "
                        "values: write numbers as 1234.5, and part them all alike; or if the columns are the texts, "
                        "set `decimal` to point or comma");
    return true;
}
