// SPDX-License-Identifier: GPL-2.0
/* A context: its syncs by id, and read() and poll() for those of an event loop. */
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/sched/signal.h>
#include <linux/seq_file.h>
#include <linux/slab.h>

#include "context.h"
#include "file.h"

#define waiter_in_context(node) rb_entry(node, struct te_waiter, in_context)

/* te_context_actor(), for all but the first caller's later calls. */
struct te_actor *te_context_find_actor(struct te_context *context)
{
	struct te_actor *actor, *old;

	spin_lock(&context->lock);
	actor = context->other && te_actor_is_current(context->other) ?
			context->other :
			NULL;
	if (actor)
		refcount_inc(&actor->refs);
	spin_unlock(&context->lock);
	if (actor)
		return actor;

	actor = te_actor_new();
	if (IS_ERR(actor))
		return actor;
	refcount_inc(&actor->refs);
	if (!cmpxchg(&context->first, NULL, actor))
		return actor;
	spin_lock(&context->lock);
	old = context->other;
	context->other = actor;
	spin_unlock(&context->lock);
	if (old)
		te_actor_put(old);
	return actor;
}

static int compare_id(const void *id, const struct rb_node *node)
{
	u64 a = *(const u64 *)id, b = waiter_in_context(node)->id;

	return (a > b) - (a < b);
}

static int compare_waiters(struct rb_node *a, const struct rb_node *b)
{
	return compare_id(&waiter_in_context(a)->id, b);
}

bool te_context_find_id(struct te_context *context, u64 id)
{
	bool found;

	spin_lock(&context->lock);
	found = rb_find(&id, &context->waiters, compare_id);
	spin_unlock(&context->lock);
	return found;
}

int te_context_add(struct te_context *context, struct te_waiter *waiter, u64 id)
{
	bool taken;

	waiter->id = id;
	waiter->context = context;
	refcount_inc(&context->refs);
	spin_lock(&context->lock);
	taken = rb_find_add(&waiter->in_context, &context->waiters,
			    compare_waiters);
	spin_unlock(&context->lock);
	return taken ? -EEXIST : 0;
}

/*
 * Find a sync and attend it; or return an error pointer. The context's reference is the
 * attending thread's to use: the file is open and the process lives, so nobody discards it.
 */
struct te_waiter *te_context_attend(struct te_context *context, u64 id)
{
	struct te_waiter *waiter = ERR_PTR(-ENOENT);
	struct rb_node *node;

	spin_lock(&context->lock);
	node = rb_find(&id, &context->waiters, compare_id);
	if (node) {
		waiter = waiter_in_context(node);
		if (!te_waiter_is_ours(waiter))
			waiter = ERR_PTR(-EPERM);
		else if (!te_waiter_attend(waiter))
			waiter = ERR_PTR(-EBUSY);
	}
	spin_unlock(&context->lock);
	return waiter;
}

/* The owner has had the sync's last report, or will never ask for it. */
void te_context_finish(struct te_waiter *waiter)
{
	struct te_context *context = waiter->context;
	bool there;

	spin_lock(&context->lock);
	there = !RB_EMPTY_NODE(&waiter->in_context);
	if (there) {
		rb_erase(&waiter->in_context, &context->waiters);
		RB_CLEAR_NODE(&waiter->in_context);
		if (!list_empty(&waiter->in_ready))
			list_del_init(&waiter->in_ready);
	}
	spin_unlock(&context->lock);
	if (there)
		te_waiter_put(waiter);
}

/* Stop attending a sync that has more to report. */
void te_context_leave(struct te_waiter *waiter, enum te_presence presence)
{
	/* Another thread may finish it as soon as this one has left. */
	te_sync_get(&waiter->sync);
	te_waiter_leave(waiter, presence);
	te_waiter_put(waiter);
}

/* Have read() look at the sync. */
void te_context_announce(struct te_waiter *waiter)
{
	struct te_context *context = waiter->context;
	bool added;

	spin_lock(&context->lock);
	added = !RB_EMPTY_NODE(&waiter->in_context) &&
		list_empty(&waiter->in_ready);
	if (added)
		list_add_tail(&waiter->in_ready, &context->ready);
	spin_unlock(&context->lock);
	if (added && wq_has_sleeper(&context->wait))
		wake_up_interruptible_sync_poll(&context->wait,
						EPOLLIN | EPOLLRDNORM);
}

