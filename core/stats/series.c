#include "core/stats/series.h"

#include <math.h>

#include "core/numeric/sort.h"

static const double least_coverage = 0.8;

tw_status tw_block_maxima(tw_series *series, bool by_month, tw_arena *arena, tw_warnings *warnings,
                          tw_error *error) {
    const tw_matrix *values = &series->values;
    size_t *starts = TW_NEW(arena, size_t, values->rows + 1);
    double *lengths = TW_NEW(arena, double, values->rows + 1);
    tw_date *dates = TW_NEW(arena, tw_date, values->rows);
    TW_CHECK_MEMORY(arena, error);
    size_t blocks = 0;
    for (size_t row = 0; row < values->rows; row++) {
        const tw_date block = {series->dates[row].year, by_month ? series->dates[row].month : 0, 0};
        if (row == 0 || block.year != dates[blocks - 1].year || block.month != dates[blocks - 1].month)
            dates[blocks++] = block;
        starts[blocks] = row + 1;
        lengths[blocks - 1]++;
    }
    tw_sort(lengths, blocks);
    const double needed = least_coverage * lengths[blocks / 2];
    const tw_matrix maxima = tw_matrix_new(arena, blocks, values->columns);
    TW_CHECK_MEMORY(arena, error);
    size_t dropped = 0;
    size_t partial = 0;
    for (size_t column = 0; column < values->columns; column++) {
        for (size_t block = 0; block < blocks; block++) {
            double largest = NAN;
            size_t present = 0;
            for (size_t row = starts[block]; row < starts[block + 1]; row++) {
                largest = fmax(largest, tw_column(values, column)[row]);
                present += !isnan(tw_column(values, column)[row]);
            }
            const bool enough = (double)present >= needed;
            tw_column(&maxima, column)[block] = enough ? largest : NAN;
            dropped += !enough && present > 0;
            partial += enough && present < starts[block + 1] - starts[block];
        }
    }
    if (dropped + partial > 0)
        tw_warn(warnings, "incomplete_blocks",
                "%zu block maxima were left out for having under 80%% of the usual %.0f values; %zu more "
                "were taken "
                "although some values were missing",
                dropped, lengths[blocks / 2], partial);
    series->values = maxima;
    series->dates = dates;
    return TW_OK;
}

tw_status tw_deseasonalise(tw_series *series, tw_error *error) {
    for (size_t column = 0; column < series->values.columns; column++) {
        double *values = tw_column(&series->values, column);
        struct {
            double count, mean, squares;
        } months[13] = {0};
        for (size_t row = 0; row < series->values.rows; row++) { /* Welford's update */
            const int month = series->dates[row].month;
            if (isnan(values[row]))
                continue;
            const double step = values[row] - months[month].mean;
            months[month].mean += step / ++months[month].count;
            months[month].squares += step * (values[row] - months[month].mean);
        }
        for (size_t row = 0; row < series->values.rows; row++) {
            const int month = series->dates[row].month;
            if (isnan(values[row]))
                continue;
            if (months[month].count < 3)
                return TW_FAIL(error, TW_INVALID, "too_few_rows",
                               "deseasonalise needs three values for each calendar month, but '%s' has %.0f "
                               "for month %d",
                               series->names[column], months[month].count, month);
            const double spread = sqrt(months[month].squares / (months[month].count - 1));
            values[row] = spread > 0 ? (values[row] - months[month].mean) / spread : 0;
        }
    }
    return TW_OK;
}
