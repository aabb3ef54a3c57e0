#include "server/risk/answer/answer.h"

#include <math.h>

#include "core/base/version.h"
#include "server/model/severity/index.h"
#include "server/model/sources/ylt.h"
#include "server/risk/answer/doubts.h"
#include "server/risk/answer/extras.h"
#include "server/risk/answer/figures.h"
#include "server/risk/answer/ord.h"
#include "server/risk/evaluate/method.h"

typedef struct {
    const tw_query *query;
    const tw_evaluation *evaluation;
    cJSON **results; /* for each cell */
    tw_listing below, above;
    tw_doubtful doubtful;
} writer;

static void put_points(const writer *w, const tw_figures *figures, cJSON *result) {
    cJSON *points = tw_put_array(result, "points");
    for (size_t i = 0; i < w->query->level_count; i++) {
        cJSON *point = tw_put_object(points, NULL);
        tw_put_number(point, "return_period", w->query->periods[i]);
        tw_put_number(point, "probability", 1 / w->query->periods[i]);
        tw_put_estimate(point, "loss", "loss_ci", figures->tails[i].var, true);
    }
}

/* ES at the last given return period is already all beyond it. */
static void note_support(writer *w, size_t region_index, tw_support worst, bool exceedance) {
    const tw_query *query = w->query;
    const char *region = query->names.items[query->regions[region_index]];
    bool below = false;
    bool above = false;
    for (size_t i = 0; i < query->level_count; i++) {
        below |= query->periods[i] < worst.first_period * (1 + 1e-9);
        above |= query->periods[i] > worst.last_period * (exceedance ? 1 + 1e-9 : 1 - 1e-9);
    }
    if (below)
        tw_listing_add(&w->below, "%s (%g)", region, worst.first_period);
    if (above)
        tw_listing_add(&w->above, "%s (%g)", region, worst.last_period);
}

static void put_results(writer *w, bool exceedance, cJSON *document) {
    const tw_query *query = w->query;
    cJSON *results = tw_put_array(document, "results");
    for (size_t region = 0, cell = 0; region < query->region_count; region++) {
        tw_support worst = TW_FULL_SUPPORT;
        for (size_t i = 0; i < query->case_count; i++, cell++) {
            worst = tw_narrower_support(worst, w->evaluation->cells[cell].support);
            cJSON *result = w->results[cell] = tw_put_object(results, NULL);
            tw_put_cell(result, query, cell);
            if (exceedance)
                put_points(w, &w->evaluation->cells[cell], result);
            else
                tw_put_figures(w->evaluation, &w->evaluation->cells[cell], result);
        }
        note_support(w, region, worst, exceedance);
    }
    if (!exceedance)
        tw_note_doubts(&w->doubtful, &query->run, w->evaluation->cells);
}

static void put_warnings(writer *w, cJSON *document) {
    const tw_query *query = w->query;
    tw_warnings warnings = w->evaluation->warnings;
    tw_warn_listing(&warnings, "below_curve",
                    "a level is at or below the first return period of the loss curves, so it rests on the "
                    "severity's 'below', for",
                    &w->below);
    tw_warn_listing(&warnings, "above_curve",
                    "a level is at or beyond the last return period of the loss curves, so it rests on the "
                    "severity's 'above', for",
                    &w->above);
    tw_warn_of_doubts(&w->doubtful, w->evaluation->samples, &warnings);
    tw_repeat_warnings(&query->model->warnings, &warnings);
    tw_warn_of_sampling(w->evaluation, &warnings);
    const bool unmet = query->tolerance > 0 && w->evaluation->widest > query->tolerance;
    if (unmet && w->evaluation->samples < tw_most_samples(w->evaluation))
        tw_warn(&warnings, "tolerance_not_met",
                "after %llu samples a VaR interval has a relative half-width of %.3g, not %g, and "
                "max_samples would not do either. Its "
                "level is likely to be at a jump in the losses, such as a protection standard. Every VaR "
                "whose half-width is under 0.1 meets the tolerance",
                (unsigned long long)w->evaluation->samples, w->evaluation->widest, query->tolerance);
    else if (unmet)
        tw_warn(&warnings, "tolerance_not_met",
                "the cap of %llu samples was reached with a VaR interval whose relative half-width is %.3g, "
                "not %g; %s%s. No count will do for a level at a jump in the losses, such as a "
                "protection standard",
                (unsigned long long)w->evaluation->samples, w->evaluation->widest, query->tolerance,
                w->evaluation->samples < query->samples ? "they hold as many events as one run may draw"
                                                        : "raise max_samples",
                query->automatic ? "" : " or use sampling=importance");
    tw_put_warnings(document, &warnings);
}

