#include "server/api/api.h"
#include "server/formats/json/vine_file.h"
#include "server/model/dependence/vine.h"
#include "server/model/part.h"
#include "server/model/sources/portfolio.h"

static tw_status describe(const tw_request *request, const tw_built_model *model, tw_reply *reply,
                          tw_error *error) {
    const tw_names *sites = &model->places.names;
    const tw_part_kind kind = model->parts[TW_DEPENDENCE].type ? TW_DEPENDENCE : TW_SOURCE;
    const cJSON *fit = tw_get(tw_get(model->description, "fit"), kind == TW_SOURCE ? "events" : "dependence");
    const cJSON *trees = tw_get(request->query, "trees");
    if (trees && !tw_model_vine(model))
        return TW_FAIL(error, TW_INVALID, "not_a_vine",
                       "'trees' needs a vine, but the dependence of '%s' is '%s'", model->name,
                       tw_get_text(fit, "type"));
    if (tw_text_is(request->query, "format", "vinecopulib")) {
        if (trees)
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "format=vinecopulib exports the whole vine; leave out 'trees'");
        if (!tw_model_vine(model))
            return TW_FAIL(error, TW_INVALID, "not_a_vine",
                           "format=vinecopulib needs a vine, but the dependence of '%s' is '%s'", model->name,
                           tw_get_text(fit, "type"));
        return tw_reply_with(
            reply, 200,
            tw_vinecopulib_write(tw_model_vine(model), sites->items, (size_t)tw_get_number(fit, "rows")),
            NULL, error);
    }
    cJSON *document = cJSON_CreateObject();
    tw_put_text(document, "model", model->name);
    tw_put_text(document, "version", model->version);
    tw_put_texts(document, "sites", sites->items, sites->count);
    for (const cJSON *field = fit->child; field; field = field->next)
        tw_put_copy(document, field->string, field);
    const tw_runner runner = tw_work_runner(request->work, request->service->pool);
    TW_TRY(trees ? tw_describe_vine(model, (size_t)trees->valuedouble, &runner, document, error)
                 : model->parts[kind].type->describe(model, &runner, document, error));
    TW_CHECK_MEMORY(tw_json_arena(), error);
    const char *table = document->child->prev->string; /* what the type added last */
    tw_put_array(document, "warnings");
    return tw_reply_with(reply, 200, document, request->csv ? table : NULL, error);
}

tw_status tw_get_dependence(tw_request *request, tw_reply *reply, tw_error *error) {
    const tw_built_model *model = NULL;
    TW_TRY(tw_registry_acquire(&request->service->models, request->name, &model, error));
    const tw_status status = describe(request, tw_members_as_sites(model), reply, error);
    tw_registry_release(model);
    return tw_work_outcome(request->work, status, error);
}
