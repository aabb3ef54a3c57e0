#include "server/api/api.h"

tw_page tw_page_start(const tw_request *request, const char *key) {
    tw_page page = {(size_t)tw_get_number(request->query, "offset"),
                    (size_t)tw_get_number(request->query, "limit"),
                    0,
                    key,
                    cJSON_CreateObject(),
                    NULL};
    page.entries = tw_put_array(page.document, key);
    return page;
}

tw_status tw_page_reply(const tw_request *request, const tw_page *page, tw_reply *reply, tw_error *error) {
    const size_t next = page->offset + page->limit;
    tw_put_count(page->document, "total", page->total);
    tw_put_text(page->document, "next",
                next < page->total ? tw_arena_format(tw_json_arena(), "/v1/%s?offset=%zu&limit=%zu",
                                                     page->key, next, page->limit)
                                   : NULL);
    return tw_reply_with(reply, 200, page->document, request->csv ? page->key : NULL, error);
}
