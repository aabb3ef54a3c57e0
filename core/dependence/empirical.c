#include "core/dependence/empirical.h"

#include "core/copula/joint/elliptical.h"
#include "core/copula/joint/fit.h"
#include "core/numeric/linear.h"
#include "core/numeric/random.h"
#include "core/numeric/sort.h"
#include "core/stats/ranks.h"

typedef struct {
    tw_dependence base;
    size_t rows;
    tw_keyed *order;    /* by rising mean rank, so that importance sampling can steer the choice of row */
    tw_interval *cells; /* [site * rows + row], folded */
    double bandwidth;
    double *factor;
} empirical;

static void transform(const tw_dependence *self, const double *inputs, double *noise, double *uniforms) {
    const empirical *e = (const empirical *)self;
    const tw_array_kernels *arrays = tw_arrays();
    const size_t d = self->sites;
    for (size_t i = 0; i < TW_BLOCK; i++) {
        const size_t row =
            e->order[(size_t)fmin(tw_unfold(inputs[i]) * (double)e->rows, (double)e->rows - 1)].index;
        for (size_t site = 0; site < d; site++) {
            const tw_interval cell = e->cells[site * e->rows + row];
            uniforms[site * TW_BLOCK + i] =
                tw_folded_between(cell.low, cell.high, tw_unfold(inputs[(site + 1) * TW_BLOCK + i]));
        }
    }
    if (!e->factor)
        return;
    arrays->to_normal(d * TW_BLOCK, inputs + (d + 1) * TW_BLOCK, noise);
    arrays->to_normal(d * TW_BLOCK, uniforms, uniforms);
    for (size_t site = 0; site < d; site++)
        for (size_t k = 0; k <= site; k++)
            arrays->add_scaled(TW_BLOCK, e->bandwidth * e->factor[site * d + k], noise + k * TW_BLOCK,
                               uniforms + site * TW_BLOCK);
    arrays->affine(d * TW_BLOCK, 1 / hypot(1, e->bandwidth), 0, uniforms);
    arrays->from_normal(d * TW_BLOCK, uniforms, uniforms);
}

tw_status tw_empirical_dependence(const tw_matrix *values, double bandwidth, tw_arena *arena,
                                  const tw_dependence **dependence, double *repair, tw_error *error) {
    const size_t d = values->columns;
    const size_t n = values->rows;
    empirical *e = TW_NEW(arena, empirical, 1);
    TW_CHECK_MEMORY(arena, error);
    *e = (empirical){
        {.sites = d, .inputs = 1 + d * (bandwidth > 0 ? 2 : 1), .scratch_blocks = d, .transform = transform},
        n,
        TW_NEW(arena, tw_keyed, 2 * n),
        TW_NEW(arena, tw_interval, n * d),
        bandwidth,
        NULL};
    for (size_t site = 0; site < d; site++) {
        tw_ranks ranks;
        TW_TRY(tw_rank(tw_column(values, site), n, arena, &ranks, error));
        for (size_t start = 0, end = 0, i = 0; i < n; i++) {
            start = i < end ? start : i;
            end = i < end ? end : tw_tie_end(&ranks, i);
            const size_t row = ranks.order[i];
            e->cells[site * n + row] =
                (tw_interval){tw_fold((double)start / (double)n), tw_fold((double)end / (double)n)};
            e->order[row] = (tw_keyed){e->order[row].key + (double)(start + end), row};
        }
    }
    tw_sort_keyed(e->order, n);
    *dependence = &e->base;
    *repair = 0;
    if (bandwidth == 0)
        return TW_OK;
    tw_matrix u;
    TW_TRY(tw_folded_ranks(values, arena, &u, error));
    e->factor = tw_score_correlation(&u, arena);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(tw_repair_correlation(e->factor, d, arena, repair, error));
    tw_cholesky(e->factor, d);
    return TW_OK;
}
