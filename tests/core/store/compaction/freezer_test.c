#include <errno.h>
#include <stdatomic.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/base/io.h"
#include "core/base/parallel.h"
#include "core/query/count.h"
#include "core/store/segment/snapshot.h"
#include "core/text/number.h"
#include "tests/support/model.h"

enum { WAIT_SECONDS = 60, RISES = 100, WRITERS = 4, WRITES = 150, READERS = 2 };

static const sdx_import_options REPLACE = {.on_conflict = SDX_ON_CONFLICT_REPLACE};

#define wait_until(condition)                                                    \
    for (double deadline = sdx_now() + WAIT_SECONDS; !(condition); usleep(2000)) \
    ck_assert_msg(sdx_now() < deadline, "waited in vain for %s", #condition)

static void put_each(model *subject, rng *random, size_t count) {
    for (size_t slot = 0; slot < count; slot++)
        model_write(subject, random, &slot, 1, REPLACE);
}

START_TEST(the_timer_freezes) {
    rng random = rng_make(0);
    model subject =
        model_make((sdx_store_options){.freezer.background = true, .freezer.freeze_seconds = 0.05}, (sdx_settings){0});
    put_each(&subject, &random, 3);
    wait_until(model_stats(&subject).dynamic.segments == 0);
    model_check(&subject, &random, 5);
    model_free(&subject);
}
END_TEST

START_TEST(size_freezes_and_files_merge) {
    rng random = rng_make(0);
    model subject = model_make(
        (sdx_store_options){.freezer.background = true, .freezer.freeze_seconds = 1e9, .freezer.freeze_symbols = 1},
        (sdx_settings){0});
    put_each(&subject, &random, MODEL_SLOTS);
    wait_until(model_stats(&subject).dynamic.segments == 0 && model_stats(&subject).frozen.segments < MODEL_SLOTS / 2);
    model_check(&subject, &random, 5);
    model_free(&subject);
}
END_TEST

static size_t max_tombstone_segments(const model *subject) {
    sdx_error error;
    sdx_snapshot *snapshot = sdx_store_acquire(subject->store, MODEL_NAME, &error);
    size_t most = 0;
    for (size_t i = 0; i < snapshot->count; i++)
        most = SDX_MAX(most, sdx_tombstone_segment_count(snapshot->parts[i].removed));
    sdx_snapshot_release(snapshot);
    return most;
}

START_TEST(memory_merges_when_writes_pause) {
    sdx_error error;
    rng random = rng_make(_i);
    model subject =
        model_make((sdx_store_options){.freezer.background = true, .freezer.freeze_seconds = 1e9}, model_variant(_i));
    put_each(&subject, &random, MODEL_SLOTS);
    wait_until(model_stats(&subject).dynamic.segments == 1);
    ck_assert_uint_eq(model_stats(&subject).frozen.segments, 0);
    assert_ok(sdx_store_freeze(subject.store, MODEL_NAME, false, &error));
    for (size_t slot = 0; slot < 4; slot++)
        model_remove(&subject, slot);
    wait_until(max_tombstone_segments(&subject) <= 1);
    model_check(&subject, &random, 20);
    uint64_t frozen = model_stats(&subject).frozen.symbols;
    for (size_t slot = 4; slot < MODEL_SLOTS - 1; slot++)
        model_remove(&subject, slot);
    wait_until(model_stats(&subject).frozen.symbols < frozen);
    model_check(&subject, &random, 5);
    model_free(&subject);
}
END_TEST

/* A disk that has room for the catalog, but not for a segment file. */
typedef struct {
    sdx_io io;
    atomic_bool full;
    atomic_int reports;
} tight_disk;

static int create_unless_full(const sdx_io *io, const char *path) {
    errno = ENOSPC;
    return atomic_load(&((tight_disk *)io)->full) ? -1 : sdx_system_io.create(io, path);
}

static void count_report(void *disk, const sdx_compaction_event *event) {
    ((tight_disk *)disk)->reports += event->kind == SDX_FREEZE && event->error && event->error->code == SDX_DISK_FULL;
}

typedef struct {
    sdx_io io;
    atomic_bool reached, open;
} gate;

/* The pause lets a freeze be asked for before this file is made. */
static int create_behind_gate(const sdx_io *io, const char *path) {
    gate *own = (gate *)io;
    if (!own->open) {
        own->reached = true;
        wait_until(own->open);
        usleep(30000);
    }
    return sdx_system_io.create(io, path);
}

START_TEST(a_merge_drops_what_a_running_freeze_still_has) {
    sdx_error error;
    rng random = rng_make(0);
    gate disk = {sdx_system_io, .open = true};
    disk.io.create = create_behind_gate;
    model subject =
        model_make((sdx_store_options){.io = &disk.io, .freezer.background = true, .freezer.freeze_seconds = 0.001},
                   (sdx_settings){0});
    disk.open = false;
    model_write(&subject, &random, (size_t[]){0, 1, 2, 3, 4, 5, 6, 7}, 8, REPLACE);
    wait_until(disk.reached);
    model_remove(&subject, 0);
    disk.open = true;
    assert_ok(sdx_store_freeze(subject.store, MODEL_NAME, true, &error));
    ck_assert_uint_eq(model_stats(&subject).removed_symbols, 0);
    model_free(&subject);
}
END_TEST

START_TEST(writers_are_held_while_the_freezer_fails) {
    sdx_error error;
    rng random = rng_make(0);
    tight_disk disk = {sdx_system_io, false, 0};
    disk.io.create = create_unless_full;
    sdx_store_options options = {.io = &disk.io,
                                 .freezer.background = true,
                                 .freezer.freeze_symbols = 1,
                                 .freezer.report = count_report,
                                 .freezer.report_context = &disk};
    model subject = model_make(options, (sdx_settings){0});
    disk.full = true;
    model_write(&subject, &random, (size_t[]){0, 1}, 2, REPLACE);
    sdx_import_report report;
    assert_fails(model_import(&subject, &subject.texts, REPLACE, &report, &error), SDX_DISK_FULL,
                 "dynamic index is full");
    wait_until(disk.reports > 0);
    model_remove(&subject, 0);

    disk.full = false;
    wait_until(model_stats(&subject).dynamic.segments == 0);
    put_each(&subject, &random, 3);
    model_check(&subject, &random, 5);
    model_free(&subject);
}
END_TEST

/* Two ramps that are replaced together always have RISES rises between them. Falling texts come and go beside them. */
typedef struct {
    model subject;
    sdx_symbol rising[RISES + 1], falling[RISES + 1];
    atomic_int writers;
} crowd;

static bool write_pair(crowd *all, size_t rises, size_t bystander, sdx_error *error) {
    model_texts texts = {{{all->rising, rises + 1, false}, {all->rising, RISES - rises + 1, false}}};
    texts.slots[bystander] = (plain_text){all->falling, rises + 1, false};
    sdx_import_report report;
    return model_import(&all->subject, &texts, REPLACE, &report, error);
}

static bool keep_writing(crowd *all, rng *random, sdx_error *error) {
    char id[8];
    sdx_store *store = all->subject.store;
    bool ok = true;
    for (int i = 0; ok && i < WRITES; i++) {
        ok = write_pair(all, rng_below(random, RISES + 1), 2 + rng_below(random, MODEL_SLOTS - 2), error) &&
             (sdx_store_remove(store, MODEL_NAME, model_id(2 + rng_below(random, MODEL_SLOTS - 2), id), error) ||
              error->code == SDX_NO_TEXT) &&
             (rng_below(random, 40) || sdx_store_freeze(store, MODEL_NAME, i % 2, error));
    }
    all->writers--;
    return ok;
}

static bool count_rises(sdx_store *store, sdx_error *error) {
    sdx_symbol rise[] = {sdx_number_to_symbol(1), sdx_number_to_symbol(2)};
    sdx_patterns patterns = {.count = 1, .symbols = rise, .size = 2, .ends = &(size_t){2}};
    uint64_t count = 0;
    sdx_snapshot *snapshot = sdx_store_acquire(store, MODEL_NAME, error);
    bool ok = snapshot && sdx_count(snapshot, &patterns, (sdx_query_budget){.threads = 1}, &count, error);
    sdx_snapshot_release(snapshot);
    return ok && (count == RISES || sdx_fail(error, SDX_INTERNAL, "a reader counted %u rises", (unsigned)count));
}

static bool take_part(void *context, size_t task, unsigned worker, sdx_error *error) {
    (void)worker;
    crowd *all = context;
    rng random = rng_make((int)task);
    if (task < WRITERS)
        return keep_writing(all, &random, error);
    for (double deadline = sdx_now() + 3 * WAIT_SECONDS; count_rises(all->subject.store, error); usleep(50)) {
        if (all->writers == 0)
            return true;
        if (sdx_now() > deadline)
            return sdx_fail(error, SDX_TIMEOUT, "the writers did not finish");
    }
    return false;
}

START_TEST(readers_see_whole_writes_only) {
    sdx_error error;
    sdx_store_options options = {
        .freezer.background = true, .freezer.freeze_seconds = 0.03, .freezer.freeze_symbols = 5000};
    crowd all = {model_make(options, model_variant(_i)), .writers = WRITERS};
    for (size_t i = 0; i <= RISES; i++)
        all.rising[i] = all.falling[RISES - i] = i;
    assert_ok(write_pair(&all, 0, 2, &error) &&
              sdx_parallel(WRITERS + READERS, WRITERS + READERS, take_part, &all, &error));
    sdx_stats before = model_stats(&all.subject);
    model_reopen(&all.subject);
    sdx_stats after = model_stats(&all.subject);
    assert_ok(count_rises(all.subject.store, &error));
    ck_assert(after.texts == before.texts && after.symbols == before.symbols);
    model_free(&all.subject);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("freezer", &tests);
    tcase_add_test(tests, the_timer_freezes);
    tcase_add_test(tests, size_freezes_and_files_merge);
    tcase_add_loop_test(tests, memory_merges_when_writes_pause, 0, 3);
    tcase_add_test(tests, a_merge_drops_what_a_running_freeze_still_has);
    tcase_add_test(tests, writers_are_held_while_the_freezer_fails);
    tcase_add_loop_test(tests, readers_see_whole_writes_only, 0, 3);
    return suite;
}
