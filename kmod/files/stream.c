// SPDX-License-Identifier: GPL-2.0
/* read(), write() and poll() on a channel, for programs that know nothing of te. */
#include <linux/sched/signal.h>

#include "files/file.h"
#include "wait/waiter.h"

static struct te_waiter *new_waiter(void)
{
	struct te_actor *actor = te_actor_new();

	return IS_ERR(actor) ? ERR_CAST(actor) :
			       te_waiter_new(actor, TE_NO_DEADLINE);
}

/* io_uring has tried without waiting before it turns to a worker, whatever O_NONBLOCK says. */
static bool must_not_wait(const struct kiocb *iocb)
{
	if (current->flags & PF_IO_WORKER)
		return iocb->ki_flags & IOCB_NOWAIT;
	return te_must_not_wait(iocb);
}

/* Send @message, which is consumed, or receive if that is NULL. A hang-up is -EPIPE. */
static int transfer(struct te_waiter *waiter, const struct kiocb *iocb,
		    struct te_value *message)
{
	struct te_file *open = iocb->ki_filp->private_data;
	struct te_object *channel = &open->resource->object;
	struct te_sync *sync = &waiter->sync;
	bool nowait = must_not_wait(iocb);
	int err;

	err = te_sync_load_transfer(sync, channel, open->rights, message,
				    nowait);
	if (err)
		return err;
	te_waiter_start(waiter);
	for (;;) {
		te_waiter_work(waiter);
		if (!te_sync_is_waiting(sync))
			break;
		if (nowait && !te_waiter_is_wanted(waiter))
			te_sync_abort(sync, -EAGAIN);
		else if (te_waiter_sleep(waiter))
			te_sync_abort(sync, -EINTR);
	}

	if (te_sync_state(sync) == TE_COMMITTED)
		return sync->result.failed ? -EPIPE : 0;
	if (sync->error == -EAGAIN &&
	    te_channel_has_hung_up(channel, open->rights))
		return -EPIPE;
	if (sync->error != -EINTR)
		return sync->error;
	/* What wakes a worker of io_uring without a signal is a cancellation. */
	return (current->flags & PF_IO_WORKER) && !task_sigpending(current) ?
		       -ECANCELED :
		       -ERESTARTSYS;
}

static int receive(struct te_file *open, const struct kiocb *iocb)
{
	struct te_waiter *waiter = new_waiter();
	int err;

	lockdep_assert_held(&open->read_lock);
	if (IS_ERR(waiter))
		return PTR_ERR(waiter);
	err = transfer(waiter, iocb, NULL);
	if (!err && te_value_len(waiter->sync.result.last.value)) {
		refcount_inc(&waiter->sync.result.last.value->holds);
		WRITE_ONCE(open->rest, waiter->sync.result.last.value);
		open->offset = 0;
	}
	te_waiter_put(waiter);
	return err == -EPIPE ? 0 : err;
}

static ssize_t read_rest(struct te_file *open, struct iov_iter *to)
{
	struct te_value *rest = open->rest;
	size_t copied = copy_to_iter(rest->data + open->offset,
				     rest->len - open->offset, to);

	lockdep_assert_held(&open->read_lock);
	open->offset += copied;
	if (open->offset < rest->len) {
		te_port_channel_changed(&open->resource->object);
	} else {
		WRITE_ONCE(open->rest, NULL);
		te_value_release(rest);
	}
	return copied ?: -EFAULT;
}

ssize_t te_channel_read(struct kiocb *iocb, struct iov_iter *to)
{
	struct te_file *open = iocb->ki_filp->private_data;
	ssize_t result = 0;

	if (!iov_iter_count(to))
		return 0;
	if (must_not_wait(iocb)) {
		if (!mutex_trylock(&open->read_lock))
			return -EAGAIN;
	} else if (mutex_lock_interruptible(&open->read_lock)) {
		return -ERESTARTSYS;
	}
	if (!open->rest)
		result = receive(open, iocb);
	if (open->rest)
		result = read_rest(open, to);
	mutex_unlock(&open->read_lock);
	return result;
}

