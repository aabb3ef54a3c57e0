/* Student's t distribution on vectors, in terms of s = t / sqrt(nu), for nu from 1 to about 100. */
#ifndef TW_NUMERIC_STUDENT_H
#define TW_NUMERIC_STUDENT_H

#include <gsl/gsl_sf_gamma.h>

#include "core/numeric/halley.h"

/* Enough for full precision at s = 0, where the fraction is slowest. */
enum {
    TW_STUDENT_DEPTH = TW_BY_PRECISION(40, 22)
};

/* P(T > t) is the incomplete beta function I(x; nu/2, nu/2) at x = (1 - s / sqrt(1 + s^2)) / 2, which is
 * taken from its continued fraction (DLMF 8.17.22). */
typedef struct {
    double nu;
    double log_scale; /* log(nu B(nu/2, 1/2)) */
    tw_real terms[TW_STUDENT_DEPTH];
} tw_student;

static inline tw_student tw_student_with(double nu) {
    const double a = nu / 2;
    tw_student student = {.nu = nu, .log_scale = log(nu) + gsl_sf_lnbeta(a, 0.5)};
    for (size_t i = 0; i < TW_STUDENT_DEPTH; i += 2) {
        const double m = 0.5 * (double)i;
        student.terms[i] = (tw_real)(-(a + m) * (2 * a + m) / ((a + 2 * m) * (a + 2 * m + 1)));
        student.terms[i + 1] = (tw_real)((m + 1) * (a - m - 1) / ((a + 2 * m + 1) * (a + 2 * m + 2)));
    }
    return student;
}

/* The hazard rate in the angle asinh(s), over nu. */
TW_INLINE tw_vector v_student_hazard(const tw_student *student, tw_vector x) {
    tw_vector numerator = v_all(1);
    tw_vector denominator = v_all(1);
#pragma GCC unroll 40
    for (size_t i = TW_STUDENT_DEPTH; i > 0; i--) {
        const tw_vector next = v_fma(student->terms[i - 1] * x, denominator, numerator);
        denominator = numerator;
        numerator = next;
    }
    return numerator / denominator;
}

TW_INLINE tw_vector v_from_student(const tw_student *student, tw_vector s) {
    const tw_vector size = v_abs(s);
    const tw_vector root = v_sqrt(1 + s * s);
    const tw_vector hazard = v_student_hazard(student, 0.5 / (root * (root + size)));
    const tw_vector tail =
        v_exp(v_all(-0.5 * student->nu) * v_log1p(s * s) - v_all(student->log_scale)) / hazard;
    return v_fold_tail(v_min(tail, v_all(0.5)), v_negative(-s));
}

typedef struct {
    const tw_student *student;
    const tw_vector *e;
} tw_student_equation;

/* In the angle the density is cosh^-nu, which is log-concave, so -log of the tail is convex. */
TW_INLINE tw_taylor v_student_equation(const void *context, size_t i, tw_vector angle) {
    const tw_student_equation *equation = context;
    const tw_vector nu = v_all(equation->student->nu);
    const tw_vector decay = v_exp(-2 * angle);
    const tw_vector x = decay / (1 + decay);
    const tw_vector hazard = v_student_hazard(equation->student, x);
    const tw_vector log_cosh = angle + v_log(0.5 + 0.5 * decay);
    return (tw_taylor){nu * log_cosh + v_log(hazard) + v_all(equation->student->log_scale) - equation->e[i],
                       nu * hazard, nu * nu * hazard * (hazard - (1 - 2 * x))};
}

TW_INLINE void v_to_student(const tw_student *student, size_t count, const tw_vector *folded, tw_vector *s) {
    TW_STAGE(e);
    v_to_normal(count, folded, s);
    for (size_t i = 0; i < count; i++) { /* start where (nu - 1/2) log(1 + s^2) is the squared normal score */
        const tw_vector square = v_expm1(s[i] * s[i] * v_all(1 / (student->nu - 0.5)));
        s[i] = v_log(v_sqrt(square) + v_sqrt(1 + square));
        e[i] = -v_log(v_abs(folded[i]));
    }
    const tw_student_equation equation = {student, e};
    v_solve(v_student_equation, &equation, 2, count, s);
    for (size_t i = 0; i < count; i++) {
        const tw_vector rise = v_expm1(s[i]);
        const tw_vector size = 0.5 * (rise + rise / (1 + rise));
        s[i] = v_select(v_negative(folded[i]), size, -size);
    }
}

#endif
