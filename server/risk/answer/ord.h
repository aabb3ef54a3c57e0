/* Oasis Open Results Data. A SummaryId is the place of a result in the answer, from 1. */
#ifndef TW_RISK_ANSWER_ORD_H
#define TW_RISK_ANSWER_ORD_H

#include "core/risk/sampler.h"
#include "server/records/year_table.h"
#include "server/risk/evaluate/evaluate.h"

/* Each adds its records, from the `results` of a risk answer on that kind of loss. An EPT takes those for
 * occurrence, then for the year. */
void tw_ord_ept(const cJSON *occurrence, const cJSON *aggregate, tw_loss_kind kind, cJSON *records);
void tw_ord_alt(const cJSON *results, tw_loss_kind kind, cJSON *records);
void tw_ord_summaries(const tw_query *query, cJSON *records);

/* For given years, Oasis's own figures in place of the evaluation's. The k-th largest of n years has the
 * return period n / k, and a loss is linear in the return period between those. TVaR is the mean of the k
 * largest, with any such interpolated loss as one more. The SD divides by n - 1. Call the first before
 * tw_evaluate, and the second after it. */
tw_status tw_ask_for_ranks(tw_evaluation *evaluation, tw_error *error);
void tw_take_ranks(tw_evaluation *evaluation);

/* The probability of one of so many samples. */
double tw_chance_of_sample(const tw_run *run, uint64_t sample, uint64_t samples);

#define TW_SPLT_HEADER                                                                                       \
    "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss,ImpactedExposure\n"

/* Writes a sample period loss table, as the sampler's `on_events`. */
typedef struct {
    uint64_t periods;
    size_t
        most_bytes; /* past which `out` fails, as for want of memory: a block may hold millions of events */
    tw_bytes *out;
    char *treaties; /* a tw_treaty_year for each cell, if their view needs one */
} tw_splt_writer;

void tw_write_splt(const tw_sampler *sampler, size_t count, void *writer);

/* Whether events of different periods may share an EventId, because the run is too long for 32 bits. */
bool tw_splt_ids_may_repeat(const tw_run *run, uint64_t periods);

#endif