static cJSON *start_document(const tw_query *query, const tw_evaluation *evaluation) {
    cJSON *document = cJSON_CreateObject();
    tw_put_text(document, "model", query->model->name);
    tw_put_text(document, "version", query->model->version);
    tw_put_text(document, "engine", TW_VERSION);
    tw_put_copy(document, "unit", tw_get(query->model->specification, "unit"));
    tw_put_number(document, "samples", (double)evaluation->samples);
    cJSON *settings = tw_query_repeat(query);
    tw_put_copy(document, "seed", tw_get(settings, "seed"));
    tw_put_copy(document, "sampling", tw_get(query->request, "sampling"));
    if (query->automatic)
        tw_put_text(document, "method", tw_method_name(evaluation->method));
    tw_put_copy(document, "basis", tw_get(query->request, "basis"));
    tw_put_text(document, "return_period_unit", query->run.basis == TW_EVENT ? "events" : "years");
    if (query->tolerance > 0)
        tw_put_number(document, "tolerance", query->tolerance);
    if (evaluation->method == TW_IMPORTANCE)
        tw_put_number(document, "effective_sample_size", round(evaluation->cells[0].effective_samples));
    tw_put_text(document, "arithmetic", tw_simd_arithmetic());
    if (tw_get(settings, "precision"))
        tw_put_copy(document, "precision", tw_get(settings, "precision"));
    tw_put_copy(document, "datasets", tw_get(query->model->description, "datasets"));
    tw_put(document, "settings", settings);
    return document;
}

static tw_status answer_in(const tw_question *question, const cJSON *request, const tw_runner *runner,
                           cJSON **document, bool *simulated, tw_error *error) {
    static const double measure_periods[] = {10, 20, 100, 200, 1000, 0};
    static const double curve_periods[] = {1.25, 1.5, 2,    3,    5,    7.5,  10,   15,   20,    25,
                                           30,   40,  50,   75,   100,  150,  200,  250,  300,   400,
                                           500,  750, 1000, 1500, 2000, 2500, 5000, 7500, 10000, 0};
    static tw_extra *const extras[] = {tw_add_pools,       tw_add_treaty, tw_add_allocation,
                                       tw_add_comparisons, tw_add_bounds, tw_add_uncertainty};
    const bool curve = question->form != TW_RISK_FORM;
    const bool long_extra =
        cJSON_IsTrue(tw_get(request, "uncertainty")) || cJSON_IsObject(tw_get(request, "uncertainty"));
    const bool any_extra = long_extra || tw_model_contracts(question->model) || tw_get(request, "terms") ||
                           tw_get_flag(request, "allocate") || tw_get(request, "compare") ||
                           tw_get_flag(request, "bounds");
    tw_query query;
    tw_evaluation evaluation = {question->cache,
                                &query,
                                runner,
                                .share = any_extra && !curve ? 0.35 - 0.33 * long_extra : 1,
                                .broker = question->broker,
                                .reporter = question->reporter};
    TW_TRY(tw_query_select(question->model, request, &query, error));
    TW_TRY(tw_query_settings(&query, curve ? curve_periods : measure_periods, curve, error));
    TW_TRY(tw_plan_query(&query, error));
    const bool ranked = question->form > TW_EXCEEDANCE_FORM && query.run.model->source->years;
    if (ranked)
        TW_TRY(tw_ask_for_ranks(&evaluation, error));
    TW_TRY(tw_evaluate(&evaluation, error));
    if (!evaluation.complete)
        return TW_OK;
    if (ranked)
        tw_take_ranks(&evaluation);
    writer w = {.query = &query,
                .evaluation = &evaluation,
                .results = TW_NEW(tw_json_arena(), cJSON *, query.run.cell_count),
                .doubtful.query = &query};
    evaluation.further = tw_note_doubts;
    evaluation.context = &w.doubtful;
    cJSON *answer = start_document(&query, &evaluation);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    put_results(&w, question->form == TW_EXCEEDANCE_FORM, answer);
    for (size_t i = 0; i < TW_COUNT(extras) && !curve && evaluation.complete; i++)
        TW_TRY(extras[i](&evaluation, w.results, error));
    put_warnings(&w, answer);
    *simulated |= evaluation.simulated;
    *document = evaluation.complete ? answer : NULL;
    return TW_OK;
}

