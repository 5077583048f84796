/* Removing a text by a pattern. Each shard replies with the id of one that qualifies, as a field, or an empty one. */
#include "server/cluster/gather.h"

bool sdx_serve_removable(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)shard;
    const sdx_request *request = &call->request;
    details->failed |= request->patterns.count != 1 || request->patterns.gaps;
    if (!sdx_wire_check(details, error))
        return false;
    sdx_ref ref;
    bool found = sdx_remove_find(call->snapshot, sdx_patterns_at(&request->patterns, 0), request->by,
                                 sdx_call_budget(call), &ref, error);
    sdx_field_append(&call->answer.body, found ? sdx_snapshot_text(call->snapshot, ref).id : sdx_span_of(""));
    return found || error->code == SDX_NO_MATCH;
}

/* If other writes got to all of the texts first, the request starts again: the collection may even be another now. */
static bool remove_one(sdx_round *round, sdx_call *call, sdx_error *error) {
    bool found = false, removed = false;
    for (sdx_ask *ask = round->asks; !removed && ask < round->asks + round->count; ask++) {
        sdx_span id = sdx_wire_field(&ask->reply);
        found |= id.size > 0;
        if (!sdx_wire_check(&ask->reply, error) ||
            (id.size && !sdx_replica_remove_if_unchanged(call->service->cluster->replica, call->collection, id,
                                                         call->sequence, &removed, error)))
            return false;
        if (removed)
            sdx_call_answer_removed(call, id);
    }
    if (!found)
        return sdx_fail_no_match(call->snapshot, call->request.by, error);
    call->stale = !removed;
    return removed || sdx_fail(error, SDX_BUSY, "other writes got to each matching text first; try again soon");
}

bool sdx_gather_remove(sdx_call *call, sdx_error *error) {
    sdx_round round = {SDX_TASK_REMOVABLE, .request = &call->request};
    sdx_round_add_all(&round, call, sdx_span_of(""));
    bool ok = sdx_request_require(&call->request, SDX_FIELD(PATTERN), error) && sdx_round_run(&round, call, error) &&
              remove_one(&round, call, error);
    sdx_round_free(&round);
    return ok;
}
