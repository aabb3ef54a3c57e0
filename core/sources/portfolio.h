/* The source whose events are those of its members, which may be portfolios themselves.
 *
 * However they are nested, it comes down to strands: sources that each have their own units, their own
 * number of events in a year, and their own random numbers. Strands are independent, unless a join pairs
 * their years by the ranks of a copula; see core/risk/pairing.h. */
#ifndef TW_SOURCES_PORTFOLIO_H
#define TW_SOURCES_PORTFOLIO_H

#include "core/loss/scenarios.h"
#include "core/sources/source.h"

#define TW_MOST_STRANDS 1000

/* How a case of the portfolio becomes one of a member, which may lack years or scenarios, or stay in one. */
typedef struct {
    bool own_year, own_scenario;
    tw_case own;
} tw_case_rule;

tw_case tw_case_by_rule(const tw_case_rule *rule, const tw_case *wanted);

typedef struct {
    const char *name; /* for messages */
    const tw_event_source *source;
    const tw_scenarios *scenarios; /* may be NULL */
    tw_case_rule rule;
    double scale;
    size_t first_unit; /* in the portfolio */
} tw_member;

typedef struct {
    const tw_dependence *dependence; /* with a site for each member */
    size_t *first_strand;            /* of each member, and the end of the last */
} tw_join;

typedef struct tw_portfolio {
    size_t member_count; /* its own */
    size_t *first_strand;
    size_t nested_count;
    tw_member *nested; /* its members, and theirs */
    size_t strand_count;
    tw_member *strands; /* those of them that are not portfolios */
    size_t join_count;
    tw_join *joins; /* inner ones first */
    bool joins_own; /* the last is that of its own members */
    size_t *unit_strand;
} tw_portfolio;

/* `units` are those of the members, one after another. `dependence` is NULL if they are independent. */
tw_status tw_portfolio_source(const tw_member *members, size_t count, const tw_unit *units,
                              const tw_dependence *dependence, tw_horizon horizon, tw_arena *arena,
                              const tw_event_source **source, tw_error *error);

/* The rest take any source. One that is no portfolio is its own only strand. */
size_t tw_strand_count(const tw_event_source *source);
tw_member tw_strand(const tw_event_source *source, size_t strand);
size_t tw_strand_of_unit(const tw_event_source *source, size_t unit);

/* The first strand keeps the seed, so that a portfolio of one member equals that member. */
uint64_t tw_strand_seed(uint64_t seed, size_t strand);

bool tw_is_joined(const tw_event_source *source);

/* Whether a year may have more than one event. */
bool tw_has_many_events(const tw_event_source *source);

/* Multiplies in the members' shares, and the factors of their own scenarios. */
tw_status tw_add_member_factors(const tw_event_source *source, const tw_case *wanted, tw_factors *factors,
                                tw_error *error);

#endif
