/* Reading the entries. The follower hears each log message as the leader stores it, and takes one that directly follows
 * its position. Whatever it did not hear, it fetches by sequence, and has vetted. So NATS keeps no consumer for it that
 * could be lost.
 */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "cluster/journal/entry_reader.h"
#include "cluster/journal/verification.h"
#include "cluster/journal/voting.h"
#include "core/base/clock.h"
#include "core/base/memory.h"

enum {
    BATCH = SDX_TRAIL_STEPS,
    HEARD_MESSAGES = 1 << 16, /* beyond either limit, libnats drops what is heard */
    HEARD_BYTES = 16 << 20,
    MISSING_SECONDS = 5, /* a server that is starting may deny the stream for a moment */
};

/* The silence after which it asks whether it has missed something, and the pause after a question that failed. */
#define QUIET_SECONDS 0.5
#define RETRY_SECONDS 0.1

struct sdx_follower {
    sdx_journal *journal;
    natsSubscription *subscription;

    uint64_t position; /* every entry up to here has been given */
    sdx_trail trail;   /* from where it was opened */
    uint64_t disputed;
    sdx_history landmark;
    uint64_t latest_entry; /* that it has given; at first where it was opened */
    uint64_t heard;        /* the highest sequence that it has heard */
    bool cut_short;        /* its last fetch stopped before the stream's end */
    bool failing;          /* its last fetch should have brought something, and did not */
    double fetch_at;       /* when it fetches next; sooner if it is behind and not failing */
    double missing_since;  /* 0 unless NATS denies that there is such a stream */
    double doubted_since;  /* for the vetting */

    sdx_stored_message batch[BATCH]; /* the log messages that follow the position, from `taken` up to `count` */
    size_t taken, count;

    sdx_body body;
};

/* Finding the next log messages. These require that the batch is used up. */

static bool keep_heard(sdx_follower *follower, natsMsg *heard, sdx_error *error) {
    uint64_t sequence = sdx_jetstream_sequence(heard);
    follower->heard = SDX_MAX(follower->heard, sequence);
    if (sequence != follower->position + 1)
        return true;
    follower->failing = follower->cut_short = false;
    follower->fetch_at = sdx_now() + QUIET_SECONDS;
    return sdx_stored_message_set(&follower->batch[follower->count++], sequence, sdx_jetstream_bytes(heard), error);
}

/* Returns at the first news, or at `until`. */
static bool listen_until(sdx_follower *follower, double until, sdx_error *error) {
    for (uint64_t before = SDX_MAX(follower->heard, follower->position);
         !follower->count && follower->heard <= before;) {
        natsMsg *heard = NULL;
        int64_t milliseconds = (int64_t)ceil(fmax(0, until - sdx_now()) * 1000);
        natsStatus status = natsSubscription_NextMsg(&heard, follower->subscription, milliseconds);
        if (status == NATS_TIMEOUT)
            return true;
        if (status != NATS_OK && status != NATS_SLOW_CONSUMER)
            return sdx_fail(error, SDX_UNAVAILABLE, "cannot listen to NATS: %s", natsStatus_GetText(status));
        bool ok = !heard || keep_heard(follower, heard, error);
        natsMsg_Destroy(heard);
        if (!ok)
            return false;
    }
    return true;
}

/* Learns how far the stream goes, and that it still has all that follows the position. */
static bool check_stream(sdx_follower *follower, sdx_error *error) {
    sdx_journal *journal = follower->journal;
    sdx_journal_stats extent;
    int refusal;
    bool ok = sdx_journal_inspect(journal, &extent, &refusal, error);
    if (refusal != SDX_JETSTREAM_NO_STREAM)
        follower->missing_since = 0;
    else if (follower->missing_since == 0)
        follower->missing_since = sdx_now();
    else if (sdx_now() > follower->missing_since + MISSING_SECONDS)
        return sdx_fail(error, SDX_CONFLICT, "the NATS stream \"%s\" is gone; restore it, and restart this node",
                        sdx_link_cluster(journal->link));
    if (!ok)
        return false;
    if (extent.first > follower->position + 1)
        return sdx_journal_fail_trimmed(journal, follower->position + 1, extent.first, error);
    /* Either the leader is deposed, or the stream has lost its end. A barrier finds out which. */
    uint64_t barrier;
    return extent.last >= follower->position ||
           sdx_journal_barrier(journal, sdx_now() + SDX_JETSTREAM_ATTEMPT, &barrier, error);
}

