#include "server/records/wide.h"

#include <math.h>
#include <string.h>

#include "server/formats/values.h"

static bool counts_up(const tw_table *table) {
    double previous = -INFINITY;
    for (size_t row = 0; row < table->rows; row++) {
        double value = 0;
        if (!tw_parse_number(tw_cell_text(table, row, 0), &value) || value != trunc(value) ||
            value <= previous)
            return false;
        previous = value;
    }
    return true;
}

size_t tw_find_labels(tw_source *source, const tw_names *sites) {
    static const char *const labels[] = {"date", "datetime", "timestamp", "time",   "day",     "month",
                                         "year", "season",   "period",    "t",      "event",   "label",
                                         "id",   "index",    "row",       "sample", "column 1"};
    size_t label = TW_ABSENT;
    for (size_t i = 0; i < TW_COUNT(labels); i++) {
        if (sites && tw_names_find_any_case(sites, labels[i]) != TW_ABSENT)
            continue;
        const size_t column = tw_source_find(source, labels[i]);
        label = label == TW_ABSENT ? column : label;
    }
    const char *first = source->table.names[0];
    if (source->used[0] || (sites && tw_names_find_any_case(sites, first) != TW_ABSENT))
        return label;
    const bool numeric = tw_source_holds_numbers(source, 0);
    if (numeric && !sites) {
        if (label != TW_ABSENT || cJSON_IsNull(tw_get(source->mapping, "date")) ||
            source->table.columns < 3 || !counts_up(&source->table))
            return label;
        tw_warn(source->warnings, "label_assumed",
                "the first column of %s, '%s', counts upwards, and was taken as a label; if it is a "
                "site, add \"columns\": {\"date\": null}",
                source->label, first);
    }
    source->used[0] = !numeric || !sites || counts_up(&source->table);
    return label == TW_ABSENT && source->used[0] ? 0 : label;
}

bool tw_has_word(const char *name, const char *word) {
    const size_t length = strlen(word);
    const size_t whole = strlen(name);
    return whole >= length && ((strncasecmp(name, word, length) == 0 && strchr(" _-:(", name[length])) ||
                               (whole > length && strchr(" _-", name[whole - length - 1]) &&
                                strcasecmp(name + whole - length, word) == 0));
}

static bool is_named_like_a_total(const char *name) {
    static const char *const words[] = {"total", "totals", "sum", "all", "summe", "gesamt", "totale"};
    for (size_t i = 0; i < TW_COUNT(words); i++)
        if (tw_has_word(name, words[i]))
            return true;
    return false;
}

/* To within the rounding of a published table. A missing part counts as 0, as in a spreadsheet. */
static bool sums_the_others(const tw_table *table, const bool *series, size_t total_column) {
    size_t agreeing = 0;
    size_t compared = 0;
    for (size_t row = 0; row < table->rows; row++) {
        double total = 0;
        double sum = 0;
        if (!tw_parse_number(tw_cell_text(table, row, total_column), &total))
            continue;
        for (size_t column = 0; column < table->columns; column++) {
            double part = 0;
            if (series[column] && column != total_column &&
                tw_parse_number(tw_cell_text(table, row, column), &part))
                sum += part;
        }
        compared += total != 0 || sum != 0;
        agreeing += total != 0 && fabs(sum - total) <= 0.02 * fabs(total);
    }
    return compared > 0 && 10 * agreeing >= 8 * compared;
}

/* No site may be named 'total', so a model leaves that out whatever it holds. */
static void leave_out_total(tw_source *source, bool *series, size_t count, bool for_model) {
    enum {
        MOST_COMPARED = 8
    };
    for (size_t column = source->table.columns, compared = 0; column-- > 0;) {
        const char *name = source->table.names[column];
        if (!series[column] || !is_named_like_a_total(name))
            continue;
        if (!(for_model && count > 1 && strcasecmp(name, "total") == 0) &&
            !(count > 2 && compared++ < MOST_COMPARED && sums_the_others(&source->table, series, column)))
            continue;
        series[column] = false;
        source->used[column] = true;
        tw_warn(source->warnings, "total_column",
                "column '%s' of %s was left out, as the total of the others", name, source->label);
        return;
    }
}

tw_status tw_list_series(tw_source *source, bool for_model, tw_names *names, tw_error *error) {
    bool *series = TW_NEW(source->arena, bool, source->table.columns);
    TW_CHECK_MEMORY(source->arena, error);
    tw_listing texts = {0};
    size_t count = 0;
    for (size_t column = 0; column < source->table.columns; column++) {
        if (source->used[column] ||
            (source->about[column].selects && !tw_source_holds_numbers(source, column)))
            continue;
        tw_source_read_amounts(source, column);
        series[column] = source->about[column].obstacle || tw_source_holds_numbers(source, column);
        source->used[column] = !series[column];
        count += series[column];
        if (!series[column])
            tw_listing_add(&texts, "'%s'", source->table.names[column]);
    }
    tw_warn_listing(
        source->warnings, "text_column",
        tw_arena_format(source->arena, "these columns of %s hold text, and were left out", source->label),
        &texts);
    leave_out_total(source, series, count, for_model);
    for (size_t column = 0; column < source->table.columns; column++)
        if (series[column])
            tw_names_add(names, source->table.names[column], source->arena);
    TW_CHECK_MEMORY(source->arena, error);
    return TW_OK;
}
