/* Fails the Nth allocation of a fit and of a simulation, for every N.
 *
 * This program has its own malloc, so the allocations of SQLite, NLopt and the C library fail too. A request
 * must then be refused for lack of memory or, where the loss can be borne, give exactly the right answer.
 * Leaks are found by counting blocks, or by LeakSanitizer where its own functions bypass ours. */
#include <errno.h>
#include <unistd.h>

#include "server/api/api.h"
#include "server/service.h"
#include "tests/unit/support.h"

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define UNDERLYING(name) __asm__("__interceptor_" #name)
static const bool blocks_are_counted = false;
#else
#define UNDERLYING(name) __asm__("__libc_" #name)
static const bool blocks_are_counted = true;
#endif

/* These run before the sanitizers are ready. */
#define BARE __attribute__((no_sanitize("address", "thread", "undefined")))

void *underlying_malloc(size_t size) UNDERLYING(malloc);
void *underlying_calloc(size_t count, size_t size) UNDERLYING(calloc);
void *underlying_realloc(void *block, size_t size) UNDERLYING(realloc);
void underlying_free(void *block) UNDERLYING(free);

static atomic_long countdown; /* the allocation that brings it to 0 fails */
static atomic_long blocks;

BARE static bool fails(void) {
    if (atomic_fetch_sub(&countdown, 1) != 1)
        return false;
    errno = ENOMEM;
    return true;
}

BARE static void *counted(void *block) {
    blocks += block != NULL;
    return block;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
BARE void *malloc(size_t size) {
    return fails() ? NULL : counted(underlying_malloc(size));
}

BARE void *calloc(size_t count, size_t size) {
    return fails() ? NULL : counted(underlying_calloc(count, size));
}

BARE void *realloc(void *block, size_t size) {
    if (!block)
        return malloc(size);
    return fails() ? NULL : underlying_realloc(block, size);
}

BARE void free(void *block) {
    blocks -= block != NULL;
    underlying_free(block);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

static const char model[] =
    "{\"dependence\": {\"type\": \"vine\", \"dataset\": \"flows\", \"families\": [\"bb1\"]},"
    " \"severity\": {\"type\": \"curves\", \"rows\": [{\"site\": \"a\", \"rp2\": 1, \"rp100\": 9},"
    " {\"site\": \"b\", \"rp2\": 2, \"rp100\": 7}, {\"site\": \"c\", \"rp2\": 0, \"rp100\": 5}]}}";

static char folder[64], path[80];
static tw_config config;
static tw_service service;

static tw_reply call(const char *method, const char *target, const char *body) {
    tw_request request = {
        .service = &service, .method = method, .path = target, .body = {body, strlen(body)}, .wait = 600};
    tw_reply reply = {0};
    tw_dispatch(&request, &reply);
    return reply;
}

static void store(const char *target, const char *body) {
    tw_reply reply = call("PUT", target, body);
    REQUIRE(reply.status == 201, "%s", reply.body.data);
    tw_reply_free(&reply);
}

/* With no cache, so that each simulation is real, and in memory if possible, since every job is synced. */
static void open_service(void) {
    snprintf(folder, sizeof folder, "%s/tailwater-XXXXXX",
             access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
    REQUIRE(mkdtemp(folder), "cannot make %s", folder);
    snprintf(path, sizeof path, "%s/db", folder);
    OK(tw_config_read(4, (char *[]){"--threads=1", "--cache-mb=0", "--db", path}, &config, &error));
    OK(tw_process_setup(&error));
    OK(tw_service_open(&service, &config, &error));
    tw_bytes flows = {0};
    tw_bytes_text(&flows, "a,b,c\n");
    for (int row = 0; row < 40; row++)
        tw_bytes_format(&flows, "%.3f,%.3f,%.3f\n", row * 7 % 40 + 9 * sin(row),
                        row * 7 % 40 + 9 * cos(3 * row), row * 7 % 40 + 9 * sin(5 * row));
    store("/v1/datasets/flows", flows.data);
    tw_bytes_free(&flows);
    store("/v1/models/small", model);
}

static void close_service(void) {
    tw_service_close(&service);
    unlink(path);
    rmdir(folder);
}

typedef struct {
    long allocations, refusals;
    char fault[400];
} findings;

static bool is_right(const tw_reply *reply, const tw_reply *expected) {
    return reply->status == 200 && strcmp(reply->body.data, expected->body.data) == 0;
}

static findings sweep(const char *method, const char *target, const char *body, long most) {
    findings found = {0};
    open_service();
    tw_reply expected = call(method, target, body);
    REQUIRE(expected.status == 200, "%s", expected.body.data);
    for (bool reached = true; reached && !*found.fault && found.allocations < most;) {
        tw_registry_forget(&service.models, NULL); /* so that loading fails too */
        countdown = found.allocations + 1;
        tw_reply reply = call(method, target, body);
        reached = atomic_exchange(&countdown, 0) <= 0;
        const bool refused = reached && reply.status == 503 && strstr(reply.body.data, "out_of_memory");
        found.allocations += reached;
        found.refusals += refused;
        if (!refused && !is_right(&reply, &expected))
            snprintf(found.fault, sizeof found.fault, "%u %.300s", reply.status, reply.body.data);
        tw_reply_free(&reply);
    }
    tw_reply_free(&expected);
    close_service();
    return found;
}

static void check(const char *method, const char *target, const char *body) {
    FILE *log = stderr;
    stderr = fopen("/dev/null", "we"); /* thousands of lines; the sanitizers write to the descriptor */
    sweep(method, target, body, 1);    /* the C library keeps what it allocates at first use */
    const long before = blocks;
    const findings found = sweep(method, target, body, 1000000);
    const long leaked = blocks - before;
    fclose(stderr);
    stderr = log;
    print_message("%s %s: %ld allocations failed in turn, %ld refusals\n", method, target, found.allocations,
                  found.refusals);
    REQUIRE(!*found.fault, "allocation %ld: %s", found.allocations, found.fault);
    REQUIRE(found.refusals > 100, "too few allocations were made to fail");
    REQUIRE(!blocks_are_counted || leaked == 0, "%ld blocks leaked", leaked);
}

TEST(a_fit_survives_any_failed_allocation) {
    check("PUT", "/v1/models/small", model);
}

TEST(a_simulation_survives_any_failed_allocation) {
    check("POST", "/v1/models/small/risk", "{\"samples\": 512, \"levels\": [0.9]}");
}

MAIN(CASE(a_fit_survives_any_failed_allocation), CASE(a_simulation_survives_any_failed_allocation))