/* It moves only to a message that it is given: that there is none may be the word of a deposed leader. The stream is
 * checked last, since it may be trimmed at any moment.
 */
static bool fetch(sdx_follower *follower, sdx_error *error) {
    sdx_journal *journal = follower->journal;
    uint64_t from = follower->position + 1, goal = follower->heard >= from ? follower->heard : UINT64_MAX;
    size_t count = 0, width = 1;
    bool more = true;
    for (double stop = sdx_now() + QUIET_SECONDS; more && count + width <= BATCH && sdx_now() < stop;) {
        size_t got;
        bool ok =
            sdx_jetstream_read(journal->link, journal->log.text, from, width, follower->batch + count, &got, error);
        if (!ok && error->code != SDX_UNAVAILABLE)
            return false;
        count += got;
        uint64_t covered = got ? follower->batch[count - 1].sequence + 1 - from : 0;
        from += covered;
        more = ok && covered >= width && from <= goal;
        /* Asking for many sequences at once pays only where most of them are there. */
        width = covered <= 2 * got ? SDX_MIN(2 * got, SDX_JETSTREAM_MAX_WIDTH) : 1;
    }
    sdx_fetched fetched = {follower->position, &follower->trail, follower->disputed != 0, follower->batch, count};
    if (!sdx_fetched_vet(journal, &fetched, &follower->doubted_since, error) || !check_stream(follower, error))
        return false;
    follower->count = fetched.count;
    follower->cut_short = more || (count && follower->batch[fetched.count - 1].sequence + 1 < from);
    return true;
}

static bool is_behind(const sdx_follower *follower) {
    return follower->cut_short || follower->heard > follower->position;
}

static bool is_due(const sdx_follower *follower) {
    return (is_behind(follower) && !follower->failing) || sdx_now() >= follower->fetch_at;
}

static bool refill(sdx_follower *follower, double deadline, sdx_error *error) {
    follower->taken = follower->count = 0;
    /* What it has heard needs no vetting, so it looks there first, even when it is in a hurry. */
    bool hurried = is_behind(follower) && is_due(follower);
    if ((!hurried || follower->heard <= follower->position) &&
        !listen_until(follower, hurried ? 0 : fmin(deadline, follower->fetch_at), error))
        return false;
    if (follower->count || !is_due(follower))
        return true;
    bool answered = fetch(follower, error);
    follower->failing = !answered || (!follower->count && is_behind(follower));
    follower->fetch_at = sdx_now() + (follower->failing ? RETRY_SECONDS : QUIET_SECONDS);
    return answered || error->code == SDX_UNAVAILABLE;
}

static sdx_history history_of(const sdx_follower *follower) {
    return (sdx_history){follower->position, sdx_trail_end(&follower->trail).digest, follower->disputed};
}

