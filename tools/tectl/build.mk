# SPDX-License-Identifier: MIT

TECTL := $(BUILD)/bin/tectl

# The static library saves each `tectl lock` the loading of a second one.
cflags-tools/tectl := -DVERSION='"$(VERSION)"'
$(call program,$(TECTL),$(wildcard tools/tectl/*.c tools/tectl/expr/*.c),$(LIBTE_A))

$(BUILD)/man/man1/tectl.1: tools/tectl/tectl.1.scd
	$(call step,SCDOC)
	$(Q)scdoc <$< >$@

ALL += $(TECTL) $(BUILD)/man/man1/tectl.1
$(call install-programs,$(TECTL),$(BINDIR))
$(call install-data,$(BUILD)/man/man1/tectl.1,$(MANDIR)/man1)
$(call install-as,tools/tectl/completion/tectl.bash,$(DATADIR)/bash-completion/completions/tectl)
$(call install-as,tools/tectl/completion/tectl.zsh,$(DATADIR)/zsh/site-functions/_tectl)
