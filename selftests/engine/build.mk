# SPDX-License-Identifier: GPL-2.0

HOST_TESTS += engine

ENGINE_SOURCES := $(wildcard kmod/engine/*/*.c)
ENGINE_HOST := $(addprefix selftests/engine/,files.c host.c keeper.c port.c)
ENGINE_STAGE := $(ENGINE_HOST) selftests/engine/stage.c selftests/ioctl/event.c
ORACLE := \
	$(addprefix selftests/oracle/,crowd.c encode.c generate.c leases.c path.c queues.c solve.c)

TIDY += $(ENGINE_SOURCES)
cflags-selftests/engine := -Iselftests/engine -iquote kmod
$(foreach layer,$(sort $(dir $(ENGINE_SOURCES))),$(eval cflags-$(layer:/=) := $(cflags-selftests/engine)))

variant-selftests/engine := asan
srcs-selftests/engine := $(ENGINE_SOURCES) $(ENGINE_STAGE)
$(foreach test,prune throttle,\
	$(eval srcs-selftests/engine/$(test)_test.c := selftests/engine/tree.c))
srcs-selftests/engine/oracle_test.c := $(ORACLE) selftests/engine/play.c

# $(call engine-test,FILE,TEST.c,ENGINE-SOURCES,VARIANT): a test, built another way.
engine-test = $(call program,$1,$2 $3 $(ENGINE_STAGE) $(srcs-$2) $(HARNESS),,$4)

# Mutants: the comparison with the oracle, with one file of the engine broken.
MUTANTS := $(BUILD)/selftests/engine/mutants
cflags-$(BUILD)/mutants := $(cflags-selftests/engine) -w

define mutant-rules
$(BUILD)/mutants/$1.c: kmod/engine/$2 selftests/engine/mutants.list
	$$(call step,MUTATE)
	$(Q)sed "$$$$(sed -n 's|^$1\t*$2\t*||p' selftests/engine/mutants.list)" $$< >$$@
TEST_PROGS += $(MUTANTS)/$1
endef
mutant = $(eval $(mutant-rules))$(call engine-test,$(MUTANTS)/$1,selftests/engine/oracle_test.c,\
	$(filter-out %/$2,$(ENGINE_SOURCES)) $(BUILD)/mutants/$1.c)

$(foreach entry,$(shell awk '/^[a-z]/ { print $$1 ":" $$2 }' selftests/engine/mutants.list),\
	$(call mutant,$(firstword $(subst :, ,$(entry))),$(lastword $(subst :, ,$(entry)))))

ENGINE_FUZZER := $(BUILD)/selftests/engine/fuzz
$(call program,$(ENGINE_FUZZER),selftests/engine/fuzz.c $(ENGINE_SOURCES) $(ENGINE_HOST),,fuzz)
TEST_PROGS += $(ENGINE_FUZZER)

$(call variant,coverage,$$(CC),-O0 --coverage)
COVERED := $(patsubst selftests/engine/%.c,$(BUILD)/coverage/%,$(wildcard selftests/engine/*_test.c))
$(foreach test,$(COVERED),\
	$(call engine-test,$(test),selftests/engine/$(notdir $(test)).c,$(ENGINE_SOURCES),coverage))

.PHONY: coverage fuzz-engine

coverage: $(COVERED) ## Measure the line coverage of kmod/engine by its tests
	$(Q)selftests/engine/coverage $(BUILD)/obj/coverage/kmod/engine $^

fuzz-engine: $(ENGINE_FUZZER) ## Fuzz the event decoder and the engine (FUZZ_SECONDS=1200)
	$(Q)mkdir -p $(BUILD)/corpus/engine
	$(Q)$< -max_total_time=$(or $(FUZZ_SECONDS),1200) -max_len=512 -timeout=60 \
		-print_final_stats=1 -artifact_prefix=$(BUILD)/corpus/ $(BUILD)/corpus/engine
