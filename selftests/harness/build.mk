# SPDX-License-Identifier: GPL-2.0

HOST_TESTS += harness

$(call program,$(BUILD)/selftests/harness/specimens,\
	$(addprefix selftests/harness/,specimens.c checks.c supervisor.c main.c))
TEST_PROGS += $(BUILD)/selftests/harness/specimens
