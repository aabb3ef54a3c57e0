#include "core/risk/single_events.h"

#include <math.h>

#include "core/risk/probe.h"
#include "core/risk/proposal.h"

/* A kind of event that a sample should hold this many times is missed in one run of twenty. */
static const double unlikely_to_miss = 3;

/* The events must be worth this many plain years beyond each level, for the normal approximation. */
static const double trusted_tail = 100;

static bool treats_events_alike(const tw_terms *terms) {
    for (size_t k = 0; terms && k < terms->layer_count; k++) {
        const tw_layer *layer = &terms->layers[k];
        if (layer->annual || isfinite(layer->capacity) || layer->aggregate_deductible > 0 ||
            layer->rate_count > 0)
            return false;
    }
    return true;
}

bool tw_can_compound(const tw_run *run) {
    const tw_event_source *source = run->model->source;
    if (!source->frequency || run->table_count == 0 || !treats_events_alike(run->terms))
        return false;
    for (const tw_plan *plan = run->plans; plan < run->plans + run->plan_count; plan++)
        for (size_t unit = 0; unit < source->unit_count; unit++)
            if (plan->source != source || plan->count_table[unit] != plan->count_table[0])
                return false;
    return source->unit_count > 0 && tw_most_events(run) <= TW_MOST_COMPOUND_EVENTS;
}

tw_run tw_run_of_events(const tw_run *run) {
    tw_run events = *run;
    events.table_count = 0;
    events.basis = TW_AGGREGATE;
    return events;
}

/* A year reaches a layer, or goes through it, if any of its events does. */
void tw_count_events_of(const tw_run *run, const tw_cell *cell, tw_compound_task *task) {
    const size_t view = cell->loss.view;
    const size_t which =
        view < TW_LAYER_VIEWS ? TW_LAYER_LOSS : (view - TW_LAYER_VIEWS) % TW_VIEWS_OF_A_LAYER;
    task->counts = (tw_count_law){run->tables[run->plans[cell->loss.plan].count_table[0]].mean,
                                  run->model->source->frequency->size};
    task->largest = which == TW_LAYER_LOSS ? run->basis == TW_OCCURRENCE : which != TW_LAYER_PAID;
}

/* The events are reviewed at the levels that matter to the year, against the year's intervals of ES. If a bad
 * year comes from many events, those are too narrow to judge the few largest by, which must then fall short
 * by far more than their own noise. Where the review mends the interval of the events' mean, the year's
 * follows. */
static tw_status review(const tw_event_sample *sample, double rate, tw_arena *scratch, tw_compounded *year,
                        tw_doubts *doubts, tw_error *error) {
    double *levels = TW_NEW(scratch, double, sample->level_count);
    tw_tail *tails = TW_NEW(scratch, tw_tail, sample->level_count);
    TW_CHECK_MEMORY(scratch, error);
    for (size_t i = 0; i < sample->level_count; i++) {
        levels[i] = 1 - fmin((1 - sample->levels[i]) / rate, 0.5);
        tails[i] = tw_tail_at(sample->event, levels[i]);
        const tw_estimate es = year->tails[i].es;
        const double noise =
            year->details[i].top_share < 0.5 ? 4 * (tails[i].es.high - tails[i].es.value) : 0;
        tails[i].es = (tw_estimate){es.value, es.low, fmax(es.high, es.value + noise)};
    }
    const tw_run events = tw_run_of_events(sample->run);
    const tw_estimate mean = tw_event_mean(sample->event);
    tw_estimate mended = mean;
    *doubts = tw_review(
        &(tw_reviewed){&events, sample->cell, sample->event, &mended, sample->level_count, levels, tails});
    doubts->unseen *= rate;
    if (mended.low == mean.low && mended.high == mean.high)
        return TW_OK;
    const double scale = mean.value > 0 ? year->mean.value / mean.value : rate;
    year->mean = (tw_estimate){year->mean.value, scale * mended.low, scale * mended.high};
    for (size_t i = 0; i < sample->level_count; i++) {
        const double chance = 1 - sample->levels[i];
        if (year->tails[i].var.value == 0)
            year->tails[i].es =
                (tw_estimate){year->tails[i].es.value, year->mean.low / chance, year->mean.high / chance};
    }
    return TW_OK;
}

/* No interval shows a kind of event that the sample lacks. So three more events beyond the VaR must leave it
 * within the tolerance, unless the sample was aimed from the model itself at each site that can make a bad
 * year. With no leeway the level is at a jump, which its interval shows. */
static double events_to_miss_nothing(const tw_var_detail *detail, double rate) {
    return detail->leeway > 0 ? unlikely_to_miss * rate / detail->leeway : 0;
}

