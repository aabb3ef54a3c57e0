#include "server/http/browsers.h"

#include <arpa/inet.h>
#include <string.h>

#include "server/http/fields.h"
#include "server/http/gate.h"

static bool listed(const char *list, const char *item) {
    for (size_t length = 0; list && *list; list += length) {
        list += strspn(list, ", ");
        length = strcspn(list, ", ");
        if (length > 0 && length == strlen(item) && strncasecmp(list, item, length) == 0)
            return true;
    }
    return false;
}

/* What follows the scheme; NULL if that is not HTTP's. */
static const char *authority_of(const char *origin) {
    if (strncasecmp(origin, "http://", 7) == 0)
        return origin + 7;
    return strncasecmp(origin, "https://", 8) == 0 ? origin + 8 : NULL;
}

tw_status tw_origins_check(const tw_config *config, tw_error *error) {
    const char *list = config->origins ? config->origins : "";
    for (list += strspn(list, ", "); *list; list += strspn(list, ", ")) {
        const char *end = list + strcspn(list, ", ");
        const char *authority = authority_of(list);
        if (!authority || authority == end || authority + strcspn(authority, "/*") < end)
            return TW_FAIL(error, TW_INVALID, "bad_flag",
                           "--origins holds '%.*s'; an origin is like https://risk.example.com, with no path "
                           "and no wildcard",
                           (int)(end - list), list);
        list = end;
    }
    return TW_OK;
}

/* A page can point its own name at this machine (DNS rebinding), but it cannot do that with an address. */
static bool known_host(const tw_config *config, const char *host) {
    char name[256];
    struct in6_addr address;
    const bool bracketed = *host == '[';
    snprintf(name, sizeof name, "%.*s", (int)strcspn(host + bracketed, bracketed ? "]" : ":"),
             host + bracketed);
    return *host == '\0' || inet_pton(bracketed ? AF_INET6 : AF_INET, name, &address) == 1 ||
           listed("localhost", name) || listed(config->host, name) || listed(config->hostnames, name);
}

void tw_browser_check(const tw_config *config, struct MHD_Connection *connection, const char *method,
                      const char *path, bool keyless, tw_reply *reply) {
    const char *host = tw_header(connection, "Host");
    const char *origin = tw_header(connection, "Origin");
    const char *site = tw_header(connection, "Sec-Fetch-Site");
    /* A proxy may have changed the Host, but then the browser's own word settles it. */
    const bool own = strcmp(site, "same-origin") == 0 ||
                     (authority_of(origin) && strcasecmp(authority_of(origin), host) == 0);
    if (keyless && !known_host(config, host))
        tw_refuse(
            reply, 403, "host_not_allowed",
            "the Host is '%.100s'; without API keys the service answers only to localhost, to addresses, "
            "and to the names in --hostnames",
            host);
    else if (*origin && !own && !listed(config->origins, origin))
        tw_refuse(reply, 403, "origin_not_allowed",
                  "pages from '%.100s' may not call this service; see --origins", origin);
    else if (!*origin && strstr(site, "-site") &&
             tw_is_guarded(path)) /* an image or a link sends no Origin */
        tw_refuse(
            reply, 403, "origin_not_allowed",
            "a page of another site made this request; to follow a link, paste it into the address bar");
    else if (*origin && strcmp(method, "OPTIONS") == 0)
        reply->status = 204;
}

void tw_add_cors_headers(const tw_config *config, struct MHD_Connection *connection,
                         struct MHD_Response *response) {
    const char *origin = tw_header(connection, "Origin");
    if (!listed(config->origins, origin))
        return;
    MHD_add_response_header(response, "Access-Control-Allow-Origin", origin);
    MHD_add_response_header(response, "Access-Control-Expose-Headers",
                            "Cache-Status, ETag, Location, Retry-After, Server-Timing, Tailwater-Warnings, "
                            "X-Request-Id");
    if (*tw_header(connection, "Access-Control-Request-Method") == '\0')
        return;
    MHD_add_response_header(response, "Access-Control-Allow-Methods", "GET, POST, PUT, DELETE");
    MHD_add_response_header(
        response, "Access-Control-Allow-Headers",
        "Authorization, Content-Encoding, Content-Type, If-Match, If-None-Match, Prefer, X-Request-Id");
    MHD_add_response_header(response, "Access-Control-Max-Age", "600");
}
