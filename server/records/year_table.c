#include "server/records/year_table.h"

#include <math.h>
#include <string.h>

#include "server/records/conditions.h"
#include "server/records/loss_regions.h"
#include "server/records/loss_tables.h"
#include "server/records/year_events.h"
#include "server/records/year_weights.h"

typedef struct {
    tw_source source;
    uint32_t *row_year, *row_unit;
    uint8_t *row_kind;
    double *losses;
    size_t samples;
    size_t counts[TW_SAMPLE_MEANS + 1]; /* of rows, by kind */
} reader;

/* Sample -1 is the mean, and those below it are other statistics. A sample that has no loss has no row, so
 * all count up to the whole table's highest, if `where` allows them. */
static tw_status read_samples(reader *r, size_t column, const cJSON *part, size_t periods, tw_error *error) {
    const tw_source *source = &r->source;
    const size_t most = TW_MOST_GIVEN_YEARS / periods;
    int32_t *labels = TW_NEW(source->arena, int32_t, source->table.rows);
    uint32_t *place = TW_NEW(source->arena, uint32_t, most + 1); /* 1 + that of each number */
    TW_CHECK_MEMORY(source->arena, error);
    size_t highest = (size_t)fmin(source->coverage.last_sample, (double)most);
    for (size_t row = 0; row < source->table.rows; row++) {
        TW_TRY(tw_read_label(source, row, column, &labels[row], error));
        r->row_kind[row] =
            labels[row] >= 0 ? TW_SAMPLED_LOSSES : (labels[row] == -1 ? TW_MEAN_LOSSES : TW_NO_LOSSES);
        if (labels[row] < 0)
            continue;
        if ((size_t)labels[row] > most)
            return TW_BAD_CELL(source, row, column, "too_many_years",
                               tw_arena_format(source->arena, "%zu years allow %zu samples", periods, most),
                               error);
        place[labels[row]] = 1;
        highest = (size_t)labels[row] > highest ? (size_t)labels[row] : highest;
    }
    const cJSON *chosen = tw_condition_on(source, part, column);
    size_t count = 0;
    for (size_t label = 0; label <= highest; label++)
        if (place[label] || (label > 0 && tw_condition_allows(chosen, (double)label)))
            place[label] = (uint32_t)++count;
    r->samples = tw_get(part, "samples") ? (size_t)tw_get_number(part, "samples") : count;
    if (r->samples < count || r->samples > most)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "%s has %zu samples, and its years allow %zu; 'events.samples' must lie between",
                       source->label, count, most);
    for (size_t row = 0; row < source->table.rows; row++)
        r->row_year[row] += labels[row] >= 0 ? (place[labels[row]] - 1) * (uint32_t)periods : 0;
    return TW_OK;
}

static tw_status read_kinds(reader *r, const cJSON *part, size_t periods, tw_error *error) {
    const tw_table *table = &r->source.table;
    const size_t sample = tw_source_find(&r->source, "sample");
    const size_t type = tw_column_spelling(table, (const char *const[]){"sampletype", NULL});
    memset(r->row_kind, TW_SAMPLED_LOSSES, table->rows);
    r->samples = 1;
    if (sample != TW_ABSENT)
        TW_TRY(read_samples(r, sample, part, periods, error));
    else if (tw_get(part, "samples"))
        TW_TRY(tw_source_require(&r->source, "sample", &(size_t){0}, error));
    for (size_t row = 0; sample == TW_ABSENT && type != TW_ABSENT && row < table->rows; row++) {
        const bool analytical = tw_cell_is(table, row, type, 1);
        if (!analytical && !tw_cell_is(table, row, type, 2))
            return TW_BAD_CELL(&r->source, row, type, "invalid_cell", "it must be 1 or 2", error);
        r->row_kind[row] = analytical ? TW_MEAN_LOSSES : TW_SAMPLE_MEANS;
        r->source.used[type] = true;
    }
    for (size_t row = 0; row < table->rows; row++)
        r->counts[r->row_kind[row]]++;
    return TW_OK;
}

