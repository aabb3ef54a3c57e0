/* Some years' events are listed by time. Each strand works out its own in whole blocks, ahead of that list,
 * and their sums are then copied into place. */
#include "core/risk/interleave.h"

#include <string.h>

#include "core/numeric/arrays.h"
#include "core/numeric/sort.h"

enum {
    USUAL_LIST = 1 << 16
};

typedef struct {
    uint32_t ordinal;
    uint16_t strand, year;
} entry;

typedef struct {
    tw_strand_years own;
    size_t sum_count, *sums; /* those to which it adds */
    double *values;          /* [k * TW_BLOCK + event], of its block in hand */
    size_t used, filled;
    uint32_t listed; /* of the year that is being listed */
} feed;

struct tw_interleaving {
    tw_years worker;
    size_t strands;
    feed *feeds;
    size_t count;
    entry *list;
    entry *unsorted; /* of one year, as is the next */
    tw_keyed *times;
};

tw_status tw_interleaving_create(const tw_run *run, tw_arena *arena, tw_interleaving **interleaving,
                                 tw_error *error) {
    tw_interleaving *made = *interleaving = TW_NEW(arena, tw_interleaving, 1);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(tw_years_create(run, arena, &made->worker, error));
    const size_t sums = made->worker.events.sum_count;
    made->strands = tw_strand_count(run->model->source);
    made->feeds = TW_NEW(arena, feed, made->strands);
    const size_t most = tw_most_events(run);
    for (size_t strand = 0; strand < made->strands; strand++) {
        bool *marked = TW_NEW(arena, bool, sums);
        size_t *own = TW_NEW(arena, size_t, sums);
        TW_CHECK_MEMORY(arena, error);
        feed *f = &made->feeds[strand];
        tw_events_mark_sums(&made->worker.events, strand, marked);
        for (size_t sum = 0; sum < sums; sum++)
            if (marked[sum])
                own[f->sum_count++] = sum;
        f->sums = own;
        f->values = TW_NEW(arena, double, f->sum_count *TW_BLOCK);
    }

    made->list = TW_NEW(arena, entry, USUAL_LIST + most);
    made->unsorted = TW_NEW(arena, entry, most);
    made->times = TW_NEW(arena, tw_keyed, 2 * most);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

/* A time is drawn by the sample's number, which is below 2^30, the strand, and the event's place in the
 * strand's year. */
static void draw_times(tw_interleaving *all, uint64_t sample, size_t count) {
    const tw_run *run = all->worker.events.run;
    for (size_t first = 0; first < count; first += TW_BLOCK) {
        const size_t length = count - first < TW_BLOCK ? count - first : TW_BLOCK;
        _Alignas(64) uint64_t numbers[TW_BLOCK];
        _Alignas(64) double times[TW_BLOCK];
        for (size_t k = 0; k < tw_padded(length); k++) {
            const entry *event = &all->unsorted[first + (k < length ? k : 0)];
            numbers[k] =
                (uint64_t)event->ordinal << TW_ORDINAL_SHIFT | (uint64_t)event->strand << 30 | sample;
        }
        tw_arrays()->uniforms_at(run->seed, run->stream + TW_STREAM_TIMES, tw_padded(length), numbers, 0,
                                 times);
        for (size_t k = 0; k < length; k++)
            all->times[first + k] = (tw_keyed){times[k], first + k};
    }
}

static void list_year(tw_interleaving *all, uint64_t block, uint16_t year) {
    const tw_event_source *source = all->worker.events.run->model->source;
    size_t count = 0;
    for (size_t strand = 0; strand < all->strands; strand++) {
        feed *f = &all->feeds[strand];
        f->listed = 0;
        for (uint32_t ordinal = 0; f->sum_count > 0 && ordinal < f->own.events[year]; ordinal++)
            all->unsorted[count++] = (entry){ordinal, (uint16_t)strand, year};
    }
    draw_times(all, block * TW_BLOCK + year, count);
    tw_sort_keyed(all->times, count);
    for (size_t k = 0; k < count; k++) {
        entry event = all->unsorted[all->times[k].index];
        if (source->portfolio->strands[event.strand].source->years)
            event.ordinal = all->feeds[event.strand].listed++;
        all->list[all->count++] = event;
    }
}

/* Works out the strand's next events, from this place in the list on. */
static void refill(tw_interleaving *all, size_t place) {
    const size_t strand = all->list[place].strand;
    tw_years *worker = &all->worker;
    feed *f = &all->feeds[strand];
    f->used = f->filled = 0;
    for (const entry *event = all->list + place; event < all->list + all->count && f->filled < TW_BLOCK;
         event++) {
        worker->year[f->filled] = event->year;
        worker->events.numbers[f->filled] =
            (uint64_t)event->ordinal << TW_ORDINAL_SHIFT | f->own.numbers[event->year];
        f->filled += event->strand == strand;
    }
    tw_years_add_losses(worker, strand);
    for (size_t k = 0; k < f->sum_count; k++)
        memcpy(f->values + k * TW_BLOCK, worker->events.sums + f->sums[k] * TW_BLOCK,
               TW_BLOCK * sizeof(double));
}

static tw_status run_list(tw_interleaving *all, tw_years *years, uint64_t block, const tw_runner *runner,
                          tw_error *error) {
    tw_events *merged = &years->events;
    uint64_t ordinal = 0;
    for (size_t first = 0; first < all->count; first += TW_BLOCK) {
        const size_t count = all->count - first < TW_BLOCK ? all->count - first : TW_BLOCK;
        memset(merged->sums, 0, merged->sum_count * TW_BLOCK * sizeof(double));
        for (size_t i = 0; i < count; i++) {
            const entry *event = &all->list[first + i];
            feed *f = &all->feeds[event->strand];
            if (f->used == f->filled)
                refill(all, first + i);
            for (size_t k = 0; k < f->sum_count; k++)
                merged->sums[f->sums[k] * TW_BLOCK + i] = f->values[k * TW_BLOCK + f->used];
            f->used++;
            ordinal = first + i > 0 && event[-1].year == event->year ? ordinal + 1 : 0;
            merged->numbers[i] = ordinal << TW_ORDINAL_SHIFT | (block * TW_BLOCK + event->year);
            years->year[i] = event->year;
        }
        years->take(years, count);
        TW_TRY(tw_runner_check(runner, error));
    }
    all->count = 0;
    return TW_OK;
}

tw_status tw_interleave(tw_interleaving *interleaving, tw_years *years, uint64_t block,
                        const tw_runner *runner, tw_error *error) {
    interleaving->count = 0;
    for (size_t strand = 0; strand < interleaving->strands; strand++) {
        feed *f = &interleaving->feeds[strand];
        f->used = f->filled = 0;
        tw_years_count(&interleaving->worker, strand, block, NULL, &f->own);
    }
    for (size_t year = 0; year < TW_BLOCK; year++) {
        list_year(interleaving, block, (uint16_t)year);
        if (interleaving->count >= USUAL_LIST || year + 1 == TW_BLOCK)
            TW_TRY(run_list(interleaving, years, block, runner, error));
    }
    return TW_OK;
}
