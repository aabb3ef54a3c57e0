/* Fits a vine to observations: in clusters if asked, and tree by tree within each (Dissmann et al. 2013). */
#ifndef TW_DEPENDENCE_VINE_FIT_H
#define TW_DEPENDENCE_VINE_FIT_H

#include "core/base/warnings.h"
#include "core/dependence/vine/options.h"
#include "core/dependence/vine/vine.h"
#include "core/stats/clusters.h"

tw_vine_options tw_vine_defaults(void);

typedef struct {
    size_t cluster_count;
    tw_vine_cluster *clusters;
    tw_cluster_scores scores; /* if the number of clusters was chosen */
    size_t link_count;
    size_t (*links)[2];
} tw_vine_report;

/* The order of the rows never changes the result. The vine and the report live in `arena`. */
tw_status tw_vine_fit(const tw_matrix *observations, const tw_vine_options *options, const tw_runner *runner,
                      tw_arena *arena, tw_vine *vine, tw_vine_report *report, tw_warnings *warnings,
                      tw_error *error);

#endif
