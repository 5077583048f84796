# `make` builds build/shapedex. See the README for the other targets.

VERSION := 0.2.0
BUILD ?= build
JOBS ?= $(shell nproc)

CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config
LIBRARIES := libmicrohttpd jansson liburcu-bp sqlite3 libxxhash inih zlib liblzma libzstd libnats fftw3 libcurl expat
# These are empty where a library is missing, which the target `libraries` reports. libcurl is loaded at its first use.
LIBRARY_CFLAGS := $(shell $(PKG_CONFIG) --cflags $(LIBRARIES) 2>/dev/null)
LIBRARY_LIBS := $(shell $(PKG_CONFIG) --libs $(filter-out libcurl,$(LIBRARIES)) 2>/dev/null)
CHECK_LIBS := $(shell $(PKG_CONFIG) --libs check 2>/dev/null || echo -lcheck)
# Vectors pass only between functions that are inlined, so the notes on their calling convention do not apply.
WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla -Wno-psabi
SOURCE_FLAGS = -std=c17 -I. -D_GNU_SOURCE -DSDX_VERSION='"$(VERSION)"' $(LIBRARY_CFLAGS)
COMPILE = $(CC) $(SOURCE_FLAGS) $(WARNINGS) -pthread $(CPPFLAGS) $(CFLAGS) $(VARIANT_FLAGS)
CXX_SOURCE_FLAGS := -std=c++17 -I. -DNDEBUG -Wall -Wextra -Wshadow -Wconversion
LINK = $(CC) -pthread $(CFLAGS) $(VARIANT_FLAGS) $(LDFLAGS)
# As shared libraries, these would slow the start of every command. The sanitizers bring the shared libstdc++ anyway.
CXX_LIBRARIES = -l:libsdsl.a $(if $(findstring -fsanitize,$(VARIANT_FLAGS)),-lstdc++,-l:libstdc++.a -static-libgcc)
LDLIBS = $(LIBRARY_LIBS) -lcsv -lbz2 $(CXX_LIBRARIES) -lm
SANITIZERS := -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

find = $(sort $(shell find $(wildcard $1) -name '$2'))
objects = $(patsubst %,$(BUILD)/obj/%.o,$(basename $1))

CORE := $(call find,core,*.c)
CORE_CXX := $(call find,core,*.cpp)
SERVICE := $(call find,proto runtime service cluster server config,*.c)
CLI := $(call find,cli,*.c)
TEST_SUPPORT := $(call find,tests/support,*.c)
TESTS := $(call find,tests,*_test.c)
PYTHON_TESTS := $(call find,tests,*_test.py)
JS_TESTS := $(call find,tests,*_test.js)
FUZZ := $(filter-out $(TESTS),$(call find,tests/fuzz,*.c))
BENCH := $(call find,bench,*.c)
BENCH_CXX := $(call find,bench,*.cpp)
SOURCES := $(CORE) $(SERVICE) $(CLI) $(TEST_SUPPORT) $(TESTS) $(FUZZ) $(BENCH)
CXX_SOURCES := $(CORE_CXX) $(BENCH_CXX)
HEADERS := $(call find,core proto runtime service cluster server config cli tests bench,*.h)
SCRIPTS := .ci/run $(call find,scripts tests,*.sh)

.PHONY: all libraries run test check check-plain check-sanitized fuzz fuzzer soak bench bench-programs bench-docs lint format clean
.SECONDARY:
.DELETE_ON_ERROR:

all: $(BUILD)/shapedex

# Whatever compiles waits for this check. A library is looked for by a header if it has no .pc file, or if it is not
# linked but loaded at its first use, as libarchive and libsndfile are.
lacks_program = $(if $(shell command -v $(firstword $1)),,$(firstword $1))
lacks_package = $(shell $(PKG_CONFIG) --exists $1 || echo $1)
lacks_header = $(shell $2 $(CPPFLAGS) -M -include $3 /dev/null >/dev/null 2>&1 || echo $1)
MISSING = $(or $(strip $(foreach program,CC CXX PKG_CONFIG,$(call lacks_program,$($(program))))),$(strip \
	$(if $(and $(LIBRARY_CFLAGS),$(LIBRARY_LIBS)),,$(foreach library,$(LIBRARIES),$(call lacks_package,$(library)))) \
	$(call lacks_header,libarchive,$(CC) $(CFLAGS) -x c,archive.h) \
	$(call lacks_header,libsndfile,$(CC) $(CFLAGS) -x c,sndfile.h) \
	$(call lacks_header,libbz2,$(CC) $(CFLAGS) -x c,bzlib.h) \
	$(call lacks_header,libcsv,$(CC) $(CFLAGS) $(LIBRARY_CFLAGS) -x c,csv.h) \
	$(call lacks_header,libsdsl,$(CXX) $(CXXFLAGS) -x c++,sdsl/config.hpp)))
