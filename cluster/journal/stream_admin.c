/* Making, finding, measuring and purging the stream. */
#include <inttypes.h>
#include <stdio.h>

#include "cluster/journal/journal_stream.h"
#include "core/base/random.h"

enum { COPIES = 3, LEAST_MAX_BYTES = 256 << 10 };

#define DESCRIPTION "shapedex format %u, shards %u, identity %016" PRIx64

typedef struct {
    uint64_t format, shard_count, identity; /* from its description; the format is 0 if it is not a journal */
    sdx_journal_stats stats;
    bool clustered;
    json_t *config;
} stream_info;

static uint64_t number_after(const char *text, const char *label, int base) {
    const char *found = text ? strstr(text, label) : NULL;
    return found ? strtoull(found + strlen(label), NULL, base) : 0;
}

/* The leader, and those of its replicas that keep up. */
static unsigned count_copies(const json_t *cluster) {
    const json_t *replicas = json_object_get(cluster, "replicas");
    unsigned copies = 1;
    for (size_t i = 0; i < json_array_size(replicas); i++) {
        const json_t *replica = json_array_get(replicas, i);
        copies +=
            json_is_true(json_object_get(replica, "current")) && !json_is_true(json_object_get(replica, "offline"));
    }
    return copies;
}

/* Replaces `info`, which is zeroed at first. The caller releases its config. */
static bool get_info(sdx_nats_connection *nats, stream_info *info, int *api_error, sdx_error *error) {
    json_t *response = sdx_jetstream_manage(nats, "STREAM.INFO", "", api_error, error);
    if (!response)
        return false;
    json_t *config = json_object_get(response, "config");
    const json_t *state = json_object_get(response, "state"), *cluster = json_object_get(response, "cluster");
    const char *description = json_string_value(json_object_get(config, "description"));
    json_int_t max_bytes = json_integer_value(json_object_get(config, "max_bytes"));
    json_decref(info->config);
    *info = (stream_info){.format = number_after(description, "shapedex format ", 10),
                          .shard_count = number_after(description, "shards ", 10),
                          .identity = number_after(description, "identity ", 16),
                          .stats = {.first = sdx_jetstream_number(state, "first_seq"),
                                    .last = sdx_jetstream_number(state, "last_seq"),
                                    .bytes = sdx_jetstream_number(state, "bytes"),
                                    .max_bytes = max_bytes > 0 ? (uint64_t)max_bytes : 0,
                                    .copies = count_copies(cluster),
                                    /* libnats does not tell a server's version, but this member came with 2.10. */
                                    .is_outdated = !json_object_get(response, "ts")},
                          .clustered = json_object_get(cluster, "name") != NULL,
                          .config = json_incref(config)};
    /* While there is no leader, any copy answers, however far behind it is. */
    bool has_leader = !info->clustered || json_object_get(cluster, "leader");
    json_decref(response);
    return has_leader ||
           sdx_fail(error, SDX_UNAVAILABLE, "NATS has no leader for the stream; check that most servers run");
}

static bool send_config(sdx_nats_connection *nats, const char *method, const json_t *config, int *api_error,
                        sdx_error *error) {
    char *body = json_dumps(config, JSON_COMPACT);
    json_t *response =
        body || sdx_fail_memory(error) ? sdx_jetstream_manage(nats, method, body, api_error, error) : NULL;
    bool ok = response != NULL;
    json_decref(response);
    free(body);
    return ok;
}

/* NATS sets a stream's limit aside, so this halves the limit until NATS has the room, but not below `least`. */
static bool configure(sdx_nats_connection *nats, const char *method, json_t *config, uint64_t most, uint64_t least,
                      int *api_error, sdx_error *error) {
    for (;; most /= 2) {
        if (json_object_set_new(config, "max_bytes", json_integer((json_int_t)most)) != 0)
            return sdx_fail_memory(error);
        if (send_config(nats, method, config, api_error, error))
            return true;
        if (error->code != SDX_DISK_FULL || most / 2 < SDX_MAX(least, LEAST_MAX_BYTES))
            return false;
    }
}

