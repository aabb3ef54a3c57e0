/* Warnings about figures that the samples do not settle as well as their intervals would have it. */
#ifndef TW_RISK_ANSWER_DOUBTS_H
#define TW_RISK_ANSWER_DOUBTS_H

#include "server/risk/evaluate/evaluate.h"

enum tw_doubt {
    TW_NO_MEAN,
    TW_NO_VARIANCE,
    TW_HEAVY_TAIL,
    TW_UNSEEN_LOSSES,
    TW_RARELY_REACHED,
    TW_DOUBTS
};

/* Start it zeroed, but for the query. */
typedef struct {
    const tw_query *query;
    tw_names named[TW_DOUBTS]; /* a loss is listed once, whatever the number of its years and scenarios */
    tw_listing listed[TW_DOUBTS];
} tw_doubtful;

/* Takes in the figures of the query's run, or of a further one. `doubtful` is a tw_doubtful. */
void tw_note_doubts(void *doubtful, const tw_run *run, const tw_figures *figures);

void tw_warn_of_doubts(tw_doubtful *doubtful, uint64_t samples, tw_warnings *warnings);

/* Of levels with few samples beyond them, and of importance sampling that does worse than plain. */
void tw_warn_of_sampling(const tw_evaluation *evaluation, tw_warnings *warnings);

#endif
