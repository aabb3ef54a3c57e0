/* The years and scenarios for which a part of a model has figures. */
#ifndef TW_LOSS_HORIZON_H
#define TW_LOSS_HORIZON_H

#include "core/base/arena.h"

/* This scenario supplies the earlier years of every other. */
#define TW_BASELINE "baseline"

typedef struct {
    double year;          /* NaN where there are no years */
    const char *scenario; /* NULL where there are no scenarios */
} tw_case;

/* Either every case has a year or none has, and likewise a scenario. */
typedef struct {
    size_t count;
    tw_case *cases;
} tw_horizon;

/* A case as a weighted mean of two given ones. */
typedef struct {
    size_t earlier, later;
    double weight; /* of the later; 0 when the case is itself given */
} tw_blend;

bool tw_same_case(const tw_case *a, const tw_case *b);

/* The index of the case, which is added if it is new. SIZE_MAX when memory runs out. */
size_t tw_horizon_add(tw_horizon *horizon, const tw_case *item, tw_arena *arena);

/* Whether a given case lies on the way of `scenario`: it is of that scenario, or an earlier baseline. */
bool tw_horizon_leads_to(const tw_horizon *horizon, size_t index, const char *scenario);

/* Refuses a year outside those given. A year or scenario that the horizon has no use for is ignored. */
tw_status tw_horizon_blend(const tw_horizon *horizon, const tw_case *wanted, tw_blend *blend,
                           tw_error *error);

/* ", year 2050, scenario 'high'", or as much of it as the case has. */
const char *tw_case_text(const tw_case *item, tw_arena *arena);

#endif
