#include "core/loss/terms.h"

#include <math.h>

#include "core/numeric/arrays.h"
#include "core/numeric/optimise.h"

void tw_apply_policies(const tw_terms *terms, double *losses) {
    for (const tw_policy *policy = terms->policies; policy < terms->policies + terms->policy_count;
         policy++) {
        _Alignas(64) double whole[TW_BLOCK] = {0};
        for (size_t k = 0; k < policy->unit_count; k++)
            tw_arrays()->add_scaled(TW_BLOCK, 1, losses + policy->units[k] * TW_BLOCK, whole);
        uint16_t hit[TW_BLOCK];
        const size_t count = tw_arrays()->find_nonzero(TW_BLOCK, whole, hit);
        for (size_t k = 0; k < policy->unit_count; k++) {
            double *own = losses + policy->units[k] * TW_BLOCK;
            for (size_t i = 0; i < count; i++) { /* in this order, a lone unit's limit comes out exact */
                const double paid = policy->share * tw_clamp(whole[hit[i]] - policy->deductible,
                                                             (tw_interval){0, policy->limit});
                own[hit[i]] = paid * (own[hit[i]] / whole[hit[i]]);
            }
        }
    }
}

static double in_layer(const tw_layer *layer, double loss) {
    return tw_clamp(loss - layer->attachment, (tw_interval){0, layer->limit});
}

double tw_treaty_event(const tw_terms *terms, double gross, tw_treaty_year *year) {
    double ceded = terms->quota_share * gross;
    const double retained = gross - ceded;
    for (size_t k = 0; k < terms->layer_count; k++) {
        const tw_layer *layer = &terms->layers[k];
        if (layer->annual || retained <= layer->attachment)
            continue;
        const double left = layer->capacity - year->layers[k].paid;
        const double paid = in_layer(layer, retained) < left ? in_layer(layer, retained) : left;
        year->layers[k].paid = paid == left ? layer->capacity : year->layers[k].paid + paid;
        year->layers[k].largest = paid > year->layers[k].largest ? paid : year->layers[k].largest;
        ceded += layer->share * paid;
    }
    year->gross += gross;
    year->ceded += ceded;
    year->largest_ceded = ceded > year->largest_ceded ? ceded : year->largest_ceded;
    year->largest_net = gross - ceded > year->largest_net ? gross - ceded : year->largest_net;
    return ceded;
}

/* What the year cedes, with its annual layers. */
static double all_ceded(const tw_terms *terms, const tw_treaty_year *year) {
    double ceded = year->ceded;
    for (const tw_layer *layer = terms->layers; layer < terms->layers + terms->layer_count; layer++)
        ceded += layer->annual ? layer->share * in_layer(layer, year->gross - year->ceded) : 0;
    return ceded;
}

double tw_treaty_share(const tw_terms *terms, const tw_treaty_year *year, size_t view, double gross,
                       double ceded) {
    const double annual = all_ceded(terms, year) - year->ceded;
    if (annual != 0)
        ceded += annual * ((gross - ceded) / (year->gross - year->ceded));
    return view == TW_CEDED ? ceded : gross - ceded;
}

double tw_treaty_view(const tw_terms *terms, const tw_treaty_year *year, size_t view, bool largest) {
    const double retained = year->gross - year->ceded;
    if (view < TW_LAYER_VIEWS) {
        if (largest)
            return view == TW_CEDED ? year->largest_ceded : year->largest_net;
        return view == TW_CEDED ? all_ceded(terms, year) : year->gross - all_ceded(terms, year);
    }
    const size_t k = (view - TW_LAYER_VIEWS) / TW_VIEWS_OF_A_LAYER;
    const tw_layer *layer = &terms->layers[k];
    const double paid = layer->annual ? in_layer(layer, retained) : year->layers[k].paid;
    if (view == tw_layer_view(k, TW_LAYER_LOSS))
        return layer->share * (largest ? year->layers[k].largest : paid);
    if (view == tw_layer_view(k, TW_LAYER_PAID))
        return layer->share * paid;
    if (view == tw_layer_view(k, TW_LAYER_ATTACHED))
        return paid > 0;
    return isinf(layer->capacity) ? year->layers[k].largest == layer->limit : paid == layer->capacity;
}
