#include "server/model/dependence/vine_edges.h"

#include <math.h>

#include "core/copula/measures.h"
#include "server/model/dependence/pairs.h"

typedef struct {
    const tw_vine *vine;
    size_t trees;  /* to list */
    double *joint; /* [tree * dimension + column]: the model's chance of a joint exceedance */
} comparison;

static tw_status compare_column(void *context, size_t column, size_t worker, tw_error *error) {
    (void)worker;
    (void)error;
    const comparison *c = context;
    for (size_t tree = 0; tree < c->trees && tree < tw_vine_height(c->vine, column); tree++)
        if (c->vine->trees[tree][column].fit.rows > 0)
            c->joint[tree * c->vine->dimension + column] =
                tw_pair_survival(&c->vine->trees[tree][column].fit.pair, TW_JOINT_LEVEL, TW_JOINT_LEVEL);
    return TW_OK;
}

static void describe_edge(const comparison *c, size_t tree, size_t column, const char *const *names,
                          cJSON *edge) {
    const tw_vine *vine = c->vine;
    const tw_pair_fit *fit = &vine->trees[tree][column].fit;
    const bool fitted = fit->rows > 0;
    tw_put_count(edge, "tree", tree + 1);
    tw_put_texts(
        edge, "sites",
        (const char *[]){names[vine->order[column]], names[vine->order[vine->trees[tree][column].partner]]},
        2);
    cJSON *given = tw_put_array(edge, "given");
    for (size_t below = 0; below < tree; below++)
        tw_put(given, NULL,
               cJSON_CreateStringReference(names[vine->order[vine->trees[below][column].partner]]));
    tw_put_pair(edge, &fit->pair);
    tw_put_number(edge, "rows", fitted ? (double)fit->rows : NAN);
    tw_put_number(edge, "loglik", fitted ? fit->loglik : NAN);
    tw_put_number(edge, "data_tau", fitted ? fit->data_tau : NAN);
    cJSON *joint = tw_put_object(edge, "joint_exceedances");
    tw_put_number(joint, "level", TW_JOINT_LEVEL);
    tw_put_number(joint, "data", fitted ? fit->joint_exceedances : NAN);
    tw_put_number(joint, "model",
                  fitted ? (double)fit->rows * c->joint[tree * vine->dimension + column] : NAN);
}

tw_status tw_put_vine_edges(const tw_vine *vine, const char *const *names, bool imported, size_t trees,
                            const tw_runner *runner, cJSON *document, tw_error *error) {
    enum {
        MOST_NAMES = 3000000
    };
    trees = trees < vine->depth ? trees : vine->depth;
    comparison c = {vine, trees, TW_NEW(tw_json_arena(), double, trees * vine->dimension)};
    TW_CHECK_MEMORY(tw_json_arena(), error);
    TW_TRY(tw_parallel(runner, vine->dimension, compare_column, &c, error));
    cJSON *edges = tw_put_array(document, "edges");
    for (size_t tree = 0, listed = 0; tree < trees; tree++) {
        for (size_t column = 0; column + 1 + tree < vine->dimension; column++) {
            if (!imported && vine->trees[tree][column].fit.rows == 0) /* it only completes the structure */
                continue;
            listed += tree + 20; /* its other fields weigh about as much as twenty names */
            if (listed > MOST_NAMES)
                return TW_FAIL(error, TW_INVALID, "too_many_edges",
                               "the vine is too large to list from tree %zu on; ask for trees=%zu or fewer, "
                               "or for format=vinecopulib",
                               tree + 1, tree);
            describe_edge(&c, tree, column, names, tw_put_object(edges, NULL));
        }
    }
    return TW_OK;
}
