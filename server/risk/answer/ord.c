#include "server/risk/answer/ord.h"

#include <math.h>
#include <string.h>

#include "server/formats/values.h"

static void put_curve(const cJSON *result, size_t summary, tw_loss_kind kind, size_t type, cJSON *records) {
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
        tw_put_count(record, "EPCalc", kind);
        tw_put_count(record, "EPType", type);
        tw_put_number(record, "ReturnPeriod", above);
        tw_put_copy(record, "Loss", tw_get(next, type % 2 ? "var" : "es"));
    }
}

void tw_ord_ept(const cJSON *occurrence, const cJSON *aggregate, tw_loss_kind kind, cJSON *records) {
    size_t summary = 1;
    for (const cJSON *a = tw_first(occurrence), *b = tw_first(aggregate); a && b;
         a = a->next, b = b->next, summary++)
        for (size_t type = 1; type <= 4; type++)
            put_curve(type <= 2 ? a : b, summary, kind, type, records);
}

void tw_ord_alt(const cJSON *results, tw_loss_kind kind, cJSON *records) {
    size_t summary = 1;
    for (const cJSON *result = tw_first(results); result; result = result->next) {
        cJSON *record = tw_put_object(records, NULL);
        tw_put_count(record, "SummaryId", summary++);
        tw_put_count(record, "SampleType", kind == TW_MEAN_LOSSES ? 1 : 2);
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

/* `samples` is the number of years in a period. The years in one slice are taken to weigh the same. */
static tw_interval ranked(const tw_distribution *distribution, double samples, double period) {
    const double target = distribution->samples / period;
    const tw_slice *slice = distribution->slices;
    double sum = 0;
    for (; slice + 1 < distribution->slices + distribution->count &&
           slice->weight_to_here < target * (1 - 1e-9);
         slice++)
        sum += slice->weight * slice->loss.value;
    const double loss = slice->loss.value;
    const double each = slice->square / slice->weight / samples;
    const double within = floor((target - slice->weight_to_here + slice->weight) / each + 1e-6) * each;
    const double above = slice->weight_to_here - slice->weight + within;
    sum += within * loss;
    if (above < 1e-9 * target)
        return (tw_interval){loss, loss};
    const double higher = within > 0 || slice == distribution->slices ? loss : slice[-1].loss.value;
    if (target - above < 1e-6 * each)
        return (tw_interval){higher, sum / above};
    const double between =
        loss + (higher - loss) * (1 / target - 1 / (above + each)) / (1 / above - 1 / (above + each));
    return (tw_interval){between, (sum + each * between) / (above + each)};
}

typedef struct {
    const tw_query *query;
    tw_interval *found; /* the loss and the TVaR, for each cell and level */
} ranks;

static void rank_cell(void *context, size_t cell, const tw_distribution *distribution) {
    const ranks *r = context;
    const tw_given_years *years = r->query->run.model->source->years;
    for (size_t i = 0; i < r->query->level_count; i++)
        r->found[cell * r->query->level_count + i] =
            ranked(distribution, (double)years->count / (double)years->periods, r->query->periods[i]);
}

tw_status tw_ask_for_ranks(tw_evaluation *evaluation, tw_error *error) {
    const tw_query *query = evaluation->query;
    const ranks r = {query, TW_NEW(tw_json_arena(), tw_interval, query->run.cell_count * query->level_count)};
    evaluation->inspect = rank_cell;
    evaluation->context = TW_COPY(tw_json_arena(), &r, 1);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    return TW_OK;
}

void tw_take_ranks(tw_evaluation *evaluation) {
    const tw_query *query = evaluation->query;
    const tw_interval *found = ((const ranks *)evaluation->context)->found;
    const double years = (double)evaluation->samples;
    for (tw_figures *own = evaluation->cells; own < evaluation->cells + query->run.cell_count; own++) {
        own->sd *= sqrt(years / (years - 1));
        for (size_t i = 0; i < query->level_count; i++, found++) {
            own->tails[i].var.value = found->low;
            own->tails[i].es.value = found->high;
        }
    }
}

double tw_chance_of_sample(const tw_run *run, uint64_t sample, uint64_t samples) {
    const tw_given_years *years = run->model->source->years;
    return (years ? tw_weight_given(years, sample) : 1) / (double)samples;
}

/* ORD's EventId is a signed 32-bit integer. This one is prime, so the ids of one period's events differ even
 * after they have wrapped round. */
static const uint64_t largest_id = INT32_MAX;

static unsigned long long event_id(uint64_t period, uint64_t ordinal, uint64_t periods) {
    return (period - 1 + ordinal * periods) % largest_id + 1;
}

bool tw_splt_ids_may_repeat(const tw_run *run, uint64_t periods) {
    return tw_most_events(run) * periods > largest_id;
}

/* Events have no dates, so all stand at the start of their period; and no exposure, so that is 0. */
void tw_write_splt(const tw_sampler *sampler, size_t count, void *writer) {
    const tw_splt_writer *w = writer;
    const tw_run *run = sampler->years.events.run;
    tw_number_text weight = tw_format_number(1 / (double)w->periods);
    w->out->failed |= w->out->length > w->most_bytes;
    for (size_t k = 0; k < count && !w->out->failed; k++) {
        const unsigned long long ordinal = sampler->years.events.numbers[k] >> TW_ORDINAL_SHIFT;
        const unsigned long long period =
            sampler->years.events.numbers[k] - (ordinal << TW_ORDINAL_SHIFT) + 1;
        if (tw_is_weighted(run))
            weight = tw_format_number(tw_chance_of_sample(run, period - 1, w->periods));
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
