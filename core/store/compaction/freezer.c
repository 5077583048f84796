#include "core/store/compaction/freezer.h"

#include <malloc.h>
#include <math.h>

#include "core/base/clock.h"
#include "core/base/threads.h"
#include "core/store/compaction/policy.h"

enum { STALL_TIMEOUT_SECONDS = 30, LONGEST_RETRY_SECONDS = 8, HURRY_SECONDS = 60 };

const char *const sdx_compaction_kind_names[SDX_COMPACTION_KINDS] = {"freeze", "file_merge", "memory_merge"};

/* Each has a thread, so that a long compaction of one kind does not hold up the short ones of another. */
typedef struct {
    sdx_policy *select;
    double rest_seconds; /* after a look that found nothing, so that a stream of writes does not keep it looking */
    bool frees_writers;  /* from waiting for room in the dynamic index */
} worker_role;

static const worker_role ROLES[] = {
    {sdx_select_quick_merge, 0.002, false},
    {sdx_select_memory_merge, 0.02, false},
    {sdx_select_due_freeze, 0.02, true},
    {sdx_select_file_merge, 0.2, false},
};

typedef struct job {
    sdx_snapshot *snapshot;
    sdx_selection selection;
    bool yields;    /* a merge in memory, until it commits, gives way to a freeze of its inputs */
    bool cancelled; /* so it did */
    struct job *next;
} job;

typedef struct {
    sdx_freezer *freezer;
    const worker_role *role;
    size_t turn; /* the collection to look at first, so that each gets its turn */
    pthread_t thread;
} worker;

struct sdx_freezer {
    sdx_committer *committer;
    sdx_freezer_options options;
    worker workers[SDX_COUNT(ROLES)];
    size_t started;
    atomic_uint_fast64_t done[SDX_COMPACTION_KINDS], failed[SDX_COMPACTION_KINDS];

    pthread_mutex_t mutex; /* guards the rest, and each job's flags */
    pthread_cond_t changed, job_ended, stopped;
    uint64_t changes;
    bool stopping;
    job *jobs;
    double hurry_until; /* for a while after a writer had to wait, compactions compete with queries */
    sdx_error fault;    /* why the last background freeze failed, or SDX_OK */
};

static job *holder_of(const sdx_freezer *freezer, const sdx_segment *segment) {
    for (job *one = freezer->jobs; one; one = one->next)
        if (!one->cancelled && sdx_segment_among(segment, one->selection.inputs, one->selection.count))
            return one;
    return NULL;
}

static bool is_taken(const void *freezer, const sdx_segment *segment) {
    return holder_of(freezer, segment) != NULL;
}

/* Takes the inputs for a job, unless another one must end first. */
static bool claim_inputs(sdx_freezer *freezer, job *own) {
    const sdx_selection *selection = &own->selection;
    for (size_t i = 0; i < selection->count; i++) {
        const job *holder = holder_of(freezer, selection->inputs[i]);
        if (holder && !holder->yields)
            return false;
    }
    for (size_t i = 0; i < selection->count; i++) {
        job *holder = holder_of(freezer, selection->inputs[i]);
        if (holder)
            holder->cancelled = true;
    }
    own->yields = !selection->to_file;
    own->cancelled = false;
    own->next = freezer->jobs;
    freezer->jobs = own;
    return true;
}

/* A job leaves the list only after its commit. So a snapshot that is taken under the mutex has no segment that was
 * compacted already, unless a job still holds it.
 */
static bool apply_policy(sdx_freezer *freezer, sdx_policy *select, double now, job *own, double *due) {
    sdx_compaction_input input = {own->snapshot,
                                  now,
                                  freezer->options.freeze_seconds,
                                  freezer->options.freeze_symbols,
                                  freezer->committer->limits.memory->total,
                                  is_taken,
                                  freezer,
                                  *due};
    own->selection.count = 0;
    own->selection.tombstones_of = NULL;
    own->selection.to_file = false;
    bool chosen = select(&input, &own->selection);
    *due = input.due;
    return chosen;
}

static bool build(void *compaction, sdx_error *error) {
    return sdx_compaction_build(compaction, error);
}

static sdx_text_totals totals_of(const sdx_selection *selection) {
    sdx_text_totals totals = {0};
    for (size_t i = 0; i < selection->count; i++)
        totals = sdx_text_totals_plus(totals, selection->inputs[i]->totals);
    return totals;
}

static sdx_compaction_kind kind_of(const sdx_selection *selection) {
    for (size_t i = 0; selection->to_file && i < selection->count; i++)
        if (!sdx_segment_is_file(selection->inputs[i]))
            return SDX_FREEZE;
    return selection->to_file ? SDX_FILE_MERGE : SDX_MEMORY_MERGE;
}

