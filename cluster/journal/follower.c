/* Reading the entries. The follower receives each record live, as the leader stores it, and takes one that directly
 * follows the sequence it has reached. Whatever it did not receive live, it fetches by sequence from the
 * leader. So NATS keeps no consumer for it that could be lost.
 */
#include <inttypes.h>
#include <math.h>

#include "cluster/journal/journal_stream.h"
#include "core/base/clock.h"

enum {
    BATCH = 256,
    MAX_LIVE_MESSAGES = 1 << 16, /* beyond either limit, libnats drops live records */
    MAX_LIVE_BYTES = 16 << 20,
    MISSING_SECONDS = 5, /* a server that is starting may deny the stream for a moment */
};

/* The silence after which it checks whether it has missed something, and the pause after a fetch that failed. */
#define QUIET_SECONDS 0.5
#define RETRY_SECONDS 0.1

struct sdx_follower {
    sdx_journal *journal;
    natsSubscription *subscription;

    uint64_t reached;        /* every entry up to here has been given */
    sdx_digest_ring digests; /* from where it was opened */
    sdx_journal_position trim_point;
    uint64_t latest_entry; /* that it has given; at first where it was opened */
    uint64_t live;         /* the highest sequence that it has received live */
    bool has_more;         /* its last fetch stopped before the stream's end */
    bool failing;          /* its last fetch should have brought something, and did not */
    double fetch_at;       /* when it fetches next; sooner if it is behind and not failing */
    double missing_since;  /* 0 unless NATS denies that there is such a stream */

    sdx_stored_message batch[BATCH]; /* the records after `reached`, from `taken` up to `count` */
    size_t taken, count;

    sdx_entry_reader reader;
};

/* Finding the next records. These require that the batch is used up. */

static bool keep_live(sdx_follower *follower, natsMsg *live, sdx_error *error) {
    uint64_t sequence = sdx_jetstream_sequence(live);
    follower->live = SDX_MAX(follower->live, sequence);
    if (sequence != follower->reached + 1)
        return true;
    follower->failing = follower->has_more = false;
    follower->fetch_at = sdx_now() + QUIET_SECONDS;
    return sdx_stored_message_set(&follower->batch[follower->count++], sequence, sdx_jetstream_bytes(live), error);
}

/* Returns at the first new record, or at `until`. */
static bool listen_until(sdx_follower *follower, double until, sdx_error *error) {
    for (uint64_t before = SDX_MAX(follower->live, follower->reached); !follower->count && follower->live <= before;) {
        natsMsg *live = NULL;
        int64_t milliseconds = (int64_t)ceil(fmax(0, until - sdx_now()) * 1000);
        natsStatus status = natsSubscription_NextMsg(&live, follower->subscription, milliseconds);
        if (status == NATS_TIMEOUT)
            return true;
        if (status != NATS_OK && status != NATS_SLOW_CONSUMER)
            return sdx_fail(error, SDX_UNAVAILABLE, "cannot listen to NATS: %s", natsStatus_GetText(status));
        bool ok = !live || keep_live(follower, live, error);
        natsMsg_Destroy(live);
        if (!ok)
            return false;
    }
    return true;
}

/* Learns how far the stream goes, and that it still has everything after `reached`. */
static bool check_stream(sdx_follower *follower, sdx_error *error) {
    sdx_journal *journal = follower->journal;
    sdx_journal_stats stats;
    int api_error;
    bool ok = sdx_journal_try_get_stats(journal, &stats, &api_error, error);
    if (api_error != SDX_JETSTREAM_NO_STREAM)
        follower->missing_since = 0;
    else if (follower->missing_since == 0)
        follower->missing_since = sdx_now();
    else if (sdx_now() > follower->missing_since + MISSING_SECONDS)
        return sdx_fail(error, SDX_CONFLICT, "the NATS stream \"%s\" is gone; stop all nodes, and run shapedex recover",
                        journal->nats->cluster);
    if (!ok)
        return false;
    if (stats.first > follower->reached + 1)
        return sdx_journal_fail_trimmed(journal, follower->reached + 1, stats.first, error);
    /* Either the leader is deposed, or the stream has lost its end. A barrier finds out which. */
    uint64_t barrier;
    return stats.last >= follower->reached ||
           sdx_journal_barrier(journal, sdx_now() + SDX_JETSTREAM_TIMEOUT, &barrier, error);
}

