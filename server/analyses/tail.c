/* The GPD and the GEV of one series, each by three methods, and their return levels. */
#include "core/stats/profile.h"
#include "server/analyses/extremes.h"
#include "server/analyses/tail_plots.h"
#include "server/model/severity/laws.h"

enum {
    SIMULATED_BLOCK = 100,
    STABILITY_POINTS = 15,
    GPD = 0, /* where each family's fits begin; the first is that by likelihood */
    GEV = TW_EXTREME_METHODS,
    STABILITY = 2 * TW_EXTREME_METHODS,
    FITS = STABILITY + STABILITY_POINTS
};

static const char *const methods[] = {"likelihood", "moments", "probability_weighted_moments"};

typedef struct {
    const tw_inputs *inputs;
    const cJSON *request;
    tw_timeline timeline;
    double per_period; /* values in one unit of a return period */
    size_t block_size;
    tw_extremes extremes[FITS];
    tw_tail_fit fits[FITS];
    size_t period_count;
    const double *periods;
    tw_interval *intervals; /* for each period, the GPD's; and then the GEV's */
} study;

static tw_status run_fit(void *context, size_t index, size_t worker, tw_error *error) {
    (void)worker;
    study *s = context;
    const tw_extreme_method method =
        index < STABILITY ? (tw_extreme_method)(index % TW_EXTREME_METHODS) : TW_BY_LIKELIHOOD;
    return s->extremes[index].count > 0 ? tw_fit_tail(&s->extremes[index], method, &s->fits[index], error)
                                        : TW_OK;
}

static bool is_fitted(const study *s, size_t fit) {
    return s->extremes[fit].count > 0 && s->fits[fit].law.flaw != TW_UNBOUNDED;
}

/* Of one value, or for the GEV of one block. */
static double chance_of(const study *s, size_t fit, size_t period) {
    const double each = 1 / (s->periods[period] * s->per_period);
    return fit < GEV ? each : -expm1((double)s->block_size * log1p(-each));
}

static tw_status run_profile(void *context, size_t index, tw_arena *scratch, tw_error *error) {
    const study *s = context;
    const size_t fit = index < s->period_count ? GPD : GEV;
    s->intervals[index] = (tw_interval){NAN, NAN};
    return is_fitted(s, fit) ? tw_profile_interval(&s->extremes[fit], &s->fits[fit].law,
                                                   chance_of(s, fit, index % s->period_count), scratch,
                                                   &s->intervals[index], error)
                             : TW_OK;
}

/* The interval is one for the true level, so the estimates by moments take it too, stretched to hold them. */
static void put_levels(const study *s, size_t fit, const char *unit, cJSON *levels) {
    for (size_t i = 0; i < s->period_count; i++) {
        const tw_interval ends = s->intervals[(fit < GEV ? 0 : s->period_count) + i];
        const double level = tw_return_level(&s->extremes[fit], &s->fits[fit].law, chance_of(s, fit, i));
        cJSON *row = tw_put_object(levels, NULL);
        tw_put_number(row, "return_period", s->periods[i]);
        tw_put_number(row, "level", level);
        tw_put_interval(row, "level_ci", isfinite(ends.high - ends.low) ? fmin(ends.low, level) : NAN,
                        fmax(ends.high, level));
        tw_put_text(row, "return_period_unit", unit);
    }
}

static void put_fit(const study *s, size_t index, const char *unit, cJSON *entry) {
    const tw_extremes *extremes = &s->extremes[index];
    const tw_tail_fit *fit = &s->fits[index];
    tw_put_law(entry, &fit->law, false);
    tw_put_text(entry, "method", methods[index % TW_EXTREME_METHODS]);
    tw_put_count(entry, "values", extremes->count);
    cJSON *errors = tw_put_object(entry, "standard_errors");
    for (size_t i = index < GEV; i < 3; i++)
        tw_put_number(errors, extremes->family->parameter_names[i], sqrt(fit->covariance[i][i]));
    tw_put_number(entry, "loglik", fit->loglik);
    put_levels(s, index, unit, tw_put_array(entry, "return_levels"));
}

/* Monthly values may well be maxima; more frequent ones, and a list of events, are not. */
static bool lacks_blocks(const study *s) {
    const bool full_months = tw_get(s->request, "block_maxima") && s->per_period > 11;
    const bool events = s->timeline.dated && !s->timeline.cadence.steady && !full_months;
    return s->block_size == 1 && !tw_get(s->request, "block_size") && s->per_period > (events ? 1.5 : 13);
}

