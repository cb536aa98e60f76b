# SPDX-License-Identifier: MIT

BENCH := $(BUILD)/bench/te-bench

$(call program,$(BENCH),$(wildcard tools/bench/*.c),\
	$(LIBTE_URING) -lte -luring -lbpf -lzmq -lrt)
TEST_PROGS += $(BENCH)

.PHONY: bench

# A run that fails leaves the last figures in place.
bench: ## Measure te beside its baselines in a VM, for build/bench.json (ROWS, TIME, KERNEL, ENGINE=broker)
ifeq ($(ENGINE),broker)
	$(Q)tools/make/packages build test
	$(Q)$(MAKE) $(JOBS) -s user $(BENCH)
	$(Q)tools/bench/broker.sh $(BUILD) "$(TIME)" $(ROWS)
else
	$(Q)tools/make/packages build vm test
	$(Q)$(MAKE) $(JOBS) -s $(BENCH)
	$(Q)tools/vm/run $(KERNEL:%=--kernel %) -- $(BENCH) --json $(TIME:%=--time %) $(ROWS) \
		2>&1 >$(BUILD)/bench.json.new
	$(Q)mv $(BUILD)/bench.json.new $(BUILD)/bench.json
endif
