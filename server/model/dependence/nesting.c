#include "server/model/dependence/nesting.h"

#include <string.h>

#include "core/copula/measures.h"

static uint64_t all_of(size_t sites) {
    return UINT64_MAX >> (TW_MOST_NESTED_SITES - sites);
}

static cJSON *put_sites(cJSON *object, uint64_t members, const char *const *names) {
    cJSON *list = object ? tw_put_array(object, "sites") : cJSON_CreateArray();
    for (; members > 0; members &= members - 1)
        tw_put_text(list, NULL, names[__builtin_ctzll(members)]);
    return list;
}

static const char *text_of(uint64_t members, const char *const *names) {
    return tw_json_print(put_sites(NULL, members, names));
}

/* Keeps the groups in order of size. No two cross or are alike, so there are fewer of them than sites. */
static void insert(tw_nesting *nesting, uint64_t members, double theta) {
    size_t at = nesting->count++;
    for (; at > 0 && tw_group_size(nesting, at - 1) > (size_t)__builtin_popcountll(members); at--) {
        nesting->members[at] = nesting->members[at - 1];
        nesting->thetas[at] = nesting->thetas[at - 1];
    }
    nesting->members[at] = members;
    nesting->thetas[at] = theta;
}

static tw_status check_size(size_t sites, tw_error *error) {
    if (sites < 3 || sites > TW_MOST_NESTED_SITES)
        return TW_FAIL(error, TW_INVALID, sites < 3 ? "too_few_series" : "too_many_sites",
                       "'nesting' takes from 3 to %d sites, and there are %zu", TW_MOST_NESTED_SITES, sites);
    return TW_OK;
}

static tw_status read_members(const cJSON *group, const char *const *names, size_t sites,
                              const tw_nesting *earlier, uint64_t *members, tw_error *error) {
    *members = 0;
    for (const cJSON *name = tw_first(tw_get(group, "sites")); name; name = name->next) {
        size_t site = 0;
        while (site < sites && strcmp(names[site], name->valuestring) != 0)
            site++;
        if (site == sites)
            return TW_FAIL(error, TW_INVALID, "unknown_site",
                           "'nesting' names '%.100s', which is not a site; %s", name->valuestring,
                           tw_suggest(names, sites, name->valuestring, tw_json_arena()));
        if (*members & tw_site_bit(site))
            return TW_FAIL(error, TW_INVALID, "invalid_field", "a group of 'nesting' names '%s' twice",
                           names[site]);
        *members |= tw_site_bit(site);
    }
    if (*members == all_of(sites))
        return TW_FAIL(
            error, TW_INVALID, "invalid_field",
            "a group of 'nesting' has all the sites; leave it out, since the copula itself joins them");
    for (const uint64_t *other = earlier->members; other < earlier->members + earlier->count; other++) {
        const uint64_t shared = *other & *members;
        if (shared > 0 && (shared == *other) == (shared == *members))
            return TW_FAIL(
                error, TW_INVALID, "invalid_field",
                "'nesting' has the groups %.150s and %.150s; two groups share no site, or else one is "
                "a smaller part of the other",
                text_of(*other, names), text_of(*members, names));
    }
    return TW_OK;
}

static tw_status groups_of_regions(const tw_places *places, tw_nesting *nesting, tw_error *error) {
    if (!places)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "only a model has regions; 'nesting' may be \"fitted\" or a list of groups");
    for (size_t site = 0; site < places->names.count; site++)
        if (places->sites[site].straddles)
            return TW_FAIL(
                error, TW_INVALID, "ambiguous_region",
                "'nesting' needs one region for each site, but '%s' has losses in several; give it a "
                "region in a sites table",
                places->names.items[site]);
    for (size_t region = 0; region < places->regions.count; region++) {
        uint64_t members = 0;
        for (size_t site = 0; site < places->names.count; site++)
            members |= region == 0 || tw_places_within(places, site, region) ? tw_site_bit(site) : 0;
        const size_t holder = tw_group_holding(nesting, members, 0);
        if (__builtin_popcountll(members) > 1 &&
            (holder == nesting->count || nesting->members[holder] != members))
            insert(nesting, members, 0);
    }
    return nesting->count > 1
               ? TW_OK
               : TW_FAIL(error, TW_INVALID, "invalid_field",
                         "'nesting' is \"regions\", but no region holds several of the sites and "
                         "not all; give them a 'region' in a sites table");
}

