/* What the service says of itself. */
#include "core/base/version.h"
#include "server/api/api.h"

tw_status tw_get_index(tw_request *request, tw_reply *reply, tw_error *error) {
    if (request->html)
        return tw_get_dashboard(request, reply, error);
    cJSON *document = cJSON_CreateObject();
    tw_put_text(document, "service", "tailwater");
    tw_put_text(document, "version", TW_VERSION);
    tw_put_text(document, "openapi", "/openapi.json");
    tw_put_text(document, "models", "/v1/models");
    return tw_reply_with(reply, 200, document, NULL, error);
}

tw_status tw_get_health(tw_request *request, tw_reply *reply, tw_error *error) {
    cJSON *document = cJSON_CreateObject();
    tw_put_text(document, "status", "ok");
    tw_put_text(document, "version", TW_VERSION);
    tw_put_text(document, "simd", tw_simd_name());
    tw_put_number(document, "threads", (double)request->service->config->threads);
    return tw_reply_with(reply, 200, document, NULL, error);
}

tw_status tw_get_openapi(tw_request *request, tw_reply *reply, tw_error *error) {
    return tw_reply_with(reply, 200, request->service->contract.published, NULL, error);
}