static json_t *make_config(const sdx_journal *journal, uint64_t identity, uint64_t first, unsigned copies) {
    const char *name = journal->nats->cluster;
    char text[1024], start[48] = "";
    if (first)
        (void)snprintf(start, sizeof start, ",\"first_seq\":%" PRIu64, first);
    (void)snprintf(text, sizeof text,
                   "{\"name\":\"%s\",\"description\":\"" DESCRIPTION "\","
                   "\"subjects\":[\"shapedex.%s.journal.%016" PRIx64 ".>\"],"
                   "\"republish\":{\"src\":\"shapedex.%s.journal.*.log.*\",\"dest\":\"shapedex.%s.stored.$1.$2\"},"
                   "\"storage\":\"file\",\"num_replicas\":%u,\"discard\":\"new\","
                   "\"allow_rollup_hdrs\":true,\"allow_direct\":true%s}",
                   name, SDX_JOURNAL_FORMAT, journal->options.shard_count, identity, name, identity, name, name, copies,
                   start);
    return json_loads(text, 0, NULL);
}

static bool create_with(const sdx_journal *journal, uint64_t identity, uint64_t first, unsigned copies, int *api_error,
                        sdx_error *error) {
    json_t *config = make_config(journal, identity, first, copies);
    bool ok = configure(journal->nats, "STREAM.CREATE", config, journal->options.max_bytes, 0, api_error, error);
    json_decref(config);
    return ok || *api_error == SDX_JETSTREAM_NAME_IN_USE;
}

/* Succeeds also if another node was first. With a `first` of 0, the sequences begin at 1. */
static bool create(const sdx_journal *journal, uint64_t identity, uint64_t first, sdx_error *error) {
    int api_error = 0;
    if (create_with(journal, identity, first, COPIES, &api_error, error))
        return true;
    if (api_error != SDX_JETSTREAM_NOT_CLUSTERED)
        sdx_error_prefix(error, "cannot make the stream with %d copies", COPIES);
    else if (create_with(journal, identity, first, 1, &api_error, error) ||
             sdx_fail_at(error, "cannot make the stream"))
        return true;
    if (error->code == SDX_DISK_FULL) /* servers that are still starting have no room either */
        error->code = SDX_UNAVAILABLE;
    return false;
}

static bool check_info(const stream_info *info, const char *name, unsigned shard_count, sdx_error *error) {
    if (!info->format)
        return sdx_fail(error, SDX_CONFLICT, "the NATS stream \"%s\" is not shapedex's; choose another --cluster",
                        name);
    if (info->format != SDX_JOURNAL_FORMAT)
        return sdx_fail(error, SDX_CONFLICT,
                        "the cluster \"%s\" has format %" PRIu64 ", and this node format %d; run the same version on "
                        "all nodes",
                        name, info->format, SDX_JOURNAL_FORMAT);
    if (info->shard_count != shard_count)
        return sdx_fail(error, SDX_CONFLICT,
                        "the cluster \"%s\" has %" PRIu64 " shards, and this node is set for %u; correct --shards",
                        name, info->shard_count, shard_count);
    uint64_t copies = sdx_jetstream_number(info->config, "num_replicas");
    return !info->clustered || copies >= COPIES ||
           sdx_fail(error, SDX_CONFLICT,
                    "the NATS stream \"%s\" has %" PRIu64 " of %d copies; raise its number of replicas", name, copies,
                    COPIES);
}

/* A limit below the stream's size would make NATS delete messages. If NATS refuses, the old limit stays. */
static void raise_limit(const sdx_journal *journal, const stream_info *info) {
    const sdx_journal_stats *stats = &info->stats;
    uint64_t least = stats->max_bytes ? stats->max_bytes + 1 : 2 * stats->bytes;
    if (journal->options.max_bytes > stats->max_bytes)
        (void)configure(journal->nats, "STREAM.UPDATE", info->config, SDX_MAX(journal->options.max_bytes, least), least,
                        &(int){0}, &(sdx_error){0});
}

static sdx_subject subject_of(const sdx_journal *journal, const char *group, const char *last) {
    return sdx_subject_of("shapedex.%s.%s.%016" PRIx64 ".%s", journal->nats->cluster, group, journal->identity, last);
}

static void set_identity(sdx_journal *journal, uint64_t identity) {
    journal->identity = identity;
    journal->entries = subject_of(journal, "journal", "log.entry");
    journal->barriers = subject_of(journal, "journal", "log.barrier");
    journal->markers = subject_of(journal, "journal", "log.anchor");
    journal->parts = subject_of(journal, "journal", "part");
    journal->records = subject_of(journal, "journal", "log.*");
    journal->stored = subject_of(journal, "stored", "*");
}

static bool find_or_create(sdx_journal *journal, stream_info *info, sdx_error *error) {
    int api_error;
    uint64_t identity;
    return get_info(journal->nats, info, &api_error, error) ||
           (api_error == SDX_JETSTREAM_NO_STREAM && sdx_random(&identity, error) &&
            create(journal, identity, 0, error) && get_info(journal->nats, info, &api_error, error));
}

