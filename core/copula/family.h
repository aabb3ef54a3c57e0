/* Pair-copula families. Each lives in one file and has one row in the table of families.simd.c. */
#ifndef TW_COPULA_FAMILY_H
#define TW_COPULA_FAMILY_H

#include <stdbool.h>

#include "core/numeric/optimise.h"
#include "core/numeric/simd.h"

#define TW_MAX_PARAMETERS 3

/* A block of one argument, in whatever form the family's density can reuse for any parameters. */
typedef struct {
    _Alignas(64) double primary[TW_BLOCK];
    double secondary[TW_BLOCK];
} tw_prepared;

typedef struct {
    double lower, upper;
} tw_tails;

/* A family, unrotated. Kernels map `count` points, a multiple of TW_MAX_LANES up to
 * TW_BLOCK, and accept any folded probabilities. Their outputs do not overlap their inputs. */
typedef struct {
    const char *name;
    const char *vinecopulib_name;
    size_t parameter_count;
    const char *parameter_names[TW_MAX_PARAMETERS];
    tw_interval bounds[TW_MAX_PARAMETERS]; /* of a fit; within what vinecopulib loads */
    tw_interval limits[TW_MAX_PARAMETERS]; /* of given parameters: where the kernels are tested */
    bool rotates;                          /* otherwise the sign of the first parameter gives the direction */
    bool by_default;                       /* tried when no families are named */
    bool asymmetric; /* not exchangeable: its first two parameters belong to its two arguments */

    void (*prepare)(size_t count, const double *u, tw_prepared *out);
    void (*log_density)(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out);
    /* P(V <= v | U = u) */
    void (*h)(const double *parameters, size_t count, const double *u, const double *v, double *out);
    /* The v at which h is q. Unless NULL, `reverse` gets P(U <= u | V = v), which is nearly free by then. */
    void (*inverse_h)(const double *parameters, size_t count, const double *u, const double *q, double *v,
                      double *reverse);

    double (*tau)(const double *parameters);
    /* Parameters with roughly this tau, which is positive if the family rotates. A fit starts here. */
    void (*guess)(double tau, double *parameters);
    tw_tails (*tails)(const double *parameters); /* NULL if it has no tail dependence */
} tw_family;

#define TW_FAMILY_COUNT ((size_t)12)

/* The families on the active vector target. The first is independence. */
const tw_family *tw_family_at(size_t index);
const tw_family *tw_family_named(const char *name);

/* Kendall's tau of an Archimedean copula, 1 + 4 * the integral of g / g' over (0, 1), for generator g. */
double tw_archimedean_tau(double (*generator_ratio)(double u, const double *parameters),
                          const double *parameters);

typedef struct {
    const tw_family *families[TW_FAMILY_COUNT];
    /* Copies `count` values times `sign`, and pads them to whole vectors with one half. */
    void (*reflect_in)(size_t count, double sign, const double *in, double *padded);
    void (*reflect_out)(size_t count, double sign, const double *padded, double *out);
} tw_copula_kernels;

TW_SIMD_DECLARE(tw_copula_kernels, tw_copula_kernels);

#endif
