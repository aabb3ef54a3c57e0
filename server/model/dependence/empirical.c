/* Dependence `empirical` and `kernel`. */
#include "core/dependence/empirical.h"

#include "server/model/dependence/joint_fits.h"
#include "server/model/dependence/unseen.h"
#include "server/model/part.h"

static tw_status build_empirical(const tw_build *build, tw_error *error) {
    const tw_inputs *inputs = build->inputs;
    tw_matrix values = {.columns = build->model->places.names.count};
    if (build->saved) {
        values.values = tw_get_numbers(build->saved, "values", inputs->arena, &values.rows);
        values.rows /= values.columns;
        TW_CHECK_MEMORY(inputs->arena, error);
    } else if (build->observations) {
        const tw_series *observations = build->observations;
        if (tw_text_is(build->part, "type",
                       "kernel")) /* the other repeats the record's rows, whatever they lack */
            TW_TRY(tw_observations_to_fit(build, &observations, error));
        TW_TRY(tw_complete_rows(inputs, observations, &values, error));
    }
    if (values.rows == 0)
        return TW_FAIL(
            error, TW_INVALID, "missing_field",
            "the dependence needs observations ('dataset' or 'rows'), or a severity that is fitted to some");
    if (values.columns > TW_MOST_ELLIPTICAL_SITES || values.rows * values.columns > TW_MOST_JSON_VALUES / 2)
        return TW_FAIL(error, TW_INVALID, "too_many_sites",
                       "this copula keeps its record, which may have %d series and %d values",
                       TW_MOST_ELLIPTICAL_SITES, TW_MOST_JSON_VALUES / 2);
    double bandwidth = fmax(tw_get_number(build->part, "bandwidth"), 0);
    if (tw_text_is(build->part, "type", "kernel")) {
        bandwidth = bandwidth > 0
                        ? bandwidth
                        : pow((double)values.rows, -1 / ((double)values.columns + 4)); /* Scott's rule */
        tw_put_number(build->fit, "bandwidth", bandwidth);
    }
    double repair = 0;
    TW_TRY(tw_empirical_dependence(&values, bandwidth, inputs->arena, &build->assembly->core.dependence,
                                   &repair, error));
    if (!build->saved)
        tw_put_numbers(build->state, "values", values.values, values.rows * values.columns);
    tw_warn_of_repair(inputs->warnings, repair);
    tw_warn(inputs->warnings, "short_record",
            "this copula knows only the record's %zu rows, so it understates how often rarer events coincide",
            values.rows);
    tw_put_likelihood(build->fit, NAN, 0, 0);
    tw_put_count(build->fit, "shared_rows", values.rows);
    return TW_OK;
}

const tw_part_type tw_empirical_part = {
    .name = "empirical kernel", .observes = true, .build = build_empirical, .describe = tw_describe_groups};
