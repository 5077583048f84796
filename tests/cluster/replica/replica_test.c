/* The mutations, the cluster catalog and the versions of a node, without NATS. */
#include "cluster/replica/mutation_table.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "cluster/replica/versions.h"
#include "core/base/clock.h"
#include "core/base/varint.h"
#include "core/store/catalog/directory.h"
#include "core/text/packer.h"
#include "tests/support/faulty_io.h"
#include "tests/support/files.h"
#include "tests/support/shell.h"

enum { JOURNAL = 7 };

static const sdx_shards ALL = {3, 7};

#define EXACT .settings.value[SDX_SETTING_MATCH] = SDX_MATCH_EXACT

/* A text is written as its id, one letter, and its length, one digit. An entry's sequence is its place, from 1. */
static const struct {
    sdx_mutation mutation;
    const char *texts;
    const char *outcome; /* a part of the refusal, or else added, replaced, skipped, symbols, created and removed */
    const char *after;
} SCRIPT[] = {
    {{SDX_MUTATION_CREATE, .name = "x"}, "", "0 0 0 0 1 0", "x shape:"},
    {{SDX_MUTATION_IMPORT, .name = "x"}, "a1b2c3", "3 0 0 6 0 0", "x shape:a1b2c3"},
    {{SDX_MUTATION_IMPORT, .name = "x"}, "d4e4b4", "a text \"b\" already", "x shape:a1b2c3"},
    {{SDX_MUTATION_IMPORT, .name = "x", .on_conflict = SDX_ON_CONFLICT_SKIP},
     "a5d4",
     "1 0 1 4 0 0",
     "x shape:a1b2c3d4"},
    {{SDX_MUTATION_IMPORT, .name = "x", .on_conflict = SDX_ON_CONFLICT_REPLACE, .to_files = true},
     "b6e5",
     "1 1 0 11 0 0",
     "x shape:a1b6c3d4e5"},
    {{SDX_MUTATION_REMOVE, .name = "x", .id = "b", .up_to = 4}, "", "0 0 0 0 0 0", "x shape:a1b6c3d4e5"},
    {{SDX_MUTATION_REMOVE, .name = "x", .id = "a", .up_to = 2}, "", "0 0 0 0 0 1", "x shape:b6c3d4e5"},
    {{SDX_MUTATION_CREATE, .name = "x", EXACT}, "", "exists with match shape", "x shape:b6c3d4e5"},
    {{SDX_MUTATION_IMPORT, .name = "y", .max_collections = 1}, "a1", "max_collections", "x shape:b6c3d4e5"},
    {{SDX_MUTATION_DROP, .name = "x"}, "", "0 0 0 0 0 0", ""},
    {{SDX_MUTATION_IMPORT, .name = "x", .presence = SDX_MUST_EXIST}, "a1", "no collection named x", ""},
    {{SDX_MUTATION_IMPORT, .name = "x", EXACT, .max_collections = 1}, "b7f8", "2 0 0 15 1 0", "x exact:b7f8"},
    {{SDX_MUTATION_IMPORT, .name = "x", EXACT, .presence = SDX_MUST_BE_NEW}, "a1", "x exists", "x exact:b7f8"},
    {{SDX_MUTATION_IMPORT, .name = "y", .on_conflict = SDX_ON_CONFLICT_REPLACE},
     "a1a2",
     "a text \"a\" already",
     "x exact:b7f8"},
    {{SDX_MUTATION_IMPORT, .name = "y"}, "c2", "1 0 0 2 1 0", "x exact:b7f8y shape:c2"},
    {{SDX_MUTATION_APPEND, .name = "y"}, "c3a1", "1 0 0 4 0 0", "x exact:b7f8y shape:a1c5"},
    {{SDX_MUTATION_REMOVE, .name = "y", .id = "c", .up_to = 15}, "", "0 0 0 0 0 0", "x exact:b7f8y shape:a1c5"},
    {{SDX_MUTATION_APPEND, .name = "y"}, "a2c1a1", "a text \"a\" already", "x exact:b7f8y shape:a1c5"},
    {{SDX_MUTATION_APPEND, .name = "y"}, "a2c1", "0 0 0 3 0 0", "x exact:b7f8y shape:a3c6"},
};

