/* Fails each step of each operation in turn, in several ways, and lets restarts and power cuts follow. */
#include <errno.h>
#include <stdio.h>

#include "core/store/backup/archive.h"
#include "core/store/catalog/committer.h"
#include "service/watch_engine.h"
#include "tests/support/faulty_io.h"
#include "tests/support/files.h"
#include "tests/support/model.h"

#define LATER "later"

enum { LONGEST_TEXT = 12, REMOVED_SLOT = 1 };

typedef struct {
    bool exists;
    model_texts texts;
    bool is_watched;
    size_t events;
} contents;

typedef struct trial trial;

typedef struct {
    const char *name;
    void (*prepare)(trial *self); /* sets up the store, and `after` */
    bool (*run)(trial *self, sdx_error *error);
} operation;

struct trial {
    char label[160];
    const operation *operation;
    rng *random;
    faulty_io faulty;
    model subject;
    model_texts incoming;
    sdx_buffer archive;
    contents before, after;
    bool may_be_old, may_be_new, has_later;
    bool may_lack_markers; /* after a power cut, or a fault that the process outlived */
    bool must_write;       /* nothing has happened since the last start that justifies a refusal */
};

static void expect(const trial *self, bool condition, const char *complaint) {
    if (!condition)
        ck_abort_msg("%s: %s", self->label, complaint);
}

static bool open_store(trial *self, sdx_error *error) {
    model *subject = &self->subject;
    if (!subject->store)
        subject->store = sdx_store_open(subject->directory, &subject->options, error);
    return subject->store != NULL;
}

static bool close_store(trial *self, sdx_error *error) {
    (void)error;
    sdx_store_close(self->subject.store);
    self->subject.store = NULL;
    return true;
}

static void kill_store(trial *self) {
    faulty_io_fail(&self->faulty, 0, (io_fault){EIO, .lasting = true, .killed = true});
    close_store(self, NULL);
    faulty_io_heal(&self->faulty);
}

/* The operations. */

static bool import(trial *self, bool to_files, sdx_error *error) {
    sdx_import_report report;
    sdx_import_options options = {.on_conflict = SDX_ON_CONFLICT_REPLACE, .to_files = to_files};
    return open_store(self, error) && model_import(&self->subject, &self->incoming, options, &report, error);
}

static bool import_dynamic(trial *self, sdx_error *error) {
    return import(self, false, error);
}

static bool import_to_files(trial *self, sdx_error *error) {
    return import(self, true, error);
}

static bool append(trial *self, bool to_files, sdx_error *error) {
    sdx_import_report report;
    sdx_import_options options = {.on_conflict = SDX_ON_CONFLICT_APPEND, .to_files = to_files};
    return model_import(&self->subject, &self->incoming, options, &report, error);
}

static bool append_dynamic(trial *self, sdx_error *error) {
    return append(self, false, error);
}

static bool append_to_files(trial *self, sdx_error *error) {
    return append(self, true, error);
}

static bool remove_text(trial *self, sdx_error *error) {
    char id[8];
    return sdx_store_remove(self->subject.store, MODEL_NAME, model_id(REMOVED_SLOT, id), error);
}

static bool freeze(trial *self, sdx_error *error) {
    return sdx_store_freeze(self->subject.store, MODEL_NAME, false, error);
}

static bool merge(trial *self, sdx_error *error) {
    return sdx_store_freeze(self->subject.store, MODEL_NAME, true, error);
}

static bool drop(trial *self, sdx_error *error) {
    return sdx_store_drop(self->subject.store, MODEL_NAME, error);
}

/* Each later text that is not all gaps has one event, and a mark. */
static bool add_watch(trial *self, sdx_error *error) {
    sdx_write_backend *backend = sdx_store_backend(self->subject.store);
    sdx_watch_write watch = {sdx_span_of("first"), .query = sdx_span_of("{\"pattern\":[1],\"exclude\":1000}")};
    return backend->set_watch(backend, MODEL_NAME, &watch, &(bool){0}, error);
}

static bool restore(trial *self, sdx_error *error) {
    sdx_stream stream = sdx_stream_of_memory(sdx_buffer_span(&self->archive));
    bool ok = sdx_archive_restore(sdx_store_backend(self->subject.store), MODEL_NAME, &stream, NULL, error);
    sdx_stream_free(&stream);
    return ok;
}

