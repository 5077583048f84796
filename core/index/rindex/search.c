/* Backward search. */
#include "core/base/memory.h"
#include "core/base/vector.h"
#include "core/index/common/exact.h"
#include "core/index/rindex/rindex.h"

SDX_INLINE uint32_t letter_of(const sdx_rindex_index *index, sdx_symbol symbol) {
    return sdx_alphabet_map_letter(&index->alphabet, symbol);
}

/* Requires that there are rows, and that `line` holds the first. */
SDX_INLINE sdx_row_range narrow(const sdx_level *level, size_t line, unsigned digit, sdx_row_range rows) {
    return sdx_level_narrow(level, line, sdx_level_line_of_end(level, line, rows.end), digit, rows);
}

/* Passes the levels from `level` on, with a digit for each. */
SDX_INLINE sdx_row_range descend(const sdx_rindex_layout *layout, const sdx_level *level, uint32_t digits,
                                 sdx_row_range rows) {
    for (; level < layout->levels + layout->level_count && rows.begin < rows.end; level++, digits /= SDX_DIGITS)
        rows = narrow(level, sdx_level_line_alone(level, rows.begin), digits % SDX_DIGITS, rows);
    return rows;
}

SDX_INLINE sdx_row_range prepend(const sdx_rindex_layout *layout, uint32_t letter, sdx_row_range rows) {
    return letter == SDX_END_LETTER ? (sdx_row_range){0} : descend(layout, layout->levels, letter, rows);
}

/* Letter 1 comes last, since its strings take the place of the shorter ones. */
SDX_VECTORIZED void sdx_rindex_fill_lookup_table(const sdx_rindex_layout *layout) {
    layout->lookup_table[0] = (sdx_row_range){0, layout->header.rows};
    for (size_t known = 1; known < layout->lookup_size; known *= layout->header.symbols)
        for (uint32_t letter = layout->header.symbols; letter; letter--)
            for (size_t entry = 0; entry < known; entry++)
                layout->lookup_table[(letter - 1) * known + entry] =
                    prepend(layout, letter, layout->lookup_table[entry]);
}

typedef struct {
    sdx_suffix_search *job;
    const sdx_rindex_index *index;
    const sdx_symbol *first, *matched; /* where the stretch starts, and the suffix that has `hits` */
    sdx_row_range hits;

    /* The next letter on its way through the levels. */
    const sdx_level *level;
    uint32_t digits;
    sdx_row_range rows;
    size_t line;
} lane;

/* A suffix without hits does not tell how much of it has some, so the search then starts from nothing. */
SDX_INLINE void look_up_suffix(lane *own) {
    const sdx_rindex_layout *layout = &own->index->layout;
    if (own->job->max_length < layout->lookup_length)
        return;
    const sdx_symbol *start = own->matched - layout->lookup_length;
    size_t entry = 0;
    for (const sdx_symbol *symbol = start; symbol < own->matched; symbol++) {
        uint32_t letter = letter_of(own->index, *symbol);
        if (letter == SDX_END_LETTER)
            return;
        entry = entry * layout->header.symbols + letter - 1;
    }
    if (layout->lookup_table[entry].begin < layout->lookup_table[entry].end) {
        own->hits = layout->lookup_table[entry];
        own->matched = start;
    }
}

SDX_INLINE lane start_lane(sdx_suffix_search *job) {
    const sdx_rindex_index *index = job->search.index;
    lane own = {job, index, job->end - job->max_length, job->end, .hits = {0, index->layout.header.rows}};
    look_up_suffix(&own);
    return own;
}

SDX_INLINE void report(const lane *own) {
    sdx_suffix_search_finish(own->job, own->matched, own->hits);
}

/* With nothing to overlap, a plain loop is quicker. */
SDX_INLINE void finish_alone(lane own) {
    for (; own.matched > own.first; own.matched--) {
        sdx_row_range rows = prepend(&own.index->layout, letter_of(own.index, own.matched[-1]), own.hits);
        if (rows.begin == rows.end)
            break;
        own.hits = rows;
    }
    report(&own);
}

/* False if no letter is left that could match. */
SDX_INLINE bool take_letter(lane *own) {
    if (own->matched == own->first)
        return false;
    own->level = own->index->layout.levels;
    own->digits = letter_of(own->index, own->matched[-1]);
    own->rows = own->hits;
    return own->digits != SDX_END_LETTER;
}

