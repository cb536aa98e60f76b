# SPDX-License-Identifier: GPL-2.0
#
# A directory is a suite, and each *_test.c and *_test.sh in it is a program
# that the runner finds by itself. build/selftests/ becomes a kselftest tree,
# with a copy of every file of a suite that is not C. A suite's build.mk may say,
# where PATH is selftests/SUITE or selftests/SUITE/NAME_test.c:
#
#	srcs-PATH := FILE.c...		link these in too
#	libs-PATH := -lte ...		and these libraries
#	variant-PATH := asan		see tools/make/compile.mk
#	HOST_TESTS += SUITE[/PROGRAM]	needs no module, and runs on the host
#	TESTS += SUITE/PROGRAM		built by a rule of the suite's own
#	TEST_PROGS += FILE		a helper, built but not run

TE_CPPFLAGS += -Iselftests
SUPERVISOR := $(addprefix selftests/harness/,broker.c checks.c supervisor.c)
HARNESS := $(SUPERVISOR) selftests/harness/main.c
SLOWFS := selftests/harness/slowfs.c

include $(wildcard selftests/*/build.mk)

C_TESTS := $(wildcard selftests/*/*_test.c)
TESTS := $(sort $(TESTS) $(C_TESTS:selftests/%.c=%) \
	 $(patsubst selftests/%,%,$(wildcard selftests/*/*_test.sh)))

$(foreach test,$(C_TESTS),$(call program,$(BUILD)/$(test:.c=),\
	$(test) $(call setting,srcs,$(test)) $(HARNESS),\
	$(call setting,libs,$(test)),$(lastword $(call setting,variant,$(test)))))

TEST_FILES := $(addprefix $(BUILD)/,\
	$(shell find selftests -type f ! -name '*.[ch]' ! -name '*.mk' ! -name Makefile))

$(TEST_FILES): $(BUILD)/%: %
	$(Q)mkdir -p $(@D) && cp --remove-destination $< $@

test-list = $(call remember,$(subst $() ,\n,$(subst /,:,$1)))
$(BUILD)/selftests/kselftest-list.txt: FORCE
	$(call test-list,$(TESTS))
$(BUILD)/selftests/host-list.txt: FORCE
	$(call test-list,$(filter $(HOST_TESTS) $(HOST_TESTS:=/%),$(TESTS)))

$(BUILD)/source: FORCE
	$(Q)mkdir -p $(@D) && { [ $@ -ef . ] || ln -sfn $(CURDIR) $@; }

.PHONY: selftests install-selftests test test-quick

selftests: user $(TEST_PROGS) $(TEST_FILES) $(TESTS:%=$(BUILD)/selftests/%) $(BUILD)/source \
	$(BUILD)/selftests/kselftest-list.txt $(BUILD)/selftests/host-list.txt
selftests: ## Build the tests

# The tests find these beside their own tree.
TESTED := bin lib examples bench man python
INSTALL_PATH ?= $(LIBEXECDIR)/te

install-selftests: selftests ## Install the tests as a kselftest tree, under INSTALL_PATH
	mkdir -p $(call dest,$(INSTALL_PATH))
	cp -RP $(addprefix $(BUILD)/,selftests $(TESTED)) $(call dest,$(INSTALL_PATH))

KERNELS ?= $(if $(T),6.12,6.1 latest) $(if $(filter 1,$(DEBUG)),debug)
# run-tests builds the debug kernel while the others are tested.
STOCK_KERNELS = $(filter-out debug,$(KERNELS))

test: ## Lint, then test on the host and in VMs (DEBUG=1, FULL=1, KERNELS=6.1, T=SUITE/PROGRAM:TEST)
	$(Q)tools/make/packages build
	$(Q)tools/make/packages vm test $(filter debug,$(KERNELS))
	$(Q)$(MAKE) $(JOBS) selftests vm $(STOCK_KERNELS:%=$(BUILD)/kmod/%/te.ko)
	$(Q)$(if $(T),,$(MAKE) lint)
	$(Q)tools/make/run-tests "host broker $(KERNELS)" $(T)

test-quick: ## Test all that needs no VM: on the host, and against the broker (T=...)
	$(Q)tools/make/packages build test
	$(Q)$(MAKE) $(JOBS) selftests
	$(Q)tools/make/run-tests "quick broker" $(T)
