/* The same vine in another order of columns. A variable that stands in exactly one edge of each tree can be
 * peeled off as a column, and there are always two such, so any one variable can be left until last. */
#include "core/dependence/vine/vine.h"

typedef struct {
    size_t count, columns; /* of the edges that are left; their columns combined by exclusive or */
} incidence;

static void count_edge(const tw_vine *vine, size_t tree, size_t column, size_t step, incidence *all) {
    const size_t ends[] = {column, vine->trees[tree][column].partner};
    for (size_t k = 0; k < 2; k++) {
        all[ends[k] * vine->depth + tree].count += step;
        all[ends[k] * vine->depth + tree].columns ^= column;
    }
}

static bool is_leaf(const incidence *own, size_t height) {
    for (size_t tree = 0; tree < height; tree++)
        if (own[tree].count != 1)
            return false;
    return true;
}

tw_status tw_vine_ending_in(const tw_vine *vine, size_t variable, tw_arena *arena, tw_vine *result,
                            tw_error *error) {
    const size_t d = vine->dimension;
    incidence *all = TW_NEW(arena, incidence, d * vine->depth);
    size_t *moved_to = TW_NEW(arena, size_t, d); /* for each old column, 1 + its new one */
    TW_TRY(tw_vine_new(d, vine->depth, arena, result, error));
    for (size_t column = 0; column < d; column++)
        for (size_t tree = 0; tree < tw_vine_height(vine, column); tree++)
            count_edge(vine, tree, column, 1, all);
    for (size_t column = 0; column < d; column++) {
        const size_t height = tw_vine_height(vine, column);
        size_t old = 0;
        while (old < d && (moved_to[old] > 0 || (vine->order[old] == variable && column + 1 < d) ||
                           !is_leaf(all + old * vine->depth, height)))
            old++;
        if (old == d)
            return TW_FAIL(error, TW_FAILED, "damaged_model", "the stored vine is not regular");
        moved_to[old] = column + 1;
        result->order[column] = vine->order[old];
        for (size_t tree = 0; tree < height; tree++) {
            const size_t home = all[old * vine->depth + tree].columns;
            tw_vine_edge edge = vine->trees[tree][home];
            if (home != old)
                edge = (tw_vine_edge){home, {.pair = tw_pair_swapped(&edge.fit.pair)}};
            result->trees[tree][column] = edge;
            count_edge(vine, tree, home, (size_t)-1, all);
        }
    }
    for (size_t column = 0; column < d; column++)
        for (size_t tree = 0; tree < tw_vine_height(vine, column); tree++)
            result->trees[tree][column].partner = moved_to[result->trees[tree][column].partner] - 1;
    return tw_vine_check(result, arena, error);
}
