/* Adds any number of texts to a collection, all at once or not at all, and creates the collection if it is missing. */
#pragma once

#include "core/store/write/write_backend.h"
#include "core/text/sink.h"

typedef struct sdx_import sdx_import;

sdx_import *sdx_import_open(sdx_write_backend *backend, const char *name, const sdx_import_options *options,
                            sdx_error *error);

/* Fails as opening would for the collection's presence, damage or settings, but starts nothing. Requires a valid name.
 */
bool sdx_import_check(sdx_write_backend *backend, const char *name, const sdx_import_options *options,
                      sdx_error *error);

/* Puts "LABEL: " in front of the warnings that follow. `label` must last while texts are added. */
void sdx_import_label(sdx_import *import, const char *label);

/* Puts this in front of the ids that follow. It must last while texts are added. */
void sdx_import_prefix(sdx_import *import, sdx_span prefix);

/* The collection's, with the given ones on top. The sink has the alphabet. */
const sdx_settings *sdx_import_settings(const sdx_import *import);

/* Where the texts go, from one file or from several. */
sdx_sink *sdx_import_sink(sdx_import *import);

/* Fails with SDX_TOO_LARGE if a text of this length could not be indexed. The sink asks this too. */
bool sdx_import_can_hold(const sdx_import *import, const sdx_text *text, sdx_error *error);

/* Makes the texts durable and visible. Call it once, and only if every text was added without an error. */
bool sdx_import_commit(sdx_import *import, sdx_import_report *report, sdx_error *error);

/* Takes NULL. Without a commit, nothing is left of the import. */
void sdx_import_free(sdx_import *import);
