/* Copulas in any dimension, in requests and replies: what the model and the analysis share. */
#ifndef TW_MODEL_DEPENDENCE_JOINT_FITS_H
#define TW_MODEL_DEPENDENCE_JOINT_FITS_H

#include "core/copula/joint/fit.h"
#include "core/copula/sample.h"
#include "server/records/observations.h"
#include "server/records/places.h"

#define TW_MOST_ELLIPTICAL_SITES 2000

/* A copy of the rows without gaps, in an order of their own. Refuses too few, and a constant series. */
tw_status tw_complete_rows(const tw_inputs *inputs, const tw_series *series, tw_matrix *values,
                           tw_error *error);

/* Refuses a constant series, and warns of one with an atom. */
tw_status tw_check_ties(const tw_inputs *inputs, const char *const *names, const tw_matrix *values,
                        tw_error *error);

typedef struct {
    const cJSON
        *request; /* with `method`, `margins`, `families`, `criterion`, `nesting`, `bootstrap` and `seed` */
    const tw_places *places;          /* of a model; NULL in an analysis */
    const tw_joint_family *family;    /* NULL for those that the request lists, or else all */
    const tw_law *margins;            /* NULL to fit them, if the method needs any */
    const tw_copula_sample *censored; /* unless NULL, the series with their atoms, to be fitted by pairs */
    bool test_all;                    /* and not only the best */
} tw_joint_contest;

/* Adds `method`, `shared_rows`, `copula` and `ranking` to the document. */
tw_status tw_rank_joint_fits(const tw_inputs *inputs, const tw_series *series, tw_joint_contest contest,
                             cJSON *document, tw_joint_fit *best, tw_error *error);

/* Adds `family`, `parameters`, and `correlation` or else `tau` and `tail_dependence`: of a nested copula,
 * those between its outermost groups. */
void tw_put_joint(cJSON *object, const tw_joint *joint);

void tw_warn_of_repair(tw_warnings *warnings, double change);

#endif
