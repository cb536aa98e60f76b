# SPDX-License-Identifier: GPL-2.0

srcs-selftests/ioctl := $(addprefix selftests/ioctl/,event.c process.c query.c sync.c)
libs-selftests/ioctl/uring_test.c := -luring
