#include "core/loss/hurdle.h"

#include "core/numeric/arrays.h"
#include "core/stats/laws/law.h"

tw_status tw_hurdle_prepare(tw_hurdle *hurdle, tw_arena *arena, tw_error *error) {
    for (tw_hurdle_site *site = hurdle->sites; site < hurdle->sites + hurdle->site_count; site++) {
        site->threshold = -tw_normal_quantile(tw_fold(site->hit));
        TW_TRY(tw_count_table_of(site->rate, hurdle->size, arena, &site->further, error));
    }
    return TW_OK;
}

/* The link is inverted only on the days with a claim. */
static size_t linked_counts(const tw_hurdle *hurdle, const tw_hurdle_site *place, const double *factor,
                            double *own, uint16_t *days, uint32_t *counts) {
    const tw_pair link = tw_pair_of_loading(hurdle->link, hurdle->loading);
    _Alignas(64) double uniforms[TW_BLOCK];
    _Alignas(64) double quiet[TW_BLOCK];
    tw_arrays()->from_normal(TW_BLOCK, factor, uniforms);
    for (size_t day = 0; day < TW_BLOCK; day++)
        quiet[day] = -tw_fold(place->hit);
    tw_pair_h(&link, TW_BLOCK, uniforms, quiet, quiet);
    size_t found = 0;
    for (size_t day = 0; day < TW_BLOCK && place->hit > 0; day++) {
        if (tw_folded_key(own[day]) <= tw_folded_key(quiet[day]))
            continue;
        uniforms[found] = uniforms[day];
        own[found] = own[day];
        days[found++] = (uint16_t)day;
    }
    tw_pair_inverse_h(&link, found, uniforms, own, own, NULL);
    for (size_t i = 0; i < found; i++)
        counts[i] = 1 + tw_count_at(&place->further, -tw_fold(tw_unfold(-own[i]) / place->hit));
    return found;
}

size_t tw_hurdle_counts(const tw_hurdle *hurdle, size_t site, const double *factor, double *own,
                        uint16_t *days, uint32_t *counts) {
    const tw_array_kernels *arrays = tw_arrays();
    const tw_hurdle_site *place = &hurdle->sites[site];
    if (hurdle->link != TW_GAUSSIAN_LINK)
        return linked_counts(hurdle, place, factor, own, days, counts);
    const double spread = sqrt(1 - hurdle->loading * hurdle->loading);
    arrays->to_normal(TW_BLOCK, own, own);
    arrays->add_scaled(TW_BLOCK, hurdle->loading / spread, factor, own);
    arrays->pay(TW_BLOCK, (double[]){place->threshold / spread, spread, 0, INFINITY, 1},
                own); /* the score's excess */
    const size_t found = arrays->find_nonzero(TW_BLOCK, own, days);
    for (size_t i = 0; i < found; i++) {
        const double chance = tw_unfold(-tw_normal_cdf(place->threshold + own[days[i]])) / place->hit;
        counts[i] = 1 + tw_count_at(&place->further, -tw_fold(chance));
    }
    return found;
}

void tw_largest_claims(const double *uniforms, size_t count, const uint16_t *days, const uint32_t *counts,
                       double *largest) {
    for (size_t k = 0; k < count; k++) {
        const double u = uniforms[days[k]];
        largest[days[k]] = u;
        if (counts[k] == 1)
            continue;
        const double log_root = (u < 0 ? log1p(u) : log(u)) / counts[k];
        largest[days[k]] = log_root > -M_LN2 ? fmin(expm1(log_root), -TW_TINY) : exp(log_root);
    }
}

void tw_claims_below(const double *largest, size_t count, const uint16_t *days, bool first, double *own) {
    for (size_t k = 0; k < count; k++) {
        const double top = largest[days[k]];
        if (first) {
            own[k] = top;
            continue;
        }
        const double product = tw_unfold(top) * tw_unfold(own[k]);
        own[k] = product > 0.5 ? top + own[k] + top * own[k] : tw_fold(product);
    }
    for (size_t k = count; k < tw_padded(count); k++)
        own[k] = 0.5;
}
