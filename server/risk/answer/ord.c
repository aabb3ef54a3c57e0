#include "server/risk/answer/ord.h"

#include <string.h>

#include "server/formats/values.h"

/* EPCalc 2 is the curve of all sampled periods, and SampleType 2 the sampled mean. */
enum {
    FULL_UNCERTAINTY = 2,
    SAMPLED = 2
};

static void put_curve(const cJSON *result, size_t summary, size_t type, cJSON *records) {
    const cJSON *first = tw_first(tw_get(result, "measures"));
    for (double above = INFINITY;;) { /* from the longest return period down */
        const cJSON *next = NULL;
        for (const cJSON *measure = first; measure; measure = measure->next)
            if (tw_get_number(measure, "return_period") < above &&
                !(tw_get_number(measure, "return_period") <= tw_get_number(next, "return_period")))
                next = measure;
        if (!next)
            return;
        above = tw_get_number(next, "return_period");
        cJSON *record = tw_put_object(records, NULL);
        tw_put_count(record, "SummaryId", summary);
        tw_put_count(record, "EPCalc", FULL_UNCERTAINTY);
        tw_put_count(record, "EPType", type);
        tw_put_number(record, "ReturnPeriod", above);
        tw_put_copy(record, "Loss", tw_get(next, type % 2 ? "var" : "es"));
    }
}

void tw_ord_ept(const cJSON *occurrence, const cJSON *aggregate, cJSON *records) {
    size_t summary = 1;
    for (const cJSON *a = tw_first(occurrence), *b = tw_first(aggregate); a && b;
         a = a->next, b = b->next, summary++)
        for (size_t type = 1; type <= 4; type++)
            put_curve(type <= 2 ? a : b, summary, type, records);
}

void tw_ord_alt(const cJSON *results, cJSON *records) {
    size_t summary = 1;
    for (const cJSON *result = tw_first(results); result; result = result->next) {
        cJSON *record = tw_put_object(records, NULL);
        tw_put_count(record, "SummaryId", summary++);
        tw_put_count(record, "SampleType", SAMPLED);
        tw_put_copy(record, "MeanLoss", tw_get(result, "mean"));
        tw_put_copy(record, "SDLoss", tw_get(result, "sd"));
    }
}

void tw_ord_summaries(const tw_query *query, cJSON *records) {
    for (size_t cell = 0; cell < query->run.cell_count; cell++) {
        cJSON *record = tw_put_object(records, NULL);
        tw_put_count(record, "SummaryId", cell + 1);
        tw_put_cell(record, query, cell);
    }
}

/* ORD's EventId is a signed 32-bit integer. This one is prime, so the ids of one period's events differ even
 * after they have wrapped round. */
static const uint64_t largest_id = INT32_MAX;

static unsigned long long event_id(uint64_t period, uint64_t ordinal, uint64_t periods) {
    return (period - 1 + ordinal * periods) % largest_id + 1;
}

bool tw_splt_ids_may_repeat(const tw_run *run, uint64_t periods) {
    for (size_t i = 0; i < run->table_count; i++)
        if ((run->tables[i].least + run->tables[i].length) * periods > largest_id)
            return true;
    return false;
}

/* Events have no dates, so all stand at the start of their period; and no exposure, so that is 0. */
void tw_write_splt(const tw_sampler *sampler, size_t count, void *writer) {
    const tw_splt_writer *w = writer;
    const tw_run *run = sampler->years.events.run;
    const tw_number_text weight = tw_format_number(1 / (double)w->periods);
    w->out->failed |= w->out->length > w->most_bytes;
    for (size_t k = 0; k < count && !w->out->failed; k++) {
        const unsigned long long ordinal = sampler->years.events.numbers[k] >> TW_ORDINAL_SHIFT;
        const unsigned long long period =
            sampler->years.events.numbers[k] - (ordinal << TW_ORDINAL_SHIFT) + 1;
        if (w->treaties && ordinal == 0)
            memset(w->treaties, 0, run->cell_count * tw_treaty_year_size(run->terms));
        for (size_t cell = 0; cell < run->cell_count && period <= w->periods; cell++) {
            const tw_loss *wanted = &run->cells[cell].loss;
            double loss =
                sampler->years.events.sums[tw_events_sum_of(&sampler->years.events, wanted) * TW_BLOCK + k];
            if (w->treaties) {
                tw_treaty_year *year = (void *)(w->treaties + cell * tw_treaty_year_size(run->terms));
                const double ceded = tw_treaty_event(run->terms, loss, year);
                loss = run->table_count == 0 ? tw_treaty_view(run->terms, year, wanted->view, false)
                                             : (wanted->view == TW_CEDED ? ceded : loss - ceded);
            }
            if (loss != 0)
                tw_bytes_format(w->out, "%llu,%s,%llu,%llu,1,1,0,0,%zu,1,%s,0\n", period, weight.text,
                                event_id(period, ordinal, w->periods), period, cell + 1,
                                tw_format_number(loss).text);
        }
    }
}