/* It moves only to a message that it is given: that there is none may be the word of a deposed leader. The stream is
 * checked last, since it may be trimmed at any moment.
 */
static bool fetch(sdx_follower *follower, sdx_error *error) {
    sdx_journal *journal = follower->journal;
    uint64_t from = follower->reached + 1, target = follower->live >= from ? follower->live : UINT64_MAX;
    size_t count = 0, width = 1;
    bool more = true;
    for (double stop = sdx_now() + QUIET_SECONDS; more && count + width <= BATCH && sdx_now() < stop;) {
        size_t got;
        bool ok =
            sdx_jetstream_read(journal->nats, journal->records.text, from, width, follower->batch + count, &got, error);
        if (!ok && error->code != SDX_UNAVAILABLE)
            return false;
        count += got;
        uint64_t covered = got ? follower->batch[count - 1].sequence + 1 - from : 0;
        from += covered;
        more = ok && covered >= width && from <= target;
        /* Asking for many sequences at once pays only where most of them are there. */
        width = covered <= 2 * got ? SDX_MIN(2 * got, SDX_JETSTREAM_MAX_WIDTH) : 1;
    }
    if (!check_stream(follower, error))
        return false;
    follower->count = count;
    follower->has_more = more;
    return true;
}

static bool is_behind(const sdx_follower *follower) {
    return follower->has_more || follower->live > follower->reached;
}

static bool is_due(const sdx_follower *follower) {
    return (is_behind(follower) && !follower->failing) || sdx_now() >= follower->fetch_at;
}

static bool refill(sdx_follower *follower, double deadline, sdx_error *error) {
    follower->taken = follower->count = 0;
    /* A live record costs no request, so the follower looks for one first, even when a fetch is urgent. */
    bool urgent = is_behind(follower) && is_due(follower);
    if ((!urgent || follower->live <= follower->reached) &&
        !listen_until(follower, urgent ? 0 : fmin(deadline, follower->fetch_at), error))
        return false;
    if (follower->count || !is_due(follower))
        return true;
    bool answered = fetch(follower, error);
    follower->failing = !answered || (!follower->count && is_behind(follower));
    follower->fetch_at = sdx_now() + (follower->failing ? RETRY_SECONDS : QUIET_SECONDS);
    return answered || error->code == SDX_UNAVAILABLE;
}

static sdx_journal_position position_of(const sdx_follower *follower) {
    return (sdx_journal_position){follower->reached, sdx_digest_ring_last(&follower->digests).digest};
}

static bool take(sdx_follower *follower, const sdx_stored_message *message, sdx_entry *entry, sdx_error *error) {
    sdx_journal_record record;
    if (!sdx_journal_record_read(message, &record))
        return sdx_journal_fail_damaged(message->sequence, error);
    if (record.previous > follower->latest_entry && record.previous < message->sequence)
        return sdx_fail(error, SDX_DAMAGED, "the NATS stream lacks message %" PRIu64 "; " SDX_RECOVERY_ADVICE,
                        record.previous);
    if (sdx_digest_ring_compare(&follower->digests, message->sequence, record.advertised) == SDX_DIGEST_DIFFERENT)
        entry->disputed = SDX_MAX(entry->disputed, record.advertised.sequence);
    follower->reached = message->sequence;
    if (record.kind == SDX_RECORD_ENTRY) {
        if (!sdx_entry_reader_open(&follower->reader, message->sequence, &record, entry, error))
            return false;
        follower->latest_entry = message->sequence;
        sdx_atomic_raise(&follower->journal->latest_entry, message->sequence);
    }
    if (record.kind != SDX_RECORD_BARRIER) {
        sdx_digest_ring_add(&follower->digests, message->sequence, sdx_buffer_span(&message->bytes));
        follower->trim_point = position_of(follower);
    }
    return true;
}

