/* SPDX-License-Identifier: MIT */
/* Syncs that do not block. Part of <te.h>. */
#ifndef LIBTE_TE_QUEUE_H
#define LIBTE_TE_QUEUE_H

#include "te-event.h"

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* Any number of syncs behind one descriptor. One thread at a time may use a queue. */
typedef struct te_queue te_queue;

/**
 * struct te_completion - the end of a sync in a queue
 * @id: what te_queue_start() returned
 * @data: the pointer that was given to te_queue_start()
 * @status: what te_sync_until() would have returned
 * @held: true if the sync has committed, but its result waits for te_queue_fetch()
 * @result: the result, which the caller frees with te_value_free()
 */
struct te_completion {
	int64_t id;
	void *data;
	int status;
	bool held;
	te_value result;
};

/**
 * te_queue_new() - make a queue, for an event loop
 * @queue: where to store it
 *
 * A queue holds any number of syncs behind one descriptor, so that a thread can wait for
 * them together with its other descriptors. Only one thread at a time may use a queue.
 *
 * After fork(), all that the child can do with its copy is to free it, which does not
 * affect the parent's syncs. Other calls fail with EPERM.
 *
 * Return: 0 or a negative errno.
 */
int te_queue_new(te_queue **queue);

/**
 * te_queue_free() - cancel the syncs of a queue, and free it
 * @queue: the queue, or NULL
 *
 * Actions and wraps run as for te_queue_cancel(), and results are discarded. If the queue
 * uses te_queue_set_submit(), first give te_queue_feed() everything that has been read
 * from its descriptor.
 */
void te_queue_free(te_queue *queue);

/**
 * te_queue_fd() - the descriptor to watch
 * @queue: the queue
 *
 * Return: a descriptor that is readable when te_queue_next() has work to do. It belongs to
 * the queue, so do not close it.
 */
int te_queue_fd(const te_queue *queue);

/**
 * te_queue_start() - begin a sync, and return at once
 * @queue: the queue
 * @event: any event
 * @deadline: as for te_sync_until()
 * @data: any pointer, which comes back in the sync's completion
 *
 * Return: the positive id of the sync, whose end is reported exactly once, by
 * te_queue_next() or by te_queue_cancel(). If the sync could not begin, a negative errno.
 */
int64_t te_queue_start(te_queue *queue, te_event *event, uint64_t deadline,
		       void *data);

/**
 * te_queue_next() - run the continuations that wait, and collect a sync that has ended
 * @queue: the queue
 * @completion: where to store how the sync ended. Its actions and wraps have run by
 *	then.
 *
 * It never waits. Whenever the descriptor is readable, call it until it returns 0.
 *
 * Return: 1 if it stored a completion, 0 if no sync has ended, or a negative errno.
 */
int te_queue_next(te_queue *queue, struct te_completion *completion);

/**
 * te_queue_cancel() - end a sync now
 * @queue: the queue
 * @id: the sync
 * @result: as for te_sync()
 *
 * Return: -ECANCELED if the sync did nothing; -ENOENT if there is no such sync; or, if the
 * sync had already ended, what te_sync_until() would have returned. In these cases no
 * completion follows. A queue that uses te_queue_set_submit() may also return
 * -EINPROGRESS, and then a completion does follow.
 */
int te_queue_cancel(te_queue *queue, int64_t id, te_value *result);

/**
 * te_queue_fetch() - te_fetch() for a sync in a queue
 * @queue: the queue
 * @id: a sync whose completion was ``held``, or for whose result te_queue_cancel() had
 *	no room
 * @flags: as for te_fetch()
 * @result: as for te_sync()
 *
 * Return: as te_fetch().
 */
int te_queue_fetch(te_queue *queue, int64_t id, unsigned int flags,
		   te_value *result);

typedef int te_submit_fn(struct te_sync_args *args, void *data);

/**
 * te_queue_set_submit() - carry a queue's traffic some other way, such as io_uring
 * @queue: the queue. If it has any syncs, the call fails with EBUSY.
 * @fn: called in place of the ioctl TE_IOC_SYNC, each time that the queue starts a
 *	sync or gives a continuation's answer. It returns 0 or a negative errno. If it
 *	returns 0, the arguments stay valid until te_queue_submitted() or te_queue_free().
 * @data: any pointer, which is passed to @fn
 *
 * From then on the queue's descriptor is a blocking one, and te_queue_next() no longer
 * reads it. The caller reads it instead, and passes the bytes to te_queue_feed().
 *
 * Return: 0 or a negative errno.
 */
int te_queue_set_submit(te_queue *queue, te_submit_fn *fn, void *data);

/**
 * te_queue_submitted() - tell a queue how a submission went
 * @queue: the queue
 * @args: what the function of te_queue_set_submit() was given
 * @status: what the kernel returned: 0, TE_SYNC_DONE or a negative errno
 *
 * Call te_queue_next() afterwards, because a sync that was refused or has already
 * committed now has a completion.
 */
void te_queue_submitted(te_queue *queue, struct te_sync_args *args, int status);

/**
 * te_queue_feed() - give a queue what was read from its descriptor
 * @queue: the queue
 * @reports: the bytes of one read, aligned to 8, which are not needed afterwards
 * @len: how many
 *
 * Continuations run here. Call te_queue_next() afterwards.
 *
 * Return: 0, -ENOMEM, or -EBADMSG if the bytes are not whole reports. After an error, none
 * of the reports has been used.
 */
int te_queue_feed(te_queue *queue, const void *reports, size_t len);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif /* LIBTE_TE_QUEUE_H */
