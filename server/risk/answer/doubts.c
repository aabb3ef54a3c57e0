#include "server/risk/answer/doubts.h"

#include <math.h>

/* With fewer samples beyond a level than this, the normal approximation behind its intervals is rough. */
enum {
    COMFORTABLE_TAIL = 50
};

static const char *name_of(const tw_query *query, const tw_run *run, const tw_cell *cell) {
    tw_arena *arena = tw_json_arena();
    const bool as_gross = cell->loss.view == TW_GROUND_UP && run->terms && run->terms->policy_count == 0;
    const size_t view = as_gross && query->view != TW_GROUND_UP ? TW_GROSS : cell->loss.view;
    if (run->grouping.region_parent != query->run.grouping.region_parent)
        return "a part of the pool";
    const char *region = query->names.items[cell->loss.region];
    if (cell->derivation || cell->loss.plan >= query->case_count)
        return tw_arena_format(arena, "%s in a comparison", region);
    if (view >= TW_LAYER_VIEWS)
        return tw_arena_format(arena, "layer %zu of %s", 1 + (view - TW_LAYER_VIEWS) / TW_VIEWS_OF_A_LAYER,
                               region);
    return view == query->view ? region : tw_arena_format(arena, "%s %s", tw_view_names[view], region);
}

static void note(tw_doubtful *d, enum tw_doubt doubt, const tw_run *run, const tw_cell *cell,
                 const tw_figures *figures) {
    const char *name = name_of(d->query, run, cell);
    tw_listing *listing = &d->listed[doubt];
    const size_t before = d->named[doubt].count;
    if (tw_names_add(&d->named[doubt], name, tw_json_arena()) < before)
        return;
    const bool shown = listing->shown == listing->count; /* an exact mean takes a quadrature for each site */
    const bool drawn = !run->model->source->years;       /* given years have no mean but their own */
    const double exact = shown && drawn && !cell->derivation ? tw_known_mean(run, &cell->loss) : NAN;
    const tw_case *when = &run->plans[cell->loss.plan].when;
    const char *year = d->query->case_count > 1 && !isnan(when->year)
                           ? tw_arena_format(tw_json_arena(), " in %.0f%s%s", when->year,
                                             when->scenario ? " " : "", when->scenario ? when->scenario : "")
                           : "";
    if (isfinite(exact))
        tw_listing_add(listing, "%s (mean%s %.3g simulated, %.3g exact)", name, year, figures->mean.value,
                       exact);
    else if (doubt == TW_RARELY_REACHED)
        tw_listing_add(listing, "%s (%.0f samples%s)", name, figures->doubts.hits, year);
    else if (doubt == TW_UNSEEN_LOSSES)
        tw_listing_add(listing, "%s (mean%s %.3g simulated, which lacks about %.2g)", name, year,
                       figures->mean.value, figures->doubts.unseen);
    else
        tw_listing_add(listing, "%s", name);
}

void tw_note_doubts(void *doubtful, const tw_run *run, const tw_figures *figures) {
    for (size_t i = 0; i < run->cell_count; i++) {
        const tw_cell *cell = &run->cells[i];
        if (!cell->derivation && !figures[i].has_variance)
            note(doubtful, figures[i].has_mean ? TW_NO_VARIANCE : TW_NO_MEAN, run, cell, &figures[i]);
        else if (figures[i].doubts.heavy)
            note(doubtful, TW_HEAVY_TAIL, run, cell, &figures[i]);
        else if (figures[i].doubts.unseen > 0)
            note(doubtful, TW_UNSEEN_LOSSES, run, cell, &figures[i]);
        if (figures[i].doubts.rare)
            note(doubtful, TW_RARELY_REACHED, run, cell, &figures[i]);
    }
}