/* Nobody is left to fetch the sync's result. The caller has a reference. */
void te_context_discard(struct te_waiter *waiter)
{
	te_sync_abort(&waiter->sync, -ECANCELED);
	if (waiter->context)
		te_context_finish(waiter);
}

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

static ssize_t context_read(struct kiocb *iocb, struct iov_iter *to)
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

static __poll_t context_poll(struct file *file, poll_table *table)
{
	struct te_context *context = file->private_data;

	poll_wait(file, &context->wait, table);
	/* Pairs with wq_has_sleeper() in te_context_announce(). */
	smp_mb();
	if (list_empty_careful(&context->ready) || !has_ready(context))
		return 0;
	return EPOLLIN | EPOLLRDNORM;
}

static long context_ioctl(struct file *file, unsigned int command,
			  unsigned long arg)
{
	void __user *args = (void __user *)arg;

	switch (command) {
	case TE_IOC_SYNC:
		return te_ioctl_sync(file->private_data, args, 0);
	case TE_IOC_BATCH:
		return te_ioctl_batch(file->private_data, args);
	case TE_IOC_OPEN:
		return te_ioctl_open(args);
	case TE_IOC_INFO:
		return te_ioctl_info(args);
	case TE_IOC_QUERY:
		return te_ioctl_query(args);
	case TE_IOC_QUERY_FILE:
		return te_ioctl_query_file(args);
	case TE_IOC_TETHER:
		return arg ? -EINVAL : te_ioctl_tether(file->private_data);
	case TE_IOC_UNTETHER:
		return arg ? -EINVAL : te_ioctl_untether(file->private_data);
	default:
		return -ENOTTY;
	}
}

/* Commands complete before this returns, so that a ring never has one of ours to cancel. */
static int context_uring_cmd(struct io_uring_cmd *cmd, unsigned int issue_flags)
{
	void __user *args = u64_to_user_ptr(te_uring_payload(cmd));
	struct te_context *context = cmd->file->private_data;

	/* The ring would wait for ever for us to complete it. */
	if (cmd->flags & IORING_URING_CMD_MULTISHOT)
		return -EINVAL;
	switch (cmd->cmd_op) {
	case TE_IOC_SYNC:
		return te_ioctl_sync(context, args, TE_SYNC_ASYNC);
	case TE_IOC_BATCH:
		return te_ioctl_batch(context, args);
	default:
		return -ENOTTY;
	}
}

static void context_show(struct seq_file *out, struct file *file)
{
	struct te_context *context = file->private_data;
	unsigned int syncs = 0, waiting = 0;

	spin_lock(&context->lock);
	for (struct rb_node *node = rb_first(&context->waiters); node;
	     node = rb_next(node)) {
		syncs++;
		waiting += te_sync_is_waiting(&waiter_in_context(node)->sync);
	}
	spin_unlock(&context->lock);
	seq_printf(out, "te-kind:\tcontext\nte-syncs:\t%u\nte-waiting:\t%u\n",
		   syncs, waiting);
}

static int context_open(struct inode *inode, struct file *file)
{
	struct te_context *context =
		kzalloc(sizeof(*context), GFP_KERNEL_ACCOUNT);

	if (!context)
		return -ENOMEM;
	refcount_set(&context->refs, 1);
	spin_lock_init(&context->lock);
	INIT_LIST_HEAD(&context->ready);
	init_waitqueue_head(&context->wait);
	file->private_data = context;
	file->f_mode |= FMODE_NOWAIT;
	return stream_open(inode, file);
}

static int context_release(struct inode *inode, struct file *file)
{
	struct te_context *context = file->private_data;

	for (;;) {
		struct rb_node *node;

		/* The exit of a process may be discarding them too. */
		spin_lock(&context->lock);
		node = rb_first(&context->waiters);
		if (node)
			te_sync_get(&waiter_in_context(node)->sync);
		spin_unlock(&context->lock);
		if (!node)
			break;
		te_context_discard(waiter_in_context(node));
		te_waiter_put(waiter_in_context(node));
		cond_resched();
	}
	if (context->first)
		te_actor_put(context->first);
	if (context->other)
		te_actor_put(context->other);
	te_context_put(context);
	return 0;
}

const struct file_operations te_context_fops = {
	.owner = THIS_MODULE,
	.open = context_open,
	.release = context_release,
	.read_iter = context_read,
	.poll = context_poll,
	.unlocked_ioctl = context_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.uring_cmd = context_uring_cmd,
	.show_fdinfo = context_show,
};
