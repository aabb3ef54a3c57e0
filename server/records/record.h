/* A record: dated losses, read once. It settles which rows make an event, which period it covers, when a year
 * begins, and at what prices, so that severity, frequency, dependence, the analyses and the backtest cannot
 * count different events. */
#ifndef TW_RECORDS_RECORD_H
#define TW_RECORDS_RECORD_H

#include "server/formats/names.h"
#include "server/records/period.h"

/* A row of a long table, or a cell of a wide one. */
typedef struct {
    tw_date date; /* it may lack its day, or its month too */
    uint32_t row, site;
    uint32_t name; /* from 1, the same for all entries of one event; 0 leaves that to the dates */
    bool counts;   /* towards an event */
    int year;      /* its event's, even if that is left out */
    size_t event;  /* TW_ABSENT if it does not count, or its event is left out */
    double loss;   /* at the wanted prices, and on today's exposure; NaN if the table does not give it */
    double ratio;  /* what a severity is fitted to */
} tw_entry;

typedef struct {
    tw_date date; /* its first */
    int year;
    double total; /* at the wanted prices; a missing loss adds nothing */
} tw_past_event;

typedef struct {
    const char *label; /* of its table */
    size_t rows;
    const size_t *row_numbers; /* as in its source */
    size_t entry_count;
    tw_entry *entries;
    size_t count;
    tw_past_event *events; /* by date */
    tw_period period;
    bool by_year;                                    /* each event is a year, and each known year an event */
    bool lists_quiet;                                /* an event that cost nothing would be in it */
    size_t outside_period, below_min_loss, excluded; /* the events left out */
} tw_record;

/* The number of a row in the table as the user gave it, from 1: for messages. */
size_t tw_record_row(const tw_record *record, size_t row);

/* Adds `record`. */
void tw_put_record(cJSON *reply, const tw_record *record);

/* The share of the period's losses that was left out of its events. */
double tw_share_left_out(const tw_record *record);

#endif
