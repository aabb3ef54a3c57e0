#include "core/risk/premium.h"

/* of_loss X + of_rate R */
typedef struct {
    const tw_layer *layer;
    double of_loss, of_rate;
} blend;

static bool is_free(const tw_layer *layer) {
    return layer->rate_count == 0 || layer->share == 0;
}

/* Pro rata to amount. The last limit that a layer can pay is not reinstated. */
static double rate_after(const tw_layer *layer, double paid) {
    const double limits = fmin(paid / layer->share, layer->capacity - layer->limit) / layer->limit;
    if (layer->rate_count == 1)
        return layer->rates[0] * limits;
    double rate = 0;
    for (size_t k = 0; k < layer->rate_count && (double)k < limits; k++)
        rate += layer->rates[k] * fmin(limits - (double)k, 1);
    return rate;
}

static double blend_at(double paid, const void *context) {
    const blend *b = context;
    return b->of_loss * paid + b->of_rate * rate_after(b->layer, paid);
}

static double margin_of(const tw_distribution *paid, blend b) {
    const tw_estimate mean = tw_mean_of(paid, blend_at, &b);
    return mean.high - mean.value;
}

/* The delta method: to first order, P moves with the mean of (X - P R) / (1 + E R). */
tw_reinstating tw_reinstating_of(const tw_layer *layer, const tw_distribution *paid) {
    if (is_free(layer))
        return (tw_reinstating){0};
    const double rate = tw_mean_of(paid, blend_at, &(blend){layer, 0, 1}).value;
    const double upfront = tw_mean(paid).value / (1 + rate);
    const double margin = (1 + rate) * margin_of(paid, (blend){layer, 1, 0});
    if (margin == 0)
        return (tw_reinstating){rate, {NAN, NAN}};
    return (tw_reinstating){rate,
                            {margin_of(paid, (blend){layer, 1, -upfront}) / margin,
                             margin_of(paid, (blend){layer, rate, upfront}) / margin}};
}

static tw_estimate scaled(tw_estimate loss, double value, double slope) {
    return (tw_estimate){value, fmax(value + slope * (loss.low - loss.value), 0),
                         value + slope * (loss.high - loss.value)};
}

/* The most that E R can be, at an expected loss. */
static double most_rate(const tw_layer *layer, double expected_loss) {
    double dearest = 0;
    for (size_t k = 0; k < layer->rate_count && layer->capacity > layer->limit; k++)
        dearest = fmax(dearest, layer->rates[k]);
    return dearest * expected_loss / (layer->share * layer->limit);
}

tw_premiums tw_premiums_of(const tw_layer *layer, const tw_reinstating *reinstating,
                           tw_estimate expected_loss) {
    if (is_free(layer))
        return (tw_premiums){.upfront = expected_loss};
    const double upfront = expected_loss.value / (1 + reinstating->rate);
    double slopes[2] = {reinstating->slopes[0], reinstating->slopes[1]};
    if (isnan(slopes[0])) {
        const double rate =
            expected_loss.value > 0 ? reinstating->rate : most_rate(layer, expected_loss.high);
        slopes[0] = 1 / (1 + reinstating->rate);
        slopes[1] = rate / (1 + rate);
    }
    return (tw_premiums){scaled(expected_loss, upfront, slopes[0]),
                         scaled(expected_loss, upfront * reinstating->rate, slopes[1])};
}
