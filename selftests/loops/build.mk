# SPDX-License-Identifier: GPL-2.0

srcs-selftests/loops := selftests/loops/loop.c
libs-selftests/loops := $(LIBTE_URING) -lte -luring
libs-selftests/loops/guard_test.c := -lbpf