enum { ENTRIES = SDX_COUNT(SCRIPT), BEFORE_APPENDS = 15 };

static sdx_buffer encode(const sdx_mutation *mutation, const char *texts) {
    sdx_error error;
    sdx_buffer entry = {0};
    sdx_packer packer = sdx_packer_make(SDX_NUMBER);
    sdx_mutation_encode(mutation, &entry);
    if (mutation->kind == SDX_MUTATION_APPEND) {
        sdx_buffer premises = {0};
        for (size_t i = 0; texts[i]; i += 2)
            sdx_mutation_append_premise(&(sdx_text){0}, (sdx_text_end){0}, &premises);
        sdx_field_append(&entry, sdx_buffer_span(&premises));
        sdx_buffer_free(&premises);
    }
    for (sdx_span packed; *texts; texts += 2) {
        sdx_span written = {"3 1 4 1 5 9 2 6 5 ", 2 * (size_t)(texts[1] - '0')};
        assert_ok(sdx_packer_parse(&packer, written, &error) && sdx_packer_finish(&packer, &packed, &error));
        sdx_text_append_field_head(&(sdx_text){.id = {texts, 1}, .values = sdx_values_view(packed)}, &entry);
        sdx_buffer_append(&entry, packed.data, packed.size);
    }
    sdx_mutation_append_end(&entry);
    sdx_packer_free(&packer);
    return entry;
}

static bool apply_mutation(sdx_node_storage *node, const sdx_mutation *mutation, const char *texts, uint64_t sequence,
                           const char *wanted, sdx_error *error) {
    sdx_buffer entry = encode(mutation, texts);
    sdx_stream body = sdx_stream_of_memory(sdx_buffer_span(&entry));
    sdx_mutation_reader reader = {.body = &body};
    sdx_mutation_outcome outcome;
    sdx_entry place = {.position.sequence = sequence, .request_id = ~sequence, .issued = sequence - 1};
    bool ok = sdx_mutation_decode(&reader, error) && sdx_mutation_apply(node, &reader, &place, &outcome, error);
    sdx_buffer_free(&entry);
    if (!ok)
        return false;
    sdx_buffer_free(&outcome.lengths);
    const sdx_import_report *report = &outcome.report;
    char *said = outcome.refusal.message;
    if (outcome.refusal.code == SDX_OK)
        (void)snprintf(said, sizeof outcome.refusal.message, "%d %d %d %d %d %d", (int)report->added,
                       (int)report->replaced, (int)report->skipped, (int)report->symbols, report->created,
                       outcome.removed);
    bool refused = outcome.refusal.code != SDX_OK;
    ck_assert_msg(refused ? !isdigit(*wanted) && strstr(said, wanted) : strcmp(said, wanted) == 0,
                  "entry %d gave \"%s\", not \"%s\"", (int)sequence, said, wanted);
    return true;
}

/* Returns the sequence that it reached. */
static uint64_t play(sdx_node_storage *node, uint64_t after, uint64_t until, sdx_error *error) {
    while (after < until &&
           apply_mutation(node, &SCRIPT[after].mutation, SCRIPT[after].texts, after + 1, SCRIPT[after].outcome, error))
        after++;
    return after;
}

static void describe_collection(sdx_snapshot **const *lists, size_t place, sdx_buffer *out) {
    const sdx_snapshot *first = lists[0][place];
    sdx_buffer_printf(out, "%s %s:", sdx_snapshot_name(first),
                      sdx_settings_word(sdx_snapshot_settings(first), SDX_SETTING_MATCH).text);
    for (const char *id = "abcdef"; *id; id++) {
        for (unsigned shard = 0; shard < ALL.count; shard++) {
            sdx_error error;
            sdx_ref ref;
            if (sdx_snapshot_find(lists[shard][place], (sdx_span){id, 1}, &ref, &error))
                sdx_buffer_printf(out, "%c%u%s", *id, sdx_snapshot_text(lists[shard][place], ref).values.length,
                                  shard == sdx_shard_of(ALL, (sdx_span){id, 1}) ? "" : " astray");
        }
    }
}

