/* Gets the texts out of a segment file that no catalog names, such as an orphan (catalog/directory.h). */
#pragma once

#include "core/store/write/import.h"

/* Maps the file if it has the name and the first bytes of a segment file, and else leaves `*mapping` empty. */
bool sdx_recover_map(const char *path, sdx_span *mapping, sdx_error *error);

/* Adds all of its texts. The file does not record its settings, so the import must have them, except for the alphabet.
 * Whatever it returns, it takes over `mapping`.
 */
bool sdx_recover_texts(sdx_import *import, sdx_span mapping, sdx_error *error);
