/* Making and finding the stream, publishing to it, and barriers. */
#include "cluster/journal/journal_stream.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "core/base/clock.h"
#include "core/base/random.h"
#include "core/base/varint.h"

enum {
    COPIES = 3,
    ROUNDS_PER_ROLLUP = 32,      /* the last rolls up, so that a node that starts removes nobody's digest */
    ROUNDS_PER_MARKER = 1 << 14, /* NATS keeps track of removed barriers until they are trimmed, also without writes */
};

/* Longer than other attempts, since a part is large. */
#define PUBLISH_TIMEOUT (2 * SDX_JETSTREAM_TIMEOUT)

/* Faults */

bool sdx_journal_fail_damaged(uint64_t sequence, sdx_error *error) {
    return sdx_fail(error, SDX_DAMAGED, "message %" PRIu64 " of the NATS stream is damaged, or not shapedex's",
                    sequence);
}

bool sdx_journal_fail_trimmed(const sdx_journal *journal, uint64_t needed, uint64_t first, sdx_error *error) {
    return sdx_fail(error, SDX_CONFLICT,
                    "the NATS stream \"%s\" was trimmed up to %" PRIu64 ", and this node needs it from %" PRIu64
                    "; start it with a copy of the directory of a node that has the same shards",
                    journal->nats->cluster, first, needed);
}

bool sdx_journal_fail_rewound(const sdx_journal *journal, sdx_code code, sdx_error *error) {
    return sdx_fail(error, code,
                    "the NATS stream \"%s\" has lost messages that this node has seen; restore it, or start the nodes "
                    "with empty directories",
                    journal->nats->cluster);
}

bool sdx_journal_check_not_rewound(sdx_journal *journal, sdx_code code, sdx_error *error) {
    return !journal->rewound || sdx_journal_fail_rewound(journal, code, error);
}

/* Records */

void sdx_journal_advertise(sdx_journal *journal, sdx_journal_position position) {
    pthread_mutex_lock(&journal->lock);
    journal->advertised = position;
    pthread_mutex_unlock(&journal->lock);
}

void sdx_journal_record_begin(sdx_journal *journal, sdx_buffer *message) {
    pthread_mutex_lock(&journal->lock);
    sdx_journal_position advertised = journal->advertised;
    pthread_mutex_unlock(&journal->lock);
    sdx_message_reserve_checksum(message);
    sdx_varint_append(message, journal->latest_entry);
    sdx_varint_append(message, advertised.sequence);
    sdx_varint_append(message, advertised.digest);
}

bool sdx_journal_record_read(const sdx_stored_message *message, sdx_journal_record *record) {
    *record = (sdx_journal_record){SDX_RECORD_MARKER, .rest = sdx_buffer_span(&message->bytes)};
    if (record->rest.size == SDX_MARKER_BYTES)
        return true;
    bool ok = sdx_message_take_checksum(0, &record->rest) && sdx_varint_take(&record->rest, &record->previous) &&
              sdx_varint_take(&record->rest, &record->advertised.sequence) &&
              sdx_varint_take(&record->rest, &record->advertised.digest);
    record->kind = record->rest.size ? SDX_RECORD_ENTRY : SDX_RECORD_BARRIER;
    return ok;
}

/* Publishing */

static bool publish(sdx_journal *journal, const sdx_jetstream_request *request, uint64_t *sequence, sdx_error *error) {
    uint64_t reached = journal->highest;
    int api_error;
    if (!sdx_journal_check_not_rewound(journal, SDX_UNAVAILABLE, error))
        return false;
    json_t *response = sdx_jetstream_call(journal->nats, request, &api_error, error);
    if (!response)
        return false;
    *sequence = sdx_jetstream_number(response, "seq");
    json_decref(response);
    if (!*sequence)
        return sdx_fail(error, SDX_UNAVAILABLE, "NATS has not yet stored the message");
    if (*sequence <= reached)
        journal->rewound = true;
    sdx_atomic_raise(&journal->highest, *sequence);
    return sdx_journal_check_not_rewound(journal, SDX_UNAVAILABLE, error);
}

bool sdx_journal_append(sdx_journal *journal, const sdx_subject *subject, sdx_span bytes, double deadline,
                        uint64_t *sequence, sdx_error *error) {
    sdx_jetstream_request request = {*subject, .body = bytes};
    do {
        request.seconds = fmin(PUBLISH_TIMEOUT, deadline - sdx_now());
        if (publish(journal, &request, sequence, error))
            return true;
    } while (sdx_jetstream_retry(error, deadline));
    return false;
}

/* Barriers. Only a leader with a quorum can store a message, while a deposed one still answers reads. */

