#include "server/formats/json/vine_file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define BAD_FILE(error, ...) TW_FAIL(error, TW_INVALID, "invalid_vine_file", __VA_ARGS__)

/* A whole number from 1 up, less one; otherwise SIZE_MAX, which tw_vine_check refuses. */
static size_t index_from(const cJSON *node) {
    const double number = cJSON_GetNumberValue(node);
    return number >= 1 && number <= TW_MOST_VINE_VARIABLES && number == trunc(number) ? (size_t)number - 1
                                                                                      : SIZE_MAX;
}

static size_t length_of(const cJSON *node) {
    return cJSON_IsArray(node) ? (size_t)cJSON_GetArraySize(node) : 0;
}

static tw_status read_structure(const cJSON *file, tw_arena *arena, tw_vine *vine, tw_error *error) {
    const cJSON *order = tw_get(tw_get(file, "structure"), "order");
    const cJSON *array = tw_get(tw_get(file, "structure"), "array");
    const size_t dimension = length_of(order);
    const size_t depth = length_of(tw_get(array, "data"));
    if (dimension == 0 || !cJSON_IsObject(array))
        return BAD_FILE(error, "it has no structure.order and structure.array; files of vinecopulib 0.6.1 "
                               "and later can be read");
    if (dimension > TW_MOST_VINE_VARIABLES)
        return BAD_FILE(error, "it has %zu variables; the limit is %d", dimension, TW_MOST_VINE_VARIABLES);
    if (tw_get_number(array, "d") != (double)dimension || tw_get_number(array, "t") != (double)depth ||
        depth >= dimension)
        return BAD_FILE(error,
                        "structure.array must have d equal to the length of the order, %zu, and t, below "
                        "that, equal to its number of rows, %zu",
                        dimension, depth);
    size_t tree = 0;
    const cJSON *row = NULL;
    cJSON_ArrayForEach (row, tw_get(array, "data"))
        if (length_of(row) != dimension - ++tree)
            return BAD_FILE(error, "row %zu of structure.array.data has %zu entries, not %zu", tree,
                            length_of(row), dimension - tree);
    TW_TRY(tw_vine_new(dimension, depth, arena, vine, error));
    size_t column = 0;
    for (const cJSON *entry = order->child; entry; entry = entry->next)
        vine->order[column++] = index_from(entry);
    tree = 0;
    cJSON_ArrayForEach (row, tw_get(array, "data")) {
        column = 0;
        for (const cJSON *entry = row->child; entry; entry = entry->next)
            vine->trees[tree][column++].partner = index_from(entry);
        tree++;
    }
    return TW_OK;
}

/* Version 0.6.1 has long keys. */
static const cJSON *either(const cJSON *pair, const char *key, const char *long_key) {
    return tw_get(pair, key) ? tw_get(pair, key) : tw_get(pair, long_key);
}

/* vinecopulib turns a copula where we reflect it: its 90 is c(v, 1 - u) and ours c(1 - u, v). This converts
 * either way. */
static tw_pair in_other_convention(const tw_pair *pair) {
    return pair->rotation % 180 == 0 ? *pair : tw_pair_mirrored(pair);
}

static tw_status read_pair(const cJSON *json, tw_pair_fit *fit, tw_error *error) {
    const char *name = cJSON_GetStringValue(either(json, "fam", "family"));
    tw_listing known = {0};
    size_t index = 0;
    for (; index < TW_FAMILY_COUNT && !(name && strcmp(name, tw_family_at(index)->vinecopulib_name) == 0);
         index++)
        tw_listing_add(&known, "%s", tw_family_at(index)->vinecopulib_name);
    if (index == TW_FAMILY_COUNT)
        return TW_FAIL(error, TW_INVALID, "unsupported_family",
                       "the family '%s' is not supported; the families are %s", name ? name : "",
                       tw_listing_text(&known));
    const tw_family *family = tw_family_at(index);
    const double rotation = cJSON_GetNumberValue(either(json, "rot", "rotation"));
    const cJSON *parameters = tw_get(either(json, "par", "parameters"), "data");
    if (!(fabs(rotation) <= 360 && rotation == trunc(rotation)))
        return BAD_FILE(error, "the rotation must be 0, 90, 180 or 270");
    if (length_of(parameters) != family->parameter_count)
        return BAD_FILE(error, "%s has %zu parameters, not %zu", name, family->parameter_count,
                        length_of(parameters));
    const double loglik = cJSON_GetNumberValue(either(json, "ll", "loglik"));
    *fit = (tw_pair_fit){.pair = {family, (int)rotation, {0}}, .loglik = isnan(loglik) ? 0 : loglik};
    for (size_t i = 0; i < family->parameter_count; i++)
        fit->pair.parameters[i] = cJSON_GetNumberValue(cJSON_GetArrayItem(parameters, (int)i));
    TW_TRY(tw_pair_check(&fit->pair, error)); /* while the parameters have the file's names */
    fit->pair = in_other_convention(&fit->pair);
    return TW_OK;
}

