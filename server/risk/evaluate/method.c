#include "server/risk/evaluate/method.h"

#include <math.h>

#include "core/risk/aim/aim.h"
#include "core/risk/aim/reranking.h"
#include "core/risk/pairing.h"
#include "core/risk/probe.h"
#include "server/model/severity/index.h"

enum {
    USUAL_FIRST_STAGE = 20000,
    TRIAL = 16 * TW_BLOCK,
    FOR_BOUNDS = 100000,
    TRUSTED_TAIL = 100 /* sampling=auto goes on until the samples beyond each level are worth this many */
};

const char *tw_method_name(tw_method method) {
    static const char *const names[] = {[TW_PLAIN] = "plain",
                                        [TW_IMPORTANCE] = "importance",
                                        [TW_COMPOUND] = "compound",
                                        [TW_GIVEN_YEARS] = "given_years"};
    return names[method];
}

tw_method tw_first_method(const tw_query *query) {
    const tw_event_source *source = query->model->core.source;
    if (source->years)
        return TW_GIVEN_YEARS;
    return query->importance || (query->automatic && tw_strand_count(source) == 1) ? TW_IMPORTANCE : TW_PLAIN;
}

/* The samples that the VaRs need. */
typedef struct {
    double own;           /* by the method in use */
    double smooth, plain; /* those that lie at no atom: by that method, and by plain sampling */
} needs;

/* At a jump in the losses, such as a protection standard, an interval stays wide however many samples there
 * are. It is given up once a hundredth of those allowed leave it far from the tolerance. */
static bool is_out_of_reach(const tw_evaluation *evaluation, double width, double need) {
    const double cap = (double)evaluation->query->samples;
    return (double)evaluation->samples >= fmin(cap, fmax(cap / 100, 1e6)) && width > 0.1 && need > cap;
}

/* Widths fall with the root of the samples. At an atom, the weights say nothing about the tail. */
static needs needs_of(const tw_evaluation *evaluation, double tolerance) {
    const tw_query *query = evaluation->query;
    const double samples = (double)evaluation->samples;
    needs most = {0};
    for (size_t cell = 0; cell < query->run.cell_count; cell++) {
        for (size_t i = 0; i < query->level_count; i++) {
            const tw_tail *tail = &evaluation->cells[cell].tails[i];
            const double ratio = tw_relative_width(tail->var) / tolerance;
            const double least = tw_samples_for(query->levels[i], TRUSTED_TAIL);
            const bool atom = tw_is_at_atom(tail);
            const double gain =
                evaluation->method == TW_IMPORTANCE && !atom ? tail->equivalent_samples / samples : 1;
            const double need = samples * fmin(ratio * ratio, 1e12);
            if (!is_out_of_reach(evaluation, ratio * tolerance, need))
                most.own = fmax(most.own, fmax(need, least / gain));
            most.smooth = fmax(most.smooth, atom ? 0 : fmax(need, least / gain));
            most.plain = fmax(most.plain, atom ? 0 : fmax(need * gain, least));
        }
    }
    return most;
}

/* Roughly what a steered sample takes, in the time of a plain one. Independent sites cost little else. */
static double steering_cost(const tw_event_source *source) {
    return tw_can_probe(source) &&
                   (source->inputs == 1 || (source->site_group && source->groups == source->inputs))
               ? 2.2
               : 1.3;
}

/* Under a tolerance the quicker method does better, and for a given number of samples the more precise.
 * That goes by VaR, which does not show what a reranked table's rare events add to ES. */
bool tw_plain_does_better(const tw_evaluation *evaluation) {
    const tw_query *query = evaluation->query;
    if (tw_needs_reranking(&query->run))
        return false;
    const needs need = needs_of(evaluation, query->tolerance > 0 ? query->tolerance : 0.01);
    if (query->tolerance == 0 || need.plain > (double)query->samples)
        return need.plain < need.smooth;
    return need.plain <
           steering_cost(query->model->core.source) * (need.smooth - (double)evaluation->samples);
}

