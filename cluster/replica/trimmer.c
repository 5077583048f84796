/* The thread that keeps the stream short. Of the ready nodes, the one with the lowest id does the work, though it does
 * no harm if several do.
 *
 * A trim has two steps. First an entry names a floor, and from that entry on every node refuses an entry that has a
 * part below the floor. The floor is the lowest of the nodes' watermarks, so a write meets that only if its node was
 * cut off. Once the nodes have stored the trim's entry, they need nothing below the floor any more, and it is purged.
 */
#include "cluster/replica/replica_core.h"

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "runtime/logger.h"

static const double PERIOD_SECONDS = 0.25;

/* What NATS keeps of a sequence whose message is gone, as that of a barrier is. */
enum { BYTES_A_SEQUENCE = 16 };

typedef struct {
    sdx_replica *replica;
    sdx_journal_stats stats;
    sdx_member *members;
    size_t count;
    uint64_t proposed; /* the sequence of its last trim's entry */
} trimmer;

static bool is_in_charge(const trimmer *self) {
    for (size_t i = 1; i < self->count; i++)
        if (sdx_member_serves(&self->members[i]) && self->members[i].id < self->members[0].id)
            return false;
    return self->members[0].ready;
}

/* A node that is away or stuck is left behind once the stream is half full, or once it is no longer listed. It then has
 * to copy its shards, so each must have a holder that is not behind.
 */
static bool may_purge(const trimmer *self, sdx_trim trim) {
    bool is_urgent = self->stats.max_bytes && self->stats.bytes > self->stats.max_bytes / 2;
    uint64_t covered = 0;
    for (const sdx_member *member = self->members; member < self->members + self->count; member++) {
        if (member->stored >= trim.entry)
            covered |= sdx_members_coverage(member, 1);
        else if (!is_urgent || (member->live && !*member->fault))
            return false;
    }
    return covered == sdx_shards_all(self->replica->options.shards);
}

static void purge(const trimmer *self, sdx_trim trim) {
    if (!may_purge(self, trim) || !sdx_journal_purge(self->replica->journal, trim.floor, &(sdx_error){0}))
        return;
    sdx_buffer line = sdx_log_begin(SDX_LOG_INFO, "trimmed");
    sdx_log_number(&line, "sequence", (double)trim.floor);
    sdx_log_end(&line);
}

static bool is_long(const trimmer *self) {
    const sdx_journal_stats *stats = &self->stats;
    uint64_t most = self->replica->options.trim_bytes;
    return stats->bytes + (stats->last - stats->first) * BYTES_A_SEQUENCE >
           (stats->max_bytes ? SDX_MIN(most, stats->max_bytes / 4) : most);
}

/* A floor below the last trim's entry is held down by the same long write as that was. */
static void propose(trimmer *self, sdx_trim last) {
    uint64_t floor = UINT64_MAX;
    for (size_t i = 0; i < self->count; i++)
        if (sdx_member_serves(&self->members[i]))
            floor = SDX_MIN(floor, self->members[i].watermark);
    if (floor > self->stats.first && floor >= last.entry)
        (void)sdx_replica_append_control(self->replica, SDX_MUTATION_TRIM, floor, &self->proposed, &(sdx_error){0});
}

static void take_step(trimmer *self) {
    sdx_replica_state state = sdx_replica_get_state(self->replica);
    self->members = sdx_members_list(self->replica->members, &self->count, &(sdx_error){0});
    if (self->members && is_in_charge(self) && state.applied >= self->proposed) {
        if (self->stats.first < state.trim.floor)
            purge(self, state.trim);
        else if (is_long(self))
            propose(self, state.trim);
    }
    free(self->members);
}

void *sdx_replica_run_trimmer(void *context) {
    trimmer self = {.replica = context};
    for (bool warned = false; !atomic_load(&self.replica->stopping); sdx_replica_sleep(self.replica, PERIOD_SECONDS)) {
        if (sdx_journal_last_stats(self.replica->journal).is_outdated && !warned) {
            sdx_log_error("outdated_nats", &(sdx_error){SDX_UNSUPPORTED, SDX_OUTDATED_NATS});
            warned = true;
        }
        if (sdx_journal_get_stats(self.replica->journal, 0, &self.stats, &(sdx_error){0}))
            take_step(&self);
    }
    return NULL;
}
