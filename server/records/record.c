#include "server/records/record.h"

#include <math.h>

size_t tw_record_row(const tw_record *record, size_t row) {
    return record->row_numbers ? record->row_numbers[row] : row + 1;
}

void tw_put_record(cJSON *reply, const tw_record *record) {
    const tw_period *period = &record->period;
    cJSON *summary = tw_put_object(reply, "record");
    double length = 0;
    for (size_t t = 0; t < period->years; t++)
        length += period->cover[t];
    double sum = 0;
    for (const tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++)
        sum += entry->event != TW_ABSENT && tw_cover_of(period, entry->year) > 0 ? entry->loss : 0;
    tw_put_count(summary, "rows", record->rows);
    tw_put_count(summary, "events", record->count);
    tw_put_flag(summary, "by_year", record->by_year);
    tw_put_texts(summary, "period",
                 (const char *[]){tw_date_text(period->from, tw_json_arena()),
                                  tw_date_text(period->to, tw_json_arena())},
                 2);
    tw_put_number(summary, "year_starts", period->starts);
    tw_put_number(summary, "years", length);
    tw_put_number(summary, "annual_mean", sum / length);
    cJSON *left_out = tw_put_object(summary, "left_out");
    tw_put_count(left_out, "outside_period", record->outside_period);
    tw_put_count(left_out, "below_min_loss", record->below_min_loss);
    tw_put_count(left_out, "excluded", record->excluded);
}

double tw_share_left_out(const tw_record *record) {
    double sums[2] = {0};
    for (const tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++)
        if (tw_cover_of(&record->period, entry->year) == 1 && entry->loss > 0)
            sums[entry->event == TW_ABSENT] += entry->loss;
    return sums[1] > 0 ? sums[1] / (sums[0] + sums[1]) : 0;
}