void tw_warn_of_doubts(tw_doubtful *doubtful, uint64_t samples, tw_warnings *warnings) {
    tw_listing *listed = doubtful->listed;
    const tw_event_source *source = doubtful->query->model->core.source;
    const char *remedy =
        doubtful->query->importance || doubtful->query->automatic || tw_strand_count(source) > 1
            ? "more samples help"
            : "sampling=importance or more samples help";
    if (source->years) {
        remedy = "only a longer table helps";
        samples = source->years->periods;
    }
    tw_warn_listing(warnings, "infinite_mean",
                    "the severity has no finite mean, so there is no mean, ES or capital, for",
                    &listed[TW_NO_MEAN]);
    tw_warn_listing(
        warnings, "infinite_variance",
        "the severity has no finite variance, so in most runs the mean, ES and both ends of their "
        "intervals are too low, by far if the tail's shape is near 1, and capital is too high. VaR "
        "holds; a 'cap' or a limit settles the rest. This is so for",
        &listed[TW_NO_VARIANCE]);
    if (listed[TW_HEAVY_TAIL].count > 0)
        tw_warn(warnings, "heavy_tail",
                "the tail is too heavy for this many samples, so the mean and ES tend to be too low, and "
                "their intervals to miss. VaR holds; %s. This is so for: %s",
                remedy, tw_listing_text(&listed[TW_HEAVY_TAIL]));
    tw_warn_listing(
        warnings, "unseen_losses",
        "the samples hold too few of some sites' largest losses, so the mean and ES are too low, and "
        "the interval of ES is likely to miss. More samples help. This is so for",
        &listed[TW_UNSEEN_LOSSES]);
    if (listed[TW_RARELY_REACHED].count > 0)
        tw_warn(
            warnings, "rarely_reached",
            "under %d samples had these losses, so their mean and ES are rough. One that none had may still "
            "have a chance of %.2g, and has no interval if nothing bounds its size; %s: %s",
            TW_FEW_HITS, 3 / (double)samples, remedy, tw_listing_text(&listed[TW_RARELY_REACHED]));
}

/* At an atom the weights of the losses below VaR count too, and say nothing about the tail. */
static double worth_of(const tw_tail *tail) {
    return tw_is_at_atom(tail) ? INFINITY : tail->equivalent_samples;
}

void tw_warn_of_sampling(const tw_evaluation *evaluation, tw_warnings *warnings) {
    const tw_query *query = evaluation->query;
    const bool with_loss = query->run.basis == TW_EVENT && !tw_get(query->request, "given");
    const tw_given_years *given = query->run.model->source->years;
    const double plain =
        given ? evaluation->cells[0].effective_samples
              : (double)evaluation->samples * (with_loss ? query->run.model->source->share_seen : 1);
    if (given &&
        (fabs(tw_get_number(query->request, "samples") - (double)given->count) > 0 ||
         tw_get(query->request, "tolerance") || tw_text_is(query->request, "sampling", "importance")))
        tw_warn(warnings, "years_given",
                "the figures are those of the table's %zu years, whatever 'samples', 'tolerance' and "
                "'sampling' say",
                given->count);
    const bool steered = evaluation->method == TW_IMPORTANCE || evaluation->method == TW_COMPOUND;
    tw_listing thin = {0};
    size_t highest = 0;
    for (size_t i = 0; i < query->level_count; i++) {
        double counted = steered ? INFINITY : plain;
        for (size_t cell = 0; steered && cell < query->run.cell_count; cell++)
            counted = fmin(counted, worth_of(&evaluation->cells[cell].tails[i]));
        if (tw_samples_for(query->levels[i], COMFORTABLE_TAIL) > counted)
            tw_listing_add(&thin, "%.12g", query->levels[i]);
        highest = query->levels[i] > query->levels[highest] ? i : highest;
    }
    tw_warn_listing(warnings, "few_tail_samples",
                    steered ? "the samples beyond these levels are worth fewer than 50 plain ones, so their "
                              "intervals are rough"
                            : "fewer than 50 samples lie beyond these levels, so their intervals are rough",
                    &thin);
    tw_listing worse = {0};
    for (size_t region = 0; query->importance && region < query->region_count; region++) {
        double least = INFINITY;
        for (size_t i = 0; i < query->case_count; i++)
            least = fmin(least, worth_of(&evaluation->cells[region * query->case_count + i].tails[highest]));
        if (least < 0.9 * plain)
            tw_listing_add(&worse, "%s (%.0f)", query->names.items[query->regions[region]], least);
    }
    tw_warn_listing(
        warnings, "importance_worse",
        "importance sampling does worse than plain at the highest level; use sampling=plain, or ask "
        "for fewer regions. The samples are worth this many plain ones",
        &worse);
}
