#include "core/dependence/factor/day.h"

#include <string.h>

#include "core/numeric/arrays.h"
#include "core/numeric/linear.h"
#include "core/numeric/matrix.h"
#include "core/numeric/quadrature.h"
#include "core/stats/laws/law.h"

void tw_factor_rule_prepare(tw_factor_rule *rule) {
    if (rule->nodes > 0)
        tw_gauss_legendre(rule->nodes, rule->points, rule->weights);
    for (size_t i = 0; i < rule->nodes; i++)
        rule->points[i] = tw_fold(rule->points[i]);
}

/* With Gaussian links, y = scale * score is b . factors plus a standard normal. */
typedef struct {
    double score, y, scale, log_scale, b[2];
    double tanh[2];
    bool capped[2];
} gaussian_term;

static gaussian_term term_of(const tw_factor_rule *rule, const double *observation) {
    gaussian_term t = {.score = observation[0]};
    double cosh[2] = {1, 1};
    for (size_t k = 0; k < rule->factors; k++) {
        const double e = exp(tw_clamp(observation[1 + k], (tw_interval){-5, 5}));
        cosh[k] = (e + 1 / e) / 2;
        t.tanh[k] = (e - 1 / e) / (e + 1 / e);
        t.capped[k] = fabs(observation[1 + k]) > 5;
    }
    t.scale = cosh[0] * cosh[1];
    t.log_scale = log(t.scale);
    t.y = t.scale * t.score;
    t.b[0] = t.scale * t.tanh[0];
    t.b[1] = cosh[1] * t.tanh[1];
    return t;
}

/* In time linear in the count, by Woodbury's identity. Adds `weight` times the slopes. */
static double gaussian_group(size_t count, const gaussian_term *terms, double weight,
                             tw_factor_observation *slopes) {
    double m[3] = {1, 0, 1}; /* the identity plus the sum of b b' */
    double r[2] = {0};
    double sum = 0;
    for (const gaussian_term *t = terms; t < terms + count; t++) {
        m[0] += t->b[0] * t->b[0];
        m[1] += t->b[0] * t->b[1];
        m[2] += t->b[1] * t->b[1];
        r[0] += t->b[0] * t->y;
        r[1] += t->b[1] * t->y;
        sum += t->log_scale + (t->score * t->score - t->y * t->y) / 2;
    }
    const double determinant = m[0] * m[2] - m[1] * m[1];
    const double mean[] = {(m[2] * r[0] - m[1] * r[1]) / determinant,
                           (m[0] * r[1] - m[1] * r[0]) / determinant};
    for (size_t i = 0; slopes && i < count; i++) {
        const gaussian_term *t = &terms[i];
        const double e = t->y - t->b[0] * mean[0] - t->b[1] * mean[1];
        const double in_b[] = {e * mean[0] - (m[2] * t->b[0] - m[1] * t->b[1]) / determinant,
                               e * mean[1] - (m[0] * t->b[1] - m[1] * t->b[0]) / determinant};
        const double in_log_scale = 1 - e * t->y;
        slopes[i][0] += weight * (t->score - e * t->scale);
        slopes[i][1] += weight * !t->capped[0] * (in_log_scale * t->tanh[0] + in_b[0] * t->scale);
        slopes[i][2] +=
            weight * !t->capped[1] *
            ((in_log_scale + in_b[0] * t->b[0]) * t->tanh[1] + in_b[1] * sqrt(1 + t->b[1] * t->b[1]));
    }
    return weight * (sum + (r[0] * mean[0] + r[1] * mean[1] - log(determinant)) / 2);
}

static double gaussian_day(const tw_factor_rule *rule, size_t count,
                           const tw_factor_observation *observations, tw_arena *arena,
                           tw_factor_observation *slopes) {
    gaussian_term *terms = TW_NEW(arena, gaussian_term, count);
    if (!terms)
        return NAN;
    for (size_t i = 0; i < count; i++)
        terms[i] = term_of(rule, observations[i]);
    if (!rule->pairwise)
        return gaussian_group(count, terms, 1, slopes);
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < i; j++) {
            tw_factor_observation both[2] = {0};
            sum += gaussian_group(2, (gaussian_term[]){terms[i], terms[j]}, 1 / ((double)count - 1), both);
            for (size_t k = 0; slopes && k <= TW_MOST_FACTORS; k++) {
                slopes[i][k] += both[0][k];
                slopes[j][k] += both[1][k];
            }
        }
    }
    return sum;
}

/* As a log density: the mean over all that lies below the score. */
static void censored_on_grid(const tw_factor_rule *rule, const double *observation, const double *outer,
                             double *logs) {
    const size_t n = rule->nodes;
    const size_t size = rule->factors > 1 ? n * n : n;
    const double bound = tw_normal_cdf(observation[0]);
    const tw_pair links[] = {tw_link_pair(rule->link, observation[1]),
                             tw_link_pair(rule->link, observation[2])};
    for (size_t i = 0; i < n; i++)
        logs[i] = bound;
    tw_pair_h(&links[0], n, rule->points, logs, logs);
    for (size_t i = size; rule->factors > 1 && i-- > 0;)
        logs[i] = logs[i / n];
    if (rule->factors > 1)
        tw_pair_h(&links[1], size, outer, logs, logs);
    for (size_t i = 0; i < tw_padded(size); i++)
        logs[i] = i < size ? tw_unfold(logs[i]) / tw_unfold(bound) : 1;
    tw_arrays()->log(tw_padded(size), logs, logs);
}

