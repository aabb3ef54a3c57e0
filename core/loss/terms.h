/* Insurance and reinsurance terms, in the order in which they apply:
 *
 *     ground-up loss -> policies -> gross -> quota share -> layers for each event -> annual layers -> net
 *
 * Policies belong to sites and regions. The treaty, which is all that follows, takes whichever region is
 * asked for as its portfolio. */
#ifndef TW_LOSS_TERMS_H
#define TW_LOSS_TERMS_H

#include <stdbool.h>

#include "core/loss/units.h"
#include "core/numeric/optimise.h"
#include "core/numeric/simd.h"

#define TW_MOST_LAYERS 20

/* Pays share * min(max(loss - deductible, 0), limit) of its units' loss in each event, if that is above the
 * franchise. What it pays is shared among them pro rata. */
typedef struct {
    size_t unit_count;
    size_t *units;
    double deductible, limit, share;
    enum {
        TW_AMOUNT,
        TW_OF_EXPOSURE,
        TW_OF_LOSS
    } deductible_of;
    tw_interval deductible_range; /* of the amount that it comes to */
    const double *exposures;      /* of each of its units, for TW_OF_EXPOSURE */
    double franchise;
    bool is_franchise; /* the deductible is the franchise, and nothing is taken off */
} tw_policy;

/* A layer sees the loss net of those of its kind with a lower `inuring`. */
typedef struct {
    bool annual;
    double attachment, limit, share;
    double capacity;             /* the most that it pays in a year, before the share */
    double aggregate_deductible; /* of the year's losses to the layer, before the share */
    int inuring;
    size_t rate_count;   /* 0 if reinstatements are free, and 1 if all cost the same */
    const double *rates; /* the price of reinstating the whole limit, over the upfront premium */
} tw_layer;

typedef struct {
    size_t policy_count;
    tw_policy *policies; /* inner ones first */
    double quota_share;
    size_t layer_count;
    tw_layer layers[TW_MOST_LAYERS];
    size_t order[TW_MOST_LAYERS]; /* in which the layers apply */
} tw_terms;

/* Sets `order`, once all the layers are there. */
void tw_order_layers(tw_terms *terms);

static inline bool tw_see_same_loss(const tw_layer *a, const tw_layer *b) {
    return a->annual == b->annual && a->inuring == b->inuring;
}

/* Which loss a result is about. Each layer has four views from TW_LAYER_VIEWS on: its loss; 1 in a year in
 * which it pays; 1 in a year in which it is used up, or, if it cannot be, in which an event goes through it;
 * and all that it pays in the year, even where a loss is that of the largest event. */
enum {
    TW_GROSS,
    TW_GROUND_UP,
    TW_CEDED,
    TW_NET,
    TW_LAYER_VIEWS
};
enum {
    TW_LAYER_LOSS,
    TW_LAYER_ATTACHED,
    TW_LAYER_EXHAUSTED,
    TW_LAYER_PAID,
    TW_VIEWS_OF_A_LAYER
};

static inline size_t tw_layer_view(size_t layer, size_t which) {
    return TW_LAYER_VIEWS + TW_VIEWS_OF_A_LAYER * layer + which;
}

/* What a policy insures under each unit's factors; 0 unless its deductible is a share of that. */
double tw_policy_exposure(const tw_policy *policy, const tw_factors *factors);

/* `exposures` holds that for each policy, and `losses` TW_BLOCK events for each unit. */
void tw_apply_policies(const tw_terms *terms, const double *exposures, double *losses);

/* One year of one portfolio. Start it zeroed. */
typedef struct {
    double gross, ceded;
    double largest_ceded, largest_net;
    struct {
        double paid, largest, deducted;
    } layers[];
} tw_treaty_year;

static inline size_t tw_treaty_year_size(const tw_terms *terms) {
    return sizeof(tw_treaty_year) + terms->layer_count * sizeof(((tw_treaty_year *)NULL)->layers[0]);
}

/* Returns what is ceded of this event, before any annual layer. */
double tw_treaty_event(const tw_terms *terms, double gross, tw_treaty_year *year);

/* A view from TW_CEDED on, after the year's last event: its sum, or with `largest`, that of its largest
 * event. */
double tw_treaty_view(const tw_terms *terms, const tw_treaty_year *year, size_t view, bool largest);

/* A part's share of the year's ceded or net loss, from its gross loss and its share of what each event ceded.
 * Annual layers are shared as what is left of the year is. */
double tw_treaty_share(const tw_terms *terms, const tw_treaty_year *year, size_t view, double gross,
                       double ceded);

#endif
