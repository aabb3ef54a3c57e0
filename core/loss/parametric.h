/* Severity from a distribution for each site: a damage ratio times an exposure (Altenhuber 2011,
 * section 5.2), or a payoff on a weather index (Odening, Okhrin and Xu). */
#ifndef TW_LOSS_PARAMETRIC_H
#define TW_LOSS_PARAMETRIC_H

#include "core/loss/severity.h"
#include "core/stats/laws/law.h"

/* The log of a factor on the scale, year by year. Beyond the years it moves by `slope` a year. Zeros mean
 * none. */
typedef struct {
    double first_year;
    size_t years;
    const double *logs;
    double slope;
} tw_drift;

/* With chance p_zero there is no loss. Otherwise a draw x from the law costs
 *
 *     exposure * min(max(scale * (x - strike), floor), cap).
 *
 * The zeros take the site's lowest uniforms, and the law keeps its order: under a negative scale, as for a
 * put, it is low uniforms that cost most. */
typedef struct tw_site_loss {
    size_t region;
    tw_law law;
    double p_zero;
    double strike, scale, floor, cap;
    double exposure;
    tw_drift drift;
} tw_site_loss;

/* Tabulates the laws. The array must outlive the severity. */
tw_status tw_parametric_severity(tw_site_loss *sites, size_t count, tw_arena *arena,
                                 const tw_severity **severity, tw_error *error);

/* The mean loss of an event, by quadrature; NaN if it has none. */
double tw_expected_loss(const tw_site_loss *site);

/* The chance that an event costs at least so much, under a positive scale and no floor. */
double tw_chance_of_loss(const tw_site_loss *site, double loss);

#endif
