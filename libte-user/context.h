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

/* The ioctl on @fd has failed with @err. Repeats it on a new context if the old one is lost. */
int te_context_recover(int fd, int err, unsigned long cmd, void *arg);

/* open() and close() that are no cancellation points. The first returns -errno. */
int te_open_file(const char *path, int flags);
void te_close(int fd);

static inline int te_ioctl(int fd, unsigned long cmd, void *arg)
{
	int ret = ioctl(fd, cmd, arg);

	return ret < 0 ? -errno : ret;
}

/* An ioctl on the calling thread's context. Returns its result, or a negative errno. */
static inline int te_context_ioctl(unsigned long cmd, void *arg)
{
	int fd = atomic_load_explicit(&te_self.context, memory_order_relaxed) ?:
			 te_context();
	int ret = fd < 0 ? fd : te_ioctl(fd, cmd, arg);

	return ret >= 0 || fd < 0 ? ret : te_context_recover(fd, ret, cmd, arg);
}

#endif /* LIBTE_CONTEXT_H */
