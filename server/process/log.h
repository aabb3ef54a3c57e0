/* The log: one JSON object a line, on standard error. */
#ifndef TW_PROCESS_LOG_H
#define TW_PROCESS_LOG_H

#include "core/base/bytes.h"

typedef struct {
    char text[65];
} tw_request_id;

/* The request that this thread is serving, which each of its lines names unless it is empty. */
tw_request_id *tw_current_request(void);

/* Begins a line with its time, level and event. */
tw_bytes tw_log_begin(const char *level, const char *event);
void tw_log_text(tw_bytes *line, const char *key, const char *text);
void tw_log_number(tw_bytes *line, const char *key, double number);
void tw_log_end(tw_bytes *line);

/* A whole line with a `message`. */
void tw_log(const char *level, const char *event, const char *format, ...) TW_PRINTF(3);

typedef struct {
    char text[32];
} tw_timestamp;

/* RFC 3339, in UTC, to the millisecond. */
tw_timestamp tw_time_now(void);

/* Seconds on a clock that never jumps. */
double tw_seconds(void);

#endif