bool sdx_follower_next(sdx_follower *follower, double seconds, sdx_entry *entry, sdx_error *error) {
    sdx_stream_free(&follower->reader.stream);
    for (double deadline = sdx_now() + seconds; follower->taken == follower->count;) {
        if (!refill(follower, deadline, error) ||
            !sdx_journal_check_not_rewound(follower->journal, SDX_CONFLICT, error))
            return false;
        if (sdx_now() >= deadline)
            break;
    }
    *entry = (sdx_entry){0};
    while (follower->taken < follower->count && !entry->body)
        if (!take(follower, &follower->batch[follower->taken++], entry, error))
            return false;
    entry->position = position_of(follower);
    entry->trim_point = follower->trim_point;
    sdx_atomic_raise(&follower->journal->highest, follower->reached);
    return true;
}

sdx_digest_match sdx_follower_compare(const sdx_follower *follower, sdx_journal_position other) {
    return sdx_digest_ring_compare(&follower->digests, follower->reached + 1, other);
}

static bool is_trim_point(const sdx_stored_message *message, uint64_t sequence) {
    sdx_journal_record record;
    return message->sequence == sequence && sdx_journal_record_read(message, &record) &&
           record.kind != SDX_RECORD_BARRIER;
}

/* One that was trimmed is left to the follower, which knows whether that did harm. */
bool sdx_journal_check_trim_point(sdx_journal *journal, uint64_t trim_point, sdx_error *error) {
    sdx_stored_message found = {0};
    size_t count;
    bool ok = sdx_jetstream_read(journal->nats, journal->records.text, trim_point, 1, &found, &count, error) &&
              (count || sdx_fail(error, SDX_UNAVAILABLE, "the NATS stream lacks message %" PRIu64, trim_point));
    bool kept = ok && is_trim_point(&found, trim_point);
    sdx_buffer_free(&found.bytes);
    sdx_journal_stats stats;
    return kept || (ok && sdx_journal_get_stats(journal, 0, &stats, error) &&
                    (stats.first > trim_point || sdx_journal_fail_rewound(journal, SDX_CONFLICT, error)));
}

sdx_follower *sdx_follower_open(sdx_journal *journal, sdx_journal_position after, sdx_error *error) {
    sdx_follower *follower = sdx_allocate(1, sizeof *follower, error);
    if (!follower)
        return NULL;
    *follower = (sdx_follower){.journal = journal,
                               .reached = after.sequence,
                               .latest_entry = after.sequence,
                               .digests.positions = {after},
                               .reader.journal = journal};
    sdx_atomic_raise(&journal->highest, after.sequence);
    natsStatus status =
        natsConnection_SubscribeSync(&follower->subscription, journal->nats->handle, journal->stored.text);
    if (status == NATS_OK)
        status = natsSubscription_SetPendingLimits(follower->subscription, MAX_LIVE_MESSAGES, MAX_LIVE_BYTES);
    if (status == NATS_OK)
        return follower;
    sdx_error_set(error, SDX_UNAVAILABLE, "cannot listen to NATS: %s", natsStatus_GetText(status));
    sdx_follower_close(follower);
    return NULL;
}

void sdx_follower_close(sdx_follower *follower) {
    if (!follower)
        return;
    sdx_nats_unsubscribe(follower->journal->nats, follower->subscription);
    for (size_t i = 0; i < BATCH; i++)
        sdx_buffer_free(&follower->batch[i].bytes);
    sdx_entry_reader_free(&follower->reader);
    free(follower);
}
