/* A record that a request brings, to be set beside a model which was not fitted to it. */
#ifndef TW_ANALYSES_OTHER_RECORD_H
#define TW_ANALYSES_OTHER_RECORD_H

#include "server/analyses/analyses.h"
#include "server/risk/answer/backtest.h"

/* Makes the request's table the task's record, and finds its sites and regions in the task's model. */
tw_status tw_read_other_record(const tw_inputs *inputs, const cJSON *request, tw_backtest_task *task,
                               tw_error *error);

#endif
