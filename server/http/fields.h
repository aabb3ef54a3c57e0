/* A request's header fields, and the lists that many of them hold (RFC 9110, section 5.6). */
#ifndef TW_HTTP_FIELDS_H
#define TW_HTTP_FIELDS_H

#include <microhttpd.h>

#include "core/base/bytes.h"
#include "server/formats/text.h"

/* The first line of that name; "" if there is none. */
const char *tw_header(struct MHD_Connection *connection, const char *name);

/* Appends all the lines of that name, as one list. Returns its text; NULL if there is no such line. */
const char *tw_whole_header(struct MHD_Connection *connection, const char *name, tw_bytes *list);

/* One element of a list: name=value; q=weight. Its other parameters are passed over. */
typedef struct {
    tw_text name;
    tw_text value; /* without its quotes; empty if there is none */
    double weight; /* 1 if there is none, or it cannot be read */
} tw_element;

typedef void tw_element_visitor(void *context, const tw_element *element);

/* Visits the elements of every line of that name, in order. */
void tw_header_elements(struct MHD_Connection *connection, const char *name, tw_element_visitor *visit,
                        void *context);

/* Whatever the case. */
bool tw_token_is(tw_text token, const char *word);

/* Digits, with any decimals; otherwise NaN. */
double tw_token_number(tw_text token);

#endif