static bool publish_marker(sdx_journal *journal, double seconds, uint64_t *sequence, sdx_error *error) {
    sdx_jetstream_request request = {journal->markers, .body = {".", SDX_MARKER_BYTES}, .seconds = seconds};
    return publish(journal, &request, sequence, error);
}

static bool publish_barrier(sdx_journal *journal, bool rolls_up, double seconds, uint64_t *sequence, sdx_error *error) {
    sdx_buffer message = {0};
    sdx_journal_record_begin(journal, &message);
    sdx_jetstream_request request = {journal->barriers, rolls_up, sdx_buffer_span(&message), seconds};
    bool ok = sdx_message_set_checksum(0, &message, error) && publish(journal, &request, sequence, error);
    sdx_buffer_free(&message);
    return ok;
}

/* Requires the lock, and drops it meanwhile. */
static void run_round(sdx_journal *journal, double deadline) {
    uint64_t round = ++journal->begun, sequence;
    pthread_mutex_unlock(&journal->lock);
    double seconds = fmin(SDX_JETSTREAM_TIMEOUT, deadline - sdx_now());
    sdx_error error;
    bool ok = round % ROUNDS_PER_MARKER
                  ? publish_barrier(journal, round % ROUNDS_PER_ROLLUP == 0, seconds, &sequence, &error)
                  : publish_marker(journal, seconds, &sequence, &error);
    pthread_mutex_lock(&journal->lock);
    journal->ended = round;
    if (ok) {
        journal->succeeded = round;
        journal->barrier = sequence;
    } else {
        journal->failure = error;
    }
    pthread_cond_broadcast(&journal->round_ended);
}

static bool join_round(sdx_journal *journal, double deadline, uint64_t *sequence, sdx_error *error) {
    pthread_mutex_lock(&journal->lock);
    uint64_t wanted = journal->begun + 1; /* one that is under way may lie before a write that the caller knows of */
    for (bool in_time = true; in_time && journal->ended < wanted;) {
        if (journal->begun == journal->ended)
            run_round(journal, deadline);
        else
            in_time = sdx_wait_until(&journal->round_ended, &journal->lock, deadline);
    }
    bool ok = journal->succeeded >= wanted;
    if (ok)
        *sequence = journal->barrier;
    else if (journal->ended >= wanted)
        *error = journal->failure;
    else
        sdx_error_set(error, SDX_UNAVAILABLE, "NATS does not answer; check that most of its servers run");
    pthread_mutex_unlock(&journal->lock);
    return ok;
}

bool sdx_journal_barrier(sdx_journal *journal, double deadline, uint64_t *sequence, sdx_error *error) {
    while (!join_round(journal, deadline, sequence, error))
        if (!sdx_jetstream_retry(error, deadline))
            return false;
    return true;
}

/* The stream */

#define DESCRIPTION "shapedex format %u, shards %u, identity %016" PRIx64

typedef struct {
    uint64_t format, shard_count, identity; /* from its description; the format is 0 if it is not a journal */
    sdx_journal_stats stats;
    bool clustered;
} stream_info;

static uint64_t number_after(const char *text, const char *label, int base) {
    const char *found = text ? strstr(text, label) : NULL;
    return found ? strtoull(found + strlen(label), NULL, base) : 0;
}

static bool get_info(sdx_nats_connection *nats, stream_info *info, int *api_error, sdx_error *error) {
    json_t *response = sdx_jetstream_manage(nats, "STREAM.INFO", "", api_error, error);
    if (!response)
        return false;
    const json_t *config = json_object_get(response, "config"), *state = json_object_get(response, "state");
    const json_t *cluster = json_object_get(response, "cluster");
    const char *description = json_string_value(json_object_get(config, "description"));
    *info = (stream_info){.format = number_after(description, "shapedex format ", 10),
                          .shard_count = number_after(description, "shards ", 10),
                          .identity = number_after(description, "identity ", 16),
                          .stats = {.first = sdx_jetstream_number(state, "first_seq"),
                                    .last = sdx_jetstream_number(state, "last_seq"),
                                    .bytes = sdx_jetstream_number(state, "bytes"),
                                    .copies = (unsigned)sdx_jetstream_number(config, "num_replicas")},
                          .clustered = json_object_get(cluster, "name") != NULL};
    const char *leader = json_string_value(json_object_get(cluster, "leader"));
    (void)snprintf(info->stats.leader, sizeof info->stats.leader, "%s", leader ? leader : "");
    /* While there is no leader, any copy answers, however far behind it is. */
    bool has_leader = !info->clustered || leader;
    json_decref(response);
    return has_leader ||
           sdx_fail(error, SDX_UNAVAILABLE, "NATS has no leader for the stream; check that most servers run");
}

