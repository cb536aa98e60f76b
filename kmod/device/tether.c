// SPDX-License-Identifier: GPL-2.0
/*
 * TE_IOC_TETHER. An io_uring tells a driver nothing when it closes, but it does let
 * go of the files that it polls. A tether is a file whose release ends syncs.
 */
#include <linux/anon_inodes.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>

#include "device/device.h"

/**
 * struct tether - ties the syncs that one process has in one context to a file
 * @context: with a reference, which does not keep it open
 * @actor: who asked for it, with a reference
 * @untetherings: the context's count when this was made. It is void once they differ.
 * @wait: never woken. io_uring refuses to poll a file that has no queue.
 */
struct tether {
	struct te_context *context;
	struct te_actor *actor;
	int untetherings;
	wait_queue_head_t wait;
};

static void free_tether(struct tether *tether)
{
	te_actor_put(tether->actor);
	te_context_put(tether->context);
	kfree(tether);
}

static void abort_syncs(const struct tether *tether)
{
	struct te_waiter *waiter = NULL;

	while ((waiter = te_next_waiter(tether->actor->process, waiter))) {
		if (waiter->context == tether->context &&
		    test_bit_acquire(TE_BIT_STARTED, &waiter->flags))
			te_sync_abort(&waiter->sync, -ECANCELED);
	}
}

static int tether_release(struct inode *inode, struct file *file)
{
	struct tether *tether = file->private_data;

	if (tether->untetherings == atomic_read(&tether->context->untetherings))
		abort_syncs(tether);
	free_tether(tether);
	return 0;
}

static __poll_t tether_poll(struct file *file, poll_table *table)
{
	struct tether *tether = file->private_data;

	poll_wait(file, &tether->wait, table);
	return 0;
}

static const struct file_operations tether_fops = {
	.owner = THIS_MODULE,
	.release = tether_release,
	.poll = tether_poll,
};

int te_ioctl_tether(struct te_context *context)
{
	struct te_actor *actor = te_context_actor(context);
	struct tether *tether;
	int fd;

	if (IS_ERR(actor))
		return PTR_ERR(actor);
	tether = kmalloc(sizeof(*tether), GFP_KERNEL_ACCOUNT);
	if (!tether) {
		te_actor_put(actor);
		return -ENOMEM;
	}
	refcount_inc(&context->refs);
	tether->context = context;
	tether->actor = actor;
	tether->untetherings = atomic_read(&context->untetherings);
	init_waitqueue_head(&tether->wait);

	fd = anon_inode_getfd("[te-tether]", &tether_fops, tether,
			      O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		free_tether(tether);
	return fd;
}

int te_ioctl_untether(struct te_context *context)
{
	atomic_inc(&context->untetherings);
	return 0;
}
