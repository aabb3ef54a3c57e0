#include "core/risk/moves.h"

#include <string.h>

#include "core/numeric/arrays.h"
#include "core/numeric/folded.h"

void tw_moves_finish(tw_moves *moves, double unmoved) {
    double cumulative = unmoved;
    for (tw_move *m = moves->items; m < moves->items + moves->count; m++) {
        cumulative += m->share;
        m->cumulative = cumulative;
        m->log_factor = log(m->share / m->spread);
    }
}

static const tw_move *pick(const tw_moves *moves, double choice) {
    size_t low = 0;
    size_t high = moves->count - 1;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (choice < moves->items[middle].cumulative)
            high = middle;
        else
            low = middle + 1;
    }
    return &moves->items[low];
}

static void project(const tw_direction *direction, const double *scores, double *projection) {
    const tw_array_kernels *arrays = tw_arrays();
    memset(projection, 0, TW_BLOCK * sizeof *projection);
    for (size_t i = 0; i < direction->count; i++)
        arrays->add_scaled(TW_BLOCK, direction->weights[i], scores + direction->inputs[i] * TW_BLOCK,
                           projection);
}

/* How far a sample goes along its move's blend, given its projection on the common direction. */
static double step_of(const tw_move *m, double common, const double *scores) {
    double own = 0;
    for (size_t i = 0; m->own && i < m->own->count; i++)
        own += m->own->weights[i] * scores[m->own->inputs[i] * TW_BLOCK];
    return m->centre + (m->spread - 1) * (m->of_common * common + m->of_own * own);
}

static void move_along(const tw_moves *moves, size_t common, const tw_move *const *picked, double *scores) {
    const tw_direction *direction = &moves->commons[common];
    _Alignas(64) double steps[TW_BLOCK];
    project(direction, scores, steps);
    for (size_t k = 0; k < TW_BLOCK; k++) {
        const tw_move *m = picked[k] && picked[k]->common == common ? picked[k] : NULL;
        const double step = m ? step_of(m, steps[k], scores + k) : 0;
        steps[k] = m ? step * m->of_common : 0;
        for (size_t i = 0; m && m->own && i < m->own->count; i++)
            scores[m->own->inputs[i] * TW_BLOCK + k] += step * m->of_own * m->own->weights[i];
    }
    for (size_t i = 0; i < direction->count; i++)
        tw_arrays()->add_scaled(TW_BLOCK, direction->weights[i], steps,
                                scores + direction->inputs[i] * TW_BLOCK);
}

void tw_moves_apply(const tw_moves *moves, double unmoved, const double *choices, double *scores) {
    const tw_move *picked[TW_BLOCK];
    bool used[TW_MOST_COMMON_DIRECTIONS] = {0};
    for (size_t k = 0; k < TW_BLOCK; k++) {
        const double choice = tw_unfold(choices[k]);
        picked[k] = choice < unmoved ? NULL : pick(moves, choice);
        if (picked[k])
            used[picked[k]->common] = true;
    }
    for (size_t common = 0; common < moves->common_count; common++)
        if (used[common])
            move_along(moves, common, picked, scores);
}

static void log_ratio(tw_move m, const double *restrict common, const double *restrict own,
                      double *restrict out) {
    const double precision = 1 / (m.spread * m.spread);
    for (size_t k = 0; k < TW_BLOCK; k++) {
        const double x = m.of_common * common[k] + m.of_own * own[k];
        out[k] = m.log_factor + 0.5 * (x * x - precision * (x - m.centre) * (x - m.centre));
    }
}

void tw_moves_add_density(const tw_moves *moves, const double *scores, size_t stride, double *density) {
    const tw_array_kernels *arrays = tw_arrays();
    _Alignas(64) double commons[TW_MOST_COMMON_DIRECTIONS][TW_BLOCK];
    _Alignas(64) double own[TW_BLOCK] = {0};
    _Alignas(64) double ratio[TW_BLOCK];
    for (size_t common = 0; common < moves->common_count; common++)
        project(&moves->commons[common], scores, commons[common]);
    for (const tw_move *m = moves->items; m < moves->items + moves->count; m++) {
        if (m->own && (m == moves->items || m->own != m[-1].own))
            project(m->own, scores, own);
        log_ratio(*m, commons[m->common], own, ratio);
        arrays->exp(TW_BLOCK, ratio, ratio);
        arrays->add_scaled(TW_BLOCK, 1, ratio, density + m->family * stride);
    }
}
