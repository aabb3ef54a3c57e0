#include "core/dependence/vine/fit.h"

#include <math.h>
#include <string.h>

#include "core/copula/sample.h"
#include "core/dependence/vine/selection.h"
#include "core/numeric/disjoint_sets.h"

typedef struct {
    const tw_vine_options *options;
    tw_copula_sample sample;
    size_t *labels;
    tw_vine_part *parts;
    tw_tree_edge *links;
    tw_arena *work;
    tw_arena *arena;
    tw_vine_report *report;
    tw_warnings *warnings;
} vine_fit;

tw_vine_options tw_vine_defaults(void) {
    return (tw_vine_options){.pairs = tw_pair_defaults(),
                             .structure = tw_vine_structure_named("dissmann"),
                             .truncation = tw_vine_truncation_named("none"),
                             .most_trees = SIZE_MAX,
                             .schwarz = true,
                             .clusters = 1};
}

static tw_status form_clusters(vine_fit *fit, tw_error *error) {
    const size_t dimension = fit->sample.count;
    tw_vine_report *report = fit->report;
    report->cluster_count = fit->options->clusters;
    if (report->cluster_count > dimension)
        return TW_FAIL(error, TW_INVALID, "invalid_field", "clusters is %zu, but there are only %zu sites",
                       report->cluster_count, dimension);
    fit->labels = TW_NEW(fit->work, size_t, dimension);
    TW_CHECK_MEMORY(fit->work, error);
    if (fit->options->labels) {
        memcpy(fit->labels, fit->options->labels, dimension * sizeof *fit->labels);
    } else if (report->cluster_count != 1) {
        tw_dendrogram tree;
        TW_TRY(tw_ward(fit->sample.tau, dimension, fit->work, &tree, error));
        if (report->cluster_count == 0) {
            TW_TRY(
                tw_score_cuts(&tree, tw_usual_most_clusters(dimension), fit->arena, &report->scores, error));
            report->cluster_count = report->scores.best;
        }
        TW_TRY(tw_cut(&tree, report->cluster_count, fit->work, &fit->labels, error));
    }
    report->clusters = TW_NEW(fit->arena, tw_vine_cluster, report->cluster_count);
    TW_CHECK_MEMORY(fit->work, error);
    TW_CHECK_MEMORY(fit->arena, error);
    for (size_t i = 0; i < dimension; i++) {
        tw_vine_cluster *cluster = &report->clusters[fit->labels[i]];
        cluster->members = tw_arena_grow(fit->arena, cluster->members, cluster->size, sizeof(size_t));
        TW_CHECK_MEMORY(fit->arena, error);
        cluster->members[cluster->size++] = i;
    }
    return TW_OK;
}

static tw_status fit_cluster(vine_fit *fit, size_t index, const tw_runner *runner, tw_error *error) {
    tw_vine_cluster *cluster = &fit->report->clusters[index];
    const size_t size = cluster->size;
    tw_margin *margins = TW_NEW(fit->work, tw_margin, size);
    tw_ranks *ranks = TW_NEW(fit->work, tw_ranks, size);
    double *tau = TW_NEW(fit->work, double, size *size);
    cluster->tests = TW_NEW(fit->arena, tw_truncation_test, size);
    TW_CHECK_MEMORY(fit->work, error);
    TW_CHECK_MEMORY(fit->arena, error);
    for (size_t i = 0; i < size; i++) {
        margins[i] = fit->sample.margins[cluster->members[i]];
        ranks[i] = fit->sample.ranks[cluster->members[i]];
        for (size_t j = 0; j < size; j++)
            tau[i * size + j] =
                fit->sample.tau[cluster->members[i] * fit->sample.count + cluster->members[j]];
    }
    const tw_cluster_data data = {fit->options, runner, size, fit->sample.rows, cluster->members,
                                  margins,      ranks,  tau,  fit->warnings};
    return tw_select_trees(&data, fit->work, &fit->parts[index], cluster, error);
}

