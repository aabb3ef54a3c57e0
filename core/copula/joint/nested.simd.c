#include "core/copula/joint/nested.h"
#include "core/numeric/elementary.h"

/* A gap wider than this changes no sum, and its exponential could be a subnormal number, which is slow. */
static const double widest_gap = 60;

TW_INLINE tw_vector log_add(tw_vector a, tw_vector b) {
    return v_max(a, b) + v_log1p(v_exp(-v_min(v_abs(a - b), v_all(widest_gap))));
}

TW_INLINE tw_vector log_subtract(tw_vector a, tw_vector b) {
    return a + v_log1mexp(v_clamp(a - b, 1e-17, widest_gap));
}

TW_INLINE tw_vector log1mexp_of_log(tw_vector log_x) {
    return v_select(v_less(log_x, v_all(-37)), log_x, v_log1mexp(v_exp(log_x)));
}

/* Frank's and Joe's generators are functions of z = c exp(-t). This is log c. */
TW_INLINE tw_vector log_reach(tw_psi which, double theta) {
    return which == TW_PSI_FRANK ? v_log1mexp(v_all(theta)) : v_all(0);
}

/* Through the smaller of u and 1 - u. */
TW_INLINE tw_vector convert_frank(double from, double to, tw_vector t) {
    const tw_vector upper = v_log1p(-expm1(from) * v_expm1(-t)) / from;
    const tw_vector shortfall = v_expm1(to * upper) / expm1(to);
    const tw_vector lower = -v_log1mexp(t - log_reach(TW_PSI_FRANK, from)) / from;
    return v_select(v_less(shortfall, v_all(0.5)), -v_log1p(-v_min(shortfall, v_all(0.5))),
                    log_reach(TW_PSI_FRANK, to) - v_log1mexp(to * lower));
}

/* The t that stands for the same probability under another theta. */
static tw_vector convert(tw_psi which, double from, double to, tw_vector log_t) {
    const double power = to / from;
    if (which == TW_PSI_GUMBEL)
        return power * log_t;
    if (which == TW_PSI_CLAYTON) {
        const tw_vector raised = power * v_softplus(log_t);
        return raised + v_log1mexp(raised);
    }
    const tw_vector t = v_exp(log_t);
    const tw_mask far = v_less(v_all(45), t); /* there z is multiplied by the power */
    const tw_vector moved = t - log(power) + log_reach(which, to) - log_reach(which, from);
    if (which == TW_PSI_FRANK)
        return v_log(v_select(far, moved, convert_frank(from, to, t)));
    const tw_vector raised = power * log1mexp_of_log(log_t);
    return v_select(v_less(raised, v_all(-37)), raised, v_log(v_select(far, moved, -v_log1mexp(-raised))));
}

/* The scale of a jump: 1 / t, 1 / (1 + t), or z / (1 - z). */
static tw_vector log_scale(tw_psi which, double theta, tw_vector log_t) {
    if (!tw_has_whole_frailty(which))
        return which == TW_PSI_GUMBEL ? -log_t : -v_softplus(log_t);
    const tw_vector minus_log_z = v_exp(log_t) - log_reach(which, theta);
    return -minus_log_z - (which == TW_PSI_JOE ? log1mexp_of_log(log_t) : v_log1mexp(minus_log_z));
}

#define AT(block, i) (((tw_vector *)(block))[i])
#define READ(block, i) (((const tw_vector *)(block))[i])

/* A whole one is 1 and a negative binomial more, which is a geometric whose mean has a beta as a factor. */
TW_INLINE tw_vector log_jump(tw_psi which, const tw_nested_level *level, size_t i) {
    const tw_vector mean = READ(level->size, i) + log_scale(which, level->theta, AT(level->sum, i));
    if (!tw_has_whole_frailty(which))
        return mean;
    const tw_vector log_more =
        READ(level->wait, i) + v_select(v_less(v_all(37), mean), mean, -v_log(log_add(v_all(0), -mean)));
    const tw_vector more = v_exp(v_clamp(log_more, -1, 36));
    const tw_vector nearest = (more + 0x1p52) - 0x1p52;
    return v_select(v_less(v_all(36), log_more), log_more,
                    v_log(v_select(v_less(more, nearest), nearest, nearest + 1)));
}

