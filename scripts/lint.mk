# The checks of "make lint", on FILES (files or folders) or on the whole tree.
# A C file that passed is checked again only when it, a header or a setting changes.

FILES ?= $(wildcard src bin cli test bench demo examples scripts docs .ci)
$(foreach f,$(FILES),$(if $(wildcard $f),,$(error $f does not exist)))
LINTED := $(patsubst ./%,%,$(shell find $(FILES) -type f -not -path '*/__pycache__/*'))

C_FILES := $(filter %.c %.h,$(LINTED))
PYTHON_FILES := $(filter %.py,$(LINTED))
PERL_FILES := $(filter %.pl %.pm,$(LINTED))
SHELL_FILES := $(shell awk 'FNR == 1 && /^\043!.*sh$$/ { print FILENAME } { nextfile }' $(LINTED) /dev/null)

# PostgreSQL's headers count as system headers: their warnings are not ours to mend.
LINT_CPPFLAGS = $(patsubst -I$(includedir_server),-isystem $(includedir_server),$(CPPFLAGS)) -Itest/unit
LINT_WARNINGS = -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare -Wno-missing-field-initializers
LINT_CC = $(CC)

# Kernels for another processor are checked as that processor's compiler sees them.
ifneq ($(shell command -v aarch64-linux-gnu-gcc),)
build/lint/%_neon.c.ok: LINT_CC = aarch64-linux-gnu-gcc
build/lint/%_neon.c.ok: LINT_CPPFLAGS = -Isrc
build/lint/%_neon.c.ok: TIDY_TARGET = --target=aarch64-linux-gnu
endif

.PHONY: lint-files format-files lint-format lint-python lint-types lint-perl lint-shell

lint-files: lint-format lint-python lint-types lint-perl lint-shell \
	$(patsubst %,build/lint/%.ok,$(filter %.c,$(C_FILES)))
	echo "lint: no findings"

build/lint/%.c.ok: %.c .clang-tidy scripts/lint.mk build/flags
	mkdir -p $(@D)
	$(LINT_CC) $(CFLAGS) $(LINT_CPPFLAGS) $(LINT_WARNINGS) -Wshadow=compatible-local -Wno-clobbered \
		-Werror -g0 -MMD -MP -MT $@ -MF $(@:.ok=.d) -S -o /dev/null $<
	clang-tidy --quiet $< -- $(TIDY_TARGET) $(LINT_CPPFLAGS) $(LINT_WARNINGS) -O2 -fwrapv \
		>$(@:.ok=.log) 2>&1 || { grep -A2 'error:' $(@:.ok=.log); echo "More in $(@:.ok=.log)"; false; }
	touch $@

-include $(patsubst %,build/lint/%.d,$(filter %.c,$(C_FILES)))

lint-format:
	$(if $(C_FILES),clang-format --dry-run --Werror $(C_FILES))

lint-python:
	$(if $(PYTHON_FILES),$(PYTHON) -m flake8 --jobs 1 $(PYTHON_FILES))

TYPED_FILES = $(filter bench/% cli/% demo/% test/runner/%,$(PYTHON_FILES))
lint-types:
	$(if $(TYPED_FILES),$(PYTHON) -m mypy $(TYPED_FILES))

lint-perl:
	$(if $(PERL_FILES),perlcritic --quiet --profile .perlcriticrc $(PERL_FILES))

lint-shell:
	$(if $(SHELL_FILES),shellcheck --external-sources $(SHELL_FILES))

format-files:
	$(if $(C_FILES),clang-format -i $(C_FILES))
