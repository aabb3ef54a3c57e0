/* Integrals in one dimension, without allocation. */
#ifndef TW_NUMERIC_QUADRATURE_H
#define TW_NUMERIC_QUADRATURE_H

#include <stddef.h>

typedef double tw_integrand(double x, void *context);

/* Adaptive Gauss-Kronrod, to about 1e-11 of the integral of |f|. The ends are never evaluated. */
double tw_integrate(tw_integrand *integrand, void *context, double from, double to);

/* The Gauss-Legendre rule on (0, 1). The weights sum to one. */
void tw_gauss_legendre(size_t count, double *nodes, double *weights);

#endif
