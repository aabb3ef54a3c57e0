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

/* "Mean Loss" and mean_loss are both meanloss. */
static bool spells(const char *header, const char *name) {
    for (; *header; header++)
        if (isalnum((unsigned char)*header) && tolower((unsigned char)*header) != *name++)
            return false;
    return *name == '\0';
}

static size_t find(const tw_table *table, const char *const *names) {
    for (; *names; names++)
        for (size_t column = 0; column < table->columns; column++)
            if (spells(table->names[column], *names))
                return column;
    return TW_ABSENT;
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
    const size_t loss = find(table, losses);
    const size_t rate = find(table, rates);
    const char *taken = as_record ? "its rows count as past losses"
                                  : "its columns count as series of equally likely observations";
    if (loss == TW_ABSENT)
        return;
    if (rate != TW_ABSENT) {
        const double mean = yearly_mean(table, rate, loss);
        tw_warn_always(
            source->warnings, "loss_table",
            "%s looks like an event loss table%s; here its rates are ignored, and %s", source->label,
            isfinite(mean) ? tw_arena_format(source->arena, ", whose mean is %.6g a year ('%s' times '%s')",
                                             mean, table->names[rate], table->names[loss])
                           : "",
            taken);
    } else if (find(table, periods) != TW_ABSENT ||
               (!as_record && find(table, event_numbers) != TW_ABSENT && find(table, years) != TW_ABSENT)) {
        tw_warn_always(
            source->warnings, "loss_table",
            "%s looks like a period loss table; here its periods are ignored, those without a loss "
            "too, and %s",
            source->label, taken);
    }
}
