#include "server/records/prices.h"

#include <math.h>

tw_status tw_prices_read(const tw_inputs *inputs, const cJSON *part, tw_prices *prices, tw_error *error) {
    static const char *const roles[] = {"year", "index", NULL};
    static const tw_rule positive = {1e-100, 1e100, .required = true, .words = "a positive number"};
    *prices = (tw_prices){0};
    if (!part)
        return TW_OK;
    tw_source source;
    size_t columns[2] = {0};
    TW_TRY(tw_source_open(inputs, part, "prices", roles, &source, error));
    TW_TRY(tw_source_require(&source, "year", &columns[0], error));
    columns[1] = 1 - columns[0];
    if (source.table.columns != 2)
        TW_TRY(tw_source_require(&source, "index", &columns[1], error));
    prices->index = TW_NEW(source.arena, double, 10000);
    TW_CHECK_MEMORY(source.arena, error);
    for (size_t row = 0; row < source.table.rows; row++) {
        double year = 0;
        TW_TRY(tw_source_number(&source, row, columns[0], &tw_year_rule, &year, error));
        if (prices->index[(size_t)year] > 0)
            return TW_BAD_CELL(&source, row, columns[0], "duplicate_row", "an earlier row has that year too",
                               error);
        TW_TRY(tw_source_number(&source, row, columns[1], &positive, &prices->index[(size_t)year], error));
    }
    prices->wanted = prices->index[(size_t)tw_get_number(part, "to")];
    if (prices->wanted == 0)
        return TW_FAIL(error, TW_INVALID, "year_out_of_range", "%s has no price for %.0f, the year in 'to'",
                       source.label, tw_get_number(part, "to"));
    return TW_OK;
}

double tw_price_factor(const tw_prices *prices, int year) {
    if (!prices->index)
        return 1;
    return prices->index[year] > 0 ? prices->wanted / prices->index[year] : NAN;
}
