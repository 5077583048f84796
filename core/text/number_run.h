/* Reads many numbers in a row, which is most of the work in a pattern or a text of numbers. */
#pragma once

#include "core/text/alphabet.h"

/* Reads up to `room` numbers from `*at` on, which must all be parted in the same way: by a space, a tab, a comma, or a
 * comma and a space. It advances `*at` to the end of the last, and returns how many there were. It stops before
 * whatever else comes, also before the first number, and leaves that to a reader that knows all the rules.
 *
 * In `json`, only commas part numbers, those are written as JSON has them, and `end` may cut the last one short.
 */
size_t sdx_number_run_read(const char **at, const char *end, bool json, sdx_symbol *out, size_t room);
