#include "core/query/selection.h"

static bool visit_text(const sdx_snapshot *snapshot, sdx_ref ref, sdx_selection_visitor *visit, void *context,
                       sdx_error *error) {
    sdx_text text = sdx_snapshot_text(snapshot, ref);
    return visit(context, ref, &text, &(sdx_range){0, text.values.length}, 1, error);
}

bool sdx_selection_visit(const sdx_snapshot *snapshot, const sdx_query_options *options, sdx_selection_visitor *visit,
                         void *context, sdx_error *error) {
    sdx_ref ref;
    if (options->in_text.size)
        return sdx_snapshot_find(snapshot, options->in_text, &ref, error) &&
               visit_text(snapshot, ref, visit, context, error);
    for (ref.part = 0; ref.part < snapshot->count; ref.part++) {
        const sdx_part *part = &snapshot->parts[ref.part];
        for (ref.text = 0; ref.text < part->segment->count; ref.text++)
            if (!sdx_has_tombstone(part->removed, ref.text) && !visit_text(snapshot, ref, visit, context, error))
                return false;
    }
    return true;
}
