# SPDX-License-Identifier: GPL-2.0

BROKER := $(BUILD)/bin/te-broker
BROKER_FOLDERS := tools/broker $(addprefix tools/broker/,base objects clients)
BROKER_SOURCES := $(wildcard $(BROKER_FOLDERS:=/*.c)) \
	$(addprefix libte-user/broker/,home.c packet.c) $(wildcard kmod/engine/*/*.c)

# The engine's folders are set up for its host in the tests. This one's te_base.h comes first.
BROKER_FLAGS := -Itools/broker/base -iquote tools/broker -iquote kmod
$(foreach folder,$(BROKER_FOLDERS),$(eval cflags-$(folder) := $(BROKER_FLAGS) -Wno-unused-parameter))
cflags-tools/broker/main.c := -DVERSION='"$(VERSION)"'
$(call variant,broker,$$(CC),$(BROKER_FLAGS))
$(call variant,broker-asan,$$(CC),$(BROKER_FLAGS) $(SANITIZE))

$(call program,$(BROKER),$(BROKER_SOURCES),,broker)

$(BUILD)/systemd/te-broker.service: tools/broker/te-broker.service.in $(BUILD)/obj/paths
	$(call step,GEN)
	$(Q)text=$$(<$<) && bindir=$(call quote,$(BINDIR)) && \
		printf '%s\n' "$${text//@BINDIR@/"$$bindir"}" >$@

CHECKS += lint-broker-layers
.PHONY: lint-broker-layers
lint-broker-layers:
	$(Q)! grep -nE '#include "(objects|clients)/' tools/broker/base/*
	$(Q)! grep -nE '#include "clients/' tools/broker/objects/*

ALL += $(BROKER) $(BUILD)/systemd/te-broker.service
$(call manual,tools/broker/te-broker.1.scd)
$(call install-data,$(BUILD)/systemd/te-broker.service,$(PREFIX)/lib/systemd/system)
$(call install-programs,$(BROKER),$(BINDIR))
