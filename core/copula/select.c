#include "core/copula/select.h"

#include <string.h>

#include "core/copula/measures.h"
#include "core/numeric/folded.h"

tw_pair_options tw_pair_defaults(void) {
    tw_pair_options options = {.independence_level = 0.05};
    for (size_t i = 0; i < TW_FAMILY_COUNT; i++)
        if (tw_family_at(i)->by_default)
            options.rotations[i] = tw_family_at(i)->rotates ? 0xf : 1;
    return options;
}

bool tw_inverts_tau(const tw_family *family) {
    return family->parameter_count < 2 || strcmp(family->name, "student") == 0;
}

double tw_criterion(bool bic, double loglik, size_t parameters, size_t rows) {
    return (bic ? log((double)rows) : 2) * (double)parameters - 2 * loglik;
}

size_t tw_pair_candidates(const tw_pair_options *options, double tau, tw_pair *candidates) {
    const unsigned with_tau = tau < 0 ? 0xa : 0x5;
    size_t count = 0;
    for (size_t i = 0; i < TW_FAMILY_COUNT; i++) {
        const unsigned allowed =
            options->rotations[i] & with_tau ? options->rotations[i] & with_tau : options->rotations[i];
        for (int quarter = 0; quarter < 4; quarter++)
            if (allowed >> quarter & 1)
                candidates[count++] = (tw_pair){.family = tw_family_at(i), .rotation = 90 * quarter};
    }
    return count;
}

static double share_above(const tw_margin *margin, size_t row) {
    const double high = tw_unfold(margin->high[row]);
    const double low = margin->low ? tw_unfold(margin->low[row]) : high;
    if (!(high > TW_JOINT_LEVEL))
        return 0;
    return low >= TW_JOINT_LEVEL ? 1 : (high - TW_JOINT_LEVEL) / (high - low);
}

/* Rules out most rows by a test that the processor can predict, as it cannot the sign of a folded value. */
static double joint_exceedances(const tw_margin *first, const tw_margin *second) {
    const double middle = 0.5 * (TW_JOINT_LEVEL - 1);
    double sum = 0;
    for (size_t row = 0; row < first->rows; row++)
        if (fabs(first->high[row] - middle) < -1.01 * middle)
            sum += share_above(first, row) * share_above(second, row);
    return sum;
}

typedef struct {
    tw_likelihood *likelihood;
    tw_pair *pair;
} profile;

static double negative_loglik(const double *second, void *context) {
    const profile *p = context;
    p->pair->parameters[1] = *second;
    return -tw_log_likelihood(p->likelihood, p->pair, NULL);
}

/* A tau beyond the family's reach gets the nearest bound. The likelihood gives any second parameter. */
static tw_status invert_tau(tw_likelihood *likelihood, double tau, tw_pair *pair, double *loglik,
                            tw_error *error) {
    const tw_family *family = pair->family;
    if (tw_pair_is_independent(pair))
        return TW_OK;
    double reach[2];
    for (size_t end = 0; end < 2; end++) {
        pair->parameters[0] = end ? family->bounds[0].high : family->bounds[0].low;
        reach[end] = tw_pair_tau(pair);
    }
    TW_TRY(tw_pair_from_tau(
        pair, tw_clamp(tau, (tw_interval){fmin(reach[0], reach[1]), fmax(reach[0], reach[1])}), error));
    pair->parameters[0] = tw_clamp(pair->parameters[0], family->bounds[0]);
    if (family->parameter_count > 1) {
        double second = 0;
        tw_minimise_line(negative_loglik, &(profile){likelihood, pair}, family->bounds[1],
                         (double[]){4, 8, 16}, &second);
        pair->parameters[1] = second;
    }
    *loglik = tw_log_likelihood(likelihood, pair, NULL);
    return TW_OK;
}

