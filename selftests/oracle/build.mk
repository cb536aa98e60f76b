# SPDX-License-Identifier: GPL-2.0

srcs-selftests/oracle := $(ORACLE) $(srcs-selftests/ioctl) selftests/oracle/worker.c

ORACLE_WRAPS := -Wl,--wrap=open,--wrap=close,--wrap=ioctl
TESTS += oracle/broker_test
$(call program,$(BUILD)/selftests/oracle/broker_test,selftests/oracle/module_test.c \
	selftests/oracle/to_broker.c $(srcs-selftests/oracle) $(HARNESS),\
	$(LIBTE_A) $(ORACLE_WRAPS))
