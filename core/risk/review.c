#include "core/risk/review.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

/* Sums over some samples, of a weight w and an amount x. */
typedef struct {
    double weight, square;
    double sum, sum_of_squares; /* of w |x|, and of its square */
    double largest;
    bool negative;
} tally;

/* The samples that differ from `usual`, and by how much. */
static tally tally_apart(const tw_distribution *distribution, double usual) {
    tally t = {0};
    for (const tw_slice *s = distribution->slices; s < distribution->slices + distribution->count; s++) {
        const double x = fabs(s->loss.value - usual);
        if (x == 0)
            continue;
        t.weight += s->weight;
        t.square += s->square;
        t.sum += s->weight * x;
        t.sum_of_squares += s->square * x * x;
        t.largest = x > t.largest ? x : t.largest;
        t.negative |= s->loss.value < usual;
    }
    return t;
}

/* Kish's count, which under equal weights is the number of samples. */
static double count_of(const tally *t) {
    return t->weight > 0 ? t->weight * t->weight / t->square : 0;
}

static double gamma_cdf(double x, double mean, double variance) {
    return mean > 0 ? gsl_cdf_gamma_P(x, mean * mean / variance, variance / mean) : 1;
}

/* An end of the mid-p gamma interval for a sum of rare amounts (Fay and Kim 2017): half way between the sum
 * as it is, and with one more amount. For a count it is the Poisson's, and reaches 3 if the count is 0. */
static double gamma_end(const tally *t, double one_more, double level) {
    const double sum = t->sum / one_more;
    const double variance = t->sum_of_squares / one_more / one_more;
    if (sum == 0 && level < 0.5)
        return 0;
    tw_interval range = {0, sum + 1 + 10 * sqrt(variance + 1)};
    for (int halving = 0; halving < 50; halving++) {
        const double middle = (range.low + range.high) / 2;
        const double below =
            (gamma_cdf(middle, sum, variance) + gamma_cdf(middle, sum + 1, variance + 1)) / 2;
        *(below < level ? &range.low : &range.high) = middle;
    }
    return one_more * range.low;
}

/* Of the mean of the tallied amounts, where one that was not seen may be as large as `size`. */
static tw_interval rare_interval(const tw_distribution *distribution, const tally *t, double size) {
    const double one_more = size * (t->weight > 0 ? t->square / t->weight : distribution->unit_weight);
    return (tw_interval){gamma_end(t, one_more, 0.025) / distribution->samples,
                         gamma_end(t, one_more, 0.975) / distribution->samples};
}

static const tw_layer *layer_of(const tw_run *run, size_t view, bool *is_chance) {
    const size_t k = (view - TW_LAYER_VIEWS) / TW_VIEWS_OF_A_LAYER;
    *is_chance = view >= TW_LAYER_VIEWS && (view == tw_layer_view(k, TW_LAYER_ATTACHED) ||
                                            view == tw_layer_view(k, TW_LAYER_EXHAUSTED));
    return view >= TW_LAYER_VIEWS ? &run->terms->layers[k] : NULL;
}

/* The most that one event can add to a view. */
static double most_of(const tw_run *run, size_t view) {
    const tw_terms *terms = run->terms;
    bool is_chance = false;
    const tw_layer *layer = layer_of(run, view, &is_chance);
    if (is_chance)
        return isfinite(layer->limit) ||
               view == tw_layer_view((size_t)(layer - terms->layers), TW_LAYER_ATTACHED);
    if (layer)
        return layer->share > 0 ? layer->share * layer->limit : 0;
    if (view == TW_NET && terms->quota_share == 1)
        return 0;
    if (view != TW_CEDED || terms->quota_share != 0)
        return INFINITY;
    double most = 0;
    for (size_t k = 0; k < terms->layer_count; k++)
        most += most_of(run, tw_layer_view(k, TW_LAYER_LOSS));
    return most;
}

