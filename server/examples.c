/* The examples go in as a user's would: examples/NAME/model.json is model NAME, and each CSV beside it a
 * dataset. */
#include <stdio.h>
#include <string.h>

#include "server/api/api.h"
#include "server/formats/embedded.h"
#include "server/service.h"

static tw_status call(tw_service *service, const char *method, const char *path, const tw_embedded_file *file,
                      unsigned *status, tw_error *error) {
    tw_request request = {.service = service,
                          .method = method,
                          .path = path,
                          .body = {file->data, file->length},
                          .wait = TW_LONGEST_WAIT};
    tw_reply reply = {0};
    tw_dispatch(&request, &reply);
    *status = reply.status;
    const bool failed = reply.status >= 400 && reply.status != 404;
    if (failed)
        tw_error_set(error, TW_FAILED, "example_failed", "cannot load %s: %s", file->path,
                     reply.body.data ? reply.body.data : "");
    tw_reply_free(&reply);
    return failed ? TW_FAILED : TW_OK;
}

static tw_status put_if_absent(tw_service *service, const char *shelf, const char *name,
                               const tw_embedded_file *file, tw_error *error) {
    char path[200];
    unsigned status = 0;
    snprintf(path, sizeof path, "/v1/%s/%.*s", shelf, (int)strcspn(name, "./"), name);
    TW_TRY(call(service, "GET", path, file, &status, error));
    return status == 404 ? call(service, "PUT", path, file, &status, error) : TW_OK;
}

tw_status tw_load_examples(tw_service *service, tw_error *error) {
    for (const tw_embedded_file *file = tw_embedded_files; file->path; file++)
        if (tw_embedded_matches(file, "examples/", ".csv"))
            TW_TRY(put_if_absent(service, "datasets", strrchr(file->path, '/') + 1, file, error));
    for (int portfolios = 0; portfolios < 2; portfolios++) /* they come after their members */
        for (const tw_embedded_file *file = tw_embedded_files; file->path; file++)
            if (tw_embedded_matches(file, "examples/", "/model.json") &&
                (memmem(file->data, file->length, "\"members\"", 9) != NULL) == portfolios)
                TW_TRY(put_if_absent(service, "models", strchr(file->path, '/') + 1, file, error));
    return TW_OK;
}
