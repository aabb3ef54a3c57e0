#include "core/copula/family.h"

#include <string.h>

#include "core/numeric/quadrature.h"

const tw_family *tw_family_at(size_t index) {
    return TW_SIMD_PICK(tw_copula_kernels)->families[index];
}

const tw_family *tw_family_named(const char *name) {
    for (size_t i = 0; i < TW_FAMILY_COUNT; i++)
        if (strcmp(tw_family_at(i)->name, name) == 0)
            return tw_family_at(i);
    return NULL;
}

typedef struct {
    double (*ratio)(double u, const double *parameters);
    const double *parameters;
} generator;

static double generator_ratio_at(double u, void *context) {
    const generator *g = context;
    return g->ratio(u, g->parameters);
}

double tw_archimedean_tau(double (*generator_ratio)(double u, const double *parameters),
                          const double *parameters) {
    generator g = {generator_ratio, parameters};
    return 1 + 4 * tw_integrate(generator_ratio_at, &g, 0, 1);
}
