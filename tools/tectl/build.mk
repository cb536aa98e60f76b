# SPDX-License-Identifier: MIT

TECTL := $(BUILD)/bin/tectl
TECTL_SRCS := $(wildcard tools/tectl/*.c tools/tectl/*/*.c)

$(foreach source,$(TECTL_SRCS),$(eval cflags-$(source) := -Itools/tectl))
cflags-tools/tectl := -DVERSION='"$(VERSION)"'
# The static library saves each `tectl lock` the loading of a second one.
$(call program,$(TECTL),$(TECTL_SRCS),$(LIBTE_A_TO_INSTALL))

CHECKS += lint-tectl-layers
.PHONY: lint-tectl-layers
lint-tectl-layers:
	$(Q)awk -f tools/tectl/layers.awk tools/tectl/*/*.[ch]

ALL += $(TECTL)
$(call install-programs,$(TECTL),$(BINDIR))
$(call manual,tools/tectl/tectl.1.scd)
$(call install-as,tools/tectl/completion/tectl.bash,$(DATADIR)/bash-completion/completions/tectl)
$(call install-as,tools/tectl/completion/tectl.zsh,$(DATADIR)/zsh/site-functions/_tectl)
