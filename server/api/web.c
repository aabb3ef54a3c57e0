#include "server/api/web.h"

#include "server/api/api.h"
#include "server/formats/embedded.h"

enum {
    LONGEST_TILE_ORIGIN = 200
};

static const struct {
    const char *suffix, *type;
} kinds[] = {
    {".js", "text/javascript; charset=utf-8"},
    {".css", "text/css; charset=utf-8"},
    {".svg", "image/svg+xml"},
    {".geojson", "application/geo+json"},
};

/* The tiles' scheme, host and port, with a wildcard for Leaflet's {s}. */
static bool tile_origin(const char *tiles, char origin[LONGEST_TILE_ORIGIN]) {
    if (strncmp(tiles, "https://", 8) != 0 && strncmp(tiles, "http://", 7) != 0)
        return false;
    const char *host = strchr(tiles, '/') + 2;
    const int scheme = (int)(host - tiles);
    const bool rotating = strncmp(host, "{s}.", 4) == 0;
    host += rotating ? 4 : 0;
    const int length = (int)strspn(host, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-:");
    return length > 0 && host[length] == '/' &&
           snprintf(origin, LONGEST_TILE_ORIGIN, "%.*s%s%.*s", scheme, tiles, rotating ? "*." : "", length,
                    host) < LONGEST_TILE_ORIGIN;
}

static bool placeholders_known(const char *tiles) {
    for (const char *open = strchr(tiles, '{'); open; open = strchr(open + 1, '{'))
        if (strncmp(open, "{-y}", 4) != 0 && !(open[1] && strchr("szxyr", open[1]) && open[2] == '}'))
            return false;
    return strstr(tiles, "{z}") && strstr(tiles, "{x}") && (strstr(tiles, "{y}") || strstr(tiles, "{-y}"));
}

tw_status tw_tiles_check(const tw_config *config, tw_error *error) {
    char origin[LONGEST_TILE_ORIGIN];
    if (config->tiles_credit && !config->tiles)
        return TW_FAIL(error, TW_INVALID, "bad_flag", "--tiles-credit needs --tiles");
    if (config->tiles && !(tile_origin(config->tiles, origin) && placeholders_known(config->tiles)))
        return TW_FAIL(error, TW_INVALID, "bad_flag",
                       "--tiles is '%.200s'; it must be like https://tiles.example.com/{z}/{x}/{y}.png",
                       config->tiles);
    return TW_OK;
}

static tw_status reply_with_file(const char *name, const char *type, tw_reply *reply, tw_error *error) {
    for (const tw_embedded_file *file = tw_embedded_files; type && file->path; file++) {
        if (strcmp(strrchr(file->path, '/') + 1, name) != 0)
            continue;
        reply->status = 200;
        TW_SET_HEADER(reply, content_type, type);
        tw_bytes_append(&reply->body, file->data, file->length);
        return reply->body.failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
    }
    return TW_FAIL(error, TW_NOT_FOUND, "unknown_asset", "the dashboard has no file '%.100s'", name);
}

/* Leaflet stops a tile that is no longer in view by pointing it at a data: address. */
tw_status tw_get_dashboard(tw_request *request, tw_reply *reply, tw_error *error) {
    const char *tiles = request->service->config->tiles;
    char origin[LONGEST_TILE_ORIGIN] = "";
    const bool tiled = tiles && tile_origin(tiles, origin);
    snprintf(
        reply->security_policy, sizeof reply->security_policy,
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'%s%s; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
        tiled ? " data: " : "", origin);
    return reply_with_file("index.html", "text/html; charset=utf-8", reply, error);
}

tw_status tw_get_asset(tw_request *request, tw_reply *reply, tw_error *error) {
    if (strcmp(request->name, "settings.json") == 0) {
        cJSON *document = cJSON_CreateObject();
        tw_put_text(document, "tiles", request->service->config->tiles);
        tw_put_text(document, "tiles_credit", request->service->config->tiles_credit);
        return tw_reply_with(reply, 200, document, NULL, error);
    }
    const char *suffix = strrchr(request->name, '.');
    const char *type = NULL;
    for (size_t i = 0; suffix && i < TW_COUNT(kinds); i++)
        if (strcmp(suffix, kinds[i].suffix) == 0)
            type = kinds[i].type;
    return reply_with_file(request->name, type, reply, error);
}