static void choose_incoming(trial *self, size_t first, size_t count) {
    model_texts_free(&self->incoming);
    for (size_t slot = first; slot < first + count; slot++)
        model_fill(&self->incoming, slot, self->random, LONGEST_TEXT, &self->after.texts);
    model_overlay(&self->after.texts, &self->incoming);
    self->after.exists = true;
}

static void prepare_nothing(trial *self) {
    choose_incoming(self, 0, 2);
}

/* A file of the texts 0 to 3, the last of them replaced, and the texts 3 and 4 in the log. */
static void prepare_texts(trial *self) {
    sdx_error error;
    choose_incoming(self, 0, 4);
    assert_ok(import_to_files(self, &error));
    choose_incoming(self, 3, 2);
    assert_ok(import_dynamic(self, &error));
    self->before.exists = true;
    model_overlay(&self->before.texts, &self->after.texts);
}

static void prepare_import(trial *self) {
    prepare_texts(self);
    choose_incoming(self, 2, 4);
}

static void prepare_watch(trial *self) {
    prepare_texts(self);
    self->after.is_watched = true;
}

/* No text has a mark yet, so each that comes in has one event, unless it is all gaps. */
static void watch_incoming(trial *self) {
    sdx_error error;
    assert_ok(add_watch(self, &error));
    self->before.is_watched = self->after.is_watched = true;
    for (const plain_text *text = self->incoming.slots; text < self->incoming.slots + MODEL_SLOTS; text++) {
        size_t gaps = 0;
        while (gaps < text->length && sdx_is_gap(text->symbols[gaps]))
            gaps++;
        self->after.events += gaps < text->length;
    }
}

static void prepare_watched_import(trial *self) {
    prepare_import(self);
    watch_incoming(self);
}

static void prepare_removal(trial *self) {
    prepare_texts(self);
    model_clear(&self->after.texts, REMOVED_SLOT);
}

static void choose_additions(trial *self, size_t first, size_t count) {
    model_texts_free(&self->incoming);
    for (size_t slot = first; slot < first + count; slot++) {
        model_fill(&self->incoming, slot, self->random, LONGEST_TEXT, &self->after.texts);
        self->incoming.slots[slot].circular = false;
    }
    model_extend(&self->after.texts, &self->incoming);
}

/* The texts 0 to 2 have their bases and an extent in files. The texts 1 and 2 have another in the log. */
static void prepare_tails(trial *self) {
    sdx_error error;
    assert_ok(open_store(self, &error));
    for (size_t round = 0; round < 3; round++) {
        choose_additions(self, round / 2, 3 - round / 2);
        assert_ok(append(self, round < 2, &error));
    }
    self->before.exists = self->after.exists = true;
    model_overlay(&self->before.texts, &self->after.texts);
}

/* One of its texts is new, and it has events. */
static void prepare_append(trial *self) {
    prepare_tails(self);
    choose_additions(self, 2, 2);
    watch_incoming(self);
}

static void prepare_grown_removal(trial *self) {
    prepare_tails(self);
    model_clear(&self->after.texts, REMOVED_SLOT);
}

static void prepare_fold(trial *self) {
    sdx_error error;
    prepare_tails(self);
    assert_ok(freeze(self, &error));
}

/* The commit writes over an old write-ahead log, and a checkpoint follows it. */
static void prepare_checkpoint(trial *self) {
    sdx_error error;
    prepare_import(self);
    assert_ok(sdx_database_script(&sdx_store_committer(self->subject.store)->catalog.database,
                                  "PRAGMA wal_checkpoint; PRAGMA wal_autocheckpoint = 1", &error));
}

static void prepare_recovery(trial *self) {
    prepare_texts(self);
    kill_store(self);
}

static void prepare_drop(trial *self) {
    prepare_texts(self);
    self->after.exists = false;
}

static void prepare_restore(trial *self) {
    sdx_error error;
    prepare_texts(self);
    sdx_snapshot *snapshot = sdx_store_acquire(self->subject.store, MODEL_NAME, &error);
    model_write_archive(snapshot, &self->archive);
    sdx_snapshot_release(snapshot);
    assert_ok(drop(self, &error));
    self->before.exists = false;
}

