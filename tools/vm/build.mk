# SPDX-License-Identifier: MIT

$(call program,$(BUILD)/vm/host,tools/vm/host.c tools/vm/frame.c)
$(call program,$(BUILD)/vm/guest,tools/vm/guest.c tools/vm/frame.c,-static)

.PHONY: vm demo

# All that tools/vm/run needs beside the module.
vm: user $(BUILD)/vm/host $(BUILD)/vm/guest

# A build of its own and without optimization, which is quick and needs no other package.
DEMO := $(BUILD)/demo

demo: ## Run a many-process transaction, with no root (VM=1: on the module, in a VM)
ifeq ($(VM),1)
	$(Q)tools/make/packages build vm
	$(Q)$(MAKE) $(JOBS) -s user >/dev/null
	$(Q)tools/vm/run -- tools/demo/demo.sh
else
	$(Q)$(MAKE) $(JOBS) -s BUILD=$(DEMO) CFLAGS=-O0 WERROR= $(DEMO)/bin/tectl $(DEMO)/bin/te-broker
	$(Q)PATH=$(call quote,$(abspath $(DEMO)))/bin:$$PATH tools/demo/demo.sh
endif
