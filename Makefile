PG_CONFIG ?= pg_config
TOP := $(patsubst %/,%,$(dir $(firstword $(MAKEFILE_LIST))))

# The files that match the patterns in $(1), sorted, relative to the source tree.
find_files = $(patsubst $(TOP)/%,%,$(sort $(wildcard $(addprefix $(TOP)/,$(1)))))

EXTENSION = mmidx mmidx_vector
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" $(TOP)/mmidx.control)
MODULE_big = mmidx
SOURCES := $(call find_files,src/*.c src/*/*.c src/*/*/*.c)
# ASSERTIONS=1 turns Assert() on, even for a server that was built without.  Those objects are
# kept apart, so that going from one build to the other only links again.
OBJECT_DIR = $(if $(ASSERTIONS),build/assertions/)
OBJS = $(SOURCES:%.c=$(OBJECT_DIR)%.o)
PREVIOUS_VERSION = 0.1.0
DATA_built = $(foreach e,$(EXTENSION),$e--$(EXTVERSION).sql $e--$(PREVIOUS_VERSION)--$(EXTVERSION).sql)

# The scripts of each extension join the SQL of these modules, in this order.
MMIDX_MODULES = base planning methods/shared \
	$(addprefix types/,hbivec bitsignature rgbavg colorhist string2d) planning/estimates \
	$(addprefix methods/,hbi quickfilter hrgraph hash3d) planning/search
VECTOR_MODULES = pgvector

# An install script takes all of a module's SQL, starting with its namesake file.
namesake_sql = $(call find_files,src/$(1)/$(notdir $(1)).sql)
install_sql = $(foreach m,$(1),$(call namesake_sql,$m) \
	$(filter-out $(call namesake_sql,$m),$(call find_files,src/$m/*.sql)))

# An update script takes the files that are marked as new, then the changes to older objects.
update_sql = $(patsubst $(TOP)/%,%,$(shell grep -lx -e '-- Since $(EXTVERSION).' \
		$(addprefix $(TOP)/,$(call install_sql,$(1))))) \
	$(foreach m,$(1),$(call find_files,src/$m/update/$(EXTVERSION)*.sql))

# Naming REGRESS or ISOLATION on the command line runs those tests alone.
ifeq ($(findstring command line,$(origin REGRESS) $(origin ISOLATION)),)
REGRESS := $(basename $(notdir $(call find_files,sql/*.sql)))
ISOLATION := $(basename $(notdir $(call find_files,test/specs/*.spec)))
endif
REGRESS_OPTS = --load-extension=mmidx --encoding=UTF8 --no-locale
ISOLATION_OPTS = --inputdir=$(TOP)/test --load-extension=mmidx --encoding=UTF8 --no-locale

# Fused multiply-add would make a distance depend on the CPU.  The flag is in
# CPPFLAGS so that the bitcode for JIT inlining is built with it too.
PG_CPPFLAGS = -I$(TOP)/src -ffp-contract=off $(if $(ASSERTIONS),-DUSE_ASSERT_CHECKING)
PG_CFLAGS = -ftree-vectorize -fno-math-errno
SHLIB_LINK = -lm

# Only the symbols listed here are exported, so that no other library's names can clash with
# ours.  From PostgreSQL 16 on the compiler hides the rest too, and so calls them directly.
SHLIB_EXPORTS = build/exports.txt
PG_CFLAGS += $(CFLAGS_SL_MODULE)

EXTRA_CLEAN = $(OBJS:.o=.d) build

ifdef ASSERTIONS
override with_llvm = no
endif

# A module that needs libraries or flags of its own declares them beside its C.
include $(wildcard $(TOP)/src/*/*.mk $(TOP)/src/*/*/*.mk)

# The targets in developer.mk install PostgreSQL, so they must work without it.
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))
ifdef PGXS
include $(PGXS)
else
all install installcheck clean:
	$(error $(PG_CONFIG) does not lead to PostgreSQL's development files: set PG_CONFIG, \
		or run scripts/install-packages build)
endif

# Objects are rebuilt when a header, PG_CONFIG or a flag changes.
FLAGS_STAMP = $(or $(OBJECT_DIR),build/)flags
$(OBJS): CFLAGS += -MMD -MP
$(OBJS): $(FLAGS_STAMP)
$(OBJS:.o=.bc): %.bc: %.o
-include $(OBJS:.o=.d)

build/assertions/%.o: %.c
	$(COMPILE.c) -o $@ $<

$(FLAGS_STAMP): export STAMP := $(CC) $(CFLAGS) $(CPPFLAGS)
build/objects: export STAMP := $(OBJS)
$(FLAGS_STAMP) build/objects: FORCE
	@mkdir -p $(sort $(dir $@ $(OBJS)))
	@[ "$$STAMP" = "$$(cat $@ 2>/dev/null)" ] || echo "$$STAMP" >$@
.PHONY: FORCE

$(SHLIB_EXPORTS): $(OBJS) build/objects
	@$(TOP)/scripts/list-exports '$(OBJS)' '$(wildcard $(addprefix $(TOP)/src/,*.c */*.[ch] */*/*.[ch]))' >$@

mmidx--$(EXTVERSION).sql: $(call install_sql,$(MMIDX_MODULES)) src/mmidx.sql
mmidx_vector--$(EXTVERSION).sql: $(call install_sql,$(VECTOR_MODULES))
mmidx--$(PREVIOUS_VERSION)--$(EXTVERSION).sql: src/update.sql $(call update_sql,$(MMIDX_MODULES))
mmidx_vector--$(PREVIOUS_VERSION)--$(EXTVERSION).sql: src/update.sql $(call update_sql,$(VECTOR_MODULES))
$(DATA_built): src/verify.sql
	cat $(filter-out $<,$^) $< >$@

# PGXS knows only this version's scripts, but an earlier installation may have left its own.
uninstall: uninstall-scripts
uninstall-scripts:
	rm -f $(foreach e,$(EXTENSION),'$(DESTDIR)$(datadir)/$(datamoduledir)'/$e--*.sql)
.PHONY: uninstall-scripts

include $(TOP)/scripts/command.mk
include $(TOP)/scripts/developer.mk