/* A unit has only one jump for each inner group. */
TW_INLINE tw_vector log_untaken(tw_vector revealed, tw_vector taken) {
    const tw_vector left = v_exp(v_clamp(revealed, -1, 40)) - taken;
    return v_select(
        v_less(v_all(39), revealed), revealed,
        v_select(v_less(left, v_all(0.5)), v_all(TW_LOG_NOTHING), v_log(v_max(left, v_all(0.5)))));
}

/* Stores the level at which the winner's jump was already revealed. */
static tw_vector race(tw_psi which, const tw_nested_level *levels, size_t depth, size_t i,
                      tw_vector *winner) {
    tw_vector rise = v_all(-TW_LOG_NOTHING);
    *winner = v_all(0);
    for (size_t k = 0; k <= depth; k++) {
        const tw_nested_level *level = &levels[k];
        const tw_mask possible = v_less(rise, v_all(-TW_LOG_NOTHING / 2));
        if (k > 0 && v_any(possible)) {
            const tw_vector outer = log_add(AT(level->outer, i), v_select(possible, rise, v_all(0)));
            const tw_vector sum = convert(which, levels[k - 1].theta, level->theta, outer);
            rise = v_select(possible, log_subtract(sum, AT(level->sum, i)), rise);
        }
        tw_vector rate = AT(level->revealed, i);
        if (k < depth && tw_has_whole_frailty(which))
            rate = log_untaken(rate, AT(levels[k + 1].taken, i));
        const tw_vector own = READ(level->race, i) - rate;
        *winner = v_select(v_less(own, rise), v_all((double)k), *winner);
        rise = v_min(own, rise);
    }
    return rise;
}

static void draw(tw_psi which, const tw_nested_level *levels, size_t depth, double *out) {
    for (size_t i = 0; i < TW_VECTORS; i++) {
        tw_vector winner;
        tw_vector rise = AT(out, i) = race(which, levels, depth, i, &winner);
        for (size_t k = depth; k > 0; k--) {
            const tw_nested_level *level = &levels[k];
            const tw_mask fresh = v_less(winner, v_all((double)k));
            AT(level->sum, i) = log_add(AT(level->sum, i), rise);
            const tw_vector outer = convert(which, level->theta, levels[k - 1].theta, AT(level->sum, i));
            rise = log_subtract(outer, AT(level->outer, i));
            AT(level->outer, i) = outer;
            if (!v_any(fresh))
                continue;
            AT(level->revealed, i) = v_select(
                fresh, log_add(AT(level->revealed, i), log_jump(which, level, i)), AT(level->revealed, i));
            AT(level->taken, i) += v_select(fresh, v_all(1), v_all(0));
        }
    }
}

typedef struct {
    size_t degree;
    tw_vector *terms;
} polynomial;

/* Of falling factorials, (V)_j (V)_k is the sum over i of C(j, i) C(k, i) i! (V)_(j + k - i). `factor` has no
 * constant term, and `product` has room for the result. */
static void multiply(bool falling, polynomial product, polynomial factor, tw_vector *spare) {
    const size_t degree = product.degree + factor.degree;
    for (size_t n = 0; n <= degree; n++)
        spare[n] = v_all(TW_LOG_NOTHING);
    for (size_t j = product.degree > 0; j <= product.degree; j++) {
        for (size_t k = 1; k <= factor.degree; k++) {
            double ways = 1;
            for (size_t i = 0; ways > 0; i++) {
                spare[j + k - i] = log_add(spare[j + k - i], product.terms[j] + factor.terms[k] + log(ways));
                ways *= falling ? (double)((j - i) * (k - i)) / (double)(i + 1) : 0;
            }
        }
    }
    for (size_t n = 0; n <= degree; n++)
        product.terms[n] = spare[n];
}

