/* The likely claim at given places and months, or on a grid, under a model's regression. */
#include <string.h>

#include "core/risk/measures.h"
#include "server/analyses/analyses.h"
#include "server/formats/values.h"
#include "server/model/dependence/factor.h"
#include "server/model/registry.h"
#include "server/model/severity/regression.h"

enum {
    MOST_PLACES = 100000
};

typedef struct {
    const tw_inputs *inputs;
    const tw_built_model *model;
    const tw_claim_model *claims;
    const cJSON *request;
    tw_position corners[2]; /* of the claims */
    tw_date month;          /* the request's; zeros if it has none */
    double covariates[TW_MOST_TERMS];
    size_t far, late;
    cJSON *list;
} predictor;

/* The quantiles leave out the error of the estimate, which is small beside them. */
static void put_spliced(const predictor *p, double size, double error, cJSON *entry) {
    const tw_law *errors = &p->claims->regression.errors;
    const double cap = fmin(tw_get_number(tw_get(p->model->specification, "severity"), "cap"), INFINITY);
    const double outside = tw_fold((1 - tw_get_number(p->request, "level")) / 2);
    const double median = size * tw_law_quantile(errors, 0.5);
    tw_put_number(entry, "median", fmin(median, cap));
    tw_put_interval(entry, "median_ci", fmin(median * exp(-error), cap), fmin(median * exp(error), cap));
    tw_put_number(entry, "mean",
                  tw_expected_loss(&(tw_site_loss){
                      .law = *errors, .scale = size, .floor = -INFINITY, .cap = cap, .exposure = 1}));
    tw_put_interval(entry, "prediction_interval", fmin(size * tw_law_quantile(errors, outside), cap),
                    fmin(size * tw_law_quantile(errors, -outside), cap));
}

static void put_prediction(predictor *p, const char *name, tw_position at, tw_date date,
                           const double *covariates) {
    static const char *const loadings[] = {"loading", "second_loading"};
    const tw_regression *regression = &p->claims->regression;
    const double month = 12.0 * date.year + date.month;
    double variance = 0;
    const double mean = tw_regression_at(regression, at, month, covariates, 1, &variance);
    const double error = TW_Z95 * sqrt(variance);
    const double spread = tw_normal_quantile(tw_fold((1 + tw_get_number(p->request, "level")) / 2)) *
                          sqrt(regression->sigma * regression->sigma + fmax(variance, 0));
    p->far += at.lat < p->corners[0].lat || at.lat > p->corners[1].lat || at.lon < p->corners[0].lon ||
              at.lon > p->corners[1].lon;
    p->late += regression->trend &&
               (month > regression->surface.last + 120 || month < regression->surface.first - 120);
    cJSON *entry = tw_put_object(p->list, NULL);
    if (name)
        tw_put_text(entry, "name", name);
    tw_put_number(entry, "lat", at.lat);
    tw_put_number(entry, "lon", at.lon);
    tw_put_text(entry, "month", tw_arena_format(p->inputs->arena, "%04d-%02d", date.year, date.month));
    if (regression->errors.family) {
        put_spliced(p, exp(mean), error, entry);
    } else {
        tw_put_number(entry, "median", exp(mean));
        tw_put_interval(entry, "median_ci", exp(mean - error), exp(mean + error));
        tw_put_number(entry, "mean", exp(mean + regression->sigma * regression->sigma / 2));
        tw_put_interval(entry, "prediction_interval", exp(mean - spread), exp(mean + spread));
    }
    for (size_t k = 0; k < TW_COUNT(loadings); k++)
        if (!isnan(tw_loading_at(p->model, k, at)))
            tw_put_number(entry, loadings[k], tw_loading_at(p->model, k, at));
}

