/* Dependence `gaussian`, `student`, `clayton`, `gumbel`, `frank`, `joe` and `best`; and for two sites, any
 * given pair copula. */
#include "core/copula/joint/two.h"
#include "core/copula/measures.h"
#include "server/model/dependence/joint_fits.h"
#include "server/model/dependence/nesting.h"
#include "server/model/dependence/pairs.h"
#include "server/model/dependence/unseen.h"
#include "server/model/part.h"

static tw_status read_correlation(const cJSON *rows, const tw_joint *joint, tw_error *error) {
    const size_t d = joint->size;
    size_t i = 0;
    for (const cJSON *row = tw_first(rows); row; row = row->next) {
        if ((size_t)cJSON_GetArraySize(row) != d || (size_t)cJSON_GetArraySize(rows) != d)
            return TW_FAIL(
                error, TW_INVALID, "invalid_field",
                "'correlation' must have %zu rows of %zu numbers, one for each site in the model's order", d,
                d);
        for (const cJSON *cell = row->child; cell; cell = cell->next, i++) {
            joint->correlation[i] = cell->valuedouble;
            if (i / d >= i % d &&
                cell->valuedouble != (i / d == i % d ? 1 : joint->correlation[i % d * d + i / d]))
                return TW_FAIL(error, TW_INVALID, "invalid_field",
                               "'correlation' has %g in row %zu, column %zu; it must be symmetric, with ones "
                               "on the diagonal",
                               cell->valuedouble, i / d + 1, i % d + 1);
        }
    }
    return TW_OK;
}

static tw_status take_elliptical(const tw_build *build, tw_joint *joint, tw_error *error) {
    const cJSON *part = build->part;
    const cJSON *list = tw_get(part, "parameters");
    if (cJSON_GetArraySize(list) > 2)
        return TW_FAIL(error, TW_INVALID, "invalid_parameter", "%s does not take three 'parameters'",
                       joint->family->name);
    double given[2] = {0};
    size_t count = tw_get(part, "correlation") != NULL; /* it stands for the first */
    for (const cJSON *item = tw_first(list); item && count < 2; item = tw_next(list, item))
        given[count++] = item->valuedouble;
    if (tw_get_number(part, "rotation") > 0)
        return TW_FAIL(error, TW_INVALID, "invalid_rotation",
                       "%s has only the rotation 0: its correlation carries the sign", joint->family->name);
    const size_t d = joint->size;
    if (d > TW_MOST_ELLIPTICAL_SITES)
        return TW_FAIL(error, TW_INVALID, "too_many_sites", "a %s copula takes up to %d sites",
                       joint->family->name, TW_MOST_ELLIPTICAL_SITES);
    const double rho = count > 0 ? given[0] : sin(M_PI_2 * tw_get_number(part, "tau"));
    joint->theta = count > 1 ? given[1] : fmax(tw_get_number(part, "degrees_of_freedom"), 0);
    if (fabs(rho) > 1 || (count > 1 && tw_get(part, "degrees_of_freedom")) ||
        (tw_joint_has_theta(joint->family) ? joint->theta < 1 || joint->theta > 100 : joint->theta != 0))
        return TW_FAIL(
            error, TW_INVALID, "invalid_parameter",
            "a correlation lies from -1 to 1; a Student copula, and no other, needs its degrees of freedom, "
            "from 1 to 100, as the second of 'parameters' or as 'degrees_of_freedom'");
    joint->correlation = TW_NEW(build->inputs->arena, double, d *d);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    for (size_t i = 0; i < d * d; i++)
        joint->correlation[i] = i / d == i % d ? 1 : rho;
    TW_TRY(read_correlation(tw_get(part, "correlation"), joint, error));
    double repair = 0;
    TW_TRY(tw_repair_correlation(joint->correlation, d, build->inputs->arena, &repair, error));
    tw_warn_of_repair(build->inputs->warnings, repair);
    return TW_OK;
}

