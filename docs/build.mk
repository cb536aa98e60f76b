# SPDX-License-Identifier: MIT

$(BUILD)/man/man4/te.4: docs/man/te.4.scd
$(BUILD)/man/man7/te.7: docs/man/te.7.scd
$(BUILD)/man/man4/te.4 $(BUILD)/man/man7/te.7:
	$(call step,SCDOC)
	$(Q)scdoc <$< >$@

ALL += $(BUILD)/man/man4/te.4 $(BUILD)/man/man7/te.7
$(call install-data,$(BUILD)/man/man4/te.4,$(MANDIR)/man4)
$(call install-data,$(BUILD)/man/man7/te.7,$(MANDIR)/man7)