/* The plain events that would hold those largest ones of a steered sample that move ES by half the tolerance.
 */
static double events_to_hold_tail(const tw_event_sample *sample, double rate, const tw_compounded *year,
                                  size_t level) {
    const tw_distribution *event = sample->event;
    const double total = event->slices[event->count - 1].weight_to_here;
    const tw_tail *tail = &year->tails[level];
    double left = sample->tolerance / 2 * tail->es.value * (1 - sample->levels[level]) * total / rate;
    for (const tw_slice *s = event->slices;
         s < event->slices + event->count && s->loss.value > tail->var.value; s++) {
        left -= s->weight * (s->loss.value - tail->var.value);
        if (left < 0)
            return unlikely_to_miss * total / s->weight_to_here;
    }
    return 0;
}

static double events_to_narrow(const tw_event_sample *sample, const tw_compounded *year, size_t level) {
    const tw_var_detail *detail = &year->details[level];
    const tw_tail *tail = &year->tails[level];
    const double allowed = sample->tolerance * tail->var.value;
    const double room = fmax(allowed * allowed - detail->grid * detail->grid, allowed * allowed / 4);
    const double wide = detail->sampling > 0 ? detail->sampling * detail->sampling / room : 0;
    const double thin = tw_is_at_atom(tail)
                            ? 0
                            : tw_samples_for(sample->levels[level], trusted_tail) / tail->equivalent_samples;
    return sample->event->samples * fmax(wide, thin);
}

/* At a jump in the losses an interval stays wide however many events there are. */
static bool is_out_of_reach(const tw_event_sample *sample, const tw_tail *tail, double needed) {
    return sample->event->samples >= fmax(sample->most_events / 100, 1e6) &&
           tw_relative_width(tail->var) > 0.1 && needed > sample->most_events;
}

/* How many steered events stand for a plain one in that. A record is steered by its events' totals,
 * which may leave what is bad for a region, or under policies, to the draws that are not shifted. */
static double margin_for_misses(const tw_event_sample *sample) {
    const tw_terms *terms = sample->run->terms;
    if (tw_can_probe(sample->run->model->source))
        return 0;
    if (sample->run->model->source->ranking.count > 0)
        return 1;
    return sample->cell->loss.region == 0 && !(terms && terms->policy_count > 0) ? 1 : 1 / TW_UNSHIFTED_SHARE;
}

static void find_needs(const tw_event_sample *sample, double rate, const tw_compounded *year,
                       tw_event_needs *needs) {
    const bool steered = tw_effective_samples(sample->event) < 0.999 * sample->event->samples;
    const double margin = steered ? margin_for_misses(sample) : 1;
    for (size_t i = 0; i < sample->level_count; i++) {
        const tw_var_detail *detail = &year->details[i];
        const double narrow = events_to_narrow(sample, year, i);
        const double whole = events_to_miss_nothing(detail, rate);
        const double needed = fmax(narrow, margin * whole);
        if (is_out_of_reach(sample, &year->tails[i], needed))
            continue;
        needs->top_share = needed > needs->needed ? detail->top_share : needs->top_share;
        needs->needed = fmax(needs->needed, needed);
        needs->plain = fmax(needs->plain, fmax(narrow * detail->plain_ratio, whole));
        if (steered)
            needs->plain = fmax(needs->plain, events_to_hold_tail(sample, rate, year, i));
    }
}

tw_status tw_compound_sample(const tw_event_sample *sample, tw_arena *scratch, tw_compounded *year,
                             tw_doubts *doubts, tw_event_needs *needs, tw_error *error) {
    *needs = (tw_event_needs){.negative = sample->event->slices[sample->event->count - 1].loss.value < 0,
                              .unchecked = !tw_is_ground_up(sample->run, &sample->cell->loss)};
    *doubts = (tw_doubts){0};
    if (needs->negative)
        return TW_OK;
    tw_compound_task task = {.event = sample->event,
                             .level_count = sample->level_count,
                             .levels = sample->levels,
                             .grid_error = fmin(sample->tolerance, 0.02) / 20,
                             .tolerance = sample->tolerance};
    tw_count_events_of(sample->run, sample->cell, &task);
    year->details = TW_NEW(scratch, tw_var_detail, sample->level_count);
    TW_CHECK_MEMORY(scratch, error);
    TW_TRY(tw_compound(&task, scratch, year, error));
    if (task.counts.mean == 0)
        return TW_OK;
    find_needs(sample, task.counts.mean, year, needs);
    TW_TRY(review(sample, task.counts.mean, scratch, year, doubts, error));
    needs->unseen = doubts->unseen > 0;
    return TW_OK;
}