/* The body of the values can steer a fit to a tail that the largest of them belies. */
static void warn_of_misfit(const study *s, size_t fit) {
    const tw_extremes *extremes = &s->extremes[fit];
    const tw_law *law = &s->fits[fit].law;
    if (!is_fitted(s, fit) || law->flaw != TW_SOUND || (fit == GEV && lacks_blocks(s)))
        return;
    const double count = (double)extremes->count;
    const double largest = extremes->sorted[extremes->count - 1];
    const double low = tw_law_quantile(law, -tw_fold(-expm1(log(0.02) / count)));
    const double high = tw_law_quantile(law, -tw_fold(-expm1(log(0.98) / count)));
    if (largest < low || largest > high)
        tw_warn(s->inputs->warnings, "poor_fit",
                "under the %s by likelihood, the largest of %.0f values is %s %.4g in 49 records of 50, but "
                "it is %.6g, so that fit's levels are likely to be too %s",
                extremes->family->name, count, largest < low ? "above" : "below", largest < low ? low : high,
                largest, largest < low ? "high" : "low");
}

static void warn_of_family(const study *s, size_t first) {
    tw_warnings *warnings = s->inputs->warnings;
    const char *name = s->extremes[first].family->name;
    const double shape = s->fits[first].law.parameters[2];
    if (s->extremes[first].count == 0)
        tw_warn(warnings, "too_few_values", "no %s was fitted: it needs %d %s that are not all equal", name,
                TW_LEAST_EXTREMES, first == GPD ? "peaks above the threshold" : "block maxima");
    else if (is_fitted(s, first) && shape >= 1)
        tw_warn(warnings, "irregular_shape",
                "the %s's shape by likelihood is %.2f, so even the mean is infinite. Few records have such a "
                "tail: small values or near ties may steer that fit, and its levels be far too high. If the "
                "tail is real, the estimates by moments do not hold",
                name, shape);
    else if (is_fitted(s, first) && fabs(shape) > 0.5)
        tw_warn(warnings, "irregular_shape", "the %s's shape is %.2f, so %s", name, shape,
                shape < 0 ? "the likelihood's standard errors and intervals do not hold"
                          : "the variance is infinite, and the estimates by moments do not hold");
    warn_of_misfit(s, first);
    tw_listing open = {0};
    for (size_t i = 0; i < s->period_count; i++) {
        const tw_interval ends = s->intervals[(first == GPD ? 0 : s->period_count) + i];
        if (isinf(ends.high) || isinf(ends.low))
            tw_listing_add(&open, "%g (from %.4g to %.4g)", s->periods[i], ends.low, ends.high);
    }
    if (open.count > 0)
        tw_warn(warnings, "unbounded_interval",
                "the record is too short to bound the %s's level, so 'level_ci' is null, at these return "
                "periods: %s",
                name, tw_listing_text(&open));
}

static void warn_of_fits(const study *s) {
    warn_of_family(s, GPD);
    warn_of_family(s, GEV);
    tw_flaws flaws = {0};
    for (size_t i = 0; i < STABILITY; i++)
        tw_note_flaw(&flaws,
                     tw_arena_format(s->inputs->arena, "the %s by %s", s->extremes[i].family->name,
                                     methods[i % TW_EXTREME_METHODS]),
                     &s->fits[i].law);
    tw_warn_of_flaws(&flaws, s->inputs->warnings);
}

static void warn_of_series(const study *s, bool simulated) {
    tw_warnings *warnings = s->inputs->warnings;
    const tw_timeline *timeline = &s->timeline;
    if (!simulated && !timeline->dated && (s->block_size > 1 || timeline->run > 0))
        tw_warn(warnings, "row_order_assumed",
                "the table has no dates, so its blocks and runs take the rows to be in the order of time");
    if (lacks_blocks(s))
        tw_warn(warnings, "no_blocks",
                "the gev was fitted to all %.0f values of a year, which are no maxima, so go by the gpd; "
                "\"block_maxima\": \"year\" fits it to maxima",
                s->per_period);
    tw_warn_of_clusters(timeline, s->extremes[GPD].threshold, warnings);
}

/* Under declustering it rises until few separate events are joined. */
static double usual_threshold(const tw_timeline *timeline, bool simulated) {
    const double *largest = timeline->sorted + timeline->count - 1;
    const double count = (double)timeline->count;
    size_t above = (size_t)fmax(count / (simulated ? 100 : 10), fmin(20, count - 1));
    while (timeline->run > 0 && above > 60 && tw_chance_of_joining(timeline, *(largest - above)) > 0.1)
        above -= above / 5;
    return *(largest - above);
}

static void pick_extremes(study *s, bool simulated) {
    const tw_timeline *timeline = &s->timeline;
    const double count = (double)timeline->count;
    const double *largest = timeline->sorted + timeline->count - 1;
    const double threshold = tw_get(s->request, "threshold") ? tw_get_number(s->request, "threshold")
                                                             : usual_threshold(timeline, simulated);
    const double usual_size = simulated ? SIMULATED_BLOCK : (timeline->run > 0 ? round(s->per_period) : 1);
    s->block_size = (size_t)(tw_get(s->request, "block_size") ? tw_get_number(s->request, "block_size")
                                                              : fmax(usual_size, 1));
    s->extremes[GPD] = tw_peaks_over(timeline, threshold, s->inputs->arena);
    s->extremes[GEV] = tw_maxima_of_blocks(timeline, s->block_size, s->inputs);
    for (size_t i = 0; i < STABILITY; i++)
        s->extremes[i] = s->extremes[i - i % TW_EXTREME_METHODS];
    const double widest = fmin(count / 2, 20000);
    double previous = NAN;
    for (size_t i = 0; i < STABILITY_POINTS && widest > 20; i++) {
        const double tried =
            *(largest - (size_t)(widest * pow(20 / widest, (double)i / (STABILITY_POINTS - 1))));
        if (tried != previous)
            s->extremes[STABILITY + i] = tw_peaks_over(timeline, tried, s->inputs->arena);
        previous = tried;
    }
}

