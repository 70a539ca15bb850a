# The targets beyond those of PGXS; docs/development.md describes them.

# Debian's Python modules belong to Debian's interpreter, which may not be first on PATH.
# This replaces the value from PGXS, which is empty for a server without PL/Python.
PYTHON = $(firstword $(wildcard /usr/bin/python3) python3)
export PYTHON PG_CONFIG

DEVELOPER_GOALS = test soak fuzz sanitize valgrind lint format demo bench plots deb \
	test-install test-upgrade test-versions
.PHONY: $(DEVELOPER_GOALS)

# Options such as PHOTOS=dir reach the scripts through the environment, unexpanded,
# so that neither make nor the shell reads anything into a file name.
ifneq ($(filter $(DEVELOPER_GOALS),$(MAKECMDGOALS)),)
OPTION_NAMES := $(foreach v,$(.VARIABLES),$(if $(findstring command line,$(origin $v)),$v))
$(foreach v,$(filter-out -%,$(OPTION_NAMES)),$(eval override export $v := $$(value $v)))
endif
ifneq ($(filter SERVER,$(OPTION_NAMES)),)
export MMIDX_SERVER := $(SERVER)
endif

# The scripts run make afresh.
IN_TREE = cd $(TOP) && unset MAKEFLAGS MAKELEVEL MFLAGS &&

test:
	@$(IN_TREE) scripts/install-packages build python test && $(PYTHON) test/runner

soak:
	@$(IN_TREE) scripts/install-packages build python test && MMIDX_SOAK=1 $(PYTHON) test/runner

fuzz:
	@$(IN_TREE) scripts/install-packages build python test && rm -f build/fuzz/runs.txt && \
		FUZZ_SECONDS=$${FUZZ_SECONDS:-60} TESTS=test_fuzz $(PYTHON) test/runner && \
		cat build/fuzz/runs.txt

sanitize:
	@$(IN_TREE) scripts/install-packages build python test && scripts/check-memory sanitize

valgrind:
	@$(IN_TREE) scripts/install-packages build python test valgrind && scripts/check-memory valgrind

lint:
	@$(IN_TREE) scripts/install-packages build python test lint && \
		$(MAKE_COMMAND) -s -k -j2 -O lint-files

format:
	@$(IN_TREE) scripts/install-packages lint && $(MAKE_COMMAND) -s format-files

demo:
	@$(IN_TREE) scripts/install-packages build python demo && \
		scripts/private-pg run shared_buffers=512MB maintenance_work_mem=256MB max_wal_size=4GB \
			fsync=off -- $(PYTHON) -m demo

bench:
	@$(IN_TREE) scripts/bench

deb:
	@$(IN_TREE) scripts/install-packages build deb && scripts/build-deb

test-install test-upgrade test-versions:
	@$(IN_TREE) scripts/install-packages build && scripts/$@

plots:
	@$(IN_TREE) scripts/install-packages python plots && $(PYTHON) -m bench.plots

ifneq ($(filter lint-files format-files,$(MAKECMDGOALS)),)
include $(TOP)/scripts/lint.mk
endif
