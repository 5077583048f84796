/* A store with one collection of numbers, beside a plain list of what that collection should hold. */
#pragma once

#include "core/store/store.h"
#include "tests/support/oracle.h"

#define MODEL_NAME "c"

enum { MODEL_SLOTS = 40 };

/* The text in slot i has the id "t" followed by i. An empty slot has the length 0. */
typedef struct {
    plain_text slots[MODEL_SLOTS];
} model_texts;

typedef struct {
    const char *directory;
    sdx_store_options options;
    sdx_settings settings;
    sdx_store *store;
    model_texts texts;
} model;

/* For a loop test: every storage with every root, and then each other index. Order's window leaves much to verify. */
enum { MODEL_EXACT = 6, MODEL_ORDER, MODEL_ANCHORS, MODEL_DICTIONARY, MODEL_VARIANTS };

static inline sdx_settings model_variant(int number) {
    number %= MODEL_VARIANTS;
    if (number == MODEL_ORDER)
        return (sdx_settings){.value = {[SDX_SETTING_MATCH] = SDX_MATCH_ORDER, [SDX_SETTING_WINDOW] = 2}};
    if (number == MODEL_ANCHORS)
        return (sdx_settings){.value = {[SDX_SETTING_MATCH] = SDX_MATCH_EXACT, [SDX_SETTING_MIN_PATTERN] = 4}};
    if (number == MODEL_DICTIONARY)
        return (sdx_settings){.value = {[SDX_SETTING_MATCH] = SDX_MATCH_EXACT, [SDX_SETTING_DICTIONARY] = true}};
    if (number == MODEL_EXACT)
        return (sdx_settings){.value = {[SDX_SETTING_MATCH] = SDX_MATCH_EXACT}};
    return (sdx_settings){
        .value = {[SDX_SETTING_STORAGE] = (unsigned)number % 3, [SDX_SETTING_ROOT] = (unsigned)number / 3 % 2}};
}

oracle_match model_match(const sdx_settings *settings);

/* Opens a store in a new directory, and creates the collection. */
model model_make(sdx_store_options options, sdx_settings settings);
void model_reopen(model *subject);
void model_free(model *subject);

sdx_span model_id(size_t slot, char id[8]);

/* Puts a random text, at times with gaps, into a slot of `texts`. Some are copies of those in `others`. */
void model_fill(model_texts *texts, size_t slot, rng *random, size_t longest, const model_texts *others);

/* Copies the texts of `from` over those of `into`. */
void model_overlay(model_texts *into, const model_texts *from);

/* Adds the values of `from` to the ends of the texts of `into`. */
void model_extend(model_texts *into, const model_texts *from);
void model_clear(model_texts *texts, size_t slot);
void model_texts_free(model_texts *texts);

bool model_send(const model_texts *texts, sdx_sink *sink, sdx_error *error);

/* Imports into the store alone. */
bool model_import(model *subject, const model_texts *texts, sdx_import_options options, sdx_import_report *report,
                  sdx_error *error);

/* Each changes the store and the model alike, and asserts what the store reports. The first writes random texts. */
void model_write(model *subject, rng *random, const size_t *slots, size_t count, sdx_import_options options);
void model_remove(model *subject, size_t slot);

/* The same with a text of `length` values, in place of any in the slot. */
void model_put(model *subject, size_t slot, const sdx_symbol *symbols, size_t length, bool circular);

/* The same for an append of random values, which a circular text or a collection without values must refuse. */
void model_append(model *subject, rng *random, const size_t *slots, size_t count, bool to_files);

sdx_stats model_stats(const model *subject);

/* Whether the snapshot lists just these texts, with their values or, if it keeps none, their shapes. */
bool model_matches(const sdx_snapshot *snapshot, const model_texts *texts);

/* Asserts that, and holds the counts and hits of some random patterns against the oracle. */
void model_check_snapshot(const sdx_snapshot *snapshot, const model_texts *texts, rng *random, size_t patterns);
void model_check(const model *subject, rng *random, size_t patterns);

/* Appends a snapshot's whole archive, a text at a time. */
void model_write_archive(const sdx_snapshot *snapshot, sdx_buffer *file);
