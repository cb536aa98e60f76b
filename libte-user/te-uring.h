/* SPDX-License-Identifier: MIT */
#ifndef LIBTE_TE_URING_H
#define LIBTE_TE_URING_H

#include <liburing.h>
#include <te.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* A te_queue on a program's own io_uring. */
typedef struct te_uring te_uring;

/* A tag that no pointer and no small integer has. */
#define TE_URING_TAG 0xfe7e0000U

/**
 * te_uring_new() - make a queue of syncs on a ring
 * @ring: a ring of 4 entries or more. One with SQPOLL or IOPOLL is refused with
 *	EINVAL.
 * @tag: what the queue puts in the upper 32 bits of the user_data of its requests. No
 *	other request on the ring may have the same bits. TE_URING_TAG suits most programs.
 * @uring: where to store it
 *
 * The queue talks to the kernel through the ring, beside the program's other I/O, and
 * needs no thread of its own. Include <te-uring.h>, and link with
 * ``pkg-config --libs libte-uring``.
 *
 *	for (;;) {
 *		te_uring_prepare(uring);
 *		io_uring_submit_and_wait(&ring, 1);
 *		while (!io_uring_peek_cqe(&ring, &cqe)) {
 *			if (!te_uring_handle(uring, cqe))
 *				handle_my_io(cqe);
 *			io_uring_cqe_seen(&ring, cqe);
 *		}
 *		while (te_queue_next(te_uring_queue(uring), &done) > 0)
 *			handle_my_sync(&done);
 *	}
 *
 * Only the thread that submits to the ring may use the queue.
 *
 * The queue keeps two polls on the ring. A request with IOSQE_IO_DRAIN would wait for them
 * for ever, so te_uring_prepare() must be called after such a request is added and before
 * it is waited for. While the drain waits, the queue is paused: its waiting syncs can
 * commit, but it starts no sync, runs no continuation and reports no result. Closing the
 * ring during that pause does not abort the syncs, but te_uring_free() does.
 *
 * Return: 0, -EOPNOTSUPP if the module lacks TE_FEATURE_URING, or another negative errno.
 */
int te_uring_new(struct io_uring *ring, uint32_t tag, te_uring **uring);

/**
 * te_uring_free() - cancel a queue's syncs and requests, and free it
 * @uring: the queue, or NULL
 *
 * Syncs end as for te_queue_free(). Call this before or after io_uring_queue_exit(), which
 * also aborts the syncs but does not run their actions. If the ring stays in use, it may
 * still get completions with the tag. Ignore them.
 */
void te_uring_free(te_uring *uring);

/**
 * te_uring_queue() - get the queue, to start, cancel and collect syncs
 * @uring: what te_uring_new() made
 *
 * te_queue_start() makes no system call: the sync begins when the ring is submitted, and
 * an event that the kernel refuses ends in a completion. If te_queue_cancel() returns
 * -EINPROGRESS, a completion tells whether the sync had committed.
 *
 * Return: the queue, which lasts until te_uring_free().
 */
te_queue *te_uring_queue(const te_uring *uring);

/**
 * te_uring_prepare() - put a queue's requests on its ring
 * @uring: the queue
 *
 * Call this just before each submission that may wait, after adding the program's own
 * entries, and always submit afterwards. One call issues at most TE_BATCH_MAX commands.
 * The rest wait for the next call, and a completion wakes the loop in time for it.
 *
 * Sometimes this function submits the ring itself. It does so on its first call, if the
 * ring is full, if the ring's last entry is linked to a next one, and around a request
 * with IOSQE_IO_DRAIN.
 *
 * Return: 0, an error of io_uring_submit(), -EMFILE or -ENOMEM, after which it may be
 * called again; or -EOPNOTSUPP if it finds a drain and the module is too old to allow for
 * one.
 */
int te_uring_prepare(te_uring *uring);

/**
 * te_uring_handle() - handle a completion of the ring, if it is a queue's
 * @uring: the queue
 * @cqe: any completion, which the caller still has to mark as seen
 *
 * Continuations run here. After each batch of completions, call te_queue_next() until it
 * returns 0.
 *
 * Return: 0 if @cqe has another tag, 1 if it has been handled, or a negative errno if the
 * queue's descriptor cannot be read. After -ENOMEM, te_uring_prepare() tries again.
 */
int te_uring_handle(te_uring *uring, const struct io_uring_cqe *cqe);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif /* LIBTE_TE_URING_H */