/* From a polynomial in a group's frailty to its expectation, a polynomial in the frailty around it. In place.
 */
static void expect(polynomial p, const double *bell, tw_vector scale, tw_vector outer_scale) {
    for (size_t k = 1; k <= p.degree; k++) {
        tw_vector sum = v_all(TW_LOG_NOTHING);
        for (size_t n = k; n <= p.degree; n++)
            if (!isinf(bell[n * (n + 1) / 2 + k]))
                sum = log_add(sum, p.terms[n] + (double)n * scale + bell[n * (n + 1) / 2 + k]);
        p.terms[k] = sum - (double)k * outer_scale;
    }
}

/* Each level's polynomial has a row of the scratch, after the spare one. */
static tw_vector *terms_of(const tw_nested_tree *tree, tw_vector *scratch, size_t group) {
    return scratch + (group + 1) * (tree->sites + 1);
}

static tw_vector evaluate(const tw_nested_tree *tree, const tw_vector *u, size_t stride, tw_vector *scratch) {
    const tw_psi which = tree->which;
    const bool whole = tw_has_whole_frailty(which);
    const double plain = tree->thetas[tree->count];
    tw_vector sums[TW_MOST_NESTED_SITES];
    size_t degrees[TW_MOST_NESTED_SITES] = {0};
    tw_vector slopes = v_all(0);
    for (size_t group = 0; group <= tree->count; group++) {
        sums[group] = v_all(TW_LOG_NOTHING);
        if (scratch)
            *terms_of(tree, scratch, group) = v_all(0);
    }
    for (size_t site = 0; site < tree->sites; site++) {
        const size_t group = tree->site_group[site];
        const double theta = tree->thetas[group];
        const tw_vector e = v_to_exponential(u[site * stride]);
        const tw_vector plain_t = v_log(e) - tree->log_frailty;
        const tw_vector t = convert(which, plain, theta, plain_t);
        sums[group] = log_add(sums[group], t);
        if (!scratch)
            continue;
        slopes += e - tree->log_frailty + log(theta / plain) + log_scale(which, plain, plain_t) -
                  log_scale(which, theta, t);
        multiply(whole, (polynomial){degrees[group]++, terms_of(tree, scratch, group)},
                 (polynomial){1, (tw_vector[]){v_all(0), v_all(0)}}, scratch);
    }
    for (size_t group = 0; group < tree->count; group++) {
        const size_t outer = tree->outer[group];
        const tw_vector t = convert(which, tree->thetas[group], tree->thetas[outer], sums[group]);
        sums[outer] = log_add(sums[outer], t);
        if (!scratch)
            continue;
        const polynomial inner = {degrees[group], terms_of(tree, scratch, group)};
        expect(inner, tree->bell[group], log_scale(which, tree->thetas[group], sums[group]),
               log_scale(which, tree->thetas[outer], t));
        multiply(whole, (polynomial){degrees[outer], terms_of(tree, scratch, outer)}, inner, scratch);
        degrees[outer] += inner.degree;
    }
    tw_vector total = v_all(scratch ? TW_LOG_NOTHING : 0);
    for (size_t k = 1; scratch && k <= (whole ? 1 : tree->sites); k++)
        total = log_add(total, terms_of(tree, scratch, tree->count)[k] + (double)k * tree->log_frailty);
    return slopes + total - v_exp(sums[tree->count] + tree->log_frailty);
}

static void log_density(const tw_nested_tree *tree, const double *u, double *scratch, double *out) {
    const size_t stride = TW_MAX_LANES * sizeof(double) / sizeof(tw_vector);
    for (size_t i = 0; i < stride; i++)
        AT(out, i) = evaluate(tree, (const tw_vector *)u + i, stride, (tw_vector *)scratch);
}

static void log_share(const double *log_odds, double *out) {
    for (size_t i = 0; i < TW_VECTORS; i++)
        AT(out, i) = -log_add(v_all(0), READ(log_odds, i));
}

const tw_nested_kernels TW_SIMD_NAME(tw_nested_kernels) = {draw, log_density, log_share};
