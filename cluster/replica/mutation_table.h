/* The kinds of mutation, one row each, and the functions that run from those rows.
 *
 * The cluster catalog and the entry alone decide what a mutation does. The stores are then made to agree, whatever they
 * held: a new collection replaces any of its name, a text replaces any with its id, and what is gone already is no
 * error. So after a crash, the entries since the catalog's sequence can be applied again to stores that are ahead of
 * it. A collection in a shard also commits the sequence of each entry that it takes, and skips those that it has had,
 * so a write need not be harmless twice.
 */
#pragma once

#include "cluster/replica/mutation.h"
#include "cluster/replica/node_storage.h"
#include "cluster/replica/versions.h"

/* The same on every node. The `lengths` of an entry that was applied are to be freed. */
typedef struct {
    sdx_error refusal; /* SDX_OK, unless the mutation was refused and changed nothing */
    sdx_import_report report;
    sdx_buffer lengths; /* after an append, a varint for each of its texts */
    bool needs_ends;    /* an append was refused, since neither the catalog nor its premises have the end of a text */
    bool removed;
    bool watch_existed;
    char name[SDX_MAX_NAME + 1]; /* of the collection, unless the mutation was refused */
} sdx_mutation_outcome;

/* These write and read everything that comes before a mutation's texts. */
void sdx_mutation_encode(const sdx_mutation *mutation, sdx_buffer *out);
bool sdx_mutation_decode(sdx_mutation_reader *reader, sdx_error *error);

/* Requires a fresh entry after the catalog's sequence, and a reader that has decoded it. It fails only for a cause of
 * this node's own. The entry must then be applied again, and until it is, the stores may show a part of it.
 */
bool sdx_mutation_apply(sdx_node_storage *storage, sdx_mutation_reader *reader, const sdx_entry *entry,
                        sdx_mutation_outcome *outcome, sdx_error *error);

/* All those steps, for any entry after the catalog's sequence. `versions` and `stopping` may be NULL. */
bool sdx_entry_apply(sdx_node_storage *storage, sdx_versions *versions, const sdx_entry *entry,
                     const atomic_bool *stopping, sdx_mutation_outcome *outcome, sdx_error *error);