static tw_status fit_candidates(const tw_margin *first, const tw_margin *second,
                                const tw_pair_options *options, tw_arena *arena, tw_pair_fit *fit,
                                tw_error *error) {
    tw_likelihood *likelihood = NULL;
    TW_TRY(tw_likelihood_create(first, second, arena, &likelihood, error));
    tw_pair candidates[4 * TW_FAMILY_COUNT];
    const size_t count = tw_pair_candidates(options, fit->data_tau, candidates);
    const bool by_tau =
        options->by_tau && !first->low && !second->low; /* tau-b of atoms is not the copula's */
    double best = INFINITY;
    for (size_t i = 0; i < count; i++) {
        double loglik = 0;
        const size_t parameters = candidates[i].family->parameter_count;
        const double rival = 0.5 * (tw_criterion(options->bic, 0, parameters, fit->rows) - best);
        TW_TRY(by_tau ? invert_tau(likelihood, fit->data_tau, &candidates[i], &loglik, error)
                      : tw_likelihood_challenge(likelihood, fit->data_tau, rival, &candidates[i], &loglik,
                                                error));
        const double criterion = tw_criterion(options->bic, loglik, parameters, fit->rows);
        if (criterion < best) {
            best = criterion;
            fit->pair = candidates[i];
            fit->loglik = loglik;
        }
    }
    return TW_OK;
}

tw_status tw_pair_select(const tw_margin *first, const tw_margin *second, const tw_concordance *concordance,
                         const tw_pair_options *options, tw_pair_fit *fit, tw_error *error) {
    *fit = (tw_pair_fit){.pair = tw_pair_independence()};
    if (concordance->rows < TW_LEAST_ROWS || isnan(concordance->tau))
        return TW_OK;
    fit->rows = concordance->rows;
    fit->data_tau = concordance->tau;
    fit->joint_exceedances = joint_exceedances(first, second);
    if (tw_two_sided_p(concordance->z) > options->independence_level)
        return TW_OK;
    tw_arena arena = {0};
    const tw_status status = fit_candidates(first, second, options, &arena, fit, error);
    tw_arena_free(&arena);
    return status;
}

/* The other bounds of the larger families are simpler families, and no fault: Student's is the
 * Gaussian, BB8's are Frank and Joe unless it is at both, and Tawn's weights lead to Gumbel. */
static bool is_strongest(const tw_pair *pair) {
    const tw_family *family = pair->family;
    bool high[TW_MAX_PARAMETERS] = {0};
    for (size_t i = 0; i < family->parameter_count; i++)
        high[i] = fabs(pair->parameters[i]) >= 0.99999 * family->bounds[i].high;
    if (family->asymmetric)
        return high[2];
    if (strcmp(family->name, "student") == 0)
        return high[0] || pair->parameters[1] <= 1.00001 * family->bounds[1].low;
    return strcmp(family->name, "bb8") == 0 ? high[0] && high[1] : high[0] || high[1];
}

static bool is_against_the_data(const tw_pair_fit *fit) {
    const double n = (double)fit->rows;
    const double noise = sqrt(2 * (2 * n + 5) / (9 * n * (n - 1)));
    const double direction = fit->pair.rotation % 180 == 0 ? 1 : -1;
    return fit->pair.family->rotates && direction * fit->data_tau < -1.96 * noise;
}

void tw_note_bound(tw_listing *bounded, const tw_pair_fit *fit, const char *first, const char *second) {
    if (fit->rows > 0 && (is_strongest(&fit->pair) || is_against_the_data(fit)))
        tw_listing_add(bounded, "%s and %s (%s with tau %.2f, for %.2f in the data)", first, second,
                       fit->pair.family->name, tw_pair_tau(&fit->pair), fit->data_tau);
}

void tw_warn_of_bounds(tw_listing *bounded, tw_warnings *warnings) {
    tw_warn_listing_always(
        warnings, "parameter_at_bound",
        "these pairs lie at a bound of their family, which cannot take dependence that is so strong, "
        "or of that sign in the rotations allowed",
        bounded);
}
