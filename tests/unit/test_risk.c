#include "core/loss/curves.h"
#include "core/numeric/sort.h"
#include "core/risk/measures.h"
#include "core/risk/pilot.h"
#include "core/risk/simulate.h"
#include "core/sources/copula.h"
#include "server/jobs/pool.h"
#include "tests/unit/support.h"

static tw_bytes kept(tw_bytes *encoded) {
    const tw_bytes copy = {.data = TW_COPY(&arena, encoded->data, encoded->length),
                           .length = encoded->length};
    tw_bytes_free(encoded);
    return copy;
}

static tw_bytes histogram_of(const double *values, size_t count) {
    tw_histogram histogram = {0};
    tw_bytes encoded = {0};
    for (size_t start = 0; start < count; start += TW_BLOCK)
        OK(tw_histogram_add(&histogram, count - start < TW_BLOCK ? count - start : TW_BLOCK, values + start,
                            NULL, &error));
    OK(tw_histogram_encode(&histogram, &encoded, &error));
    tw_histogram_free(&histogram);
    return kept(&encoded);
}

static tw_distribution distribution_of(tw_bytes encoded) {
    tw_distribution distribution;
    OK(tw_distribution_of(&encoded, &arena, &distribution, &error));
    return distribution;
}

TEST(expected_shortfall_is_right_at_an_atom) {
    const double values[100] = {100, 100};
    const tw_distribution distribution = distribution_of(histogram_of(values, 100));
    NEAR(tw_tail_at(&distribution, 0.95).es.value, 40, 1e-12);
    NEAR(tw_tail_at(&distribution, 0.99).es.value, 100, 0);
    NEAR(tw_tail_at(&distribution, 0.98).var.value, 0, 0); /* the lower quantile */
    NEAR(tw_tail_at(&distribution, 0.981).var.value, 100, 0);
    NEAR(tw_mean(&distribution).value, 2, 1e-14);
    NEAR(tw_standard_deviation(&distribution), 14, 1e-12);
}

TEST(measures_match_the_sorted_sample_and_atoms_are_exact) {
    enum {
        COUNT = 20000
    };
    double *values = TW_NEW(&arena, double, COUNT);
    for (int round = 0; round < 40; round++) {
        const double limit = exp(normal() + 3);
        const double shift = round % 4 == 0 ? 2 : 0;
        double mean = 0;
        for (size_t i = 0; i < COUNT; i++) {
            values[i] = uniform() < 0.3 ? 0 : fmin(exp(0.2 * (1 + round % 13) * normal()) - shift, limit);
            mean += values[i] / COUNT;
        }
        const tw_distribution distribution = distribution_of(histogram_of(values, COUNT));
        tw_sort(values, COUNT);
        NEAR(tw_mean(&distribution).value, mean, 1e-9);
        double beyond = 0;
        for (size_t rank = COUNT - 1; rank > 0; rank--) {
            beyond += values[rank];
            if (rank % 97 != 0)
                continue;
            const tw_tail tail = tw_tail_at(&distribution, (double)rank / COUNT);
            const double expected = values[rank - 1];
            NEAR(tail.var.value, expected, expected == 0 || expected == limit ? 0 : 1e-3 * fabs(expected));
            NEAR(tail.es.value, beyond / (double)(COUNT - rank), 1e-4 * fmax(fabs(tail.es.value), shift));
            assert_true(tail.var.low <= expected && expected <= tail.var.high);
        }
    }
}

TEST(merged_histograms_equal_one_of_all_the_samples_and_damage_is_noticed) {
    double values[3000];
    for (size_t i = 0; i < TW_COUNT(values); i++)
        values[i] = fmin(round(100 * normal()), 150);
    const tw_bytes whole = histogram_of(values, 3000);
    const tw_bytes parts[] = {histogram_of(values + 1001, 1999), histogram_of(values, 1001)};
    tw_histogram sum = {0};
    tw_bytes merged = {0};
    OK(tw_histogram_absorb(&sum, &parts[0], &error));
    OK(tw_histogram_absorb(&sum, &parts[1], &error));
    OK(tw_histogram_encode(&sum, &merged, &error));
    tw_histogram_free(&sum);
    merged = kept(&merged);
    assert_int_equal(merged.length, whole.length);
    assert_memory_equal(merged.data, whole.data, whole.length);
    for (tw_distribution distribution; merged.length-- > 0;)
        assert_int_equal(tw_distribution_of(&merged, &arena, &distribution, &error), TW_FAILED);
}

