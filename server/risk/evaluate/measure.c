#include "server/risk/evaluate/measure.h"

#include "core/risk/atoms.h"
#include "core/risk/listed.h"

/* `encoded` is about one event. */
static tw_status measure_compound(const tw_evaluation *evaluation, const tw_measured *measured, size_t cell,
                                  const tw_bytes *encoded, tw_arena *scratch, tw_error *error) {
    const tw_query *query = evaluation->query;
    tw_figures *figures = &measured->figures[cell];
    tw_compounded year = {.tails = figures->tails};
    const tw_compounding *course = &evaluation->compounding;
    if (course->listed) {
        TW_TRY(tw_read_listed(encoded, query->level_count, &year, error));
    } else {
        tw_distribution event;
        const tw_event_sample sample = {.run = measured->run,
                                        .cell = &measured->run->cells[cell],
                                        .event = &event,
                                        .level_count = query->level_count,
                                        .levels = query->levels,
                                        .tolerance = query->tolerance,
                                        .most_events =
                                            (double)tw_events_to_draw(course, course->most_samples)};
        TW_TRY(tw_distribution_of(encoded, scratch, &event, error));
        TW_TRY(tw_compound_sample(&sample, scratch, &year, &figures->doubts, &figures->needs, error));
    }
    figures->mean = year.mean;
    figures->sd = year.sd;
    return TW_OK;
}

tw_status tw_measure(const tw_evaluation *evaluation, const tw_measured *measured, size_t cell,
                     const tw_bytes *encoded, tw_arena *scratch, tw_error *error) {
    tw_figures *figures = &measured->figures[cell];
    figures->support = tw_loss_support(measured->run, &measured->run->cells[cell].loss);
    figures->has_mean = figures->support.finite_moments > 1;
    figures->has_variance = figures->support.finite_moments > 2;
    if (evaluation->method == TW_COMPOUND)
        return measure_compound(evaluation, measured, cell, encoded, scratch, error);
    tw_distribution distribution;
    const tw_given_years *given = measured->run->model->source->years;
    TW_TRY(given ? tw_distribution_of_atoms(encoded, given->periods, scratch, &distribution, error)
                 : tw_distribution_of(encoded, scratch, &distribution, error));
    if (measured->run->basis == TW_EVENT && !tw_get(evaluation->query->request, "given"))
        tw_keep_share(&distribution, measured->run->model->source->share_seen);
    if (measured->inspect)
        measured->inspect(measured->context, cell, &distribution);
    figures->mean =
        measured->run->cells[cell].derivation ? tw_plain_mean(&distribution) : tw_mean(&distribution);
    figures->sd = tw_standard_deviation(&distribution);
    figures->effective_samples = tw_effective_samples(&distribution);
    for (size_t i = 0; i < evaluation->query->level_count; i++)
        figures->tails[i] = tw_tail_at(&distribution, evaluation->query->levels[i]);
    figures->doubts =
        tw_review(&(tw_reviewed){measured->run, &measured->run->cells[cell], &distribution, &figures->mean,
                                 evaluation->query->level_count, evaluation->query->levels, figures->tails});
    return TW_OK;
}