stop_for = $(if $1,$(error Not found: $1. Run `scripts/packages.sh build` to get what the build needs))

libraries:
	$(call stop_for,$(MISSING))

$(BUILD)/obj/%.o: %.c Makefile | libraries
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(COMPILE) -MMD -MP -c $< -o $@

$(BUILD)/obj/%.o: %.cpp Makefile | libraries
	@mkdir -p $(@D)
	@echo "CXX $<"
	@$(CXX) $(CXX_SOURCE_FLAGS) -pthread $(CPPFLAGS) $(CXXFLAGS) $(VARIANT_FLAGS) -MMD -MP -c $< -o $@

# The bounds of the search for the nearest windows allow for any rounding, so they may use fused instructions.
$(call objects,$(filter-out %/nearest.c,$(filter core/query/nearest/%,$(CORE)))): SOURCE_FLAGS += -ffp-contract=fast -fno-math-errno

# The compiler's lists of dependencies lack what the assembler includes.
$(BUILD)/obj/server/assets.o: $(shell sed -n 's/^EMBED.*"\(.*\)".*/\1/p' server/assets.c)

$(BUILD)/libshapedex.a: $(call objects,$(CORE) $(CORE_CXX))
$(BUILD)/libservice.a: $(call objects,$(SERVICE))
$(BUILD)/libsupport.a: $(call objects,$(TEST_SUPPORT))
$(BUILD)/%.a:
	@mkdir -p $(@D)
	@rm -f $@
	@$(AR) rcs $@ $^

$(BUILD)/shapedex: $(call objects,$(CLI)) $(BUILD)/libservice.a $(BUILD)/libshapedex.a
	@echo "LINK $@"
	@$(LINK) $^ $(LDLIBS) -o $@

# The build is a make of its own, since its flags come from pkg-config, which may only just have been installed.
run:
	@scripts/packages.sh build run
	@$(MAKE) --no-print-directory -j$(JOBS) all
	@scripts/load-demo.sh $(BUILD)/shapedex $(BUILD)/demo
	@exec $(BUILD)/shapedex serve --data $(BUILD)/demo

# Installation: under PREFIX, and staged in DESTDIR if that is set.

PREFIX ?= /usr/local
BIN_DIR = $(DESTDIR)$(PREFIX)/bin
MAN_DIR = $(DESTDIR)$(PREFIX)/share/man/man1
BASH_COMPLETIONS = $(DESTDIR)$(PREFIX)/share/bash-completion/completions/shapedex
ZSH_FUNCTIONS ?= site-functions
ZSH_COMPLETIONS = $(DESTDIR)$(PREFIX)/share/zsh/$(ZSH_FUNCTIONS)/_shapedex
DOC_DIR = $(DESTDIR)$(PREFIX)/share/doc/shapedex

# Links out of docs/ lead to the installed copy. Where there is none, they become the file's name in the source.
INSTALLED_LINKS := -e 's,\]\(\.\./config/,](,g' -e 's,\]\(\.\./deploy/,](deploy/,g' \
	-e 's,\[([^]]*)\]\(\.\./([^)]*)\),\1 (`\2` in the source),g'

.PHONY: install uninstall deb

$(BUILD)/shapedex.1: $(BUILD)/shapedex docs/shapedex.1.in scripts/make-manual.sh
	@scripts/make-manual.sh $< docs/shapedex.1.in >$@

$(BUILD)/completions.%: $(BUILD)/shapedex scripts/make-completions.sh
	@scripts/make-completions.sh $< $* >$@

