#include "server/formats/envelope.h"

#include <stdio.h>
#include <string.h>
#include <zlib.h>

enum {
    GZIP_WINDOW = 16 + MAX_WBITS,
    INFLATED_AT_ONCE = 1 << 16,
    LONGEST_BOUNDARY = 70 /* RFC 2046 */
};

#define BAD_FORM(error, ...) TW_FAIL(error, TW_UNREADABLE, "bad_multipart", __VA_ARGS__)

static bool is_gzip(const char *data, size_t length) {
    return length >= 2 && memcmp(data, "\x1f\x8b", 2) == 0;
}

static bool is_form(const char *content_type) {
    return strncasecmp(content_type, "multipart/", strlen("multipart/")) == 0;
}

bool tw_is_wrapped(tw_text body, const char *content_type) {
    return is_gzip(body.data, body.length) || (body.length > 0 && is_form(content_type));
}

tw_status tw_expands_too_far(size_t most, tw_error *error) {
    return TW_FAIL(error, TW_TOO_LARGE, "body_too_large",
                   "after decompression the body is larger than the limit of %zu MB", most >> 20);
}

/* A gzip file may be several, joined end to end. */
static tw_status inflate_all(z_stream *stream, size_t most, tw_bytes *out, tw_error *error) {
    for (;;) {
        if (!tw_bytes_reserve(out, INFLATED_AT_ONCE))
            return TW_OUT_OF_MEMORY(error);
        stream->next_out = (Bytef *)out->data + out->length;
        stream->avail_out = INFLATED_AT_ONCE;
        const int code = inflate(stream, Z_NO_FLUSH);
        out->length += INFLATED_AT_ONCE - stream->avail_out;
        out->data[out->length] = '\0';
        if (out->length > most)
            return tw_expands_too_far(most, error);
        if (code == Z_MEM_ERROR)
            return TW_OUT_OF_MEMORY(error);
        if (code == Z_STREAM_END && stream->avail_in == 0)
            return TW_OK;
        if (code == Z_STREAM_END)
            inflateReset(stream);
        else if (code != Z_OK)
            return TW_FAIL(error, TW_UNREADABLE, "bad_gzip",
                           "the gzip data are damaged (%s); with curl, send a file with -T or --data-binary",
                           code == Z_BUF_ERROR || !stream->msg ? "they end early" : stream->msg);
    }
}

static tw_status gunzip_if_needed(tw_bytes *body, size_t most, tw_error *error) {
    if (!is_gzip(body->data, body->length))
        return TW_OK;
    z_stream stream = {.next_in = (Bytef *)body->data, .avail_in = (uInt)body->length};
    if (inflateInit2(&stream, GZIP_WINDOW) != Z_OK)
        return TW_OUT_OF_MEMORY(error);
    tw_bytes plain = {0};
    const tw_status status = inflate_all(&stream, most, &plain, error);
    inflateEnd(&stream);
    tw_bytes_free(body);
    *body = plain;
    return status;
}

static const char *find(const char *from, const char *end, const char *wanted) {
    return memmem(from, (size_t)(end - from), wanted, strlen(wanted));
}

/* libmicrohttpd 0.9.75 has a parser for forms, but with a known fault (CVE-2023-27371). */
static tw_status take_only_part(tw_bytes *body, const char *content_type, tw_error *error) {
    const char *boundary = strcasestr(content_type, "boundary=");
    boundary = boundary ? boundary + strlen("boundary=") : "";
    const bool quoted = *boundary == '"';
    const size_t length = strcspn(boundary + quoted, quoted ? "\"" : "; \t");
    if (length == 0 || length > LONGEST_BOUNDARY)
        return BAD_FORM(error, "the Content-Type is multipart, but names no boundary of 1 to %d characters",
                        LONGEST_BOUNDARY);
    char divider[LONGEST_BOUNDARY + 5];
    snprintf(divider, sizeof divider, "\r\n--%.*s", (int)length, boundary + quoted);
    const char *end = body->data + body->length;
    const char *opening = find(body->data, end, divider + 2);
    const char *gap = opening ? find(opening, end, "\r\n\r\n") : NULL;
    const char *closing = gap ? find(gap + 4, end, divider) : NULL;
    if (!closing)
        return BAD_FORM(error, "the form holds no whole part between two of its boundaries");
    if (strncmp(closing + strlen(divider), "--", 2) != 0)
        return BAD_FORM(error,
                        "the form must end after its first part; send one file, and put options in the "
                        "URL, as in ?decimal=comma");
    body->length = (size_t)(closing - (gap + 4));
    memmove(body->data, gap + 4, body->length);
    body->data[body->length] = '\0';
    return TW_OK;
}

tw_status tw_unwrap(tw_bytes *body, const char *content_type, size_t most, tw_error *error) {
    TW_TRY(gunzip_if_needed(body, most, error));
    if (body->length > 0 && is_form(content_type))
        TW_TRY(take_only_part(body, content_type, error));
    return gunzip_if_needed(body, most, error);
}
