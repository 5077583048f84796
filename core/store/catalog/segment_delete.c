#include "core/store/catalog/segment_delete.h"

void sdx_segment_delete_narrow(sdx_segment_delete *deletion, const sdx_snapshot *snapshot) {
    const sdx_part *part = sdx_snapshot_part(snapshot, deletion->segment);
    size_t kept = 0;
    for (size_t i = 0; part && i < deletion->texts.count; i++)
        if (!sdx_has_tombstone(part->removed, deletion->texts.numbers[i]))
            deletion->texts.numbers[kept++] = deletion->texts.numbers[i];
    deletion->texts.count = kept;
}

bool sdx_segment_delete_plan(sdx_segment_delete *deletion, sdx_snapshot *next, sdx_build_limits limits,
                             sdx_error *error) {
    deletion->emptied = false;
    if (!deletion->texts.count)
        return true;
    sdx_text_list_sort(&deletion->texts);
    sdx_part *part = sdx_snapshot_part(next, deletion->segment);
    deletion->emptied = sdx_part_live(part).texts == deletion->texts.count;
    if (deletion->emptied) {
        sdx_snapshot_take_out(next, part);
        return true;
    }
    if (!deletion->added || deletion->added->count != deletion->texts.count) {
        sdx_segment_release(deletion->added);
        deletion->added = sdx_tombstone_segment_build(deletion->segment, &deletion->texts, limits, error);
    }
    return deletion->added && sdx_tombstone_index_change(&part->removed, NULL, 0, deletion->added, error);
}

bool sdx_segment_delete_record(const sdx_segment_delete *deletion, const char *name, sdx_catalog *catalog,
                               sdx_error *error) {
    const sdx_segment *segment = deletion->segment;
    if (deletion->emptied && sdx_segment_is_file(segment))
        return sdx_catalog_drop_file(catalog, segment->file.number, error);
    bool ok = true;
    for (size_t i = 0; ok && i < deletion->texts.count; i++) {
        uint32_t text = deletion->texts.numbers[i];
        ok = sdx_segment_is_file(segment) ? sdx_catalog_add_removal(catalog, segment->file.number, text, error)
                                          : sdx_catalog_unlog(catalog, name, sdx_segment_id(segment, text), error);
    }
    return ok;
}

void sdx_segment_delete_free(sdx_segment_delete *deletion) {
    sdx_text_list_free(&deletion->texts);
    sdx_segment_release(deletion->added);
    *deletion = (sdx_segment_delete){0};
}
