/* The import of vinecopulib files. A vine that is accepted must survive export and storage unchanged, and
 * give probabilities when it is simulated. */
#include "core/numeric/folded.h"
#include "core/numeric/random.h"
#include "server/formats/json/vine_file.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    (void)count;
    (void)arguments;
    tw_error error;
    INSIST(tw_process_setup(&error) == TW_OK);
    return 0;
}

static const char *exported(const tw_vine *vine) {
    const char **names = TW_NEW(tw_json_arena(), const char *, vine->dimension);
    for (size_t i = 0; i < vine->dimension; i++)
        names[i] = "site";
    return tw_json_print(tw_vinecopulib_write(vine, names, 0));
}

static void check_round_trips(const tw_vine *vine, tw_arena *arena) {
    tw_vine again;
    tw_error error;
    cJSON *file = NULL;
    const char *text = exported(vine);
    INSIST(tw_json_load(text, &file, &error) == TW_OK);
    INSIST(tw_vinecopulib_read(file, arena, &again, &error) == TW_OK);
    INSIST(strcmp(exported(&again), text) == 0);
    text = tw_json_print(tw_vine_save(vine));
    INSIST(tw_json_load(text, &file, &error) == TW_OK);
    INSIST(tw_vine_restore(file, arena, &again, &error) == TW_OK);
    INSIST(strcmp(tw_json_print(tw_vine_save(&again)), text) == 0);
}

static void check_simulation(const tw_vine *vine, tw_arena *arena) {
    const tw_dependence *dependence = NULL;
    tw_error error;
    INSIST(tw_vine_dependence(vine, arena, &dependence, &error) == TW_OK);
    double *inputs = TW_NEW(arena, double, dependence->inputs *TW_BLOCK);
    double *uniforms = TW_NEW(arena, double, dependence->sites *TW_BLOCK);
    tw_random_block(1, TW_STREAM_INPUTS, 0, dependence->inputs, inputs);
    dependence->transform(dependence, inputs, TW_NEW(arena, double, dependence->scratch_blocks *TW_BLOCK),
                          uniforms);
    for (size_t i = 0; i < dependence->sites * TW_BLOCK; i++)
        INSIST(tw_unfold(uniforms[i]) >= 0 && tw_unfold(uniforms[i]) <= 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tw_arena arena = {0};
    tw_json_use(&arena);
    cJSON *file = NULL;
    tw_vine vine;
    tw_error error;
    if (tw_json_parse((tw_text){terminated(data, size, &arena), size}, &file, &error) == TW_OK &&
        tw_vinecopulib_read(file, &arena, &vine, &error) == TW_OK) {
        check_round_trips(&vine, &arena);
        check_simulation(&vine, &arena);
    } else {
        insist_on_a_clear_refusal(&error);
    }
    tw_arena_free(&arena);
    return 0;
}
