/* What every fit to a loss record is put through: the backtest of its total, and how far the choices behind a
 * spliced tail move its VaR. */
#ifndef TW_RISK_ANSWER_CHECKS_H
#define TW_RISK_ANSWER_CHECKS_H

#include "server/risk/evaluate/evaluate.h"

/* Takes what tw_model_fit gave, and adds to both. Does nothing to a model that has no record. */
tw_status tw_check_fit(const tw_inputs *inputs, cJSON *description, const char **state, tw_error *error);

#endif
