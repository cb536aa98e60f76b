# SPDX-License-Identifier: MIT
#
# Each NAME.c is a program. libs-libte-user/examples/NAME.c names its libraries
# beside libte.

EXAMPLES := $(filter-out %.bpf.c,$(wildcard libte-user/examples/*.c))

libs-libte-user/examples/bridge-uring.c := $(LIBTE_URING) -luring
libs-libte-user/examples/router.c := -lbpf

$(foreach source,$(EXAMPLES),$(call program,$(source:libte-user/%.c=$(BUILD)/%),\
	$(source),$(libs-$(source)) -lte))
TEST_PROGS += $(EXAMPLES:libte-user/%.c=$(BUILD)/%)

.PHONY: examples

examples: $(EXAMPLES:libte-user/%.c=$(BUILD)/%) ## Build the examples, as build/examples/*

# libbpf reads a guard's maps from its debugging information.
cflags-libte-user/examples/router.bpf.c := -target bpf -O2 -g -Wno-missing-prototypes \
	-Wno-unused-command-line-argument -idirafter /usr/include/$(shell $(CC) -print-multiarch)

$(BUILD)/examples/router.bpf.o: libte-user/examples/router.bpf.c libte-user/examples/router.h
	$(call step,BPF)
	$(Q)$(CLANG) $(call source-flags,$<) -c -o $@ $<

$(BUILD)/examples/router: $(BUILD)/examples/router.bpf.o