/* `error` is NULL if the job succeeded. That its collection was deleted meanwhile is no news. */
static void report_job(sdx_freezer *freezer, const job *own, double seconds, const sdx_error *error) {
    const sdx_freezer_options *options = &freezer->options;
    if (error && error->code == SDX_NO_COLLECTION)
        return;
    sdx_compaction_event event = {kind_of(&own->selection), own->snapshot->name, totals_of(&own->selection).symbols,
                                  seconds, error};
    atomic_fetch_add(&(error ? freezer->failed : freezer->done)[event.kind], 1);
    if (options->report)
        options->report(options->report_context, &event);
}

/* Each append reads through the newest tails, so merging those saves writers more time than it takes from them. */
static bool can_wait(const sdx_selection *selection) {
    return totals_of(selection).weight > SDX_LIGHT_WEIGHT && (selection->to_file || !selection->inputs[0]->tail);
}

/* Runs a job that has claimed its inputs, letting go of the mutex meanwhile, and releases its snapshot. */
static bool run(sdx_freezer *freezer, job *own, unsigned threads, sdx_error *error) {
    double began = sdx_now();
    bool is_heavy = can_wait(&own->selection);
    bool low_priority = is_heavy && began >= freezer->hurry_until;
    pthread_mutex_unlock(&freezer->mutex);
    sdx_compaction work = sdx_compaction_make(freezer->committer, own->snapshot, &own->selection, threads);
    bool ok = low_priority ? sdx_run_at_low_priority(build, &work, error) : build(&work, error);
    if (ok) /* its snapshot was taken then, under the same hold of the mutex */
        work.output->as_of = began;
    pthread_mutex_lock(&freezer->mutex);
    own->yields = false;
    bool cancelled = own->cancelled;
    pthread_mutex_unlock(&freezer->mutex);
    ok =
        (ok && (cancelled || sdx_compaction_commit(&work, error))) ||
        sdx_fail_at(error, "cannot %s collection %s", own->selection.to_file ? "freeze" : "merge", own->snapshot->name);
    sdx_compaction_free(&work);
    if (!cancelled)
        report_job(freezer, own, sdx_now() - began, ok ? NULL : error);

    pthread_mutex_lock(&freezer->mutex);
    job **link = &freezer->jobs;
    while (*link != own)
        link = &(*link)->next;
    *link = own->next;
    freezer->changes++;
    pthread_cond_broadcast(&freezer->changed);
    pthread_cond_broadcast(&freezer->job_ended);
    pthread_mutex_unlock(&freezer->mutex);
    sdx_snapshot_release(own->snapshot);    /* which may unmap large files */
    if (is_heavy && own->selection.to_file) /* or malloc would keep the most that each thread has ever needed */
        (void)malloc_trim(0);
    pthread_mutex_lock(&freezer->mutex);
    return ok;
}

static bool can_commit(const sdx_freezer *freezer, const job *own) {
    return !own->selection.to_file || !atomic_load(&freezer->committer->in_doubt);
}

/* Leaves `own->snapshot` NULL if no collection needs anything. */
static bool look_for_job(worker *self, job *own, double *due, sdx_error *error) {
    size_t count = 0;
    sdx_snapshot **snapshots = sdx_collection_map_acquire_all(&self->freezer->committer->collections, &count, error);
    double now = sdx_now();
    bool found = false;
    for (size_t i = 0; i < count && !found; i++) {
        own->snapshot = snapshots[self->turn++ % count];
        found = apply_policy(self->freezer, self->role->select, now, own, due) && can_commit(self->freezer, own) &&
                claim_inputs(self->freezer, own);
    }
    own->snapshot = found ? sdx_snapshot_retain(own->snapshot) : NULL;
    bool listed = snapshots != NULL;
    sdx_snapshots_release(snapshots, count);
    return listed;
}

static void rest(sdx_freezer *freezer, double seconds) {
    for (double until = sdx_now() + seconds;
         !freezer->stopping && sdx_wait_until(&freezer->stopped, &freezer->mutex, until);)
        ;
}

static void *run_worker(void *context) {
    worker *self = context;
    sdx_freezer *freezer = self->freezer;
    double retry_seconds = 0;
    pthread_mutex_lock(&freezer->mutex);
    while (!freezer->stopping) {
        uint64_t seen = freezer->changes;
        double due = INFINITY;
        sdx_error error;
        job own;
        bool ok = look_for_job(self, &own, &due, &error);
        bool idle = ok && !own.snapshot;
        /* One thread, so that the others are left to queries. A collection that was deleted meanwhile is no fault. */
        ok = idle || (ok && (run(freezer, &own, 1, &error) || error.code == SDX_NO_COLLECTION));
        if (self->role->frees_writers)
            freezer->fault = ok ? (sdx_error){0} : error;
        retry_seconds = ok ? 0 : SDX_MIN(2 * retry_seconds + 0.25, LONGEST_RETRY_SECONDS);
        rest(freezer, idle ? self->role->rest_seconds : retry_seconds);
        while (idle && !freezer->stopping && freezer->changes == seen &&
               sdx_wait_until(&freezer->changed, &freezer->mutex, due))
            ;
    }
    pthread_mutex_unlock(&freezer->mutex);
    return NULL;
}

