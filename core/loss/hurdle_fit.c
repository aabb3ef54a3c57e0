#include "core/loss/hurdle.h"
#include "core/numeric/linear.h"
#include "core/stats/laws/law.h"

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

/* The factor is integrated by the trapezoid rule, from -6 to 6. */
enum {
    NODES = 97
};

typedef struct {
    tw_hurdle *hurdle;
    const tw_day_counts *counts;
    const double *shares; /* of the storm days on which each site has a claim */
    double *quiet;        /* [site * NODES + node]: the log chance of none */
    double all_quiet[NODES];
    double seen;
} loading_search;

static double node_at(size_t node) {
    return (double)node / 8 - 6;
}

static double log_weight(size_t node) {
    return -node_at(node) * node_at(node) / 2 - log(8 * sqrt(2 * M_PI));
}

static double below(const tw_hurdle *hurdle, double score, size_t node) {
    return tw_normal_cdf((score - hurdle->loading * node_at(node)) /
                         sqrt(1 - hurdle->loading * hurdle->loading));
}

/* The chance that an event has any claim, if the sites' chances are their shares times `seen`. */
static double chance_of_any(loading_search *s, double seen) {
    double any = 0;
    for (size_t site = 0; site < s->hurdle->site_count; site++) {
        tw_hurdle_site *place = &s->hurdle->sites[site];
        place->hit = seen * s->shares[site];
        place->threshold = -tw_normal_quantile(tw_fold(place->hit));
        for (size_t node = 0; node < NODES; node++) {
            s->quiet[site * NODES + node] = log(tw_unfold(below(s->hurdle, place->threshold, node)));
            s->all_quiet[node] = (site > 0 ? s->all_quiet[node] : 0) + s->quiet[site * NODES + node];
        }
    }
    for (size_t node = 0; node < NODES; node++)
        any -= exp(log_weight(node)) * expm1(s->all_quiet[node]);
    return any;
}

static double score_beyond(const tw_hurdle_site *site, double claims) {
    const double at = claims - 1 - site->further.least;
    const double chance =
        at < 0 ? 1 : (at < (double)site->further.length ? site->further.beyond[(size_t)at] : 0);
    return -tw_normal_quantile(tw_fold(site->hit * chance));
}

static double loading_misfit(const double *loading, void *context) {
    loading_search *s = context;
    s->hurdle->loading = *loading;
    tw_interval seen = {TW_LEAST_SEEN, 1};
    for (int step = 0; step < 20; step++) {
        const double middle = (seen.low + seen.high) / 2;
        *(chance_of_any(s, middle) > middle ? &seen.low : &seen.high) = middle;
    }
    s->seen = seen.high;
    double misfit = (double)s->counts->days * log(chance_of_any(s, s->seen));
    const struct tw_site_count *cell = s->counts->cells;
    for (size_t day = 0; day < s->counts->days; day++) {
        double logs[NODES];
        for (size_t node = 0; node < NODES; node++)
            logs[node] = log_weight(node) + s->all_quiet[node];
        for (; cell < s->counts->cells + s->counts->count && cell->day == day; cell++) {
            const tw_hurdle_site *site = &s->hurdle->sites[cell->site];
            const double low = score_beyond(site, cell->claims - 1);
            const double high = score_beyond(site, cell->claims);
            for (size_t node = 0; node < NODES; node++)
                logs[node] +=
                    log(fmax(tw_folded_gap(below(s->hurdle, low, node), below(s->hurdle, high, node)),
                             TW_TINY)) -
                    s->quiet[cell->site * NODES + node];
        }
        misfit -= tw_log_sum(NODES, logs);
    }
    return misfit;
}

tw_status tw_fit_hurdle_loading(tw_hurdle *hurdle, const tw_day_counts *counts, tw_arena *arena, double *seen,
                                double *loglik, tw_error *error) {
    double *shares = TW_NEW(arena, double, hurdle->site_count);
    loading_search search = {hurdle, counts, shares,
                             .quiet = TW_NEW(arena, double, hurdle->site_count *NODES)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t site = 0; site < hurdle->site_count; site++)
        shares[site] = hurdle->sites[site].hit;
    TW_TRY(tw_hurdle_prepare(hurdle, arena, error));
    double loading = hurdle->loading;
    if (isnan(loading))
        tw_minimise_line(loading_misfit, &search, (tw_interval){0, 0.95}, (double[]){0.3, 0.45, 0.6},
                         &loading);
    *loglik = -loading_misfit(&loading, &search);
    *seen = search.seen;
    return TW_OK;
}
