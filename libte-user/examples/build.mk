# SPDX-License-Identifier: MIT
#
# Each NAME.c is a program. libs-libte-user/examples/NAME.c names its libraries
# beside libte.

EXAMPLES := $(filter-out %.bpf.c,$(wildcard libte-user/examples/*.c))

$(foreach source,$(EXAMPLES),$(call program,$(source:libte-user/%.c=$(BUILD)/%),\
	$(source),$(libs-$(source)) -lte))
TEST_PROGS += $(EXAMPLES:libte-user/%.c=$(BUILD)/%)

.PHONY: examples

examples: $(EXAMPLES:libte-user/%.c=$(BUILD)/%) ## Build the examples, as build/examples/*
