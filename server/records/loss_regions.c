#include "server/records/loss_regions.h"

#include <math.h>
#include <string.h>

#include "server/records/loss_tables.h"

static bool has_one_value(const tw_table *table, size_t column, const uint32_t *row_unit) {
    const char *first = NULL;
    for (size_t row = 0; row < table->rows; row++) {
        if (row_unit[row] == TW_LEFT_OUT)
            continue;
        first = first ? first : tw_cell_text(table, row, column);
        if (strcmp(first, tw_cell_text(table, row, column)) != 0)
            return false;
    }
    return true;
}

/* Oasis has no loss without an exposure. */
static bool is_our_own(const tw_table *table) {
    const size_t column = tw_column_spelling(table, (const char *const[]){"impactedexposure", NULL});
    for (size_t row = 0; column != TW_ABSENT && row < table->rows; row++)
        if (!tw_cell_is(table, row, column, 0))
            return false;
    return column != TW_ABSENT;
}

/* Oasis's summaries divide a portfolio, but ours are results, which may hold each other or be of different
 * years. If the others add up to the first they are its regions; if to a multiple, it stands alone. */
static tw_status untangle_summaries(const tw_source *source, const double *losses, uint32_t *row_unit,
                                    size_t *column, tw_error *error) {
    const tw_table *table = &source->table;
    double sums[2] = {0};
    for (size_t row = 0; row < table->rows; row++)
        sums[!tw_cell_is(table, row, *column, 1)] += row_unit[row] == TW_LEFT_OUT ? 0 : losses[row];
    const double depth = round(sums[1] / sums[0]);
    if (sums[0] == 0 && source->about[*column].selects)
        return TW_OK;
    if (!(depth >= 1 && fabs(sums[1] / sums[0] - depth) < 1e-9))
        return TW_FAIL(
            error, TW_INVALID, "ambiguous_summaries",
            "%s has several summaries, which may hold each other or be of different years and "
            "scenarios; choose one with \"where\": {\"SummaryId\": 1}, or add them up as regions with "
            "\"columns\": {\"region\": \"SummaryId\"}",
            source->label);
    for (size_t row = 0; row < table->rows; row++)
        if (tw_cell_is(table, row, *column, 1) == (depth == 1))
            row_unit[row] = TW_LEFT_OUT;
    tw_warn(source->warnings, "summary_is_total", "summary 1 of %s is the total, so %s", source->label,
            depth == 1 ? "it was left out, and the others are its regions"
                       : "the others, which hold each other, were left out; 'where' can choose regions");
    *column = depth == 1 ? *column : TW_ABSENT;
    return TW_OK;
}

static tw_status warn_of_sums(const tw_source *source, const double *losses, const tw_places *places,
                              const uint32_t *row_unit, tw_error *error) {
    double *sums = TW_NEW(source->arena, double, places->names.count);
    double *within = TW_NEW(source->arena, double, places->regions.count);
    TW_CHECK_MEMORY(source->arena, error);
    for (size_t row = 0; row < source->table.rows; row++)
        if (row_unit[row] != TW_LEFT_OUT)
            sums[row_unit[row]] += losses[row];
    for (size_t site = 0; site < places->names.count; site++)
        within[places->sites[site].region] += sums[site];
    for (size_t region = places->regions.count; region-- > 1;)
        within[places->region_parent[region]] += within[region];
    tw_listing doubtful = {0};
    for (size_t site = 0; places->names.count > 2 && site < places->names.count; site++)
        if (fabs(within[0] / sums[site] - 2) < 1e-6 ||
            fabs(within[places->sites[site].region] / sums[site] - 2) < 1e-6)
            tw_listing_add(&doubtful, "'%s'", places->names.items[site]);
    tw_warn_listing_always(source->warnings, "region_is_sum",
                           "these regions have just the losses of others together, and are added to them; if "
                           "they are subtotals, leave them out with 'where'",
                           &doubtful);
    return TW_OK;
}

tw_status tw_read_loss_regions(tw_source *source, const cJSON *part, const double *losses, tw_places *places,
                               uint32_t *row_unit, const tw_unit **units, tw_error *error) {
    const tw_table *table = &source->table;
    size_t column = tw_source_find(source, "region");
    const bool listed = places->warnings != NULL; /* by a sites table */
    if (listed)
        TW_TRY(tw_source_require(source, "region", &column, error));
    if (!listed && column != TW_ABSENT && !tw_get(tw_get(part, "columns"), "region") &&
        column == tw_column_spelling(table, (const char *const[]){"summaryid", NULL})) {
        column = has_one_value(table, column, row_unit) ? TW_ABSENT : column;
        if (column != TW_ABSENT && is_our_own(table))
            TW_TRY(untangle_summaries(source, losses, row_unit, &column, error));
    }
    size_t site = 0;
    if (column == TW_ABSENT) {
        TW_TRY(tw_places_site(places, "all", &site, error));
        places->sites[site].region = 0;
    }
    for (size_t row = 0; column != TW_ABSENT && row < table->rows; row++) {
        if (row_unit[row] == TW_LEFT_OUT)
            continue;
        TW_TRY(tw_places_site_in(places, source, row, column, &site, error));
        if (places->sites[site].region == TW_ABSENT)
            TW_TRY(tw_places_region_in(places, source, row, column, site, &(size_t){0}, error));
        row_unit[row] = (uint32_t)site;
    }
    tw_unit *made = TW_NEW(places->arena, tw_unit, places->names.count);
    TW_CHECK_MEMORY(places->arena, error);
    for (site = 0; site < places->names.count; site++) {
        made[site].site = site;
        TW_TRY(tw_places_own_region(places, site, &made[site].region, error));
    }
    *units = made;
    return warn_of_sums(source, losses, places, row_unit, error);
}
