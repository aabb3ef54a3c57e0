/* What a treaty adds to the answer: each perspective, and each layer. */
#include <math.h>

#include "core/risk/premium.h"
#include "server/risk/answer/extras.h"
#include "server/risk/answer/figures.h"

static void put_chance(cJSON *entry, const char *key, const char *interval_key, tw_estimate chance) {
    tw_put_estimate(entry, key, interval_key,
                    (tw_estimate){fmin(chance.value, 1), fmin(chance.low, 1), fmin(chance.high, 1)}, true);
}

/* A layer's loss is all that it pays, unless the basis is the largest event. */
static size_t views_of_a_layer(const tw_query *query) {
    return query->run.basis == TW_OCCURRENCE ? TW_VIEWS_OF_A_LAYER : TW_LAYER_PAID;
}

static size_t paid_view(const tw_query *query) {
    return query->run.basis == TW_OCCURRENCE ? TW_LAYER_PAID : TW_LAYER_LOSS;
}

typedef struct {
    const tw_query *query;
    const tw_cell *cells;
    tw_reinstating *reinstating; /* for each cell; set where that is all that a layer pays */
} pricing;

static void price_layer(void *context, size_t cell, const tw_distribution *distribution) {
    const pricing *p = context;
    const tw_terms *terms = p->query->run.terms;
    for (size_t k = 0; k < terms->layer_count; k++)
        if (p->cells[cell].loss.view == tw_layer_view(k, paid_view(p->query)))
            p->reinstating[cell] = tw_reinstating_of(&terms->layers[k], distribution);
}

/* A price is that of a year's cover, so one event has none. */
static void put_price(const tw_query *query, const tw_layer *layer, const tw_figures *paid,
                      const tw_reinstating *reinstating, cJSON *entry) {
    const bool priced = paid->has_mean && query->run.basis != TW_EVENT;
    const double line = layer->share * layer->limit;
    const tw_premiums premiums = tw_premiums_of(layer, reinstating, paid->mean);
    tw_put_number(entry, "loss_sd", paid->has_variance ? paid->sd : NAN);
    tw_put_estimate(entry, "loss_on_line", "loss_on_line_ci",
                    (tw_estimate){paid->mean.value / line, paid->mean.low / line, paid->mean.high / line},
                    priced && line > 0 && isfinite(line));
    tw_put_estimate(entry, "upfront_premium", "upfront_premium_ci", premiums.upfront, priced);
    tw_put_estimate(entry, "reinstatement_premium", "reinstatement_premium_ci", premiums.reinstatement,
                    priced);
}

/* `figures` and `reinstating` hold those views of each layer in turn. */
static void put_layers(const tw_evaluation *evaluation, const tw_figures *figures,
                       const tw_reinstating *reinstating, cJSON *result) {
    const tw_query *query = evaluation->query;
    const tw_terms *terms = query->run.terms;
    const cJSON *part = tw_get(query->request, "terms");
    const cJSON *item = NULL;
    cJSON *layers = tw_put_array(result, "layers");
    for (size_t k = 0; k < terms->layer_count; k++, figures += views_of_a_layer(query)) {
        const tw_layer *layer = &terms->layers[k];
        const tw_figures *loss = &figures[TW_LAYER_LOSS];
        const tw_figures *paid = &figures[paid_view(query)];
        cJSON *entry = tw_put_object(layers, NULL);
        item = item && item->next ? item->next
                                  : tw_first(tw_get(part, layer->annual ? "annual_layers" : "layers"));
        tw_put_copy(entry, "name", tw_get(item, "name"));
        tw_put_text(entry, "type", layer->annual ? "annual" : "event");
        tw_put_number(entry, "attachment", layer->attachment);
        tw_put_number(entry, "limit", layer->limit);
        tw_put_number(entry, "share", layer->share);
        tw_put_estimate(entry, "expected_loss", "expected_loss_ci", paid->mean, paid->has_mean);
        put_chance(entry, "attachment_probability", "attachment_probability_ci",
                   figures[TW_LAYER_ATTACHED].mean);
        put_chance(entry, "exhaustion_probability", "exhaustion_probability_ci",
                   figures[TW_LAYER_EXHAUSTED].mean);
        tw_put_figures(evaluation, loss, entry);
        put_price(query, layer, paid, &reinstating[k * views_of_a_layer(query) + paid_view(query)], entry);
    }
}

tw_status tw_add_treaty(tw_evaluation *evaluation, cJSON **results, tw_error *error) {
    const tw_query *query = evaluation->query;
    tw_run run = query->run;
    if (!run.terms)
        return TW_OK;
    if (run.basis != TW_AGGREGATE)
        TW_TRY(tw_check_annual_layers(query, error));
    size_t wanted[TW_LAYER_VIEWS + TW_MOST_LAYERS * TW_VIEWS_OF_A_LAYER];
    size_t views = 0;
    for (size_t view = 0; view < tw_layer_view(run.terms->layer_count, 0); view++)
        if (view < TW_LAYER_VIEWS || (view - TW_LAYER_VIEWS) % TW_VIEWS_OF_A_LAYER < views_of_a_layer(query))
            wanted[views++] = view;
    tw_cell *cells = TW_NEW(tw_json_arena(), tw_cell, run.cell_count * views);
    pricing prices = {query, cells, TW_NEW(tw_json_arena(), tw_reinstating, run.cell_count * views)};
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (size_t i = 0; i < run.cell_count * views; i++)
        cells[i].loss =
            (tw_loss){run.cells[i / views].loss.region, run.cells[i / views].loss.plan, wanted[i % views]};
    run.cells = cells;
    run.cell_count *= views;
    tw_figures *figures = NULL;
    TW_TRY(tw_inspect_further(evaluation, &run, NULL, price_layer, &prices, &figures, error));
    if (evaluation->complete && evaluation->further)
        evaluation->further(evaluation->context, &run, figures);
    for (size_t i = 0; evaluation->complete && i < query->run.cell_count; i++, figures += views) {
        for (size_t view = 0; view < TW_LAYER_VIEWS; view++)
            if (view != TW_GROUND_UP || run.terms->policy_count > 0)
                tw_put_figures(evaluation, &figures[view], tw_put_object(results[i], tw_view_names[view]));
        put_layers(evaluation, figures + TW_LAYER_VIEWS, prices.reinstating + i * views + TW_LAYER_VIEWS,
                   results[i]);
    }
    return TW_OK;
}
