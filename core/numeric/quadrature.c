#include "core/numeric/quadrature.h"

#include <gsl/gsl_integration.h>
#include <math.h>

enum {
    MOST_PIECES = 120
};

typedef struct {
    double from, to, value, error, size;
} piece;

static piece measure(const gsl_function *function, double from, double to) {
    piece result = {.from = from, .to = to};
    double spread = 0;
    gsl_integration_qk21(function, from, to, &result.value, &result.error, &result.size, &spread);
    return result;
}

/* GSL's own adaptive driver needs a heap workspace for each call, and these integrals come by the thousand.
 */
double tw_integrate(tw_integrand *integrand, void *context, double from, double to) {
    const gsl_function function = {integrand, context};
    piece pieces[MOST_PIECES] = {measure(&function, from, to)};
    for (size_t count = 1;; count++) {
        piece total = {0};
        size_t worst = 0;
        for (size_t i = 0; i < count; i++) {
            total.value += pieces[i].value;
            total.error += pieces[i].error;
            total.size += pieces[i].size;
            if (pieces[i].error > pieces[worst].error)
                worst = i;
        }
        if (total.error <= 1e-11 * total.size || count == MOST_PIECES)
            return total.value;
        const double middle = 0.5 * (pieces[worst].from + pieces[worst].to);
        pieces[count] = measure(&function, middle, pieces[worst].to);
        pieces[worst] = measure(&function, pieces[worst].from, middle);
    }
}

void tw_gauss_legendre(size_t count, double *nodes, double *weights) {
    const double order = (double)count;
    for (size_t i = 0; i < count; i++) {
        double x = -cos(M_PI * ((double)i + 0.75) / (order + 0.5));
        double slope = 1;
        for (int step = 0; step < 5; step++) { /* Newton's method, from a start good to three digits */
            double value = 1;
            double previous = 0;
            for (size_t degree = 1; degree <= count; degree++) {
                const double k = (double)degree;
                const double next = ((2 * k - 1) * x * value - (k - 1) * previous) / k;
                previous = value;
                value = next;
            }
            slope = order * (x * value - previous) / (x * x - 1);
            x -= value / slope;
        }
        nodes[i] = 0.5 * (x + 1);
        weights[i] = 1 / ((1 - x * x) * slope * slope);
    }
}