/* The log density of one observation given the factors, at each node of the grid. `outer` holds the second
 * factor at each; `inner` is scratch. */
static void on_grid(const tw_factor_rule *rule, const double *observation, const double *outer, double *inner,
                    double *logs) {
    if (observation[TW_CENSORED] != 0) {
        censored_on_grid(rule, observation, outer, logs);
        return;
    }
    const size_t n = rule->nodes;
    const tw_pair first = tw_link_pair(rule->link, observation[1]);
    double u[TW_MOST_NODES];
    double own[TW_MOST_NODES] = {0};
    for (size_t i = 0; i < n; i++)
        u[i] = i > 0 ? u[0] : tw_normal_cdf(observation[0]);
    tw_pair_log_density(&first, n, rule->points, u, rule->factors > 1 ? own : logs);
    if (rule->factors == 1)
        return;
    const tw_pair second = tw_link_pair(rule->link, observation[2]);
    tw_pair_h(&first, n, rule->points, u, u);
    for (size_t i = 0; i < n; i++)
        for (size_t k = 0; k < n; k++)
            inner[i * n + k] = u[i];
    tw_pair_log_density(&second, n * n, outer, inner, logs);
    for (size_t i = 0; i < n; i++)
        for (size_t k = 0; k < n; k++)
            logs[i * n + k] += own[i];
}

/* These two turn each observation's column of log densities into the weights of its derivatives. */
static double weigh_jointly(const tw_matrix *columns, double *prior) {
    for (size_t i = 0; i < columns->columns; i++)
        tw_arrays()->add_scaled(columns->rows, 1, tw_column(columns, i), prior);
    const double total = tw_log_sum(columns->rows, prior);
    tw_arrays()->affine(columns->rows, 1, -total, prior);
    for (size_t i = 0; i < columns->columns; i++)
        tw_arrays()->exp(columns->rows, prior, tw_column(columns, i));
    return total;
}

static double weigh_by_pairs(const tw_matrix *columns, double *prior, double *partners) {
    const size_t size = columns->rows;
    const double share = 1 / ((double)columns->columns - 1);
    double total = 0;
    for (size_t i = 0; i < columns->columns; i++) {
        tw_arrays()->add_scaled(size, 0.5, prior, tw_column(columns, i));
        tw_arrays()->exp(size, tw_column(columns, i), tw_column(columns, i));
        for (size_t j = 0; j < i; j++) {
            const double density = fmax(tw_dot(size, tw_column(columns, i), tw_column(columns, j)), 1e-300);
            total += share * log(density);
            tw_arrays()->add_scaled(size, share / density, tw_column(columns, j), partners + i * size);
            tw_arrays()->add_scaled(size, share / density, tw_column(columns, i), partners + j * size);
        }
    }
    for (size_t i = 0; i < size * columns->columns; i++)
        columns->values[i] *= partners[i];
    return total;
}

static double quadrature_day(const tw_factor_rule *rule, size_t count,
                             const tw_factor_observation *observations, tw_arena *arena,
                             tw_factor_observation *slopes) {
    const size_t n = rule->nodes;
    const size_t size = rule->factors > 1 ? n * n : n;
    const tw_matrix columns = tw_matrix_new(arena, tw_padded(size), count);
    const tw_matrix scratch = tw_matrix_new(arena, columns.rows, 4 + (rule->pairwise ? count : 0));
    if (arena->failed)
        return NAN;
    double *prior = tw_column(&scratch, 0);
    double *outer = tw_column(&scratch, 1);
    double *moved = tw_column(&scratch, 3);
    for (size_t i = 0; i < columns.rows; i++) {
        prior[i] = i < size ? rule->weights[i % n] * (rule->factors > 1 ? rule->weights[i / n] : 1) : 1e-300;
        outer[i] = rule->points[i % n];
    }
    tw_arrays()->log(columns.rows, prior, prior);
    for (size_t i = 0; i < count; i++)
        on_grid(rule, observations[i], outer, tw_column(&scratch, 2), tw_column(&columns, i));
    const double total = rule->pairwise ? weigh_by_pairs(&columns, prior, tw_column(&scratch, 4))
                                        : weigh_jointly(&columns, prior);
    for (size_t i = 0; slopes && i < count; i++) {
        for (size_t move = observations[i][TW_CENSORED] != 0 ? 2 : 0; move < 2 * (1 + rule->factors);
             move++) {
            const double step = move % 2 ? 1e-5 : -1e-5;
            tw_factor_observation observation;
            memcpy(observation, observations[i], sizeof observation);
            observation[move / 2] += step;
            on_grid(rule, observation, outer, tw_column(&scratch, 2), moved);
            slopes[i][move / 2] += tw_dot(size, moved, tw_column(&columns, i)) / (2 * step);
        }
    }
    return total;
}

double tw_factor_day(const tw_factor_rule *rule, size_t count, const tw_factor_observation *observations,
                     tw_factor_observation *slopes) {
    if (slopes)
        memset(slopes, 0, count * sizeof *slopes);
    if (count < 2)
        return 0;
    tw_arena arena = {0};
    const double sum =
        (rule->nodes > 0 ? quadrature_day : gaussian_day)(rule, count, observations, &arena, slopes);
    tw_arena_free(&arena);
    return sum;
}