static const operation OPERATIONS[] = {
    {"first opening", prepare_nothing, import_to_files},
    {"opening after a kill", prepare_recovery, open_store},
    {"dynamic import", prepare_import, import_dynamic},
    {"import to files", prepare_import, import_to_files},
    {"import and checkpoint", prepare_checkpoint, import_to_files},
    {"removal", prepare_removal, remove_text},
    {"new watch", prepare_watch, add_watch},
    {"import with events", prepare_watched_import, import_dynamic},
    {"freeze", prepare_texts, freeze},
    {"merge", prepare_texts, merge},
    {"dynamic append", prepare_append, append_dynamic},
    {"append to files", prepare_append, append_to_files},
    {"removal of a grown text", prepare_grown_removal, remove_text},
    {"freeze of tails", prepare_tails, freeze},
    {"fold", prepare_fold, merge},
    {"restore", prepare_restore, restore},
    {"drop", prepare_drop, drop},
    {"closing", prepare_texts, close_store},
};

/* What must hold. */

static void count_marks(void *count, sdx_span id, sdx_span marks) {
    (void)id, (void)marks;
    ++*(size_t *)count;
}

static bool has_state(const sdx_state *state, const contents *wanted) {
    size_t events = 0, marks = 0;
    sdx_event_reader reader = sdx_event_log_read(state->events, (sdx_event_position){0});
    while (sdx_event_reader_next(&reader, &(sdx_event){0}))
        events++;
    sdx_mark_tree_visit(state->marks, count_marks, &marks);
    return (state->watches != NULL) == wanted->is_watched && events == wanted->events && marks == events;
}

static bool holds(const sdx_snapshot *snapshot, const contents *wanted) {
    return snapshot ? wanted->exists && has_state(&snapshot->state, wanted) && model_matches(snapshot, &wanted->texts)
                    : !wanted->exists;
}

/* Requires one of the allowed states, and says which it is. `tidy` also rules out any file that is not in use. */
static void look(const trial *self, bool tidy, bool *is_old, bool *is_new) {
    sdx_error error;
    sdx_snapshot *snapshot = sdx_store_acquire(self->subject.store, MODEL_NAME, &error);
    expect(self, snapshot || error.code == SDX_NO_COLLECTION, error.message);
    *is_old = self->may_be_old && holds(snapshot, &self->before);
    *is_new = self->may_be_new && holds(snapshot, &self->after);
    expect(self, *is_old || *is_new, "the collection is in no state that is allowed");
    size_t files = snapshot ? sdx_snapshot_stats(snapshot).frozen.segments : 0;
    for (const char *path = NULL; (path = sdx_store_next_orphan(self->subject.store, path)); files++)
        expect(self, self->may_lack_markers, "unfinished work was taken for an orphan");
    expect(self, !tidy || segment_files(self->subject.directory, NULL) == files, "a file is left over");
    sdx_snapshot_release(snapshot);
}

/* What a start has shown must stay. */
static void start(trial *self) {
    sdx_error error;
    expect(self, open_store(self, &error), error.message);
    look(self, true, &self->may_be_old, &self->may_be_new);
    sdx_snapshot *later = sdx_store_acquire(self->subject.store, LATER, &error);
    expect(self, later || !self->has_later, "a later write is lost");
    sdx_snapshot_release(later);
    self->must_write = true;
}

static void attempt(trial *self, size_t step, io_fault fault) {
    sdx_error error;
    faulty_io_fail(&self->faulty, step, fault);
    self->may_lack_markers = !fault.killed;
    bool ok = self->operation->run(self, &error);
    bool full = fault.number != EIO && !self->faulty.sync_failed;
    expect(self, ok || self->faulty.step_failed, error.message);
    expect(self, ok || !full || error.code == SDX_DISK_FULL, error.message);
    expect(self, ok || fault.number != EIO || error.code == SDX_INTERNAL, error.message);
    self->may_be_old = !ok;
    self->may_be_new = ok;
    bool is_old, is_new;
    if (self->subject.store)
        look(self, !ok && full, &is_old, &is_new);
    self->must_write = ok ? !self->faulty.sync_failed : error.code == SDX_DISK_FULL;
    self->may_be_new = ok || error.code != SDX_DISK_FULL;
}

/* Repeats the operation if it failed, and writes something else on top. */
static void go_on(trial *self) {
    sdx_error error;
    bool created;
    if (!self->subject.store)
        start(self);
    if (self->may_be_old && self->operation->run != close_store) {
        bool ok = self->operation->run(self, &error);
        expect(self, ok || !self->must_write, error.message);
        self->may_be_old = !ok;
        self->may_be_new |= ok;
    }
    self->has_later = sdx_store_create(self->subject.store, LATER, &(sdx_settings){0}, &created, &error);
    expect(self, self->has_later || !self->must_write, error.message);
}

