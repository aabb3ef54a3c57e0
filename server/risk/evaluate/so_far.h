/* What a running job shows of its figures. It has no bearing on the answer. */
#ifndef TW_RISK_EVALUATE_SO_FAR_H
#define TW_RISK_EVALUATE_SO_FAR_H

#include "server/risk/evaluate/evaluation.h"

/* Whether anyone is told, and was last told a while ago. */
bool tw_estimate_is_due(const tw_evaluation *evaluation);

/* Tells the evaluation's reporter, if it has one, the VaRs of one of the query's cells. */
void tw_report_estimate(tw_evaluation *evaluation, size_t cell, uint64_t samples);

#endif
