#include "core/loss/terms.h"

#include <float.h>
#include <math.h>

#include "core/numeric/arrays.h"

double tw_policy_exposure(const tw_policy *policy, const tw_factors *factors) {
    double sum = 0;
    for (size_t k = 0; policy->exposures && k < policy->unit_count; k++)
        sum += policy->exposures[k] * factors[policy->units[k]].exposure;
    return sum;
}

static double policy_pays(const tw_policy *policy, double exposure, double loss) {
    const double base = policy->deductible_of == TW_OF_LOSS ? loss : exposure;
    const double deductible = policy->deductible_of == TW_AMOUNT
                                  ? policy->deductible
                                  : tw_clamp(policy->deductible * base, policy->deductible_range);
    if (loss <= deductible || loss <= policy->franchise)
        return 0;
    return policy->share *
           tw_clamp(policy->is_franchise ? loss : loss - deductible, (tw_interval){0, policy->limit});
}

void tw_apply_policies(const tw_terms *terms, const double *exposures, double *losses) {
    for (const tw_policy *policy = terms->policies; policy < terms->policies + terms->policy_count;
         policy++) {
        _Alignas(64) double whole[TW_BLOCK] = {0};
        for (size_t k = 0; k < policy->unit_count; k++)
            tw_arrays()->add_scaled(TW_BLOCK, 1, losses + policy->units[k] * TW_BLOCK, whole);
        uint16_t hit[TW_BLOCK];
        const size_t count = tw_arrays()->find_nonzero(TW_BLOCK, whole, hit);
        double paid[TW_BLOCK];
        for (size_t i = 0; i < count; i++)
            paid[i] = policy_pays(policy, exposures[policy - terms->policies], whole[hit[i]]);
        for (size_t k = 0; k < policy->unit_count; k++) {
            double *own = losses + policy->units[k] * TW_BLOCK;
            for (size_t i = 0; i < count; i++) /* in this order, a lone unit's limit comes out exact */
                own[hit[i]] = paid[i] * (own[hit[i]] / whole[hit[i]]);
        }
    }
}

static bool comes_before(const tw_layer *a, const tw_layer *b) {
    return a->annual == b->annual ? a->inuring < b->inuring : b->annual;
}

void tw_order_layers(tw_terms *terms) {
    for (size_t k = 0; k < terms->layer_count; k++) {
        size_t at = k;
        for (; at > 0 && comes_before(&terms->layers[k], &terms->layers[terms->order[at - 1]]); at--)
            terms->order[at] = terms->order[at - 1];
        terms->order[at] = k;
    }
}

/* The loss that the layers of one priority see. An earlier layer leaves many losses just at its attachment,
 * where a later one may start or end; rounding, up to `slack`, must not decide which side they are on. */
typedef struct {
    const tw_layer *first; /* of that priority; NULL before any */
    double loss, slack;
} subject;

static double slack_of(double amount) {
    return 16 * DBL_EPSILON * fabs(amount);
}

/* What falls in the next layer of the order, when so much has been ceded of the gross loss. */
static double in_next_layer(subject *seen, const tw_layer *layer, double gross, double ceded) {
    if (!seen->first || seen->first->inuring != layer->inuring)
        *seen = (subject){layer, gross - ceded, seen->first ? slack_of(gross) : 0};
    const double excess = seen->loss - layer->attachment;
    if (excess <= seen->slack)
        return 0;
    return excess >= layer->limit - seen->slack ? layer->limit : excess;
}

/* What is left of an amount once the rest of the aggregate deductible is met. */
static double after_deductible(const tw_layer *layer, double amount, double *deducted) {
    const double rest = layer->aggregate_deductible - *deducted;
    const double slack = slack_of(layer->aggregate_deductible);
    *deducted = amount < rest - slack ? *deducted + amount : layer->aggregate_deductible;
    return rest == 0 || amount > rest + slack ? amount - rest : 0;
}

double tw_treaty_event(const tw_terms *terms, double gross, tw_treaty_year *year) {
    double ceded = terms->quota_share * gross;
    subject seen = {0};
    for (size_t i = 0; i < terms->layer_count && !terms->layers[terms->order[i]].annual; i++) {
        const size_t k = terms->order[i];
        const tw_layer *layer = &terms->layers[k];
        const double amount = in_next_layer(&seen, layer, gross, ceded);
        if (amount == 0)
            continue;
        const double due = after_deductible(layer, amount, &year->layers[k].deducted);
        const double left = layer->capacity - year->layers[k].paid;
        const double paid = due < left ? due : left;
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

/* What the year cedes, with its annual layers. Stores what each of those pays, before its share. */
static double close_year(const tw_terms *terms, const tw_treaty_year *year, double paid[TW_MOST_LAYERS]) {
    double ceded = year->ceded;
    subject seen = {0};
    for (const size_t *k = terms->order; k < terms->order + terms->layer_count; k++) {
        const tw_layer *layer = &terms->layers[*k];
        paid[*k] = layer->annual ? in_next_layer(&seen, layer, year->gross, ceded) : 0;
        ceded += layer->share * paid[*k];
    }
    return ceded;
}

static double all_ceded(const tw_terms *terms, const tw_treaty_year *year) {
    double paid[TW_MOST_LAYERS];
    return close_year(terms, year, paid);
}

static double paid_in_year(const tw_terms *terms, const tw_treaty_year *year, size_t layer) {
    if (!terms->layers[layer].annual)
        return year->layers[layer].paid;
    double paid[TW_MOST_LAYERS] = {0};
    close_year(terms, year, paid);
    return paid[layer];
}

double tw_treaty_share(const tw_terms *terms, const tw_treaty_year *year, size_t view, double gross,
                       double ceded) {
    const double annual = all_ceded(terms, year) - year->ceded;
    if (annual != 0)
        ceded += annual * ((gross - ceded) / (year->gross - year->ceded));
    return view == TW_CEDED ? ceded : gross - ceded;
}

double tw_treaty_view(const tw_terms *terms, const tw_treaty_year *year, size_t view, bool largest) {
    if (view < TW_LAYER_VIEWS) {
        if (largest)
            return view == TW_CEDED ? year->largest_ceded : year->largest_net;
        return view == TW_CEDED ? all_ceded(terms, year) : year->gross - all_ceded(terms, year);
    }
    const size_t k = (view - TW_LAYER_VIEWS) / TW_VIEWS_OF_A_LAYER;
    const tw_layer *layer = &terms->layers[k];
    const double paid = paid_in_year(terms, year, k);
    if (view == tw_layer_view(k, TW_LAYER_LOSS))
        return layer->share * (largest ? year->layers[k].largest : paid);
    if (view == tw_layer_view(k, TW_LAYER_PAID))
        return layer->share * paid;
    if (view == tw_layer_view(k, TW_LAYER_ATTACHED))
        return paid > 0;
    return isinf(layer->capacity) ? year->layers[k].largest == layer->limit : paid == layer->capacity;
}