/* That the stores, or else the versions, show what the script has after `sequence`. */
static void expect(sdx_node_storage *node, sdx_versions *versions, uint64_t sequence) {
    sdx_error error;
    sdx_snapshot **lists[3];
    size_t counts[3];
    for (unsigned shard = 0; shard < ALL.count; shard++) {
        lists[shard] = versions ? sdx_versions_list(versions, shard, sequence, &counts[shard], &error)
                                : sdx_store_list(node->stores[shard], &counts[shard], &error);
        assert_ok(lists[shard]);
        ck_assert_uint_eq(counts[shard], counts[0]);
    }
    sdx_buffer found = {0};
    sdx_buffer_printf(&found, "%s", "");
    for (size_t place = 0; place < counts[0]; place++)
        describe_collection(lists, place, &found);
    ck_assert_str_eq(found.data, sequence ? SCRIPT[sequence - 1].after : "");
    sdx_buffer_free(&found);
    for (unsigned shard = 0; shard < ALL.count; shard++)
        sdx_snapshots_release(lists[shard], counts[shard]);
}

/* With too little memory for any text and room for no second collection, neither of which may matter. */
static bool open_node(sdx_node_storage *node, const char *directory, uint64_t journal, sdx_shards shards,
                      const sdx_io *io, sdx_error *error) {
    sdx_store_options options = {.threads = 1, .memory = 1, .max_collections = 1, .io = io};
    if (sdx_node_storage_open(node, directory, journal, shards, &options, error))
        return true;
    sdx_node_storage_close(node);
    return false;
}

static void start(sdx_node_storage *node, const char *directory, uint64_t until) {
    sdx_error error;
    assert_ok(open_node(node, directory, JOURNAL, ALL, NULL, &error));
    assert_ok(play(node, node->catalog.applied.sequence, until, &error) == until);
}

START_TEST(a_catalog_that_is_behind_its_stores_redoes_the_entries) {
    const char *directory = scratch_directory();
    test_path path = path_under(directory, SDX_LEDGER_FILE);
    sdx_buffer catalogs[ENTRIES + 1];
    rng random = rng_make(0);
    sdx_node_storage node;
    for (uint64_t sequence = 0; sequence <= ENTRIES; sequence++) {
        start(&node, directory, sequence);
        expect(&node, NULL, sequence);
        sdx_node_storage_close(&node);
        catalogs[sequence] = load_file(path.text);
        if ((ENTRIES - sequence) % 3)
            continue;
        /* The last time, across the drop and the new settings. */
        size_t back = sequence == ENTRIES ? 1 : rng_below(&random, SDX_MAX(sequence, 1));
        save_file(path.text, sdx_buffer_span(&catalogs[back]));
        start(&node, directory, sequence);
        expect(&node, NULL, sequence);
        sdx_node_storage_close(&node);
    }
    for (size_t back = BEFORE_APPENDS; back < ENTRIES; back++) {
        save_file(path.text, sdx_buffer_span(&catalogs[back]));
        start(&node, directory, ENTRIES);
        expect(&node, NULL, ENTRIES);
        sdx_node_storage_close(&node);
    }
    for (size_t i = 0; i <= ENTRIES; i++)
        sdx_buffer_free(&catalogs[i]);
}
END_TEST

