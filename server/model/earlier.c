#include "server/model/earlier.h"

#include <math.h>

#include "server/model/dependence/unseen.h"
#include "server/model/severity/index.h"
#include "server/records/dated.h"

static const cJSON *fit_of(const tw_built_model *model, const char *part) {
    return tw_get(tw_get(model->description, "fit"), part);
}

static const cJSON *warning_of(const tw_built_model *model, const char *code) {
    const cJSON *told = tw_first(tw_get(model->description, "warnings"));
    while (told && !tw_text_is(told, "code", code))
        told = told->next;
    return told;
}

static bool has_zeros(const tw_built_model *model) {
    bool any = false;
    for (const cJSON *site = tw_first(tw_get(fit_of(model, "severity"), "sites")); site; site = site->next)
        any |= tw_get_number(site, "p_zero") > 0;
    return any;
}

static bool tied_the_wrong_tail(const tw_built_model *model) {
    const cJSON *part = tw_get(model->specification, "dependence");
    const bool high = tw_text_is(part, "family", "gumbel") || tw_text_is(part, "family", "joe");
    return tw_model_is_put(model) &&
           (tw_text_is(part, "type", "neighbours") || (tw_text_is(part, "type", "hubs") && high));
}

static bool took_events_for_years(const tw_built_model *model) {
    return !model->core.source->frequency && !model->record->by_year;
}

static bool counted_other_events(const tw_built_model *model) {
    const double counted[] = {tw_get_number(fit_of(model, "severity"), "events"),
                              tw_get_number(fit_of(model, "frequency"), "events")};
    const cJSON *frequency = tw_get(model->specification, "frequency");
    const bool shares = tw_same_table(tw_get(model->specification, "severity"), frequency) &&
                        !tw_get(frequency, "exclude") && !tw_get(frequency, "years");
    const double now = (double)model->record->count;
    return fabs(counted[0] - now) > 0 || (shares && fabs(counted[1] - now) > 0) ||
           (model->record->by_year && isnan(counted[0]) && model->record->rows != model->record->count);
}

static bool fitted_dependence_too_weak(const tw_built_model *model) {

    const cJSON *part = tw_get(model->specification, "dependence");
    return tw_estimates_dependence(part) &&
           (!tw_has_table(part) || tw_same_table(tw_get(model->specification, "severity"), part)) &&
           !model->record->lists_quiet && has_zeros(model);
}

/* The search for a maximum that does not exist ended at a shape of 5 or more. */
static bool has_runaway_gev(const tw_built_model *model) {
    bool any = false;
    for (const cJSON *site = tw_first(tw_get(fit_of(model, "severity"), "sites")); site; site = site->next)
        any |= tw_text_is(site, "family", "gev") && tw_get_number(tw_get(site, "parameters"), "shape") > 3;
    return any;
}

static bool missed_negative_dependence(const tw_built_model *model) {
    const cJSON *part = tw_get(model->specification, "dependence");
    const cJSON *fit = fit_of(model, "dependence");
    if (tw_text_is(part, "type", "frank"))
        return model->places.names.count == 2 && warning_of(model, "parameter_at_bound") &&
               tw_get_number(tw_get(fit, "copula"), "tau") < 0.001;
    return tw_text_is(part, "type", "factor") && !tw_text_is(part, "family", "gumbel") &&
           cJSON_GetArraySize(tw_get(fit, "coefficients")) > tw_get_number(part, "factors") &&
           fmax(tw_get_number(fit, "copula_loglik"), tw_get_number(fit, "pairwise_loglik")) < 1e-4;
}

void tw_advise_on_earlier_fit(tw_built_model *model) {
    if (!tw_text_is(model->description, "engine", "0.1.0"))
        return;
    const cJSON *mismatch = warning_of(model, "mean_mismatch");
    if (mismatch)
        tw_warn_always(&model->warnings, "mean_mismatch", "%s", tw_get_text(mismatch, "message"));
    tw_listing faults = {0};
    if (model->record && took_events_for_years(model))
        tw_listing_add(&faults, "it takes one event for a year (leave out 'frequency')");
    if (model->record && counted_other_events(model))
        tw_listing_add(&faults, "its parts did not count the record's events as they are counted now");
    if (model->record && fitted_dependence_too_weak(model))
        tw_listing_add(&faults,
                       "its dependence is too weak, since the record lacks the events that cost nothing");
    if (tied_the_wrong_tail(model))
        tw_listing_add(&faults,
                       "its dependence ties the high values of the index, on which a put pays nothing");
    if (warning_of(model, "pooled_fit"))
        tw_listing_add(&faults, "sites with few losses took the size of the others' losses");
    if (tw_text_is(fit_of(model, "frequency"), "type", "hurdle"))
        tw_listing_add(&faults, "its claims a day may vary too little");
    if (has_runaway_gev(model))
        tw_listing_add(&faults, "a GEV's likelihood had no maximum, and its tail is far too heavy");
    if (missed_negative_dependence(model))
        tw_listing_add(&faults, "its dependence stopped at independence, short of a negative one");
    tw_warn_listing_always(&model->warnings, "refit_advised",
                           "this model keeps the figures of release 0.1.0, whose fit had faults that are now "
                           "corrected; send its specification again",
                           &faults);
}
