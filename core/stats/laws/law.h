/* Distributions of one variable. Each family has a file here and a row in law.c. Probabilities are folded. */
#ifndef TW_STATS_LAWS_LAW_H
#define TW_STATS_LAWS_LAW_H

#include "core/base/arena.h"
#include "core/numeric/folded.h"
#include "core/numeric/optimise.h"

#define TW_MAX_LAW_PARAMETERS 4

typedef struct tw_law tw_law;

typedef struct {
    const char *name;
    size_t parameter_count;
    const char *parameter_names[TW_MAX_LAW_PARAMETERS];
    bool positive[TW_MAX_LAW_PARAMETERS]; /* which parameters must be */
    enum {
        TW_ON_THE_LINE,
        TW_ABOVE_ZERO,
        TW_BETWEEN_LAST_TWO
    } support; /* the last two parameters are its ends */
    bool keeps_sample;

    double (*log_density)(const tw_law *law, double x); /* NULL if it has none */
    double (*cdf)(const tw_law *law, double x);
    /* Maps up to TW_BLOCK values, a multiple of TW_MAX_LANES; in place if need be. With NULL, the cdf is
     * inverted. */
    void (*quantiles)(const tw_law *law, size_t count, const double *u, double *x);
    /* Maximum likelihood, for at least three sorted values that vary and lie in the support. */
    tw_status (*fit)(const double *sorted, size_t count, tw_law *law, tw_error *error);
    double (*finite_moments)(const tw_law *law); /* NULL if all are */
} tw_law_family;

/* Why a fit cannot be taken as it stands. */
typedef enum {
    TW_SOUND,
    TW_UNBOUNDED, /* the likelihood has no maximum, so weighted moments stand in */
    TW_AT_BOUND,  /* it is highest where an end of the distribution meets a value */
    TW_EXCLUDES,  /* a value lies beyond an end */
    TW_FLAWS
} tw_flaw;

struct tw_law {
    const tw_law_family *family;
    double parameters[TW_MAX_LAW_PARAMETERS];
    const double *sample; /* sorted; for a family that keeps it */
    size_t count;
    const double *table; /* from tw_law_tabulate */
    tw_flaw flaw;
    double flawed_at; /* the value that causes it */
};

const tw_law_family *tw_law_family_named(const char *name);

/* Checks parameters that a user gave. */
tw_status tw_law_check(const tw_law *law, tw_error *error);

/* Refuses data that the family cannot take. The law may keep `sorted`. */
tw_status tw_law_fit(const tw_law_family *family, const double *sorted, size_t count, tw_law *law,
                     tw_error *error);

/* Marks the flaw if the largest of the values, or else the smallest, is one that the law rules out. */
void tw_law_check_ends(tw_law *law, const double *sorted, size_t count);

/* Makes it the distribution of a positive factor times the variable. */
tw_status tw_law_multiply(tw_law *law, double factor, tw_arena *arena, tw_error *error);

double tw_law_loglik(const tw_law *law, const double *values, size_t count);
double tw_law_finite_moments(const tw_law *law);

/* To full precision. */
double tw_law_quantile(const tw_law *law, double u);

/* For simulation. Where quantiles have no closed form, they come from a table that is good to about seven
 * digits, and that tw_law_tabulate must have made. */
tw_status tw_law_tabulate(tw_law *law, tw_arena *arena, tw_error *error);
void tw_law_quantiles(const tw_law *law, size_t count, const double *u, double *x);

/* For the families' own use. */
static inline double tw_fold_tails(double below, double above) {
    return below <= above ? tw_fold(below) : -tw_fold(above);
}

double tw_normal_cdf(double z);
double tw_normal_quantile(double u);

#endif
