# SPDX-License-Identifier: GPL-2.0

libs-selftests/inspect := $(LIBTE_ASAN)
variant-selftests/inspect := asan

$(call program,$(BUILD)/selftests/inspect/subject,selftests/inspect/subject.c,$(LIBTE_A))
TEST_PROGS += $(BUILD)/selftests/inspect/subject
