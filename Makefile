# make run | test | fuzz | bench | lint | format | install | deb | clean. Each installs the Debian packages it lacks.
#
# SANITIZE=address,undefined (or thread) builds and tests in a folder of its own.
# TESTS is a pytest -k expression; left empty, it includes the lengthy tests.

comma := ,
BUILD ?= build$(if $(SANITIZE),/$(subst $(comma),-,$(SANITIZE)))
PYTHON ?= /usr/bin/python3
JOBS ?= $(shell nproc)
FUZZ_SECONDS ?= 600
TESTS ?= not lengthy
ifeq ($(origin CC),default)
CC = gcc
endif

# Contraction is off so that a result's bits depend on the source, and not on the compiler's choices.
CFLAGS ?= -O2 -g
LANGUAGE = -std=gnu11 -D_GNU_SOURCE -I. -pthread -ffp-contract=off -fno-math-errno
WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla $(if $(WERROR),-Werror)
SANITIZER = $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all -fno-omit-frame-pointer)
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(SANITIZER) -MMD -MP
LINK = $(CC) -pthread $(CFLAGS) $(SANITIZER) $(LDFLAGS)
CORE_LIBRARIES = -lnlopt -lgsl -lgslcblas -lm
LIBRARIES = -lmicrohttpd -lgnutls -lcjson -lsqlite3 -lsodium -lcsv -lz -lzip -lexpat -lunistring -lnats $(CORE_LIBRARIES)

TARGETS = portable $(if $(filter x86_64,$(shell uname -m)),avx2 avx512)
TARGET_FLAGS_avx2 = -mavx2 -mfma
TARGET_FLAGS_avx512 = -mavx512f -mavx512dq -mfma

sources = $(sort $(shell find $(1) -name '$(2)'))
KERNELS := $(call sources,core,*.simd.c)
CORE := $(patsubst %.c,$(BUILD)/%.o,$(filter-out $(KERNELS),$(call sources,core,*.c))) \
        $(foreach target,$(TARGETS),$(KERNELS:%.simd.c=$(BUILD)/%.$(target).o))
SERVER := $(patsubst %.c,$(BUILD)/%.o,$(filter-out server/main.c,$(call sources,server,*.c))) $(BUILD)/embedded.o
EMBEDDED := $(call sources,schemas examples,*.json) $(call sources,examples,*.csv) $(call sources,migrations,*.sql)
include web/web.mk
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(call sources,tests/unit,test_*.c))
BENCH := $(patsubst %.c,$(BUILD)/%.o,$(call sources,tests/bench,*.c))
FUZZERS := $(patsubst %.c,$(BUILD)/%,$(call sources,tests/fuzz,fuzz_*.c))
C_FILES := $(call sources,core server tests,*.[ch])

# A second make, so that nothing compiles before the packages are there.
BUILD_NOW = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

.PHONY: all run test fuzz bench lint format clean programs test-programs fuzz-programs
.SECONDARY:
.DELETE_ON_ERROR:

all:
	@scripts/packages.sh build
	@$(BUILD_NOW) programs

run: all
	@scripts/packages.sh run
	@scripts/run.sh $(BUILD)/tailwater

test:
	@scripts/packages.sh build test
	@$(BUILD_NOW) test-programs
	tests/unit/run.sh $(UNIT_TESTS)
	TAILWATER_BINARY=$(BUILD)/tailwater TAILWATER_SANITIZE=$(SANITIZE) $(PYTHON) -m pytest \
	    -n $(JOBS) --maxprocesses 4 --dist loadfile -k '$(TESTS)' $(PYTEST_FLAGS)
	$(if $(SANITIZE),,tests/smoke/walk.sh $(BUILD)/tailwater)

# Unlike gcc, clang 14 does not define the macro by which arenas learn of AddressSanitizer.
fuzz:
	@scripts/packages.sh build fuzz
	@$(BUILD_NOW) fuzz-programs BUILD=build/fuzz CC=clang CFLAGS='-O1 -g' CPPFLAGS=-D__SANITIZE_ADDRESS__ \
	    SANITIZE=fuzzer-no-link,address,undefined
	tests/fuzz/run.sh build/fuzz $(FUZZ_SECONDS)

bench:
	@scripts/packages.sh build bench
	@$(BUILD_NOW) programs $(BUILD)/bench
	PYTHONPATH=tests/api $(PYTHON) tests/bench/run.py $(BUILD) $(BENCH_FLAGS)

lint:
	@scripts/packages.sh build test lint
	@scripts/lint.sh "$(LANGUAGE)" $(C_FILES)

format:
	@scripts/packages.sh lint
	@clang-format -i $(C_FILES)
	@$(PYTHON) -m black -q .
	@scripts/lint_web.sh --format

clean:
	rm -rf build

programs: $(BUILD)/tailwater
	@:

test-programs: programs $(UNIT_TESTS) $(BUILD)/bench
	@:

fuzz-programs: $(FUZZERS)
	@:

$(BUILD)/libtailwater.a: $(CORE)
	@rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/libserver.a: $(SERVER)
	@rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/tailwater: $(BUILD)/server/main.o $(BUILD)/libserver.a $(BUILD)/libtailwater.a
	@echo "link $@"
	@$(LINK) -o $@ $^ $(LIBRARIES)

$(BUILD)/bench: $(BENCH) $(BUILD)/libserver.a $(BUILD)/libtailwater.a
	@$(LINK) -o $@ $^ $(LIBRARIES)

$(BUILD)/tests/unit/test_%: $(BUILD)/tests/unit/test_%.o $(BUILD)/tests/unit/support.o $(BUILD)/libserver.a \
                            $(BUILD)/libtailwater.a
	@$(LINK) -o $@ $^ -lcmocka $(LIBRARIES)

$(BUILD)/tests/fuzz/fuzz_%: $(BUILD)/tests/fuzz/fuzz_%.o $(BUILD)/libserver.a $(BUILD)/libtailwater.a
	@$(LINK) -fsanitize=fuzzer -o $@ $^ $(LIBRARIES)

$(BUILD)/%.o: %.c Makefile
	@mkdir -p $(@D)
	@$(COMPILE) -c -o $@ $<

define kernel_rule
$$(BUILD)/%.$(1).o: %.simd.c Makefile
	@mkdir -p $$(@D)
	@$$(COMPILE) $$(TARGET_FLAGS_$(1)) -DTW_TARGET_$(1) -c -o $$@ $$<
endef
$(foreach target,$(TARGETS),$(eval $(call kernel_rule,$(target))))

$(BUILD)/embedded.c: scripts/embed.sh $(EMBEDDED) $(sort $(dir $(EMBEDDED)))
	@mkdir -p $(@D)
	@scripts/embed.sh $(EMBEDDED) > $@

$(BUILD)/embedded.o: $(BUILD)/embedded.c
	@$(COMPILE) -c -o $@ $<

-include $(patsubst %.o,%.d,$(CORE) $(SERVER) $(BENCH) $(BUILD)/server/main.o $(BUILD)/tests/unit/support.o) \
         $(UNIT_TESTS:=.d) $(FUZZERS:=.d)

include packaging/rules.mk