START_TEST(a_full_disk_or_a_power_cut_loses_no_entry) {
    sdx_error error;
    rng random = rng_make(_i);
    const char *root = scratch_directory();
    bool cut = _i % 2;
    faulty_io faulty;
    sdx_node_storage node;
    faulty_io_start(&faulty, root, &random);
    assert_ok(open_node(&node, root, JOURNAL, ALL, &faulty.io, &error));
    faulty_io_fail(&faulty, rng_below(&random, 200), (io_fault){cut ? EIO : ENOSPC, .lasting = true, .killed = cut});
    uint64_t reached = play(&node, 0, ENTRIES, &error);
    ck_assert(reached < ENTRIES);
    if (cut || faulty.sync_failed) {
        uint64_t stored = node.catalog.stored;
        sdx_node_storage_close(&node);
        faulty_io_heal(&faulty);
        fragile_disk_cut(faulty.disk, KEEP_SOME);
        assert_ok(open_node(&node, root, JOURNAL, ALL, &faulty.io, &error));
        reached = node.catalog.applied.sequence;
        ck_assert_uint_ge(reached, stored);
    }
    faulty_io_heal(&faulty);
    assert_ok(play(&node, reached, ENTRIES, &error) == ENTRIES);
    expect(&node, NULL, ENTRIES);

    node.catalog.disputed = 3;
    assert_ok(sdx_cluster_catalog_sync(&node.catalog, (sdx_journal_position){ENTRIES + 5, UINT64_MAX}, &error));
    faulty_io_fail(&faulty, 0, (io_fault){EIO, .lasting = true, .killed = true});
    sdx_node_storage_close(&node);
    faulty_io_heal(&faulty);
    fragile_disk_cut(faulty.disk, KEEP_NONE);
    assert_ok(open_node(&node, root, JOURNAL, ALL, &faulty.io, &error));
    ck_assert_uint_eq(node.catalog.applied.sequence, ENTRIES + 5);
    ck_assert(node.catalog.applied.digest == UINT64_MAX && node.catalog.disputed == 3);
    sdx_node_storage_close(&node);
    faulty_io_stop(&faulty);
}
END_TEST

/* Whether the entry that was issued just before `first` would be taken at `sequence`. */
static bool is_fresh(sdx_node_storage *node, uint64_t first, uint64_t sequence) {
    sdx_error error;
    bool fresh;
    assert_ok(sdx_cluster_catalog_is_fresh(
        &node->catalog,
        &(sdx_entry){.position.sequence = sequence, .request_id = ~first, .issued = first - 1, .first = sequence},
        &fresh, &error));
    return fresh;
}

START_TEST(a_request_id_is_kept_for_as_long_as_its_entry_could_be_taken) {
    sdx_error error;
    const char *directory = scratch_directory();
    sdx_node_storage node;
    start(&node, directory, 3);
    sdx_node_storage_close(&node);
    start(&node, directory, 3);
    ck_assert(!is_fresh(&node, 2, 4) && !is_fresh(&node, 3, 4) && is_fresh(&node, 4, 4));
    ck_assert(is_fresh(&node, 4, 3 + SDX_REQUEST_ID_LIFE) && !is_fresh(&node, 4, 4 + SDX_REQUEST_ID_LIFE));

    assert_ok(apply_mutation(&node, &SCRIPT[0].mutation, "", 1 + SDX_REQUEST_ID_LIFE, "0 0 0 0 0 0", &error));
    ck_assert(!is_fresh(&node, 1, 2 + SDX_REQUEST_ID_LIFE) && !is_fresh(&node, 3, 2 + SDX_REQUEST_ID_LIFE));
    ck_assert(is_fresh(&node, 1, 1)); /* so its request id has been deleted */
    sdx_node_storage_close(&node);
}
END_TEST

START_TEST(a_dump_carries_the_ids_the_request_ids_and_the_trim) {
    sdx_error error;
    sdx_node_storage node, other;
    start(&node, scratch_directory(), 2);
    assert_ok(apply_mutation(&node, &(sdx_mutation){SDX_MUTATION_TRIM, .up_to = 2}, "", 3, "0 0 0 0 0 0", &error));
    sdx_buffer dump = {0};
    assert_ok(sdx_cluster_catalog_dump(&node.catalog, &dump, &error));
    sdx_node_storage_close(&node);

    const char *directory = scratch_directory();
    start(&other, directory, ENTRIES);
    assert_fails(sdx_cluster_catalog_load(&other.catalog, (sdx_span){dump.data, dump.size - 1}, 0, &error),
                 SDX_INTERNAL, "makes no sense");
    ck_assert(other.catalog.applied.sequence == ENTRIES && other.catalog.held == ALL.held);
    assert_ok(sdx_cluster_catalog_load(&other.catalog, sdx_buffer_span(&dump), 0, &error));
    sdx_node_storage_close(&other);
    start(&other, directory, 3);
    ck_assert(other.catalog.held == 0 && other.catalog.trim.entry == 3 && other.catalog.trim.floor == 2);
    ck_assert(!is_fresh(&other, 2, 4) && is_fresh(&other, 4, 4));
    bool fresh;
    sdx_entry begun_early = {.position.sequence = 4, .issued = 3, .first = 1};
    assert_ok(sdx_cluster_catalog_is_fresh(&other.catalog, &begun_early, &fresh, &error) && !fresh);
    assert_ok(apply_mutation(&other, &SCRIPT[2].mutation, SCRIPT[2].texts, 4, SCRIPT[2].outcome, &error));
    sdx_listed_text listed;
    assert_ok(sdx_cluster_catalog_find_text(&other.catalog, 1, sdx_span_of("c"), &listed, &error));
    ck_assert(listed.written == 2 && listed.end.length == 3);
    sdx_node_storage_close(&other);
    sdx_buffer_free(&dump);
}
END_TEST