install: $(BUILD)/shapedex $(BUILD)/shapedex.1 $(BUILD)/completions.bash $(BUILD)/completions.zsh
	install -D -m 755 -t "$(BIN_DIR)" $(BUILD)/shapedex
	install -D -m 644 -t "$(MAN_DIR)" $(BUILD)/shapedex.1
	install -D -m 644 $(BUILD)/completions.bash "$(BASH_COMPLETIONS)"
	install -D -m 644 $(BUILD)/completions.zsh "$(ZSH_COMPLETIONS)"
	install -D -m 644 -t "$(DOC_DIR)" LICENSE config/shapedex.ini docs/*.md docs/*.png
	install -D -m 644 -t "$(DOC_DIR)/deploy" deploy/*.conf deploy/*.service deploy/*.yaml
	sed -E -i $(INSTALLED_LINKS) "$(DOC_DIR)"/*.md
	install -D -m 644 -t "$(DOC_DIR)/plots" docs/plots/*

uninstall:
	rm -f "$(BIN_DIR)/shapedex" "$(MAN_DIR)/shapedex.1" "$(BASH_COMPLETIONS)" "$(ZSH_COMPLETIONS)"
	rm -rf "$(DOC_DIR)"

deb:
	@scripts/packages.sh build deb
	@scripts/make-deb.sh $(VERSION) $(BUILD)/deb $(JOBS)

# Tests: each tests/**/NAME_test.c is a program, and `make tests/DIR/NAME_test.run` runs it alone.

# They are many, and gold links each in less than half the time.
TEST_LINKER := $(if $(shell command -v ld.gold),-fuse-ld=gold)

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(BUILD)/libsupport.a $(BUILD)/libservice.a $(BUILD)/libshapedex.a
	@mkdir -p $(@D)
	@$(LINK) $(TEST_LINKER) $(filter %.o,$^) $(filter %.a,$^) $(LDLIBS) $(CHECK_LIBS) -o $@

$(BUILD)/tests/fuzz/seeds_test: $(call objects,$(FUZZ))

tests/core/%.run: $(BUILD)/tests/core/%
	@$<

# These have hundreds of small cases, which a process and a search for leaks each would make twice as slow.
$(addprefix tests/core/,formats/%.run text/%.run succinct/%.run): export CK_FORK := no

TOOLS := $(BUILD)/tools

$(TOOLS)/promtool:
	@scripts/unpack-tool.sh $@ promtool prometheus

# `make check NATS_SUITE=sid` tests with the nats-server of another suite of Debian.
NATS_SUITE := trixie
NATS_SERVER := $(TOOLS)/nats-server-$(NATS_SUITE)

$(TOOLS)/nats-server-%:
	@scripts/unpack-nats.sh $@ $*

TEST_ENVIRONMENT = SHAPEDEX_BINARY=$(BUILD)/shapedex NATS_SERVER=$(NATS_SERVER)

tests/%.run: $(BUILD)/tests/% $(BUILD)/shapedex $(NATS_SERVER)
	@$(TEST_ENVIRONMENT) $<

# Debian's libraries are for Debian's Python, which need not be the first on the PATH.
PYTHON := $(firstword $(wildcard /usr/bin/python3) python3)
TEST_PYTHON = $(TEST_ENVIRONMENT) PYTHONPATH=clients/python $(PYTHON) -B

tests/%.py.run: $(BUILD)/shapedex $(TOOLS)/promtool $(NATS_SERVER)
	@PROMTOOL=$(TOOLS)/promtool $(TEST_PYTHON) -m tests.$(subst /,.,$*)

OLD_NATS_SERVER := $(TOOLS)/nats-server-bookworm
tests/cluster/fixture_test.py.run: $(OLD_NATS_SERVER)
tests/cluster/fixture_test.py.run: TEST_ENVIRONMENT += OLD_NATS_SERVER=$(OLD_NATS_SERVER)

tests/%.js.run: $(BUILD)/shapedex node_modules/.package-lock.json
	@SHAPEDEX_BINARY=$(BUILD)/shapedex node tests/$*.js

# The JavaScript client's types are generated, for `npm pack` and for lint.
JS_TYPES := clients/js/openapi.d.ts clients/js/shapedex.d.ts

.PHONY: js-package
js-package: $(JS_TYPES) clients/js/LICENSE
tests/clients/js_test.js.run: js-package

clients/js/openapi.d.ts: proto/openapi.json node_modules/.package-lock.json
	@node_modules/.bin/openapi-typescript $< --default-non-nullable=false >$@

clients/js/shapedex.d.ts: clients/js/shapedex.js clients/js/openapi.d.ts clients/js/tsconfig.json tsconfig.json
	@node_modules/.bin/tsc -p clients/js

