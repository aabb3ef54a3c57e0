/* A request's body: received within the limit on one, and within the memory set aside for all at once. */
#ifndef TW_HTTP_BODY_H
#define TW_HTTP_BODY_H

#include "server/api/context.h"

/* Start it zeroed. */
typedef struct {
    tw_bytes bytes;
    size_t received;  /* kept or not */
    size_t counted;   /* towards the service's `body_bytes` */
    bool crowded_out; /* by other bodies */
} tw_body;

/* Checks a length that is declared or reached. */
tw_status tw_body_fits(const tw_config *config, size_t length, tw_error *error);

/* Returns false once the connection should be dropped. */
bool tw_body_receive(tw_service *service, tw_body *body, const char *data, size_t length, bool keep);

/* Reports what went wrong on the way, or takes the content out of any form or gzip. */
tw_status tw_body_finish(tw_service *service, tw_body *body, const char *content_type, tw_error *error);
void tw_body_free(tw_service *service, tw_body *body);

#endif
