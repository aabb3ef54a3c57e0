#include "core/loss/given_years.h"

#include <math.h>

#include "core/numeric/folded.h"

uint32_t tw_events_given(const tw_given_years *years, uint64_t year) {
    return year < years->count ? years->first_event[year + 1] - years->first_event[year] : 0;
}

double tw_weight_given(const tw_given_years *years, uint64_t year) {
    const size_t period = year % years->periods;
    if (!years->chance_to)
        return 1;
    return (double)years->periods *
           (years->chance_to[period] - (period > 0 ? years->chance_to[period - 1] : 0));
}

double tw_rarest_given(const tw_given_years *years) {
    double least = 1;
    for (size_t period = 0; years->chance_to && period < years->periods; period++) {
        const double weight = tw_weight_given(years, period);
        least = weight > 0 && weight < least ? weight : least;
    }
    return (double)years->count / least;
}

uint64_t tw_pick_year(const tw_given_years *years, double folded) {
    const double chance = tw_unfold(folded);
    if (!years->chance_to)
        return (uint64_t)fmin(chance * (double)years->count, (double)years->count - 1);
    const size_t samples = years->count / years->periods;
    const double sample = fmin(floor(chance * (double)samples), (double)samples - 1);
    const double within = chance * (double)samples - sample;
    size_t low = 0;
    size_t high = years->periods - 1;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (years->chance_to[middle] > within)
            high = middle;
        else
            low = middle + 1;
    }
    return (uint64_t)sample * years->periods + low;
}
