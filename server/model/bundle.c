#include "server/model/bundle.h"

#include "server/model/build.h"

tw_status tw_model_pack(const void *model, const char **text, tw_error *error) {
    const tw_built_model *built = model;
    tw_arena *arena = tw_json_arena();
    cJSON *bundle = cJSON_CreateObject();
    tw_put_copy(bundle, "description", built->description);
    tw_put_text(bundle, "state", built->state);
    cJSON *tables = tw_put_object(bundle, "tables");
    const cJSON *hash = NULL;
    cJSON_ArrayForEach (hash, tw_get(built->description, "datasets")) {
        tw_text cells;
        TW_TRY(tw_table_bytes(built->database, hash->valuestring, arena, &cells, error));
        const size_t room = sodium_base64_encoded_len(cells.length, sodium_base64_VARIANT_ORIGINAL);
        char *encoded = TW_NEW(arena, char, room);
        TW_CHECK_MEMORY(arena, error);
        tw_put(tables, hash->valuestring,
               cJSON_CreateStringReference(sodium_bin2base64(encoded, room, (const unsigned char *)cells.data,
                                                             cells.length, sodium_base64_VARIANT_ORIGINAL)));
    }
    *text = tw_json_print(bundle);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

tw_status tw_model_unpack(const char *text, tw_built_model *model, tw_error *error) {
    cJSON *bundle = NULL;
    TW_TRY(tw_json_load(text, &bundle, error));
    *model = (tw_built_model){.description = tw_get(bundle, "description"),
                              .state = tw_get_text(bundle, "state"),
                              .tables = tw_get(bundle, "tables")};
    if (!model->state || !model->tables || !tw_get_text(model->description, "version"))
        return TW_FAIL(error, TW_FAILED, "damaged_model", "the model arrived damaged");
    return tw_model_rebuild(model, error);
}
