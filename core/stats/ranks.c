#include "core/stats/ranks.h"

#include <math.h>
#include <stdlib.h>

#include "core/numeric/sort.h"

tw_status tw_rank(const double *values, size_t rows, tw_arena *arena, tw_ranks *ranks, tw_error *error) {
    *ranks = (tw_ranks){
        .rows = rows, .order = TW_NEW(arena, uint32_t, rows), .level = TW_NEW(arena, uint32_t, rows)};
    TW_CHECK_MEMORY(arena, error);
    tw_keyed *items = malloc((2 * rows + 1) * sizeof *items);
    if (!items)
        return TW_OUT_OF_MEMORY(error);
    for (size_t row = 0; row < rows; row++) {
        ranks->level[row] = TW_NO_LEVEL;
        if (!isnan(values[row]))
            items[ranks->present++] = (tw_keyed){values[row], row};
    }
    tw_sort_keyed(items, ranks->present);
    for (size_t i = 0; i < ranks->present; i++) {
        ranks->levels += i == 0 || items[i].key != items[i - 1].key;
        ranks->order[i] = (uint32_t)items[i].index;
        ranks->level[items[i].index] = (uint32_t)ranks->levels - 1;
    }
    free(items);
    return TW_OK;
}

/* The steps double and then halve, since an atom may hold nearly all the rows. */
size_t tw_tie_end(const tw_ranks *ranks, size_t start) {
    const uint32_t level = ranks->level[ranks->order[start]];
    size_t last = start;
    size_t step = 1;
    for (; last + step < ranks->present && ranks->level[ranks->order[last + step]] == level; step *= 2)
        last += step;
    for (step /= 2; step > 0; step /= 2)
        if (last + step < ranks->present && ranks->level[ranks->order[last + step]] == level)
            last += step;
    return last + 1;
}

size_t tw_pseudo_observations(const tw_ranks *ranks, const tw_ranks *partner, double *out) {
    const uint32_t *other = partner ? partner->level : ranks->level;
    size_t below = 0;
    for (size_t start = 0, end = 0; start < ranks->present; start = end) {
        end = tw_tie_end(ranks, start);
        size_t tied = 0;
        for (size_t i = start; i < end; i++)
            tied += other[ranks->order[i]] != TW_NO_LEVEL;
        for (size_t i = start; i < end; i++)
            out[ranks->order[i]] = (double)below + 0.5 * (double)(tied + 1);
        below += tied;
    }
    for (size_t row = 0; row < ranks->rows; row++) {
        const bool ranked = ranks->level[row] != TW_NO_LEVEL && other[row] != TW_NO_LEVEL;
        out[row] = ranked ? out[row] / (double)(below + 1) : NAN;
    }
    return below;
}
