// SPDX-License-Identifier: MIT
/* Other holders for a pool's leases, other sizes for the pool, and other modes for its file. */

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "context.h"
#include "fd.h"
#include "te.h"

static int call_if_known(enum call call, void *args)
{
	int ret = te_context_call(call, args);

	return ret == -ENOTTY ? -EOPNOTSUPP : ret;
}

static int open_proxy(int pool, int pidfd, unsigned int flags,
		      unsigned int proxy_flags)
{
	struct te_proxy_args args = {
		.size = sizeof(args),
		.flags = proxy_flags |
			 (flags & TE_INHERIT ? TE_OPEN_INHERIT : 0),
		.fd = pool,
		.pidfd = pidfd,
	};

	return pool < 0 ? -EBADF : call_if_known(CALL_PROXY, &args);
}

int te_pool_for_process(int pool, int pidfd, unsigned int flags)
{
	if (flags & ~TE_INHERIT)
		return -EINVAL;
	return pidfd < 0 ? -EBADF : open_proxy(pool, pidfd, flags, 0);
}

int te_pool_for_file(int pool, unsigned int flags)
{
	int self, fd;

	if (flags & ~(TE_INHERIT | TE_FOR_LIFE))
		return -EINVAL;
	if (!(flags & TE_FOR_LIFE))
		return open_proxy(pool, -1, flags, TE_PROXY_FILE);
	self = te_own_pidfd();
	if (self < 0)
		return self;
	fd = open_proxy(pool, self, flags, TE_PROXY_FILE);
	te_close(self);
	return fd;
}

int te_pool_resize(const char *path, unsigned int slots)
{
	struct te_resize_args args = { .size = sizeof(args), .slots = slots };
	int err = path ? te_need_context() : -EINVAL;

	if (err)
		return err;
	args.fd = te_open_file(path, O_WRONLY | O_NONBLOCK);
	if (args.fd == -EISDIR)
		args.fd = te_open_file(path, O_RDONLY | O_DIRECTORY);
	/* A FIFO with no reader opens for writing only if we read it too. */
	if (args.fd == -ENXIO)
		args.fd = te_open_file(path, O_RDWR | O_NONBLOCK);
	if (args.fd < 0)
		return args.fd;
	err = call_if_known(CALL_RESIZE, &args);
	te_close(args.fd);
	return err;
}

/* Makes the file with no name, and names it once it has its mode. */
static bool create_whole(const char *path, unsigned int mode)
{
	const char *slash = strrchr(path, '/');
	char name[PATH_MAX];
	bool made;
	int fd;

	if (snprintf(name, sizeof(name), "%.*s.",
		     slash ? (int)(slash - path) + 1 : 0, path) >= PATH_MAX)
		return false;
	fd = te_open_file(name, O_TMPFILE | O_WRONLY);
	if (fd < 0)
		return false;
	snprintf(name, sizeof(name), "/proc/thread-self/fd/%d", fd);
	made = !fchmod(fd, mode) &&
	       !linkat(AT_FDCWD, name, AT_FDCWD, path, AT_SYMLINK_FOLLOW);
	te_close(fd);
	return made;
}

int te_create(const char *path, unsigned int mode)
{
	struct stat st;
	int fd, err;

	if (!path || mode > 0777)
		return -EINVAL;
	if (!stat(path, &st))
		return 0;
	if (create_whole(path, mode))
		return 1;
	fd = te_open_file(path, O_RDONLY | O_CREAT | O_EXCL);
	if (fd == -EEXIST && !stat(path, &st))
		return 0;
	/* It is a symbolic link to a file that is missing. */
	if (fd == -EEXIST)
		fd = te_open_file(path, O_RDONLY | O_CREAT | O_NONBLOCK);
	if (fd < 0)
		return fd;
	err = fchmod(fd, mode) ? -errno : 1;
	te_close(fd);
	return err;
}
