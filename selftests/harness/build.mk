# SPDX-License-Identifier: GPL-2.0

HOST_TESTS += harness

$(call program,$(BUILD)/selftests/harness/shell,selftests/harness/shell.c $(SUPERVISOR))
$(call program,$(BUILD)/selftests/harness/specimens,selftests/harness/specimens.c $(HARNESS))
TEST_PROGS += $(addprefix $(BUILD)/selftests/harness/,shell specimens)
