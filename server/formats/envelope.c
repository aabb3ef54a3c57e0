#include "server/formats/envelope.h"

#include <stdio.h>
#include <stdlib.h>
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

tw_status tw_budget_spend(tw_budget *budget, size_t bytes, tw_error *error) {
    budget->spent += bytes;
    return budget->spent > budget->most ? tw_expands_too_far(budget->most, error) : TW_OK;
}

/* A gzip file may be several, joined end to end. */
static tw_status inflate_all(z_stream *stream, tw_budget *budget, tw_bytes *out, tw_error *error) {
    for (;;) {
        if (!tw_bytes_reserve(out, INFLATED_AT_ONCE))
            return TW_OUT_OF_MEMORY(error);
        stream->next_out = (Bytef *)out->data + out->length;
        stream->avail_out = INFLATED_AT_ONCE;
        const int code = inflate(stream, Z_NO_FLUSH);
        out->length += INFLATED_AT_ONCE - stream->avail_out;
        out->data[out->length] = '\0';
        TW_TRY(tw_budget_spend(budget, INFLATED_AT_ONCE - stream->avail_out, error));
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

tw_status tw_gunzip_if_needed(tw_bytes *bytes, tw_budget *budget, tw_error *error) {
    if (!is_gzip(bytes->data, bytes->length))
        return TW_OK;
    z_stream stream = {.next_in = (Bytef *)bytes->data, .avail_in = (uInt)bytes->length};
    if (inflateInit2(&stream, GZIP_WINDOW) != Z_OK)
        return TW_OUT_OF_MEMORY(error);
    tw_bytes plain = {0};
    const tw_status status = inflate_all(&stream, budget, &plain, error);
    inflateEnd(&stream);
    tw_bytes_free(bytes);
    *bytes = plain;
    return status;
}

static const char *find(const char *from, const char *end, const char *wanted) {
    return memmem(from, (size_t)(end - from), wanted, strlen(wanted));
}

/* A list of files begins with bytes that no text does. Each file is then its name, its length in digits and
 * its content, each followed by a NUL. */
static const char list_mark[] = "\0\0\0\0files";

typedef struct {
    tw_text headers, content;
} form_part;

/* Empty if the part is not a file. */
static tw_text file_name_of(form_part part) {
    const char *end = part.headers.data + part.headers.length;
    const char *name = find(part.headers.data, end, "filename=");
    if (!name)
        return (tw_text){"", 0};
    name += strlen("filename=");
    const bool quoted = *name == '"';
    return (tw_text){name + quoted, strcspn(name + quoted, quoted ? "\"\r\n" : "; \r\n")};
}

static tw_status list_file(form_part part, tw_budget *budget, tw_bytes *list, tw_error *error) {
    const tw_text name = file_name_of(part);
    tw_bytes content = {0};
    tw_bytes_append(&content, part.content.data, part.content.length);
    tw_status status = TW_OK;
    if (content.failed)
        status = TW_OUT_OF_MEMORY(error);
    else if (is_gzip(content.data, content.length))
        status = tw_gunzip_if_needed(&content, budget, error);
    else
        status = tw_budget_spend(budget, content.length, error);
    if (status == TW_OK) {
        tw_bytes_format(list, "%.*s%c%zu%c", (int)name.length, name.data, 0, content.length, 0);
        tw_bytes_append(list, content.data, content.length + 1);
    }
    tw_bytes_free(&content);
    return status == TW_OK && list->failed ? TW_OUT_OF_MEMORY(error) : status;
}

static tw_status read_divider(const char *content_type, char divider[LONGEST_BOUNDARY + 5], tw_error *error) {
    const char *boundary = strcasestr(content_type, "boundary=");
    boundary = boundary ? boundary + strlen("boundary=") : "";
    const bool quoted = *boundary == '"';
    const size_t length = strcspn(boundary + quoted, quoted ? "\"" : "; \t");
    if (length == 0 || length > LONGEST_BOUNDARY)
        return BAD_FORM(error, "the Content-Type is multipart, but names no boundary of 1 to %d characters",
                        LONGEST_BOUNDARY);
    snprintf(divider, LONGEST_BOUNDARY + 5, "\r\n--%.*s", (int)length, boundary + quoted);
    return TW_OK;
}

/* libmicrohttpd 0.9.75 has a parser for forms, but with a known fault (CVE-2023-27371). */
static tw_status list_files(tw_text body, const char *content_type, size_t most, tw_bytes *list,
                            tw_error *error) {
    char divider[LONGEST_BOUNDARY + 5];
    TW_TRY(read_divider(content_type, divider, error));
    tw_budget budget = {most, 0};
    tw_bytes_append(list, list_mark, sizeof list_mark);
    const char *end = body.data + body.length;
    const char *opening = find(body.data, end, divider + 2);
    for (bool first = true, last = false; !last; first = false) {
        const char *gap = opening ? find(opening, end, "\r\n\r\n") : NULL;
        const char *closing = gap ? find(gap + 4, end, divider) : NULL;
        if (!closing)
            return BAD_FORM(error, "the form holds no whole part between two of its boundaries");
        const form_part part = {{opening, (size_t)(gap - opening)}, {gap + 4, (size_t)(closing - (gap + 4))}};
        opening = closing + strlen(divider);
        last = strncmp(opening, "--", 2) == 0;
        if (!(first && last) && file_name_of(part).length == 0)
            return BAD_FORM(error,
                            "each part of a form must be a file, as in -F file=@a.csv; put options in the "
                            "URL, as in ?decimal=comma");
        TW_TRY(list_file(part, &budget, list, error));
    }
    return TW_OK;
}

tw_status tw_unwrap(tw_bytes *body, const char *content_type, size_t most, tw_error *error) {
    TW_TRY(tw_gunzip_if_needed(body, &(tw_budget){most, 0}, error));
    if (body->length == 0 || !is_form(content_type))
        return tw_gunzip_if_needed(body, &(tw_budget){most, 0}, error);
    tw_bytes list = {0};
    const tw_status status =
        list_files((tw_text){body->data, body->length}, content_type, most, &list, error);
    tw_bytes_free(body);
    *body = list;
    return status;
}

/* A client could send such a list itself, so it is checked. */
bool tw_next_file(tw_text body, size_t *at, tw_file *file) {
    if (body.length < sizeof list_mark || memcmp(body.data, list_mark, sizeof list_mark) != 0) {
        *file = (tw_file){NULL, body};
        return (*at)++ == 0;
    }
    *at = *at > 0 ? *at : sizeof list_mark;
    const char *name = *at < body.length ? body.data + *at : "";
    const size_t digits = *at + strlen(name) + 1;
    if (digits >= body.length)
        return false;
    const size_t start = digits + strlen(body.data + digits) + 1;
    const size_t length = strtoul(body.data + digits, NULL, 10);
    if (start >= body.length || length >= body.length - start || body.data[start + length] != '\0')
        return false;
    *file = (tw_file){*name ? name : NULL, {body.data + start, length}};
    *at = start + length + 1;
    return true;
}

tw_status tw_only_file(tw_text body, tw_text *content, tw_error *error) {
    tw_file file;
    size_t at = 0;
    *content = tw_next_file(body, &at, &file) ? file.bytes : body;
    return tw_next_file(body, &at, &file)
               ? BAD_FORM(error, "the form must end after its first part: this route takes one document")
               : TW_OK;
}
