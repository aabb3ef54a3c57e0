/* Dependence `neighbours`. */
#include "core/dependence/neighbours.h"

#include "core/copula/measures.h"
#include "core/copula/sample.h"
#include "core/numeric/sort.h"
#include "server/model/dependence/unseen.h"
#include "server/model/part.h"
#include "server/model/severity/index.h"

enum {
    MOST_LINKS = 200000
};

typedef struct {
    const tw_build *build;
    tw_neighbourhoods *model;
    double *taus; /* by link, where a table gives them */
} reader;

static tw_status add_link(reader *r, size_t from, size_t to, double tau, tw_error *error) {
    tw_arena *arena = r->build->inputs->arena;
    tw_neighbourhoods *model = r->model;
    if (model->link_count == MOST_LINKS)
        return TW_FAIL(error, TW_INVALID, "too_many_links", "there are more than %d pairs of neighbours",
                       MOST_LINKS);
    model->links = tw_arena_grow(arena, model->links, model->link_count, sizeof *model->links);
    r->taus = tw_arena_grow(arena, r->taus, model->link_count, sizeof *r->taus);
    TW_CHECK_MEMORY(arena, error);
    r->taus[model->link_count] = tau;
    model->links[model->link_count++] = (tw_neighbour_link){from, to, tw_pair_independence()};
    return TW_OK;
}

static tw_status read_list(reader *r, tw_error *error) {
    static const char *const roles[] = {"site", "neighbour", "tau", NULL};
    static const tw_rule tau_rule = {0, 0.99, .words = "a Kendall's tau from 0 to 0.99"};
    const bool mutual = tw_get_flag(r->build->part, "mutual");
    tw_source source;
    size_t columns[2];
    TW_TRY(tw_source_open(r->build->inputs, tw_get(r->build->part, "neighbours"), "dependence.neighbours",
                          roles, &source, error));
    const size_t rows = source.table.rows;
    tw_keyed *order = TW_NEW(source.arena, tw_keyed, 4 * rows);
    double *taus = TW_NEW(source.arena, double, rows);
    TW_CHECK_MEMORY(source.arena, error);
    size_t count = 0;
    for (size_t i = 0; i < (mutual ? 2 : 1) * rows;
         i++) { /* the rows as given come first, and so win over their mirrors */
        size_t ends[2];
        for (size_t k = 0; k < 2; k++) {
            TW_TRY(tw_source_require(&source, roles[k], &columns[k], error));
            TW_TRY(
                tw_places_site_in(&r->build->model->places, &source, i % rows, columns[k], &ends[k], error));
        }
        if (ends[0] == ends[1])
            return TW_BAD_CELL(&source, i, columns[1], "invalid_cell", "a site is not its own neighbour",
                               error);
        TW_TRY(tw_source_number(&source, i % rows, tw_source_find(&source, "tau"), &tau_rule, &taus[i % rows],
                                error));
        order[count++] = (tw_keyed){(double)(ends[i >= rows] * r->model->sites + ends[i < rows]), i};
    }
    tw_sort_keyed(order, count);
    for (size_t i = 0; i < count; i++) {
        const size_t key = (size_t)order[i].key;
        if (i == 0 || order[i].key != order[i - 1].key)
            TW_TRY(add_link(r, key / r->model->sites, key % r->model->sites, taus[order[i].index % rows],
                            error));
        else if (order[i].index < rows)
            return TW_BAD_CELL(&source, order[i].index, columns[1], "duplicate_row",
                               "an earlier row has the same pair", error);
    }
    tw_source_warn_unused(&source, r->build->inputs->warnings);
    return TW_OK;
}

/* The entry for a site's nearest region, or else the one without a region. */
static tw_status distances_for(const tw_build *build, size_t site, const cJSON **found, tw_error *error) {
    const tw_places *places = &build->model->places;
    size_t nearest = 0;
    *found = NULL;
    const cJSON *list = tw_get(build->part, "distances");
    for (const cJSON *entry = tw_first(list); entry; entry = tw_next(list, entry)) {
        size_t region = 0;
        if (tw_get(entry, "region"))
            TW_TRY(tw_places_find_region(places, tw_get_text(entry, "region"), &region, error));
        if (region >= nearest && tw_places_within(places, site, region)) {
            nearest = region;
            *found = entry;
        }
    }
    return *found ? TW_OK
                  : TW_FAIL(error, TW_INVALID, "missing_field",
                            "'dependence.distances' has no entry for site '%s'; add one without a 'region'",
                            places->names.items[site]);
}