/* Given its linked site, a cluster is independent of those beyond the link. */
static tw_status link_clusters(vine_fit *fit, tw_error *error) {
    const tw_copula_sample *sample = &fit->sample;
    tw_vine_report *report = fit->report;
    const size_t clusters = report->cluster_count;
    tw_candidate *strongest = TW_NEW(fit->work, tw_candidate, clusters * clusters);
    size_t *sets = TW_NEW(fit->work, size_t, clusters);
    size_t *taken = TW_NEW(fit->work, size_t, clusters);
    uint32_t *scratch = TW_NEW(fit->work, uint32_t, tw_kendall_scratch(sample->rows));
    fit->links = TW_NEW(fit->work, tw_tree_edge, clusters);
    report->links = tw_arena_allocate(fit->arena, clusters, sizeof *report->links);
    TW_CHECK_MEMORY(fit->work, error);
    TW_CHECK_MEMORY(fit->arena, error);
    for (size_t a = 0; a < sample->count; a++) {
        for (size_t b = a + 1; b < sample->count; b++) {
            tw_candidate *best = &strongest[fit->labels[a] * clusters + fit->labels[b]];
            if (fabs(sample->tau[a * sample->count + b]) > best->weight)
                *best = (tw_candidate){
                    {fit->labels[a], fit->labels[b]}, {a, b}, fabs(sample->tau[a * sample->count + b])};
        }
    }
    tw_sets_reset(sets, clusters);
    TW_TRY(
        tw_spanning_tree(strongest, clusters * clusters, sets, fit->work, taken, &report->link_count, error));
    for (size_t i = 0; i < report->link_count; i++) {
        const size_t a = report->links[i][0] = strongest[taken[i]].variable[0];
        const size_t b = report->links[i][1] = strongest[taken[i]].variable[1];
        const tw_concordance concordance = tw_kendall(&sample->ranks[a], &sample->ranks[b], scratch);
        fit->links[i] = (tw_tree_edge){.node = {a, b}, .variable = {a, b}};
        TW_TRY(tw_pair_select(&sample->margins[a], &sample->margins[b], &concordance, &fit->options->pairs,
                              &fit->links[i].fit, error));
    }
    return TW_OK;
}

static void warn_of_limits(const vine_fit *fit) {
    const char *const *names = fit->options->names;
    tw_listing bounded = {0};
    size_t unfitted = 0;
    for (size_t i = 0; i < fit->report->cluster_count; i++)
        unfitted += fit->report->clusters[i].unfitted;
    for (const tw_vine_part *part = fit->parts; part < fit->parts + fit->report->cluster_count; part++) {
        for (size_t level = 0; level < part->depth; level++) {
            for (size_t i = 0; i + 1 + level < part->dimension; i++) {
                const tw_tree_edge *edge = &part->trees[level][i];
                tw_note_bound(&bounded, &edge->fit, names[part->variables[edge->variable[0]]],
                              names[part->variables[edge->variable[1]]]);
            }
        }
    }
    for (size_t i = 0; i < fit->report->link_count; i++)
        tw_note_bound(&bounded, &fit->links[i].fit, names[fit->report->links[i][0]],
                      names[fit->report->links[i][1]]);
    tw_warn_of_bounds(&bounded, fit->warnings);
    if (unfitted > 0 && fit->sample.has_gaps)
        tw_warn(fit->warnings, "too_few_shared_rows",
                "%zu pairs of the vine have fewer than %d rows with every value that they need, and are "
                "taken as independent",
                unfitted, TW_LEAST_ROWS);
    if (fit->report->cluster_count > 1 && !fit->options->link_clusters)
        tw_warn(fit->warnings, "clusters_independent",
                "the %zu clusters are taken as independent, which understates losses across them if they are "
                "not; "
                "link_clusters joins them",
                fit->report->cluster_count);
}

static void warn_of_censored(const vine_fit *fit) {
    tw_listing censored = {0};
    for (size_t i = 0; fit->options->pairs.by_tau && i < fit->sample.count; i++)
        if (fit->sample.margins[i].low)
            tw_listing_add(&censored, "%s", fit->options->names[i]);
    tw_warn_listing(
        fit->warnings, "tau_not_inverted",
        "many equal values bias Kendall's tau, so the likelihood fitted the pairs with these series",
        &censored);
}

static tw_status fit_all(vine_fit *fit, const tw_matrix *observations, const tw_runner *runner, tw_vine *vine,
                         tw_error *error) {
    const tw_runner preparing = tw_runner_part(runner, 0, 0.05);
    TW_TRY(tw_copula_sample_of(observations, fit->options->names, &preparing, fit->work, &fit->sample,
                               fit->warnings, error));
    TW_TRY(form_clusters(fit, error));
    const tw_vine_report *report = fit->report;
    fit->parts = TW_NEW(fit->work, tw_vine_part, report->cluster_count);
    TW_CHECK_MEMORY(fit->work, error);
    double done = 0.05;
    for (size_t i = 0; i < report->cluster_count; i++) {
        const double share = 0.95 * (double)report->clusters[i].size / (double)observations->columns;
        const tw_runner part = tw_runner_part(runner, done, done + share);
        TW_TRY(fit_cluster(fit, i, &part, error));
        done += share;
    }
    if (fit->options->link_clusters)
        TW_TRY(link_clusters(fit, error));
    warn_of_limits(fit);
    warn_of_censored(fit);
    return tw_vine_join(fit->parts, report->cluster_count, fit->links, report->link_count,
                        observations->columns, fit->arena, vine, error);
}

tw_status tw_vine_fit(const tw_matrix *observations, const tw_vine_options *options, const tw_runner *runner,
                      tw_arena *arena, tw_vine *vine, tw_vine_report *report, tw_warnings *warnings,
                      tw_error *error) {
    tw_arena work = {0};
    *report = (tw_vine_report){0};
    vine_fit fit = {
        .options = options, .work = &work, .arena = arena, .report = report, .warnings = warnings};
    const tw_status status = fit_all(&fit, observations, runner, vine, error);
    tw_arena_free(&work);
    return status;
}
