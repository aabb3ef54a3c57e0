#include "server/model/model.h"

void *tw_part_state(const tw_built_model *model, const tw_part_type *type) {
    for (const tw_part *part = model->parts; part < model->parts + TW_PARTS; part++)
        if (part->type == type)
            return part->state;
    return NULL;
}

void tw_put_case(cJSON *object, const tw_case *item) {
    tw_put_number(object, "year", item->year);
    tw_put_text(object, "scenario", item->scenario);
}
