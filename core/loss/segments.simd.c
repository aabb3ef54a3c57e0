#include "core/loss/segments.h"

#include "core/numeric/elementary.h"

/* As tw_chance_in_a_year, but folded. It stays below 1 when unfolded, where the curves begin. */
TW_INLINE tw_vector in_a_year(tw_count_law counts, tw_vector of_an_event) {
    tw_vector hazard = counts.mean * v_unfold(of_an_event);
    if (!isinf(counts.size))
        hazard = counts.size * v_log1p(hazard / counts.size);
    return -v_from_exponential(v_min(hazard, v_all(36)));
}

/* Rarer segments hold ever fewer samples, so a scan that stops early beats a search with gathers. */
static void losses(const tw_segments *table, size_t count, const double *uniforms, double *out) {
    const tw_segment *end = table->segments + table->count;
    for (size_t i = 0; i < count; i += TW_LANES) {
        tw_vector exceedance = -*(const tw_vector *)(uniforms + i);
        if (table->counts.size > 0)
            exceedance = in_a_year(table->counts, exceedance);
        const tw_vector chance = v_unfold(exceedance);
        const tw_vector log_period = v_to_exponential(exceedance);
        tw_vector origin = {0};
        tw_vector log_slope = {0};
        tw_vector cubic[4] = {0};
        for (const tw_segment *segment = table->segments; segment < end; segment++) {
            const tw_mask inside = v_less(chance, v_all(segment->reach));
            if (!v_any(inside))
                break;
            origin = v_select(inside, v_all(segment->origin), origin);
            log_slope = v_select(inside, v_all(segment->log_slope), log_slope);
#pragma GCC unroll 4
            for (size_t k = 0; k < 4; k++)
                cubic[k] = v_select(inside, v_all(segment->cubic[k]), cubic[k]);
        }
        const tw_vector x = (table->by_probability ? -chance : log_period) - origin;
        const tw_vector loss = v_fma(v_fma(v_fma(cubic[3], x, cubic[2]), x, cubic[1]), x, cubic[0]);
        *(tw_vector *)(out + i) = v_max(v_fma(log_slope, log_period, loss), v_all(0));
    }
}

const tw_segment_kernels TW_SIMD_NAME(tw_segment_kernels) = {.losses = losses};
