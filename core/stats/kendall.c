#include "core/stats/kendall.h"

#include <math.h>
#include <string.h>

#include "core/numeric/arrays.h"

/* Sums over the groups of tied values, of size t. */
typedef struct {
    double pairs;    /* t (t - 1) */
    double triples;  /* t (t - 1)(t - 2) */
    double variance; /* t (t - 1)(2t + 5) */
} tie_sums;

static void add_tie(tie_sums *sums, size_t size) {
    if (size < 2)
        return;
    const double t = (double)size;
    sums->pairs += t * (t - 1);
    sums->triples += t * (t - 1) * (t - 2);
    sums->variance += t * (t - 1) * (2 * t + 5);
}

/* The variance under ties is that of Kendall (1945). */
static void conclude(tw_concordance *result, tie_sums x, tie_sums y) {
    tie_sums all = {0};
    add_tie(&all, result->rows);
    const double score = result->concordant - result->discordant;
    const double untied = (all.pairs - x.pairs) * (all.pairs - y.pairs);
    result->tau = untied > 0 ? 2 * score / sqrt(untied) : NAN;
    if (untied > 0 && all.triples > 0)
        result->z =
            score / sqrt((all.variance - x.variance - y.variance) / 18 + x.pairs * y.pairs / (2 * all.pairs) +
                         x.triples * y.triples / (9 * all.triples));
}

/* In a sparse record most rows have the least x. Their values of y are what the other rows leave of all y's,
 * so they can be entered without a visit. Returns how many were: none, unless that saves time. */
static size_t enter_atom(const tw_ranks *x, const tw_ranks *y, uint32_t *tree, uint32_t *equal) {
    const size_t atom = x->present > 0 ? tw_tie_end(x, 0) : 0;
    if (2 * atom <= x->rows || x->present < x->rows || y->present < y->rows)
        return 0;
    for (size_t level = 0, start = 0; level < y->levels; start += equal[level++])
        equal[level] = (uint32_t)(tw_tie_end(y, start) - start);
    for (size_t i = atom; i < x->rows; i++)
        equal[y->level[x->order[i]]]--;
    for (size_t node = 1; node <= y->levels; node++) {
        const size_t parent = node + (node & -node);
        tree[node] += equal[node - 1];
        if (parent <= y->levels)
            tree[parent] += tree[node];
    }
    return atom;
}

/* Walks up x, and keeps the values of y seen so far in a Fenwick tree. */
tw_concordance tw_kendall(const tw_ranks *x, const tw_ranks *y, uint32_t *scratch) {
    uint32_t *tree = scratch;
    uint32_t *equal = scratch + y->levels + 1;
    memset(scratch, 0, (2 * y->levels + 1) * sizeof *scratch);
    uint64_t concordant = 0;
    uint64_t discordant = 0;
    size_t seen = enter_atom(x, y, tree, equal);
    tie_sums x_ties = {0};
    add_tie(&x_ties, seen);
    for (size_t start = seen, end = 0; start < x->present; start = end) {
        end = tw_tie_end(x, start);
        const size_t before = seen;
        for (size_t i = start; i < end; i++) {
            const uint32_t level = y->level[x->order[i]];
            if (level == TW_NO_LEVEL)
                continue;
            uint32_t smaller = 0;
            for (uint32_t node = level; node > 0; node &= node - 1)
                smaller += tree[node];
            concordant += smaller;
            discordant += before - smaller - equal[level];
        }
        for (size_t i = start; i < end; i++) {
            const uint32_t level = y->level[x->order[i]];
            if (level == TW_NO_LEVEL)
                continue;
            for (uint32_t node = level + 1; node <= y->levels; node += node & -node)
                tree[node]++;
            equal[level]++;
            seen++;
        }
        add_tie(&x_ties, seen - before);
    }
    tie_sums y_ties = {0};
    for (size_t level = 0; level < y->levels; level++)
        add_tie(&y_ties, equal[level]);
    tw_concordance result = {
        .rows = seen, .concordant = (double)concordant, .discordant = (double)discordant};
    conclude(&result, x_ties, y_ties);
    return result;
}

/* For many short series it is quicker to write down, as bits, how every two rows compare. A pair of series
 * then takes n^2 / 128 population counts. */
enum {
    MOST_ROWS_AS_BITS = 768,
    LEAST_SERIES_AS_BITS = 8,
    MOST_BYTES_AS_BITS = 64 << 20,
    TILE = 16
};

typedef struct {
    uint64_t *greater, *untied;
    double untied_count;
} comparisons;

typedef struct {
    const tw_ranks *series;
    size_t count;
    size_t words;
    comparisons *bits; /* `greater` is NULL for a series that goes without */
    uint32_t *scratch;
    double *tau;
} matrix_job;