bool tw_is_ground_up(const tw_run *run, const tw_loss *loss) {
    return !run->terms || loss->view == TW_GROUND_UP ||
           (loss->view == TW_GROSS && run->terms->policy_count == 0);
}

double tw_known_mean(const tw_run *run, const tw_loss *loss) {
    const tw_event_source *source = run->model->source;
    if (!tw_is_ground_up(run, loss) || run->basis == TW_OCCURRENCE || run->plans[loss->plan].source != source)
        return NAN;
    return tw_exact_mean(run, loss->plan, loss->region) / (run->basis == TW_EVENT ? source->share_seen : 1);
}

/* The interval of the mean of a loss that few samples have. False if the loss is known to be 0. */
static bool mend_rare_mean(const tw_reviewed *f, const tally *hits) {
    const double most = most_of(f->run, f->cell->loss.view);
    if (hits->weight == 0 && (most == 0 || tw_loss_support(f->run, &f->cell->loss).reach == 0))
        return false;
    if (hits->weight == 0 && isinf(most)) {
        const double known = tw_known_mean(f->run, &f->cell->loss);
        f->mean->high = known >= 0 ? known * (1 + 1e-6) : NAN; /* it comes from a quadrature */
        return known != 0;
    }
    const tw_interval ends =
        rare_interval(f->distribution, hits, isinf(most) ? hits->largest : fmax(most, hits->largest));
    const double margin = ends.high - hits->sum / f->distribution->samples;
    f->mean->low = hits->negative ? f->mean->value - margin : ends.low;
    f->mean->high = hits->negative ? f->mean->value + margin : ends.high;
    return true;
}

/* The mirror image: a layer that nearly all samples reach, or exhaust. */
static void mend_near_certainty(const tw_reviewed *f) {
    const tw_distribution *distribution = f->distribution;
    const double top = distribution->slices[0].loss.value;
    const tally misses = tally_apart(distribution, top);
    if (top <= 0 || count_of(&misses) >= TW_FEW_HITS)
        return;
    const tw_interval lost = rare_interval(distribution, &misses, top);
    f->mean->low = fmax(fmin(f->mean->low, top - lost.high), 0);
    f->mean->high = f->run->proposal ? f->mean->high : top - lost.low;
}

/* Two losses that no sample told apart may still differ, as under two very high standards of protection. */
static tw_doubts review_gap(const tw_reviewed *f, const tally *hits) {
    const tw_derivation *gap = f->cell->derivation;
    const double count = count_of(hits);
    if (count >= TW_FEW_HITS || (gap->kind != TW_GAP && gap->kind != TW_GAP_OF_EXCESS))
        return (tw_doubts){0};
    if (count > 0) {
        const double margin =
            rare_interval(f->distribution, hits, hits->largest).high - hits->sum / f->distribution->samples;
        *f->mean = (tw_estimate){f->mean->value, f->mean->value - margin, f->mean->value + margin};
    } else if (gap->kind == TW_GAP &&
               tw_loss_support(f->run, &f->cell->loss).reach != tw_loss_support(f->run, &gap->other).reach) {
        f->mean->low = f->mean->high = NAN;
    } else {
        return (tw_doubts){0};
    }
    return (tw_doubts){.rare = gap->kind == TW_GAP, .hits = count};
}

/* A part that few of the tail's samples hit, or none. Nothing here bounds its loss in the latter case. */
static void mend_rare_part(const tw_reviewed *f, const tally *hits) {
    if (f->cell->derivation->shift != 0 || hits->negative || count_of(hits) >= TW_FEW_HITS - 0.5)
        return;
    if (hits->weight > 0) {
        const tw_interval ends = rare_interval(f->distribution, hits, hits->largest);
        *f->mean = (tw_estimate){f->mean->value, ends.low, ends.high};
    } else if (tw_loss_support(f->run, &f->cell->loss).reach > 0 &&
               tw_loss_support(f->run, &f->cell->derivation->other).reach > 0) {
        f->mean->high = NAN;
    }
}