START_TEST(a_directory_of_something_else_is_refused) {
    sdx_error error;
    const char *directory = scratch_directory();
    sdx_node_storage node;
    start(&node, directory, 1);
    sdx_node_storage_close(&node);
    assert_fails(open_node(&node, directory, JOURNAL + 1, ALL, NULL, &error), SDX_CONFLICT, "another cluster");
    assert_fails(sdx_store_open(directory, &(sdx_store_options){.create = true}, &error), SDX_CONFLICT, "--nats");
    test_path shard = path_under(directory, "shard-2"), moved = path_under(directory, "moved");
    assert_fails(open_node(&node, shard.text, JOURNAL, ALL, NULL, &error), SDX_CONFLICT, "one machine");
    ck_assert_int_eq(rename(shard.text, moved.text), 0);
    assert_fails(open_node(&node, directory, JOURNAL, ALL, NULL, &error), SDX_DAMAGED, "lost its shard-2");
    ck_assert_int_eq(unlink(path_under(directory, SDX_LEDGER_FILE).text), 0);
    assert_fails(open_node(&node, directory, JOURNAL, ALL, NULL, &error), SDX_DAMAGED, "ledger.db is missing");
}
END_TEST

START_TEST(a_damaged_collection_stops_nothing_and_hides_nothing) {
    sdx_error error;
    const char *directory = scratch_directory();
    char name[16];
    (void)snprintf(name, sizeof name, "shard-%u", sdx_shard_of(ALL, sdx_span_of("b")));
    sdx_node_storage node;
    start(&node, directory, 5);
    sdx_node_storage_close(&node);
    test_path file;
    ck_assert(segment_files(path_under(directory, name).text, &file) > 0);
    sdx_buffer sound = load_file(file.text);
    save_file(file.text, sdx_span_of("damaged"));
    start(&node, directory, 5);
    assert_ok(apply_mutation(&node, &SCRIPT[4].mutation, "b1", 6, "0 1 0 1 0 0", &error));
    sdx_node_storage_close(&node);

    save_file(file.text, sdx_buffer_span(&sound));
    assert_fails(open_node(&node, directory, JOURNAL, ALL, NULL, &error), SDX_DAMAGED, "missed writes");
    save_file(file.text, sdx_span_of("damaged"));
    assert_ok(open_node(&node, directory, JOURNAL, ALL, NULL, &error) && play(&node, 9, ENTRIES, &error) == ENTRIES);
    sdx_node_storage_close(&node);
    start(&node, directory, ENTRIES);
    expect(&node, NULL, ENTRIES);
    sdx_node_storage_close(&node);
    sdx_buffer_free(&sound);
}
END_TEST

static bool read_whole(sdx_span bytes, sdx_mutation_reader *reader, sdx_error *error) {
    sdx_stream body = sdx_stream_of_memory(bytes);
    *reader = (sdx_mutation_reader){.body = &body};
    sdx_text text = {.id.size = 1};
    bool ok = sdx_mutation_decode(reader, error);
    while (ok && text.id.size)
        ok = sdx_mutation_read_text(reader, &text, error);
    reader->body = NULL;
    return ok;
}

