/* A model's sites, and the regions that their losses count towards. */
#ifndef TW_RECORDS_PLACES_H
#define TW_RECORDS_PLACES_H

#include "core/stats/geography.h"
#include "server/records/source.h"

#define TW_MOST_SITES 20000
#define TW_MOST_REGIONS 50000

typedef struct {
    size_t region;        /* TW_ABSENT until a table gives one */
    bool straddles;       /* its loss areas lie in several regions, and the sites table names none */
    tw_position position; /* NaN if not given */
    double exposure;      /* likewise */
    size_t downstream;    /* a site, or TW_ABSENT */
} tw_site;

typedef struct {
    tw_arena *arena;
    tw_names names;
    tw_site *sites;
    const char *closed_by; /* once set, no table may bring a new site; says which one listed them */
    bool may_narrow;       /* only the sites table has listed them so far */
    tw_warnings *warnings; /* for that */
    bool has_regions, has_downstream, has_exposure; /* whether the sites table has those columns */
    tw_names regions;                               /* "total" first, and each after its parent */
    size_t *region_parent;
} tw_places;

tw_status tw_places_start(tw_places *places, tw_arena *arena, tw_error *error);

/* Reads the sites table, and closes the list. */
tw_status tw_places_read(tw_places *places, const tw_inputs *inputs, const cJSON *part, tw_error *error);

/* Finds a site, or adds it while the list is open. */
tw_status tw_places_site(tw_places *places, const char *name, size_t *site, tw_error *error);

/* Adds the sites that a table has series for, and closes the list. Those that only the sites table has are
 * left out, with a warning. */
tw_status tw_places_add_all(tw_places *places, const char *const *names, size_t count, const char *closed_by,
                            tw_error *error);

/* The same, from the list of names that a model saved. Does nothing for NULL. */
tw_status tw_places_restore(tw_places *places, const cJSON *saved, tw_error *error);

/* Finds each row's site. A site takes what it still lacks from its rows: their `region`, and their mean `lat`
 * and `lon`. */
tw_status tw_places_from_rows(tw_places *places, tw_source *source, size_t site_column, size_t *row_site,
                              tw_error *error);

tw_status tw_places_find_site(const tw_places *places, const char *name, size_t *site, tw_error *error);
tw_status tw_places_find_region(const tw_places *places, const char *name, size_t *region, tw_error *error);
bool tw_places_within(const tw_places *places, size_t site, size_t region);

/* As tw_places_site, for a cell, which the error then names. */
tw_status tw_places_site_in(tw_places *places, const tw_source *source, size_t row, size_t column,
                            size_t *site, tw_error *error);

/* The region of a loss at a site: the one in the row's `column`, if it has one; otherwise the site's;
 * otherwise a region of the site's own name. */
tw_status tw_places_region_in(tw_places *places, const tw_source *source, size_t row, size_t column,
                              size_t site, size_t *region, tw_error *error);
tw_status tw_places_own_region(tw_places *places, size_t site, size_t *region, tw_error *error);

/* Finds a region, or adds it. The name is not copied. */
tw_status tw_places_add_region(tw_places *places, const char *name, size_t parent, size_t *region,
                               tw_error *error);

/* Adds `sites` and `regions` to a model's description. */
void tw_places_describe(const tw_places *places, cJSON *description);

#endif
