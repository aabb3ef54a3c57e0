#include "tests/unit/support.h"

#include <gsl/gsl_cdf.h>
#include <stdio.h>

#include "server/formats/upload.h"
#include "server/service.h"

tw_arena arena;
tw_warnings warnings;
tw_error error;
tw_random generator;

bool target_is_available(void) {
    if (tw_process_setup(&error) == TW_OK)
        return true;
    printf("skipped: %s\n", error.message);
    return false;
}

int begin_test(void **state) {
    (void)state;
    warnings = (tw_warnings){.arena = &arena};
    generator = (tw_random){.seed = 2024, .stream = TW_STREAM_BOOTSTRAP};
    tw_json_use(&arena);
    return 0;
}

int end_test(void **state) {
    (void)state;
    tw_arena_free(&arena);
    return 0;
}

double uniform(void) {
    return tw_unfold(tw_random_folded(&generator));
}

double normal(void) {
    return gsl_cdf_ugaussian_Pinv(uniform());
}

tw_text read_file(const char *path) {
    enum {
        ROOM = 1 << 20
    };
    FILE *file = fopen(path, "rb");
    REQUIRE(file, "cannot open %s", path);
    char *data = TW_NEW(&arena, char, ROOM + 1);
    const size_t length = fread(data, 1, ROOM, file);
    fclose(file);
    return (tw_text){data, length};
}

tw_table read_table(const char *path) {
    tw_table table;
    OK(tw_upload_read(read_file(path), NULL, &table, &warnings, &error));
    return table;
}

double number_at(const tw_table *table, size_t row, size_t column) {
    return strtod(tw_cell_text(table, row, column), NULL);
}

bool has_warning(const char *code) {
    for (size_t i = 0; i < warnings.count; i++)
        if (strcmp(warnings.items[i].code, code) == 0)
            return true;
    return false;
}

tw_matrix draw_uniforms(const tw_dependence *dependence, size_t rows, uint64_t seed) {
    const tw_matrix drawn = tw_matrix_new(&arena, rows, dependence->sites);
    double *inputs = TW_NEW(&arena, double, dependence->inputs *TW_BLOCK);
    double *scratch = TW_NEW(&arena, double, dependence->scratch_blocks *TW_BLOCK);
    double *uniforms = TW_NEW(&arena, double, dependence->sites *TW_BLOCK);
    for (size_t row = 0; row < rows; row++) {
        if (row % TW_BLOCK == 0) {
            tw_random_block(seed, 0, row, dependence->inputs, inputs);
            dependence->transform(dependence, inputs, scratch, uniforms);
        }
        for (size_t site = 0; site < dependence->sites; site++)
            tw_column(&drawn, site)[row] = tw_unfold(uniforms[site * TW_BLOCK + row % TW_BLOCK]);
    }
    return drawn;
}
