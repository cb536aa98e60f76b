# SPDX-License-Identifier: GPL-2.0
#
# The module, built once for each kernel as build/kmod/KERNEL/te.ko. Before
# Linux 6.13 kbuild writes beside the sources, so it is given a tree of links.

KDIR ?= /lib/modules/$(shell uname -r)/build
KRELEASE := $(shell cut -sd '"' -f 2 $(KDIR)/include/generated/utsrelease.h 2>/dev/null)
CACHED_KERNELS := 6.1 6.12 latest debug arm64

# The directories count, so that removing a file makes the module stale.
KMOD_INPUTS := $(shell find kmod uapi)

# Our command line means nothing to kbuild, and CFLAGS is for user space.
$(BUILD)/kmod/%: MAKEOVERRIDES :=
KBUILD_ARCH := ARCH=x86 CROSS_COMPILE=
$(BUILD)/kmod/arm64/te.ko: KBUILD_ARCH := ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu-
# Debian's kernels ask for debugging information, which only slows these builds down.
KBUILD_ARGS = $(KBUILD_ARCH) W=1 KCFLAGS="$(WERROR) -g0" CONFIG_DEBUG_INFO_BTF_MODULES=
kbuild = $(MAKE) $(if $(Q),-s) -C "$$(cat $(@D)/kdir)" M=$(abspath $(@D)) $(KBUILD_ARGS)

$(BUILD)/kmod/%/te.ko: $(BUILD)/kmod/%/kdir $(KMOD_INPUTS)
	$(call step,KBUILD)
	$(Q)ln -sfn $(CURDIR)/uapi $(BUILD)/kmod/uapi
	$(Q)find $(@D) -type l -delete && cp -rs $(CURDIR)/kmod/. $(@D)
	+$(Q)$(kbuild) modules
	$(Q)touch $@

# A job of its own, as make starts no other while it waits for $(shell).
.PHONY: $(CACHED_KERNELS:%=kernel-%)
$(CACHED_KERNELS:%=kernel-%): kernel-%:
	$(Q)tools/vm/kernel $* >/dev/null

$(CACHED_KERNELS:%=$(BUILD)/kmod/%/kdir): $(BUILD)/kmod/%/kdir: kernel-%
	$(call remember,$(shell tools/vm/kernel $* 2>/dev/null)/build)

KMOD_LAYERS := engine $(addprefix engine/,base event objects commit search protocol) \
	process names wait files observe device

# The search and the commit know objects only by their table of operations.
KINDS := channel|pool|(^|[^e])lease|meeting|te_queue|TE_KIND_|TE_OP_(SEND|RECV|HANGUP|MEET|TAKE|GIVE|POST|LEASE|SETTLE|CONVERT)

.PHONY: lint-kmod-layers
CHECKS += lint-kmod-layers
lint-kmod-layers:
	$(Q)tools/make/layers kmod $(KMOD_LAYERS)
	$(Q)! grep -rnE '$(KINDS)' kmod/engine/{commit,search} | sed 's/$$/: names a kind of object/' | grep .

# sparse exits with 0 whatever it finds, and the kernel's headers are not ours.
CHECKS += $(BUILD)/kmod/6.12/sparse
$(BUILD)/kmod/6.12/sparse: $(BUILD)/kmod/6.12/te.ko
	$(call step,SPARSE,kmod)
	+$(Q)$(kbuild) C=2 modules >$@.log 2>&1 || { cat $@.log; exit 1; }
	$(Q)! grep -E '^/.*(warning|error):' $@.log | grep -v /usr/src/linux- && touch $@

.PHONY: module install-module uninstall-module

MODULE := $(BUILD)/kmod/$(KRELEASE)/te.ko
INSTALLED_MODULE = $(call dest,/lib/modules/$(or $(KRELEASE),$(shell uname -r))/updates/te.ko)

ifeq ($(KRELEASE),)
module:
	@echo >&2 "No kernel headers in $(KDIR), so the module cannot be built."
	@echo >&2 "Install them (Debian, Ubuntu: linux-headers-$$(uname -r); Fedora: kernel-devel),"
	@echo >&2 "set KDIR to where they are, or leave the module out with 'make user'."
	@false
else
module: $(MODULE) ## Build the module for the running kernel, or for KDIR

$(MODULE): KBUILD_ARGS = $(if $(filter-out file,$(origin CC)),CC=$(call quote,$(CC)))
$(BUILD)/kmod/$(KRELEASE)/kdir: FORCE
	$(call remember,$(abspath $(KDIR)))
endif

# Without DESTDIR, the files take effect at once.
install-module: module
	install -D -m 644 $(MODULE) $(INSTALLED_MODULE)
	install -D -m 644 tools/packaging/modules-load.conf $(call dest,/etc/modules-load.d/te.conf)
ifeq ($(DESTDIR),)
	depmod $(KRELEASE)
	$(if $(filter $(shell uname -r),$(KRELEASE)),modprobe te)
endif

uninstall-module:
	rm -f $(INSTALLED_MODULE) $(call dest,/etc/modules-load.d/te.conf)
ifeq ($(DESTDIR),)
	depmod $(KRELEASE)
	$(Q)[ ! -d /sys/module/te ] || rmmod te || echo >&2 "te is in use, and stays loaded."
endif
