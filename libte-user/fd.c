// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "fd.h"

int te_open_file(const char *path, int flags)
{
	int fd = syscall(SYS_openat, AT_FDCWD, path,
			 flags | O_CLOEXEC | O_NOCTTY | O_LARGEFILE, 0600);

	return fd < 0 ? -errno : fd;
}

void te_close(int fd)
{
	syscall(SYS_close, fd);
}

static void close_between(unsigned int first, unsigned int last)
{
	struct rlimit limit;

	if (!syscall(SYS_close_range, first, last, 0) ||
	    getrlimit(RLIMIT_NOFILE, &limit))
		return;
	for (; first <= last && first < limit.rlim_cur; first++)
		te_close(first);
}

void te_close_all_but(const int *kept, size_t count)
{
	for (unsigned int first = 0, next; first < INT_MAX; first = next + 1) {
		next = INT_MAX;
		for (size_t i = 0; i < count; i++)
			if ((unsigned int)kept[i] >= first &&
			    (unsigned int)kept[i] < next)
				next = kept[i];
		if (next > first)
			close_between(first, next - 1);
	}
}

int te_own_pidfd(void)
{
	int fd = syscall(SYS_pidfd_open, getpid(), 0);

	return fd < 0 ? -errno : fd;
}

bool te_is_at(int fd, const char *path)
{
	struct stat there, file;

	if (stat(path, &there))
		return errno != ENOENT && errno != ENOTDIR;
	return fstat(fd, &file) ||
	       (file.st_ino == there.st_ino && file.st_dev == there.st_dev);
}

int te_read_file(int fd, void *to, size_t len)
{
	void *bytes =
		mmap(NULL, len, PROT_READ, MAP_SHARED | MAP_POPULATE, fd, 0);

	if (bytes == MAP_FAILED)
		return -ENOMEM;
	memcpy(to, bytes, len);
	munmap(bytes, len);
	return 0;
}

int te_above_stdio(int fd)
{
	int moved;

	if (fd > STDERR_FILENO)
		return fd;
	moved = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	te_close(fd);
	return moved < 0 ? -EMFILE : moved;
}