static void put_declustering(const study *s, cJSON *object) {
    static const char *const steps[] = {"days", "months", "years"};
    const size_t above = tw_count_above(&s->timeline, s->extremes[GPD].threshold);
    const double clusters = s->extremes[GPD].count > 0 ? (double)s->extremes[GPD].count : NAN;
    tw_put_number(object, "run", s->timeline.run);
    tw_put_text(object, "unit", s->timeline.dated ? steps[s->timeline.cadence.step] : "rows");
    tw_put_count(object, "exceedances", above);
    tw_put_number(object, "clusters", clusters);
    tw_put_number(object, "extremal_index", clusters / (double)above);
}

static void put_study(const study *s, cJSON *document) {
    const tw_timeline *timeline = &s->timeline;
    tw_put_count(document, "values", timeline->count);
    tw_put_number(document, "threshold", s->extremes[GPD].threshold);
    tw_put_count(document, "block_size", s->block_size);
    const tw_extremes *maxima = &s->extremes[GEV];
    tw_put_number(document, "p_zero",
                  maxima->count > 0 ? (double)(maxima->among - maxima->count) / (double)maxima->among : NAN);
    if (timeline->run > 0)
        put_declustering(s, tw_put_object(document, "declustering"));
    tw_put_shape_estimates(&s->extremes[GPD], timeline->sorted[0] <= s->extremes[GPD].threshold, document);
    cJSON *list = tw_put_array(document, "fits");
    for (size_t i = 0; i < STABILITY; i++)
        if (is_fitted(s, i))
            put_fit(s, i, tw_get_text(document, "return_period_unit"), tw_put_object(list, NULL));
    cJSON *plots = tw_put_object(document, "plots");
    tw_put_sample_plots(timeline->sorted, timeline->count, plots);
    tw_put_quantile_plot(&s->extremes[GPD], &s->fits[GPD].law, tw_put_array(plots, "gpd_qq"));
    tw_put_quantile_plot(&s->extremes[GEV], &s->fits[GEV].law, tw_put_array(plots, "gev_qq"));
    cJSON *points = tw_put_array(plots, "threshold_stability");
    for (size_t i = STABILITY; i < FITS; i++)
        if (is_fitted(s, i))
            tw_put_stability(&s->extremes[i], &s->fits[i], tw_put_object(points, NULL));
}

tw_status tw_analyse_tail(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                          tw_error *error) {
    (void)csv;
    const bool simulated = tw_get(request, "model") != NULL;
    if (simulated && tw_get(request, "decluster"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "a model's samples are independent, so 'decluster' is only for a table");
    tw_values values;
    tw_cadence cadence;
    TW_TRY(tw_analysis_values(inputs, request, &values, document, error));
    study s = {inputs, request,
               .per_period = tw_values_per_period(inputs, request, &values, &cadence, document)};
    TW_TRY(tw_timeline_of(&values, cadence, fmax(tw_get_number(request, "decluster"), 0), inputs->arena,
                          &s.timeline, error));
    const double *sorted = s.timeline.sorted;
    if (values.count < TW_LEAST_EXTREMES || sorted[0] == sorted[values.count - 1] ||
        !isfinite(sorted[values.count - 1]))
        return TW_FAIL(error, TW_INVALID, "too_few_values",
                       "a tail needs %d finite values that are not all equal; there are %zu values, and %zu "
                       "more are missing or of incomplete blocks",
                       TW_LEAST_EXTREMES, values.count, values.missing);
    pick_extremes(&s, simulated);
    s.periods = tw_get_numbers(request, "return_periods", inputs->arena, &s.period_count);
    s.intervals = TW_NEW(inputs->arena, tw_interval, 2 * s.period_count);
    TW_CHECK_MEMORY(inputs->arena, error);
    const tw_runner parts[] = {tw_runner_part(inputs->runner, 0.5, 0.8),
                               tw_runner_part(inputs->runner, 0.8, 1)};
    TW_TRY(tw_parallel(&parts[0], FITS, run_fit, &s, error));
    TW_TRY(tw_parallel_with_arenas(&parts[1], 2 * s.period_count, run_profile, &s, error));
    warn_of_series(&s, simulated);
    warn_of_fits(&s);
    put_study(&s, document);
    return TW_OK;
}
