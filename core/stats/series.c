#include "core/stats/series.h"

#include <math.h>

#include "core/numeric/sort.h"
#include "core/stats/cadence.h"

static const double least_coverage = 0.8;

typedef struct {
    size_t count;
    size_t *starts; /* of each block's rows, and then the end of the last */
    tw_date *dates;
} blocks;

/* A date with no month is taken to be in the year that it names. */
static tw_date block_of(tw_date date, tw_block_rule rule) {
    if (rule.by_month)
        return (tw_date){date.year, date.month, 0};
    return (tw_date){date.year + (rule.year_starts > 1 && date.month >= rule.year_starts), 0, 0};
}

static tw_status find_blocks(const tw_series *series, tw_block_rule rule, tw_arena *arena, blocks *found,
                             tw_error *error) {
    const size_t rows = series->values.rows;
    *found = (blocks){0, TW_NEW(arena, size_t, rows + 1), TW_NEW(arena, tw_date, rows)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t row = 0; row < rows; row++) {
        const tw_date block = block_of(series->dates[row], rule);
        if (row == 0 || block.year != found->dates[found->count - 1].year ||
            block.month != found->dates[found->count - 1].month)
            found->dates[found->count++] = block;
        found->starts[found->count] = row + 1;
    }
    return TW_OK;
}

static size_t count_present(const double *values, const blocks *found, size_t block, double *largest) {
    size_t present = 0;
    *largest = NAN;
    for (size_t row = found->starts[block]; row < found->starts[block + 1]; row++) {
        *largest = fmax(*largest, values[row]);
        present += !isnan(values[row]);
    }
    return present;
}

/* Whether every series has one value a block, as lists of annual peaks have. Where the peaks are those of
 * another kind of year, some blocks have two; they are counted in `shared`. */
static bool holds_peaks(const tw_matrix *values, const blocks *found, size_t *shared) {
    *shared = 0;
    for (size_t column = 0; column < values->columns; column++) {
        size_t blocks_with[3] = {0};
        for (size_t block = 0; block < found->count; block++) {
            const size_t present = count_present(tw_column(values, column), found, block, &(double){0});
            if (present >= TW_COUNT(blocks_with))
                return false;
            blocks_with[present]++;
        }
        if (blocks_with[2] > blocks_with[1])
            return false;
        *shared += blocks_with[2];
    }
    return true;
}

static double usual_length(const blocks *found, tw_arena *arena) {
    double *lengths = TW_NEW(arena, double, found->count + 1);
    if (!lengths)
        return 0;
    for (size_t block = 0; block < found->count; block++)
        lengths[block] = (double)(found->starts[block + 1] - found->starts[block]);
    tw_sort(lengths, found->count);
    return lengths[found->count / 2];
}

/* The record may begin or end within a block. Its count then lies far below the usual, even for events. */
static double least_events(const blocks *found, size_t block, double usual) {
    const double rows = (double)(found->starts[block + 1] - found->starts[block]);
    const bool outer = block == 0 || block + 1 == found->count;
    return fmax(least_coverage * fmin(rows, usual), outer ? least_coverage * usual - 2 * sqrt(usual) : 0);
}

tw_status tw_block_maxima(tw_series *series, tw_block_rule rule, tw_arena *arena, tw_warnings *warnings,
                          tw_error *error) {
    const tw_matrix *values = &series->values;
    blocks found;
    TW_TRY(find_blocks(series, rule, arena, &found, error));
    size_t shared = 0;
    const bool peaks = holds_peaks(values, &found, &shared);
    const double usual = peaks ? 1 : usual_length(&found, arena);
    series->of_events = values->rows > 0 && !tw_cadence_of(series->dates, values->rows).steady;
    const tw_matrix maxima = tw_matrix_new(arena, found.count, values->columns);
    TW_CHECK_MEMORY(arena, error);
    size_t dropped = 0;
    size_t partial = 0;
    size_t thin = 0;
    for (size_t column = 0; column < values->columns; column++) {
        for (size_t block = 0; block < found.count; block++) {
            double largest = NAN;
            const size_t present = count_present(tw_column(values, column), &found, block, &largest);
            const bool enough = (double)present >= (series->of_events ? least_events(&found, block, usual)
                                                                      : least_coverage * usual);
            tw_column(&maxima, column)[block] = enough ? largest : NAN;
            dropped += !enough && present > 0;
            thin += enough && (double)present < least_coverage * usual - 3 * sqrt(usual);
            partial += enough && !peaks && present < found.starts[block + 1] - found.starts[block];
        }
    }
    if (dropped + partial > 0)
        tw_warn(warnings, "incomplete_blocks",
                "%zu block maxima were left out for having under 80%% of the usual %.0f values; %zu more "
                "were taken although some values were missing",
                dropped, usual, partial);
    if (thin > 0)
        tw_warn(warnings, "quiet_blocks",
                "the dates are taken as a list of events, so %zu blocks with far fewer than the usual %.0f "
                "count as quiet; if they were only partly observed, leave their rows out",
                thin, usual);
    if (peaks && shared > 0 && !rule.by_month)
        tw_warn(
            warnings, "peaks_share_a_year",
            "%zu peaks were left out for a larger one in the same year; if they are peaks of water years, "
            "set 'year_starts', such as 10 for October",
            shared);
    series->values = maxima;
    series->dates = found.dates;
    return TW_OK;
}

void tw_keep_complete_dates(tw_series *series) {
    for (size_t row = 0, kept = 0; series->dates && row < series->values.rows; row++) {
        bool complete = true;
        for (size_t column = 0; column < series->values.columns; column++)
            complete &= !isnan(tw_column(&series->values, column)[row]);
        series->dates[kept] = series->dates[row];
        kept += complete;
    }
    tw_keep_complete_rows(&series->values);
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