/* The number in a key such as "tree12", or SIZE_MAX. */
static size_t numbered(const char *key, const char *prefix) {
    const char *digits = key && strncmp(key, prefix, strlen(prefix)) == 0 ? key + strlen(prefix) : "";
    const size_t length = strspn(digits, "0123456789");
    const bool plain = length > 0 && digits[length] == '\0' && (length == 1 || *digits != '0');
    return plain ? strtoul(digits, NULL, 10) : SIZE_MAX;
}

tw_status tw_vinecopulib_read(const cJSON *file, tw_arena *arena, tw_vine *vine, tw_error *error) {
    TW_TRY(read_structure(file, arena, vine, error));
    const cJSON *item = NULL;
    cJSON_ArrayForEach (item, tw_get(file, "var_types"))
        if (!cJSON_IsString(item) || strcmp(item->valuestring, "c") != 0)
            return BAD_FILE(error, "var_types holds %.20s; only continuous variables, \"c\", are supported",
                            tw_json_print(item));
    const cJSON *trees = tw_get(file, "pair copulas");
    if (!cJSON_IsObject(trees) && !cJSON_IsNull(trees))
        return BAD_FILE(error, "it has no object named 'pair copulas'");
    cJSON_ArrayForEach (item, trees) {
        const size_t tree = numbered(item->string, "tree");
        if (tree >= vine->depth || !cJSON_IsObject(item) ||
            (size_t)cJSON_GetArraySize(item) != vine->dimension - 1 - tree)
            return BAD_FILE(error,
                            "'%s' in 'pair copulas' is not one of the structure's %zu trees with a pair for "
                            "each of its edges",
                            item->string, vine->depth);
        for (const cJSON *pair = item->child; pair; pair = pair->next) {
            const size_t column = numbered(pair->string, "pc");
            if (column >= vine->dimension - 1 - tree)
                return BAD_FILE(error, "%s has no edge named '%s'", item->string, pair->string);
            if (read_pair(pair, &vine->trees[tree][column].fit, error) != TW_OK)
                return tw_error_context(error, "%s.%s", item->string, pair->string);
        }
    }
    return tw_vine_check(vine, arena, error);
}

static cJSON *with_structure(const tw_vine *vine) {
    cJSON *file = cJSON_CreateObject();
    cJSON *structure = tw_put_object(file, "structure");
    cJSON *order = tw_put_array(structure, "order");
    for (size_t column = 0; column < vine->dimension; column++)
        tw_put_count(order, NULL, vine->order[column] + 1);
    cJSON *array = tw_put_object(structure, "array");
    tw_put_count(array, "d", vine->dimension);
    tw_put_count(array, "t", vine->depth);
    cJSON *data = tw_put_array(array, "data");
    for (size_t tree = 0; tree < vine->depth; tree++) {
        cJSON *row = tw_put_array(data, NULL);
        for (size_t column = 0; column + 1 + tree < vine->dimension; column++)
            tw_put_count(row, NULL, vine->trees[tree][column].partner + 1);
    }
    return file;
}

/* vinecopulib reads every one of these keys without checking that it is there. */
static void write_pair(const tw_pair_fit *fit, cJSON *json) {
    static const char *const continuous[] = {"c", "c"};
    const size_t count = fit->pair.family->parameter_count;
    const tw_pair written = in_other_convention(&fit->pair);
    const double shape[] = {(double)count, count > 0};
    tw_put_text(json, "fam", fit->pair.family->vinecopulib_name);
    tw_put_number(json, "rot", fit->pair.rotation);
    cJSON *parameters = tw_put_object(json, "par");
    tw_put_numbers(parameters, "shape", shape, 2);
    if (count > 0)
        tw_put_numbers(parameters, "data", written.parameters, count);
    else
        tw_put_text(parameters, "data", NULL);
    tw_put_texts(json, "vt", continuous, 2);
    tw_put_count(json, "nobs", fit->rows);
    tw_put_number(json, "ll", fit->loglik);
    tw_put_count(json, "npars", count);
}

