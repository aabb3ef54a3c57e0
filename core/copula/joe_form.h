/* What BB6, BB7 and BB8 share. Each maps u and v to x and y by Joe's generator, combines them into z >= x in
 * its own way, and maps z back. With kappa = 1 - 1/theta, m = z - x and d = log(z / x), each has
 *
 *     -log h = steep * m + linear * d + kappa * log((1 - e^-z) / (1 - e^-x)). */
#ifndef TW_COPULA_JOE_FORM_H
#define TW_COPULA_JOE_FORM_H

#include "core/copula/kernels.h"

typedef struct {
    double steep, linear, kappa;
    const tw_vector *x, *e; /* only for solving */
} tw_joe_form;

/* x, from -log(1 - u) */
TW_INLINE tw_vector v_joe_generator(double theta, tw_vector e) {
    return -v_log1mexp(theta * e);
}

/* The folded u that gives x. */
TW_INLINE tw_vector v_joe_inverse(double theta, tw_vector x) {
    return -v_from_exponential((-1 / theta) * v_log1mexp(x));
}

TW_INLINE tw_vector v_joe_form_exponent(const tw_joe_form *form, tw_vector x, tw_vector m, tw_vector d) {
    return form->steep * m + form->linear * d + form->kappa * v_log1p(-v_expm1(-m) / v_expm1(x));
}

/* The log density, but for log(dz/dx dz/dy). `mixed` is -(d2z/dxdy) / (dz/dx dz/dy). */
TW_INLINE tw_vector v_joe_form_log_density(double theta, tw_vector x, tw_vector y, tw_vector z,
                                           tw_vector mixed) {
    const double kappa = 1 - 1 / theta;
    return x + y - z + kappa * (v_log1mexp(x) + v_log1mexp(y) - v_log1mexp(z)) +
           v_log(theta * (1 + mixed) + (theta - 1) / v_expm1(z));
}

TW_INLINE tw_taylor v_joe_form_equation(const void *context, size_t i, tw_vector d) {
    const tw_joe_form *form = context;
    const tw_vector m = form->x[i] * v_expm1(d);
    const tw_vector z = form->x[i] + m;
    const tw_vector ratio = z / v_expm1(z);
    return (tw_taylor){v_joe_form_exponent(form, form->x[i], m, d) - form->e[i],
                       form->steep * z + form->linear + form->kappa * ratio,
                       form->steep * z + form->kappa * ratio * (1 - ratio - z)};
}

/* The d at which -log h is form->e. */
TW_INLINE void v_joe_form_solve(const tw_joe_form *form, size_t count, tw_vector *d) {
    TW_EACH (i, count) {
        const tw_vector x = form->x[i];
        const tw_vector slope = form->steep * x + form->linear + form->kappa * x / v_expm1(x);
        d[i] = v_min(form->e[i] / slope, v_log1p(form->e[i] / (form->steep * x)));
    }
    v_solve(v_joe_form_equation, form, 2, count / TW_LANES, d);
}

#endif