/* Of nodes that make the stream at once, several may be told that they did. So none goes by its own settings, but by
 * those of the stream once it has a marker.
 */
static bool try_to_join(sdx_journal *journal, stream_info *info, sdx_error *error) {
    if (!find_or_create(journal, info, error))
        return false;
    if (info->format == SDX_JOURNAL_FORMAT && !info->stats.bytes) {
        set_identity(journal, info->identity);
        if (!sdx_journal_publish_marker(journal, SDX_JETSTREAM_TIMEOUT, &(uint64_t){0}, error) ||
            !get_info(journal->nats, info, &(int){0}, error))
            return false;
    }
    set_identity(journal, info->identity);
    journal->clustered = info->clustered;
    if (!check_info(info, journal->nats->cluster, journal->options.shard_count, error))
        return false;
    raise_limit(journal, info);
    return sdx_journal_try_get_stats(journal, &info->stats, &(int){0}, error);
}

sdx_journal *sdx_journal_open(sdx_nats_connection *nats, sdx_journal_options options, double deadline,
                              sdx_error *error) {
    sdx_journal *journal = sdx_allocate(1, sizeof *journal, error);
    if (!journal)
        return NULL;
    do {
        *journal =
            (sdx_journal){nats, options, .lock = PTHREAD_MUTEX_INITIALIZER, .round_ended = PTHREAD_COND_INITIALIZER};
        stream_info info = {0};
        bool joined = try_to_join(journal, &info, error);
        json_decref(info.config);
        if (joined)
            return journal;
    } while (sdx_jetstream_retry(error, deadline));
    free(journal);
    return NULL;
}

static bool manage(const sdx_journal *journal, const char *method, const char *body, int *api_error, sdx_error *error) {
    json_t *response = sdx_jetstream_manage(journal->nats, method, body, api_error, error);
    bool ok = response != NULL;
    json_decref(response);
    return ok;
}

bool sdx_journal_replace(sdx_journal *journal, uint64_t identity, uint64_t first, double deadline, sdx_error *error) {
    for (int api_error;
         !manage(journal, "STREAM.DELETE", "", &api_error, error) && api_error != SDX_JETSTREAM_NO_STREAM;)
        if (!sdx_jetstream_retry(error, deadline))
            return false;
    while (!create(journal, identity, first, error))
        if (!sdx_jetstream_retry(error, deadline))
            return false;
    set_identity(journal, identity);
    return sdx_journal_append(journal, &journal->markers, (sdx_span){".", SDX_MARKER_BYTES}, deadline, &(uint64_t){0},
                              error);
}

bool sdx_journal_purge(sdx_journal *journal, uint64_t first, sdx_error *error) {
    char body[40];
    (void)snprintf(body, sizeof body, "{\"seq\":%" PRIu64 "}", first);
    return manage(journal, "STREAM.PURGE", body, &(int){0}, error);
}

void sdx_journal_close(sdx_journal *journal) {
    free(journal);
}

uint64_t sdx_journal_identity(const sdx_journal *journal) {
    return journal->identity;
}

bool sdx_journal_try_get_stats(sdx_journal *journal, sdx_journal_stats *stats, int *api_error, sdx_error *error) {
    stream_info info = {0};
    bool ok = get_info(journal->nats, &info, api_error, error);
    json_decref(info.config);
    if (!ok)
        return false;
    if (info.identity != journal->identity)
        return sdx_fail(error, SDX_CONFLICT, "the NATS stream \"%s\" was replaced by another; " SDX_RECOVERY_ADVICE,
                        journal->nats->cluster);
    pthread_mutex_lock(&journal->lock);
    *stats = journal->stats = info.stats;
    journal->unmeasured = 0;
    pthread_mutex_unlock(&journal->lock);
    return true;
}

bool sdx_journal_get_stats(sdx_journal *journal, double deadline, sdx_journal_stats *stats, sdx_error *error) {
    int api_error;
    while (!sdx_journal_try_get_stats(journal, stats, &api_error, error))
        if (!sdx_jetstream_retry(error, deadline))
            return false;
    return true;
}

sdx_journal_stats sdx_journal_last_stats(sdx_journal *journal) {
    pthread_mutex_lock(&journal->lock);
    sdx_journal_stats stats = journal->stats;
    pthread_mutex_unlock(&journal->lock);
    return stats;
}
