/* Pair copulas and clusters in requests and replies. */
#ifndef TW_MODEL_DEPENDENCE_PAIRS_H
#define TW_MODEL_DEPENDENCE_PAIRS_H

#include "core/copula/select.h"
#include "core/stats/clusters.h"
#include "server/formats/json/json.h"

/* From `families`, `criterion` and `independence_test`, where the part has them. */
tw_status tw_pair_options_from(const cJSON *part, tw_pair_options *options, tw_error *error);

/* From `family`, `rotation`, and `parameters` or `tau`. */
tw_status tw_pair_from(const cJSON *part, tw_pair *pair, tw_error *error);

/* Adds `family`, `rotation`, `parameters`, `tau` and `tail_dependence`. */
void tw_put_pair(cJSON *object, const tw_pair *pair);

/* Adds `indices`: Dunn's and Calinski and Harabasz's for each number of clusters. */
void tw_put_cluster_scores(cJSON *object, const tw_cluster_scores *scores);

/* For a saved model. */
cJSON *tw_pair_fit_save(const tw_pair_fit *fit);
tw_status tw_pair_fit_restore(const cJSON *saved, tw_pair_fit *fit, tw_error *error);

#endif
