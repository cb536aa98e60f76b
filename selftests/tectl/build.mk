# SPDX-License-Identifier: GPL-2.0

EXPR_SRCS := $(wildcard tools/tectl/expr/*.c) tools/tectl/base/number.c \
	     tools/tectl/base/text.c selftests/tectl/unparse.c

cflags-selftests/tectl := -Itools/tectl
srcs-selftests/tectl/parser_test.c := $(EXPR_SRCS)
variant-selftests/tectl/parser_test.c := asan
srcs-selftests/tectl/json_test.c := tools/tectl/base/json.c tools/tectl/base/text.c
variant-selftests/tectl/json_test.c := asan

$(call program,$(BUILD)/selftests/tectl/parser_fuzzer,\
	selftests/tectl/parser_fuzzer.c $(EXPR_SRCS),,fuzz)
TEST_PROGS += $(BUILD)/selftests/tectl/parser_fuzzer

$(call program,$(BUILD)/selftests/tectl/explanations,selftests/tectl/explanations.c \
	$(wildcard tools/tectl/base/*.c) $(addprefix tools/tectl/io/,denial.c holders.c kernel.c),$(LIBTE_A))
TEST_PROGS += $(BUILD)/selftests/tectl/explanations

HOST_TESTS += $(addprefix tectl/,json_test parser_test fuzz_test.sh usage_test.sh completion_test.sh)