static tw_status link_by_distance(reader *r, tw_error *error) {
    const tw_places *places = &r->build->model->places;
    const double radius = tw_get_number(r->build->part, "radius_km");
    for (size_t from = 0; from < r->model->sites; from++) {
        const tw_site *own = &places->sites[from];
        const cJSON *box = NULL;
        if (isnan(own->position.lat + own->position.lon))
            return TW_FAIL(error, TW_INVALID, "missing_position",
                           "neighbours by distance need 'lat' and 'lon' for every site, but '%s' has none",
                           places->names.items[from]);
        if (isnan(radius))
            TW_TRY(distances_for(r->build, from, &box, error));
        const double within[] = {tw_get_number(box, "north_south_km"), tw_get_number(box, "east_west_km")};
        const double across[] = {tw_get_number(box, "across_north_south_km"),
                                 tw_get_number(box, "across_east_west_km")};
        for (size_t to = 0; to < r->model->sites; to++) {
            const tw_site *other = &places->sites[to];
            double reach[2];
            for (size_t k = 0; k < 2; k++)
                reach[k] = other->region == own->region || isnan(across[k]) ? within[k] : across[k];
            const bool near = box ? tw_north_south_km(own->position, other->position) <= reach[0] &&
                                        tw_east_west_km(own->position, other->position) <= reach[1]
                                  : tw_distance_km(own->position, other->position) <= radius;
            if (near && to != from)
                TW_TRY(add_link(r, from, to, NAN, error));
        }
    }
    return TW_OK;
}

static tw_status settle_copulas(const reader *r, const cJSON *deviation, const tw_copula_sample *sample,
                                tw_error *error) {
    const tw_build *build = r->build;
    const cJSON *saved = tw_first(tw_get(build->saved, "taus"));
    cJSON *saving = tw_put_array(build->state, "taus");
    size_t unrelated = 0;
    for (size_t i = 0; i < r->model->link_count; i++, saved = saved ? saved->next : NULL) {
        tw_neighbour_link *link = &r->model->links[i];
        double tau = isnan(r->taus[i]) ? tw_get_number(deviation, "tau") : r->taus[i];
        if (isnan(tau) && saved)
            tau = saved->valuedouble;
        else if (isnan(tau) && sample)
            tau = fmin(fmax(sample->tau[link->from * sample->count + link->to], 0), 0.98);
        if (isnan(tau))
            return TW_FAIL(error, TW_INVALID, "missing_field",
                           "a copula deviation needs 'tau', or a column 'tau' in the list of neighbours, or "
                           "data to fit");
        tw_put_number(saving, NULL, tau);
        unrelated += tau < 1e-6;
        if (tau >= 1e-6) {
            link->pair.family = tw_family_named(tw_get_text(deviation, "type"));
            link->pair.family->guess(tau, link->pair.parameters); /* exact for Gumbel and Clayton */
        }
    }
    if (unrelated > 0)
        tw_warn(build->inputs->warnings, "independent_neighbours",
                "%zu of the %zu pairs of neighbours have no positive tau, and are independent", unrelated,
                r->model->link_count);
    return TW_OK;
}

static tw_status settle_multiplier(const reader *r, const cJSON *given, const tw_copula_sample *sample,
                                   tw_error *error) {
    const tw_build *build = r->build;
    tw_deviation *deviation = &r->model->deviation;
    const bool pareto = deviation->kind == TW_PARETO;
    const cJSON *source = build->saved ? build->saved : given;
    *deviation = (tw_deviation){deviation->kind, tw_get_number(source, "alpha"),
                                fmax(tw_get_number(source, "mean"), tw_get(source, "mean") ? 0 : 1),
                                tw_get_number(source, "sd"),
                                .slope = tw_get(given, "slope") ? tw_get_number(given, "slope") : 0};
    cJSON *report = tw_put_object(build->fit, "deviation");
    if (isnan(pareto ? deviation->alpha : deviation->sd)) {
        if (!sample || tw_get(given, "mean") || tw_get(given, "slope"))
            return TW_FAIL(error, TW_INVALID, "missing_field",
                           "field 'dependence.deviation.%s' is required, unless there are data to fit the "
                           "whole deviation to; "
                           "the thesis has %s",
                           pareto ? "alpha" : "sd", pareto ? "2" : "mean 1 and sd 0.3162");
        const tw_matrix u = tw_matrix_new(build->inputs->arena, sample->rows, sample->count);
        TW_CHECK_MEMORY(build->inputs->arena, error);
        for (size_t site = 0; site < sample->count; site++)
            tw_pseudo_observations(&sample->ranks[site], NULL, tw_column(&u, site));
        size_t ratios = 0;
        TW_TRY(tw_fit_deviation(r->model, &u, &ratios, error));
        tw_put_count(report, "ratios", ratios);
    }
    for (cJSON *target = report; target; target = target == report ? build->state : NULL) {
        tw_put_number(target, pareto ? "alpha" : "sd", pareto ? deviation->alpha : deviation->sd);
        if (!pareto)
            tw_put_number(target, "mean", deviation->mean);
    }
    return TW_OK;
}