clients/js/LICENSE: LICENSE
	@cp $< $@

WRAPPED := malloc calloc realloc strndup posix_memalign sdx_write_all
$(BUILD)/tests/server/allocations_test: LDLIBS += $(WRAPPED:%=-Wl,--wrap=%)

# `make check` runs all tests of one build, but for the patterns in LEFT_OUT. A sanitizer maps more memory than any cap allows.
CHECKED = $(filter-out $(LEFT_OUT) $(if $(findstring -fsanitize,$(VARIANT_FLAGS)),%/memory_cap_test.c),$(PYTHON_TESTS) $(TESTS))

# The longest go first, so that none is left to run alone at the end.
LONGEST := $(addprefix tests/,cluster/model% server/allocations%)

check: $(addsuffix .run,$(patsubst %.c,%,$(filter $(LONGEST),$(CHECKED)) $(CHECKED)))

# To save time, `make test` runs some tests in one build only. The indexes, which gain most from optimizing, run in both.
SLOW_WHEN_SANITIZED := $(addprefix tests/cluster/,model% equivalence%) \
	$(addprefix tests/cli/,commands% directory% query% remote%)
ONLY_PLAIN := $(SLOW_WHEN_SANITIZED) $(addprefix tests/cluster/,quorum% access% fixture% repeats% reads%) \
	tests/build_test% tests/includes_test% tests/install_test% tests/docs/% tests/clients/python%
ONLY_SANITIZED := $(addprefix tests/cluster/,nodes% trimming% recovery%) tests/fuzz/% tests/proto/% \
	tests/fixtures% $(addprefix tests/core/,base/% formats/% query/% store/% text/%) \
	$(filter-out %/memory_cap_test.c $(SLOW_WHEN_SANITIZED),$(filter tests/server/% tests/cli/%,$(PYTHON_TESTS) $(TESTS)))

# Three more than the processors, since the tests of a cluster mostly wait.
TEST_JOBS = $(shell echo $$(($(JOBS) + 3)))

check-plain: $(NATS_SERVER) $(TOOLS)/promtool
	@$(MAKE) --no-print-directory $(JS_TESTS:=.run) check LEFT_OUT='$(ONLY_SANITIZED)'

check-sanitized: $(NATS_SERVER) $(TOOLS)/promtool
	@$(MAKE) --no-print-directory check LEFT_OUT='$(ONLY_PLAIN)' BUILD=$(BUILD)/sanitized \
		VARIANT_FLAGS='$(SANITIZERS)' TOOLS=$(TOOLS)

# The two builds share their jobs, so that one works while the other's tests wait.
test:
	@scripts/packages.sh build test python browser node
	@$(MAKE) --no-print-directory -j$(TEST_JOBS) -Otarget check-sanitized check-plain

# A long, checked load that must not make the server grow. SEED repeats a run's requests.
SECONDS = 600

soak:
	@scripts/packages.sh build test
	@$(MAKE) --no-print-directory -s -j$(JOBS) all
	@$(TEST_PYTHON) -m tests.soak $(SECONDS) $(SEED)

# Fuzzing: `make fuzz ONLY='csv segment' FUZZ_SECONDS=600` runs some targets for longer. Its corpus is kept.

FUZZ_SECONDS ?= 180
FUZZER := $(BUILD)/fuzz/fuzzer
FUZZ_FLAGS ?= $(SANITIZERS) -fsanitize=fuzzer-no-link

$(BUILD)/fuzzer: $(call objects,$(FUZZ) tests/support/embedded.c tests/support/written.c) $(BUILD)/libservice.a \
		$(BUILD)/libshapedex.a
	@$(LINK) -fsanitize=fuzzer -fsanitize-link-c++-runtime $^ $(LDLIBS) $(CHECK_LIBS) -o $@

fuzzer:
	@scripts/packages.sh build test fuzz
	@$(MAKE) --no-print-directory -s -j$(JOBS) $(FUZZER) BUILD=$(BUILD)/fuzz CC=clang CXX=clang++ \
		VARIANT_FLAGS='$(FUZZ_FLAGS)'

fuzz: fuzzer
	@tests/fuzz/run.sh $(FUZZER) $(BUILD)/fuzz/corpus -max_total_time=$(FUZZ_SECONDS)

# The benchmark: `make bench ONLY='count http'` runs some sections, and `make bench-docs` publishes the latest results.

