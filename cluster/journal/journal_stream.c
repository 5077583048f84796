/* Publishing to the stream, and barriers. */
#include "cluster/journal/journal_stream.h"

#include <inttypes.h>
#include <math.h>

#include "core/base/clock.h"
#include "core/base/varint.h"

enum {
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
    return sdx_fail(error, SDX_CURSOR_EXPIRED,
                    "the NATS stream \"%s\" was trimmed up to %" PRIu64 ", and this node needs it from %" PRIu64,
                    journal->nats->cluster, first, needed);
}

bool sdx_journal_fail_rewound(const sdx_journal *journal, sdx_code code, sdx_error *error) {
    return sdx_fail(error, code,
                    "the NATS stream \"%s\" has lost messages that this node has seen; " SDX_RECOVERY_ADVICE,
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

bool sdx_journal_publish_marker(sdx_journal *journal, double seconds, uint64_t *sequence, sdx_error *error) {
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
                  : sdx_journal_publish_marker(journal, seconds, &sequence, &error);
    pthread_mutex_lock(&journal->lock);
    journal->ended = round;
    if (ok) {
        journal->succeeded = round;
        journal->barrier = sequence;
    } else {
        journal->failure = error;
        journal->failure.code = error.code == SDX_DISK_FULL ? SDX_UNAVAILABLE : error.code;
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
