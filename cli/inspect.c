/* The commands that look after data directories: check and recover. */
#include <inttypes.h>

#include "cli/commands.h"
#include "cli/io.h"
#include "cluster/recovery.h"
#include "core/base/memory.h"
#include "proto/tsv.h"

static sdx_store *open_to_read(const sdx_config *config, const char *only, sdx_error *error) {
    sdx_store_options options = config->options.store;
    options.read_only = true;
    options.only = only;
    return sdx_store_open(config->options.data, &options, error);
}

sdx_snapshot *sdx_open_collection(const sdx_config *config, sdx_error *error) {
    sdx_store *store = open_to_read(config, config->operands[0], error);
    sdx_snapshot *snapshot = store ? sdx_store_acquire(store, config->operands[0], error) : NULL;
    sdx_store_close(store);
    return snapshot;
}

static bool report(const sdx_snapshot *snapshot, sdx_buffer *out) {
    sdx_error damage;
    bool sound = sdx_snapshot_sound(snapshot, &damage);
    sdx_stats stats = sdx_snapshot_stats(snapshot);
    sdx_buffer_printf(out, "%s\t%s\t", sdx_snapshot_name(snapshot), sound ? "ok" : "damaged");
    if (sound)
        sdx_buffer_printf(out, "texts: %" PRIu64 ", symbols: %" PRIu64, stats.texts, stats.symbols);
    else
        sdx_escape_controls(out, sdx_span_of(damage.message), "\\");
    sdx_buffer_append_string(out, "\n");
    return sound;
}

static size_t report_orphans(const sdx_store *store, sdx_buffer *out) {
    size_t count = 0;
    for (const char *path = NULL; (path = sdx_store_next_orphan(store, path)); count++) {
        sdx_escape_controls(out, sdx_span_of(path), "\\");
        sdx_buffer_append_string(out, "\torphan\t" SDX_ORPHAN_ADVICE "\n");
    }
    return count;
}

/* Opening a store checks every byte of it. */
bool sdx_run_check(const sdx_config *config, sdx_error *error) {
    sdx_store *store = open_to_read(config, NULL, error);
    size_t count = 0, damaged = 0;
    sdx_snapshot **snapshots = store ? sdx_store_list(store, &count, error) : NULL;
    if (!snapshots) {
        sdx_store_close(store);
        return false;
    }
    sdx_buffer out = {0};
    for (size_t i = 0; i < count; i++)
        damaged += !report(snapshots[i], &out);
    sdx_snapshots_release(snapshots, count);
    size_t orphans = report_orphans(store, &out);
    sdx_store_close(store);
    return sdx_output_finish(&out, error) &&
           (!damaged || sdx_fail(error, SDX_DAMAGED, "damaged collections: %zu of %zu", damaged, count)) &&
           (!orphans || sdx_fail(error, SDX_DAMAGED, "segment files that the catalog does not know: %zu", orphans));
}

bool sdx_run_recover(const sdx_config *config, sdx_error *error) {
    const sdx_options *options = &config->options;
    if (!options->cluster.nats.urls)
        return sdx_fail(error, SDX_BAD_REQUEST, "recover needs the cluster's NATS servers; give them with --nats");
    const char **directories = sdx_allocate(config->operand_count + 1, sizeof *directories, error);
    if (!directories)
        return false;
    for (size_t i = 0; i <= config->operand_count; i++)
        directories[i] = i ? config->operands[i - 1] : options->data;
    sdx_buffer out = {0};
    bool ok =
        sdx_cluster_recover(directories, config->operand_count + 1, &options->store, &options->cluster, &out, error);
    free(directories);
    return sdx_output_finish(&out, ok ? error : &(sdx_error){0}) && ok;
}
