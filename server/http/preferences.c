#include "server/http/preferences.h"

#include <math.h>

#include "server/api/api.h"
#include "server/http/fields.h"

enum {
    USUAL_WAIT = 30,
    RANGES = 3
};

/* The names that cover one offer, from the widest to its own. */
typedef const char *const offer[RANGES];

static offer json = {"*/*", "application/*", TW_JSON_TYPE};
static offer csv = {"*/*", "text/*", "text/csv"};
static offer html = {"*/*", "text/*", "text/html"};
static offer gzip = {"*", "x-gzip", "gzip"};
static offer identity = {"*", NULL, "identity"};

/* What the narrowest range that covers an offer says of it. */
typedef struct {
    const char *const *ranges;
    size_t elements;
    double weight;
    size_t narrowness; /* 0 if none covers it */
    size_t place;
} verdict;

static void weigh(void *context, const tw_element *element) {
    verdict *v = context;
    v->elements++;
    for (size_t i = v->narrowness; i < RANGES; i++) {
        if (!v->ranges[i] || !tw_token_is(element->name, v->ranges[i]))
            continue;
        v->weight = element->weight;
        v->narrowness = i + 1;
        v->place = v->elements;
    }
}

static verdict verdict_on(struct MHD_Connection *connection, const char *field, offer ranges) {
    verdict v = {.ranges = ranges};
    tw_header_elements(connection, field, weigh, &v);
    return v;
}

/* Between equal weights, the one that is named more narrowly wins, and then the one that is named first. */
static bool prefers(struct MHD_Connection *connection, const char *field, offer other, offer usual) {
    const verdict a = verdict_on(connection, field, other);
    const verdict b = verdict_on(connection, field, usual);
    if (a.weight != b.weight || a.weight == 0)
        return a.weight > b.weight;
    return a.narrowness != b.narrowness ? a.narrowness > b.narrowness : a.place < b.place;
}

bool tw_prefers_csv(struct MHD_Connection *connection) {
    return prefers(connection, "Accept", csv, json);
}

bool tw_prefers_html(struct MHD_Connection *connection) {
    return verdict_on(connection, "Accept", html).weight > verdict_on(connection, "Accept", json).weight;
}

bool tw_prefers_gzip(struct MHD_Connection *connection) {
    return prefers(connection, "Accept-Encoding", gzip, identity);
}

typedef struct {
    tw_text wait; /* only the first counts */
    bool respond_async;
} patience;

static void note_preference(void *context, const tw_element *element) {
    patience *p = context;
    if (!p->wait.data && tw_token_is(element->name, "wait"))
        p->wait = element->value;
    p->respond_async |= tw_token_is(element->name, "respond-async");
}

/* A preference that cannot be read is ignored, as the RFC asks. */
double tw_preferred_wait(struct MHD_Connection *connection) {
    patience p = {0};
    tw_header_elements(connection, "Prefer", note_preference, &p);
    const double seconds = tw_token_number(p.wait);
    if (!isnan(seconds))
        return fmin(seconds, TW_LONGEST_WAIT);
    return p.respond_async ? 0 : USUAL_WAIT;
}