static bool take(sdx_follower *follower, const sdx_stored_message *message, sdx_entry *entry, sdx_error *error) {
    sdx_log_message read;
    if (!sdx_log_message_read(message, &read))
        return sdx_journal_fail_damaged(message->sequence, error);
    /* A wrong copy's barrier, which does no harm, can come before an entry that it knows of. */
    if (read.previous > follower->latest_entry && read.previous < message->sequence)
        return sdx_fail(error, SDX_DAMAGED,
                        "the NATS stream lacks message %" PRIu64
                        "; start this node with a copy of the directory of a ready node that has the same shards",
                        read.previous);
    sdx_verdict verdict = sdx_trail_judge(&follower->trail, message->sequence, read.attested);
    if (verdict != SDX_HISTORY_UNKNOWN && read.attested.sequence >= follower->disputed)
        follower->disputed = verdict == SDX_HISTORY_OTHER ? read.attested.sequence : 0;
    follower->position = message->sequence;
    if (read.kind == SDX_LOG_ENTRY) {
        if (!sdx_body_open(&follower->body, message->sequence, &read, entry, error))
            return false;
        follower->latest_entry = message->sequence;
        sdx_raise(&follower->journal->latest_entry, message->sequence);
    }
    if (read.kind != SDX_LOG_BARRIER) {
        sdx_trail_extend(&follower->trail, message->sequence, sdx_buffer_span(&message->bytes));
        follower->landmark = history_of(follower);
    }
    return true;
}

bool sdx_follower_next(sdx_follower *follower, double seconds, sdx_entry *entry, sdx_error *error) {
    sdx_stream_free(&follower->body.stream);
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
    entry->history = history_of(follower);
    entry->landmark = follower->landmark;
    sdx_raise(&follower->journal->highest, follower->position);
    return true;
}

static bool is_landmark(const sdx_stored_message *message, uint64_t sequence) {
    sdx_log_message read;
    return message->sequence == sequence && sdx_log_message_read(message, &read) && read.kind != SDX_LOG_BARRIER;
}

/* One that was trimmed is left to the follower, which knows whether that did harm. */
bool sdx_journal_check_landmark(sdx_journal *journal, uint64_t landmark, sdx_error *error) {
    sdx_stored_message found = {0};
    size_t count;
    bool ok =
        sdx_jetstream_read(journal->link, journal->log.text, landmark, 1, &found, &count, error) &&
        (count || sdx_fail(error, SDX_UNAVAILABLE, "the NATS stream lacks message %" PRIu64, landmark)) &&
        (is_landmark(&found, landmark) || journal->copies == 1 || sdx_copies_vote(journal, landmark, &found, error));
    bool kept = ok && is_landmark(&found, landmark);
    sdx_buffer_free(&found.bytes);
    sdx_journal_stats extent;
    int refusal;
    return kept || (ok && sdx_journal_inspect(journal, &extent, &refusal, error) &&
                    (extent.first > landmark || sdx_journal_fail_rewound(journal, SDX_CONFLICT, error)));
}

sdx_follower *sdx_follower_open(sdx_journal *journal, sdx_history after, sdx_error *error) {
    sdx_follower *follower = malloc(sizeof *follower);
    if (!follower) {
        (void)sdx_fail_memory(error);
        return NULL;
    }
    *follower = (sdx_follower){.journal = journal,
                               .position = after.sequence,
                               .latest_entry = after.sequence,
                               .trail.steps = {after},
                               .disputed = after.disputed,
                               .body.journal = journal};
    sdx_raise(&journal->highest, after.sequence);
    natsStatus status =
        natsConnection_SubscribeSync(&follower->subscription, sdx_link_connection(journal->link), journal->stored.text);
    if (status == NATS_OK)
        status = natsSubscription_SetPendingLimits(follower->subscription, HEARD_MESSAGES, HEARD_BYTES);
    if (status == NATS_OK)
        return follower;
    sdx_error_set(error, SDX_UNAVAILABLE, "cannot listen to NATS: %s", natsStatus_GetText(status));
    sdx_follower_close(follower);
    return NULL;
}

void sdx_follower_close(sdx_follower *follower) {
    if (!follower)
        return;
    sdx_link_unsubscribe(follower->journal->link, follower->subscription);
    for (size_t i = 0; i < BATCH; i++)
        sdx_buffer_free(&follower->batch[i].bytes);
    sdx_body_free(&follower->body);
    free(follower);
}
