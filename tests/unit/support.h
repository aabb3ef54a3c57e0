/* What the unit tests share. They run from the root of the repository. */
#ifndef TW_TESTS_SUPPORT_H
#define TW_TESTS_SUPPORT_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "core/dependence/vine/vine.h"
#include "core/numeric/folded.h"
#include "core/numeric/random.h"
#include "server/formats/table/table.h"

/* Emptied after each test. The arena is the JSON arena too. */
extern tw_arena arena;
extern tw_warnings warnings;
extern tw_error error;
extern tw_random generator;

int begin_test(void **state);
int end_test(void **state);
bool target_is_available(void);

#define TEST(name) static void name(void **state __attribute__((unused)))
#define CASE(name) cmocka_unit_test_setup_teardown(name, begin_test, end_test)
#define MAIN(...)                                                                                            \
    int main(void) {                                                                                         \
        const struct CMUnitTest tests[] = {__VA_ARGS__};                                                     \
        return target_is_available() ? cmocka_run_group_tests(tests, NULL, NULL) : 0;                        \
    }

/* cmocka's own macros do not tell static analysis that a failure never returns. */
#define REQUIRE(condition, ...)                                                                              \
    do {                                                                                                     \
        if (!(condition)) {                                                                                  \
            fail_msg(__VA_ARGS__);                                                                           \
            abort();                                                                                         \
        }                                                                                                    \
    } while (0)
#define OK(call) REQUIRE((call) == TW_OK, "%s", error.message)
#define NEAR(got, expected, tolerance)                                                                       \
    REQUIRE(fabs((got) - (expected)) <= (tolerance), "%s is %.17g, not %.17g", #got, (double)(got),          \
            (double)(expected))

double uniform(void);
double normal(void);

tw_text read_file(const char *path);
tw_table read_table(const char *path);
double number_at(const tw_table *table, size_t row, size_t column);
bool has_warning(const char *code);

/* Plain probabilities, a column for each site. */
tw_matrix draw_uniforms(const tw_dependence *dependence, size_t rows, uint64_t seed);

#endif
