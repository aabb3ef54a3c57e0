/* Streams simulated years as CSV. They are the years behind the risk route's figures for the same seed. Only
 * one block for each thread is in memory, and the pool makes the next when the client has read those. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/numeric/folded.h"
#include "core/risk/pairing.h"
#include "server/api/api.h"
#include "server/formats/table/csv_write.h"
#include "server/formats/values.h"
#include "server/process/log.h"
#include "server/risk/answer/ord.h"
#include "server/risk/plan/caveats.h"

typedef struct {
    tw_arena arena;
    tw_work *work;
    tw_runner runner;
    const tw_built_model *model;
    tw_query query;
    bool uniform;
    size_t memory; /* the service's limit */
    uint64_t samples;
    uint64_t next_block;
    tw_sampler *samplers;
    tw_pairing pairing; /* of the cohort in hand, if a copula joins a portfolio's members */
    tw_arena pairing_memory;
    tw_splt_writer *writers; /* for each sampler, if the format is that */
    tw_bytes *texts;         /* of each block in hand */
    size_t text, offset;     /* how far the client has read */
} stream;

static void write_row(const stream *s, const tw_sampler *sampler, const double *uniforms, uint64_t first,
                      size_t i, size_t case_index, tw_bytes *out) {
    const tw_run *run = &s->query.run;
    const tw_case *when = &run->plans[case_index].when;
    if (!s->uniform) {
        tw_bytes_format(out, ",%s,", isnan(when->year) ? "" : tw_format_number(when->year).text);
        tw_csv_text(when->scenario ? when->scenario : "", out);
    }
    for (size_t column = 0; column < (s->uniform ? s->model->places.names.count : s->query.region_count);
         column++) {
        tw_bytes_text(out, ",");
        tw_bytes_text(
            out, tw_format_number(uniforms ? tw_unfold(uniforms[column * TW_BLOCK + i])
                                           : sampler->values[column * s->query.case_count + case_index][i])
                     .text);
    }
    if (sampler->years.weights)
        tw_bytes_format(out, ",%s", tw_format_number(tw_chance_of_sample(run, first + i, s->samples)).text);
    tw_bytes_text(out, "\n");
}

