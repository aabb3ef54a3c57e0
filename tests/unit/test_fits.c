/* The short cuts of a fit, against the plain way. */
#include "core/copula/measures.h"
#include "core/copula/select.h"
#include "core/dependence/unseen.h"
#include "core/stats/laws/law.h"
#include "tests/unit/support.h"

typedef struct {
    tw_margin margins[2];
    tw_concordance concordance;
} pair_sample;

/* Any family and rotation. A share of the rows is turned about, so that no family need be right, and the
 * lowest values may become zero. */
static pair_sample draw_pair(size_t rows, double turned, const double zeros[2]) {
    tw_pair pair = {.family = tw_family_at(1 + (size_t)(uniform() * (TW_FAMILY_COUNT - 1)))};
    pair.rotation = pair.family->rotates ? 90 * (int)(4 * uniform()) : 0;
    pair.family->guess(0.02 + 0.85 * pow(uniform(), 2), pair.parameters);
    double *values[2] = {TW_NEW(&arena, double, rows), TW_NEW(&arena, double, rows)};
    for (size_t i = 0; i < 2 * rows; i++)
        values[i % 2][i / 2] = tw_random_folded(&generator);
    tw_pair_inverse_h(&pair, rows, values[0], values[1], values[1], NULL);
    pair_sample sample;
    tw_ranks ranks[2];
    for (size_t side = 0; side < 2; side++) {
        for (size_t i = 0; i < rows; i++)
            values[side][i] =
                fmax(tw_unfold(values[side][i] * (uniform() < turned ? -1 : 1)) - zeros[side], 0);
        OK(tw_rank(values[side], rows, &arena, &ranks[side], &error));
        OK(tw_margin_from_ranks(&ranks[side], &arena, &sample.margins[side], &error));
    }
    sample.concordance = tw_kendall(&ranks[0], &ranks[1], TW_NEW(&arena, uint32_t, tw_kendall_scratch(rows)));
    return sample;
}

static tw_pair_fit fit_every_candidate(const pair_sample *sample, const tw_pair_options *options) {
    tw_likelihood *likelihood = NULL;
    OK(tw_likelihood_create(&sample->margins[0], &sample->margins[1], &arena, &likelihood, &error));
    tw_pair pairs[4 * TW_FAMILY_COUNT];
    const size_t count = tw_pair_candidates(options, sample->concordance.tau, pairs);
    tw_pair_fit best = {.pair = tw_pair_independence()};
    double least = INFINITY;
    for (tw_pair *pair = pairs; pair < pairs + count; pair++) {
        double loglik = 0;
        OK(tw_likelihood_maximise(likelihood, sample->concordance.tau, pair, &loglik, &error));
        const double criterion =
            tw_criterion(options->bic, loglik, pair->family->parameter_count, sample->concordance.rows);
        if (criterion < least) {
            least = criterion;
            best = (tw_pair_fit){.pair = *pair, .loglik = loglik};
        }
    }
    return best;
}

TEST(selection_finds_the_very_pair_that_finishing_every_search_finds) {
    static const size_t lengths[] = {12, 40, 150, 400};
    static const double zeros[][2] = {{0, 0}, {0, 0}, {0, 0.6}, {0.5, 0.3}, {0.95, 0.9}};
    tw_pair_options options = tw_pair_defaults();
    options.independence_level = 1;
    for (size_t k = 0; k < 600; k++) {
        const pair_sample sample = draw_pair(lengths[k % 4], k % 3 == 0 ? 0.15 : 0, zeros[k % 5]);
        if (isnan(sample.concordance.tau))
            continue;
        options.bic = k % 7 == 0;
        tw_pair_fit fit;
        OK(tw_pair_select(&sample.margins[0], &sample.margins[1], &sample.concordance, &options, &fit,
                          &error));
        const tw_pair_fit expected = fit_every_candidate(&sample, &options);
        REQUIRE(fit.pair.family == expected.pair.family && fit.pair.rotation == expected.pair.rotation,
                "sample %zu: the log-likelihood is %g, not %g", k, fit.loglik, expected.loglik);
        NEAR(fit.pair.parameters[0], expected.pair.parameters[0], 0);
        NEAR(fit.loglik, expected.loglik, 0);
    }
}

