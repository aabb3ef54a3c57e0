/* Fits a vine to observations: in clusters if asked, and tree by tree within each (Dissmann et al. 2013). */
#ifndef TW_DEPENDENCE_VINE_FIT_H
#define TW_DEPENDENCE_VINE_FIT_H

#include "core/base/warnings.h"
#include "core/dependence/vine/vine.h"
#include "core/stats/clusters.h"

typedef struct tw_vine_structure tw_vine_structure;
typedef struct tw_vine_truncation tw_vine_truncation;

/* dissmann, fit, kurowicka, c_vine, d_vine or network; NULL for another name. */
const tw_vine_structure *tw_vine_structure_named(const char *name);

/* none, dag, vuong_forward, vuong_backward or mbic; NULL for another name. */
const tw_vine_truncation *tw_vine_truncation_named(const char *name);

typedef struct {
    tw_pair_options pairs;
    const tw_vine_structure *structure;
    const tw_vine_truncation *truncation;
    size_t most_trees;
    bool schwarz;    /* correct Vuong's statistic for the number of parameters */
    size_t clusters; /* 0 chooses the number */
    bool link_clusters;
    const size_t *downstream; /* for `network`: the series that each flows into, or SIZE_MAX */
    const char *const *names; /* of the series, for messages */
} tw_vine_options;

tw_vine_options tw_vine_defaults(void);

/* One comparison of two truncation levels. A positive statistic favours the larger. */
typedef struct {
    size_t smaller, larger;
    double vuong, vuong_schwarz; /* NaN for mbic */
    double mbic_gain;            /* NaN for Vuong's test */
} tw_truncation_test;

typedef struct {
    size_t size;
    size_t *members;
    size_t depth;
    double loglik;
    size_t unfitted; /* pairs that had too few rows, or a constant series */
    size_t test_count;
    tw_truncation_test *tests;
} tw_vine_cluster;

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
