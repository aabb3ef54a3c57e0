#include "server/http/head.h"

#include <stdlib.h>
#include <string.h>

#include "server/http/body.h"
#include "server/http/fields.h"

enum {
    LONGEST_URL_KB = 64,
    LONGEST_HEAD_KB = 68,
    RECORD_BYTES = 64
};

void tw_check_url_size(const char *target, tw_reply *refusal) {
    size_t bytes = strlen(target);
    for (const char *separator = strchr(target, '?'); separator; separator = strchr(separator + 1, '&'))
        bytes += RECORD_BYTES;
    if (bytes > (size_t)LONGEST_URL_KB << 10)
        tw_refuse(refusal, 414, "url_too_long",
                  "the URL is longer than the limit of %d kB, in which each parameter counts %d bytes more; "
                  "POST the parameters as JSON",
                  LONGEST_URL_KB, RECORD_BYTES);
}

/* The cookies are held twice. */
void tw_check_head_size(struct MHD_Connection *connection, tw_reply *refusal) {
    const size_t text =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE)->header_size +
        strlen(tw_header(connection, "Cookie"));
    const int records = MHD_get_connection_values(
        connection, MHD_HEADER_KIND | MHD_COOKIE_KIND | MHD_GET_ARGUMENT_KIND, NULL, NULL);
    if (text + RECORD_BYTES * (size_t)records > (size_t)LONGEST_HEAD_KB << 10)
        tw_refuse(refusal, 431, "headers_too_large",
                  "the URL and the headers together are longer than the limit of %d kB", LONGEST_HEAD_KB);
}

typedef struct {
    const char *length;
    size_t encodings;
    tw_error *error;
    tw_status status;
} framing;

/* libmicrohttpd leaves in a field's name any blank before the colon, and the rest of a folded line. */
static bool is_mangled(const char *name, const char *proper) {
    const size_t length = strlen(proper);
    return strncasecmp(name, proper, length) == 0 && name[length] != '\0' && name[length] != '-';
}

static enum MHD_Result note_framing(void *context, enum MHD_ValueKind kind, const char *name,
                                    const char *value) {
    (void)kind;
    framing *f = context;
    if (is_mangled(name, "Content-Length") || is_mangled(name, "Transfer-Encoding"))
        f->status = TW_FAIL(f->error, TW_UNREADABLE, "bad_framing",
                            "Content-Length and Transfer-Encoding must each be on one line, with no blank "
                            "before the colon");
    else if (strcasecmp(name, "Content-Length") == 0 && strcmp(value, f->length) != 0)
        f->status = TW_FAIL(f->error, TW_UNREADABLE, "bad_framing",
                            "Content-Length is given as both '%.30s' and '%.30s'", f->length, value);
    else if (strcasecmp(name, "Transfer-Encoding") == 0 &&
             (f->encodings++ > 0 || *f->length || strcasecmp(value, "chunked") != 0))
        f->status = TW_FAIL(f->error, TW_UNREADABLE, "bad_framing",
                            "Transfer-Encoding must be 'chunked', once, and cannot go with Content-Length");
    return f->status == TW_OK ? MHD_YES : MHD_NO;
}

/* libmicrohttpd goes by the first of two lengths, and cuts a URL short at %00. */
tw_status tw_check_head(const tw_config *config, struct MHD_Connection *connection, const char *target,
                        tw_error *error) {
    framing f = {.length = tw_header(connection, "Content-Length"), .error = error};
    MHD_get_connection_values(connection, MHD_HEADER_KIND, note_framing, &f);
    TW_TRY(f.status);
    if (strstr(target, "%00"))
        return TW_FAIL(error, TW_UNREADABLE, "bad_url", "the URL holds %%00");
    const char *coding = tw_header(connection, "Content-Encoding");
    if (*coding && strcasecmp(coding, "gzip") != 0 && strcasecmp(coding, "identity") != 0)
        return TW_FAIL(error, TW_UNREADABLE, "unsupported_encoding",
                       "Content-Encoding is '%.40s', but only gzip can be read", coding);
    return tw_body_fits(config, strtoull(f.length, NULL, 10), error);
}
