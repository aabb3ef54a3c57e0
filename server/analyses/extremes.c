#include "server/analyses/extremes.h"

#include "core/numeric/sort.h"
#include "core/risk/buckets.h"
#include "server/model/severity/laws.h"

static const double least_coverage = 0.8; /* as for `block_maxima` */

/* Values of one date are shuffled by their own bits. In the order of the rows they would let that order
 * matter, and sorted they would bunch the large ones into one block. */
static double shuffled(double value) {
    const uint64_t bits = tw_ordered_bits(value);
    return (double)(((bits ^ bits >> 32) * UINT64_C(0x9e3779b97f4a7c15)) >> 11);
}

tw_status tw_timeline_of(const tw_values *values, tw_cadence cadence, double run, tw_arena *arena,
                         tw_timeline *timeline, tw_error *error) {
    const size_t count = values->count;
    double *times = TW_NEW(arena, double, count);
    double *ordered = values->dates ? TW_NEW(arena, double, count) : values->values;
    tw_keyed *order = TW_NEW(arena, tw_keyed, values->dates ? 2 * count : 0);
    *timeline = (tw_timeline){count, ordered, tw_sorted_values(values->values, count, arena, &(size_t){0}),
                              times, cadence, values->dates != NULL,
                              run};
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < count; i++)
        times[i] = values->dates ? tw_step_number(&cadence, values->dates[i]) : (double)i;
    if (!values->dates)
        return TW_OK;
    for (size_t i = 0; i < count; i++)
        order[i] = (tw_keyed){shuffled(values->values[i]), i};
    tw_sort_keyed(order, count);
    for (size_t i = 0; i < count; i++)
        order[i].key = times[order[i].index];
    tw_sort_keyed(order, count);
    for (size_t i = 0; i < count; i++)
        ordered[i] = values->values[order[i].index];
    return TW_OK;
}

size_t tw_count_above(const tw_timeline *timeline, double threshold) {
    size_t above = 0;
    while (above < timeline->count && timeline->sorted[timeline->count - 1 - above] > threshold)
        above++;
    return above;
}

static tw_extremes if_usable(tw_extremes extremes) {
    if (extremes.count < TW_LEAST_EXTREMES || extremes.sorted[0] == extremes.sorted[extremes.count - 1])
        extremes.count = 0;
    return extremes;
}

/* Counts the clusters, and stores the peak of each unless `peaks` is NULL. */
static size_t find_clusters(const tw_timeline *timeline, double threshold, double run, double *peaks) {
    size_t count = 0;
    double latest = -INFINITY;
    for (size_t i = 0; i < timeline->count; i++) {
        if (timeline->values[i] <= threshold)
            continue;
        const bool joins = timeline->times[i] - latest <= run;
        count += !joins;
        latest = timeline->times[i];
        if (peaks)
            peaks[count - 1] = joins ? fmax(peaks[count - 1], timeline->values[i]) : timeline->values[i];
    }
    return count;
}

tw_extremes tw_peaks_over(const tw_timeline *timeline, double threshold, tw_arena *arena) {
    const size_t above = tw_count_above(timeline, threshold);
    tw_extremes found = {&tw_gpd_law, threshold, timeline->sorted + timeline->count - above, above,
                         timeline->count};
    if (timeline->run == 0)
        return if_usable(found);
    double *peaks = TW_NEW(arena, double, 1 + above);
    if (!peaks)
        return (tw_extremes){.family = &tw_gpd_law};
    *peaks++ = above < timeline->count ? found.sorted[-1] : NAN;
    found.count = find_clusters(timeline, threshold, timeline->run, peaks);
    tw_sort(peaks, found.count);
    found.sorted = peaks;
    return if_usable(found);
}

/* In a regular series a block is a stretch of time, so a gap shifts none of those after it. So is a year's
 * worth of any steady one, which then keeps step with the leap days. */