static tw_status predict_places(predictor *p, tw_error *error) {
    static const char *const roles[] = {"lat", "lon", "month", "date", "name", NULL};
    const tw_names *names = &p->claims->table.covariates;
    tw_rule rules[] = {tw_latitude_rule, tw_longitude_rule, tw_any_number};
    tw_source source;
    size_t columns[2 + TW_MOST_TERMS] = {0};
    TW_TRY(tw_source_open(p->inputs, p->request, "", roles, &source, error));
    if (source.table.rows > MOST_PLACES)
        return TW_FAIL(error, TW_INVALID, "too_many_rows", "%s has %zu places, and the limit is %d",
                       source.label, source.table.rows, MOST_PLACES);
    for (size_t k = 0; k < 2 + names->count; k++) {
        const char *role = k < 2 ? roles[k] : names->items[k - 2];
        columns[k] = tw_source_find(&source, role);
        if (k < 2 || isnan(p->covariates[k - 2]))
            TW_TRY(tw_source_require(&source, role, &columns[k], error));
    }
    size_t when = tw_source_find(&source, "date");
    if (tw_source_find(&source, "month") != TW_ABSENT || (when == TW_ABSENT && p->month.year == 0))
        TW_TRY(tw_source_require(&source, "month", &when, error));
    rules[0].required = rules[1].required = rules[2].required = true;
    for (size_t row = 0; row < source.table.rows; row++) {
        double values[2 + TW_MOST_TERMS] = {0};
        const char *name = NULL;
        tw_date date = p->month;
        memcpy(values + 2, p->covariates, names->count * sizeof *values);
        for (size_t k = 0; k < 2 + names->count; k++)
            if (columns[k] != TW_ABSENT)
                TW_TRY(tw_source_number(&source, row, columns[k], &rules[k < 2 ? k : 2], &values[k], error));
        if (when != TW_ABSENT)
            TW_TRY(tw_source_date(&source, row, when, 2, &date, error));
        TW_TRY(tw_source_name(&source, row, tw_source_find(&source, "name"), &name, error));
        put_prediction(p, name, (tw_position){values[0], values[1]}, date, values + 2);
    }
    tw_source_warn_unused(&source, p->inputs->warnings);
    return TW_OK;
}

typedef struct {
    double low, high;
    size_t cells;
} axis;

static axis read_axis(const cJSON *grid, const char *low, const char *high, const char *cells,
                      tw_interval usual) {
    return (axis){tw_get(grid, low) ? tw_get_number(grid, low) : usual.low,
                  tw_get(grid, high) ? tw_get_number(grid, high) : usual.high,
                  (size_t)tw_get_number(grid, cells)};
}

static double centre_of(axis along, size_t cell) {
    return along.low + (along.high - along.low) * ((double)cell + 0.5) / (double)along.cells;
}

/* The cell that holds the value and its two neighbours, as far as they are on the grid. False if none is. */
static bool cells_near(axis along, double value, size_t *first, size_t *last) {
    const double end = (double)along.cells - 1;
    if (along.low == along.high) {
        *first = 0;
        *last = along.cells - 1;
        return value == along.low;
    }
    const double cell = value == along.high
                            ? end
                            : floor((value - along.low) / (along.high - along.low) * (double)along.cells);
    if (!(cell >= -1 && cell <= end + 1))
        return false;
    *first = (size_t)fmax(cell - 1, 0);
    *last = (size_t)fmin(cell + 1, end);
    return true;
}

/* False if it marks no cell. */
static bool mark_near_claims(const tw_claim_model *model, axis lat, axis lon, bool *near) {
    bool any = false;
    for (size_t i = 0; i < model->table.claims.count; i++) {
        const tw_position at = model->table.claims.positions[i];
        size_t south = 0, north = 0, west = 0, east = 0;
        if (!cells_near(lat, at.lat, &south, &north) || !cells_near(lon, at.lon, &west, &east))
            continue;
        for (size_t row = south; row <= north; row++)
            for (size_t column = west; column <= east; column++)
                near[row * lon.cells + column] = true;
        any = true;
    }
    return any;
}

static tw_status predict_grid(predictor *p, const cJSON *grid, tw_error *error) {
    const tw_claim_model *model = p->claims;
    const axis lat =
        read_axis(grid, "south", "north", "rows", (tw_interval){p->corners[0].lat, p->corners[1].lat});
    const axis lon =
        read_axis(grid, "west", "east", "columns", (tw_interval){p->corners[0].lon, p->corners[1].lon});
    tw_listing assumed = {0};
    if (p->month.year == 0)
        return TW_FAIL(error, TW_INVALID, "missing_field", "field 'month' is required with a 'grid'");
    for (size_t k = 0; k < model->table.covariates.count; k++) {
        if (!isnan(p->covariates[k]))
            continue;
        p->covariates[k] = 0;
        for (size_t i = 0; i < model->table.claims.count; i++)
            p->covariates[k] +=
                tw_column(&model->table.claims.covariates, k)[i] / (double)model->table.claims.count;
        tw_listing_add(&assumed, "%s (%g)", model->table.covariates.items[k], p->covariates[k]);
    }
    tw_warn_listing(p->inputs->warnings, "covariates_assumed",
                    "'covariates' lacks these, so they are the claims' mean", &assumed);
    const size_t cells = lat.cells * lon.cells;
    bool *near = TW_NEW(p->inputs->arena, bool, cells);
    TW_CHECK_MEMORY(p->inputs->arena, error);
    const bool clip = cJSON_IsTrue(tw_get(grid, "clip"));
    if (clip && !mark_near_claims(model, lat, lon, near))
        return TW_FAIL(
            error, TW_INVALID, "no_claims_on_grid",
            "'clip' leaves no cell: the claims lie between latitudes %g and %g, and longitudes %g and %g",
            p->corners[0].lat, p->corners[1].lat, p->corners[0].lon, p->corners[1].lon);
    for (size_t i = 0; i < cells; i++)
        if (!clip || near[i])
            put_prediction(p, NULL,
                           (tw_position){centre_of(lat, i / lon.cells), centre_of(lon, i % lon.cells)},
                           p->month, p->covariates);
    return TW_OK;
}

