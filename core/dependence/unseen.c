#include "core/dependence/unseen.h"

#include <string.h>

#include "core/numeric/linear.h"
#include "core/stats/laws/law.h"
#include "core/stats/ranks.h"

enum {
    NODES = TW_FACTOR_NODES,
    MOST_HITS = 20000, /* one parameter needs no more */
    MEMO_BITS = 11,
    MEMO_SLOTS = 1 << MEMO_BITS
};

static const double least_seen_of_losses = 0.15;

typedef struct {
    const tw_hit_record *record;
    tw_link link;
    double loading, seen;
    size_t kinds;    /* of site: in a sparse record, many have the same share */
    size_t *kind_of; /* by site */
    double *shares;  /* by kind */
    double *quiet;   /* [kind * NODES + node]: the log chance of no hit */
    double all_quiet[NODES];
    double *memo_beyond, *memo_below; /* by slot: what tw_below_given_factor took and gave, at this loading */
} search;

static double node_at(size_t node) {
    return (double)node / 8 - 6;
}

double tw_factor_log_weight(size_t node) {
    return -node_at(node) * node_at(node) / 2 - log(8 * sqrt(2 * M_PI));
}

void tw_below_given_factor(tw_link link, double loading, double beyond, double below[TW_FACTOR_NODES]) {
    if (link == TW_GAUSSIAN_LINK) {
        const double score = -tw_normal_quantile(tw_fold(beyond));
        for (size_t node = 0; node < NODES; node++)
            below[node] = tw_normal_cdf((score - loading * node_at(node)) / sqrt(1 - loading * loading));
        return;
    }
    const tw_pair pair = tw_pair_of_loading(link, loading);
    double factors[NODES];
    for (size_t node = 0; node < NODES; node++) {
        factors[node] = tw_normal_cdf(node_at(node));
        below[node] = -tw_fold(beyond);
    }
    tw_pair_h(&pair, NODES, factors, below, below);
}

/* The chance that an event has any hit, if the sites' chances are their shares times `seen`. */
static double chance_of_any(search *s, double seen) {
    double any = 0;
    memset(s->all_quiet, 0, sizeof s->all_quiet);
    for (size_t kind = 0; kind < s->kinds; kind++) {
        double below[NODES];
        tw_below_given_factor(s->link, s->loading, seen * s->shares[kind], below);
        for (size_t node = 0; node < NODES; node++)
            s->quiet[kind * NODES + node] = log(tw_unfold(below[node]));
    }
    for (size_t site = 0; site < s->record->sites; site++)
        for (size_t node = 0; node < NODES; node++)
            s->all_quiet[node] += s->quiet[s->kind_of[site] * NODES + node];
    for (size_t node = 0; node < NODES; node++)
        any -= exp(tw_factor_log_weight(node)) * expm1(s->all_quiet[node]);
    return any;
}

/* A site's kth worst loss is exceeded as often as any other site's, so the same few chances come up again and
 * again. */
static void recall_below(search *s, double beyond, double below[NODES]) {
    uint64_t bits = 0;
    memcpy(&bits, &beyond, sizeof bits);
    const size_t slot = (bits * UINT64_C(0x9e3779b97f4a7c15)) >> (64 - MEMO_BITS);
    if (s->memo_beyond[slot] != beyond)
        tw_below_given_factor(s->link, s->loading, beyond, s->memo_below + slot * NODES);
    s->memo_beyond[slot] = beyond;
    memcpy(below, s->memo_below + slot * NODES, NODES * sizeof *below);
}

static void add_hit(search *s, const tw_hit *hit, double logs[NODES]) {
    const double chance = s->seen * s->record->shares[hit->site];
    double low[NODES];
    double high[NODES];
    recall_below(s, chance * hit->worse.high, low);
    recall_below(s, chance * hit->worse.low, high);
    for (size_t node = 0; node < NODES; node++) {
        const double between = tw_folded_gap(low[node], high[node]);
        logs[node] +=
            log(between > TW_TINY ? between : TW_TINY) - s->quiet[s->kind_of[hit->site] * NODES + node];
    }
}

static double misfit_of(const double *loading, void *context) {
    search *s = context;
    const tw_hit_record *record = s->record;
    s->loading = *loading;
    for (size_t slot = 0; slot < MEMO_SLOTS; slot++)
        s->memo_beyond[slot] = NAN;
    tw_interval seen = {record->least_seen, 1};
    for (int step = 0; step < 20; step++) {
        const double middle = (seen.low + seen.high) / 2;
        *(chance_of_any(s, middle) > middle ? &seen.low : &seen.high) = middle;
    }
    s->seen = seen.high;
    double misfit = (double)record->events * log(chance_of_any(s, s->seen));
    const tw_hit *hit = record->hits;
    for (size_t event = 0; event < record->events; event++) {
        double logs[NODES];
        for (size_t node = 0; node < NODES; node++)
            logs[node] = tw_factor_log_weight(node) + s->all_quiet[node];
        for (; hit < record->hits + record->count && hit->event == event; hit++)
            add_hit(s, hit, logs);
        misfit -= tw_log_sum(NODES, logs);
    }
    return misfit;
}

static void find_kinds(search *s) {
    for (size_t site = 0; site < s->record->sites; site++) {
        size_t kind = 0;
        while (kind < s->kinds && s->shares[kind] != s->record->shares[site])
            kind++;
        s->kinds += kind == s->kinds;
        s->shares[kind] = s->record->shares[site];
        s->kind_of[site] = kind;
    }
}

