/* NATS gives each direct request to a random copy, and does not say to which. So the copies are counted by asking many
 * times: two of three get two thirds of the questions, and one gets at most half, even if another is down. A question
 * that is not answered counts against, so a slow copy cannot be mistaken for one that agrees.
 */
#include "cluster/journal/voting.h"

#include <inttypes.h>

/* One copy alone wins either of these less than once in a billion times. The first settles the usual case cheaply. */
static const sdx_ballot GLANCE = {.questions = 32, .enough = 32, .patience = 0.05};
static const sdx_ballot FULL_VOTE = {.questions = 1024, .enough = 615, .patience = SDX_JETSTREAM_ATTEMPT};

/* Each copy removes barriers in its own time, so one that has passed over a barrier supports it too. A copy that has no
 * message at all may be behind, and supports nothing.
 */
static unsigned support_of(const sdx_poll *poll, size_t candidate) {
    const sdx_stored_message *message = &poll->answers[candidate].message;
    unsigned support = message->sequence ? poll->answers[candidate].times : 0;
    if (!sdx_log_message_is_barrier(message))
        return support;
    for (size_t i = 0; i < poll->count; i++)
        if (poll->answers[i].message.sequence > message->sequence)
            support += poll->answers[i].times;
    return support;
}

/* Leaves the sequence 0 if no message has enough support. `*voices` counts the answers that had any. */
static bool hold_vote(sdx_journal *journal, uint64_t from, sdx_ballot ballot, sdx_stored_message *winner,
                      unsigned *voices, sdx_error *error) {
    sdx_poll poll = {0};
    bool ok = sdx_jetstream_poll(journal->link, journal->log.text, from, ballot, &poll, error);
    winner->sequence = *voices = 0;
    for (size_t i = 0; ok && i < poll.count; i++) {
        const sdx_stored_message *message = &poll.answers[i].message;
        *voices += message->sequence ? poll.answers[i].times : 0;
        if (message->sequence > winner->sequence && support_of(&poll, i) >= ballot.enough)
            ok = sdx_stored_message_set(winner, message->sequence, sdx_buffer_span(&message->bytes), error);
    }
    sdx_poll_free(&poll);
    return ok;
}

bool sdx_copies_vote(sdx_journal *journal, uint64_t from, sdx_stored_message *message, sdx_error *error) {
    unsigned voices;
    if (!hold_vote(journal, from, GLANCE, message, &voices, error) ||
        (!message->sequence && !hold_vote(journal, from, FULL_VOTE, message, &voices, error)))
        return false;
    if (message->sequence)
        return true;
    if (voices < FULL_VOTE.enough)
        return sdx_fail(error, SDX_UNAVAILABLE, "too few copies of the NATS stream have message %" PRIu64, from);
    return sdx_fail(error, SDX_DAMAGED,
                    "the copies of the NATS stream that answer differ at message %" PRIu64
                    "; start the NATS server that is missing, whose copy decides",
                    from);
}

bool sdx_copies_seek_rival(sdx_journal *journal, uint64_t from, const sdx_stored_message *usual,
                           sdx_stored_message *message, sdx_error *error) {
    sdx_poll poll = {0};
    bool ok = sdx_jetstream_poll(journal->link, journal->log.text, from, GLANCE, &poll, error);
    const sdx_stored_message *chosen = usual;
    for (size_t i = 0; i < poll.count; i++) {
        const sdx_stored_message *answer = &poll.answers[i].message;
        if (answer->sequence && !sdx_stored_message_is(usual, answer->sequence, sdx_buffer_span(&answer->bytes)))
            chosen = answer;
    }
    ok = ok && sdx_stored_message_set(message, chosen->sequence, sdx_buffer_span(&chosen->bytes), error);
    sdx_poll_free(&poll);
    return ok;
}
