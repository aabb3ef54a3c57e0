#include "server/model/severity/tails.h"

#include <math.h>

tw_tail_choice tw_tail_choice_of(const tw_build *build, tw_tail_choice usual) {
    const cJSON *part = build->part;
    const bool likelihood = tw_get(part, "tail_estimator") ? tw_text_is(part, "tail_estimator", "likelihood")
                                                           : usual.by_likelihood;
    return (tw_tail_choice){.share = tw_get(part, "tail_level") ? 1 - tw_get_number(part, "tail_level")
                                                                : usual.share,
                            .stretch = build->model->variant.stretch,
                            .by_likelihood = likelihood != build->model->variant.other_estimator};
}

tw_status tw_refuse_tail_fields(const cJSON *part, const char *needed, tw_error *error) {
    if (tw_get(part, "tail_level") || tw_get(part, "tail_estimator"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'tail_level' and 'tail_estimator' need \"%s\": \"spliced\"", needed);
    return TW_OK;
}

double tw_varied_cap(const tw_build *build, double cap) {
    return cap * fmax(build->model->variant.cap_factor, 1);
}

double tw_cap_of(const tw_build *build) {
    return tw_varied_cap(build, fmin(tw_get_number(build->part, "cap"), INFINITY));
}

bool tw_estimates_tail(const tw_build *build) {
    return !build->saved || build->model->variant.new_tail;
}

void tw_put_tail(cJSON *object, const tw_sample_tail *tail, const tw_law *law, tw_tail_choice choice) {
    cJSON *entry = tw_put_object(object, "tail");
    tw_put_count(entry, "exceedances", tail->tail_count);
    tw_put_number(entry, "threshold", law->parameters[TW_SPLICED_THRESHOLD]);
    tw_put_number(entry, "scale", tail->tail_count > 0 ? law->parameters[TW_SPLICED_SCALE] : NAN);
    tw_put_number(entry, "shape", tail->tail_count > 0 ? law->parameters[TW_SPLICED_SHAPE] : NAN);
    tw_put_text(entry, "estimator", choice.by_likelihood ? "likelihood" : "moments");
    tw_put_number(entry, "moments_shape", tail->moments_shape);
    tw_put_number(entry, "likelihood_shape", tail->likelihood_shape);
}
