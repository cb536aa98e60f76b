// SPDX-License-Identifier: GPL-2.0
/*
 * TE_OP_READY. A search may run in anybody's thread, and others wait for what that
 * thread has yet to do. But polling a file can block for as long as its server likes,
 * answer for the wrong process, or use the event up. So searches poll only the kinds of
 * file that do none of this. The owner polls the rest between searches, and they see
 * what it last saw.
 */
#include <linux/net.h>
#include <linux/poll.h>
#include <linux/socket.h>

#include "wait/waiter.h"

/* No file of note waits on more queues. */
#define MAX_QUEUES 2

struct hook {
	struct wait_queue_entry entry;
	struct wait_queue_head *queue;
	struct watch *watch;
};

/**
 * struct watch - a file that a sync waits for
 * @refs: held by the sync's points, and by the owner while it polls
 * @waiter: the sync
 * @in_waiter: under the waiter's @watch_lock, unless @open_to_all
 * @file: with a reference
 * @open_to_all: any search may poll it
 * @events: what it waits for
 * @seen: those that were there at the last poll, or that an earlier one has used up
 * @changed: bit 0 says that there may be others by now
 * @table: for the first poll
 * @nr_hooks: how many queues that poll has asked for
 * @hooks: on those queues
 */
struct watch {
	refcount_t refs;
	struct te_waiter *waiter;
	struct rb_node in_waiter;
	struct file *file;
	bool open_to_all;
	__poll_t events;
	__poll_t seen;
	unsigned long changed;
	poll_table table;
	int nr_hooks;
	struct hook hooks[MAX_QUEUES];
};

#define watch_in_waiter(node) rb_entry_safe(node, struct watch, in_waiter)

/* Modules have no better test for the kind of such a file. Its name never changes. */
static bool is_anonymous(const struct file *file, const char *name)
{
	const struct dentry *dentry = file->f_path.dentry;

	return dentry->d_sb->s_magic == ANON_INODE_FS_MAGIC &&
	       !strcmp(dentry->d_name.name, name);
}

static bool anyone_may_poll(struct file *file)
{
	static const char *const harmless[] = { "[eventfd]", "[timerfd]",
						"[pidfd]", "inotify",
						"[te-channel]" };
	struct socket *socket = IS_ENABLED(CONFIG_NET) ? sock_from_file(file) :
							 NULL;

	/* A vsock's poll takes a lock that its sender holds across page faults. */
	if (socket)
		return socket->ops->family != PF_VSOCK;
	for (int i = 0; i < ARRAY_SIZE(harmless); i++) {
		if (is_anonymous(file, harmless[i]))
			return true;
	}
	return S_ISFIFO(file_inode(file)->i_mode) ||
	       file_inode(file)->i_sb->s_magic == PID_FS_MAGIC;
}

/* The events that @file may report to one poll only, as the table of mounts does. */
static __poll_t fleeting_events(const struct file *file)
{
	return EPOLLPRI | EPOLLERR |
	       (is_anonymous(file, "[perf_event]") ? EPOLLIN : 0);
}

