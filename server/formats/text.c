#include "server/formats/text.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>
#include <unistr.h>

size_t tw_utf8_length(const char *text) {
    static const unsigned least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return 0;
    const size_t length = 2 + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    unsigned code = bytes[0] & (0xffU >> (length + 1));
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    return code < least[length] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000) ? 0 : length;
}

static tw_status unknown_encoding(const char *encoding, tw_error *error) {
    return TW_FAIL(error, TW_INVALID, "unknown_encoding",
                   "the encoding '%.40s' is unknown; names look like windows-1250, iso-8859-2, macintosh or "
                   "shift_jis",
                   encoding);
}

static tw_status convert(const char *encoding, tw_arena *arena, tw_text *text, tw_error *error) {
    size_t room = 4 * text->length;
    char *out = TW_NEW(arena, char, room + 1);
    TW_CHECK_MEMORY(arena, error);
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return errno == EINVAL ? unknown_encoding(encoding, error) : TW_OUT_OF_MEMORY(error);
    char *in = (char *)text->data;
    char *end = out;
    size_t left = text->length;
    iconv(converter, &in, &left, &end, &room);
    iconv(converter, NULL, NULL, &end, &room); /* some hold a letter back, in case an accent follows */
    iconv_close(converter);
    if (left > 0)
        return TW_FAIL(
            error, TW_UNREADABLE, "bad_encoding",
            "byte %zu is not valid in %s; save the file as UTF-8, or name its encoding with ?encoding=",
            text->length - left + 1, encoding);
    *text = (tw_text){out, (size_t)(end - out)};
    return TW_OK;
}

static const char *wide_encoding(tw_text raw) {
    const unsigned char *bytes = (const unsigned char *)raw.data;
    if (raw.length < 4)
        return NULL;
    if (memcmp(bytes, "\xff\xfe\0\0", 4) == 0 || memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
        return "UTF-32";
    if (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1] && !bytes[3]))
        return "UTF-16LE";
    return memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1] && !bytes[2]) ? "UTF-16BE" : NULL;
}

static size_t line_at(tw_text text, size_t offset) {
    size_t line = 1;
    for (size_t i = 0; i < offset; i++)
        line += text.data[i] == '\n';
    return line;
}

tw_status tw_text_decode(tw_text raw, tw_arena *arena, tw_text *text, tw_warnings *warnings,
                         tw_error *error) {
    *text = raw;
    if (wide_encoding(raw))
        TW_TRY(convert(wide_encoding(raw), arena, text, error));
    while (strncmp(text->data, "\xef\xbb\xbf", 3) == 0)
        *text = (tw_text){text->data + 3, text->length - 3};
    if (strlen(text->data) < text->length)
        return TW_FAIL(error, TW_UNREADABLE, "not_text", "the body is not text: byte %zu is zero",
                       strlen(text->data) + 1);
    size_t flaw = SIZE_MAX;
    bool has_utf8 = false;
    for (size_t at = 0; at < text->length;) {
        const size_t length = tw_utf8_length(text->data + at);
        flaw = length == 0 && flaw == SIZE_MAX ? at : flaw;
        has_utf8 |= length > 1;
        at += length > 0 ? length : 1;
    }
    if (flaw == SIZE_MAX)
        return TW_OK;
    if (!warnings || has_utf8)
        return TW_FAIL(error, TW_UNREADABLE, "bad_encoding",
                       "line %zu is not valid UTF-8, at byte %zu of the body%s", line_at(*text, flaw),
                       flaw + 1,
                       warnings ? "; if the file has another encoding, name it with ?encoding=" : "");
    tw_warn(warnings, "encoding_assumed",
            "line %zu is not UTF-8, so the file was read as Windows-1252; check names with accents, "
            "and name any other code page with ?encoding=",
            line_at(*text, flaw));
    return convert("WINDOWS-1252", arena, text, error);
}

tw_status tw_text_decode_as(const char *encoding, tw_text raw, tw_text *text, tw_warnings *warnings,
                            tw_error *error) {
    for (const char *c = encoding; *c; c++) /* a suffix such as //IGNORE would drop characters in silence */
        if (!isalnum((unsigned char)*c) && *c != '-' && *c != '_')
            return unknown_encoding(encoding, error);
    *text = raw;
    TW_TRY(convert(encoding, warnings->arena, text, error));
    const uint8_t *bytes = (const uint8_t *)raw.data;
    if (strcmp(text->data, raw.data) != 0 && !u8_check(bytes, raw.length) &&
        u8_mbsnlen(bytes, raw.length) < raw.length)
        tw_warn(warnings, "encoding_doubtful",
                "the file was read as %s, although it looks like UTF-8; check names with accents", encoding);
    return tw_text_decode(*text, warnings->arena, text, NULL, error);
}

const char *tw_trimmed(const char *text, size_t length, tw_arena *arena) {
    for (size_t before = SIZE_MAX; length > 0 && length != before;) {
        before = length;
        const size_t lead =
            length >= 2 && memcmp(text, "\xc2\xa0", 2) == 0 ? 2 : isspace((unsigned char)text[0]) != 0;
        text += lead;
        length -= lead;
        if (length >= 2 && memcmp(text + length - 2, "\xc2\xa0", 2) == 0)
            length -= 2;
        else if (length > 0 && isspace((unsigned char)text[length - 1]))
            length--;
    }
    char *copy = length > 0 ? TW_NEW(arena, char, length + 1) : NULL;
    return copy ? memcpy(copy, text, length) : "";
}
