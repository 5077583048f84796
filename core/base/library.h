/* Loads a shared library when it is first needed. Linking one that has many dependencies costs every command
 * milliseconds at its start.
 */
#pragma once

#include <stddef.h>

#include "core/base/error.h"

/* For a list of functions that is an X macro: a member of a struct of pointers, and its name in an array. */
#define SDX_FUNCTION_POINTER(name) __typeof__(name) *(name);
#define SDX_FUNCTION_NAME(name) #name,

/* Fills a struct that has a pointer for each of `names`, which end with NULL. The library stays loaded. If it is
 * missing, that is an SDX_UNSUPPORTED which says that `user` needs Debian's `package`.
 */
bool sdx_library_load(const char *user, const char *file, const char *package, const char *const *names, void *pointers,
                      sdx_error *error);
