/* Quantiles without a closed form. GSL's for the gamma and beta return NaN, or a wrong value without an
 * error, on ordinary input such as a shape of 0.1, so the cdf is inverted here, within a bracket. */
#include "core/numeric/arrays.h"
#include "core/stats/laws/law.h"

/* The table has a node at every 1/32 of a normal score, from -12 to 12. */
enum {
    PER_UNIT = 32,
    REACH = 12,
    NODES = 2 * REACH * PER_UNIT + 1
};

/* Work is done in a variable y that ranges over the whole line: x itself, its log, or its log-odds. */
static double value_at(const tw_law *law, double y, double *slope) {
    if (law->family->support == TW_ON_THE_LINE) {
        *slope = 1;
        return y;
    }
    if (law->family->support == TW_ABOVE_ZERO)
        return *slope = exp(y);
    const double width = law->parameters[3] - law->parameters[2];
    const double near = 1 / (1 + exp(fabs(y)));
    *slope = width * near * (1 - near);
    return y < 0 ? law->parameters[2] + width * near : law->parameters[3] - width * near;
}

static double density_at(const tw_law *law, double y) {
    double slope = 0;
    const double x = value_at(law, y, &slope);
    return exp(law->family->log_density(law, x) + log(slope));
}

static tw_interval whole_range(const tw_law *law) {
    if (law->family->support != TW_ON_THE_LINE)
        return (tw_interval){-700, 700};
    const double margin = REACH * law->parameters[0]; /* the kernel's bandwidth: no other family comes here */
    return (tw_interval){law->sample[0] - margin, law->sample[law->count - 1] + margin};
}

/* Newton's method on the log of the nearer tail, which is close to straight; bisection where it leaves the
 * bracket. */
static double invert(const tw_law *law, double u, tw_interval bracket, double y) {
    for (int step = 0; step < 200; step++) {
        double slope = 0;
        const double reached = law->family->cdf(law, value_at(law, y, &slope));
        const double tail = tw_unfold(u < 0 ? -reached : reached);
        const double excess = (u < 0 ? -1 : 1) * log(tail / fabs(u));
        bracket = excess > 0 ? (tw_interval){bracket.low, y} : (tw_interval){y, bracket.high};
        double next = y - excess * tail / density_at(law, y);
        if (fabs(excess) < 1e-9 && isfinite(next))
            return next;
        if (!(next > bracket.low && next < bracket.high) || step % 8 == 7)
            next = 0.5 * (bracket.low + bracket.high);
        if (next == bracket.low || next == bracket.high)
            break;
        y = next;
    }
    return y;
}

double tw_law_quantile(const tw_law *law, double u) {
    double values[TW_MAX_LANES];
    if (!law->family->quantiles) {
        const tw_interval range = whole_range(law);
        return value_at(law, invert(law, u, range, 0.5 * (range.low + range.high)), values);
    }
    for (size_t i = 0; i < TW_MAX_LANES; i++)
        values[i] = u;
    law->family->quantiles(law, TW_MAX_LANES, values, values);
    return values[0];
}

/* Each node holds y and its rise to the next, both exact. Rises are then limited so that the cubic never
 * falls. */
tw_status tw_law_tabulate(tw_law *law, tw_arena *arena, tw_error *error) {
    if (law->family->quantiles || law->table)
        return TW_OK;
    double *table = TW_NEW(arena, double, 2 * (size_t)NODES);
    TW_CHECK_MEMORY(arena, error);
    tw_interval range = whole_range(law);
    double y = 0.5 * (range.low + range.high);
    for (size_t node = 0; node < NODES; node++) {
        const double z = (double)node / PER_UNIT - REACH;
        y = tw_clamp(invert(law, tw_normal_cdf(z), range, y), range);
        table[2 * node] = range.low = y;
        table[2 * node + 1] = exp(-0.5 * z * z) / sqrt(2 * M_PI) / density_at(law, y) / PER_UNIT;
    }
    for (size_t i = 0; i < 2 * (size_t)NODES; i += 2) {
        const double before = i > 0 ? table[i] - table[i - 2] : 0;
        const double after = i + 2 < 2 * (size_t)NODES ? table[i + 2] - table[i] : 0;
        table[i + 1] = fmin(table[i + 1], 3 * fmin(before, after));
    }
    law->table = table;
    return TW_OK;
}

void tw_law_quantiles(const tw_law *law, size_t count, const double *u, double *x) {
    if (law->family->quantiles) {
        law->family->quantiles(law, count, u, x);
        return;
    }
    tw_arrays()->to_normal(count, u, x);
    for (size_t i = 0; i < count; i++) {
        const double place = (x[i] + REACH) * PER_UNIT;
        const double *node = law->table + 2 * (size_t)place;
        const double t = place - (double)(size_t)place;
        const double rise = node[2] - node[0];
        x[i] = node[0] +
               t * (node[1] + t * (3 * rise - 2 * node[1] - node[3] + t * (node[1] + node[3] - 2 * rise)));
    }
    if (law->family->support != TW_ON_THE_LINE)
        tw_arrays()->exp(count, x, x);
    for (size_t i = 0; law->family->support == TW_BETWEEN_LAST_TWO && i < count; i++)
        x[i] = law->parameters[2] + (law->parameters[3] - law->parameters[2]) * (x[i] / (1 + x[i]));
}