START_TEST(an_entry_is_checked) {
    sdx_error error;
    sdx_mutation_reader reader;
    sdx_buffer entry = encode(&SCRIPT[4].mutation, SCRIPT[4].texts);
    for (size_t size = 0; size < entry.size; size++)
        ck_assert(!read_whole((sdx_span){entry.data, size}, &reader, &error) && reader.malformed);
    for (size_t at = 0; at < entry.size; at++) {
        entry.data[at] ^= 0x44;
        ck_assert(read_whole(sdx_buffer_span(&entry), &reader, &error) || reader.malformed ||
                  error.code == SDX_UNSUPPORTED);
        entry.data[at] ^= 0x44;
    }
    entry.data[0] = SDX_MUTATION_VERSION + 1;
    assert_fails(read_whole(sdx_buffer_span(&entry), &reader, &error), SDX_UNSUPPORTED, "use a newer one");
    ck_assert(!reader.malformed);
    entry.data[0] = SDX_MUTATION_VERSION;
    entry.data[2] = SDX_MUTATION_KINDS;
    assert_fails(read_whole(sdx_buffer_span(&entry), &reader, &error), SDX_UNSUPPORTED, "does not know");
    ck_assert(!reader.malformed);
    sdx_buffer_free(&entry);

    static const sdx_mutation BAD_HEADS[] = {{SDX_MUTATION_DROP, .name = "no.name"},
                                             {SDX_MUTATION_REMOVE, .name = "x"}};
    for (size_t i = 0; i < SDX_COUNT(BAD_HEADS); i++) {
        entry = encode(&BAD_HEADS[i], "");
        ck_assert(!read_whole(sdx_buffer_span(&entry), &reader, &error) && reader.malformed);
        sdx_buffer_free(&entry);
    }

    sdx_node_storage node;
    start(&node, scratch_directory(), 2);
    assert_ok(apply_mutation(&node, &(sdx_mutation){SDX_MUTATION_DROP, .name = "x"}, "a1", 3, "malformed", &error));
    assert_ok(apply_mutation(&node, &SCRIPT[0].mutation, "d1", 4, "malformed", &error));
    assert_ok(apply_mutation(&node, &(sdx_mutation){SDX_MUTATION_REMOVE, .name = "x", .id = "a", .up_to = 2}, "d1", 5,
                             "malformed", &error));
    expect(&node, NULL, 2);
    sdx_node_storage_close(&node);
}
END_TEST

START_TEST(versions_show_each_sequence_until_they_expire) {
    sdx_error error;
    sdx_node_storage node;
    start(&node, scratch_directory(), 0);
    sdx_versions *versions = sdx_versions_create(node.stores, ALL, &error);
    assert_fails(sdx_versions_await(versions, "x", 0, 0, &error), SDX_UNAVAILABLE, "caught up");
    sdx_versions_set_ready(versions, true);
    for (uint64_t done = 0; done < ENTRIES; done++) {
        const char *name = SCRIPT[done].mutation.name;
        assert_ok(sdx_versions_prepare(versions, name, done + 1, false, &error) &&
                  play(&node, done, done + 1, &error) > done &&
                  sdx_versions_prepare(versions, name, done + 1, false, &error));
        expect(&node, versions, done);
        ck_assert(!sdx_versions_await(versions, name, done + 1, 0, &error) &&
                  sdx_versions_await(versions, "z", done + 1, 0, &error));
        sdx_versions_advance(versions, done + 1);
    }
    sdx_versions_expire(versions, sdx_now(), 1000);
    for (uint64_t sequence = 0; sequence <= ENTRIES; sequence++)
        expect(&node, versions, sequence);

    sdx_snapshot *found;
    assert_ok(sdx_versions_peek(versions, 0, "x", 10, &found, &error) && !found);
    sdx_versions_expire(versions, sdx_now() + 2, 1);
    assert_fails(sdx_versions_peek(versions, 0, "x", 10, &found, &error), SDX_UNAVAILABLE, "no longer");
    assert_ok(sdx_versions_peek(versions, 0, "x", 13, &found, &error) && found);
    sdx_snapshot_release(found);
    sdx_versions_expire(versions, sdx_now() + 1000, 1);
    assert_fails(sdx_versions_peek(versions, 0, "y", 14, &found, &error), SDX_UNAVAILABLE, "no longer");
    expect(&node, versions, ENTRIES);

    ck_assert(sdx_versions_add_upcoming(versions, "x", 20, false) &&
              sdx_versions_add_upcoming(versions, "y", 22, false) &&
              sdx_versions_add_upcoming(versions, NULL, 25, false));
    ck_assert(sdx_versions_await(versions, "y", 21, 0, &error) && !sdx_versions_await(versions, "y", 22, 0, &error));
    ck_assert(sdx_versions_await(versions, "z", 25, 0, &error) && !sdx_versions_await(versions, "z", 26, 0, &error));

    uint64_t barrier = 35;
    ck_assert(sdx_versions_add_upcoming(versions, "z", 30, true) &&
              sdx_versions_add_upcoming(versions, NULL, 35, false));
    ck_assert(sdx_versions_await_barrier(versions, "z", &barrier, 0, &error) && barrier == 29);
    sdx_versions_announce(versions, 30);
    barrier = 35;
    ck_assert(!sdx_versions_await_barrier(versions, "z", &barrier, 0, &error));
    sdx_versions_free(versions);
    sdx_node_storage_close(&node);
}
END_TEST

