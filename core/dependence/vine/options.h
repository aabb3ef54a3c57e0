/* The choices that steer the fit of a vine, and what it reports of each cluster. */
#ifndef TW_DEPENDENCE_VINE_OPTIONS_H
#define TW_DEPENDENCE_VINE_OPTIONS_H

#include "core/base/warnings.h"
#include "core/copula/select.h"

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
    bool schwarz;         /* correct Vuong's statistic for the number of parameters */
    size_t clusters;      /* 0 chooses the number */
    const size_t *labels; /* each series' cluster, with none empty; NULL for Ward's method */
    bool link_clusters;
    bool sparse;              /* most values are censored, so later trees go by tw_score_concordance */
    const size_t *downstream; /* for `network`: the series that each flows into, or SIZE_MAX */
    const char *const *names; /* of the series, for messages */
} tw_vine_options;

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

#endif
