/* The target for segments. An input is a byte for each setting, and then a segment file. */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/base/checksum.h"
#include "core/base/memory.h"
#include "core/store/segment/reconstruct.h"
#include "core/store/segment/segment_file.h"
#include "tests/fuzz/targets.h"

/* The file's header has two words, and then a size and a checksum for each section. */
enum { HEADER_WORDS = 2 + 2 * SDX_SECTIONS, HEADER_SIZE = HEADER_WORDS * sizeof(uint64_t) };
enum { MAX_PLACES = 64, LONGEST_STRETCH = 20, LONGEST_QUERY = 64, LONGEST_RECOVERED = 1 << 16 };

static sdx_settings settings_of(const char *bytes) {
    sdx_settings settings = {0};
    for (size_t i = 0; i < SDX_SETTINGS; i++) {
        const sdx_setting_info *info = &sdx_setting_table[i];
        unsigned choices = 1 + info->most;
        while (info->choices && info->choices[choices])
            choices++;
        unsigned value = (unsigned char)bytes[i] % choices;
        settings.value[i] = value < info->least ? 0 : value;
    }
    return settings;
}

static void check_places(const sdx_segment *segment, const sdx_place *places, size_t count) {
    for (size_t i = 0; i < count; i++) {
        require(places[i].piece < segment->table.pieces.count);
        sdx_origin origin = sdx_segment_origin(segment, places[i]);
        require(origin.text < segment->count && origin.start < sdx_segment_text(segment, origin.text).values.length);
    }
}

static void locate(const sdx_segment *segment, sdx_search search) {
    sdx_place places[MAX_PLACES];
    check_places(segment, places, sdx_settings_index(&segment->settings)->locate(&search, places, MAX_PLACES));
}

/* Requires length <= LONGEST_QUERY. */
static void scan(const sdx_segment *segment, const sdx_symbol *query, size_t length) {
    const sdx_index_kind *kind = sdx_settings_index(&segment->settings);
    sdx_locus loci[LONGEST_QUERY];
    sdx_place places[MAX_PLACES];
    kind->scan(segment->index, query, length, length, loci);
    for (const sdx_locus *locus = loci; locus < loci + length; locus++) {
        size_t skipped = locus->count / 3, count = SDX_MIN(locus->count - skipped, MAX_PLACES);
        check_places(segment, places, kind->report(segment->index, locus, skipped, count, places));
    }
}

static void search_for(const sdx_segment *segment, const sdx_symbol *pattern, size_t length) {
    const sdx_index_kind *kind = sdx_settings_index(&segment->settings);
    if (length < sdx_settings_min_pattern(&segment->settings))
        return;
    void *plan = malloc(kind->plan_size(length));
    require(plan);
    kind->plan(pattern, length, sdx_settings_parameter(&segment->settings), plan);
    locate(segment, sdx_segment_search(segment, plan));
    free(plan);
}

/* What an index reads back is the one pattern that is likely to have hits in it. */
static void read_and_search(const sdx_segment *segment, const sdx_index_kind *kind, size_t piece) {
    sdx_symbol stretch[LONGEST_STRETCH];
    sdx_suffix_search jobs[LONGEST_STRETCH];
    size_t length = segment->table.pieces.pieces[piece].length, count = SDX_MIN(length, LONGEST_STRETCH);
    kind->read(segment->index, piece, (length - count) / 2, count, stretch);
    search_for(segment, stretch, count);
    if (!kind->find_longest_suffix)
        return;
    for (size_t i = 0; i < count; i++)
        jobs[i] = (sdx_suffix_search){stretch + i + 1, i + 1, .search.index = segment->index};
    kind->find_longest_suffix(jobs, count);
    for (size_t i = 0; i < count; i++)
        require(jobs[i].length <= jobs[i].max_length);
    locate(segment, jobs->search);
}

/* A dictionary's own texts are what it has hits in. */
static void scan_for_text(const sdx_segment *segment, uint32_t number) {
    sdx_symbol query[LONGEST_QUERY];
    sdx_text text = sdx_segment_text(segment, number);
    size_t length = SDX_MIN(text.values.length, LONGEST_QUERY);
    sdx_values_read(&text.values, 0, length, query);
    scan(segment, query, length);
}