uint64_t tw_longer_trial(const tw_evaluation *evaluation) {
    const tw_query *query = evaluation->query;
    const double need = query->tolerance > 0 ? needs_of(evaluation, query->tolerance).plain : INFINITY;
    const uint64_t samples = (uint64_t)(0.03 * fmin(need, (double)query->samples)) / TW_BLOCK * TW_BLOCK;
    return samples > 2 * evaluation->samples ? samples : 0;
}

/* The tolerance is on VaR alone, but layers, allocations, comparisons and pools need samples too. */
static double fewest_automatic(const tw_evaluation *evaluation) {
    const tw_query *query = evaluation->query;
    const cJSON *request = query->request;
    if (tw_get_flag(request, "bounds"))
        return FOR_BOUNDS;
    const bool further = tw_get(request, "terms") || tw_get_flag(request, "allocate") ||
                         tw_get(request, "compare") || tw_model_contracts(query->model);
    return further || evaluation->method == TW_PLAIN ? USUAL_FIRST_STAGE : 0;
}

static double next_automatic(const tw_evaluation *evaluation) {
    const tw_query *query = evaluation->query;
    const double level = tw_level_range(query).high;
    const double drawn = (double)evaluation->samples;
    if (drawn == 0 && evaluation->method == TW_IMPORTANCE)
        return fmax(fmax(TRIAL, tw_samples_for_reranking(&query->run)),
                    tw_samples_for(level, TW_LEAST_TAIL_SAMPLES));
    if (query->tolerance == 0)
        return (double)query->samples;
    if (drawn == 0)
        return fmax(fewest_automatic(evaluation), tw_samples_for(level, TRUSTED_TAIL));
    const double need = fmax(needs_of(evaluation, query->tolerance).own, fewest_automatic(evaluation));
    if (need <= drawn)
        return 0;
    /* A far forecast is rough, so the stage stops short of it. A joined run starts afresh at each stage. */
    if (tw_run_is_joined(&query->run))
        return tw_clamp(1.1 * need, (tw_interval){1.2 * drawn, 8 * drawn});
    return tw_clamp(need > 2 * drawn ? 0.8 * need : 1.03 * need, (tw_interval){1.06 * drawn, 8 * drawn});
}

/* The forecast is itself noisy, so no stage grows more than eightfold. */
static double next_as_asked(const tw_evaluation *evaluation) {
    const tw_query *query = evaluation->query;
    if (query->tolerance == 0)
        return (double)query->samples;
    if (evaluation->samples == 0)
        return fmax(USUAL_FIRST_STAGE, tw_samples_for(tw_level_range(query).high,
                                                      query->importance ? TW_LEAST_TAIL_SAMPLES : 200));
    const double ratio = evaluation->widest / query->tolerance;
    return evaluation->widest > query->tolerance
               ? (double)evaluation->samples * tw_clamp(1.1 * ratio * ratio, (tw_interval){1.2, 8})
               : 0;
}

uint64_t tw_next_samples(const tw_evaluation *evaluation) {
    const tw_query *query = evaluation->query;
    if (evaluation->samples >= query->samples)
        return 0;
    const double unit = query->automatic ? TW_BLOCK : 1000;
    const double samples = query->automatic ? next_automatic(evaluation) : next_as_asked(evaluation);
    return (uint64_t)fmin(unit * ceil(samples / unit), (double)query->samples);
}

uint64_t tw_most_samples(const tw_evaluation *evaluation) {
    const bool of_events = evaluation->method == TW_COMPOUND && !evaluation->compounding.listed;
    return of_events ? evaluation->compounding.most_samples : evaluation->query->samples;
}

tw_status tw_find_proposal(const tw_query *query, const tw_runner *runner, const tw_proposal **proposal,
                           tw_error *error) {
    const tw_interval levels = tw_level_range(query);
    return (query->automatic ? tw_aim : tw_pilot)(&query->run, levels.low, levels.high, runner,
                                                  tw_json_arena(), proposal, error);
}
