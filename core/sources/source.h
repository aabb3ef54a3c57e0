/* An event source gives, for a block of events, each unit's loss. Policies, regions, years, treaties and
 * histograms follow it, and know nothing else of a model.
 *
 * An event's losses are a function of the seed and its number, so that blocks can be drawn in any order and
 * packed in any way. A type puts tw_event_source first in its own struct. */
#ifndef TW_SOURCES_SOURCE_H
#define TW_SOURCES_SOURCE_H

#include "core/dependence/given.h"
#include "core/loss/frequency.h"
#include "core/loss/given_years.h"
#include "core/loss/horizon.h"
#include "core/loss/units.h"

/* An event's number is its year's, with its place in that year from this bit up. */
#define TW_ORDINAL_SHIFT 40

/* TW_BLOCK events. Arrays hold a value for each, and then the next such block. */
typedef struct {
    uint64_t seed; /* with `stream`, for any random numbers beyond the inputs */
    uint32_t stream;
    size_t strand; /* of a portfolio: the one to which all these events belong */
    bool steered;  /* by importance sampling or its pilot, for which the inputs should say how bad an event is
                    */
    bool single;   /* a source that `has_single` is to use it */
    bool nominal;  /* a table is to draw no secondary uncertainty, but put each loss two SDs above its mean */
    const uint64_t *numbers;
    const double *inputs; /* independent folded uniforms, which importance sampling may have shifted */
    double *scratch;      /* the source's own, kept from `draw` to `losses` */
} tw_event_block;

/* One unit's losses in some of a block's events. An event may stand more than once, and its losses add up. */
typedef struct {
    size_t unit;
    bool whole_block; /* every event, once and in order */
    size_t count;
    uint16_t event[TW_BLOCK];
    _Alignas(64) double losses[TW_BLOCK];
} tw_unit_losses;

/* One year and scenario whose losses are asked for. */
typedef struct tw_demand tw_demand;
struct tw_demand {
    const void *plan;
    const bool *wanted; /* for each unit */
    /* May overwrite the losses, but nothing else. */
    void (*take)(const tw_demand *self, tw_unit_losses *losses);
    void *context;
    size_t index; /* the caller's own */
};

/* A list of events by their size. */
typedef struct {
    size_t count;
    const double *beyond; /* for each, the chance of it or a worse one */
} tw_ranking;

typedef struct tw_event_source tw_event_source;

typedef struct {
    /* Works out whatever `losses` needs for one year and scenario, from each unit's factors on severity and
     * exposure. The plan never depends on other cases. */
    tw_status (*plan)(const tw_event_source *self, const tw_case *wanted, const tw_factors *factors,
                      tw_arena *arena, const void **plan, tw_error *error);
    tw_support (*support)(const tw_event_source *self, const void *plan, size_t unit);
    /* What all plans share of a block. */
    void (*draw)(const tw_event_source *self, const tw_event_block *block);
    /* Hands each demand the losses of the units that it wants. What a demand gets for a unit, and the order
     * of the units, do not depend on what else is wanted. */
    void (*losses)(const tw_event_source *self, const tw_event_block *block, const tw_demand *demands,
                   size_t count);

    /* The rest may be NULL. A variant has the same units and frequency. */
    /* A unit's mean loss in an event; NaN if it has none, or if only a simulation can tell. */
    double (*mean)(const tw_event_source *self, const void *plan, size_t unit);
    /* Roughly, a unit's mean excess over a loss in an event, counting only the draws rarer than `chance`. */
    double (*excess)(const tw_event_source *self, const void *plan, size_t unit, double over, double chance);
    /* The number of its events, if they are a list whose losses are certain; otherwise 0. For up to TW_BLOCK
     * of them from `first` on, stores their chances and the one input that gives each in a steered block. */
    size_t (*list)(const tw_event_source *self, size_t first, double *chances, double *inputs);
    /* A folded uniform for each site, in the block's scratch. */
    const double *(*uniforms)(const tw_event_source *self, const tw_event_block *block);
    /* 1 if a site's loss rises with that uniform, -1 if it falls, and 0 if it depends on more than that. */
    int (*bad_side)(const tw_event_source *self, size_t site);
    /* The variant in which a site is known to have a rare event. The source knows which side is bad. */
    tw_status (*given)(const tw_event_source *self, tw_condition condition, tw_arena *arena,
                       const tw_event_source **variant, tw_error *error);
    /* The variant in which the sites keep their own losses, but are joined by another dependence. */
    tw_status (*joined)(const tw_event_source *self, const tw_dependence *dependence, tw_arena *arena,
                        const tw_event_source **variant, tw_error *error);
} tw_source_type;

struct tw_event_source {
    const tw_source_type *type;
    size_t unit_count;
    const tw_unit *units; /* by rising site */
    /* What makes a year's events. With none of these, a year is one event. */
    const tw_frequency *frequency;
    const tw_given_years *years;
    const struct tw_portfolio
        *portfolio; /* with one strand, that one's `frequency` or `years` stand here too */

    tw_horizon horizon; /* empty if nothing changes with the year or scenario */
    bool has_protection;
    bool has_single;                     /* some of its work can be done in single precision */
    bool first_scales;                   /* as in tw_dependence */
    tw_ranking ranking;                  /* empty, or the list from which input 0 picks in a steered block */
    const tw_curve_counts *curve_counts; /* NULL unless its losses are given by return periods in years */
    /* The share of its events that stand for those of its record, which lacks the ones that cost nothing. Its
     * frequency counts all, but figures about one event are about those with a loss. */
    double share_seen;
    size_t inputs, scratch_blocks;
    /* Sites in different groups are independent, and each input drives one group. NULL for a single group. */
    size_t groups;
    const size_t *site_group, *input_group;
};

#endif
