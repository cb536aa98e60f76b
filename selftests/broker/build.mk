# SPDX-License-Identifier: GPL-2.0

# The broker that the runner gives to each test.
$(call program,$(BUILD)/selftests/broker/te-broker,$(BROKER_SOURCES),,broker-asan)
TEST_PROGS += $(BUILD)/selftests/broker/te-broker

srcs-selftests/broker := selftests/broker/own.c
libs-selftests/broker := $(LIBTE_A)

$(call program,$(BUILD)/selftests/broker/client,selftests/broker/client.c,$(LIBTE_A) -static)
$(call program,$(BUILD)/selftests/broker/shared_client,selftests/broker/client.c,-lte)
TEST_PROGS += $(addprefix $(BUILD)/selftests/broker/,client shared_client fuzz)

cflags-selftests/broker/fuzz.c := $(BROKER_FLAGS)
$(call variant,broker-fuzz,$$(CLANG),$(BROKER_FLAGS) $(SANITIZE) -fsanitize=fuzzer)
$(call program,$(BUILD)/selftests/broker/fuzz,selftests/broker/fuzz.c \
	$(filter-out %/main.c %/door.c,$(BROKER_SOURCES)),,broker-fuzz)

.PHONY: fuzz-broker

fuzz-broker: $(BUILD)/selftests/broker/fuzz ## Fuzz the broker's requests (FUZZ_SECONDS=1200)
	$(Q)mkdir -p $(BUILD)/corpus/broker
	$(Q)$< -max_total_time=$(or $(FUZZ_SECONDS),1200) -max_len=256 -timeout=60 \
		-print_final_stats=1 -artifact_prefix=$(BUILD)/corpus/ $(BUILD)/corpus/broker
