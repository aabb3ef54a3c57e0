#include "server/model/severity/laws.h"

#include <string.h>

#include "core/copula/select.h"
#include "core/numeric/sort.h"
#include "core/stats/laws/extreme.h"

const char *const tw_usual_laws[] = {"normal", "lognormal", "gamma", "weibull", "logistic", "beta", NULL};

void tw_put_law(cJSON *object, const tw_law *law, bool whole) {
    tw_put_text(object, "family", law->family->name);
    cJSON *parameters = tw_put_object(object, "parameters");
    for (size_t i = 0; i < law->family->parameter_count; i++)
        tw_put_number(parameters, law->family->parameter_names[i], law->parameters[i]);
    if (whole && law->sample)
        tw_put_numbers(object, "sample", law->sample, law->count);
}

static const struct {
    const char *code, *words;
} flaw_warnings[TW_FLAWS] = {
    [TW_UNBOUNDED] =
        {"unbounded_likelihood",
         "the likelihood grows without bound as the distribution closes in on the smallest value, as "
         "it does with ties there or in a short record. It has no maximum, so probability-weighted "
         "moments stand in for it"},
    [TW_AT_BOUND] =
        {"parameter_at_bound",
         "the likelihood keeps rising as an end of the distribution nears a value, so the fit lies at "
         "a bound, and allows next to nothing beyond that value"},
    [TW_EXCLUDES] = {"observation_excluded", "these fits rule out a value that was observed"}};

const char *tw_flaw_code(const tw_law *law) {
    return flaw_warnings[law->flaw].code;
}

void tw_note_flaw(tw_flaws *flaws, const char *name, const tw_law *law) {
    tw_listing *listing = &flaws->of_kind[law->flaw];
    if (law->flaw == TW_EXCLUDES) {
        const double end = law->family->support == TW_BETWEEN_LAST_TWO
                               ? law->parameters[2 + (law->flawed_at >= law->parameters[3])]
                               : tw_extreme_end(law);
        tw_listing_add(listing, "%s %s at %.6g, but there is %.10g", name,
                       end <= law->flawed_at ? "ends" : "begins", end, law->flawed_at);
    } else if (law->flaw != TW_SOUND) {
        tw_listing_add(listing, "%s (at %.10g)", name, law->flawed_at);
    }
}

void tw_warn_of_flaws(tw_flaws *flaws, tw_warnings *warnings) {
    for (size_t flaw = TW_SOUND + 1; flaw < TW_FLAWS; flaw++)
        tw_warn_listing_always(warnings, flaw_warnings[flaw].code, flaw_warnings[flaw].words,
                               &flaws->of_kind[flaw]);
}

tw_status tw_law_restore(const cJSON *saved, tw_arena *arena, tw_law *law, tw_error *error) {
    *law = (tw_law){.family = tw_get_text(saved, "family") ? tw_law_family_named(tw_get_text(saved, "family"))
                                                           : NULL};
    if (!law->family)
        return TW_FAIL(error, TW_FAILED, "damaged_model", "a stored distribution is damaged");
    for (size_t i = 0; i < law->family->parameter_count; i++)
        law->parameters[i] = tw_get_number(tw_get(saved, "parameters"), law->family->parameter_names[i]);
    law->sample = tw_get_numbers(saved, "sample", arena, &law->count);
    TW_CHECK_MEMORY(arena, error);
    return tw_law_check(law, error);
}

tw_status tw_fit_named_law(const char *family, const double *sorted, size_t count, tw_law *law,
                           tw_error *error) {
    if (strcmp(family, "best") != 0)
        return tw_law_fit(tw_law_family_named(family), sorted, count, law, error);
    double best = INFINITY;
    for (const char *const *name = tw_usual_laws; *name; name++) {
        tw_law tried;
        const tw_status status = tw_law_fit(tw_law_family_named(*name), sorted, count, &tried, error);
        if (status == TW_INVALID &&
            name > tw_usual_laws) /* the first, the normal, takes any values that vary */
            continue;
        TW_TRY(status);
        const double bic =
            tw_criterion(true, tw_law_loglik(&tried, sorted, count), tried.family->parameter_count, count);
        if (bic < best || name == tw_usual_laws) {
            best = bic;
            *law = tried;
        }
    }
    return TW_OK;
}

double *tw_sorted_values(const double *values, size_t rows, tw_arena *arena, size_t *count) {
    double *sorted = TW_NEW(arena, double, rows);
    *count = 0;
    for (size_t row = 0; sorted && row < rows; row++)
        if (!isnan(values[row]))
            sorted[(*count)++] = values[row];
    tw_sort(sorted, *count);
    return sorted;
}
