# SPDX-License-Identifier: MIT
#
# Compiling and linking user space. A part's build.mk names files from the top
# of the tree, and says:
#
#	ALL += FILE		a plain `make` builds it
#	TEST_PROGS += FILE	it is built for the tests only
#	cflags-DIR := FLAGS	for the sources in DIR, and for clang-tidy
#	cflags-FILE.c := FLAGS	for one source
#	$(call objects,SOURCES[,VARIANT])
#	$(call program,FILE,SOURCES[,LIBS[,VARIANT]])
#	target: ## Its line in `make help`
#
# -lte among LIBS links with $(LIBTE), found at run time relative to the
# program. A file among LIBS, such as $(LIBTE_A), becomes a prerequisite.
# A recipe starts with $(call step,WORD), which announces the target and makes
# its directory, and writes $(Q) before each command.

VERSION := 0.1.0

ifeq ($(origin CC),default)
CC := $(CROSS_COMPILE)gcc
endif
ifeq ($(origin AR),default)
AR := $(CROSS_COMPILE)ar
endif
CLANG ?= clang
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g
WERROR ?= -Werror

TE_CPPFLAGS := -D_GNU_SOURCE -Iuapi
TE_CFLAGS := -std=gnu11 -pthread -Wall -Wextra -Wmissing-prototypes \
	     -Wstrict-prototypes -Wundef $(WERROR)

LIBTE := $(BUILD)/lib/libte.so
LIBTE_A := $(BUILD)/lib/libte.a

Q := $(if $(filter 1,$(V)),,@)
SILENT := $(findstring s,$(firstword -$(filter-out --%,$(MAKEFLAGS))))
step = @mkdir -p $(@D)$(if $(SILENT),,$(if $(Q), && printf '  %-8s%s\n' $1 $(or $2,$@)))

# $(call remember,TEXT): a recipe that touches its target when TEXT changes.
quote = '$(subst ','\'',$1)'
remember = @mkdir -p $(@D) && text=$$(printf %b $(call quote,$1)) && \
	{ [ -e $@ ] && [ "$$text" = "$$(<$@)" ] || printf '%s\n' "$$text" >$@; }

dirname = $(patsubst %/,%,$(dir $1))
# $(call setting,NAME,FILE): NAME-DIR followed by NAME-FILE.
setting = $($1-$(call dirname,$2)) $($1-$2)
source-flags = $(TE_CPPFLAGS) $(CPPFLAGS) $(TE_CFLAGS) $(call setting,cflags,$1)

$(BUILD)/obj/flags: FORCE
	$(call remember,$(CC) $(call source-flags) $(CFLAGS) $(LDFLAGS) $(value RPATH))

# $(call variant,NAME,COMPILER,FLAGS): one more way to build the same sources.
variant = $(eval $(variant-rules))
define variant-rules
compiler-$1 = $2 $$(CFLAGS) $3
$(BUILD)/obj/$1/%.o: %.c $(BUILD)/obj/flags $$$$(wildcard $$$$(dir $$$$*)build.mk)
	$$(call step,CC)
	$(Q)$$(compiler-$1) $$(TUNING) $$(call source-flags,$$<) -MMD -MP -c -o $$@ $$<
endef

SANITIZE := -fsanitize=address -fsanitize=undefined -fno-sanitize-recover=all \
	    -fno-omit-frame-pointer
$(call variant,plain,$$(CC))
$(call variant,asan,$$(CC),$(SANITIZE))
$(call variant,fuzz,$$(CLANG),$(SANITIZE) -fsanitize=fuzzer)
# gcc-multilib would supply <asm/...>, but it conflicts with cross compilers.
$(call variant,m32,$$(CC),-m32 -idirafter /usr/include/x86_64-linux-gnu)

objects = $(patsubst %.c,$(BUILD)/obj/$(or $(strip $2),plain)/%.o,$1)

# Distributions build with RPATH= as their library directory is searched anyway.
RPATH ?= -Wl,-rpath,'$$ORIGIN'/$(shell realpath -m --relative-to=$(or $(@D),.) $(BUILD)/lib)

program = $(eval $(program-rules))
define program-rules
$1: $(call objects,$2,$4) $(filter-out -%,$3) $(if $(filter -lte,$3),$(LIBTE))
	$$(call step,LD)
	$(Q)$$(compiler-$(or $(strip $4),plain)) -pthread $$(LDFLAGS) -o $$@ $(call objects,$2,$4) \
		$(if $(filter -lte,$3),-L$(BUILD)/lib $$(RPATH)) $3
endef

-include $(shell find $(BUILD)/obj $(BUILD)/lint -name '*.d' 2>/dev/null)

# For a sub-make: use every CPU unless the caller chose a number.
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
