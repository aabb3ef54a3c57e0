#include "server/analyses/periods.h"

#include <math.h>
#include <string.h>

static tw_cadence cadence_of(const cJSON *request, const tw_values *values) {
    const tw_cadence found = tw_cadence_of(values->dates, values->count);
    if (!tw_text_is(request, "block_maxima", "year"))
        return found;
    const size_t years = (size_t)(values->dates[values->count - 1].year - values->dates[0].year) + 1;
    return (tw_cadence){true, true, TW_YEARLY, 1, .per_year = 1, .absent_years = years - values->count};
}

static void warn_of_gaps(const tw_cadence *cadence, const tw_values *values, tw_warnings *warnings) {
    if (cadence->absent_years > (cadence->regular ? values->missing : 0))
        tw_warn(
            warnings, "absent_years",
            "%zu years within the record have no value, and are taken as not observed; if nothing happened "
            "in them, give them a row of 0, or set 'values_per_year'",
            cadence->absent_years);
    else if (cadence->per_year < 1)
        tw_warn(
            warnings, "absent_years",
            "the dates are taken as those of all events, %.3g a year; if they are annual maxima with gaps, "
            "set 'values_per_year' to 1",
            cadence->per_year);
}

double tw_values_per_period(const tw_inputs *inputs, const cJSON *request, const tw_values *values,
                            tw_cadence *cadence, cJSON *document) {
    double per_year = tw_get_number(request, "values_per_year");
    *cadence = (tw_cadence){0};
    if (values->dates && values->count > 0) {
        *cadence = cadence_of(request, values);
        const double blocks = tw_text_is(request, "block_maxima", "month") ? 12 : 1;
        const bool impossible = tw_get(request, "block_maxima") && per_year > blocks;
        if (impossible || fabs(log(per_year / cadence->per_year)) > 0.1)
            tw_warn(inputs->warnings, "values_per_year_differs",
                    "'values_per_year' is %g, but the %s %.4g; %s", per_year,
                    impossible ? "block maxima number" : "dates show", cadence->per_year,
                    impossible ? "theirs was used" : "yours was used");
        if (impossible || isnan(per_year)) {
            per_year = cadence->per_year;
            warn_of_gaps(cadence, values, inputs->warnings);
        }
    }
    if (isnan(per_year) && strcmp(values->unit, "years") == 0)
        per_year = 1;
    tw_put_text(document, "return_period_unit", isnan(per_year) ? values->unit : "years");
    tw_put_number(document, "values_per_year", per_year);
    return isnan(per_year) ? 1 : per_year;
}