static tw_status choose_kinds(const reader *r, tw_loss_kind *kinds, tw_error *error) {
    static const tw_loss_kind preferred[] = {TW_SAMPLED_LOSSES, TW_MEAN_LOSSES, TW_SAMPLE_MEANS};
    const tw_source *source = &r->source;
    size_t found = 0;
    for (size_t i = 0; i < TW_COUNT(preferred) && found < 2; i++)
        if (r->counts[preferred[i]] > 0)
            kinds[found++] = preferred[i];
    if (found == 0)
        return TW_FAIL(error, TW_INVALID, "no_rows", "%s has neither samples nor means", source->label);
    if (r->counts[kinds[0]] < source->table.rows)
        tw_warn(
            source->warnings, "sample_type_chosen",
            "the model takes the %zu %s of %s, and not its %zu other rows, which tell of the same events; "
            "'where' can choose those",
            r->counts[kinds[0]], kinds[0] == TW_SAMPLED_LOSSES ? "sampled losses" : "mean losses",
            source->label, source->table.rows - r->counts[kinds[0]]);
    if (kinds[0] != TW_SAMPLED_LOSSES)
        tw_warn_always(
            source->warnings, "mean_losses",
            "the model has each event's mean loss, without the spread about it, which understates rare "
            "years; the samples of an SPLT have it");
    return TW_OK;
}

static tw_status read_losses(reader *r, size_t column, tw_error *error) {
    static const tw_rule rule = {-1e100, 1e100, .required = true, .words = "a number"};
    size_t negative = 0;
    for (size_t row = 0; row < r->source.table.rows; row++) {
        r->row_unit[row] = r->row_kind[row] == TW_NO_LOSSES ? TW_LEFT_OUT : 0;
        if (r->row_unit[row] != TW_LEFT_OUT)
            TW_TRY(tw_source_number(&r->source, row, column, &rule, &r->losses[row], error));
        negative += r->losses[row] < 0;
    }
    if (negative > 0)
        tw_warn_always(r->source.warnings, "negative_losses",
                       "%zu losses of %s are negative, and count as gains", negative, r->source.label);
    return TW_OK;
}

tw_status tw_year_table_read(const tw_inputs *inputs, const cJSON *part, tw_places *places,
                             tw_year_tables *read, cJSON *fit, tw_error *error) {
    static const char *const roles[] = {"year", "loss",  "event", "region", "sample", "weight",
                                        "date", "month", "day",   "hour",   "minute", NULL};
    tw_arena *scratch = inputs->arena;
    reader r = {0};
    tw_year_table shared = {0};
    size_t loss = 0;
    TW_TRY(tw_source_open_named(inputs, part, "events", roles, tw_name_year_columns, &r.source, error));
    if (tw_source_peek(&r.source, "year") == TW_ABSENT &&
        tw_column_spelling(&r.source.table, (const char *const[]){"rate", "eventrate", NULL}) != TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "%s has rates and no years; read it with \"type\": \"elt\"", r.source.label);
    TW_TRY(tw_source_require(&r.source, "loss", &loss, error));
    r.row_year = TW_NEW(scratch, uint32_t, r.source.table.rows);
    r.row_unit = TW_NEW(scratch, uint32_t, r.source.table.rows);
    r.row_kind = TW_NEW(scratch, uint8_t, r.source.table.rows);
    r.losses = TW_NEW(scratch, double, r.source.table.rows);
    TW_CHECK_MEMORY(scratch, error);
    TW_TRY(tw_read_periods(&r.source, part, places->arena, r.row_year, &shared.years, error));
    TW_TRY(read_kinds(&r, part, shared.years.periods, error));
    TW_TRY(choose_kinds(&r, read->kinds, error));
    TW_TRY(read_losses(&r, loss, error));
    TW_TRY(tw_read_loss_regions(&r.source, part, r.losses, places, r.row_unit, &shared.units, error));
    shared.unit_count = places->names.count;
    for (size_t i = 0; i < 2 && read->kinds[i] != TW_NO_LOSSES; i++) {
        const tw_year_rows rows = {&r.source, r.row_year,     r.row_unit, r.row_kind,
                                   r.losses,  read->kinds[i], i == 0};
        read->tables[i] = shared;
        read->tables[i].years.count =
            shared.years.periods * (read->kinds[i] == TW_SAMPLED_LOSSES ? r.samples : 1);
        TW_TRY(tw_list_year_events(&rows, places->arena, &read->tables[i], error));
    }
    tw_warn_of_other_columns(&r.source);
    tw_put_count(fit, "events", read->tables[0].events.count);
    tw_put_count(fit, "years", shared.years.periods);
    tw_put_count(fit, "samples", read->tables[0].years.count / shared.years.periods);
    tw_put_flag(fit, "weighted", shared.years.chance_to != NULL);
    tw_put_copy(fit, "columns", r.source.mapping);
    return TW_OK;
}
