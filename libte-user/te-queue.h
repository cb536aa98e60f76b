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
 * @data: what it was given
 * @status: what te_sync_until() would have returned
 * @held: the sync has committed, and its result waits for te_queue_fetch()
 * @result: the result, for te_value_free()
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
 * After fork(), the child can only free its copy (EPERM), which leaves the parent's alone.
 *
 * Return: 0 or a negative errno.
 */
int te_queue_new(te_queue **queue);

/**
 * te_queue_free() - cancel the syncs of a queue, and free it
 * @queue: the queue, or NULL
 *
 * Actions and wraps run as for te_queue_cancel(), and results are discarded. With
 * te_queue_set_submit(), first feed it all that has been read.
 */
void te_queue_free(te_queue *queue);

/**
 * te_queue_fd() - the descriptor to watch
 * @queue: the queue
 *
 * Return: a descriptor, still the queue's, that is readable when te_queue_next() has work.
 */
int te_queue_fd(const te_queue *queue);

/**
 * te_queue_start() - begin a sync, and return at once
 * @queue: the queue
 * @event: any event
 * @deadline: as for te_sync_until()
 * @data: anything, for the completion
 *
 * Return: a positive id, for a sync that ends exactly once, in te_queue_next() or
 * te_queue_cancel(); or a negative errno, for one that never began.
 */
int64_t te_queue_start(te_queue *queue, te_event *event, uint64_t deadline,
		       void *data);

/**
 * te_queue_next() - run the continuations that wait, and collect a sync that has ended
 * @queue: the queue
 * @completion: where to store its end, after its actions and wraps have run
 *
 * It never waits. Whenever the descriptor is readable, call it until it returns 0.
 *
 * Return: 1 with a completion, 0 with none, or a negative errno.
 */
int te_queue_next(te_queue *queue, struct te_completion *completion);

/**
 * te_queue_cancel() - end a sync now
 * @queue: the queue
 * @id: the sync
 * @result: as for te_sync()
 *
 * Return: -ECANCELED if the sync did nothing; what te_sync_until() would have, if it had ended
 * already; or -ENOENT if there is no such sync. No completion follows, except after
 * -EINPROGRESS, which only a queue with te_queue_set_submit() returns.
 */
int te_queue_cancel(te_queue *queue, int64_t id, te_value *result);

/**
 * te_queue_fetch() - te_fetch() for a sync in a queue
 * @queue: the queue
 * @id: a sync whose completion was ``held``, or for which te_queue_cancel() had no room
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
 * @queue: a queue with no syncs (EBUSY)
 * @fn: gets each start and answer in place of TE_IOC_SYNC, and returns 0 or a negative
 *	errno. After 0, the arguments stay valid until te_queue_submitted() or te_queue_free().
 * @data: anything, for @fn
 *
 * From then on the descriptor blocks, and te_queue_next() does not read it: the caller
 * does, for te_queue_feed().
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
 * Call te_queue_next() afterwards: a sync that was refused or is done has a completion.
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
 * Return: 0; or, with none of them used, -ENOMEM, or -EBADMSG if these are not whole reports.
 */
int te_queue_feed(te_queue *queue, const void *reports, size_t len);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif /* LIBTE_TE_QUEUE_H */