/* ES has no sampling error of its own where the tail lies in one slice. At an atom, such as a limit, the
 * atom's chance may yet be less than the tail's; and the order within a bucket is not known. */
static void mend_flat_tail(const tw_distribution *distribution, double level, tw_tail *tail) {
    const tw_slice *s = distribution->slices;
    const double target = (1 - level) * distribution->samples;
    if (tail->es.low == tail->es.high && tail->var.low < s->loss.low)
        tail->es.low -= (s->loss.value - tail->var.low) *
                        tw_clamp(1 - (s->weight - TW_Z95 * sqrt(s->square)) / target, (tw_interval){0, 1});
    while (s->loss.value > tail->var.value)
        s++;
    const double blur = fmin(tail->share * (s->loss.high - s->loss.value),
                             (1 - tail->share) * (s->loss.value - s->loss.low)) *
                        s->weight / target;
    if (blur > (tail->es.high - tail->es.value) / 2)
        tail->es.high += blur;
}

static double tail_size(const tw_distribution *distribution) {
    return 3 * sqrt(distribution->samples);
}

/* The shape of a generalised Pareto for that many of the largest samples, by probability-weighted moments;
 * NaN if they are all equal. The very largest counts as the next: an outlier widens the interval by itself.
 */
static double tail_shape(const tw_distribution *distribution) {
    const tw_slice *slices = distribution->slices;
    const double wanted = tail_size(distribution) * distribution->unit_weight;
    size_t end = 0;
    while (end + 1 < distribution->count && slices[end].weight_to_here <= wanted &&
           slices[end + 1].loss.value > 0)
        end++;
    double sum = 0;
    double weighted = 0; /* by the chance of a larger one */
    for (const tw_slice *s = slices; s < slices + end; s++) {
        const double excess =
            s->weight * (fmin(s->loss.value, slices[1].loss.value) - slices[end].loss.value);
        sum += excess;
        weighted += excess * (s->weight_to_here - s->weight / 2) / slices[end - 1].weight_to_here;
    }
    return 2 - sum / (sum - 2 * weighted);
}

/* How far the shape is above that at which a normal interval for the mean excess over a loss covers 90%, for
 * lognormal and Pareto tails, less the noise in the shape. The sample's skewness could not decide, since a
 * run that lacks the largest losses looks the least skewed. It only clears a tail that a cap has tamed. */
static double over_limit(const tw_distribution *distribution, double loss, double shape) {
    tally beyond = {0};
    double cubes = 0;
    const double scale = distribution->slices[0].loss.value - loss;
    for (const tw_slice *s = distribution->slices;
         s < distribution->slices + distribution->count && s->loss.value > loss; s++) {
        const double x = (s->loss.value - loss) / scale;
        beyond.weight += s->weight;
        beyond.square += s->square;
        beyond.sum_of_squares += s->square * x * x;
        cubes += s->square * s->square / s->weight * x * x * x;
    }
    const double noise = 1 / sqrt(tail_size(distribution));
    const double limit =
        tw_clamp(0.4 + 0.055 * log(count_of(&beyond) / 50), (tw_interval){0.4, 0.58}) - noise;
    return cubes > 0.1 * pow(beyond.sum_of_squares, 1.5) ? shape - limit : -INFINITY;
}

/* Near the limit, the runs that miss are those that look light. An exact mean gives them away. */
static bool is_heavy(const tw_reviewed *f) {
    const tw_distribution *distribution = f->distribution;
    const tw_slice *top = distribution->slices;
    const bool limited = top->weight * top->weight >= TW_FEW_HITS * top->square;
    const bool explored = top->square < 0.01 * top->weight; /* importance sampling went 100 times as far */
    const double shape = limited || explored ? NAN : tail_shape(distribution);
    if (!(shape > 0.25))
        return false;
    double over = over_limit(distribution, distribution->slices[distribution->count - 1].loss.value, shape);
    for (size_t i = 0; i < f->level_count; i++)
        over = fmax(over, over_limit(distribution, f->tails[i].var.value, shape));
    return over > 0 || (over > -0.15 && tw_known_mean(f->run, &f->cell->loss) > f->mean->high);
}

