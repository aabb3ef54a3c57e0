#include "server/jobs/link_options.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/bytes.h"
#include "server/formats/text.h"

#define SYSTEM_CERTIFICATES "/etc/ssl/certs/ca-certificates.crt"

/* USER:PASSWORD or TOKEN, as the library finds it; empty if there is none. */
static tw_text login_of(const char *url) {
    const char *start = strstr(url, "://") ? strstr(url, "://") + 3 : url + strspn(url, " \t");
    const char *end = strrchr(start, '@');
    return (tw_text){start, end ? (size_t)(end - start) : 0};
}

static bool is_escape(const char *at) {
    return *at == '%' && isxdigit((unsigned char)at[1]) && isxdigit((unsigned char)at[2]);
}

bool tw_has_encoded_login(const char *url) {
    const tw_text login = login_of(url);
    for (size_t i = 0; i < login.length; i++)
        if (is_escape(login.data + i))
            return true;
    return false;
}

/* The library neither decodes a login nor escapes it, but puts it between quotes in its JSON as it is. */
static tw_bytes decode_for_json(const char *at, const char *end) {
    tw_bytes out = {0};
    for (; at < end; at += is_escape(at) ? 3 : 1) {
        const unsigned char byte = is_escape(at)
                                       ? (unsigned char)strtoul((char[]){at[1], at[2], '\0'}, NULL, 16)
                                       : (unsigned char)*at;
        if (byte < ' ' || byte == '"' || byte == '\\')
            tw_bytes_format(&out, "\\u%04x", byte);
        else
            tw_bytes_append(&out, &byte, 1);
    }
    return out;
}

/* A login in the URL would override the options' own, so it is taken out. */
static natsStatus set_decoded_url(const char *url, natsOptions *options) {
    const tw_text login = login_of(url);
    const char *end = login.data + login.length;
    const char *colon = memchr(login.data, ':', login.length);
    tw_bytes name = decode_for_json(login.data, colon ? colon : end);
    tw_bytes password = decode_for_json(colon ? colon + 1 : end, end);
    tw_bytes bare = {0};
    tw_bytes_format(&bare, "%.*s%s", (int)(login.data - url), url, end + 1);
    natsStatus status = name.failed || password.failed || bare.failed
                            ? NATS_NO_MEMORY
                            : natsOptions_SetURL(options, bare.data);
    if (status == NATS_OK)
        status = password.data ? natsOptions_SetUserInfo(options, name.data, password.data)
                               : natsOptions_SetToken(options, name.data);
    tw_bytes_free(&name);
    tw_bytes_free(&password);
    tw_bytes_free(&bare);
    return status;
}

static tw_status blame(natsStatus status, const char *culprit, tw_error *error) {
    return status == NATS_OK ? TW_OK
                             : TW_FAIL(error, TW_INVALID, "bad_flag", "%s cannot be used: %s", culprit,
                                       natsStatus_GetText(status));
}

static tw_status set_tls(const tw_broker_flags *flags, natsOptions *options, tw_error *error) {
    const bool secure = flags->ca || flags->cert || strncmp(flags->url, "tls://", 6) == 0;
    natsOptions_SetSecure(options, secure);
    if (secure && !flags->ca && access(SYSTEM_CERTIFICATES, R_OK) != 0)
        return TW_FAIL(error, TW_INVALID, "bad_flag",
                       "TLS to the broker needs " SYSTEM_CERTIFICATES
                       "; install the package ca-certificates, or give --nats-ca");
    if (secure)
        TW_TRY(
            blame(natsOptions_LoadCATrustedCertificates(options, flags->ca ? flags->ca : SYSTEM_CERTIFICATES),
                  "--nats-ca", error));
    if (flags->cert || flags->key)
        TW_TRY(blame(natsOptions_LoadCertificatesChain(options, flags->cert, flags->key),
                     "--nats-cert and --nats-key", error));
    return TW_OK;
}

tw_status tw_link_options(const tw_broker_flags *flags, bool decoding, natsOptions **options,
                          tw_error *error) {
    TW_TRY(blame(natsOptions_Create(options), "--nats", error));
    natsOptions_SetMaxReconnect(*options, -1);
    natsOptions_SetReconnectWait(*options, 250);
    natsOptions_SetPingInterval(*options, 10000);
    natsOptions_SetSendAsap(*options, true);
    natsOptions_SetFailRequestsOnDisconnect(*options, true);
    TW_TRY(blame(decoding && tw_has_encoded_login(flags->url) ? set_decoded_url(flags->url, *options)
                                                              : natsOptions_SetURL(*options, flags->url),
                 "--nats", error));
    TW_TRY(set_tls(flags, *options, error));
    if (!flags->credentials)
        return TW_OK;
    return blame(access(flags->credentials, R_OK) == 0
                     ? natsOptions_SetUserCredentialsFromFiles(*options, flags->credentials, NULL)
                     : NATS_INVALID_ARG,
                 "--nats-credentials", error);
}