static size_t find_maxima(const tw_timeline *timeline, size_t size, double *maxima, size_t *left_out) {
    const tw_cadence *cadence = &timeline->cadence;
    const bool years =
        cadence->steady && cadence->step == TW_DAILY && fabs((double)size - cadence->per_year) < 1;
    const bool by_time = years || cadence->all_year;
    const double length = years ? 365.25 : (double)size;
    const double start = timeline->times[0] - 0.125; /* no block then ends on a step */
    size_t count = 0;
    for (size_t first = 0, end = 0; first < timeline->count; first = end) {
        const double until = start + ceil((timeline->times[first] - start) / length) * length;
        maxima[count] = -INFINITY;
        for (; end < timeline->count && (by_time ? timeline->times[end] < until : end < first + size); end++)
            maxima[count] = fmax(maxima[count], timeline->values[end]);
        const bool ended = end < timeline->count || timeline->times[end - 1] + 1 > until;
        const double least = by_time && ended ? least_coverage : (years ? 0.98 : 1);
        const bool whole = (double)(end - first) >= least * (double)size;
        count += whole;
        *left_out += whole ? 0 : end - first;
    }
    return count;
}

tw_extremes tw_maxima_of_blocks(const tw_timeline *timeline, size_t size, const tw_inputs *inputs) {
    double *maxima = TW_NEW(inputs->arena, double, timeline->count);
    if (!maxima)
        return (tw_extremes){.family = &tw_gev_law};
    size_t left_out = 0;
    const size_t blocks = find_maxima(timeline, size, maxima, &left_out);
    if (left_out > 0)
        tw_warn(inputs->warnings, "incomplete_blocks",
                "%zu values make no whole block, at the end or beside a gap, and the GEV leaves them out",
                left_out);
    tw_sort(maxima, blocks);
    size_t zeros = 0;
    while (zeros < blocks && maxima[zeros] == 0)
        zeros++;
    if (zeros > 0)
        tw_warn(inputs->warnings, "zeros_set_apart",
                "%zu of the %zu maxima are 0, which has the chance 'p_zero'; the GEV is fitted to the others",
                zeros, blocks);
    return if_usable((tw_extremes){&tw_gev_law, 0, maxima + zeros, blocks - zeros, blocks});
}

double tw_chance_of_joining(const tw_timeline *timeline, double threshold) {
    double quiet = 0;
    double within = 0;
    double latest = -INFINITY;
    for (size_t i = 0; i < timeline->count; i++) {
        latest = timeline->values[i] > threshold ? timeline->times[i] : latest;
        quiet += timeline->values[i] <= threshold;
        within += timeline->values[i] <= threshold && timeline->times[i] - latest <= timeline->run;
    }
    return within / fmax(quiet, 1);
}

/* The peak of several events is no GPD's. At a chance of 0.4, the interval of a 100-year level covers 63%. */
static void warn_of_long_runs(const tw_timeline *timeline, double threshold, tw_warnings *warnings) {
    const double share = tw_chance_of_joining(timeline, threshold);
    const bool coarse = timeline->dated && !timeline->cadence.regular && timeline->cadence.step != TW_DAILY;
    if (coarse)
        tw_warn(warnings, "long_runs",
                "the dates have no days, so 'decluster' counts %s, and joins separate events; a list in "
                "'columns' joins the parts of a date, as in \"date\": [\"Year\", \"Month\", \"Day\"]",
                timeline->cadence.step == TW_YEARLY ? "years" : "months");
    else if (share > 0.2)
        tw_warn(warnings, "long_runs",
                "about %.0f%% of the events fall within the run of another by chance, and are joined to it, "
                "so the gpd's levels are too low; raise 'threshold', or lower 'decluster'",
                100 * share);
}

/* Among independent values, an exceedance follows on another as often as there is one at all. */
void tw_warn_of_clusters(const tw_timeline *timeline, double threshold, tw_warnings *warnings) {
    if (timeline->run > 0)
        warn_of_long_runs(timeline, threshold, warnings);
    if (!timeline->dated || timeline->run > 0 || timeline->cadence.step != TW_DAILY)
        return;
    const double above = (double)tw_count_above(timeline, threshold);
    const double clusters = (double)find_clusters(timeline, threshold, 1, NULL);
    const double a_day = above / (double)timeline->count * timeline->cadence.per_year / 365.25;
    const double by_chance =
        above * (timeline->cadence.regular ? above / (double)timeline->count : -expm1(-1.5 * a_day));
    if (clusters < 0.7 * (above - by_chance) && above - clusters > by_chance + 3 * sqrt(by_chance) + 3)
        tw_warn(
            warnings, "clustered_exceedances",
            "the %.0f values above the threshold come in %.0f runs of days, so the gpd's levels are too high "
            "and their intervals too narrow; 'decluster' keeps the peak of each run",
            above, clusters);
}