static tw_status fit_loading(const tw_hit_record *record, tw_unseen_fit *fit, tw_arena *arena,
                             tw_error *error) {
    static const double guesses[][3] = {{0.3, 0.45, 0.6}, {1.25, 1.4, 1.7}, {2, 3, 4.5}};
    search s = {.record = record,
                .link = fit->link,
                .kind_of = TW_NEW(arena, size_t, record->sites),
                .shares = TW_NEW(arena, double, record->sites),
                .quiet = TW_NEW(arena, double, record->sites *NODES),
                .memo_beyond = TW_NEW(arena, double, MEMO_SLOTS),
                .memo_below = TW_NEW(arena, double, record->count > 0 ? (size_t)MEMO_SLOTS * NODES : 0)};
    TW_CHECK_MEMORY(arena, error);
    find_kinds(&s);
    if (isnan(fit->loading))
        tw_minimise_line(misfit_of, &s, tw_count_loadings(fit->link), guesses[fit->link], &fit->loading);
    fit->loglik = -misfit_of(&fit->loading, &s);
    fit->seen = s.seen;
    return TW_OK;
}

tw_status tw_fit_unseen(const tw_hit_record *record, tw_unseen_fit *fit, tw_error *error) {
    tw_arena scratch = {0};
    const tw_status status = fit_loading(record, fit, &scratch, error);
    tw_arena_free(&scratch);
    return status;
}

/* Marks each loss with its range of ranks among the site's losses. A missing value counts as no hit. */
static tw_status rank_hits(const double *losses, size_t rows, tw_arena *arena, tw_interval *worse,
                           size_t *count, tw_error *error) {
    tw_ranks ranks;
    TW_TRY(tw_rank(losses, rows, arena, &ranks, error));
    *count = 0;
    for (size_t row = 0; row < rows; row++)
        *count += losses[row] > 0;
    for (size_t start = ranks.present - *count, end = 0; start < ranks.present; start = end) {
        end = tw_tie_end(&ranks, start);
        for (size_t i = start; i < end; i++)
            worse[ranks.order[i]] = (tw_interval){(double)(ranks.present - end) / (double)*count,
                                                  (double)(ranks.present - start) / (double)*count};
    }
    return TW_OK;
}

static bool has_loss(const tw_matrix *losses, size_t row) {
    size_t site = 0;
    while (site < losses->columns && tw_column(losses, site)[row] == 0)
        site++;
    return site < losses->columns;
}

static size_t rows_with_loss(const tw_matrix *losses) {
    size_t count = 0;
    for (size_t row = 0; row < losses->rows; row++)
        count += has_loss(losses, row);
    return count;
}

bool tw_lacks_rows_of_zeros(const tw_matrix *values) {
    double expected = (double)values->rows;
    for (size_t site = 0; site < values->columns; site++) {
        double zeros = 0;
        for (size_t row = 0; row < values->rows; row++) {
            if (tw_column(values, site)[row] < 0)
                return false;
            zeros += tw_column(values, site)[row] == 0;
        }
        expected *= zeros / (double)values->rows;
    }
    return (double)(values->rows - rows_with_loss(values)) < expected - 3 * sqrt(expected);
}

static tw_status share_seen(const tw_matrix *losses, size_t events, tw_arena *arena, double *seen,
                            tw_error *error) {
    tw_matrix sorted;
    TW_TRY(tw_sorted_rows(losses, arena, &sorted, error));
    tw_interval *worse = TW_NEW(arena, tw_interval, sorted.rows * sorted.columns);
    double *shares = TW_NEW(arena, double, sorted.columns);
    TW_CHECK_MEMORY(arena, error);
    size_t all = 0;
    for (size_t site = 0, count = 0; site < sorted.columns; site++, all += count) {
        TW_TRY(rank_hits(tw_column(&sorted, site), sorted.rows, arena, worse + site * sorted.rows, &count,
                         error));
        shares[site] = (double)count / (double)events;
    }
    tw_hit *hits = TW_NEW(arena, tw_hit, all);
    TW_CHECK_MEMORY(arena, error);
    tw_hit_record record = {
        .sites = sorted.columns, .hits = hits, .shares = shares, .least_seen = least_seen_of_losses};
    const size_t step = 1 + all / MOST_HITS;
    for (size_t row = step / 2; row < sorted.rows; row += step) {
        for (size_t site = 0; site < sorted.columns; site++)
            if (tw_column(&sorted, site)[row] > 0)
                hits[record.count++] = (tw_hit){record.events, site, worse[site * sorted.rows + row]};
        record.events += has_loss(&sorted, row);
    }
    tw_unseen_fit fit = {.loading = NAN};
    TW_TRY(tw_fit_unseen(&record, &fit, error));
    *seen = fit.seen;
    return TW_OK;
}

tw_status tw_add_unseen_events(const tw_matrix *losses, tw_arena *arena, tw_matrix *all, tw_error *error) {
    tw_arena scratch = {0};
    double seen = 1;
    const size_t events = rows_with_loss(losses);
    const tw_status status = events > 0 ? share_seen(losses, events, &scratch, &seen, error) : TW_OK;
    tw_arena_free(&scratch);
    TW_TRY(status);
    *all = tw_matrix_new(arena, (size_t)fmax(round((double)events / seen), (double)losses->rows),
                         losses->columns);
    TW_CHECK_MEMORY(arena, error);
    for (size_t site = 0; site < losses->columns; site++)
        memcpy(tw_column(all, site), tw_column(losses, site), losses->rows * sizeof(double));
    return TW_OK;
}