/* What follows the fault, a letter for each event: the process is killed, quits, starts or writes on; or the power is
 * cut, which keeps none, all or some (0, 1, ?) of what was not synced.
 */
static const char *const FOLLOW_UPS[] = {"k0s", "k?s", "wk0s", "ksk0s", "kswk?s", "qsk?s", "k1s", "wq?s", "qswk0s"};

static void play(trial *self, const char *next_steps) {
    for (; *next_steps; next_steps++) {
        self->may_lack_markers |= strchr("01?", *next_steps) != NULL;
        if (*next_steps == 'k')
            kill_store(self);
        else if (*next_steps == 'q')
            close_store(self, NULL);
        else if (*next_steps == 's')
            start(self);
        else if (*next_steps == 'w')
            go_on(self);
        else
            fragile_disk_cut(self->faulty.disk, *next_steps == '?' ? KEEP_SOME : (survival)(*next_steps - '0'));
    }
}

static const io_fault FAULTS[] = {
    {EIO, .flushed = KEEP_NONE},
    {EIO, .lasting = true, .killed = true},
    {EIO, .short_write = true, .flushed = KEEP_ALL},
    {EIO, .lasting = true, .flushed = KEEP_SOME},
    {ENOSPC, .flushed = KEEP_NONE},
    {ENOSPC, .lasting = true, .short_write = true},
    {EDQUOT, .lasting = true},
};

typedef enum { PAST_THE_END, AT_A_SYNC, ELSEWHERE } fault_place;

static fault_place run_trial(const char *root, const operation *what, size_t step, size_t fault, size_t next_steps,
                             rng *random) {
    test_path directory = path_under(root, "data");
    trial self = {.operation = what, .random = random};
    (void)snprintf(self.label, sizeof self.label, "%s, step %zu, fault %zu, then %s", what->name, step, fault,
                   FOLLOW_UPS[next_steps]);
    faulty_io_start(&self.faulty, root, random);
    self.subject = (model){
        directory.text,
        .options = {.create = true, .threads = 1, .io = &self.faulty.io, .watching.engine = &sdx_json_watch_engine}};
    what->prepare(&self);
    attempt(&self, step, FAULTS[fault]);
    fault_place place = self.faulty.step_failed ? ELSEWHERE : PAST_THE_END;
    if (self.faulty.sync_failed && !FAULTS[fault].lasting)
        place = AT_A_SYNC;
    faulty_io_heal(&self.faulty);
    if (FAULTS[fault].killed)
        kill_store(&self);
    play(&self, FOLLOW_UPS[next_steps]);

    kill_store(&self);
    faulty_io_stop(&self.faulty);
    model_texts_free(&self.incoming);
    model_texts_free(&self.before.texts);
    model_texts_free(&self.after.texts);
    sdx_buffer_free(&self.archive);
    return place;
}

/* Each step meets two faults with a random next_steps. A sync, and the end, also meet the first with every next_steps.
 * TEST_EXHAUSTIVE tries all pairs everywhere.
 */
START_TEST(no_fault_loses_anything) {
    enum { FEWEST_STEPS = 3 };
    const operation *what = &OPERATIONS[_i];
    const char *root = scratch_directory();
    bool exhaustive = getenv("TEST_EXHAUSTIVE") != NULL;
    rng random = rng_make(_i);
    size_t step = 0;
    for (fault_place place = ELSEWHERE; place != PAST_THE_END; step++) {
        place = run_trial(root, what, step, 0, rng_below(&random, SDX_COUNT(FOLLOW_UPS)), &random);
        size_t chosen = 1 + rng_below(&random, SDX_COUNT(FAULTS) - 1);
        for (size_t fault = 0; fault < SDX_COUNT(FAULTS); fault++) {
            size_t chosen_next_steps = fault == chosen ? rng_below(&random, SDX_COUNT(FOLLOW_UPS)) : SIZE_MAX;
            for (size_t next_steps = 0; next_steps < SDX_COUNT(FOLLOW_UPS); next_steps++)
                if (exhaustive || (fault == 0 && place != ELSEWHERE) || next_steps == chosen_next_steps)
                    run_trial(root, what, step, fault, next_steps, &random);
        }
    }
    ck_assert_uint_gt(step, FEWEST_STEPS);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("faults", &tests);
    tcase_add_loop_test(tests, no_fault_loses_anything, 0, SDX_COUNT(OPERATIONS));
    return suite;
}
