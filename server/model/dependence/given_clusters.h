/* Clusters that are given as lists of sites. */
#ifndef TW_MODEL_DEPENDENCE_GIVEN_CLUSTERS_H
#define TW_MODEL_DEPENDENCE_GIVEN_CLUSTERS_H

#include "server/records/places.h"

/* Each site's cluster, numbered from 0 in the order of the lists, which must name every site once. `field`
 * is for messages. */
tw_status tw_listed_clusters(const cJSON *lists, const char *field, const tw_names *sites, tw_arena *arena,
                             size_t **labels, tw_error *error);

/* A cluster for each region that has sites of its own, in the order of their first sites. */
tw_status tw_region_clusters(const tw_places *places, tw_arena *arena, size_t **labels, size_t *count,
                             tw_error *error);

#endif