static int on_wake(struct wait_queue_entry *entry, unsigned int mode, int flags,
		   void *key)
{
	struct hook *hook = container_of(entry, struct hook, entry);
	struct watch *watch = hook->watch;
	__poll_t events = key_to_poll(key);

	if (!events || (events & (watch->events | POLLFREE))) {
		set_bit(0, &watch->changed);
		if (!watch->open_to_all)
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

static void free_watch(struct watch *watch)
{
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
	te_port_close_file(watch->file, account);
	te_free(account, watch, sizeof(*watch));
}

static void put_watch(struct watch *watch)
{
	struct te_waiter *waiter = watch->waiter;
	bool last;

	spin_lock(&waiter->watch_lock);
	last = refcount_dec_and_test(&watch->refs);
	if (last && !watch->open_to_all)
		rb_erase(&watch->in_waiter, &waiter->watches);
	spin_unlock(&waiter->watch_lock);
	if (last)
		free_watch(watch);
}

void te_port_unwatch(struct te_probe *probe)
{
	put_watch((struct watch *)probe);
}

static int compare_watches(struct rb_node *x, const struct rb_node *y)
{
	const struct watch *a = watch_in_waiter(x), *b = watch_in_waiter(y);

	if (a->file != b->file)
		return a->file < b->file ? -1 : 1;
	return (__force int)a->events - (__force int)b->events;
}

/* Enter @watch in its waiter; or return an equal one that is there, with a reference. */
static struct watch *enter(struct watch *watch)
{
	struct te_waiter *waiter = watch->waiter;
	struct watch *equal;

	spin_lock(&waiter->watch_lock);
	equal = watch_in_waiter(rb_find_add(&watch->in_waiter, &waiter->watches,
					    compare_watches));
	if (equal)
		refcount_inc(&equal->refs);
	spin_unlock(&waiter->watch_lock);
	return equal;
}

static __poll_t poll_again(struct watch *watch)
{
	poll_table table = { ._key = watch->events };
	__poll_t seen = 0;

	if (!watch->open_to_all) {
		seen = watch->seen & fleeting_events(watch->file);
		test_and_clear_bit(0, &watch->changed);
	}
	seen |= vfs_poll(watch->file, &table) & watch->events;
	WRITE_ONCE(watch->seen, seen);
	return seen;
}

/* Points that wait for the same share a watch, lest one use up the event of another. */
struct te_probe *te_port_watch(struct te_sync *sync, struct file *file,
			       u32 events)
{
	struct watch *watch = te_alloc(sync->account, sizeof(*watch)), *equal;

	if (IS_ERR(watch))
		return ERR_CAST(watch);
	*watch = (struct watch){
		.refs = REFCOUNT_INIT(1),
		.waiter = te_waiter_of(sync),
		.file = get_file(file),
		.open_to_all = anyone_may_poll(file),
		.events = demangle_poll(events) | EPOLLERR | EPOLLHUP,
	};
	equal = watch->open_to_all ? NULL : enter(watch);
	if (equal) {
		free_watch(watch);
		poll_again(equal);
		return (struct te_probe *)equal;
	}
	init_poll_funcptr(&watch->table, add_hook);
	watch->table._key = watch->events;
	watch->seen = vfs_poll(file, &watch->table) & watch->events;
	if (watch->nr_hooks <= MAX_QUEUES)
		return (struct te_probe *)watch;
	put_watch(watch);
	return ERR_PTR(-EBADFD);
}

/* Walk a waiter's watches: this takes a reference to the next, and puts that to @previous. */
static struct watch *next_watch(struct te_waiter *waiter,
				struct watch *previous)
{
	struct watch *watch;

	spin_lock(&waiter->watch_lock);
	watch = watch_in_waiter(previous ? rb_next(&previous->in_waiter) :
					   rb_first(&waiter->watches));
	if (watch)
		refcount_inc(&watch->refs);
	spin_unlock(&waiter->watch_lock);
	if (previous)
		put_watch(previous);
	cond_resched();
	return watch;
}

/* No wake-up says that a file has stopped being ready, so those that were are polled too. */
void te_watches_poll(struct te_waiter *waiter)
{
	struct watch *watch = NULL;

	while ((watch = next_watch(waiter, watch))) {
		if (watch->seen || test_bit(0, &watch->changed))
			poll_again(watch);
	}
}

/* Whether the file was ready when it was last polled. */
bool te_watch_peek(const struct te_probe *probe)
{
	return READ_ONCE(((const struct watch *)probe)->seen);
}

u32 te_port_ready(struct te_probe *probe)
{
	struct watch *watch = (struct watch *)probe;

	if (watch->open_to_all)
		return mangle_poll(poll_again(watch));
	/* The owner will look, and find this transaction if there is one. */
	if (test_bit(0, &watch->changed) && !te_waiter_is_ours(watch->waiter))
		return 0;
	return mangle_poll(READ_ONCE(watch->seen));
}
