# SPDX-License-Identifier: GPL-2.0

srcs-selftests/stress := $(srcs-selftests/ioctl) selftests/stress/knobs.c
srcs-selftests/stress/storm_test.c := selftests/stress/bank.c
libs-selftests/stress/lease_storm_test.c := -lte
srcs-selftests/stress/abuse_test.c := selftests/stress/load.c
srcs-selftests/stress/stand_in_test.c := selftests/stress/load.c

$(call program,$(BUILD)/selftests/stress/client32,selftests/stress/client32.c,,m32)
TEST_PROGS += $(BUILD)/selftests/stress/client32

.PHONY: soak

soak: ## Run a storm of 1,000,000 transactions and 10,000 kills in a VM (TE_SEED=N)
	$(Q)TE_STORM_TRANSACTIONS=1000000 TE_STORM_KILLS=10000 TE_TIMEOUT_SCALE=60 \
		tools/vm/run -- $(BUILD)/selftests/stress/storm_test with_kills