static tw_status check_given(const cJSON *part, tw_error *error) {
    const bool matrix = tw_get(part, "correlation") != NULL;
    /* An analysis gives a Student copula's degrees of freedom as the `parameters` beside its matrix. */
    const cJSON *list = tw_get(part, "parameters");
    const int count = cJSON_IsNumber(list) ? 1 : cJSON_GetArraySize(list);
    const int ways =
        (count > (matrix && tw_text_is(part, "type", "student"))) + (tw_get(part, "tau") != NULL) + matrix;
    if (ways != !tw_text_is(part, "type", "independence") || tw_text_is(part, "type", "best") ||
        tw_has_table(part) || tw_get(part, "method") || tw_get(part, "margins") ||
        tw_get(part, "bootstrap") || tw_get(part, "families"))
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "a given copula has a family for its type and one of 'parameters', 'tau' and 'correlation', "
            "and no table, 'method', 'margins', 'families' or 'bootstrap'");
    return TW_OK;
}

static tw_status read_given_pair(const cJSON *part, tw_pair *pair, tw_error *error) {
    if (tw_get(part, "degrees_of_freedom") || tw_get(part, "correlation"))
        return TW_FAIL(error, TW_INVALID, "invalid_parameter",
                       "%s takes 'parameters' or 'tau', and no 'correlation' or 'degrees_of_freedom'",
                       tw_get_text(part, "type"));
    cJSON *named = cJSON_Duplicate(part, true);
    tw_put_text(named, "family", tw_get_text(part, "type"));
    TW_CHECK_MEMORY(tw_json_arena(), error);
    return tw_pair_from(named, pair, error);
}

/* Two sites take any pair copula. More take those that are exchangeable, and independence. */
static tw_status take_pair(const tw_build *build, tw_joint *joint, tw_error *error) {
    tw_arena *arena = build->inputs->arena;
    const tw_dependence **dependence = &build->assembly->core.dependence;
    tw_pair pair;
    TW_TRY(read_given_pair(build->part, &pair, error));
    tw_put_pair(tw_put_object(build->fit, "copula"), &pair);
    tw_put_likelihood(build->fit, NAN, pair.family->parameter_count, 0);
    joint->theta = pair.parameters[0];
    if (joint->family && pair.rotation == 0 && joint->theta == tw_clamp(joint->theta, joint->family->bounds))
        return tw_joint_dependence(joint, arena, dependence, error);
    if (joint->size == 2 && pair.family->parameter_count > 0)
        return tw_pair_dependence(&pair, arena, dependence, error);
    if (fabs(tw_pair_tau(&pair)) < 1e-8) {
        size_t *groups = TW_NEW(arena, size_t, joint->size);
        TW_CHECK_MEMORY(arena, error);
        for (size_t site = 0; site < joint->size; site++)
            groups[site] = site;
        return tw_grouped_dependence(groups, joint->size, false, arena, dependence, error);
    }
    if (!joint->family)
        return TW_FAIL(error, TW_INVALID, "invalid_parameter",
                       "%s is a copula of two sites, and there are %zu; a \"vine\" joins more",
                       pair.family->name, joint->size);
    return TW_FAIL(error, TW_INVALID, "invalid_parameter",
                   "%s takes one parameter from %g to %g, or the positive 'tau' of one, and no 'rotation', "
                   "unless there are two sites; there are %zu",
                   joint->family->name, joint->family->bounds.low, joint->family->bounds.high, joint->size);
}

static tw_status take_given(const tw_build *build, tw_joint *joint, tw_error *error) {
    TW_TRY(check_given(build->part, error));
    const char *const *names = build->model->places.names.items;
    const bool archimedean = joint->family && joint->family->generator;
    if (tw_get(build->part, "nesting"))
        TW_TRY(archimedean ? tw_take_given_nesting(build->part, names, build->inputs->arena, joint, error)
                           : tw_refuse_nesting(error));
    else if (!joint->family || archimedean)
        return take_pair(build, joint, error);
    else
        TW_TRY(take_elliptical(build, joint, error));
    cJSON *copula = tw_put_object(build->fit, "copula");
    tw_put_joint(copula, joint);
    tw_put_nesting(copula, joint, names, true);
    tw_put_likelihood(build->fit, NAN, tw_joint_parameter_count(joint), 0);
    return tw_joint_dependence(joint, build->inputs->arena, &build->assembly->core.dependence, error);
}

/* A copula that is fitted to the severity's record shares the severity's margins, and the full likelihood
 * moves them. */
