/* Applies an entry of the journal to a node's holdings.
 *
 * The ledger and the entry alone decide what happens. The stores are then made to agree, whatever they held: a new
 * collection replaces any of its name, a text replaces any with its id, and what is gone already is no error. So after
 * a crash, the entries since the ledger's sequence can be applied again to stores that are ahead of it.
 */
#pragma once

#include "cluster/journal/journal.h"
#include "cluster/replica/mutation.h"
#include "cluster/replica/node_storage.h"

/* The sequences after an entry's issue for which its ticket is kept. All nodes must agree on it. */
enum { SDX_TICKET_LIFE = 1 << 20 };

/* The same on every node. */
typedef struct {
    sdx_error refusal; /* SDX_OK, unless the entry was refused and changed nothing */
    sdx_import_report report;
    bool removed;
} sdx_outcome;

/* An entry is not fresh if it has come before, or comes too late to tell. Its body is not read, since a trim may have
 * taken the parts of a repeated one.
 */
bool sdx_entry_is_fresh(sdx_holdings *holdings, const sdx_entry *entry, bool *fresh, sdx_error *error);

/* Requires a fresh entry after the ledger's sequence, and a reader that has read its head. It fails only for a cause of
 * this node's own. The entry must then be applied again, and until it is, the stores may show a part of it.
 */
bool sdx_apply(sdx_holdings *holdings, sdx_edit_reader *reader, const sdx_entry *entry, sdx_outcome *outcome,
               sdx_error *error);
