# SPDX-License-Identifier: GPL-2.0
#
# The sanitizers turn the library's recycling off, so these programs are built
# twice: with them, and as NAME_shared against the library that is installed.

LIBTE_TESTS := value object event effect derived loop post process queue reuse

srcs-selftests/libte := selftests/libte/common.c

define libte-test-rules
variant-selftests/libte/$1_test.c := asan
libs-selftests/libte/$1_test.c := $(LIBTE_ASAN)
TESTS += libte/$1_shared
$(call program,$(BUILD)/selftests/libte/$1_shared,selftests/libte/$1_test.c \
	$(srcs-selftests/libte) $(HARNESS),-lte)
endef
$(foreach name,$(LIBTE_TESTS),$(eval $(call libte-test-rules,$(name))))

# These stand between the library and libc, to count its calls or to fail them.
variant-selftests/libte/nomem_test.c := asan
libs-selftests/libte/nomem_test.c := $(LIBTE_ASAN) -Wl,--wrap=malloc
libs-selftests/libte/cost_test.c := $(LIBTE_A) \
	-Wl,--wrap=malloc,--wrap=ioctl,--wrap=syscall,--wrap=clock_gettime
libs-selftests/libte/module_test.c := $(LIBTE_A) -Wl,--wrap=ioctl

libs-selftests/libte/job_test.c := -lte

HOST_TESTS += libte/value_test libte/value_shared libte/interface_test.sh
