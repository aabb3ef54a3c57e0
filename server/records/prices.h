/* A price index, which brings the losses of all years to the prices of one. */
#ifndef TW_RECORDS_PRICES_H
#define TW_RECORDS_PRICES_H

#include "server/records/source.h"

typedef struct {
    double *index; /* by year, 0 where the table has none; NULL if there are no prices */
    double wanted;
} tw_prices;

/* `part` may be NULL. */
tw_status tw_prices_read(const tw_inputs *inputs, const cJSON *part, tw_prices *prices, tw_error *error);

/* What a loss of that year is multiplied by; NaN if the table lacks the year. */
double tw_price_factor(const tw_prices *prices, int year);

#endif