static bool create_with(sdx_nats_connection *nats, unsigned shard_count, unsigned copies, int *api_error,
                        sdx_error *error) {
    const char *name = nats->cluster;
    uint64_t identity;
    if (!sdx_random(&identity, error))
        return false;
    char config[1024];
    (void)snprintf(config, sizeof config,
                   "{\"name\":\"%s\",\"description\":\"" DESCRIPTION "\","
                   "\"subjects\":[\"shapedex.%s.journal.%016" PRIx64 ".>\"],"
                   "\"republish\":{\"src\":\"shapedex.%s.journal.*.log.*\",\"dest\":\"shapedex.%s.stored.$1.$2\"},"
                   "\"storage\":\"file\",\"num_replicas\":%u,\"discard\":\"new\","
                   "\"allow_rollup_hdrs\":true,\"allow_direct\":true}",
                   name, SDX_JOURNAL_FORMAT, shard_count, identity, name, identity, name, name, copies);
    json_t *response = sdx_jetstream_manage(nats, "STREAM.CREATE", config, api_error, error);
    bool ok = response || *api_error == SDX_JETSTREAM_NAME_IN_USE;
    json_decref(response);
    return ok;
}

static bool create(sdx_nats_connection *nats, unsigned shard_count, sdx_error *error) {
    int api_error = 0;
    return create_with(nats, shard_count, COPIES, &api_error, error) ||
           (api_error == SDX_JETSTREAM_NOT_CLUSTERED
                ? create_with(nats, shard_count, 1, &api_error, error) || sdx_fail_at(error, "cannot make the stream")
                : sdx_fail_at(error, "cannot make the stream with %d copies", COPIES));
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
    return !info->clustered || info->stats.copies >= COPIES ||
           sdx_fail(error, SDX_CONFLICT, "the NATS stream \"%s\" has %u of %d copies; raise its number of replicas",
                    name, info->stats.copies, COPIES);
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

/* Of nodes that make the stream at once, several may be told that they did. So none goes by its own settings, but by
 * those of the stream once it has a marker.
 */
static bool try_to_join(sdx_journal *journal, unsigned shard_count, sdx_error *error) {
    sdx_nats_connection *nats = journal->nats;
    stream_info info;
    int api_error;
    if (!get_info(nats, &info, &api_error, error) &&
        !(api_error == SDX_JETSTREAM_NO_STREAM && create(nats, shard_count, error) &&
          get_info(nats, &info, &api_error, error)))
        return false;
    if (info.format == SDX_JOURNAL_FORMAT && !info.stats.last) {
        set_identity(journal, info.identity);
        uint64_t sequence;
        if (!publish_marker(journal, SDX_JETSTREAM_TIMEOUT, &sequence, error) ||
            !get_info(nats, &info, &api_error, error))
            return false;
    }
    set_identity(journal, info.identity);
    journal->copies = info.stats.copies;
    return check_info(&info, nats->cluster, shard_count, error);
}

sdx_journal *sdx_journal_open(sdx_nats_connection *nats, unsigned shard_count, double deadline, sdx_error *error) {
    sdx_journal *journal = sdx_allocate(1, sizeof *journal, error);
    if (!journal)
        return NULL;
    do {
        *journal =
            (sdx_journal){.nats = nats, .lock = PTHREAD_MUTEX_INITIALIZER, .round_ended = PTHREAD_COND_INITIALIZER};
        if (try_to_join(journal, shard_count, error))
            return journal;
    } while (sdx_jetstream_retry(error, deadline));
    free(journal);
    return NULL;
}

void sdx_journal_close(sdx_journal *journal) {
    free(journal);
}

uint64_t sdx_journal_identity(const sdx_journal *journal) {
    return journal->identity;
}

bool sdx_journal_try_get_stats(sdx_journal *journal, sdx_journal_stats *stats, int *api_error, sdx_error *error) {
    stream_info info;
    if (!get_info(journal->nats, &info, api_error, error))
        return false;
    *stats = info.stats;
    return info.identity == journal->identity ||
           sdx_fail(error, SDX_CONFLICT,
                    "the NATS stream \"%s\" was replaced by another; start this node with an empty directory",
                    journal->nats->cluster);
}

bool sdx_journal_get_stats(sdx_journal *journal, double deadline, sdx_journal_stats *stats, sdx_error *error) {
    int api_error;
    while (!sdx_journal_try_get_stats(journal, stats, &api_error, error))
        if (!sdx_jetstream_retry(error, deadline))
            return false;
    return true;
}
