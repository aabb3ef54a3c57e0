/* Vines as JSON: vinecopulib's model files (0.6.1 and later), and the compact form that the database holds.
 */
#ifndef TW_FORMATS_JSON_VINE_FILE_H
#define TW_FORMATS_JSON_VINE_FILE_H

#include "core/dependence/vine/vine.h"
#include "server/formats/json/json.h"

#define TW_MOST_VINE_VARIABLES 5000

tw_status tw_vinecopulib_read(const cJSON *file, tw_arena *arena, tw_vine *vine, tw_error *error);

/* The names ride along under "sites", a key that vinecopulib ignores. */
cJSON *tw_vinecopulib_write(const tw_vine *vine, const char *const *names, size_t rows);

/* vinecopulib's `structure`, and `edges`: a list, for each pair that was fitted or is dependent, of its tree,
 * column, family, rotation, two parameters, rows, log-likelihood, data's tau and joint exceedances. */
cJSON *tw_vine_save(const tw_vine *vine);
tw_status tw_vine_restore(const cJSON *saved, tw_arena *arena, tw_vine *vine, tw_error *error);

#endif
