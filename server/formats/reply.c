#include "server/formats/reply.h"

#include <stdio.h>
#include <string.h>

#include "server/formats/table/csv_write.h"

void tw_reply_warn(tw_reply *reply, const char *code) {
    const size_t used = strlen(reply->warning_codes);
    if (code && !strstr(reply->warning_codes, code))
        snprintf(reply->warning_codes + used, sizeof reply->warning_codes - used, "%s%s",
                 used > 0 ? ", " : "", code);
}

tw_status tw_reply_with(tw_reply *reply, unsigned status, const cJSON *document, const char *csv_table,
                        tw_error *error) {
    TW_CHECK_MEMORY(tw_json_arena(), error);
    reply->status = status;
    TW_SET_HEADER(reply, content_type, csv_table ? TW_CSV_TYPE : TW_JSON_TYPE);
    if (csv_table) {
        tw_csv_records(tw_get(document, csv_table), &reply->body);
        for (const cJSON *told = tw_first(tw_get(document, "warnings")); told; told = told->next)
            tw_reply_warn(reply, tw_get_text(told, "code"));
    } else {
        tw_json_write(document, true, &reply->body);
    }
    return reply->body.failed || tw_json_arena()->failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

/* RFC 9110, section 15, and RFC 6585. */
static const char *title_of(unsigned status) {
    static const struct {
        unsigned status;
        const char *title;
    } titles[] = {{400, "Bad Request"},
                  {401, "Unauthorized"},
                  {403, "Forbidden"},
                  {404, "Not Found"},
                  {405, "Method Not Allowed"},
                  {408, "Request Timeout"},
                  {409, "Conflict"},
                  {411, "Length Required"},
                  {412, "Precondition Failed"},
                  {413, "Content Too Large"},
                  {414, "URI Too Long"},
                  {415, "Unsupported Media Type"},
                  {421, "Misdirected Request"},
                  {422, "Unprocessable Content"},
                  {429, "Too Many Requests"},
                  {431, "Request Header Fields Too Large"},
                  {500, "Internal Server Error"},
                  {501, "Not Implemented"},
                  {503, "Service Unavailable"},
                  {507, "Insufficient Storage"}};
    for (size_t i = 0; i < TW_COUNT(titles); i++)
        if (titles[i].status == status)
            return titles[i].title;
    return "Error";
}

/* Written without a tree, so that it can report a lack of memory. */
void tw_reply_problem(tw_reply *reply, unsigned status, const tw_error *error) {
    static const unsigned usual[] = {
        [TW_UNREADABLE] = 400, [TW_INVALID] = 422, [TW_NOT_FOUND] = 404, [TW_CONFLICT] = 409,
        [TW_TOO_LARGE] = 413,  [TW_BUSY] = 429,    [TW_CANCELLED] = 409, [TW_UNAVAILABLE] = 503,
        [TW_NO_MEMORY] = 503,  [TW_FAILED] = 500};
    tw_reply_free(reply);
    reply->status =
        status ? status : (strcmp(error->code, "precondition_failed") == 0 ? 412 : usual[error->status]);
    TW_SET_HEADER(reply, content_type, "application/problem+json");
    tw_bytes_format(&reply->body,
                    "{\n  \"type\": \"about:blank\",\n  \"title\": \"%s\",\n  \"status\": %u,\n  \"code\": "
                    "\"%s\",\n  \"detail\": ",
                    title_of(reply->status), reply->status, error->code);
    tw_json_write_text(error->message, &reply->body);
    tw_bytes_text(&reply->body, "\n}\n");
}

void tw_refuse(tw_reply *reply, unsigned status, const char *code, const char *format, ...) {
    tw_error error = {.status = TW_INVALID, .code = code};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.message, sizeof error.message, format, arguments);
    va_end(arguments);
    tw_reply_problem(reply, status, &error);
}

tw_status tw_reply_copy(const tw_reply *from, tw_reply *to, tw_error *error) {
    *to = *from;
    to->body = (tw_bytes){0};
    tw_bytes_append(&to->body, from->body.data, from->body.length);
    return to->body.failed || from->body.failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

void tw_reply_free(tw_reply *reply) {
    if (reply->stream.close)
        reply->stream.close(reply->stream.context);
    tw_bytes_free(&reply->body);
    *reply = (tw_reply){0};
}
