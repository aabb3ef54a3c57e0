#include "server/risk/answer/backtest.h"

#include <math.h>

#include "core/stats/backtest.h"

static const double mismatch = 0.25;
static const tw_interval usual_samples = {2000, 20000};

typedef struct {
    const tw_backtest_task *task;
    tw_query query;
    size_t count; /* of years */
    int *years;
    size_t *year_case;
    tw_tested_year *tested; /* [result * count + year]; the loss is NaN where the record lacks some of it */
} tester;

size_t tw_whole_years(const tw_period *period) {
    size_t count = 0;
    for (size_t t = 0; t < period->years; t++)
        count += period->cover[t] == 1;
    return count;
}

uint64_t tw_affordable_years(const tw_run *run, double seconds, tw_interval bounds) {
    const tw_event_source *source = run->model->source;
    const double events = fmax(tw_events_in_a_sample(run), 1);
    const size_t blocks =
        source->inputs + source->scratch_blocks + run->plan_count * (1 + source->unit_count / 8);
    const double work = events * (double)blocks;
    return 1000 * (uint64_t)(tw_clamp(seconds * 1e8 / work, bounds) / 1000);
}

tw_status tw_query_cases(const tw_built_model *model, const cJSON *request, tw_horizon cases, bool as_fitted,
                         tw_query *query, tw_error *error) {
    tw_built_model *view = TW_COPY(tw_json_arena(), model, 1);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    view->horizon = cases;
    TW_TRY(tw_query_select(view, request, query, error));
    for (size_t i = 0; as_fitted && i < query->case_count; i++) {
        query->run.plans[i].as_fitted = true;
        query->run.plans[i].variant = "as fitted";
    }
    return tw_plan_query(query, error);
}

tw_case tw_case_for_year(const tw_backtest_task *task, int year) {
    const tw_horizon *horizon = &task->model->horizon;
    if (!task->site_region)
        return (tw_case){task->model->trend_years.count > 0 ? (double)year : NAN, NULL};
    tw_interval span = {INFINITY, -INFINITY};
    for (size_t i = 0; i < horizon->count; i++)
        if (tw_horizon_leads_to(horizon, i, horizon->cases[0].scenario))
            span = (tw_interval){fmin(span.low, horizon->cases[i].year),
                                 fmax(span.high, horizon->cases[i].year)};
    return (tw_case){isnan(horizon->cases[0].year) ? NAN : tw_clamp(year, span), horizon->cases[0].scenario};
}

tw_status tw_record_gives(const tw_backtest_task *task, size_t region, bool *gives, tw_error *error) {
    *gives = !task->known || task->known[region];
    if (!*gives && tw_get(task->request, "region"))
        return TW_FAIL(error, TW_INVALID, "unknown_region",
                       "%s does not give the losses of region '%s'; name it in a column 'region'",
                       task->record->label, task->model->places.regions.items[region]);
    return TW_OK;
}

static tw_status plan_years(tester *t, tw_warnings *warnings, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const tw_period *period = t->task->period;
    t->years = TW_NEW(arena, int, period->years);
    t->year_case = TW_NEW(arena, size_t, period->years);
    tw_horizon cases = {0};
    size_t moved = 0;
    for (size_t i = 0; i < period->years && !arena->failed; i++) {
        if (period->cover[i] != 1)
            continue;
        const tw_case item = tw_case_for_year(t->task, period->first_year + (int)i);
        moved += fabs(item.year - period->first_year - (double)i) > 0;
        t->years[t->count] = period->first_year + (int)i;
        t->year_case[t->count++] = tw_horizon_add(&cases, &item, arena);
    }
    TW_CHECK_MEMORY(arena, error);
    if (t->count == 0)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "the record covers no whole year, so there is none to test");
    if (moved > 0)
        tw_warn(warnings, "years_outside_model",
                "%zu years lie outside the model's, and were set beside the nearest that it has", moved);
    TW_TRY(tw_query_cases(t->task->model, t->task->request, cases, !t->task->site_region, &t->query, error));
    const double asked = tw_get_number(t->task->request, "samples");
    t->query.samples = isnan(asked) ? tw_affordable_years(&t->query.run, 1, usual_samples) : (uint64_t)asked;
    const tw_given_years *given = t->task->model->core.source->years;
    t->query.samples = given ? given->count : t->query.samples;
    return TW_OK;
}

