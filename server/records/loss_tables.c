#include "server/records/loss_tables.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "server/formats/values.h"

/* Each list has its likeliest name first. They are those of ORD and of the common vendors' exports. */
static const char *const rates[] = {"rate",           "eventrate", "annualrate", "annualfrequency",
                                    "eventfrequency", NULL};
static const char *const losses[] = {
    "meanloss", "loss", "grossloss", "grounduploss", "netloss", "expectedloss", "perspvalue", "mean", NULL};
static const char *const periods[] = {"periodweight", "sampleid", "summaryid", "sidx",  "periodid",
                                      "periodno",     "yearid",   "simyear",   "trial", NULL};
static const char *const event_numbers[] = {"eventid", NULL};
static const char *const years[] = {"period", "year", NULL};

static bool spells(const char *header, const char *name) {
    for (; *header; header++)
        if (isalnum((unsigned char)*header) && tolower((unsigned char)*header) != *name++)
            return false;
    return *name == '\0';
}

size_t tw_column_spelling(const tw_table *table, const char *const *names) {
    for (; *names; names++)
        for (size_t column = 0; column < table->columns; column++)
            if (spells(table->names[column], *names))
                return column;
    return TW_ABSENT;
}

bool tw_cell_is(const tw_table *table, size_t row, size_t column, double code) {
    double value = 0;
    return tw_parse_number(tw_cell_text(table, row, column), &value) && value == code;
}

#define NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* A column that the request has given another role keeps that. */
static void name_column(const tw_table *table, cJSON *mapping, const char *role, const char *const *names) {
    const size_t column = tw_column_spelling(table, names);
    if (tw_get(mapping, role) || column == TW_ABSENT)
        return;
    for (const cJSON *entry = mapping ? mapping->child : NULL; entry; entry = entry->next)
        if (cJSON_IsString(entry) && strcasecmp(entry->valuestring, table->names[column]) == 0)
            return;
    tw_put_text(mapping, role, table->names[column]);
}

static void name_shared_columns(const tw_table *table, cJSON *mapping) {
    name_column(table, mapping, "loss", NAMES("loss"));
    name_column(table, mapping, "loss", losses);
    name_column(table, mapping, "event", NAMES("event", "eventid"));
    name_column(table, mapping, "region", NAMES("region", "summaryid"));
}

void tw_name_event_columns(const tw_table *table, cJSON *mapping) {
    name_shared_columns(table, mapping);
    name_column(table, mapping, "event", NAMES("id"));
    name_column(table, mapping, "rate", rates);
    name_column(table, mapping, "sd_independent", NAMES("sdindependent", "stddevi", "sdevi", "sdi"));
    name_column(table, mapping, "sd_correlated", NAMES("sdcorrelated", "stddevc", "sdevc", "sdc"));
    if (!tw_get_text(mapping, "sd_independent") && !tw_get_text(mapping, "sd_correlated"))
        name_column(table, mapping, "sd", NAMES("sd", "sdloss", "stddev", "standarddeviation"));
    name_column(table, mapping, "exposure",
                NAMES("exposure", "maxloss", "expvalue", "exposurevalue", "exp", "maximpactedexposure",
                      "footprintexposure"));
}

bool tw_has_periods(const tw_table *table) {
    return tw_column_spelling(table, NAMES("period")) != TW_ABSENT &&
           tw_column_spelling(table, NAMES("periodweight", "eventid", "summaryid")) != TW_ABSENT;
}

void tw_name_year_columns(const tw_table *table, cJSON *mapping) {
    name_shared_columns(table, mapping);
    name_column(table, mapping, "year",
                tw_has_periods(table)
                    ? NAMES("period")
                    : NAMES("year", "yearid", "simyear", "period", "periodid", "periodno", "trial"));
    name_column(table, mapping, "date", NAMES("date", "eventdate", "lossdate"));
    name_column(table, mapping, "sample", NAMES("sample", "sampleid", "sidx"));
    name_column(table, mapping, "weight", NAMES("weight", "periodweight"));
}

void tw_warn_of_other_columns(tw_source *source) {
    static const char *const known[] = {
        "chanceofloss",     "maxloss", "footprintexposure", "meanimpactedexposure", "maximpactedexposure",
        "impactedexposure", "sdloss"};
    for (size_t column = 0; column < source->table.columns; column++)
        for (size_t i = 0; i < TW_COUNT(known); i++)
            source->used[column] |= spells(source->table.names[column], known[i]);
    tw_source_warn_unused(source, source->warnings);
}

/* NaN if a row lacks either. */
static double yearly_mean(const tw_table *table, size_t rate_column, size_t loss_column) {
    double sum = 0;
    for (size_t row = 0; row < table->rows; row++) {
        double rate = 0;
        double loss = 0;
        if (!tw_parse_number(tw_cell_text(table, row, rate_column), &rate) ||
            !tw_parse_number(tw_cell_text(table, row, loss_column), &loss))
            return NAN;
        sum += rate * loss;
    }
    return sum;
}

void tw_warn_if_loss_table(const tw_source *source, bool as_record) {
    const tw_table *table = &source->table;
    const size_t loss = tw_column_spelling(table, losses);
    const size_t rate = tw_column_spelling(table, rates);
    const char *taken = as_record ? "its rows count as past losses"
                                  : "its columns count as series of equally likely observations";
    if (loss == TW_ABSENT)
        return;
    if (rate != TW_ABSENT) {
        const double mean = yearly_mean(table, rate, loss);
        tw_warn_always(source->warnings, "loss_table",
                       "%s looks like an event loss table%s; here its rates are ignored, and %s. \"events\": "
                       "{\"type\": \"elt\"} reads it as one",
                       source->label,
                       isfinite(mean)
                           ? tw_arena_format(source->arena, ", whose mean is %.6g a year ('%s' times '%s')",
                                             mean, table->names[rate], table->names[loss])
                           : "",
                       taken);
    } else if (tw_column_spelling(table, periods) != TW_ABSENT ||
               (!as_record && tw_column_spelling(table, event_numbers) != TW_ABSENT &&
                tw_column_spelling(table, years) != TW_ABSENT)) {
        tw_warn_always(
            source->warnings, "loss_table",
            "%s looks like a period loss table; here its periods are ignored, those without a loss "
            "too, and %s. \"events\": {\"type\": \"ylt\"} reads it as one",
            source->label, taken);
    }
}
