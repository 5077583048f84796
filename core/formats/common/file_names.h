/* What the name of a file in a folder or an archive says. */
#pragma once

#include "core/base/span.h"

#define SDX_SIDE_FILE "its name is that of a note, a checksum, an index, a script or a backup"

/* Whether a file of this name, without its folder, comes with data and is none. It could pass for a table. */
bool sdx_is_side_file(const char *name);

/* An extension is a letter and then letters and digits, so that "day.1.txt.gz" and "day.2.txt.gz" keep their numbers.
 */
sdx_span sdx_without_extensions(sdx_span name);