/* What the slices before `last` lack of their excess over it; 0 if every ES's interval allows for that. */
static double lacking_beyond(const tw_reviewed *f, const tw_slice *last) {
    const tw_run *run = f->run;
    const tw_loss *loss = &f->cell->loss;
    const tw_distribution *distribution = f->distribution;
    const double over = last->loss.high;
    double lacking =
        tw_least_excess(run, loss->plan, loss->region, over, 3 * TW_FEW_HITS / distribution->samples) *
        distribution->unit_weight;
    for (const tw_slice *s = distribution->slices; s < last; s++)
        lacking -= s->weight * (s->loss.value - over) / distribution->samples;
    for (size_t i = 0; over >= 0 && i < f->level_count; i++) {
        const tw_estimate es = f->tails[i].es;
        if (lacking > (1 - f->levels[i]) * (es.high - es.value + 1e-9 * fabs(es.value)))
            return lacking;
    }
    return 0;
}

/* No look at the samples can show a site that none of them hit, such as a city behind a high dyke. So their
 * excess over one of the largest is held against what the sites' own distributions say that it is at least.
 * Steering a table by its totals may pass over a region's large loss, so there the largest that a plain run
 * would have are looked at too. */
static double unseen_losses(const tw_reviewed *f) {
    const tw_run *run = f->run;
    const tw_loss *loss = &f->cell->loss;
    const tw_distribution *distribution = f->distribution;
    if (!tw_is_ground_up(run, loss) || run->plans[loss->plan].source != run->model->source)
        return 0;
    const tw_slice *last = distribution->slices;
    for (double count = 0; last + 1 < distribution->slices + distribution->count; last++) {
        count += last->weight * last->weight / last->square;
        if (count >= TW_FEW_HITS - 0.5)
            break;
    }
    const double lacking = lacking_beyond(f, last);
    if (lacking > 0 || run->model->source->ranking.count == 0)
        return lacking;
    while (last + 1 < distribution->slices + distribution->count && last->weight_to_here < TW_FEW_HITS - 0.5)
        last++;
    return lacking_beyond(f, last);
}

tw_doubts tw_review(const tw_reviewed *figures) {
    const tally hits = tally_apart(figures->distribution, 0);
    if (figures->cell->derivation && figures->cell->derivation->kind == TW_IN_TAIL)
        mend_rare_part(figures, &hits);
    if (figures->cell->derivation)
        return review_gap(figures, &hits);
    bool is_chance = false;
    const bool in_layer = layer_of(figures->run, figures->cell->loss.view, &is_chance) != NULL;
    const bool few = count_of(&hits) < TW_FEW_HITS - 0.5 && 2 * hits.weight < figures->distribution->samples;
    const bool rare = few && mend_rare_mean(figures, &hits);
    if (!few && (in_layer || figures->cell->loss.view == TW_CEDED))
        mend_near_certainty(figures);
    for (size_t i = 0; i < figures->level_count; i++) {
        tw_tail *tail = &figures->tails[i];
        const double chance = 1 - figures->levels[i];
        if (rare && tail->var.value == 0 && !hits.negative)
            tail->es =
                (tw_estimate){tail->es.value, figures->mean->low / chance, figures->mean->high / chance};
        else
            mend_flat_tail(figures->distribution, figures->levels[i], tail);
        /* With so few given years expected beyond it, the VaR may well lie above them all. */
        if (figures->run->model->source->years && chance * tail->equivalent_samples < -log(0.025))
            tail->var.high = tail->es.high = NAN;
    }
    return (tw_doubts){rare && !is_chance, count_of(&hits), !few && is_heavy(figures),
                       few ? 0 : unseen_losses(figures)};
}
