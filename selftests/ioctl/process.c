// SPDX-License-Identifier: GPL-2.0
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>

#include "raw.h"

__u64 now(void)
{
	struct timespec time;

	ASSERT_OK(clock_gettime(CLOCK_MONOTONIC, &time));
	return time.tv_sec * SECOND + time.tv_nsec;
}

void enter_user_namespace(uid_t inside, int flags)
{
	uid_t uid = geteuid();
	gid_t gid = getegid();

	if (unshare(CLONE_NEWUSER | flags))
		SKIP("cannot create a user namespace: %m");
	write_file("/proc/self/setgroups", "deny");
	write_file("/proc/self/uid_map", "%u %u 1", inside, uid);
	write_file("/proc/self/gid_map", "%u %u 1", inside, gid);
}

short poll_now(int fd, short events)
{
	struct pollfd pollfd = { .fd = fd, .events = events };

	ASSERT_OK(poll(&pollfd, 1, 0));
	return pollfd.revents;
}

char *pattern(size_t size, unsigned int seed)
{
	__u64 *words = th_zeroed(size + sizeof(*words));

	for (size_t i = 0; i <= size / sizeof(*words); i++)
		words[i] =
			(((__u64)seed << 32) + i + 1) * 0x9e3779b97f4a7c15ULL;
	return (char *)words;
}

void write_file(const char *path, const char *format, ...)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
	va_list args;
	int len;

	va_start(args, format);
	len = fd < 0 ? -1 : vdprintf(fd, format, args);
	va_end(args);
	if (len < 0)
		FAIL("%s: %m", path);
	close(fd);
}
