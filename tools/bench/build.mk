# SPDX-License-Identifier: MIT

BENCH := $(BUILD)/bench/te-bench

$(call program,$(BENCH),$(wildcard tools/bench/*.c),\
	$(LIBTE_URING) -lte -luring -lbpf -lzmq -lrt)
TEST_PROGS += $(BENCH)

# The peers need packages that only `make bench` installs. Without one, its rows are skipped.
ICEORYX := $(lastword $(wildcard /usr/include/iceoryx/v2.*))
ICEORYX_PEER := tools/bench/peers/iceoryx-pingpong.c

cflags-$(ICEORYX_PEER) := $(ICEORYX:%=-isystem %)
NO_TIDY += $(if $(ICEORYX),,$(ICEORYX_PEER))
$(call program,$(BUILD)/bench/iceoryx-pingpong,$(ICEORYX_PEER),-liceoryx_binding_c)

$(BUILD)/bench/go-choice: tools/bench/peers/go-choice.go
	$(call step,GO)
	$(Q)CGO_ENABLED=0 GOCACHE=$(abspath $(BUILD))/obj/go go build -o $@ $<

.PHONY: bench bench-peers

bench-peers: $(if $(ICEORYX),$(BUILD)/bench/iceoryx-pingpong) \
	$(if $(shell command -v go),$(BUILD)/bench/go-choice)

# A run that fails leaves the last figures in place.
bench: ## Measure te beside its baselines in a VM, for build/bench.json (ROWS, TIME, KERNEL, ENGINE=broker)
ifeq ($(ENGINE),broker)
	$(Q)tools/make/packages build test
	$(Q)$(MAKE) $(JOBS) -s user $(BENCH)
	$(Q)tools/bench/broker.sh $(BUILD) "$(TIME)" $(ROWS)
else
	$(Q)tools/make/packages build vm test
	$(Q)tools/make/packages bench || echo "The rows that need them will be skipped."
	$(Q)$(MAKE) $(JOBS) -s $(BENCH) bench-peers
	$(Q)tools/bench/module.sh $(or $(KERNEL),6.12) $(BENCH) --json $(TIME:%=--time %) $(ROWS) \
		2>&1 >$(BUILD)/bench.json.new
	$(Q)mv $(BUILD)/bench.json.new $(BUILD)/bench.json
endif
