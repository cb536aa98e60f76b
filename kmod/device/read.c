// SPDX-License-Identifier: GPL-2.0
/* read() and poll() on a context, by which an event loop gets the reports of its syncs. */
#include "device/device.h"
#include "files/file.h"

static bool has_ready(struct te_context *context)
{
	struct te_waiter *waiter;
	bool found = false;

	spin_lock(&context->lock);
	list_for_each_entry(waiter, &context->ready, in_ready) {
		found = te_waiter_is_ours(waiter);
		if (found)
			break;
	}
	spin_unlock(&context->lock);
	return found;
}

/* One that another thread attends is announced again when that one leaves. */
static struct te_waiter *attend_ready(struct te_context *context)
{
	struct te_waiter *waiter, *next, *found = NULL;

	spin_lock(&context->lock);
	list_for_each_entry_safe(waiter, next, &context->ready, in_ready) {
		if (!te_waiter_is_ours(waiter))
			continue;
		list_del_init(&waiter->in_ready);
		if (te_waiter_attend(waiter)) {
			found = waiter;
			break;
		}
	}
	spin_unlock(&context->lock);
	return found;
}

/* Put the next report of @waiter in @to, or a word on why not. Fails if the read is to stop. */
static int read_report(struct te_waiter *waiter, struct iov_iter *to,
		       bool first)
{
	struct te_report word = { .size = sizeof(word), .id = waiter->id };
	struct te_delivery delivery = { .to = to };
	int err;

	te_waiter_work(waiter);
	err = te_deliver(waiter, &delivery);
	if (!err || (err == -EAGAIN && !delivery.finished)) {
		err = 0;
	} else if (delivery.finished || (first && err != -EFAULT)) {
		size_t copied;

		word.kind = delivery.finished ? TE_REPORT_ABORT :
						TE_REPORT_HELD;
		word.error = -err;
		word.needed = delivery.needed;
		copied = copy_to_iter(&word, sizeof(word), to);
		err = copied == sizeof(word) ? 0 : -EFAULT;
		if (err)
			iov_iter_revert(to, copied);
	}
	if (err)
		set_bit(TE_BIT_NEWS, &waiter->flags);
	if (delivery.finished && !err)
		te_context_finish(waiter);
	else
		te_context_leave(waiter, TE_OWNER_BUSY);
	return err;
}

/* How many syncs one read() looks at without finding a report, before it lets the loop go on. */
#define MAX_FRUITLESS 16

static ssize_t read_ready(struct te_context *context, struct iov_iter *to)
{
	size_t room = iov_iter_count(to);
	int fruitless = 0, err = 0;

	while (!err && iov_iter_count(to) >= sizeof(struct te_report) &&
	       fruitless < MAX_FRUITLESS) {
		struct te_waiter *waiter = attend_ready(context);
		size_t before = iov_iter_count(to);

		if (!waiter)
			break;
		err = read_report(waiter, to, before == room);
		fruitless += iov_iter_count(to) == before;
		cond_resched();
	}
	if (iov_iter_count(to) < room)
		return room - iov_iter_count(to);
	return err ?: -EAGAIN;
}

ssize_t te_context_read(struct kiocb *iocb, struct iov_iter *to)
{
	struct te_context *context = iocb->ki_filp->private_data;

	if (iov_iter_count(to) < sizeof(struct te_report))
		return -EINVAL;
	for (;;) {
		ssize_t result = read_ready(context, to);

		if (result != -EAGAIN || te_must_not_wait(iocb))
			return result;
		if (wait_event_interruptible(context->wait,
					     has_ready(context)) ||
		    signal_pending(current))
			return -ERESTARTSYS;
	}
}

__poll_t te_context_poll(struct file *file, poll_table *table)
{
	struct te_context *context = file->private_data;

	poll_wait(file, &context->wait, table);
	/* Pairs with wq_has_sleeper() in announce(). */
	smp_mb();
	if (list_empty_careful(&context->ready) || !has_ready(context))
		return 0;
	return EPOLLIN | EPOLLRDNORM;
}
