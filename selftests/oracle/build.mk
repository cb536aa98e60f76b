# SPDX-License-Identifier: GPL-2.0

srcs-selftests/oracle := $(ORACLE) $(srcs-selftests/ioctl) selftests/oracle/worker.c