TEST(joint_exceedances_count_each_row_by_its_share_above_the_level) {
    double low[] = {0.01, 0.5, -0.11, -0.099, -TW_TINY, TW_TINY, -0.01, NAN, -0.3, -0.05};
    double high[] = {0.01, 0.5, -0.11, -0.099, -TW_TINY, -0.04, -0.01, NAN, -0.3, -0.05};
    double other[] = {-0.01, -0.01, -0.01, -0.01, -0.01, -0.01, -0.2, -0.01, -0.01, NAN};
    const tw_pair_options options = tw_pair_defaults();
    tw_pair_fit fit;
    OK(tw_pair_select(&(tw_margin){10, high, low}, &(tw_margin){10, other, NULL},
                      &(tw_concordance){.rows = 10}, &options, &fit, &error));
    NEAR(fit.joint_exceedances, 2 + 0.06 / 0.96, 1e-14);
}

enum {
    SITES = 40,
    EVENTS = 150
};

/* The chance, at each node, that a site lies between what it exceeds with two chances. */
static void multiply_between(const tw_unseen_fit *fit, tw_interval beyond, double *chances) {
    double low[TW_FACTOR_NODES];
    double high[TW_FACTOR_NODES];
    tw_below_given_factor(fit->link, fit->loading, beyond.high, low);
    tw_below_given_factor(fit->link, fit->loading, beyond.low, high);
    for (size_t node = 0; node < TW_FACTOR_NODES; node++)
        chances[node] *= beyond.high == 1 ? tw_unfold(high[node]) : tw_folded_gap(low[node], high[node]);
}

/* Of an event that is past the record's end, the chance of no hit. */
static double chance_of_event(const tw_hit_record *record, const tw_unseen_fit *fit, size_t event) {
    double chances[TW_FACTOR_NODES];
    for (size_t node = 0; node < TW_FACTOR_NODES; node++)
        chances[node] = exp(tw_factor_log_weight(node));
    for (size_t site = 0; site < SITES; site++) {
        const double chance = fit->seen * record->shares[site];
        tw_interval beyond = {chance, 1};
        for (const tw_hit *hit = record->hits; hit < record->hits + record->count; hit++)
            if (hit->event == event && hit->site == site)
                beyond = (tw_interval){chance * hit->worse.low, chance * hit->worse.high};
        multiply_between(fit, beyond, chances);
    }
    double sum = 0;
    for (size_t node = 0; node < TW_FACTOR_NODES; node++)
        sum += chances[node];
    return sum;
}

/* Half the sites have one of three shares, and half the hits one of four ranges. */
TEST(the_likelihood_of_a_record_of_hits_is_the_plain_product_over_its_sites) {
    double shares[SITES];
    for (size_t site = 0; site < SITES; site++)
        shares[site] = site % 2 ? 0.05 * (double)(1 + site % 3) : 0.02 + 0.2 * uniform();
    tw_hit *hits = TW_NEW(&arena, tw_hit, (size_t)SITES * EVENTS);
    tw_hit_record record = {
        .events = EVENTS, .sites = SITES, .hits = hits, .shares = shares, .least_seen = 0.15};
    for (size_t event = 0; event < EVENTS; event++) {
        const double factor = normal();
        for (size_t site = 0; site < SITES; site++) {
            const double from = event % 2 ? 0.25 * floor(4 * uniform()) : 0.75 * uniform();
            if (site == event % SITES || 0.6 * factor + 0.8 * normal() > -tw_normal_quantile(shares[site]))
                hits[record.count++] = (tw_hit){event, site, {from, from + 0.25}};
        }
    }
    for (tw_link link = 0; link < 2; link++) {
        tw_unseen_fit fit = {.link = link, .loading = NAN};
        OK(tw_fit_unseen(&record, &fit, &error));
        double expected = -EVENTS * log1p(-chance_of_event(&record, &fit, EVENTS));
        for (size_t event = 0; event < EVENTS; event++)
            expected += log(chance_of_event(&record, &fit, event));
        NEAR(fit.loglik, expected, 1e-6);
    }
}

MAIN(CASE(selection_finds_the_very_pair_that_finishing_every_search_finds),
     CASE(joint_exceedances_count_each_row_by_its_share_above_the_level),
     CASE(the_likelihood_of_a_record_of_hits_is_the_plain_product_over_its_sites))
