// SPDX-License-Identifier: GPL-2.0
/* read(), write() and poll() on a channel, for programs that know nothing of te. */
#include <linux/sched/signal.h>

#include "file.h"
#include "waiter.h"

static struct te_waiter *new_waiter(void)
{
	struct te_actor *actor = te_actor_new();

	return IS_ERR(actor) ? ERR_CAST(actor) :
			       te_waiter_new(actor, TE_NO_DEADLINE);
}

/* Send @message, which is consumed, or receive if that is NULL. A hang-up is -EPIPE. */
static int transfer(struct te_waiter *waiter, const struct kiocb *iocb,
		    struct te_value *message)
{
	struct te_file *open = iocb->ki_filp->private_data;
	struct te_object *channel = &open->resource->object;
	struct te_sync *sync = &waiter->sync;
	int err;

	err = te_sync_load_transfer(sync, channel, open->rights, message,
				    te_must_not_wait(iocb));
	if (err)
		return err;
	te_waiter_start(waiter);
	for (;;) {
		te_waiter_work(waiter);
		if (!te_sync_is_waiting(sync))
			break;
		if (te_waiter_sleep(waiter))
			te_sync_abort(sync, -EINTR);
	}

	if (te_sync_state(sync) == TE_ABORTED)
		return sync->error == -EINTR ? -ERESTARTSYS : sync->error;
	if (!sync->result.failed)
		return 0;
	return te_channel_has_hung_up(channel, open->rights) ? -EPIPE : -EAGAIN;
}

static int receive(struct te_file *open, const struct kiocb *iocb)
{
	struct te_waiter *waiter = new_waiter();
	int err;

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
	if (te_must_not_wait(iocb)) {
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

/* A write that is too long for one message is a short one. */
ssize_t te_channel_write(struct kiocb *iocb, struct iov_iter *from)
{
	size_t len = min_t(size_t, iov_iter_count(from), te_limit(max_message)),
	       copied = 0;
	struct te_waiter *waiter;
	struct te_value *message;
	int err;

	if (!len)
		return 0;
	waiter = new_waiter();
	if (IS_ERR(waiter))
		return PTR_ERR(waiter);

	message = te_value_new(waiter->sync.account, len, 0);
	err = PTR_ERR_OR_ZERO(message);
	if (!err) {
		copied = copy_from_iter(message->data, len, from);
		if (copied == len) {
			err = transfer(waiter, iocb, message);
		} else {
			te_value_release(message);
			err = -EFAULT;
		}
	}
	te_waiter_put(waiter);
	if (!err)
		return len;
	iov_iter_revert(from, copied);
	if (err == -EPIPE)
		send_sig(SIGPIPE, current, 0);
	return err;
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
	if (receives && (te_channel_has_waiter(channel, TE_SENDERS) ||
			 READ_ONCE(open->rest)))
		events |= EPOLLIN | EPOLLRDNORM;
	if ((open->rights & TE_RIGHT_SEND) &&
	    te_channel_has_waiter(channel, TE_RECEIVERS))
		events |= EPOLLOUT | EPOLLWRNORM;
	if (te_channel_has_hung_up(channel, open->rights))
		events |= receives ? EPOLLHUP : EPOLLERR;
	return events;
}