/* Copies the first `length` bits of `set` to bit position `at` of `out`. */
static void place_bits(const uint64_t *set, size_t length, size_t at, uint64_t *out) {
    for (size_t word = 0; word * 64 < length; word++) {
        const size_t left = length - word * 64;
        const uint64_t bits = left < 64 ? set[word] & ((UINT64_C(1) << left) - 1) : set[word];
        out[at / 64 + word] |= bits << (at % 64);
        out[at / 64 + word + 1] |= (bits >> 1) >> (63 - at % 64);
    }
}

static tw_status write_comparisons(void *context, size_t index, size_t worker, tw_error *error) {
    (void)worker;
    (void)error;
    const matrix_job *job = context;
    const tw_ranks *ranks = &job->series[index];
    comparisons *bits = &job->bits[index];
    uint64_t smaller[MOST_ROWS_AS_BITS / 64] = {0};
    for (size_t start = 0, end = 0; bits->greater && start < ranks->rows; start = end) {
        end = tw_tie_end(ranks, start);
        uint64_t untied[MOST_ROWS_AS_BITS / 64];
        memset(untied, 0xff, sizeof untied);
        for (size_t i = start; i < end; i++)
            untied[ranks->order[i] / 64] ^= UINT64_C(1) << (ranks->order[i] % 64);
        for (size_t i = start; i < end; i++) { /* each row is compared with the rows before it */
            const size_t row = ranks->order[i];
            place_bits(smaller, row, row * (row - 1) / 2, bits->greater);
            place_bits(untied, row, row * (row - 1) / 2, bits->untied);
        }
        for (size_t word = 0; word < TW_COUNT(smaller); word++)
            smaller[word] |= ~untied[word];
        bits->untied_count += (double)(start * (end - start));
    }
    return TW_OK;
}

static double tau_between(const matrix_job *job, size_t a, size_t b, size_t worker) {
    const comparisons *x = &job->bits[a];
    const comparisons *y = &job->bits[b];
    if (!x->greater || !y->greater)
        return tw_kendall(&job->series[a], &job->series[b],
                          job->scratch + worker * tw_kendall_scratch(job->series[a].rows))
            .tau;
    uint64_t counts[2];
    tw_arrays()->count_bits(job->words, x->greater, y->greater, x->untied, y->untied, counts);
    const double untied = x->untied_count * y->untied_count;
    return untied > 0 ? ((double)counts[1] - 2 * (double)counts[0]) / sqrt(untied) : NAN;
}

/* A tile of series stays in the cache while all the later ones pass by. */
static tw_status fill_tile(void *context, size_t tile, size_t worker, tw_error *error) {
    (void)error;
    const matrix_job *job = context;
    for (size_t b = tile * TILE; b < job->count; b++) {
        for (size_t a = tile * TILE; a <= b && a < (tile + 1) * TILE; a++) {
            job->tau[a * job->count + b] = tau_between(job, a, b, worker);
            job->tau[b * job->count + a] = job->tau[a * job->count + b];
        }
    }
    return TW_OK;
}

static tw_status fill_matrix(matrix_job *job, const tw_runner *runner, tw_arena *arena, tw_error *error) {
    const size_t rows = job->series[0].rows;
    job->words = tw_padded(rows * rows / 128 + 2);
    job->bits = TW_NEW(arena, comparisons, job->count);
    job->scratch = TW_NEW(arena, uint32_t, runner->workers * tw_kendall_scratch(rows));
    TW_CHECK_MEMORY(arena, error);
    const bool as_bits = rows <= MOST_ROWS_AS_BITS && job->count >= LEAST_SERIES_AS_BITS &&
                         16 * job->words * job->count <= MOST_BYTES_AS_BITS;
    for (size_t i = 0; as_bits && i < job->count; i++)
        if (job->series[i].present == rows)
            job->bits[i] =
                (comparisons){TW_NEW(arena, uint64_t, job->words), TW_NEW(arena, uint64_t, job->words), 0};
    TW_CHECK_MEMORY(arena, error);
    const tw_runner writing = tw_runner_part(runner, 0, 0.1);
    const tw_runner counting = tw_runner_part(runner, 0.1, 1);
    TW_TRY(tw_parallel(&writing, job->count, write_comparisons, job, error));
    return tw_parallel(&counting, (job->count + TILE - 1) / TILE, fill_tile, job, error);
}

tw_status tw_kendall_matrix(const tw_ranks *series, size_t count, const tw_runner *runner, double *tau,
                            tw_error *error) {
    tw_arena arena = {0};
    matrix_job job = {.series = series, .count = count, .tau = tau};
    const tw_status status = fill_matrix(&job, runner, &arena, error);
    tw_arena_free(&arena);
    return status;
}

double tw_two_sided_p(double z) {
    return erfc(fabs(z) * M_SQRT1_2);
}
