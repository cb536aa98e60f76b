# SPDX-License-Identifier: MIT

$(call program,$(BUILD)/vm/host,tools/vm/host.c tools/vm/frame.c)
$(call program,$(BUILD)/vm/guest,tools/vm/guest.c tools/vm/frame.c,-static)

.PHONY: vm demo

# All that tools/vm/run needs beside the module.
vm: user $(BUILD)/vm/host $(BUILD)/vm/guest

demo: ## Run a many-process transaction, in a VM unless the module is loaded
	$(Q)tools/make/packages build $(if $(wildcard /dev/te),,vm)
	$(Q)$(MAKE) $(JOBS) -s user >/dev/null
	$(Q)$(if $(wildcard /dev/te),PATH=$(abspath $(BUILD))/bin:$$PATH,tools/vm/run --) \
		tools/demo/demo.sh