tw_status tw_nesting_to_fit(const cJSON *request, const char *const *names, size_t sites,
                            const tw_places *places, tw_nesting *nesting, tw_error *error) {
    *nesting = (tw_nesting){0};
    TW_TRY(check_size(sites, error));
    if (tw_get_text(request, "nesting"))
        return tw_text_is(request, "nesting", "regions") ? groups_of_regions(places, nesting, error) : TW_OK;
    for (const cJSON *group = tw_first(tw_get(request, "nesting")); group; group = group->next) {
        uint64_t members = 0;
        if (tw_get(group, "parameters") || tw_get(group, "tau"))
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "this copula is fitted, so its groups have only 'sites'; to give it, add its own "
                           "'parameters' or 'tau' beside 'nesting'");
        TW_TRY(read_members(group, names, sites, nesting, &members, error));
        insert(nesting, members, 0);
    }
    insert(nesting, all_of(sites), 0);
    return TW_OK;
}

static tw_status read_theta(const cJSON *item, const tw_joint_family *family, double *theta,
                            tw_error *error) {
    const cJSON *list = tw_get(item, "parameters");
    const cJSON *first = tw_first(list);
    const double tau = tw_get_number(item, "tau");
    tw_pair pair = {.family = tw_family_named(family->name),
                    .parameters = {first ? first->valuedouble : NAN}};
    if (!list && tau >= 0 && tau <= 0.98)
        TW_TRY(tw_pair_from_tau(&pair, fmax(tau, 1e-9), error));
    *theta = pair.parameters[0];
    if (isnan(*theta) ||
        (first && (!isnan(tau) || tw_next(list, first) || *theta != tw_clamp(*theta, family->bounds))))
        return TW_FAIL(
            error, TW_INVALID, "invalid_parameter",
            "a given nested %s copula, and each of its groups, needs either one parameter from %g to "
            "%g, or a 'tau' from 0 to 0.98",
            family->name, family->bounds.low, family->bounds.high);
    return TW_OK;
}

tw_status tw_take_given_nesting(const cJSON *part, const char *const *names, tw_arena *arena, tw_joint *joint,
                                tw_error *error) {
    tw_nesting *nesting = joint->nesting = TW_NEW(arena, tw_nesting, 1);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(check_size(joint->size, error));
    if (tw_get_text(part, "nesting") || tw_get_number(part, "rotation") > 0 ||
        tw_get(part, "degrees_of_freedom"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "a given nested copula lists its groups in 'nesting', and has no 'rotation' or "
                       "'degrees_of_freedom'");
    for (const cJSON *group = tw_first(tw_get(part, "nesting")); group; group = group->next) {
        uint64_t members = 0;
        double theta = 0;
        TW_TRY(read_members(group, names, joint->size, nesting, &members, error));
        TW_TRY(read_theta(group, joint->family, &theta, error));
        insert(nesting, members, theta);
    }
    TW_TRY(read_theta(part, joint->family, &joint->theta, error));
    insert(nesting, all_of(joint->size), joint->theta);
    for (size_t group = 0; group + 1 < nesting->count; group++)
        if (nesting->thetas[group] < nesting->thetas[tw_outer_group(nesting, group)])
            return TW_FAIL(
                error, TW_INVALID, "invalid_parameter",
                "the group %.200s has theta %g, and the one around it %g; there is no such copula, since "
                "a group must be tied at least as closely as what holds it",
                text_of(nesting->members[group], names), nesting->thetas[group],
                nesting->thetas[tw_outer_group(nesting, group)]);
    return TW_OK;
}

tw_status tw_refuse_nesting(tw_error *error) {
    return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                   "'nesting' is for the families clayton, gumbel, frank and joe");
}

void tw_put_nesting(cJSON *object, const tw_joint *joint, const char *const *names, bool described) {
    const tw_nesting *nesting = joint->nesting;
    cJSON *list = nesting ? tw_put_array(object, "nesting") : NULL;
    for (size_t group = 0; nesting && group + 1 < nesting->count; group++) {
        const tw_pair pair = {tw_family_named(joint->family->name), 0, {nesting->thetas[group]}};
        cJSON *entry = tw_put_object(list, NULL);
        put_sites(entry, nesting->members[group], names);
        tw_put_numbers(entry, "parameters", pair.parameters, 1);
        if (described)
            tw_put_number(entry, "tau", tw_pair_tau(&pair));
    }
}

void tw_warn_of_nesting(const tw_joint *joint, const char *const *names, tw_warnings *warnings) {
    const tw_nesting *nesting = joint->nesting;
    tw_listing bounded = {0};
    for (size_t group = 0; nesting && group + 1 < nesting->count; group++)
        if (nesting->thetas[group] < (1 + 1e-6) * nesting->thetas[tw_outer_group(nesting, group)] ||
            nesting->thetas[group] > 0.999 * joint->family->bounds.high)
            tw_listing_add(&bounded, "%.100s", text_of(nesting->members[group], names));
    tw_warn_listing_always(
        warnings, "parameter_at_bound",
        "these groups lie at a bound: the strongest of their family, or the theta of the group "
        "around them, than which they cannot be weaker",
        &bounded);
}
