/* SPDX-License-Identifier: MIT */
/* Open contexts: one for each thread, and one for each queue. */
#ifndef LIBTE_CONTEXT_H
#define LIBTE_CONTEXT_H

#include <errno.h>
#include <sys/ioctl.h>

#include "thread.h"

/* Changes in the child of a fork(). */
extern unsigned int te_generation;

/* A new context, with open()'s @flags; or -ENODEV if the device cannot be used. */
int te_context_open(int flags);

/* The calling thread's context, or a negative errno. */
int te_context(void);

/* An ioctl on that context. Returns its result, or a negative errno. */
int te_context_ioctl(unsigned long cmd, void *arg);

/* open() and close() that are no cancellation points. The first returns -errno. */
int te_open_file(const char *path, int flags);
void te_close(int fd);

static inline int te_ioctl(int fd, unsigned long cmd, void *arg)
{
	int ret = ioctl(fd, cmd, arg);

	return ret < 0 ? -errno : ret;
}

#endif /* LIBTE_CONTEXT_H */
