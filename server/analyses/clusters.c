#include <math.h>

#include "core/copula/sample.h"
#include "server/analyses/analyses.h"
#include "server/model/dependence/given_clusters.h"
#include "server/model/dependence/pairs.h"

enum {
    MOST_CLUSTERS = 200
};

/* Of |tau| over a set of pairs. */
typedef struct {
    double count, sum, largest;
    size_t strongest[2];
} tau_summary;

static void include(tau_summary *summary, double tau, size_t a, size_t b) {
    if (isnan(tau))
        return;
    if (summary->count == 0 || fabs(tau) > summary->largest)
        *summary = (tau_summary){summary->count, summary->sum, fabs(tau), {a, b}};
    summary->count++;
    summary->sum += fabs(tau);
}

static void put_summary(cJSON *object, const tau_summary *summary, const char *const *names) {
    const bool any = summary->count > 0;
    tw_put_number(object, "mean_abs_tau", any ? summary->sum / summary->count : NAN);
    tw_put_number(object, "max_abs_tau", any ? summary->largest : NAN);
    tw_put_texts(object, "strongest_pair",
                 (const char *[]){names[summary->strongest[0]], names[summary->strongest[1]]}, any ? 2 : 0);
}

static tw_status describe_cut(const tw_dendrogram *tree, size_t count, const size_t *labels,
                              const char *const *names, tw_arena *arena, cJSON *document, tw_error *error) {
    tau_summary *summaries = TW_NEW(arena, tau_summary, count * count);
    tau_summary across = {0};
    TW_CHECK_MEMORY(arena, error);
    for (size_t a = 0; a < tree->count; a++) {
        for (size_t b = 0; b < tree->count; b++) {
            if (labels[a] < labels[b] || (labels[a] == labels[b] && a < b))
                include(&summaries[labels[a] * count + labels[b]], tree->tau[a * tree->count + b], a, b);
            if (labels[a] < labels[b])
                include(&across, tree->tau[a * tree->count + b], a, b);
        }
    }
    cJSON *clusters = tw_put_array(document, "clusters");
    cJSON *between = tw_put_object(document, "between");
    put_summary(between, &across, names);
    cJSON *pairs = tw_put_array(between, "pairs");
    for (size_t a = 0; a < count; a++) {
        cJSON *cluster = tw_put_object(clusters, NULL);
        tw_put_count(cluster, "cluster", a + 1);
        cJSON *sites = tw_put_array(cluster, "sites");
        for (size_t i = 0; i < tree->count; i++)
            if (labels[i] == a)
                tw_put_text(sites, NULL, names[i]);
        put_summary(cluster, &summaries[a * count + a], names);
        for (size_t b = a + 1; b < count; b++) {
            cJSON *pair = tw_put_object(pairs, NULL);
            tw_put_numbers(pair, "clusters", (double[]){(double)a + 1, (double)b + 1}, 2);
            put_summary(pair, &summaries[a * count + b], names);
        }
    }
    return TW_OK;
}

static tw_status read_labels(const cJSON *lists, const tw_series *series, tw_arena *arena, size_t **labels,
                             tw_error *error) {
    tw_names sites = {0};
    for (size_t i = 0; i < series->values.columns; i++)
        tw_names_add(&sites, series->names[i], arena);
    TW_CHECK_MEMORY(arena, error);
    return tw_listed_clusters(lists, "clusters", &sites, arena, labels, error);
}

tw_status tw_analyse_clusters(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                              tw_error *error) {
    (void)csv;
    tw_series series;
    tw_copula_sample sample;
    tw_dendrogram tree;
    tw_cluster_scores scores;
    TW_TRY(tw_analysis_series(inputs, request, 2, &series, document, error));
    const size_t count = series.values.columns;
    const cJSON *given = tw_get(request, "clusters");
    const double asked =
        cJSON_IsArray(given) ? cJSON_GetArraySize(given) : tw_get_number(request, "clusters");
    const double most = tw_get_number(request, "max_clusters");
    if (asked > fmin((double)count, MOST_CLUSTERS))
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "clusters is %.0f; it can be at most the number of series, %zu, and at most %d", asked,
                       count, MOST_CLUSTERS);
    TW_TRY(tw_copula_sample_of(&series.values, series.names, inputs->runner, inputs->arena, &sample,
                               inputs->warnings, error));
    TW_TRY(tw_ward(sample.tau, count, inputs->arena, &tree, error));
    TW_TRY(tw_score_cuts(&tree, isnan(most) ? tw_usual_most_clusters(count) : (size_t)most, inputs->arena,
                         &scores, error));
    tw_put_count(document, "suggested", scores.best);
    const size_t clusters = isnan(asked) ? scores.best : (size_t)asked;
    size_t *labels = NULL;
    TW_TRY(cJSON_IsArray(given) ? read_labels(given, &series, inputs->arena, &labels, error)
                                : tw_cut(&tree, clusters, inputs->arena, &labels, error));
    TW_TRY(describe_cut(&tree, clusters, labels, series.names, inputs->arena, document, error));
    tw_put_cluster_scores(document, &scores);
    cJSON *merges = tw_put_array(document, "tree");
    for (size_t i = 0; i + 1 < count; i++) {
        cJSON *merge = tw_put_object(merges, NULL);
        tw_put_count(merge, "left", tree.merges[i].left);
        tw_put_count(merge, "right", tree.merges[i].right);
        tw_put_number(merge, "height", tree.merges[i].height);
        tw_put_count(merge, "size", tree.merges[i].size);
    }
    return TW_OK;
}
