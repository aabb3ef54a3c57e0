#include "core/dependence/unseen.h"
#include "core/loss/hurdle.h"
#include "core/numeric/folded.h"

static const double clearly = 2.33; /* standard errors: 1%, on one side */

typedef struct {
    const tw_basis_of_design *basis;
    const double *days, *further; /* for each site: those with claims, and the claims after each first */
    double total, offset;
    tw_hurdle_site *sites;
} rate_search;

static double rate_misfit(const double *point, double *gradient, void *context) {
    const rate_search *s = context;
    const tw_matrix *design = &s->basis->columns;
    double sum = 0;
    for (size_t site = 0; site < design->rows; site++) {
        double log_rate = s->offset;
        for (size_t k = 0; k < design->columns; k++)
            log_rate += point[k] * tw_column(design, k)[site];
        s->sites[site].rate = exp(fmin(log_rate, log(TW_LARGEST_RATE)));
        sum += s->days[site] * s->sites[site].rate - s->further[site] * (log_rate - s->offset);
        for (size_t k = 0; gradient && k < design->columns; k++)
            gradient[k] =
                (site > 0 ? gradient[k] : 0) + (s->days[site] * s->sites[site].rate - s->further[site]) *
                                                   tw_column(design, k)[site] / s->total;
    }
    return sum / s->total;
}

tw_status tw_fit_hurdle_rates(tw_hurdle *hurdle, const tw_day_counts *counts, const tw_basis_of_design *basis,
                              tw_arena *arena, tw_error *error) {
    double *days = TW_NEW(arena, double, hurdle->site_count);
    double *further = TW_NEW(arena, double, hurdle->site_count);
    double *point = TW_NEW(arena, double, basis ? basis->columns.columns : 0);
    tw_interval *bounds = TW_NEW(arena, tw_interval, basis ? basis->columns.columns : 0);
    TW_CHECK_MEMORY(arena, error);
    rate_search search = {basis, days, further, .sites = hurdle->sites};
    for (const struct tw_site_count *cell = counts->cells; cell < counts->cells + counts->count; cell++) {
        days[cell->site]++;
        further[cell->site] += cell->claims - 1;
        search.total += cell->claims - 1;
    }
    for (size_t site = 0; site < hurdle->site_count; site++)
        hurdle->sites[site] = (tw_hurdle_site){.hit = days[site] / (double)counts->days,
                                               .rate = further[site] / fmax(days[site], 1)};
    if (!basis || search.total == 0)
        return TW_OK;
    search.offset = log(search.total / (double)counts->count);
    for (size_t k = 0; k < basis->columns.columns; k++)
        bounds[k] = (tw_interval){-10, 10};
    TW_TRY(tw_minimise_smooth(rate_misfit, &search, basis->columns.columns, bounds, &TW_SERIAL, point,
                              &(bool){0}, error));
    rate_misfit(point, NULL, &search);
    return TW_OK;
}

/* By moments, if the counts clearly vary more than a Poisson's: Dean and Lawless's (1989) score test. */
static double further_size(const tw_hurdle *hurdle, const tw_day_counts *counts) {
    double excess = 0;
    double squares = 0;
    for (const struct tw_site_count *cell = counts->cells; cell < counts->cells + counts->count; cell++) {
        const double rate = hurdle->sites[cell->site].rate;
        excess += pow(cell->claims - 1 - rate, 2) - (cell->claims - 1);
        squares += rate * rate;
    }
    return excess > clearly * sqrt(2 * squares) && squares > 0 ? fmax(squares / excess, 0.05) : INFINITY;
}

/* Given a claim, the chance of more than this many. */
static double chance_beyond(const tw_hurdle_site *site, double claims) {
    const double at = claims - 1 - site->further.least;
    return at < 0 ? 1 : (at < (double)site->further.length ? site->further.beyond[(size_t)at] : 0);
}

/* The variance of the number of claims on a day that has any. Given the factor, the sites are independent. */
static double daily_variance(const tw_hurdle *hurdle, const double *shares, const tw_unseen_fit *fit) {
    double means[TW_FACTOR_NODES] = {0};
    double variances[TW_FACTOR_NODES] = {0};
    for (size_t s = 0; s < hurdle->site_count; s++) {
        double own[TW_FACTOR_NODES] = {0};
        for (size_t claims = 0;
             fit->seen * shares[s] * chance_beyond(&hurdle->sites[s], (double)claims) > 1e-12; claims++) {
            double below[TW_FACTOR_NODES];
            tw_below_given_factor(fit->link, fit->loading,
                                  fit->seen * shares[s] * chance_beyond(&hurdle->sites[s], (double)claims),
                                  below);
            for (size_t node = 0; node < TW_FACTOR_NODES; node++) {
                const double chance = tw_unfold(-below[node]);
                own[node] += chance;
                variances[node] += (2 * (double)claims + 1) * chance;
            }
        }
        for (size_t node = 0; node < TW_FACTOR_NODES; node++) {
            means[node] += own[node];
            variances[node] -= own[node] * own[node];
        }
    }
    double moments[2] = {0};
    for (size_t node = 0; node < TW_FACTOR_NODES; node++) {
        moments[0] += exp(tw_factor_log_weight(node)) * means[node] / fit->seen;
        moments[1] +=
            exp(tw_factor_log_weight(node)) * (variances[node] + means[node] * means[node]) / fit->seen;
    }
    return moments[1] - moments[0] * moments[0];
}