BENCH_SUPPORT := bench/programs/support.c
BENCH_PROGRAMS := $(addprefix $(BUILD)/,$(basename $(filter-out $(BENCH_SUPPORT),$(BENCH)) $(BENCH_CXX)))
BENCH_DRIVER = BUILD=$(BUILD) $(TEST_PYTHON) -m bench

$(BUILD)/bench/programs/%: $(BUILD)/obj/bench/programs/%.o $(call objects,$(BENCH_SUPPORT)) $(BUILD)/libservice.a \
		$(BUILD)/libshapedex.a
	@mkdir -p $(@D)
	@$(LINK) $^ $(LDLIBS) -ldivsufsort -o $@

# sdsl-lite counts bits in hardware only if it is compiled for this processor, as the paper's program was.
$(BUILD)/bench/programs/%: bench/programs/%.cpp $(call objects,$(BENCH_SUPPORT))
	@mkdir -p $(@D)
	@echo "CXX $<"
	@$(CXX) $(CXX_SOURCE_FLAGS) -O3 -march=native $(VARIANT_FLAGS) $^ -lsdsl -ldivsufsort -ldivsufsort64 -o $@

bench-programs: $(BUILD)/shapedex $(NATS_SERVER) $(BENCH_PROGRAMS)

bench:
	@scripts/packages.sh build bench bench-tools python
	@$(MAKE) --no-print-directory -s -j$(JOBS) bench-programs
	@$(BENCH_DRIVER) $(ONLY)

bench-docs:
	@$(BENCH_DRIVER) --docs

# Lint: `make DIR/NAME.c.lint` checks one file.

# How far the analyzer follows each function. Its own default, 225000, takes several times as long.
ANALYZER_NODES ?= 12000
tests/%.lint: ANALYZER_NODES = 2000

# Huge pages save clang-tidy over a quarter of its time.
CLANG_TIDY := GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=0x4000000 clang-tidy --quiet \
	--extra-arg=-Wreserved-identifier

%.c.lint: %.c | libraries
	@$(if $(filter tests/%,$<),,$(COMPILE) -Werror -fsyntax-only $<)
	@$(CLANG_TIDY) $< -- $(SOURCE_FLAGS) -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_NODES) 2>/dev/null

# The analyzer's findings would be in sdsl-lite, whose constructors call virtual functions.
%.cpp.lint: %.cpp | libraries
	@$(CLANG_TIDY) --checks='clang-diagnostic-*,-clang-analyzer-*' $< -- $(CXX_SOURCE_FLAGS) 2>/dev/null

includes.lint:
	@python3 -B scripts/check_includes.py

python.lint:
	@flake8 --max-line-length 120 bench clients/python scripts tests
	@mypy --strict --no-error-summary --explicit-package-bases --cache-dir /dev/null bench clients/python/shapedex \
		clients/python/examples scripts tests

node_modules/.package-lock.json: package.json package-lock.json
	@scripts/packages.sh node
	@npm ci --loglevel=error

openapi.lint: node_modules/.package-lock.json
	@REDOCLY_TELEMETRY=off REDOCLY_SUPPRESS_UPDATE_NOTICE=true node_modules/.bin/redocly lint \
		--extends recommended-strict --format stylish proto/openapi.json

# uPlot is copied into the repository, so that building needs no Node. The copy must be the pinned version, unchanged.
web.lint: node_modules/.package-lock.json $(JS_TYPES)
	@node_modules/.bin/eslint --max-warnings 0 .
	@node_modules/.bin/tsc
	@for file in uPlot.esm.js uPlot.min.css; do cmp server/web/vendor/$$file node_modules/uplot/dist/$$file || exit; done

lint:
	@scripts/packages.sh build test python bench lint
	@clang-format --dry-run -Werror $(SOURCES) $(CXX_SOURCES) $(HEADERS)
	@shellcheck $(SCRIPTS)
	@$(MAKE) --no-print-directory -s -k -j$(JOBS) -Otarget includes.lint $(CXX_SOURCES:=.lint) python.lint openapi.lint \
		web.lint $(SOURCES:=.lint)
	@echo "lint: no findings"

format:
	@clang-format -i $(SOURCES) $(CXX_SOURCES) $(HEADERS)

clean:
	rm -rf $(BUILD) $(JS_TYPES) clients/js/LICENSE

-include $(patsubst %.o,%.d,$(call objects,$(SOURCES) $(CORE_CXX)))
