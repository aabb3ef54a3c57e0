/* A distribution for each site, fitted to its losses. A site with too few borrows their shape from the
 * others, but keeps its own mean. */
#ifndef TW_MODEL_SEVERITY_SITE_FITS_H
#define TW_MODEL_SEVERITY_SITE_FITS_H

#include "server/model/severity/tails.h"

typedef struct {
    double *sorted; /* without the zeros, unless some are below zero */
    size_t count;
    double chi_square_p, shapiro_wilk_p;
    tw_sample_tail tail; /* for the family `spliced` */
} tw_site_fit;

/* Fills in each site's law and `p_zero`. One with no losses gets no law. */
tw_status tw_fit_sites(const tw_build *build, const tw_series *series, tw_site_loss *sites, tw_site_fit *fits,
                       tw_error *error);

/* Of flaws in the margins that any severity has fitted. */
void tw_warn_of_site_fits(const tw_build *build);

#endif
