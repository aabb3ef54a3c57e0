/* How the difference between two values grows with their distance. */
#include "core/stats/variogram.h"

#include "server/analyses/analyses.h"

enum {
    DAY,
    LAT,
    LON,
    VALUE,
    COLUMNS,
    MOST_POINTS = 100000
};

static tw_status read_points(const tw_inputs *inputs, const cJSON *request, tw_matrix *table, cJSON *document,
                             tw_error *error) {
    static const char *const roles[] = {"date", "lat", "lon", "value", "loss", NULL};
    const bool same_day = tw_get_flag(request, "same_day");
    tw_source source;
    size_t columns[COLUMNS] = {0};
    TW_TRY(tw_source_open(inputs, request, "", roles, &source, error));
    const bool losses =
        tw_source_find(&source, "value") == TW_ABSENT && tw_source_find(&source, "loss") != TW_ABSENT;
    const bool logs = tw_get(request, "log") ? tw_get_flag(request, "log") : losses;
    for (size_t k = !same_day; k < COLUMNS; k++)
        TW_TRY(tw_source_require(&source, roles[k + (k == VALUE && losses)], &columns[k], error));
    tw_matrix all = tw_matrix_new(inputs->arena, source.table.rows, COLUMNS);
    TW_CHECK_MEMORY(inputs->arena, error);
    const tw_rule *rules[] = {NULL, &tw_latitude_rule, &tw_longitude_rule, &tw_any_number};
    for (size_t row = 0; row < all.rows; row++) {
        tw_date date = {1, 1, 1};
        if (same_day)
            TW_TRY(tw_source_date(&source, row, columns[DAY], 3, &date, error));
        tw_column(&all, DAY)[row] = tw_day_number(date);
        for (size_t k = LAT; k < COLUMNS; k++)
            TW_TRY(tw_source_number(&source, row, columns[k], rules[k], &tw_column(&all, k)[row], error));
        double *value = &tw_column(&all, VALUE)[row];
        *value = !logs ? *value : (*value > 0 ? log(*value) : NAN);
    }
    tw_keep_complete_rows(&all);
    if (all.rows < source.table.rows)
        tw_warn(inputs->warnings, "missing_values",
                "%zu rows lack a position or a%s value, and were left out", source.table.rows - all.rows,
                logs ? " positive" : "");
    if (all.rows < 10 || all.rows > MOST_POINTS)
        return TW_FAIL(error, TW_INVALID, all.rows < 10 ? "too_few_rows" : "too_many_rows",
                       "there are %zu points; a variogram takes from 10 to %d", all.rows, MOST_POINTS);
    tw_put_flag(document, "log", logs);
    tw_put_count(document, "points", all.rows);
    return tw_sorted_rows(&all, inputs->arena, table, error);
}

tw_status tw_analyse_variogram(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                               tw_error *error) {
    (void)csv;
    tw_matrix table;
    TW_TRY(read_points(inputs, request, &table, document, error));
    const size_t bins = (size_t)tw_get_number(request, "bins");
    tw_point_value *points = TW_NEW(inputs->arena, tw_point_value, table.rows);
    tw_lag *lags = TW_NEW(inputs->arena, tw_lag, bins);
    TW_CHECK_MEMORY(inputs->arena, error);
    tw_position corners[] = {{90, 360}, {-90, -360}};
    for (size_t i = 0; i < table.rows; i++) {
        points[i] = (tw_point_value){{tw_column(&table, LAT)[i], tw_column(&table, LON)[i]},
                                     tw_column(&table, VALUE)[i],
                                     tw_column(&table, DAY)[i]};
        tw_widen_box(corners, points[i].position);
    }
    const double reach = tw_get(request, "max_km") ? tw_get_number(request, "max_km")
                                                   : tw_distance_km(corners[0], corners[1]) / 3;
    tw_variogram model = {.smoothness = tw_get_number(request, "smoothness")};
    TW_TRY(tw_semivariogram(points, table.rows, reach, bins, inputs->runner, inputs->arena, lags, error));
    TW_TRY(tw_fit_variogram(lags, bins, reach, &model, error));
    if (model.range > reach && model.partial_sill > 0)
        tw_warn(inputs->warnings, "no_sill",
                "the semivariance is still rising at %.0f km, so the sill and the range are extrapolated; "
                "there may be a trend",
                reach);
    tw_put_number(document, "max_km", reach);
    cJSON *matern = tw_put_object(document, "matern");
    tw_put_number(matern, "nugget", model.nugget);
    tw_put_number(matern, "partial_sill", model.partial_sill);
    tw_put_number(matern, "range_km", model.range);
    tw_put_number(matern, "smoothness", model.smoothness);
    cJSON *list = tw_put_array(document, "bins");
    for (const tw_lag *lag = lags; lag < lags + bins; lag++) {
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_number(entry, "km", lag->km);
        tw_put_number(entry, "pairs", lag->pairs);
        tw_put_number(entry, "semivariance", lag->semivariance);
        tw_put_number(entry, "fitted", lag->pairs > 0 ? tw_variogram_at(&model, lag->km) : NAN);
    }
    return TW_OK;
}
