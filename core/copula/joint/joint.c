#include "core/copula/joint/joint.h"

#include <string.h>

#include "core/copula/joint/archimedean.h"
#include "core/copula/joint/elliptical.h"
#include "core/copula/joint/nested.h"
#include "core/copula/joint/two.h"

const tw_joint_family tw_joint_families[TW_JOINT_FAMILIES] = {
    {"gaussian", NULL, {0, 0}},
    {"student", NULL, {2, 50}},
    {"clayton", &tw_clayton_generator, {1e-4, 100}},
    {"gumbel", &tw_gumbel_generator, {1, 100}},
    {"frank", &tw_frank_generator, {1e-4, 200}},
    {"joe", &tw_joe_generator, {1, 100}},
};

const tw_joint_family *tw_joint_family_named(const char *name) {
    for (size_t i = 0; i < TW_JOINT_FAMILIES; i++)
        if (strcmp(name, tw_joint_families[i].name) == 0)
            return &tw_joint_families[i];
    return NULL;
}

size_t tw_joint_parameter_count(const tw_joint *joint) {
    if (joint->nesting)
        return joint->nesting->count;
    return tw_joint_has_theta(joint->family) +
           (joint->family->generator ? 0 : joint->size * (joint->size - 1) / 2);
}

bool tw_joint_may_be_negative(const tw_joint *joint) {
    return joint->family->generator == &tw_frank_generator && joint->size == 2;
}

double tw_joint_clamp(const tw_joint *joint, double theta) {
    const double sign = theta < 0 && tw_joint_may_be_negative(joint) ? -1 : 1;
    return sign * tw_clamp(sign * theta, joint->family->bounds);
}

tw_pair tw_joint_pair(const tw_joint *joint, size_t first, size_t second) {
    tw_pair pair = {.family = tw_family_named(joint->family->name)};
    if (!joint->family->generator)
        pair.parameters[0] = joint->correlation[first * joint->size + second];
    pair.parameters[joint->family->generator ? 0 : 1] =
        joint->nesting ? joint->nesting->thetas[tw_group_of_pair(joint->nesting, first, second)]
                       : joint->theta;
    return pair;
}

double tw_joint_loglik(const tw_joint *joint, const tw_matrix *u, tw_arena *arena, double *slope) {
    if (joint->nesting)
        return tw_nested_loglik(joint, u, arena);
    return joint->family->generator ? tw_archimedean_loglik(joint, u, arena)
                                    : tw_elliptical_loglik(joint, u, arena, slope);
}

tw_status tw_joint_dependence(const tw_joint *joint, tw_arena *arena, const tw_dependence **dependence,
                              tw_error *error) {
    if (joint->nesting)
        return tw_nested_dependence(joint, arena, dependence, error);
    if (joint->theta < 0) {
        const tw_pair pair = tw_joint_pair(joint, 0, 1);
        return tw_pair_dependence(&pair, arena, dependence, error);
    }
    return joint->family->generator ? tw_archimedean_dependence(joint, arena, dependence, error)
                                    : tw_elliptical_dependence(joint, 0, arena, dependence, error);
}
