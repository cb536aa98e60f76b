// SPDX-License-Identifier: GPL-2.0
/*
 * TE_OP_READY. A search may run in anybody's thread, but polling a file can block
 * for as long as its server likes, or answer for the wrong process. So only pipes and
 * sockets are polled by all; of other files, partners see what the owner last saw.
 */
#include <linux/net.h>
#include <linux/poll.h>
#include <linux/socket.h>

#include "waiter.h"

/* No file of note waits on more queues. */
#define MAX_QUEUES 2

struct hook {
	struct wait_queue_entry entry;
	struct wait_queue_head *queue;
	struct watch *watch;
};

/**
 * struct watch - a file that a sync waits for
 * @waiter: the sync
 * @file: with a reference
 * @events: what it waits for
 * @seen: those that were there at the last poll
 * @changed: bit 0 says that there may be others by now
 * @table: for the first poll
 * @nr_hooks: how many queues that poll has asked for
 * @hooks: on those queues
 */
struct watch {
	struct te_waiter *waiter;
	struct file *file;
	__poll_t events;
	__poll_t seen;
	unsigned long changed;
	poll_table table;
	int nr_hooks;
	struct hook hooks[MAX_QUEUES];
};

static bool anyone_may_poll(const struct watch *watch)
{
	struct socket *socket =
		IS_ENABLED(CONFIG_NET) ? sock_from_file(watch->file) : NULL;

	/* A vsock's poll takes a lock that its sender holds across page faults. */
	return socket ? socket->ops->family != PF_VSOCK :
			S_ISFIFO(file_inode(watch->file)->i_mode);
}

static int on_wake(struct wait_queue_entry *entry, unsigned int mode, int flags,
		   void *key)
{
	struct hook *hook = container_of(entry, struct hook, entry);
	struct watch *watch = hook->watch;
	__poll_t events = key_to_poll(key);

	if (!events || (events & (watch->events | POLLFREE))) {
		set_bit(0, &watch->changed);
		if (!anyone_may_poll(watch))
			set_bit(TE_BIT_REPOLL, &watch->waiter->flags);
		te_sync_kick(&watch->waiter->sync);
	}
	/* The queue goes before the file does. The watch may be freed after the store. */
	if (events & POLLFREE) {
		list_del_init(&entry->entry);
		smp_store_release(&hook->queue, NULL);
	}
	return 0;
}

static void add_hook(struct file *file, wait_queue_head_t *queue,
		     poll_table *table)
{
	struct watch *watch = container_of(table, struct watch, table);
	struct hook *hook;

	if (watch->nr_hooks++ >= MAX_QUEUES)
		return;
	hook = &watch->hooks[watch->nr_hooks - 1];
	hook->watch = watch;
	hook->queue = queue;
	init_waitqueue_func_entry(&hook->entry, on_wake);
	add_wait_queue(queue, &hook->entry);
}

void te_port_unwatch(struct te_probe *probe)
{
	struct watch *watch = (struct watch *)probe;
	struct te_account *account = watch->waiter->sync.account;

	for (int i = 0; i < min(watch->nr_hooks, MAX_QUEUES); i++) {
		struct wait_queue_head *queue;

		/* A queue that has sent POLLFREE stays for an RCU grace period. */
		rcu_read_lock();
		queue = smp_load_acquire(&watch->hooks[i].queue);
		if (queue)
			remove_wait_queue(queue, &watch->hooks[i].entry);
		rcu_read_unlock();
	}
	fput(watch->file);
	te_free(account, watch, sizeof(*watch));
}

struct te_probe *te_port_watch(struct te_sync *sync, struct file *file,
			       u32 events)
{
	struct watch *watch = te_alloc(sync->account, sizeof(*watch));

	if (IS_ERR(watch))
		return ERR_CAST(watch);
	*watch = (struct watch){
		.waiter = te_waiter_of(sync),
		.file = get_file(file),
		.events = demangle_poll(events) | EPOLLERR | EPOLLHUP,
	};
	init_poll_funcptr(&watch->table, add_hook);
	watch->table._key = watch->events;
	watch->seen = vfs_poll(file, &watch->table) & watch->events;
	if (watch->nr_hooks <= MAX_QUEUES)
		return (struct te_probe *)watch;
	te_port_unwatch((struct te_probe *)watch);
	return ERR_PTR(-EBADFD);
}

/* Whether the file was ready when it was last polled. */
bool te_watch_peek(const struct te_probe *probe)
{
	return READ_ONCE(((const struct watch *)probe)->seen);
}

u32 te_port_ready(struct te_probe *probe)
{
	struct watch *watch = (struct watch *)probe;
	struct te_waiter *waiter = watch->waiter;

	if (anyone_may_poll(watch) || te_waiter_is_ours(waiter)) {
		poll_table table = { ._key = watch->events };
		__poll_t seen;

		test_and_clear_bit(0, &watch->changed);
		seen = vfs_poll(watch->file, &table) & watch->events;
		WRITE_ONCE(watch->seen, seen);
		return mangle_poll(seen);
	}
	if (!test_bit(0, &watch->changed))
		return mangle_poll(READ_ONCE(watch->seen));

	/* The owner will look, and find this transaction if there is one. */
	if (!test_and_set_bit(TE_BIT_REPOLL, &waiter->flags))
		te_port_wake(&waiter->sync);
	return 0;
}
