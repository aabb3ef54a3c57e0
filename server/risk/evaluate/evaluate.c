#include "server/risk/evaluate/evaluate.h"

#include <math.h>

#include "core/risk/pairing.h"
#include "server/process/log.h"
#include "server/risk/evaluate/keys.h"
#include "server/risk/evaluate/method.h"
#include "server/risk/evaluate/stage.h"
#include "server/risk/plan/caveats.h"

static double widest_interval(const tw_query *query, const tw_evaluation *evaluation) {
    double widest = 0;
    for (size_t cell = 0; cell < query->run.cell_count; cell++) {
        for (size_t i = 0; i < query->level_count; i++)
            widest = fmax(widest, tw_relative_width(evaluation->cells[cell].tails[i].var));
    }
    return widest;
}

tw_status tw_check_figure_count(size_t cells, tw_error *error) {
    if (cells > 7 * (size_t)TW_MOST_CELLS)
        return TW_FAIL(
            error, TW_INVALID, "too_many_results",
            "this needs %zu figures, and the limit is %d; choose fewer regions, years, scenarios or levels",
            cells, 7 * TW_MOST_CELLS);
    return TW_OK;
}

static tw_status start(tw_evaluation *evaluation, const tw_run *run, const char *label, tw_stages *job,
                       tw_runner *runner, tw_error *error) {
    TW_TRY(tw_check_figure_count(run->cell_count, error));
    tw_warn_of_plans(evaluation->query->model, run, &evaluation->warnings);
    TW_TRY(tw_start_stages(evaluation, run, label, job, error));
    const double from = evaluation->done;
    evaluation->done += (1 - from) * evaluation->share;
    *runner = tw_runner_part(evaluation->runner ? evaluation->runner : &TW_SERIAL, from, evaluation->done);
    return TW_OK;
}

static tw_status stage_to(tw_stages *job, uint64_t samples, const tw_runner *runner, tw_error *error) {
    tw_evaluation *evaluation = job->result;
    const double cap = (double)job->query->samples;
    const tw_runner part = tw_runner_part(runner, (double)evaluation->samples / cap, (double)samples / cap);
    TW_TRY(tw_run_stage(job, samples, evaluation->runner ? &part : NULL, error));
    evaluation->widest = widest_interval(job->query, evaluation);
    return TW_OK;
}

static void start_method(tw_evaluation *evaluation, tw_method method) {
    evaluation->method = method;
    evaluation->settings = tw_settings_key(evaluation->query, method == TW_IMPORTANCE);
    evaluation->samples = 0;
    evaluation->proposal = NULL;
}

static tw_status simulate_in_stages(tw_stages *job, const tw_runner *runner, tw_error *error) {
    tw_evaluation *evaluation = job->result;
    const tw_query *query = job->query;
    start_method(evaluation, tw_first_method(query));
    const bool trial = query->automatic && evaluation->method == TW_IMPORTANCE;
    job->extends =
        (query->tolerance > 0 || trial) && !tw_run_is_joined(&query->run); /* more samples are paired anew */
    TW_TRY(stage_to(job, tw_next_samples(evaluation), runner, error));
    if (trial && evaluation->complete && tw_plain_does_better(evaluation) && tw_longer_trial(evaluation) > 0)
        TW_TRY(stage_to(job, tw_longer_trial(evaluation), runner, error));
    if (trial && evaluation->complete && tw_plain_does_better(evaluation))
        start_method(evaluation, TW_PLAIN);
    while (evaluation->complete && tw_next_samples(evaluation) > 0)
        TW_TRY(stage_to(job, tw_next_samples(evaluation), runner, error));
    return TW_OK;
}

static tw_event_needs greatest_needs(const tw_stages *job) {
    tw_event_needs all = {0};
    for (const tw_figures *own = job->cells.figures; own < job->cells.figures + job->cells.run->cell_count;
         own++)
        all = (tw_event_needs){fmax(all.needed, own->needs.needed),
                               fmax(all.plain, own->needs.plain),
                               own->needs.needed > all.needed ? own->needs.top_share : all.top_share,
                               all.unseen || own->needs.unseen,
                               all.unchecked || own->needs.unchecked,
                               all.negative || own->needs.negative};
    return all;
}

/* A loss below 0 has no place on a lattice, and the years are simulated after all. */
static tw_status compound_in_stages(tw_stages *job, const tw_runner *runner, tw_error *error) {
    tw_evaluation *evaluation = job->result;
    tw_compounding *course = &evaluation->compounding;
    const double cap = (double)job->query->samples;
    evaluation->method = TW_COMPOUND;
    job->extends = !course->listed;
    for (;;) {
        evaluation->settings = tw_settings_key(job->query, course->steered);
        const tw_runner part = tw_runner_part(runner, (double)evaluation->samples / cap,
                                              course->listed ? 1 : (double)course->samples / cap);
        TW_TRY(tw_run_stage(job, course->samples, evaluation->runner ? &part : NULL, error));
        const tw_event_needs needs = greatest_needs(job);
        if (evaluation->complete && needs.negative)
            break;
        const bool steered = course->steered;
        evaluation->widest = widest_interval(job->query, evaluation);
        if (!evaluation->complete || !tw_continue_compounding(job->query, &needs, course))
            return TW_OK;
        evaluation->samples = course->steered == steered ? evaluation->samples : 0;
    }
    evaluation->piloted = false;
    return simulate_in_stages(job, runner, error);
}

tw_status tw_evaluate(tw_evaluation *evaluation, tw_error *error) {
    const tw_query *query = evaluation->query;
    tw_stages job;
    tw_runner runner;
    evaluation->complete = true;
    evaluation->reported = tw_seconds();
    evaluation->warnings.arena = tw_json_arena();
    TW_TRY(start(evaluation, &query->run, NULL, &job, &runner, error));
    evaluation->cells = job.cells.figures;
    job.cells.inspect = evaluation->inspect;
    job.cells.context = evaluation->context;
    if (!job.cells.inspect && tw_start_compounding(query, &evaluation->compounding))
        return compound_in_stages(&job, &runner, error);
    return simulate_in_stages(&job, &runner, error);
}

tw_status tw_inspect_further(tw_evaluation *evaluation, const tw_run *run, const char *label,
                             tw_inspector *inspect, void *context, tw_figures **figures, tw_error *error) {
    tw_stages job;
    tw_runner runner;
    TW_TRY(start(evaluation, run, label, &job, &runner, error));
    *figures = job.cells.figures;
    job.cells.inspect = inspect;
    job.cells.context = context;
    if (evaluation->complete)
        TW_TRY(tw_run_stage(&job, evaluation->samples, evaluation->runner ? &runner : NULL, error));
    if (!evaluation->complete || !greatest_needs(&job).negative)
        return TW_OK;
    /* Terms hid losses below 0 from the query's own cells. These others come from as many plain years. */
    tw_evaluation years = *evaluation;
    start_method(&years, TW_PLAIN);
    job.result = &years;
    TW_TRY(tw_run_stage(&job, evaluation->samples, evaluation->runner ? &runner : NULL, error));
    evaluation->complete = years.complete;
    evaluation->simulated = years.simulated;
    return TW_OK;
}

tw_status tw_evaluate_further(tw_evaluation *evaluation, const tw_run *run, const char *label,
                              tw_figures **figures, tw_error *error) {
    TW_TRY(tw_inspect_further(evaluation, run, label, NULL, NULL, figures, error));
    if (evaluation->complete && evaluation->further)
        evaluation->further(evaluation->context, run, *figures);
    return TW_OK;
}