/* Passes one level. False if the search is over. */
SDX_INLINE bool advance(lane *own) {
    const sdx_rindex_layout *layout = &own->index->layout;
    own->rows = narrow(own->level, own->line, own->digits % SDX_DIGITS, own->rows);
    if (own->rows.begin == own->rows.end)
        return false;
    own->digits /= SDX_DIGITS;
    if (++own->level < layout->levels + layout->level_count)
        return true;
    own->hits = own->rows;
    own->matched--;
    return take_letter(own);
}

/* Finding a line and reading it each miss the cache. All lanes do the one and then the other, so the misses overlap.
 * Returns the number of lanes that go on, which it moves to the front. */
SDX_INLINE size_t advance_all(lane *lanes, size_t live) {
    for (lane *own = lanes; own < lanes + live; own++)
        own->line = sdx_level_line(own->level, own->rows.begin);
    for (size_t i = live; i--;) {
        if (advance(&lanes[i])) {
            sdx_level_prefetch_range(lanes[i].level, lanes[i].rows);
        } else {
            report(&lanes[i]);
            lanes[i] = lanes[--live];
        }
    }
    return live;
}

SDX_VECTORIZED void sdx_rindex_find_longest_suffix(sdx_suffix_search *jobs, size_t count) {
    lane lanes[SDX_RINDEX_LANES];
    size_t live = 0;
    for (size_t next = 0;; live = advance_all(lanes, live)) {
        while (live < SDX_RINDEX_LANES && next < count) {
            lanes[live] = start_lane(&jobs[next++]);
            if (take_letter(&lanes[live])) {
                sdx_level_prefetch_range(lanes[live].level, lanes[live].rows);
                live++;
            } else {
                report(&lanes[live]);
            }
        }
        if (live <= 1)
            break;
    }
    if (live)
        finish_alone(lanes[0]);
}

void sdx_rindex_find(sdx_search *searches, size_t count) {
    sdx_exact_find(searches, count, sdx_rindex_find_longest_suffix);
}

enum { STEPS_TOGETHER = 64 };

/* The first level's lines are found for all steps before any is read, so that their cache misses overlap. */
SDX_INLINE void step_back_together(const sdx_rindex_index *index, sdx_backward_step *steps, size_t count) {
    const sdx_rindex_layout *layout = &index->layout;
    const sdx_level *level = layout->levels;
    size_t first_lines[STEPS_TOGETHER], last_lines[STEPS_TOGETHER];
    for (size_t i = 0; i < count; i++) {
        if (i && steps[i].begin == steps[i - 1].begin && steps[i].end == steps[i - 1].end) {
            first_lines[i] = first_lines[i - 1], last_lines[i] = last_lines[i - 1];
            continue;
        }
        first_lines[i] = sdx_level_line(level, steps[i].begin);
        last_lines[i] = sdx_level_line_of_end(level, first_lines[i], steps[i].end);
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t letter = letter_of(index, steps[i].symbol);
        sdx_row_range rows = {0};
        if (letter != SDX_END_LETTER) {
            rows = (sdx_row_range){steps[i].begin, steps[i].end};
            rows = sdx_level_narrow(level, first_lines[i], last_lines[i], letter % SDX_DIGITS, rows);
            rows = descend(layout, level + 1, letter / SDX_DIGITS, rows);
        }
        steps[i] = (sdx_backward_step){steps[i].symbol, rows.begin, rows.end};
    }
}

SDX_VECTORIZED void sdx_rindex_step_back(const sdx_index *opened, sdx_backward_step *steps, size_t count) {
    const sdx_rindex_index *index = opened;
    if (!index->layout.level_count) { /* it has no letters */
        for (size_t i = 0; i < count; i++)
            steps[i].begin = steps[i].end = 0;
        return;
    }
    for (size_t i = 0; i < count; i++) {
        steps[i].end = SDX_MIN(steps[i].end, index->layout.header.rows);
        sdx_level_prefetch_range(index->layout.levels, (sdx_row_range){steps[i].begin, steps[i].end});
    }
    for (size_t done = 0; done < count; done += STEPS_TOGETHER)
        step_back_together(index, steps + done, SDX_MIN(count - done, STEPS_TOGETHER));
}

SDX_VECTORIZED void sdx_rindex_count_suffixes(const sdx_index *opened, const void *planned, uint64_t *counts) {
    const sdx_rindex_index *index = opened;
    const sdx_exact_pattern *plan = planned;
    sdx_row_range rows = {0, index->layout.header.rows};
    for (size_t i = 0; i < plan->length && rows.begin < rows.end; i++) {
        rows = prepend(&index->layout, letter_of(index, plan->symbols[plan->length - 1 - i]), rows);
        counts[i] += rows.end - rows.begin;
    }
}