/* Journals and shards outlive releases, so neither of these may ever change. */
START_TEST(the_stored_forms_stay) {
    static const char ENTRY[] = "\1\113\2\1x\101\5match\5exact\10alphabet\6number\10circular\5false"
                                "\7storage\4full\4root\3min\11\1\2\0\0\0\12\0\1a\0\14\3\2\0\2\62\0";
    sdx_error error;
    sdx_mutation_reader reader;
    assert_ok(read_whole((sdx_span){ENTRY, sizeof ENTRY - 1}, &reader, &error));
    const sdx_mutation *mutation = &reader.mutation;
    ck_assert(mutation->kind == SDX_MUTATION_IMPORT && mutation->max_collections == 9 &&
              mutation->presence == SDX_MUST_EXIST && mutation->on_conflict == SDX_ON_CONFLICT_SKIP &&
              mutation->settings.value[SDX_SETTING_MATCH] == SDX_MATCH_EXACT);
    char shards[7] = "";
    for (size_t i = 0; i < 6; i++)
        shards[i] = (char)('0' + sdx_shard_of(ALL, (sdx_span){&"abcdef"[i], 1}));
    ck_assert_str_eq(shards, "120100");
}
END_TEST

/* From tests/fixtures/make_node.py. Of its texts a, b and c, its shard has a. */
START_TEST(the_directory_of_an_earlier_build_opens) {
    sdx_error error;
    sdx_node_storage node;
    sdx_ref ref;
    shell_enter();
    shell_expect("cp -R \"$SOURCE/tests/fixtures/node-1\" node", 0, "", NULL);
    assert_ok(open_node(&node, "node", UINT64_C(7688828322951302201), (sdx_shards){3, 2}, NULL, &error));
    sdx_mutation mutation = {SDX_MUTATION_IMPORT, "x", EXACT, .on_conflict = SDX_ON_CONFLICT_SKIP};
    assert_ok(apply_mutation(&node, &mutation, "a1b1c1d4", node.catalog.applied.sequence + 1, "1 0 3 4 0 0", &error));
    sdx_snapshot *shard = sdx_store_acquire(node.stores[1], "x", &error);
    assert_ok(shard && sdx_snapshot_find(shard, sdx_span_of("a"), &ref, &error));
    ck_assert_uint_eq(sdx_snapshot_stats(shard).symbols, 3 + 4);
    sdx_snapshot_release(shard);
    sdx_node_storage_close(&node);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("replica", &tests);
    tcase_add_test(tests, a_catalog_that_is_behind_its_stores_redoes_the_entries);
    tcase_add_loop_test(tests, a_full_disk_or_a_power_cut_loses_no_entry, 0, 2);
    tcase_add_test(tests, a_request_id_is_kept_for_as_long_as_its_entry_could_be_taken);
    tcase_add_test(tests, a_dump_carries_the_ids_the_request_ids_and_the_trim);
    tcase_add_test(tests, a_directory_of_something_else_is_refused);
    tcase_add_test(tests, a_damaged_collection_stops_nothing_and_hides_nothing);
    tcase_add_test(tests, an_entry_is_checked);
    tcase_add_test(tests, versions_show_each_sequence_until_they_expire);
    tcase_add_test(tests, the_stored_forms_stay);
    tcase_add_test(tests, the_directory_of_an_earlier_build_opens);
    return suite;
}