static void report(const tw_build *build, const tw_neighbourhoods *model) {
    tw_interval range = {1, 0};
    for (size_t site = 0; site < model->sites; site++)
        range = (tw_interval){fmin(range.low, model->exceedance[site]),
                              fmax(range.high, model->exceedance[site])};
    tw_put_likelihood(build->fit, NAN,
                      model->deviation.kind == TW_BY_COPULA ? model->link_count
                                                            : 1 + (model->deviation.kind == TW_FOLDED_NORMAL),
                      0);
    tw_put_count(build->fit, "neighbour_pairs", model->link_count);
    if (model->thesis_form)
        tw_warn_always(build->inputs->warnings, "margins_distorted",
                       "in the thesis's form, zones exceed the threshold in %.2f%% to %.2f%% of events, not "
                       "in %.2f%%, and their losses do not keep their own distributions",
                       100 * range.low, 100 * range.high, 100 / model->threshold);
    if (model->link_count == 0)
        tw_warn(build->inputs->warnings, "no_neighbours", "no site has a neighbour");
}

static tw_status build_neighbours(const tw_build *build, tw_error *error) {
    const tw_inputs *inputs = build->inputs;
    const cJSON *part = build->part;
    const cJSON *deviation = tw_get(part, "deviation");
    if (!!tw_get(part, "neighbours") + !!tw_get(part, "radius_km") + !!tw_get(part, "distances") != 1)
        return TW_FAIL(
            error, TW_INVALID, "missing_field",
            "give exactly one of 'dependence.neighbours', 'dependence.radius_km' and 'dependence.distances'");
    reader r = {build, TW_NEW(inputs->arena, tw_neighbourhoods, 1), NULL};
    TW_CHECK_MEMORY(inputs->arena, error);
    *r.model = (tw_neighbourhoods){
        .sites = build->model->places.names.count,
        .threshold = tw_get_number(part, "threshold"),
        .thesis_form = tw_text_is(part, "form", "thesis"),
        .tuned = tw_text_is(part, "starts", "tuned"),
        .low = build->saved ? tw_get_flag(build->saved, "low") : tw_model_is_put(build->model),
        .deviation = {TW_BY_COPULA, .above_threshold = tw_get_flag(deviation, "above_threshold")}};
    if (r.model->low)
        tw_put_flag(build->state, "low", true);
    if (tw_text_is(deviation, "type", "pareto") || tw_text_is(deviation, "type", "folded_normal"))
        r.model->deviation.kind = tw_text_is(deviation, "type", "pareto") ? TW_PARETO : TW_FOLDED_NORMAL;
    TW_TRY(tw_get(part, "neighbours") ? read_list(&r, error) : link_by_distance(&r, error));
    tw_copula_sample data;
    const bool given = tw_get(deviation, "alpha") || tw_get(deviation, "sd") || tw_get(deviation, "tau");
    const tw_copula_sample *sample = build->observations && !given ? &data : NULL;
    if (sample)
        TW_TRY(tw_sample_to_fit(build, &data, error));
    TW_TRY((r.model->deviation.kind == TW_BY_COPULA ? settle_copulas : settle_multiplier)(&r, deviation,
                                                                                          sample, error));
    TW_TRY(tw_neighbours_dependence(r.model, inputs->arena, &build->assembly->core.dependence, error));
    build->self->state = r.model;
    report(build, r.model);
    return TW_OK;
}

static tw_status describe(const tw_built_model *built, const tw_runner *runner, cJSON *document,
                          tw_error *error) {
    (void)runner;
    (void)error;
    const tw_neighbourhoods *model = built->parts[TW_DEPENDENCE].state;
    const char *const *names = built->places.names.items;
    cJSON *zones = tw_put_array(document, "zones");
    for (size_t site = 0, link = 0; site < model->sites; site++) {
        cJSON *zone = tw_put_object(zones, NULL);
        tw_put_text(zone, "site", names[site]);
        tw_put_number(zone, "start_probability", model->start[site]);
        tw_put_number(zone, "exceedance_probability",
                      model->thesis_form ? model->exceedance[site] : 1 / model->threshold);
        cJSON *neighbours = tw_put_array(zone, "neighbours");
        cJSON *taus = model->deviation.kind == TW_BY_COPULA ? tw_put_array(zone, "taus") : NULL;
        for (; link < model->link_count && model->links[link].from == site; link++) {
            tw_put_text(neighbours, NULL, names[model->links[link].to]);
            tw_put_number(taus, NULL, tw_pair_tau(&model->links[link].pair));
        }
    }
    return TW_OK;
}

const tw_part_type tw_neighbours_part = {
    .name = "neighbours", .observes = true, .build = build_neighbours, .describe = describe};
