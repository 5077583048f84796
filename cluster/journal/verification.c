#include "cluster/journal/verification.h"

#include <inttypes.h>

#include "cluster/journal/voting.h"
#include "core/base/clock.h"
#include "core/base/memory.h"
#include "runtime/logger.h"

static const double VOTING_SECONDS = 0.5; /* after which it returns with what it has */
static const double SEEKING_SECONDS = 10; /* after which it gives up on a rival */

/* A server that has just started joins the quorum a second or two before it takes direct requests. */
static const double JOINING_SECONDS = 3;

static uint64_t end_of(const sdx_fetched *fetched) {
    return fetched->count ? fetched->messages[fetched->count - 1].sequence : fetched->position;
}

/* How many messages lie within a history that one of them attests, and whether any attests another. */
static size_t count_attested(const sdx_fetched *fetched, bool *contradicted) {
    sdx_trail trail = *fetched->trail;
    uint64_t attested = 0;
    sdx_log_message read;
    *contradicted = false;
    for (size_t i = 0; i < fetched->count && sdx_log_message_read(&fetched->messages[i], &read); i++) {
        const sdx_stored_message *message = &fetched->messages[i];
        sdx_verdict verdict = sdx_trail_judge(&trail, message->sequence, read.attested);
        *contradicted |= verdict == SDX_HISTORY_OTHER;
        if (verdict == SDX_HISTORY_SAME)
            attested = SDX_MAX(attested, read.attested.sequence);
        if (read.kind != SDX_LOG_BARRIER)
            sdx_trail_extend(&trail, message->sequence, sdx_buffer_span(&message->bytes));
    }
    size_t count = 0;
    while (count < fetched->count && fetched->messages[count].sequence <= attested)
        count++;
    return count;
}

/* These two fill `others`, which starts empty, with no more messages than the leader gave. */

/* Follows a copy that differs from the leader's, until it reaches a history that is attested. */
static bool find_attested_rival(sdx_journal *journal, const sdx_fetched *leaders, sdx_fetched *others) {
    const sdx_stored_message *usual = leaders->messages;
    size_t attested = 0;
    for (double stop = sdx_now() + SEEKING_SECONDS;
         !attested && others->count < leaders->count && end_of(others) < end_of(leaders) && sdx_now() < stop;) {
        while (usual->sequence <= end_of(others))
            usual++;
        if (!sdx_copies_seek_rival(journal, end_of(others) + 1, usual, &others->messages[others->count],
                                   &(sdx_error){0}))
            break;
        others->count++;
        attested = count_attested(others, &(bool){false});
    }
    others->count = attested;
    return attested > 0;
}

static bool hold_votes(sdx_journal *journal, const sdx_fetched *leaders, sdx_fetched *others, sdx_error *error) {
    double stop = sdx_now() + VOTING_SECONDS;
    while (sdx_copies_vote(journal, end_of(others) + 1, &others->messages[others->count], error))
        if (++others->count == leaders->count || end_of(others) >= end_of(leaders) || sdx_now() >= stop)
            break;
    return others->count > 0;
}

/* A digest proves more than a vote, but only a node that has seen the messages can have given one. */
static bool ask_others(sdx_journal *journal, const sdx_fetched *leaders, double doubted_since, sdx_fetched *others,
                       sdx_error *error) {
    if (doubted_since > 0)
        return find_attested_rival(journal, leaders, others) ||
               (sdx_now() < doubted_since + JOINING_SECONDS
                    ? sdx_fail(error, SDX_UNAVAILABLE, "the leader's copy of the NATS stream is in doubt")
                    : hold_votes(journal, leaders, others, error));
    return hold_votes(journal, leaders, others, error) ||
           (error->code == SDX_DAMAGED && find_attested_rival(journal, leaders, others));
}

static void log_outvoted(sdx_journal *journal, uint64_t after) {
    sdx_journal_stats extent = {0};
    sdx_error fault;
    int refusal;
    (void)sdx_journal_inspect(journal, &extent, &refusal, &fault);
    sdx_error_set(&fault, SDX_DAMAGED,
                  "the copy of the NATS stream on its leader \"%s\" is wrong after message %" PRIu64
                  "; empty that server's store, so that it copies another's",
                  extent.leader, after);
    sdx_log_error("copy_outvoted", &fault);
}

static uint64_t digest_up_to(uint64_t last, const sdx_fetched *fetched) {
    uint64_t digest = 0;
    for (size_t i = 0; i < fetched->count && fetched->messages[i].sequence <= last; i++) {
        const sdx_stored_message *message = &fetched->messages[i];
        if (!sdx_log_message_is_barrier(message))
            digest = sdx_digest_after(digest, message->sequence, sdx_buffer_span(&message->bytes));
    }
    return digest;
}

static bool replace(sdx_journal *journal, sdx_fetched *leaders, double doubted_since, sdx_error *error) {
    sdx_stored_message messages[SDX_TRAIL_STEPS] = {0};
    sdx_fetched others = {leaders->position, leaders->trail, .messages = messages};
    bool ok = ask_others(journal, leaders, doubted_since, &others, error);
    uint64_t last = SDX_MIN(end_of(&others), end_of(leaders));
    if (digest_up_to(last, &others) != digest_up_to(last, leaders))
        log_outvoted(journal, leaders->position);
    for (size_t i = 0; i < others.count; i++) {
        sdx_stored_message replaced = leaders->messages[i];
        leaders->messages[i] = messages[i];
        messages[i] = replaced;
    }
    for (size_t i = 0; i < leaders->count; i++)
        sdx_buffer_free(&messages[i].bytes);
    leaders->count = others.count;
    return ok;
}

bool sdx_fetched_vet(sdx_journal *journal, sdx_fetched *fetched, double *doubted_since, sdx_error *error) {
    if (journal->copies == 1 || !fetched->count)
        return true;
    bool contradicted;
    size_t attested = count_attested(fetched, &contradicted);
    if (attested || !contradicted || fetched->disputed)
        *doubted_since = 0;
    else if (*doubted_since == 0)
        *doubted_since = sdx_now();
    if (!attested)
        return replace(journal, fetched, *doubted_since, error);
    fetched->count = attested; /* the rest is better fetched again, with the messages that attest it */
    return true;
}
