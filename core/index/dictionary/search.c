/* Backward search, and the places of the rows that it finds. */
#include "core/base/memory.h"
#include "core/index/common/exact.h"
#include "core/index/common/lanes.h"
#include "core/index/dictionary/dictionary.h"

enum { SEARCHES_AT_ONCE = 16 };

typedef struct {
    sdx_suffix_search *job;
    const sdx_ebwt *ebwt;
    const sdx_symbol *first, *matched; /* where the stretch starts, and the suffix that has `rows` */
    sdx_row_range rows;
} lane;

static const sdx_ebwt *ebwt_of(const sdx_index *opened) {
    return &((const sdx_dictionary_index *)opened)->ebwt;
}

SDX_INLINE sdx_row_range prepend(const sdx_ebwt *ebwt, sdx_symbol symbol, sdx_row_range rows) {
    const uint32_t letter = sdx_ebwt_letter(ebwt, symbol);
    return letter == SDX_END_LETTER ? (sdx_row_range){0} : sdx_ebwt_prepend(ebwt, letter, rows);
}

/* False if the search is over. */
SDX_INLINE bool advance(lane *own) {
    if (own->matched == own->first)
        return false;
    const sdx_row_range rows = prepend(own->ebwt, own->matched[-1], own->rows);
    if (rows.begin == rows.end)
        return false;
    sdx_ebwt_prefetch(own->ebwt, rows.begin);
    sdx_ebwt_prefetch(own->ebwt, rows.end);
    own->rows = rows;
    own->matched--;
    return true;
}

/* The searches take turns, so that their cache misses overlap, and one that ends gives its lane to the next. */
SDX_INLINE void search_all(sdx_suffix_search *jobs, size_t count) {
    lane lanes[SEARCHES_AT_ONCE];
    for (size_t next = 0, live = 0; live || next < count;) {
        for (; live < SEARCHES_AT_ONCE && next < count; next++) {
            sdx_suffix_search *job = &jobs[next];
            const sdx_ebwt *ebwt = ebwt_of(job->search.index);
            lanes[live++] = (lane){job, ebwt, job->end - job->max_length, job->end, {0, ebwt->header.rows}};
        }
        for (size_t i = live; i--;) {
            if (advance(&lanes[i]))
                continue;
            sdx_suffix_search_finish(lanes[i].job, lanes[i].matched, lanes[i].rows);
            lanes[i] = lanes[--live];
        }
    }
}

static void search_portable(sdx_suffix_search *jobs, size_t count) {
    search_all(jobs, count);
}

SDX_TARGET_BMI2 static void search_bmi2(sdx_suffix_search *jobs, size_t count) {
    search_all(jobs, count);
}

void sdx_dictionary_find_longest_suffix(sdx_suffix_search *jobs, size_t count) {
    (sdx_cpu_best() == SDX_CPU_BMI2 ? search_bmi2 : search_portable)(jobs, count);
}

void sdx_dictionary_find(sdx_search *searches, size_t count) {
    sdx_exact_find(searches, count, sdx_dictionary_find_longest_suffix);
}

void sdx_dictionary_step_back(const sdx_index *opened, sdx_backward_step *steps, size_t count) {
    const sdx_ebwt *ebwt = ebwt_of(opened);
    for (sdx_backward_step *step = steps; step < steps + count; step++) {
        sdx_row_range rows =
            prepend(ebwt, step->symbol, (sdx_row_range){step->begin, SDX_MIN(step->end, ebwt->header.rows)});
        *step = (sdx_backward_step){step->symbol, rows.begin, rows.end};
    }
}

void sdx_dictionary_count_suffixes(const sdx_index *opened, const void *planned, uint64_t *counts) {
    const sdx_ebwt *ebwt = ebwt_of(opened);
    const sdx_exact_pattern *plan = planned;
    sdx_row_range rows = {0, ebwt->header.rows};
    for (size_t i = 0; i < plan->length && rows.begin < rows.end; i++) {
        rows = prepend(ebwt, plan->symbols[plan->length - 1 - i], rows);
        counts[i] += rows.end - rows.begin;
    }
}

size_t sdx_dictionary_locate(sdx_search *search, sdx_place *places, size_t room) {
    const sdx_ebwt *ebwt = ebwt_of(search->index);
    size_t given = 0;
    while (given < room && search->begin < search->end) {
        uint32_t rows[SDX_LANES];
        size_t count = 0;
        while (count < SDX_MIN(room - given, SDX_LANES) && search->begin < search->end)
            rows[count++] = (uint32_t)search->begin++;
        sdx_place *found = places + given;
        sdx_ebwt_places(ebwt, rows, count, found);
        for (size_t i = 0; i < count; i++)
            if (found[i].offset < ebwt->pieces[found[i].piece].length)
                places[given++] = found[i];
    }
    return given;
}
