/* Insurance and reinsurance terms, in the order in which they apply:
 *
 *     ground-up loss -> policies -> gross -> quota share -> layers for each event -> annual layers -> net
 *
 * Policies belong to sites and regions. The treaty, which is all that follows, takes whichever region is
 * asked for as its portfolio. */
#ifndef TW_LOSS_TERMS_H
#define TW_LOSS_TERMS_H

#include <stdbool.h>

#include "core/numeric/simd.h"

#define TW_MOST_LAYERS 20

/* Pays share * min(max(loss - deductible, 0), limit) of its units' loss in each event, shared among them pro
 * rata. */
typedef struct {
    size_t unit_count;
    size_t *units;
    double deductible, limit, share;
} tw_policy;

/* Layers of one kind all see the same loss. */
typedef struct {
    bool annual;
    double attachment, limit, share;
    double capacity; /* the most that it pays in a year, before the share */
} tw_layer;

typedef struct {
    size_t policy_count;
    tw_policy *policies; /* inner ones first */
    double quota_share;
    size_t layer_count;
    tw_layer layers[TW_MOST_LAYERS];
} tw_terms;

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

/* `losses` holds TW_BLOCK events for each unit. */
void tw_apply_policies(const tw_terms *terms, double *losses);

/* One year of one portfolio. Start it zeroed. */
typedef struct {
    double gross, ceded;
    double largest_ceded, largest_net;
    struct {
        double paid, largest;
    } layers[];
} tw_treaty_year;

static inline size_t tw_treaty_year_size(const tw_terms *terms) {
    return sizeof(tw_treaty_year) + terms->layer_count * 2 * sizeof(double);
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
