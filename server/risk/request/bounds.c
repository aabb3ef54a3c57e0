#include "server/risk/request/bounds.h"

#include <string.h>

typedef struct {
    const tw_policy *policy; /* the latest with a unit in this region */
    size_t part;             /* where that unit lies: a sub-region, or the region itself */
    bool spanned;            /* some policy has units in several parts */
} visit;

static tw_status check_policies(const tw_query *query, tw_error *error) {
    const tw_grouping *grouping = &query->run.grouping;
    const tw_terms *terms = query->run.terms;
    visit *visits = TW_NEW(tw_json_arena(), visit, grouping->region_count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (const tw_policy *policy = terms->policies; policy < terms->policies + terms->policy_count;
         policy++) {
        for (size_t k = 0; k < policy->unit_count; k++) {
            size_t part = grouping->unit_region[policy->units[k]];
            for (size_t region = part;; part = region, region = grouping->region_parent[region]) {
                visit *v = &visits[region];
                *v = (visit){policy, part, v->spanned || (v->policy == policy && v->part != part)};
                if (region == 0)
                    break;
            }
        }
    }
    for (size_t i = 0; i < query->region_count; i++)
        if (visits[query->regions[i]].spanned)
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "a policy covers several parts of '%s', so their gross losses change with the "
                           "dependence, and have no 'bounds'; ask for the perspective \"ground_up\", or for "
                           "another 'region'",
                           query->names.items[query->regions[i]]);
    return TW_OK;
}

tw_status tw_check_bounds(const tw_query *query, tw_error *error) {
    const tw_terms *terms = query->run.terms;
    const char *format = tw_get_text(query->request, "format");
    if (!tw_get_flag(query->request, "bounds"))
        return TW_OK;
    if (format && strncmp(format, "ord_", 4) == 0)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "Open Results Data have no room for 'bounds'");
    if (query->run.basis == TW_OCCURRENCE)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "the regions' largest events do not add up, so 'bounds' needs the basis "
                       "\"aggregate\" or \"event\"");
    if (terms && terms->layer_count > 0 && query->view >= TW_CEDED)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "layers pay on the whole, so its %s loss is not a sum of parts, and has no 'bounds'; "
                       "ask for the perspective \"gross\"",
                       tw_view_names[query->view]);
    return terms && query->view != TW_GROUND_UP ? check_policies(query, error) : TW_OK;
}