static tw_status add_up_years(tester *t, tw_error *error) {
    const tw_backtest_task *task = t->task;
    const tw_places *places = &task->model->places;
    size_t *result_of = TW_NEW(tw_json_arena(), size_t, places->regions.count); /* 1 + a result, or 0 */
    size_t *place_of = TW_NEW(tw_json_arena(), size_t, task->period->years);
    t->tested = TW_NEW(tw_json_arena(), tw_tested_year, t->query.region_count * t->count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (size_t i = 0; i < t->query.region_count; i++)
        result_of[t->query.regions[i]] = i + 1;
    for (size_t i = 0; i < t->count; i++)
        place_of[t->years[i] - task->period->first_year] = i;
    for (const tw_entry *entry = task->record->entries;
         entry < task->record->entries + task->record->entry_count; entry++) {
        if (tw_cover_of(task->period, entry->year) != 1)
            continue;
        size_t region =
            task->site_region ? task->site_region[entry->site] : places->sites[entry->site].region;
        for (bool more = true; more; more = region > 0, region = places->region_parent[region])
            if (result_of[region] > 0)
                t->tested[(result_of[region] - 1) * t->count +
                          place_of[entry->year - task->period->first_year]]
                    .loss += entry->loss;
    }
    return TW_OK;
}

static void place_years(void *context, size_t cell, const tw_distribution *distribution) {
    const tester *t = context;
    tw_tested_year *years = t->tested + cell / t->query.case_count * t->count;
    for (size_t i = 0; i < t->count; i++)
        if (t->year_case[i] == cell % t->query.case_count)
            years[i].beyond = tw_chance_beyond(distribution, years[i].loss);
}

typedef struct {
    size_t count;
    double record_mean, model_mean;
    double noise; /* how far a simulated model_mean may be off */
    tw_backtest test;
    int rarest_year;
    tw_tested_year rarest;
} verdict;

static tw_status judge(const tester *t, size_t result, const tw_figures *figures, verdict *v, cJSON *list,
                       tw_error *error) {
    tw_tested_year *known = TW_NEW(tw_json_arena(), tw_tested_year, t->count);
    double *exact = TW_NEW(tw_json_arena(), double, t->query.case_count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (size_t i = 0; i < t->query.case_count; i++)
        exact[i] = tw_exact_mean(&t->query.run, i, t->query.regions[result]);
    *v = (verdict){0};
    for (size_t i = 0; i < t->count; i++) {
        const tw_tested_year *year = &t->tested[result * t->count + i];
        const tw_figures *own = &figures[t->year_case[i]];
        if (isnan(year->loss))
            continue;
        if (v->count == 0 || year->beyond.high < v->rarest.beyond.high) {
            v->rarest_year = t->years[i];
            v->rarest = *year;
        }
        known[v->count++] = *year;
        v->record_mean += year->loss;
        v->model_mean += own->has_mean
                             ? (isnan(exact[t->year_case[i]]) ? own->mean.value : exact[t->year_case[i]])
                             : INFINITY;
        v->noise += isnan(exact[t->year_case[i]]) && own->has_mean ? own->mean.high - own->mean.value : 0;
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_number(entry, "year", t->years[i]);
        tw_put_number(entry, "loss", year->loss);
        tw_put_number(entry, "pit", 1 - (year->beyond.low + year->beyond.high) / 2);
        tw_put_number(entry, "return_period", 1 / year->beyond.high);
    }
    v->record_mean /= (double)v->count;
    v->model_mean /= (double)v->count;
    v->noise /= (double)v->count;
    return v->count > 0
               ? tw_test_years(known, v->count, (double)t->query.samples, tw_json_arena(), &v->test, error)
               : TW_OK;
}

static void put_verdict(const verdict *v, cJSON *years, cJSON *result) {
    const tw_backtest *test = &v->test;
    tw_put_number(result, "record_mean", v->record_mean);
    tw_put_number(result, "model_mean", v->model_mean);
    tw_put_flag(result, "consistent", test->consistent);
    tw_put(result, "years", years);
    cJSON *exceedances = tw_put_array(result, "exceedances");
    for (size_t k = 0; k < TW_BACKTEST_LEVELS; k++) {
        cJSON *entry = tw_put_object(exceedances, NULL);
        tw_put_number(entry, "level", tw_backtest_levels[k]);
        tw_put_number(entry, "expected", (double)v->count * round(1000 * (1 - tw_backtest_levels[k])) / 1000);
        tw_put_count(entry, "observed", test->exceedances[k]);
        tw_put_number(entry, "p_value", test->exceedance_p[k]);
    }
    cJSON *pits = tw_put_object(result, "pit_test");
    tw_put_number(pits, "statistic", test->distance);
    tw_put_number(pits, "p_value", test->distance_p);
    cJSON *shift = tw_put_object(result, "shift_test");
    tw_put_number(shift, "statistic", test->shift);
    tw_put_number(shift, "p_value", test->shift_p);
}

static const char *advice_for(const tw_backtest_task *task) {
    const cJSON *severity = tw_get(task->model->specification, "severity");
    const double left_out = tw_share_left_out(task->record);
    if (left_out > 0.1 && task->period == &task->record->period)
        return tw_arena_format(tw_json_arena(),
                               "%.0f%% of the record's losses were left out of the fit, and count here; try "
                               "without 'exclude', 'max_loss' or 'min_loss'",
                               100 * left_out);
    if (task->site_region)
        return "check that the record has the model's unit, prices and exposure";
    if (tw_text_is(severity, "type", "regression") && !tw_text_is(severity, "errors", "spliced"))
        return "try \"errors\": \"spliced\" with a 'cap', and the frequency \"hurdle\"";
    if (tw_text_is(severity, "type", "parametric") && !tw_text_is(severity, "family", "spliced"))
        return "try \"family\": \"spliced\" or \"events\": {\"type\": \"record\"}, with no 'frequency'";
    return tw_arena_format(
        tw_json_arena(),
        "check the 'period', the 'frequency' and any 'cap'; if losses have grown, give 'prices'%s",
        severity ? "; or try \"events\": {\"type\": \"record\"}" : "");
}

static void warn_of(const tw_backtest_task *task, const char *region, const verdict *v,
                    tw_warnings *warnings) {
    const tw_backtest *test = &v->test;
    if (!test->consistent)
        tw_warn_always(warnings, "contradicts_record",
                       "the record's %zu years of '%s' are unlikely under this model: %zu exceed its 90%% "
                       "VaR (p = %.2g) and %zu its 99.5%% VaR (p = %.2g), and on the whole they lie %s its "
                       "middle (p = %.2g, and %.2g for their spread of ranks); %s",
                       v->count, region, test->exceedances[0], test->exceedance_p[0],
                       test->exceedances[TW_BACKTEST_LEVELS - 1], test->exceedance_p[TW_BACKTEST_LEVELS - 1],
                       test->shift > 0 ? "above" : "below", test->shift_p, test->distance_p,
                       advice_for(task));
    else if (test->exceedances[TW_BACKTEST_LEVELS - 1] > 0 && v->count <= 100)
        tw_warn_always(warnings, "year_above_var",
                       "the record's year %d cost %.3g in '%s', which is above the model's 99.5%% VaR. A "
                       "true model has such a year in %.0f%% of records this long, but its tail may be too "
                       "light: see 'tail_sensitivity' and 'tail_estimator' where it is spliced",
                       v->rarest_year, v->rarest.loss, region, 100 * (1 - pow(0.995, (double)v->count)));
    if (fabs(v->model_mean - v->record_mean) >
        fmax(mismatch * fmin(fabs(v->model_mean), fabs(v->record_mean)), v->noise))
        tw_warn_always(warnings, "mean_mismatch",
                       "the mean annual loss of '%s' is %s in the model, but %.3g in the record; %s", region,
                       isinf(v->model_mean) ? "infinite"
                                            : tw_arena_format(warnings->arena, "%.3g", v->model_mean),
                       v->record_mean, advice_for(task));
}

tw_status tw_backtest_model(const tw_backtest_task *task, const tw_runner *runner, cJSON *document,
                            tw_warnings *warnings, tw_error *error) {
    tester t = {.task = task};
    TW_TRY(plan_years(&t, warnings, error));
    TW_TRY(add_up_years(&t, error));
    tw_evaluation evaluation = {.cache = task->cache,
                                .query = &t.query,
                                .runner = runner,
                                .share = 1,
                                .inspect = place_years,
                                .context = &t};
    TW_TRY(tw_evaluate(&evaluation, error));
    tw_put_number(document, "samples", (double)t.query.samples);
    cJSON *results = tw_put_array(document, "results");
    tw_listing gaps = {0};
    for (size_t i = 0; i < t.query.region_count; i++) {
        const char *region = task->model->places.regions.items[t.query.regions[i]];
        bool given = false;
        TW_TRY(tw_record_gives(task, t.query.regions[i], &given, error));
        if (!given)
            continue;
        cJSON *years = cJSON_CreateArray();
        verdict v;
        TW_TRY(judge(&t, i, evaluation.cells + i * t.query.case_count, &v, years, error));
        if (v.count < t.count)
            tw_listing_add(&gaps, "%s (%zu)", region, t.count - v.count);
        if (v.count == 0)
            continue;
        cJSON *result = tw_put_object(results, NULL);
        tw_put_text(result, "region", region);
        put_verdict(&v, years, result);
        if (t.query.regions[i] == 0 || task->warn_of_all)
            warn_of(task, region, &v, warnings);
    }
    tw_warn_listing(warnings, "years_not_tested",
                    "the backtest leaves out the years in which a loss is missing, for", &gaps);
    return TW_OK;
}
