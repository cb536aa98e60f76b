/* SPDX-License-Identifier: MIT */
/* Open contexts: one for each thread, and one for each queue. */
#ifndef LIBTE_CONTEXT_H
#define LIBTE_CONTEXT_H

#include <errno.h>

#include "thread.h"
#include "transport.h"

/* Changes in the child of a fork(). */
extern unsigned int te_generation;

/* A new context for a queue; or -ENODEV if there is no engine to be had. */
int te_context_open(void);

/* The calling thread's context, or a negative errno. */
int te_context(void);

/* The call on @fd has failed with @err. Repeats it on a new context if the old one is lost. */
int te_context_recover(int fd, int err, enum call call, void *args);

/* A call on the calling thread's context. Returns its result, or a negative errno. */
static inline int te_context_call(enum call call, void *args)
{
	int fd = atomic_load_explicit(&te_self.context, memory_order_relaxed) ?:
			 te_context();
	int ret = fd < 0 ? fd : te_transport.call(fd, call, args);

	return ret >= 0 || fd < 0 ? ret :
				    te_context_recover(fd, ret, call, args);
}

#endif /* LIBTE_CONTEXT_H */
