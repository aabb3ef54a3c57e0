/* What OpenAPI and its generators need beyond our schemas. It is worked out from them, so it cannot disagree.
 */
#ifndef TW_FORMATS_JSON_OPENAPI_H
#define TW_FORMATS_JSON_OPENAPI_H

#include "server/formats/json/json.h"

/* Points each reference to a file's $defs at the document's components. */
void tw_localise_references(cJSON *node);

/* `schemas` holds every definition, by name. */
const cJSON *tw_follow_references(const cJSON *schemas, const cJSON *schema);

/* For a document that has its schemas bundled in. */
void tw_complete_openapi(cJSON *document);

#endif