sdx_freezer *sdx_freezer_start(sdx_committer *committer, const sdx_freezer_options *options, sdx_error *error) {
    sdx_freezer *freezer = sdx_allocate(1, sizeof *freezer, error);
    if (!freezer)
        return NULL;
    *freezer = (sdx_freezer){committer,
                             *options,
                             .mutex = PTHREAD_MUTEX_INITIALIZER,
                             .changed = PTHREAD_COND_INITIALIZER,
                             .job_ended = PTHREAD_COND_INITIALIZER,
                             .stopped = PTHREAD_COND_INITIALIZER};
    for (; options->background && freezer->started < SDX_COUNT(ROLES); freezer->started++) {
        worker *one = &freezer->workers[freezer->started];
        *one = (worker){freezer, .role = &ROLES[freezer->started]};
        if (!sdx_thread_start(&one->thread, run_worker, one, error)) {
            sdx_freezer_stop(freezer);
            return NULL;
        }
    }
    return freezer;
}

void sdx_freezer_stop(sdx_freezer *freezer) {
    if (!freezer)
        return;
    pthread_mutex_lock(&freezer->mutex);
    freezer->stopping = true;
    pthread_cond_broadcast(&freezer->changed);
    pthread_cond_broadcast(&freezer->stopped);
    pthread_mutex_unlock(&freezer->mutex);
    for (size_t i = 0; i < freezer->started; i++)
        pthread_join(freezer->workers[i].thread, NULL);
    free(freezer);
}

void sdx_freezer_notify(sdx_freezer *freezer) {
    pthread_mutex_lock(&freezer->mutex);
    freezer->changes++;
    pthread_mutex_unlock(&freezer->mutex);
    pthread_cond_broadcast(&freezer->changed);
}

void sdx_freezer_count(sdx_freezer *freezer, uint64_t done[SDX_COMPACTION_KINDS],
                       uint64_t failed[SDX_COMPACTION_KINDS]) {
    for (size_t kind = 0; kind < SDX_COMPACTION_KINDS; kind++) {
        done[kind] = atomic_load(&freezer->done[kind]);
        failed[kind] = atomic_load(&freezer->failed[kind]);
    }
}

static bool is_behind(const sdx_freezer *freezer, const char *name, bool grows) {
    sdx_snapshot *snapshot = sdx_collection_map_acquire(&freezer->committer->collections, name);
    bool behind = snapshot && sdx_falls_behind(snapshot, freezer->options.freeze_symbols, grows);
    sdx_snapshot_release(snapshot);
    return behind;
}

bool sdx_freezer_admit(sdx_freezer *freezer, const char *name, bool grows, sdx_error *error) {
    if (!freezer->started || atomic_load(&freezer->committer->in_doubt) || !is_behind(freezer, name, grows))
        return true;
    double deadline = sdx_now() + STALL_TIMEOUT_SECONDS;
    bool ok = true;
    pthread_mutex_lock(&freezer->mutex);
    while (ok && is_behind(freezer, name, grows)) {
        freezer->hurry_until = sdx_now() + HURRY_SECONDS;
        if (sdx_now() >= deadline) {
            ok = sdx_fail(error, SDX_BUSY, "writes come faster than they can be indexed; try again later");
        } else if (freezer->fault.code != SDX_OK && !freezer->jobs) {
            *error = freezer->fault;
            ok = sdx_fail_at(error, "the dynamic index is full");
        } else {
            (void)sdx_wait_until(&freezer->job_ended, &freezer->mutex, SDX_MIN(deadline, sdx_now() + 0.1));
        }
    }
    pthread_mutex_unlock(&freezer->mutex);
    return ok;
}

bool sdx_freezer_compact(sdx_freezer *freezer, const char *name, sdx_compaction_goal goal, sdx_error *error) {
    static sdx_policy *const POLICIES[] = {[SDX_ALL_STATIC] = sdx_select_freeze,
                                           [SDX_AT_REST] = sdx_select_at_rest,
                                           [SDX_ALL_MERGED] = sdx_select_full_merge};
    double due = INFINITY;
    bool ok = true;
    job own;
    pthread_mutex_lock(&freezer->mutex);
    double asked_at = sdx_now();
    while (ok) {
        own.snapshot = sdx_collection_map_acquire(&freezer->committer->collections, name);
        ok = sdx_collection_usable(own.snapshot, name, error);
        bool wanted = ok && apply_policy(freezer, POLICIES[goal], asked_at, &own, &due);
        if (wanted && claim_inputs(freezer, &own)) {
            ok = run(freezer, &own, freezer->committer->limits.threads, error);
            continue;
        }
        sdx_snapshot_release(own.snapshot);
        if (!wanted)
            break;
        pthread_cond_wait(&freezer->job_ended, &freezer->mutex);
    }
    pthread_mutex_unlock(&freezer->mutex);
    return ok;
}
