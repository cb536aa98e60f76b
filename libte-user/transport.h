/* SPDX-License-Identifier: MIT */
/*
 * How the library reaches the engine. Whatever stands behind this table behaves as
 * <linux/te.h> describes, and nothing above it knows what that is.
 */
#ifndef LIBTE_TRANSPORT_H
#define LIBTE_TRANSPORT_H

#include <linux/te.h>
#include <stdbool.h>
#include <stddef.h>

/* What a context can be asked. Each takes the argument of the ioctl of its name. */
enum call {
	CALL_INFO,
	CALL_OPEN,
	CALL_SYNC,
	CALL_QUERY,
	CALL_QUERY_FILE,
};

/**
 * struct transport - a way to an engine. Errors are negative errnos, and no function is
 *	a cancellation point.
 * @connect: opens a context, whose @read does not wait if @polled. ENODEV means that
 *	there is no engine to be had.
 * @is_context: whether @fd is still a context, which the program may have closed
 * @disconnect: closes a context
 * @call: carries out one call on a context
 * @read: takes the reports of a context's asynchronous syncs
 * @expose: readies a polled context for a program that will itself submit and read
 * @try_pool: commits a take or a give if that needs no sync. Any error means that a sync
 *	must tell.
 * @recheck: has the waiting messages of a channel judged again
 * @explain: why @connect fails with ENODEV and what to do, or NULL if it does not
 */
struct transport {
	int (*connect)(bool polled);
	bool (*is_context)(int fd);
	void (*disconnect)(int context);
	int (*call)(int context, enum call call, void *args);
	long (*read)(int context, void *buf, size_t len);
	int (*expose)(int context);
	int (*try_pool)(const struct te_node *step);
	int (*recheck)(int channel);
	const char *(*explain)(void);
};

extern const struct transport te_transport;

#endif /* LIBTE_TRANSPORT_H */
