/* A model that can be simulated. It holds its parts, and each part its own state. */
#ifndef TW_MODEL_MODEL_H
#define TW_MODEL_MODEL_H

#include "core/risk/model.h"
#include "server/formats/hash.h"
#include "server/records/places.h"
#include "server/records/record.h"

typedef struct tw_part_type tw_part_type;

/* The event source comes first. It says which of the others the model has. */
typedef enum {
    TW_SOURCE,
    TW_SEVERITY,
    TW_DEPENDENCE,
    TW_FREQUENCY,
    TW_PARTS
} tw_part_kind;

typedef struct {
    const tw_part_type *type; /* NULL if the model has no such part */
    void *state;              /* the type's own */
} tw_part;

/* How a model that is built only to be compared departs from its specification. Zeros for none. */
typedef struct {
    int last_year;  /* of the record that it is fitted to */
    bool new_tail;  /* a spliced tail is estimated again as the model is loaded, with the following */
    double stretch; /* a factor on the number of losses in it */
    bool other_estimator;
    double cap_factor;
    const struct tw_site_loss *contracts; /* NULL, or for each site the one whose strike an index keeps */
    const struct tw_built_model *members; /* of the portfolio that is being refitted */
} tw_variant;

typedef struct tw_built_model {
    const char *name;
    const char *version;
    tw_hash fingerprint; /* of the version and the state: two engines may fit one version differently */
    const cJSON *description;
    const cJSON *specification;
    const char *state;
    tw_database *database; /* its tables are here, or else in the next, as in tw_inputs */
    const cJSON *tables;
    tw_variant variant;
    tw_places places;
    const tw_record *record; /* if it was fitted to dated losses */
    tw_horizon horizon;      /* the cases that a request gets by default */
    tw_horizon trend_years;
    struct {
        double first, last,
            until; /* of a trend's record, and as far as it is followed; what all trends share */
    } trend;
    tw_warnings warnings; /* raised as it was loaded */
    tw_model core;
    tw_part parts[TW_PARTS];
    size_t member_count; /* of a portfolio */
    const struct tw_built_model *members;
} tw_built_model;

/* NULL unless one of the model's parts is of that type. */
void *tw_part_state(const tw_built_model *model, const tw_part_type *type);

/* Adds `year` and `scenario`. */
void tw_put_case(cJSON *object, const tw_case *item);

#endif
