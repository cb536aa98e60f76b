// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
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
