/* An answer, before it goes to a client or into a job's record. */
#ifndef TW_FORMATS_REPLY_H
#define TW_FORMATS_REPLY_H

#include <sys/types.h>

#include "server/formats/hash.h"
#include "server/formats/json/json.h"

/* A body that is made as it is sent. `read` returns the bytes that it wrote, 0 at the end, or -1 on failure,
 * which breaks the connection so that the client cannot take half for the whole. */
typedef struct {
    ssize_t (*read)(void *context, char *buffer, size_t room);
    void (*close)(void *context);
    void *context;
} tw_body_stream;

/* Start it zeroed. An empty string sends no header. */
typedef struct {
    unsigned status;
    char content_type[48];
    char location[128];
    char security_policy[384];
    char allow[48];
    char warning_codes[512]; /* for a body that has no room for warnings */
    unsigned retry_after;    /* seconds; 0 for the usual */
    const char *cache_status;
    tw_hash etag;
    char revision[sizeof(tw_hash)]; /* of a dataset or model: it leads the ETag, for If-Match */
    tw_bytes body;
    tw_body_stream stream;
} tw_reply;

#define TW_SET_HEADER(reply, field, text) snprintf((reply)->field, sizeof(reply)->field, "%s", text)

#define TW_JSON_TYPE "application/json"
#define TW_CSV_TYPE "text/csv; charset=utf-8"
#define TW_CACHE_HIT "tailwater; hit"
#define TW_CACHE_MISS "tailwater; fwd=miss"

/* With `csv_table` not NULL, replies with that array of the document as CSV. */
tw_status tw_reply_with(tw_reply *reply, unsigned status, const cJSON *document, const char *csv_table,
                        tw_error *error);

/* Adds to `warning_codes`. */
void tw_reply_warn(tw_reply *reply, const char *code);

/* RFC 9457. `status` is 0 for the usual one for the error. */
void tw_reply_problem(tw_reply *reply, unsigned status, const tw_error *error);

/* A problem whose status no tw_status stands for. */
void tw_refuse(tw_reply *reply, unsigned status, const char *code, const char *format, ...) TW_PRINTF(4);

/* Not for a stream. */
tw_status tw_reply_copy(const tw_reply *from, tw_reply *to, tw_error *error);
void tw_reply_free(tw_reply *reply);

#endif
