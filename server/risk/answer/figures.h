/* Simulated figures in a reply. */
#ifndef TW_RISK_ANSWER_FIGURES_H
#define TW_RISK_ANSWER_FIGURES_H

#include "server/risk/evaluate/evaluate.h"

/* Both are null unless the figure exists. */
void tw_put_estimate(cJSON *object, const char *key, const char *interval_key, tw_estimate estimate,
                     bool exists);

/* Adds `mean`, `sd` and `measures`, and returns the last. */
cJSON *tw_put_figures(const tw_evaluation *evaluation, const tw_figures *figures, cJSON *object);

#endif
