/* Finds damage to the catalog that no reader of a row would see, and confines it. SQLite has no checksums. A changed
 * key hides its row, and can lead the search for other rows astray.
 */
#pragma once

#include "core/store/catalog/catalog.h"

/* Checks the catalog. If keys have changed, it marks the collections that they belong to as damaged, and builds the
 * tables anew: in the file, or in memory if it only reads. Fails with SDX_DAMAGED, and changes nothing, if it cannot
 * tell whose the damage is.
 */
bool sdx_catalog_repair(sdx_catalog *catalog, bool read_only, sdx_error *error);