static void recover(const sdx_segment *segment, uint32_t number) {
    sdx_buffer scratch = {0};
    sdx_text text = sdx_segment_text(segment, number);
    sdx_error error;
    require(text.values.source.read || sdx_segment_packed_text(segment, number, &scratch, &text, &error) ||
            error.code != SDX_INTERNAL);
    sdx_buffer_free(&scratch);
}

static void use(const sdx_segment *segment) {
    static const sdx_symbol DIGITS[] = {3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3, 2, 3, 8, 4};
    for (size_t length = 1; length < SDX_COUNT(DIGITS); length += 1 + length / 3) {
        search_for(segment, DIGITS, length);
        search_for(segment, DIGITS + 1, length);
    }
    for (uint32_t i = 0; i < segment->count && segment->longest <= LONGEST_RECOVERED; i++)
        recover(segment, i);
    const sdx_index_kind *kind = sdx_settings_index(&segment->settings);
    for (size_t piece = 0; kind->read && piece < segment->table.pieces.count; piece++)
        read_and_search(segment, kind, piece);
    if (!kind->scan)
        return;
    scan(segment, DIGITS, SDX_COUNT(DIGITS));
    for (uint32_t i = 0; i < segment->count; i++)
        scan_for_text(segment, i);
}

static void use_tail(const sdx_segment *segment) {
    sdx_symbol stretch[LONGEST_STRETCH];
    for (uint32_t i = 0, found, position; i < segment->count; i++) {
        sdx_text extent = sdx_segment_text(segment, i);
        require(sdx_tail_index_find(segment->tail, segment->texts, extent.id, &found) && found == i);
        size_t count = SDX_MIN(extent.values.length, LONGEST_STRETCH);
        sdx_values_read(&extent.values, 0, count, stretch);
        sdx_range entries =
            sdx_tail_index_search(segment->tail, sdx_window_key_of(&segment->settings, stretch + count, count));
        for (; entries.begin < entries.end; entries.begin++) {
            extent = sdx_segment_text(segment, sdx_tail_index_locate(segment->tail, entries.begin, &position));
            require(position - extent.start < extent.values.length);
        }
    }
}

/* This way has no checksums, and each section is an allocation, whose ends the sanitizer guards. */
static void open_sections(const sdx_settings *settings, sdx_span file) {
    uint64_t header[HEADER_WORDS];
    sdx_error error;
    memcpy(header, file.data, sizeof header);
    sdx_segment_contents contents = {.format_1 = header[1] == 1};
    for (size_t i = 0, at = sizeof header; i < SDX_SECTIONS; i++) {
        size_t size = SDX_MIN(header[2 + 2 * i], file.size - at);
        char *copy = sdx_allocate_aligned(size, 1, &error);
        require(copy);
        contents.sections[i] = (sdx_span){memcpy(copy, file.data + at, size), size};
        at = SDX_MIN(at + size + -size % SDX_CACHE_LINE, file.size);
    }
    sdx_segment *segment = sdx_segment_open(settings, &contents, (sdx_span){0}, &error);
    require(segment || error.code == SDX_DAMAGED);
    if (segment)
        (segment->tail ? use_tail : use)(segment);
    sdx_segment_release(segment);
}

static void open_file(const sdx_settings *settings, sdx_span file) {
    char path[sizeof "/proc/self/fd/2147483647"];
    sdx_error error;
    int descriptor = memfd_create("segment", MFD_CLOEXEC);
    require(descriptor >= 0 && write(descriptor, file.data, file.size) == (ssize_t)file.size);
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    sdx_file_id id = {1, sdx_checksum((sdx_span){file.data, SDX_MIN(file.size, HEADER_SIZE)})};
    sdx_segment *segment = sdx_segment_file_open(path, id, settings, &error);
    require(segment || error.code == SDX_DAMAGED);
    sdx_segment_release(segment);
    require(close(descriptor) == 0);
}

void fuzz_segment(sdx_span input) {
    if (input.size < SDX_SETTINGS)
        return;
    sdx_settings settings = settings_of(input.data);
    if (!sdx_settings_check(&settings, &(sdx_error){0}))
        return;
    sdx_span file = {input.data + SDX_SETTINGS, input.size - SDX_SETTINGS};
    open_file(&settings, file);
    if (file.size >= HEADER_SIZE)
        open_sections(&settings, file);
}