cJSON *tw_vinecopulib_write(const tw_vine *vine, const char *const *names, size_t rows) {
    tw_arena *arena = tw_json_arena();
    cJSON *file = with_structure(vine);
    cJSON *trees = tw_put_object(file, "pair copulas");
    for (size_t tree = 0; tree < vine->depth; tree++) {
        cJSON *pairs = tw_put_object(trees, tw_arena_format(arena, "tree%zu", tree));
        for (size_t column = 0; column + 1 + tree < vine->dimension; column++)
            write_pair(&vine->trees[tree][column].fit,
                       tw_put_object(pairs, tw_arena_format(arena, "pc%zu", column)));
    }
    cJSON *types = tw_put_array(file, "var_types");
    for (size_t i = 0; i < vine->dimension; i++)
        tw_put_text(types, NULL, "c");
    tw_put_count(file, "nobs_", rows);
    tw_put_number(file, "threshold", 0);
    tw_put_number(file, "loglik", rows > 0 ? tw_vine_loglik(vine) : NAN);
    tw_put_texts(file, "sites", names, vine->dimension);
    return file;
}

enum {
    TREE,
    COLUMN,
    FAMILY,
    ROTATION,
    FIRST,
    SECOND,
    ROWS,
    LOGLIK,
    DATA_TAU,
    JOINT,
    THIRD, /* only for a family that has one */
    SAVED_FIELDS
};

cJSON *tw_vine_save(const tw_vine *vine) {
    cJSON *saved = with_structure(vine);
    cJSON *edges = tw_put_array(saved, "edges");
    for (size_t tree = 0; tree < vine->depth; tree++) {
        for (size_t column = 0; column + 1 + tree < vine->dimension; column++) {
            const tw_pair_fit *fit = &vine->trees[tree][column].fit;
            if (fit->rows == 0 && tw_pair_is_independent(&fit->pair))
                continue;
            const double fields[SAVED_FIELDS] = {(double)tree,
                                                 (double)column,
                                                 0,
                                                 fit->pair.rotation,
                                                 fit->pair.parameters[0],
                                                 fit->pair.parameters[1],
                                                 (double)fit->rows,
                                                 fit->loglik,
                                                 fit->data_tau,
                                                 fit->joint_exceedances,
                                                 fit->pair.parameters[2]};
            cJSON *edge = tw_put_array(edges, NULL);
            for (size_t i = 0; i < (fit->pair.family->parameter_count > 2 ? SAVED_FIELDS : THIRD); i++)
                tw_put(edge, NULL,
                       i == FAMILY ? cJSON_CreateString(fit->pair.family->name)
                                   : cJSON_CreateNumber(fields[i]));
        }
    }
    return saved;
}

tw_status tw_vine_restore(const cJSON *saved, tw_arena *arena, tw_vine *vine, tw_error *error) {
    TW_TRY(read_structure(saved, arena, vine, error));
    const cJSON *edge = NULL;
    cJSON_ArrayForEach (edge, tw_get(saved, "edges")) {
        double fields[SAVED_FIELDS];
        for (int i = 0; i < SAVED_FIELDS; i++)
            fields[i] = cJSON_GetNumberValue(cJSON_GetArrayItem(edge, i));
        const char *name = cJSON_GetStringValue(cJSON_GetArrayItem(edge, FAMILY));
        const tw_family *family = name ? tw_family_named(name) : NULL;
        if (!family || !(fields[TREE] < (double)vine->depth &&
                         fields[TREE] + fields[COLUMN] + 1 < (double)vine->dimension))
            return TW_FAIL(error, TW_FAILED, "damaged_model", "a stored vine is damaged");
        vine->trees[(size_t)fields[TREE]][(size_t)fields[COLUMN]].fit =
            (tw_pair_fit){{family,
                           (int)fields[ROTATION],
                           {fields[FIRST], fields[SECOND], family->parameter_count > 2 ? fields[THIRD] : 0}},
                          (size_t)fields[ROWS],
                          fields[LOGLIK],
                          fields[DATA_TAU],
                          fields[JOINT]};
    }
    return tw_vine_check(vine, arena, error);
}
