#include "core/copula/sample.h"

#include <math.h>

#include "core/copula/select.h"

size_t tw_shared_rows(const tw_ranks *a, const tw_ranks *b) {
    if (a->present == a->rows || b->present == b->rows)
        return a->present < b->present ? a->present : b->present;
    size_t shared = 0;
    for (size_t row = 0; row < a->rows; row++)
        shared += a->level[row] != TW_NO_LEVEL && b->level[row] != TW_NO_LEVEL;
    return shared;
}

static void describe_series(const tw_copula_sample *sample, const char *const *names, tw_warnings *warnings) {
    tw_listing constant = {0};
    tw_listing atoms = {0};
    tw_listing gaps = {0};
    for (size_t i = 0; i < sample->count; i++) {
        const tw_ranks *ranks = &sample->ranks[i];
        if (ranks->present < ranks->rows)
            tw_listing_add(&gaps, "%s (%zu)", names[i], ranks->rows - ranks->present);
        if (ranks->levels < 2)
            tw_listing_add(&constant, "%s", names[i]);
        for (size_t start = 0, end = 0; ranks->levels > 1 && start < ranks->present; start = end) {
            end = tw_tie_end(ranks, start);
            if (tw_is_atom(end - start, ranks->present))
                tw_listing_add(&atoms, "%s (%g in %zu of %zu rows)", names[i],
                               tw_column(&sample->values, i)[ranks->order[start]], end - start,
                               ranks->present);
        }
    }
    tw_warn_listing(warnings, "missing_values",
                    "these series have missing values, so each pair uses the rows that both have", &gaps);
    tw_warn_listing(warnings, "constant_column",
                    "these series are constant or empty, and are taken as independent of the rest",
                    &constant);
    tw_warn_listing(warnings, "atom",
                    "these series have many equal values, which the likelihood treats as censored", &atoms);
}

static tw_status describe_pairs(tw_copula_sample *sample, const char *const *names, tw_arena *arena,
                                tw_warnings *warnings, tw_error *error) {
    uint32_t *scratch = TW_NEW(arena, uint32_t, tw_kendall_scratch(sample->rows));
    TW_CHECK_MEMORY(arena, error);
    tw_listing identical = {0};
    double strongest = 0;
    size_t leader[2] = {0, 0};
    for (size_t a = 0; a < sample->count; a++) {
        for (size_t b = a + 1; b < sample->count; b++) {
            const size_t shared = tw_shared_rows(&sample->ranks[a], &sample->ranks[b]);
            if (shared < TW_LEAST_ROWS)
                sample->tau[a * sample->count + b] = sample->tau[b * sample->count + a] = NAN;
            const double size = fabs(sample->tau[a * sample->count + b]);
            if (size > 1 - 1e-12)
                tw_listing_add(&identical, "%s and %s", names[a], names[b]);
            if (size * sqrt((double)shared) > strongest) {
                strongest = size * sqrt((double)shared);
                leader[0] = a;
                leader[1] = b;
            }
        }
    }
    tw_warn_listing(warnings, "identical_columns",
                    "these series have identical or mirrored ranks, and get the strongest dependence allowed",
                    &identical);
    const double pairs = 0.5 * (double)sample->count * ((double)sample->count - 1);
    const double z =
        strongest > 0 ? tw_kendall(&sample->ranks[leader[0]], &sample->ranks[leader[1]], scratch).z : 0;
    if (pairs > 0 && pairs * tw_two_sided_p(z) > 0.05)
        tw_warn(warnings, "no_dependence",
                "the series look independent: no Kendall's tau is significant at 5%%, allowing for "
                "the number of pairs (%.0f), so any dependence in the fit may be chance",
                pairs);
    return TW_OK;
}

tw_status tw_copula_sample_of(const tw_matrix *observations, const char *const *names,
                              const tw_runner *runner, tw_arena *arena, tw_copula_sample *sample,
                              tw_warnings *warnings, tw_error *error) {
    const size_t rows = observations->rows;
    const size_t count = observations->columns;
    if (rows < TW_LEAST_ROWS)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "there are %zu rows of observations; a fit needs at least %d", rows, TW_LEAST_ROWS);
    *sample = (tw_copula_sample){count,
                                 rows,
                                 {0},
                                 TW_NEW(arena, tw_ranks, count),
                                 TW_NEW(arena, tw_margin, count),
                                 TW_NEW(arena, double, count *count),
                                 false};
    TW_TRY(tw_sorted_rows(observations, arena, &sample->values, error));
    for (size_t i = 0; i < count; i++) {
        const double *values = tw_column(&sample->values, i);
        TW_TRY(tw_rank(values, rows, arena, &sample->ranks[i], error));
        TW_TRY(tw_margin_from_ranks(&sample->ranks[i], arena, &sample->margins[i], error));
        sample->has_gaps |= sample->ranks[i].present < rows;
    }
    describe_series(sample, names, warnings);
    for (size_t i = 0; i < count; i++)
        if (sample->ranks[i].levels < 2)
            TW_TRY(tw_margin_rank(&sample->margins[i], arena, &sample->ranks[i], error));
    TW_TRY(tw_kendall_matrix(sample->ranks, count, runner, sample->tau, error));
    return describe_pairs(sample, names, arena, warnings, error);
}
