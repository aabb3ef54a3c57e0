/* Distributions for one series, fitted, tested and ranked. */
#include "core/copula/select.h"
#include "core/numeric/sort.h"
#include "core/stats/goodness.h"
#include "server/analyses/analyses.h"
#include "server/model/severity/laws.h"

enum {
    MOST_FAMILIES = 20,
    CRITERIA = TW_FIT_TESTS + 1
};

static const char *const criteria[CRITERIA] = {"kolmogorov_smirnov", "chi_square", "anderson_darling", "bic"};

typedef struct {
    const tw_inputs *inputs;
    const cJSON *request;
    const double *sorted;
    size_t values, replicates;
    double p_zero; /* the zeros are not among the values */
    tw_flaws flaws;
    size_t count;
    tw_law laws[MOST_FAMILIES];
    cJSON *entries[MOST_FAMILIES];
    double scores[MOST_FAMILIES][CRITERIA]; /* lower is better; NaN for a family that keeps its sample */
} contest;

static tw_status enter(contest *c, const tw_law *law, const tw_runner *runner, tw_error *error) {
    c->laws[c->count] = *law;
    cJSON *entry = c->entries[c->count] = cJSON_CreateObject();
    double *scores = c->scores[c->count++];
    double p_values[TW_FIT_TESTS] = {NAN, NAN, NAN};
    const double loglik = law->family->keeps_sample ? NAN : tw_law_loglik(law, c->sorted, c->values);
    scores[0] = scores[1] = scores[2] = NAN;
    scores[TW_FIT_TESTS] = tw_criterion(true, loglik, law->family->parameter_count, c->values);
    if (!law->family->keeps_sample)
        tw_fit_statistics(law, c->sorted, c->values, scores);
    if (!law->family->keeps_sample && c->replicates > 0)
        TW_TRY(tw_fit_p_values(law, c->values, scores, c->replicates,
                               (uint64_t)tw_get_number(c->request, "seed"), runner, p_values, error));
    tw_put_law(entry, law, false);
    tw_put_number(entry, "loglik", loglik);
    tw_put_number(entry, "aic", tw_criterion(false, loglik, law->family->parameter_count, c->values));
    tw_put_number(entry, "bic", scores[TW_FIT_TESTS]);
    for (size_t k = 0; k < TW_FIT_TESTS; k++) {
        cJSON *test = tw_put_object(entry, criteria[k]);
        tw_put_number(test, "statistic", scores[k]);
        tw_put_number(test, "p_value", p_values[k]);
    }
    cJSON *quantiles = tw_put_array(entry, "quantiles");
    for (const cJSON *level = tw_first(tw_get(c->request, "levels")); level; level = level->next)
        tw_put_number(quantiles, NULL,
                      level->valuedouble > c->p_zero
                          ? tw_law_quantile(law, tw_fold((level->valuedouble - c->p_zero) / (1 - c->p_zero)))
                          : 0);
    return TW_OK;
}

/* A beta lies at a bound on most skewed data, so that is worth a warning only where it comes first. */
static void put_ranking(contest *c, cJSON *document) {
    tw_keyed order[2 * MOST_FAMILIES];
    for (size_t i = 0; i < c->count; i++) {
        cJSON *places = tw_put_object(c->entries[i], "places");
        for (size_t k = 0; k < CRITERIA; k++) {
            double place = isnan(c->scores[i][k]) ? NAN : 1;
            for (size_t other = 0; other < c->count; other++)
                place += c->scores[other][k] < c->scores[i][k];
            tw_put_number(places, criteria[k], place);
        }
        order[i] = (tw_keyed){fmin(tw_get_number(places, tw_get_text(c->request, "criterion")), INFINITY), i};
    }
    tw_sort_keyed(order, c->count);
    cJSON *ranking = tw_put_array(document, "ranking");
    for (size_t place = 0; place < c->count; place++) {
        const tw_law *law = &c->laws[order[place].index];
        tw_put_text(tw_put(ranking, NULL, c->entries[order[place].index]), "flaw", tw_flaw_code(law));
        if (place == 0 || law->family->support != TW_BETWEEN_LAST_TWO)
            tw_note_flaw(&c->flaws, law->family->name, law);
    }
    tw_warn_of_flaws(&c->flaws, c->inputs->warnings);
}

/* As in a model, unless what is left cannot be fitted. A lone zero is no tie, and stays a value. */
static void set_zeros_apart(contest *c) {
    size_t zeros = 0;
    while (zeros < c->values && c->sorted[zeros] == 0)
        zeros++;
    if (zeros < 2 || c->values - zeros < 3 || c->sorted[zeros] == c->sorted[c->values - 1])
        return;
    tw_warn(
        c->inputs->warnings, "zeros_set_apart",
        "%zu of the %zu values are 0, which has the chance 'p_zero'; the families are fitted to the others",
        zeros, c->values);
    c->p_zero = (double)zeros / (double)c->values;
    c->sorted += zeros;
    c->values -= zeros;
}

tw_status tw_analyse_margin(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                            tw_error *error) {
    (void)csv;
    tw_values values;
    TW_TRY(tw_analysis_values(inputs, request, &values, document, error));
    tw_sort(values.values, values.count);
    contest c = {inputs, request, values.values, values.count, .replicates = values.count <= 5000 ? 500 : 0};
    set_zeros_apart(&c);
    if (tw_get(request, "bootstrap"))
        c.replicates = (size_t)tw_get_number(request, "bootstrap");
    else if (c.replicates == 0)
        tw_warn(inputs->warnings, "no_bootstrap",
                "with over 5,000 values, there are p-values only if 'bootstrap' asks for them");
    const double families = cJSON_GetArraySize(tw_get(request, "families"));
    for (const cJSON *name = tw_first(tw_get(request, "families")); name && c.count < MOST_FAMILIES;
         name = name->next) {
        tw_law law;
        const tw_runner part =
            tw_runner_part(inputs->runner, (double)c.count / families, (double)(c.count + 1) / families);
        const tw_status status = tw_fit_named_law(name->valuestring, c.sorted, c.values, &law, error);
        if (status == TW_INVALID && (name->next || c.count > 0))
            tw_warn(inputs->warnings, "family_left_out", "%s: %s", name->valuestring, error->message);
        else
            TW_TRY(status == TW_OK ? enter(&c, &law, &part, error) : status);
    }
    tw_put_count(document, "values", values.count);
    tw_put_number(document, "p_zero", c.p_zero);
    tw_put_count(document, "bootstrap", c.replicates);
    tw_put_copy(document, "criterion", tw_get(request, "criterion"));
    tw_put_copy(document, "levels", tw_get(request, "levels"));
    put_ranking(&c, document);
    return TW_OK;
}
