#include "core/copula/margin.h"

#include <stdlib.h>

#include "core/numeric/arrays.h"
#include "core/numeric/folded.h"
#include "core/stats/laws/law.h"

bool tw_is_atom(size_t tied, size_t present) {
    return tied >= 4 && 10 * tied >= present;
}

static double fold_rank(double rank, size_t present) {
    const double slots = (double)present + 1;
    return rank <= 0.5 * slots ? rank / slots : (rank - slots) / slots;
}

tw_status tw_margin_from_ranks(const tw_ranks *ranks, tw_arena *arena, tw_margin *margin, tw_error *error) {
    const size_t present = ranks->present;
    double *high = TW_NEW(arena, double, ranks->rows);
    double *low = TW_NEW(arena, double, ranks->rows);
    TW_CHECK_MEMORY(arena, error);
    *margin = (tw_margin){.rows = ranks->rows, .high = high};
    for (size_t row = 0; row < ranks->rows; row++)
        low[row] = high[row] = NAN;
    for (size_t start = 0, end = 0; ranks->levels > 1 && start < present; start = end) {
        end = tw_tie_end(ranks, start);
        double from = fold_rank(0.5 * (double)(start + end + 1), present);
        double to = from;
        if (tw_is_atom(end - start, present)) {
            from = start == 0 ? TW_TINY : fold_rank((double)start + 0.5, present);
            to = end == present ? -TW_TINY : fold_rank((double)end + 0.5, present);
            margin->low = low;
        }
        for (size_t i = start; i < end; i++) {
            low[ranks->order[i]] = from;
            high[ranks->order[i]] = to;
        }
    }
    return TW_OK;
}

double tw_margin_at(const tw_margin *margin, size_t row) {
    return margin->low ? tw_folded_between(margin->low[row], margin->high[row], 0.5) : margin->high[row];
}

tw_status tw_margin_rank(const tw_margin *margin, tw_arena *arena, tw_ranks *ranks, tw_error *error) {
    double *keys = malloc((margin->rows + 1) * sizeof *keys); /* the arena may last for two trees of a vine */
    if (!keys)
        return TW_OUT_OF_MEMORY(error);
    for (size_t row = 0; row < margin->rows; row++)
        keys[row] = tw_folded_key(tw_margin_at(margin, row));
    const tw_status status = tw_rank(keys, margin->rows, arena, ranks, error);
    free(keys);
    return status;
}

double *tw_mean_scores(const tw_margin *margin, tw_arena *arena) {
    double *scores = TW_NEW(arena, double, margin->rows);
    for (size_t row = 0; scores && row < margin->rows; row++) {
        const double high = margin->high[row];
        const double low = margin->low ? margin->low[row] : high;
        if (row > 0 && high == margin->high[0] && (!margin->low || low == margin->low[0])) {
            scores[row] = scores[0];
            continue;
        }
        const double ends[] = {tw_normal_quantile(low), tw_normal_quantile(high)};
        const double width = tw_folded_gap(low, high);
        scores[row] =
            width > 1e-6 * fabs(high)
                ? (exp(-0.5 * ends[0] * ends[0]) - exp(-0.5 * ends[1] * ends[1])) / (sqrt(2 * M_PI) * width)
                : ends[1];
    }
    return scores;
}

/* The score test of a Gaussian correlation. Its variance is the larger of two estimates: one holds if the
 * rows are alike, and the other if many have both scores large. */
tw_concordance tw_score_concordance(const double *first, const double *second, size_t rows) {
    tw_concordance result = {0};
    double product = 0;
    double squares[3] = {0};
    for (size_t row = 0; row < rows; row++) {
        if (isnan(first[row] + second[row]))
            continue;
        result.rows++;
        product += first[row] * second[row];
        squares[0] += first[row] * first[row];
        squares[1] += second[row] * second[row];
        squares[2] += pow(first[row] * second[row], 2);
    }
    result.tau = M_2_PI * asin(tw_clamp(product / sqrt(squares[0] * squares[1]), (tw_interval){-1, 1}));
    result.z = isnan(result.tau)
                   ? 0
                   : product / sqrt(fmax(squares[0] * squares[1] / (double)result.rows, squares[2]));
    return result;
}

/* Centred, and scaled to length one. */
static void unit_scores(const tw_margin *margin, double *scores) {
    const size_t padded = tw_padded(margin->rows);
    double present = 0;
    for (size_t row = 0; row < padded; row++) {
        const bool missing = row >= margin->rows || isnan(margin->high[row]);
        scores[row] = missing ? 0.5 : tw_margin_at(margin, row);
        present += !missing;
    }
    tw_arrays()->to_normal(padded, scores, scores);
    double mean = 0;
    for (size_t row = 0; row < margin->rows; row++)
        mean += scores[row] / fmax(present, 1);
    double square = 0;
    for (size_t row = 0; row < margin->rows; row++) {
        scores[row] -= isnan(margin->high[row]) ? 0 : mean;
        square += scores[row] * scores[row];
    }
    for (size_t row = 0; square > 0 && row < margin->rows; row++)
        scores[row] /= sqrt(square);
}

tw_status tw_normal_score_correlation(const tw_margin *margins, size_t count, tw_arena *arena,
                                      double **correlation, tw_error *error) {
    const size_t stride = tw_padded(margins[0].rows);
    double *scores = TW_NEW(arena, double, count *stride);
    double *matrix = TW_NEW(arena, double, count *count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t a = 0; a < count; a++) {
        unit_scores(&margins[a], scores + a * stride);
        matrix[a * count + a] = 1;
        for (size_t b = 0; b < a; b++) {
            double product = 0;
            for (size_t row = 0; row < margins[a].rows; row++)
                product += scores[a * stride + row] * scores[b * stride + row];
            matrix[a * count + b] = matrix[b * count + a] = product;
        }
    }
    *correlation = matrix;
    return TW_OK;
}
