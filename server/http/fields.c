#include "server/http/fields.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t"

const char *tw_header(struct MHD_Connection *connection, const char *name) {
    const char *value = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
    return value ? value : "";
}

typedef struct {
    const char *name;
    tw_bytes *list;
} gathering;

static enum MHD_Result gather_line(void *context, enum MHD_ValueKind kind, const char *name,
                                   const char *line) {
    (void)kind;
    const gathering *g = context;
    if (strcasecmp(name, g->name) == 0)
        tw_bytes_format(g->list, "%s%s", g->list->length > 0 ? "," : "", line && *line ? line : ",");
    return MHD_YES;
}

const char *tw_whole_header(struct MHD_Connection *connection, const char *name, tw_bytes *list) {
    MHD_get_connection_values(connection, MHD_HEADER_KIND, gather_line, &(gathering){name, list});
    if (list->length > 0)
        tw_bytes_append(list, "", 1);
    return list->failed ? NULL : list->data;
}

bool tw_token_is(tw_text token, const char *word) {
    return token.length == strlen(word) && strncasecmp(token.data, word, token.length) == 0;
}

double tw_token_number(tw_text token) {
    if (token.length == 0 || strspn(token.data, "0123456789.") != token.length)
        return NAN;
    char *end = NULL;
    const double number = strtod(token.data, &end);
    return end == token.data + token.length ? number : NAN;
}

/* A token or a quoted string, with the blanks around it. */
static tw_text take_word(const char **at) {
    const char *start = *at + strspn(*at, BLANKS);
    const bool quoted = *start == '"';
    start += quoted;
    const char *end = quoted ? start : start + strcspn(start, ",;=\"" BLANKS);
    while (quoted && *end && *end != '"')
        end += *end == '\\' && end[1] ? 2 : 1;
    *at = end + (quoted && *end);
    *at += strspn(*at, BLANKS);
    return (tw_text){start, (size_t)(end - start)};
}

/* Whatever stands between the pair and the next ',' or ';' is passed over. */
static tw_element take_pair(const char **at) {
    tw_element pair = {take_word(at), {"", 0}, 1};
    for (bool first = true; **at && !strchr(",;", **at); first = false) {
        const bool assigned = **at == '=';
        *at += assigned;
        const tw_text word = take_word(at);
        pair.value = first && assigned ? word : pair.value;
    }
    return pair;
}

static tw_element take_element(const char **at) {
    tw_element element = take_pair(at);
    while (**at == ';') {
        ++*at;
        const tw_element parameter = take_pair(at);
        if (tw_token_is(parameter.name, "q"))
            element.weight = fmin(tw_token_number(parameter.value), 1);
    }
    *at += **at == ',';
    return element;
}

typedef struct {
    const char *name;
    tw_element_visitor *visit;
    void *context;
} search;

static enum MHD_Result visit_line(void *context, enum MHD_ValueKind kind, const char *name,
                                  const char *line) {
    (void)kind;
    const search *wanted = context;
    while (line && *line && strcasecmp(name, wanted->name) == 0) {
        const tw_element element = take_element(&line);
        if (element.name.length > 0)
            wanted->visit(wanted->context, &element);
    }
    return MHD_YES;
}

void tw_header_elements(struct MHD_Connection *connection, const char *name, tw_element_visitor *visit,
                        void *context) {
    MHD_get_connection_values(connection, MHD_HEADER_KIND, visit_line, &(search){name, visit, context});
}