/*
 * A write that cannot wait leaves before a continuation has seen its message. The file
 * keeps that message, so that the answer is there when the same bytes are written again.
 */
static int send_at_once(struct te_waiter *waiter, const struct kiocb *iocb,
			struct te_value *message)
{
	struct te_file *open = iocb->ki_filp->private_data;
	int err;

	refcount_inc(&message->holds);
	err = transfer(waiter, iocb, message);
	if (err == -EAGAIN && refcount_read(&message->refs) > 1)
		message = xchg(&open->unsent, message);
	else if (!err)
		te_value_release(xchg(&open->unsent, NULL));
	te_value_release(message);
	return err;
}

static int send(const struct kiocb *iocb, struct iov_iter *from, size_t len)
{
	struct te_waiter *waiter = new_waiter();
	struct te_value *message;
	size_t copied = 0;
	int err;

	if (IS_ERR(waiter))
		return PTR_ERR(waiter);
	message = te_value_new(waiter->sync.account, len, 0);
	err = PTR_ERR_OR_ZERO(message);
	if (!err) {
		copied = copy_from_iter(message->data, len, from);
		if (copied < len) {
			te_value_release(message);
			err = -EFAULT;
		} else if (must_not_wait(iocb)) {
			err = send_at_once(waiter, iocb, message);
		} else {
			err = transfer(waiter, iocb, message);
		}
	}
	te_waiter_put(waiter);
	if (err)
		iov_iter_revert(from, copied);
	return err;
}

/* A write that is too long for one message is a short one. */
ssize_t te_channel_write(struct kiocb *iocb, struct iov_iter *from)
{
	size_t len = min_t(size_t, iov_iter_count(from), te_limit(max_message));
	struct te_file *open = iocb->ki_filp->private_data;
	struct te_object *channel = &open->resource->object;
	int err = -EAGAIN;

	if (!len)
		return 0;
	if (!must_not_wait(iocb) ||
	    READ_ONCE(channel->index[TE_RECEIVERS].count) ||
	    te_channel_has_hung_up(channel, open->rights))
		err = send(iocb, from, len);
	if (err == -EAGAIN && !is_sync_kiocb(iocb))
		WRITE_ONCE(open->ring_writer, current);
	if (err == -EPIPE)
		send_sig(SIGPIPE, current, 0);
	return err ?: (ssize_t)len;
}

/*
 * After EAGAIN io_uring polls, and two that only poll never meet. So a ring whose write
 * has just failed is told to try again, until it hands the write to a worker, which waits.
 */
static bool is_ring_writer(struct te_file *open, poll_table *table)
{
	return READ_ONCE(open->ring_writer) == current &&
	       (poll_requested_events(table) & EPOLLET) &&
	       cmpxchg(&open->ring_writer, current, NULL) == current;
}

void te_port_channel_changed(struct te_object *channel)
{
	struct te_resource *resource = te_resource_of(channel);

	if (wq_has_sleeper(&resource->wait))
		wake_up_interruptible_all(&resource->wait);
}

__poll_t te_channel_poll(struct file *file, poll_table *table)
{
	struct te_file *open = file->private_data;
	struct te_object *channel = &open->resource->object;
	bool receives = open->rights & TE_RIGHT_RECV;
	__poll_t events = 0;

	poll_wait(file, &open->resource->wait, table);
	te_object_note_poller(channel);
	if (receives && (te_channel_has_waiter(channel, TE_SENDERS) ||
			 READ_ONCE(open->rest)))
		events |= EPOLLIN | EPOLLRDNORM;
	if ((open->rights & TE_RIGHT_SEND) &&
	    (is_ring_writer(open, table) ||
	     te_channel_has_waiter(channel, TE_RECEIVERS)))
		events |= EPOLLOUT | EPOLLWRNORM;
	if (te_channel_has_hung_up(channel, open->rights))
		events |= receives ? EPOLLHUP : EPOLLERR;
	return events;
}