static double recorded_variance(const tw_day_counts *counts, double *daily, double *standard_error) {
    const double days = (double)counts->days;
    double mean = 0;
    double moments[2] = {0};
    for (const struct tw_site_count *cell = counts->cells; cell < counts->cells + counts->count; cell++) {
        daily[cell->day] += cell->claims;
        mean += cell->claims / days;
    }
    for (size_t day = 0; day < counts->days; day++) {
        moments[0] += pow(daily[day] - mean, 2) / days;
        moments[1] += pow(daily[day] - mean, 4) / days;
    }
    *standard_error = sqrt(fmax(moments[1] - moments[0] * moments[0], 0) / days);
    return moments[0];
}

/* The likelihood heeds the many small days, and capital rests on the few large ones. */
static tw_status match_variance(const tw_hurdle *hurdle, const tw_hit_record *record, double variance,
                                tw_unseen_fit *fit, tw_error *error) {
    tw_interval loadings = {fit->loading, fmax(fit->loading, tw_count_loadings(fit->link).high)};
    const tw_hit_record shares_alone = {
        .sites = record->sites, .shares = record->shares, .least_seen = record->least_seen};
    for (int halving = 0; halving < 14; halving++) {
        fit->loading = (loadings.low + loadings.high) / 2;
        TW_TRY(tw_fit_unseen(&shares_alone, fit, error));
        *(daily_variance(hurdle, record->shares, fit) < variance ? &loadings.low : &loadings.high) =
            fit->loading;
    }
    return tw_fit_unseen(record, fit, error);
}

tw_status tw_fit_hurdle_counts(tw_hurdle *hurdle, const tw_day_counts *counts, tw_arena *arena,
                               tw_hurdle_fit *result, tw_error *error) {
    double *shares = TW_NEW(arena, double, hurdle->site_count);
    double *daily = TW_NEW(arena, double, counts->days);
    tw_hit *hits = TW_NEW(arena, tw_hit, counts->count);
    TW_CHECK_MEMORY(arena, error);
    hurdle->size = further_size(hurdle, counts);
    TW_TRY(tw_hurdle_prepare(hurdle, arena, error));
    for (size_t site = 0; site < hurdle->site_count; site++)
        shares[site] = hurdle->sites[site].hit;
    for (size_t i = 0; i < counts->count; i++) {
        const struct tw_site_count *cell = &counts->cells[i];
        const tw_hurdle_site *site = &hurdle->sites[cell->site];
        hits[i] = (tw_hit){cell->day,
                           cell->site,
                           {chance_beyond(site, cell->claims), chance_beyond(site, cell->claims - 1)}};
    }
    const tw_hit_record record = {.events = counts->days,
                                  .sites = hurdle->site_count,
                                  .count = counts->count,
                                  .hits = hits,
                                  .shares = shares,
                                  .least_seen = TW_LEAST_SEEN};
    tw_unseen_fit fit = {.link = hurdle->link, .loading = hurdle->loading};
    TW_TRY(tw_fit_unseen(&record, &fit, error));
    double standard_error = 0;
    const double variance = recorded_variance(counts, daily, &standard_error);
    const bool raised = isnan(hurdle->loading) && hurdle->site_count > 1 &&
                        variance - daily_variance(hurdle, shares, &fit) > standard_error;
    if (raised)
        TW_TRY(match_variance(hurdle, &record, variance, &fit, error));
    const double reached = daily_variance(hurdle, shares, &fit);
    *result = (tw_hurdle_fit){.seen = fit.seen,
                              .loglik = fit.loglik,
                              .matched = raised && variance - reached <= standard_error,
                              .record_sd = sqrt(variance),
                              .model_sd = sqrt(fmax(reached, 0))};
    hurdle->loading = fit.loading;
    for (size_t site = 0; site < hurdle->site_count; site++)
        hurdle->sites[site].hit = fit.seen * shares[site];
    return TW_OK;
}
