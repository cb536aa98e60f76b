/* SPDX-License-Identifier: MIT */
/*
 * How the library reaches the engine: through the module's device, or through a broker.
 * Either behaves as <linux/te.h> describes, and nothing above this knows which it has.
 */
#ifndef LIBTE_TRANSPORT_H
#define LIBTE_TRANSPORT_H

#include <linux/te.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/**
 * struct context - an open way to the engine, for one thread or one queue
 * @fd: its descriptor, or 0 for none. Whoever finds the number stale resets it.
 * @link: what the broker's transport keeps besides
 */
struct context {
	atomic_int fd;
	struct link *link;
};

/* Each takes the argument of the ioctl of its name; CALL_RECHECK, the address of a channel. */
enum call {
	CALL_INFO,
	CALL_OPEN,
	CALL_SYNC,
	CALL_QUERY,
	CALL_QUERY_FILE,
	CALL_RECHECK,
	CALL_PROXY,
	CALL_RESIZE,
};

/**
 * struct transport - a way to an engine. Errors are negative errnos, and no function is
 *	a cancellation point.
 * @connect: opens a context. If it is @polled, its descriptor is readable while @read has
 *	work. ENODEV means that there is no engine to be had, for te_refusal()'s reason.
 * @disconnect: closes what is left of a context, whose number the program may have reused
 * @call: carries out one call. ENOTCONN means that it did nothing because the context is
 *	lost, and that a new one would do.
 * @read: takes the reports of a polled context's syncs, and does not wait
 * @expose: readies a polled context for a program that will itself submit and read
 * @try_pool: commits a take or a give if that needs no sync. Any error means that a sync
 *	must tell.
 */
struct transport {
	int (*connect)(struct context *context, bool polled);
	void (*disconnect)(struct context *context);
	int (*call)(struct context *context, enum call call, void *args);
	long (*read)(struct context *context, void *buf, size_t len);
	int (*expose)(struct context *context);
	int (*try_pool)(const struct te_node *step);
};

extern const struct transport te_device_transport, te_broker_transport;

/* The one that opened the process's first context. Its objects are of no use to the other. */
extern const struct transport *_Atomic te_chosen_transport;

static inline const struct transport *te_transport(void)
{
	return atomic_load_explicit(&te_chosen_transport, memory_order_relaxed);
}

/* Chooses the transport if need be, and connects. One thread at a time may call it. */
int te_connect(struct context *context, bool polled);

#endif /* LIBTE_TRANSPORT_H */