/* Independent sites, each with the standard exponential loss log T, and each its own region. */
static tw_run exponential_run(size_t sites) {
    static tw_knot knots[] = {{1, 0, 1}, {M_E, 1, 2}};
    static tw_curve curve = {2, knots, 0};
    static tw_case only = {NAN, NULL};
    tw_curve_table table = {sites, TW_NEW(&arena, tw_loss_area, sites), {1, &only}, .log_linear_above = true};
    size_t *groups = TW_NEW(&arena, size_t, sites);
    tw_cell *cells = TW_NEW(&arena, tw_cell, sites + 1);
    for (size_t i = 0; i < sites; i++) {
        table.areas[i] = (tw_loss_area){"", i, i + 1, &curve};
        groups[i] = i;
        cells[i + 1].loss.region = i + 1;
    }
    tw_model *model = TW_NEW(&arena, tw_model, 1);
    *model = (tw_model){.region_count = sites + 1, .region_parent = TW_NEW(&arena, size_t, sites + 1)};
    tw_copula_parts parts = {0};
    OK(tw_curves_severity(&table, &arena, &parts.severity, &error));
    OK(tw_grouped_dependence(groups, sites, false, &arena, &parts.dependence, &error));
    OK(tw_copula_source(parts, &arena, &model->source, &error));
    tw_run run = {.model = model,
                  .plan_count = 1,
                  .plans = TW_COPY(&arena, &(tw_plan){.when = only}, 1),
                  .cell_count = sites + 1,
                  .cells = cells,
                  .seed = 1};
    OK(tw_run_plan(&run, &arena, &error));
    return run;
}

static tw_status collect(void *histograms, size_t first, size_t count, tw_bytes *encoded, tw_error *unused) {
    (void)unused;
    for (size_t i = 0; i < count; i++)
        ((tw_bytes *)histograms)[first + i] = kept(&encoded[i]);
    return TW_OK;
}

static tw_bytes *simulate(const tw_run *run, tw_simulation simulation, size_t threads) {
    tw_pool *pool = NULL;
    OK(tw_pool_start(threads, &pool, &error));
    const tw_runner runner = tw_pool_runner(pool, NULL);
    simulation.sink = collect;
    simulation.context = TW_NEW(&arena, tw_bytes, run->cell_count);
    OK(tw_simulate(run, &simulation, &runner, &error));
    tw_pool_stop(pool);
    return simulation.context;
}

TEST(histograms_depend_on_no_division_of_the_work) {
    for (int weighted = 0; weighted < 2; weighted++) {
        tw_run run = exponential_run(100);
        if (weighted)
            OK(tw_pilot(&run, 0.99, 0.99, &TW_SERIAL, &arena, &run.proposal, &error));
        const tw_bytes *alone = simulate(&run, (tw_simulation){.to = 5000, .memory = SIZE_MAX}, 1);
        const tw_bytes *start = simulate(&run, (tw_simulation){.to = 1234, .memory = SIZE_MAX}, 2);
        const tw_bytes *others[] = {
            simulate(&run, (tw_simulation){.to = 5000, .memory = SIZE_MAX}, 5),
            simulate(&run, (tw_simulation){.to = 5000, .memory = 1 << 22}, 3),
            simulate(&run, (tw_simulation){1234, 5000, start, .memory = SIZE_MAX}, 2)};
        for (size_t i = 0; i < TW_COUNT(others) * run.cell_count; i++) {
            const tw_bytes *got = &others[i / run.cell_count][i % run.cell_count];
            assert_int_equal(got->length, alone[i % run.cell_count].length);
            assert_memory_equal(got->data, alone[i % run.cell_count].data, got->length);
        }
    }
}

TEST(a_cancelled_simulation_stops) {
    const tw_run run = exponential_run(2);
    tw_progress progress = {.cancelled = true};
    const tw_runner runner = {.workers = 1, .progress = &progress};
    assert_int_equal(
        tw_simulate(&run, &(tw_simulation){.to = TW_MOST_SAMPLES, .memory = SIZE_MAX}, &runner, &error),
        TW_CANCELLED);
}

MAIN(CASE(expected_shortfall_is_right_at_an_atom), CASE(measures_match_the_sorted_sample_and_atoms_are_exact),
     CASE(merged_histograms_equal_one_of_all_the_samples_and_damage_is_noticed),
     CASE(histograms_depend_on_no_division_of_the_work), CASE(a_cancelled_simulation_stops))
