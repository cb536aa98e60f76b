/* SPDX-License-Identifier: MIT */
/* Open contexts: one for each thread, and one for each queue. */
#ifndef LIBTE_CONTEXT_H
#define LIBTE_CONTEXT_H

#include <errno.h>

#include "thread.h"

/* Changes in the child of a fork(). */
extern unsigned int te_generation;

/* Opens the calling thread's context anew, or a queue's, which starts as all zeroes. */
int te_context_open(struct context *context);

int te_context_reopen_and_call(enum call call, void *args);

static inline bool te_has_context(void)
{
	return atomic_load_explicit(&te_self.context.fd, memory_order_relaxed);
}

/* Sees to it that the calling thread has a context. Returns 0 or a negative errno. */
static inline int te_need_context(void)
{
	return te_has_context() ? 0 : te_context_open(&te_self.context);
}

/* A call on the calling thread's context. Returns its result, or a negative errno. */
static inline int te_context_call(enum call call, void *args)
{
	int ret = te_has_context() ?
			  te_transport()->call(&te_self.context, call, args) :
			  -ENOTCONN;

	return ret == -ENOTCONN ? te_context_reopen_and_call(call, args) : ret;
}

/* Whether the engine has a TE_FEATURE_* bit. It is asked until it has answered once. */
bool te_engine_has(unsigned int feature);

#endif /* LIBTE_CONTEXT_H */
