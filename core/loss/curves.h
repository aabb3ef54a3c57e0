/* Severity from loss curves: the loss of each area at given return periods (Wittmann 2017, section 3.2). */
#ifndef TW_LOSS_CURVES_H
#define TW_LOSS_CURVES_H

#include "core/base/warnings.h"
#include "core/loss/severity.h"

typedef struct {
    double period;
    double loss; /* NaN for an empty cell */
    size_t row;  /* in the user's table; 0 for a value that repair supplied */
} tw_knot;

typedef struct {
    size_t count; /* 0 if the table has no such curve */
    tw_knot *knots;
    double protection; /* a return period; 0 for none */
} tw_curve;

typedef struct {
    const char *name; /* as in messages: "site 'S01', area 'left bank'" */
    size_t site, region;
    tw_curve *curves; /* one for each case of the horizon */
} tw_loss_area;

typedef struct {
    size_t area_count;
    tw_loss_area *areas;
    tw_horizon horizon;
    const tw_curve_counts *counts; /* NULL for one event a year */
    bool protect;
    bool by_probability;    /* interpolate in 1 - 1/T, and not in log T */
    bool interpolate_below; /* from zero at one year to the first knot; otherwise zero */
    bool log_linear_above;  /* continue the last two knots in log T; otherwise flat */
} tw_curve_table;

typedef struct {
    size_t area, case_index;
    double period;
    double from; /* NaN if the value was missing */
    double to;
} tw_curve_repair;

typedef struct {
    size_t count;
    tw_curve_repair *items;
} tw_curve_repairs;

/* Sorts each curve by return period and leaves out its empty cells. A missing or falling curve is refused if
 * `repairs` is NULL, and otherwise mended and listed there. */
tw_status tw_curves_check(tw_curve_table *table, tw_curve_repairs *repairs, tw_arena *arena,
                          tw_warnings *warnings, tw_error *error);

/* The shortest return period that a year of these counts can have, if the curve has a loss before it, which
 * is then never drawn; otherwise 0. A year in eleven may lack an event where that skips no given loss. */
double tw_curve_cut_off(const tw_curve_table *table, const tw_curve *curve, bool protect,
                        tw_count_law counts);

/* The table must have passed tw_curves_check, and its arrays must outlive the severity. */
tw_status tw_curves_severity(const tw_curve_table *table, tw_arena *arena, const tw_severity **severity,
                             tw_error *error);

#endif
