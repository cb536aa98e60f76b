# SPDX-License-Identifier: MIT

TECTL := $(BUILD)/bin/tectl

cflags-tools/tectl := -Ilibte-user -DVERSION='"$(VERSION)"'
$(call program,$(TECTL),$(wildcard tools/tectl/*.c))
ALL += $(TECTL)
$(call install-programs,$(TECTL),$(BINDIR))