static void put_features(cJSON *list, cJSON *document) {
    tw_put_text(document, "type", "FeatureCollection");
    cJSON *features = tw_put_array(document, "features");
    while (list && list->child) {
        cJSON *properties = cJSON_DetachItemViaPointer(list, list->child);
        cJSON *feature = tw_put_object(features, NULL);
        tw_put_text(feature, "type", "Feature");
        cJSON *geometry = tw_put_object(feature, "geometry");
        tw_put_text(geometry, "type", "Point");
        tw_put_numbers(geometry, "coordinates",
                       (double[]){tw_get_number(properties, "lon"), tw_get_number(properties, "lat")}, 2);
        tw_put(feature, "properties", properties);
    }
}

static tw_status predict(predictor *p, cJSON *document, tw_error *error) {
    const tw_claim_model *model = p->claims = tw_model_claims(p->model);
    const cJSON *grid = tw_get(p->request, "grid");
    const char *month = tw_get_text(p->request, "month");
    if (!model)
        return TW_FAIL(error, TW_INVALID, "not_a_regression",
                       "predictions need the severity \"regression\", which '%s' does not have",
                       p->model->name);
    if (!grid == !tw_has_table(p->request))
        return TW_FAIL(error, TW_INVALID, grid ? "conflicting_fields" : "missing_field",
                       "give either places ('rows' or 'dataset'), or a 'grid'");
    if (month && (!tw_parse_date(month, &p->month) || p->month.month == 0))
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "field 'month' is '%.40s'; it must be a year and month, such as \"2014-07\"", month);
    const cJSON *given = tw_get(p->request, "covariates");
    for (const cJSON *item = given ? given->child : NULL; item; item = item->next)
        if (tw_names_find(&model->table.covariates, item->string) == TW_ABSENT)
            return TW_FAIL(error, TW_INVALID, "invalid_field", "the model has no covariate '%.100s'; %s",
                           item->string,
                           tw_suggest(model->table.covariates.items, model->table.covariates.count,
                                      item->string, p->inputs->arena));
    for (size_t k = 0; k < model->table.covariates.count; k++)
        p->covariates[k] = tw_get_number(given, model->table.covariates.items[k]);
    for (size_t i = 0; i < model->table.claims.count; i++)
        tw_widen_box(p->corners, model->table.claims.positions[i]);
    TW_TRY(grid ? predict_grid(p, grid, error) : predict_places(p, error));
    if (p->far + p->late > 0)
        tw_warn(p->inputs->warnings, "extrapolated",
                "%zu places lie outside the claims' area, and %zu over ten years from their record", p->far,
                p->late);
    tw_repeat_warnings(&p->model->warnings, p->inputs->warnings);
    tw_put_text(document, "model", p->model->name);
    tw_put_text(document, "version", p->model->version);
    tw_put_copy(document, "unit", tw_get(p->model->specification, "unit"));
    tw_put_copy(document, "level", tw_get(p->request, "level"));
    if (tw_text_is(p->request, "format", "geojson"))
        put_features(p->list, document);
    else
        tw_put(document, "predictions", p->list);
    return TW_OK;
}

tw_status tw_predict(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                     tw_error *error) {
    (void)csv;
    predictor p = {inputs, .request = request, .corners = {{90, 360}, {-90, -360}},
                   .list = cJSON_CreateArray()};
    TW_TRY(tw_registry_acquire(inputs->models, tw_get_text(request, "model"), &p.model, error));
    const tw_status status = predict(&p, document, error);
    tw_registry_release(p.model);
    return status;
}
