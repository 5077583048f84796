/* NATS gives each direct request to a random copy, and does not say to which. So the copies are counted by asking many
 * times: two of three get two thirds of the requests, and one gets at most half, even if another is down. A request
 * that is not answered counts against, so a slow copy cannot be mistaken for one that agrees.
 */
#include "cluster/journal/voting.h"

#include <inttypes.h>

#include "core/base/clock.h"
#include "runtime/logger.h"

static const double VOTING_SECONDS = 0.5; /* after which it returns with what it has */
static const double SEEKING_SECONDS = 10; /* after which it stops following a dissenting copy */

/* A server that has just started joins the quorum a second or two before it takes direct requests. */
static const double JOINING_SECONDS = 3;

/* One copy alone wins either of these less than once in a billion times. The first settles the usual case cheaply. */
static const sdx_vote_rules QUICK_VOTE = {.requests = 32, .needed = 32, .timeout_seconds = 0.05};
static const sdx_vote_rules FULL_VOTE = {.requests = 1024, .needed = 615, .timeout_seconds = SDX_JETSTREAM_TIMEOUT};

/* Each copy removes barriers in its own time, so one that has passed over a barrier supports it too. A copy that has no
 * message at all may be behind, and supports nothing.
 */
static unsigned support_of(const sdx_votes *votes, size_t candidate) {
    const sdx_stored_message *message = &votes->candidates[candidate].message;
    unsigned support = message->sequence ? votes->candidates[candidate].votes : 0;
    if (!sdx_journal_record_is_barrier(message))
        return support;
    for (size_t i = 0; i < votes->count; i++)
        if (votes->candidates[i].message.sequence > message->sequence)
            support += votes->candidates[i].votes;
    return support;
}

/* Leaves the sequence 0 if no message has enough support. `*cast` counts the replies that had a message. */
static bool hold_vote(sdx_journal *journal, uint64_t from, sdx_vote_rules rules, sdx_stored_message *winner,
                      unsigned *cast, sdx_error *error) {
    sdx_votes votes = {0};
    bool ok = sdx_jetstream_collect_votes(journal->nats, journal->records.text, from, rules, &votes, error);
    winner->sequence = *cast = 0;
    for (size_t i = 0; ok && i < votes.count; i++) {
        const sdx_stored_message *message = &votes.candidates[i].message;
        *cast += message->sequence ? votes.candidates[i].votes : 0;
        if (message->sequence > winner->sequence && support_of(&votes, i) >= rules.needed)
            ok = sdx_stored_message_set(winner, message->sequence, sdx_buffer_span(&message->bytes), error);
    }
    sdx_votes_free(&votes);
    return ok;
}

bool sdx_journal_vote(sdx_journal *journal, uint64_t from, sdx_stored_message *message, sdx_error *error) {
    unsigned cast;
    if (!hold_vote(journal, from, QUICK_VOTE, message, &cast, error) ||
        (!message->sequence && !hold_vote(journal, from, FULL_VOTE, message, &cast, error)))
        return false;
    if (message->sequence)
        return true;
    if (cast < FULL_VOTE.needed)
        return sdx_fail(error, SDX_UNAVAILABLE, "too few copies of the NATS stream have message %" PRIu64, from);
    return sdx_fail(error, SDX_DAMAGED,
                    "the copies of the NATS stream that answer differ at message %" PRIu64
                    "; start the NATS server that is missing, whose copy decides",
                    from);
}

/* Gives another record than the leader's if any copy has one, and else the leader's. */
static bool find_dissent(sdx_journal *journal, uint64_t from, const sdx_stored_message *leaders_own,
                         sdx_stored_message *message, sdx_error *error) {
    sdx_votes votes = {0};
    bool ok = sdx_jetstream_collect_votes(journal->nats, journal->records.text, from, QUICK_VOTE, &votes, error);
    const sdx_stored_message *chosen = leaders_own;
    for (size_t i = 0; i < votes.count; i++) {
        const sdx_stored_message *response = &votes.candidates[i].message;
        if (response->sequence &&
            !sdx_stored_message_is(leaders_own, response->sequence, sdx_buffer_span(&response->bytes)))
            chosen = response;
    }
    ok = ok && sdx_stored_message_set(message, chosen->sequence, sdx_buffer_span(&chosen->bytes), error);
    sdx_votes_free(&votes);
    return ok;
}

static uint64_t end_of(const sdx_fetched *fetched) {
    return fetched->count ? fetched->messages[fetched->count - 1].sequence : fetched->after;
}

