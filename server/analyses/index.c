/* A weather index, by site and year. */
#include "server/analyses/analyses.h"
#include "server/records/weather.h"

tw_status tw_analyse_index(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                           tw_error *error) {
    (void)csv;
    tw_names sites = {0};
    tw_seasons seasons;
    TW_TRY(tw_analysis_sites(inputs, request, &sites, error));
    tw_put_copy(document, "index", tw_get(request, "index"));
    TW_TRY(tw_weather_read(inputs, request, "", sites.count > 0 ? &sites : NULL, &seasons, document, error));
    const tw_series *series = &seasons.series;
    tw_put_texts(document, "sites", series->names, series->values.columns);
    cJSON *values = tw_put_array(document, "values");
    for (size_t site = 0; site < series->values.columns; site++) {
        for (size_t row = 0; row < series->values.rows; row++) {
            cJSON *entry = tw_put_object(values, NULL);
            tw_put_text(entry, "site", series->names[site]);
            tw_put_number(entry, "year", series->dates[row].year);
            tw_put_number(entry, "value", tw_column(&series->values, site)[row]);
            tw_put_number(entry, "missing_days", tw_column(&seasons.missing, site)[row]);
        }
    }
    return TW_OK;
}