static tw_status write_block(void *context, size_t index, size_t worker, tw_error *error) {
    const stream *s = context;
    const uint64_t block = s->next_block + index;
    tw_bytes *out = &s->texts[index];
    out->length = 0;
    if (block * TW_BLOCK >= s->pairing.to)
        return TW_OK;
    if (s->writers)
        s->writers[worker].out = out;
    if (s->uniform)
        tw_years_draw_inputs(&s->samplers[worker].years, block);
    else
        TW_TRY(tw_sample_unless_stopped(&s->samplers[worker], block, &s->runner, error));
    const double *uniforms = s->uniform ? tw_events_draw_uniforms(&s->samplers[worker].years.events) : NULL;
    for (uint64_t i = 0; !s->writers && i < TW_BLOCK && block * TW_BLOCK + i < s->samples; i++) {
        for (size_t case_index = 0; case_index < (s->uniform ? 1 : s->query.case_count); case_index++) {
            tw_bytes_format(out, "%llu", (unsigned long long)(block * TW_BLOCK + i) + 1);
            write_row(s, &s->samplers[worker], uniforms, block * TW_BLOCK, i, case_index, out);
        }
    }
    return out->failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

/* The blocks in hand stay within one cohort; for a run without joins that is the whole. */
static tw_status write_next_blocks(stream *s, tw_error *error) {
    if (s->next_block * TW_BLOCK >= s->pairing.to) {
        tw_arena_free(&s->pairing_memory);
        TW_TRY(tw_pair_years(&s->query.run, s->next_block * TW_BLOCK, &s->runner, &s->pairing_memory,
                             &s->pairing, error));
        for (size_t worker = 0; worker < s->runner.workers; worker++)
            s->samplers[worker].years.pairing = &s->pairing;
    }
    return tw_parallel(&s->runner, s->runner.workers, write_block, s, error);
}

/* The client learns only that the stream is broken, so the log says why. */
static bool write_blocks(stream *s) {
    tw_error error;
    const tw_status status = write_next_blocks(s, &error);
    if (tw_work_outcome(s->work, status, &error) != TW_OK)
        tw_log(error.status == TW_CANCELLED ? "info" : "warning", "stream",
               "a stream was broken off after %llu of %llu samples: %s",
               (unsigned long long)s->next_block * TW_BLOCK, (unsigned long long)s->samples, error.message);
    const uint64_t end = (s->pairing.to + TW_BLOCK - 1) / TW_BLOCK;
    s->next_block = s->next_block + s->runner.workers < end ? s->next_block + s->runner.workers : end;
    return status == TW_OK;
}

static ssize_t read_more(void *context, char *buffer, size_t room) {
    stream *s = context;
    while (s->offset == s->texts[s->text].length) {
        s->offset = 0;
        if (++s->text < s->runner.workers)
            continue;
        s->text = 0;
        if (s->next_block * TW_BLOCK >= s->samples)
            return 0;
        if (!write_blocks(s))
            return -1;
    }
    const size_t left = s->texts[s->text].length - s->offset;
    const size_t length = left < room ? left : room;
    memcpy(buffer, s->texts[s->text].data + s->offset, length);
    s->offset += length;
    return (ssize_t)length;
}

static void close_stream(void *context) {
    stream *s = context;
    for (size_t i = 0; s->texts && i < s->runner.workers; i++)
        tw_bytes_free(&s->texts[i]);
    tw_registry_release(s->model);
    tw_arena_free(&s->pairing_memory);
    tw_arena_free(&s->arena);
    free(s);
}

static tw_status prepare_splt(stream *s, tw_error *error) {
    const tw_run *run = &s->query.run;
    if (s->uniform || run->basis != TW_AGGREGATE)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "format=ord_splt lists each year's events; leave out 'scale' and 'basis'");
    if (s->query.view >= TW_CEDED)
        TW_TRY(tw_check_annual_layers(&s->query, error));
    s->writers = TW_NEW(&s->arena, tw_splt_writer, s->runner.workers);
    for (size_t worker = 0; s->writers && worker < s->runner.workers; worker++) {
        s->writers[worker] =
            (tw_splt_writer){s->samples, s->memory / s->runner.workers, NULL,
                             s->query.view >= TW_CEDED ? tw_arena_allocate(&s->arena, run->cell_count,
                                                                           tw_treaty_year_size(run->terms))
                                                       : NULL};
        TW_TRY(tw_sampler_watch(&s->samplers[worker], tw_write_splt, &s->writers[worker], &s->arena, error));
    }
    tw_bytes_text(&s->texts[0], TW_SPLT_HEADER);
    return s->arena.failed || s->texts[0].failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

static tw_status prepare(stream *s, const cJSON *request, tw_error *error) {
    const tw_places *places = &s->model->places;
    if (s->uniform && (tw_get(request, "by") || tw_get(request, "region") || tw_get(request, "year") ||
                       tw_get(request, "scenario")))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "scale=uniform gives a column for each site, the same in every year and scenario; "
                       "leave out 'by', 'region', 'year' and 'scenario'");
    if (s->uniform && (s->model->core.source->portfolio || !s->model->core.source->type->uniforms))
        return TW_FAIL(error, TW_INVALID, "no_dependence",
                       "scale=uniform needs a model with a 'dependence' between its sites");
    TW_TRY(tw_query_select(s->model, request, &s->query, error));
    TW_TRY(tw_plan_query(&s->query, error));
    const tw_given_years *given = s->model->core.source->years;
    s->samples = given && (given->chance_to || given->count < s->samples) ? given->count : s->samples;
    s->query.run.samples = s->samples;
    s->pairing.to = tw_run_is_joined(&s->query.run) ? 0 : s->samples;
    TW_TRY(tw_check_pairing(&s->query.run, error));
    s->samplers = TW_NEW(&s->arena, tw_sampler, s->runner.workers);
    s->texts = TW_NEW(&s->arena, tw_bytes, s->runner.workers);
    TW_CHECK_MEMORY(&s->arena, error);
    for (size_t worker = 0; worker < s->runner.workers; worker++)
        TW_TRY(tw_sampler_create(&s->query.run, &s->arena, &s->samplers[worker], error));
    if (tw_text_is(request, "format", "ord_splt"))
        return prepare_splt(s, error);
    tw_bytes *header = &s->texts[0];
    tw_bytes_text(header, s->uniform ? "sample" : "sample,year,scenario");
    for (size_t column = 0; column < (s->uniform ? places->names.count : s->query.region_count); column++) {
        tw_bytes_text(header, ",");
        tw_csv_text(s->uniform ? places->names.items[column] : s->query.names.items[s->query.regions[column]],
                    header);
    }
    tw_bytes_text(header, tw_is_weighted(&s->query.run) ? ",weight\n" : "\n");
    return header->failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

tw_status tw_get_samples(tw_request *request, tw_reply *reply, tw_error *error) {
    stream *s = calloc(1, sizeof *s);
    if (!s)
        return TW_OUT_OF_MEMORY(error);
    reply->stream = (tw_body_stream){read_more, close_stream, s};
    reply->status = 200;
    TW_SET_HEADER(reply, content_type, TW_CSV_TYPE);
    s->memory = (size_t)request->service->config->memory_mb << 20;
    s->work = request->work;
    s->runner = tw_work_runner(s->work, request->service->pool);
    const cJSON *wanted = request->json ? request->json : request->query;
    s->uniform = tw_text_is(wanted, "scale", "uniform");
    s->samples = (uint64_t)tw_get_number(wanted, "samples");
    TW_TRY(tw_registry_acquire(&request->service->models, request->name, &s->model, error));
    tw_arena *previous = tw_json_use(&s->arena); /* the stream outlives the request */
    const tw_status status = prepare(s, wanted, error);
    tw_json_use(previous);
    if (status == TW_OK && s->writers && tw_splt_ids_may_repeat(&s->query.run, s->samples))
        tw_reply_warn(reply, "event_ids_repeat");
    if (status == TW_OK && tw_text_is(wanted, "precision", "single") && !s->query.run.single)
        tw_reply_warn(reply, "double_precision");
    tw_warnings warnings = {.arena = &s->arena};
    tw_repeat_warnings(&s->model->warnings, &warnings);
    if (status == TW_OK && !s->uniform)
        tw_warn_of_plans(s->model, &s->query.run, &warnings);
    if (status == TW_OK && s->model->core.source->years && s->samples < s->model->core.source->years->count)
        tw_reply_warn(reply, "first_years_only");
    for (size_t i = 0; i < warnings.count; i++)
        tw_reply_warn(reply, warnings.items[i].code);
    return status;
}