/* How many records are confirmed by a digest that one of them advertises, and whether any advertises another. */
static size_t count_confirmed(const sdx_fetched *fetched, bool *contradicted) {
    sdx_digest_ring digests = *fetched->digests;
    uint64_t advertised = 0;
    sdx_journal_record record;
    *contradicted = false;
    for (size_t i = 0; i < fetched->count && sdx_journal_record_read(&fetched->messages[i], &record); i++) {
        const sdx_stored_message *message = &fetched->messages[i];
        sdx_digest_match match = sdx_digest_ring_compare(&digests, message->sequence, record.advertised);
        *contradicted |= match == SDX_DIGEST_DIFFERENT;
        if (match == SDX_DIGEST_SAME)
            advertised = SDX_MAX(advertised, record.advertised.sequence);
        if (record.kind != SDX_RECORD_BARRIER)
            sdx_digest_ring_add(&digests, message->sequence, sdx_buffer_span(&message->bytes));
    }
    size_t count = 0;
    while (count < fetched->count && fetched->messages[count].sequence <= advertised)
        count++;
    return count;
}

/* These two fill `others`, which starts empty, with no more messages than the leader gave. */

/* Follows a copy that differs from the leader's, until an advertised digest confirms it. */
static bool find_confirmed_dissent(sdx_journal *journal, const sdx_fetched *leaders, sdx_fetched *others) {
    const sdx_stored_message *leaders_own = leaders->messages;
    size_t advertised = 0;
    for (double stop = sdx_now() + SEEKING_SECONDS;
         !advertised && others->count < leaders->count && end_of(others) < end_of(leaders) && sdx_now() < stop;) {
        while (leaders_own->sequence <= end_of(others))
            leaders_own++;
        if (!find_dissent(journal, end_of(others) + 1, leaders_own, &others->messages[others->count], &(sdx_error){0}))
            break;
        others->count++;
        advertised = count_confirmed(others, &(bool){false});
    }
    others->count = advertised;
    return advertised > 0;
}

static bool hold_votes(sdx_journal *journal, const sdx_fetched *leaders, sdx_fetched *others, sdx_error *error) {
    double stop = sdx_now() + VOTING_SECONDS;
    while (sdx_journal_vote(journal, end_of(others) + 1, &others->messages[others->count], error))
        if (++others->count == leaders->count || end_of(others) >= end_of(leaders) || sdx_now() >= stop)
            break;
    return others->count > 0;
}

/* A digest proves more than a vote, but only a node that has seen the messages can have given one. */
static bool ask_others(sdx_journal *journal, const sdx_fetched *leaders, double contradicted_since, sdx_fetched *others,
                       sdx_error *error) {
    if (contradicted_since > 0)
        return find_confirmed_dissent(journal, leaders, others) ||
               (sdx_now() < contradicted_since + JOINING_SECONDS
                    ? sdx_fail(error, SDX_UNAVAILABLE, "the leader's copy of the NATS stream is in doubt")
                    : hold_votes(journal, leaders, others, error));
    return hold_votes(journal, leaders, others, error) ||
           (error->code == SDX_DAMAGED && find_confirmed_dissent(journal, leaders, others));
}

static void log_outvoted(sdx_journal *journal, uint64_t after) {
    sdx_journal_stats stats = {0};
    sdx_error fault;
    (void)sdx_journal_get_stats(journal, 0, &stats, &fault);
    sdx_error_set(&fault, SDX_DAMAGED,
                  "the copy of the NATS stream on its leader \"%s\" is wrong after message %" PRIu64
                  "; empty that server's store, so that it copies another's",
                  stats.leader, after);
    sdx_log_error("copy_outvoted", &fault);
}

static uint64_t digest_up_to(uint64_t last, const sdx_fetched *fetched) {
    uint64_t digest = 0;
    for (size_t i = 0; i < fetched->count && fetched->messages[i].sequence <= last; i++) {
        const sdx_stored_message *message = &fetched->messages[i];
        if (!sdx_journal_record_is_barrier(message))
            digest = sdx_digest_after(digest, message->sequence, sdx_buffer_span(&message->bytes));
    }
    return digest;
}

static bool replace(sdx_journal *journal, sdx_fetched *leaders, double contradicted_since, sdx_error *error) {
    sdx_stored_message messages[SDX_DIGEST_RING_SIZE] = {0};
    sdx_fetched others = {leaders->after, leaders->digests, .messages = messages};
    bool ok = ask_others(journal, leaders, contradicted_since, &others, error);
    uint64_t last = SDX_MIN(end_of(&others), end_of(leaders));
    if (digest_up_to(last, &others) != digest_up_to(last, leaders))
        log_outvoted(journal, leaders->after);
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

bool sdx_fetched_verify(sdx_journal *journal, sdx_fetched *fetched, double *contradicted_since, sdx_error *error) {
    if (journal->copies == 1 || !fetched->count)
        return true;
    bool contradicted;
    size_t advertised = count_confirmed(fetched, &contradicted);
    if (advertised || !contradicted || fetched->disputed)
        *contradicted_since = 0;
    else if (*contradicted_since == 0)
        *contradicted_since = sdx_now();
    if (!advertised)
        return replace(journal, fetched, *contradicted_since, error);
    fetched->count = advertised; /* the rest is better fetched again, with the records that confirm it */
    return true;
}
