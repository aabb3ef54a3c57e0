#include "core/risk/lattice.h"

#include <gsl/gsl_fft_real.h>
#include <math.h>

#include "core/numeric/arrays.h"

/* A sum that wraps around is damped by e^-12. Undoing the tilt magnifies rounding errors, most at the far
 * end, so a fifth of the transform is not used. */
static const double damping = 12;
static const double used_share = 0.8;

typedef struct {
    size_t size;
    gsl_fft_real_wavetable *waves;
    gsl_fft_real_workspace work;
    double *tilt;
    double *event; /* the transform of one event's chances, less 1 */
} transform;

/* The greatest common divisor of the losses within reach; 0 if it is less than a step. */
static double common_divisor(const tw_lattice_plan *plan) {
    double divisor = 0;
    for (size_t i = plan->event->count; i-- > 0 && plan->event->slices[i].loss.value <= plan->reach;) {
        for (double rest = plan->event->slices[i].loss.value; rest > 0;) {
            if (rest < plan->step)
                return 0;
            const double next = fmod(divisor, rest);
            divisor = rest;
            rest = next;
        }
    }
    return divisor;
}

/* The loss that adds most to the mean gets a node: it may be an atom, such as a limit. */
static void lay_out(tw_lattice *lattice, const tw_lattice_plan *plan) {
    const double divisor = common_divisor(plan);
    lattice->exact = divisor > 0;
    lattice->unit = lattice->exact ? divisor : plan->step;
    lattice->parts = 1;
    double most = 0;
    for (size_t i = 0; !lattice->exact && i < plan->event->count; i++) {
        const tw_slice *s = &plan->event->slices[i];
        if (s->weight * s->loss.value > most && s->loss.value <= plan->reach &&
            s->loss.value >= 8 * plan->step) {
            most = s->weight * s->loss.value;
            lattice->unit = s->loss.value;
            lattice->parts = ceil(s->loss.value / plan->step);
        }
    }
    lattice->count = 1 + (size_t)tw_lattice_place(lattice, plan->reach);
}

/* 4, 5 or 6 times a power of two. */
static size_t size_for(size_t nodes) {
    for (size_t power = TW_MAX_LANES;; power *= 2)
        for (size_t factor = 4; factor <= 6; factor++)
            if (used_share * (double)(factor * power) >= (double)nodes)
                return factor * power;
}

static void transform_event(const tw_lattice *lattice, const tw_lattice_plan *plan, transform *t) {
    const tw_distribution *event = plan->event;
    const double total = event->slices[event->count - 1].weight_to_here;
    const double end = lattice->exact ? tw_lattice_place(lattice, plan->reach) : (double)lattice->count;
    double away = 0; /* the chance of any node but 0 */
    for (const tw_slice *s = event->slices; s < event->slices + event->count; s++) {
        const double place = tw_lattice_place(lattice, s->loss.value);
        const double chance = s->weight / total;
        away += place < 1 ? place * chance : chance;
        if (place > end)
            continue;
        const size_t node = (size_t)place;
        t->event[node] += (1 - (place - (double)node)) * chance;
        t->event[node + 1] += (place - (double)node) * chance;
    }
    t->event[0] = -away;
    for (size_t k = 0; k < t->size; k++)
        t->tilt[k] = -damping / (double)t->size * (double)k;
    tw_arrays()->exp(t->size, t->tilt, t->tilt);
    for (size_t k = 0; k < t->size; k++)
        t->event[k] = k < lattice->count ? t->event[k] * t->tilt[k] : 0;
    gsl_fft_real_transform(t->event, 1, t->size, t->waves, &t->work);
}

/* The counts' generating function at 1 + x + iy, as its real part less and plus its imaginary part. */
static void generate(tw_count_law counts, double x, double y, double *less, double *plus) {
    double log_size = counts.mean * x;
    double angle = counts.mean * y;
    if (isfinite(counts.size)) {
        const double a = -log_size / counts.size;
        const double b = -angle / counts.size;
        log_size = -0.5 * counts.size * log1p(a * (2 + a) + b * b);
        angle = -counts.size * atan2(b, 1 + a);
    }
    *less = *plus = 0;
    if (log_size < -60)
        return;
    const double size = exp(log_size);
    const double real = size * cos(angle);
    const double imaginary = size * sin(angle);
    *less = real - imaginary;
    *plus = real + imaginary;
}

/* The way back is Hartley's transform, which the forward table of waves serves too. */
static double *chances_beyond(tw_lattice *lattice, transform *t, tw_count_law counts) {
    const size_t size = t->size;
    double *sums = TW_NEW(&lattice->memory, double, size);
    if (!sums)
        return NULL;
    generate(counts, t->event[0], 0, sums, sums);
    generate(counts, t->event[size - 1], 0, sums + size / 2, sums + size / 2);
    for (size_t k = 1; k < size / 2; k++)
        generate(counts, t->event[2 * k - 1], t->event[2 * k], sums + k, sums + size - k);
    gsl_fft_real_transform(sums, 1, size, t->waves, &t->work);
    double *chances = t->work.scratch;
    chances[0] = sums[0];
    chances[size / 2] = sums[size - 1];
    for (size_t k = 1; k < size / 2; k++) {
        chances[k] = sums[2 * k - 1] - sums[2 * k];
        chances[size - k] = sums[2 * k - 1] + sums[2 * k];
    }
    double left = 1;
    for (size_t k = 0; k < lattice->count; k++)
        sums[k] = left -= chances[k] / (t->tilt[k] * (double)size);
    return sums;
}

/* A given event is more likely to be one of many, unless the counts are Poisson. */
static void add_others(tw_lattice *lattice, transform *t, tw_count_law counts) {
    lattice->others_beyond =
        isinf(counts.size)
            ? lattice->beyond
            : chances_beyond(lattice, t,
                             (tw_count_law){counts.mean * (1 + 1 / counts.size), counts.size + 1});
    lattice->others_shortfall = t->event;
    const double step = tw_lattice_loss(lattice, 1);
    double shortfall = 0;
    for (size_t k = 0; !lattice->memory.failed && k < lattice->count; k++) {
        lattice->others_shortfall[k] = shortfall;
        shortfall += step * (1 - lattice->others_beyond[k]);
    }
}

tw_status tw_lattice_fill(tw_lattice *lattice, const tw_lattice_plan *plan, tw_error *error) {
    tw_arena_free(&lattice->memory);
    *lattice = (tw_lattice){0};
    lay_out(lattice, plan);
    const size_t size = size_for(lattice->count);
    transform t = {.size = size,
                   .work = {size, TW_NEW(&lattice->memory, double, size)},
                   .tilt = TW_NEW(&lattice->memory, double, size),
                   .event = TW_NEW(&lattice->memory, double, size)};
    TW_CHECK_MEMORY(&lattice->memory, error);
    t.waves = gsl_fft_real_wavetable_alloc(size);
    if (!t.waves)
        return TW_OUT_OF_MEMORY(error);
    transform_event(lattice, plan, &t);
    lattice->beyond = chances_beyond(lattice, &t, plan->counts);
    if (plan->with_others)
        add_others(lattice, &t, plan->counts);
    gsl_fft_real_wavetable_free(t.waves);
    TW_CHECK_MEMORY(&lattice->memory, error);
    lattice->slack =
        exp(-damping) * fabs(lattice->beyond[lattice->count - 1]) + 1e-11 + 1e-13 * plan->counts.mean;
    return TW_OK;
}

size_t tw_lattice_node(const tw_lattice *lattice, double chance) {
    size_t low = 0;
    size_t high = lattice->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (lattice->beyond[middle] > chance)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