/* Adds the records for one kind of loss, and sets *warnings unless the cache lacked something. */
static tw_status add_ord_records(const tw_question *question, tw_loss_kind kind, const tw_runner *runner,
                                 cJSON *records, const cJSON **warnings, bool *simulated, tw_error *error) {
    cJSON *answers[2] = {0};
    const size_t count = question->form == TW_ORD_EPT_FORM ? 2 : 1;
    *warnings = NULL;
    for (size_t i = count; i-- > 0;) {
        cJSON *wanted = cJSON_Duplicate(question->request, true);
        const tw_runner part = tw_runner_part(
            runner ? runner : &TW_SERIAL, 1 - (double)(i + 1) / (double)count, 1 - (double)i / (double)count);
        cJSON_DeleteItemFromObjectCaseSensitive(wanted, "basis");
        tw_put_text(wanted, "basis", i == 0 ? "aggregate" : "occurrence");
        TW_CHECK_MEMORY(tw_json_arena(), error);
        TW_TRY(answer_in(question, wanted, runner ? &part : NULL, &answers[i], simulated, error));
        if (!answers[i])
            return TW_OK;
    }
    if (count == 2)
        tw_ord_ept(tw_get(answers[1], "results"), tw_get(answers[0], "results"), kind, records);
    else
        tw_ord_alt(tw_get(answers[0], "results"), kind, records);
    *warnings = tw_get(answers[0], "warnings");
    return TW_OK;
}

static tw_status answer_in_ord(const tw_question *question, const tw_runner *runner, cJSON **document,
                               bool *simulated, tw_error *error) {
    const cJSON *request = question->request;
    if (!tw_text_is(request, "basis", "aggregate") || tw_get_flag(request, "allocate") ||
        tw_get(request, "compare") || tw_get(request, "uncertainty"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "Open Results Data have no room for 'basis', 'allocate', 'compare' or 'uncertainty'");
    cJSON *records = cJSON_CreateArray();
    const cJSON *warnings = NULL;
    if (question->form == TW_ORD_SUMMARY_FORM) {
        tw_query query;
        TW_TRY(tw_query_select(question->model, request, &query, error));
        tw_ord_summaries(&query, records);
    }
    /* The model's own kind comes last, for its warnings. The means of samples do not give the samples' SD. */
    for (size_t which = 2; question->form != TW_ORD_SUMMARY_FORM && which-- > 0;) {
        tw_built_model view;
        tw_question own = *question;
        own.model = &view;
        const tw_loss_kind kind = tw_model_of_kind(question->model, which, &view);
        if (kind == TW_NO_LOSSES ||
            (which > 0 && kind == TW_SAMPLE_MEANS && question->form == TW_ORD_ALT_FORM))
            continue;
        TW_TRY(add_ord_records(&own, kind, runner, records, &warnings, simulated, error));
        if (!warnings)
            return TW_OK;
    }
    *document = cJSON_CreateObject();
    tw_put(*document, "results", records);
    tw_put_copy(*document, "warnings", warnings);
    return TW_OK;
}

tw_status tw_risk_answer(const tw_question *question, const tw_runner *runner, cJSON **document,
                         bool *simulated, tw_error *error) {
    *document = NULL;
    *simulated = false;
    return question->form > TW_EXCEEDANCE_FORM
               ? answer_in_ord(question, runner, document, simulated, error)
               : answer_in(question, question->request, runner, document, simulated, error);
}
