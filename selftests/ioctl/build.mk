# SPDX-License-Identifier: GPL-2.0

srcs-selftests/ioctl := $(addprefix selftests/ioctl/,event.c process.c query.c sync.c)
libs-selftests/ioctl/uring_test.c := -luring
$(foreach test,death sight slow_file,\
	$(eval srcs-selftests/ioctl/$(test)_test.c := $(SLOWFS))\
	$(eval libs-selftests/ioctl/$(test)_test.c := -lfuse3))
