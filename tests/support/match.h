/* Looks for an expected piece in an answer or a message. */
#pragma once

#include <stdbool.h>

/* Whether `text` contains `wanted` at a place where that cuts no word and no number in two. So "count":3 is found
 * neither in "count":30 nor in "count":3.5, and 3 is not found in -3. An empty `wanted` is never found.
 */
bool has_tokens(const char *text, const char *wanted);
