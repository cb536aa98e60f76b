// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../fd.h"
#include "naming.h"

#define FD_LINK_SIZE 40

static const char *fd_link(int fd, char link[FD_LINK_SIZE])
{
	snprintf(link, FD_LINK_SIZE, "/proc/thread-self/fd/%d", fd);
	return link;
}

static bool find_directory(int file, char path[PATH_MAX])
{
	char link[FD_LINK_SIZE];
	ssize_t len = readlink(fd_link(file, link), path, PATH_MAX - 1);
	char *slash = len > 0 ? memrchr(path, '/', len) : NULL;

	if (!slash || *path != '/')
		return false;
	slash[slash == path] = 0;
	return true;
}

int te_open_directory(int file)
{
	char path[PATH_MAX];
	int fd;

	if (!find_directory(file, path))
		return -ENOENT;
	fd = te_open_file(path, O_RDONLY | O_DIRECTORY);
	return fd == -EACCES ? te_open_file(path, O_PATH | O_DIRECTORY) : fd;
}

/* The first directory on the way to an open one that is on its device: none can replace that. */
static int open_anchor(int file, int directory)
{
	struct stat own, st;
	char path[PATH_MAX];

	if (fstat(directory, &own) || !find_directory(file, path))
		return -ENOENT;
	for (char *end = path + 1;; end += 1 + strcspn(end + 1, "/")) {
		char next = *end;

		*end = 0;
		if (!stat(path, &st) && st.st_dev == own.st_dev)
			return te_open_file(path, O_RDONLY | O_DIRECTORY);
		*end = next;
		if (!next)
			return -ENOENT;
	}
}

/*
 * The broker keeps a file that names an object, and locks it. So it gets an open file of its
 * own if that can be had: the program's may have an flock(), which would outlast its close().
 */
static int open_again(int fd)
{
	char link[FD_LINK_SIZE];
	int flags = fcntl(fd, F_GETFL);
	struct stat st;

	if (flags < 0 || flags & O_PATH || fstat(fd, &st) ||
	    !(S_ISREG(st.st_mode) || S_ISDIR(st.st_mode)))
		return -EINVAL;
	return te_open_file(fd_link(fd, link),
			    (flags & O_ACCMODE) | O_NONBLOCK);
}

int te_naming_open(struct naming *naming, int file, enum te_kind kind)
{
	int own = open_again(file), directory = te_open_directory(file);
	int anchor = kind == TE_KIND_POOL && directory >= 0 ?
			     open_anchor(file, directory) :
			     -ENOENT;

	*naming = (struct naming){ { own < 0 ? file : own, directory, anchor },
				   1 + (directory >= 0) + (anchor >= 0),
				   own < 0 };
	return own == -EMFILE || directory == -EMFILE || anchor == -EMFILE ?
		       -EMFILE :
		       0;
}

void te_naming_close(const struct naming *naming)
{
	for (unsigned int i = naming->borrowed; i < naming->count; i++)
		te_close(naming->fds[i]);
}
