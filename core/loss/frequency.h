/* How many events a year has: Poisson, or negative binomial. A model without a frequency has exactly one. */
#ifndef TW_LOSS_FREQUENCY_H
#define TW_LOSS_FREQUENCY_H

#include "core/base/arena.h"

#define TW_LARGEST_RATE 1e5

typedef struct {
    double rate;  /* in the base year */
    double trend; /* of the log rate, for each year */
    double base_year;
    double size; /* the variance is rate + rate^2 / size; infinite for a Poisson */
} tw_frequency;

double tw_rate_in(const tw_frequency *frequency, double year);

/* The number of events in one year. A size of 0 stands for exactly one. */
typedef struct {
    double mean, size;
} tw_count_law;

/* The chance that a year has an event of a kind, from an event's chance of being one. */
double tw_chance_in_a_year(tw_count_law counts, double of_an_event);

/* Its inverse, or 1 where even all the events are too few. */
double tw_chance_of_an_event(tw_count_law counts, double in_a_year);

/* A loss curve's return periods are those of a year's worst event, so they fix an event's losses only
 * together with the number of events. */
typedef struct {
    const tw_frequency *frequency;
    double year; /* in which the curves hold; NaN if they have years of their own */
} tw_curve_counts;

/* `counts` may be NULL, for one event a year. */
tw_count_law tw_counts_behind_curves(const tw_curve_counts *counts, double year);

/* Counts are drawn by inversion, from one uniform a year. So a higher rate only ever adds events to a year,
 * and scenarios keep their common random numbers. */
typedef struct {
    double mean;
    uint32_t least; /* no uniform gives fewer */
    size_t length;
    double *beyond; /* P(N > least + i) */
} tw_count_table;

tw_status tw_count_table_of(double mean, double size, tw_arena *arena, tw_count_table *table,
                            tw_error *error);
uint32_t tw_count_at(const tw_count_table *table, double folded);

/* The same for TW_BLOCK uniforms. */
void tw_counts_at(const tw_count_table *table, const double *folded, uint32_t *counts);

#endif
