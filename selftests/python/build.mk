# SPDX-License-Identifier: GPL-2.0

HOST_TESTS += python/wheel_test.sh python/versions_test.sh
TEST_PROGS += $(BUILD)/python/compiled