static tw_status estimate(const tw_build *build, tw_joint *joint, tw_error *error) {
    if (!build->observations)
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "the dependence needs observations ('dataset' or 'rows'), a severity that is fitted "
                       "to some, or else "
                       "'parameters', 'tau' or 'correlation'");
    const bool with_margins =
        tw_text_is(build->part, "method", "ifm") || tw_text_is(build->part, "method", "full");
    tw_site_loss *sites = with_margins && !tw_has_table(build->part) ? build->assembly->margins : NULL;
    tw_law *margins = sites ? TW_NEW(build->inputs->arena, tw_law, joint->size) : NULL;
    TW_CHECK_MEMORY(build->inputs->arena, error);
    for (size_t j = 0; sites && j < joint->size; j++) {
        if (sites[j].p_zero > 0 || tw_get(build->part, "margins"))
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "this 'method' takes the severity's margins, so leave out 'margins'; if there are "
                           "zeros among "
                           "the losses, use \"ranks\" or \"tau\"");
        margins[j] = sites[j].law;
    }
    tw_joint_fit fit = {0};
    tw_copula_sample sample;
    tw_joint_contest contest = {
        .request = build->part, .places = &build->model->places, .family = joint->family, .margins = margins};
    if (!with_margins && tw_lacks_quiet_events(build)) {
        TW_TRY(tw_sample_to_fit(build, &sample, error));
        contest.censored = &sample;
    }
    TW_TRY(tw_rank_joint_fits(build->inputs, build->observations, contest, build->fit, &fit, error));
    *joint = fit.joint;
    size_t parameters = tw_joint_parameter_count(joint);
    for (size_t j = 0; fit.margins && j < joint->size; j++) {
        parameters += fit.margins[j].family->parameter_count;
        if (sites)
            sites[j].law = fit.margins[j];
    }
    tw_put_likelihood(build->fit, contest.censored ? NAN : fit.loglik + fit.margins_loglik, parameters,
                      (size_t)tw_get_number(build->fit, "shared_rows"));
    return TW_OK;
}

static tw_status build_joint(const tw_build *build, tw_error *error) {
    const cJSON *part = build->part;
    tw_arena *arena = build->inputs->arena;
    tw_joint joint = {tw_joint_family_named(tw_get_text(part, "type")),
                      .size = build->model->places.names.count};
    if (tw_get(part, "parameters") || tw_get(part, "tau") || tw_get(part, "correlation") ||
        tw_get(part, "degrees_of_freedom") || tw_get(part, "rotation") ||
        tw_text_is(part, "type", "independence"))
        return take_given(build, &joint, error);
    if (!joint.family && !tw_text_is(part, "type", "best"))
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "%s needs its 'parameters'; to fit it, use a \"vine\" with that among its 'families'",
                       tw_get_text(part, "type"));
    if (build->saved) {
        size_t count = 0;
        const char *name = tw_get_text(build->saved, "family");
        joint = (tw_joint){tw_joint_family_named(name ? name : ""), joint.size,
                           tw_get_number(build->saved, "theta"),
                           .correlation = tw_get_numbers(build->saved, "correlation", arena, &count)};
        TW_CHECK_MEMORY(arena, error);
        if (!joint.family || count != (joint.family->generator ? 0 : joint.size * joint.size))
            return TW_FAIL(error, TW_FAILED, "damaged_model", "the stored copula is damaged");
        if (tw_get(build->saved, "nesting"))
            TW_TRY(
                tw_take_given_nesting(build->saved, build->model->places.names.items, arena, &joint, error));
    } else {
        TW_TRY(estimate(build, &joint, error));
        tw_put_text(build->state, "family", joint.family->name);
        tw_put_number(build->state, "theta", joint.theta);
        tw_put_numbers(build->state, "correlation", joint.correlation,
                       joint.correlation ? joint.size * joint.size : 0);
        tw_put_nesting(build->state, &joint, build->model->places.names.items, false);
        if (joint.nesting)
            tw_put_number(build->state, "parameters", joint.theta);
    }
    return tw_joint_dependence(&joint, arena, &build->assembly->core.dependence, error);
}

const tw_part_type tw_joint_part = {
    .name = "gaussian student clayton gumbel frank joe best bb1 bb6 bb7 bb8 tawn independence",
    .observes = true,
    .build = build_joint,
    .describe = tw_describe_groups};
