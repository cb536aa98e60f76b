/* SPDX-License-Identifier: GPL-2.0 */
/* An open /dev/te, and the calls on it. */
#ifndef TE_CONTEXT_H
#define TE_CONTEXT_H

#include <linux/fs.h>

#include "engine/protocol/shortcut.h"
#include "waiter.h"

/**
 * struct te_context - the syncs that were started through one open file
 * @refs: held by the file, and by each waiter
 * @first: the first caller, who is most often the only one; set once
 * @lock: guards @other, @waiters and @ready. No other lock is taken inside it.
 * @other: the last caller who was not @first
 * @waiters: by id, each with a reference
 * @ready: those that read() should look at
 * @wait: for read() and poll()
 * @untetherings: counts TE_IOC_UNTETHER
 */
struct te_context {
	refcount_t refs;
	struct te_actor *first;
	spinlock_t lock;
	struct te_actor *other;
	struct rb_root waiters;
	struct list_head ready;
	wait_queue_head_t wait;
	atomic_t untetherings;
};

extern const struct file_operations te_context_fops;

/* context.c */
struct te_actor *te_context_find_actor(struct te_context *context);
bool te_context_find_id(struct te_context *context, u64 id);
int te_context_add(struct te_context *context, struct te_waiter *waiter,
		   u64 id);
struct te_waiter *te_context_attend(struct te_context *context, u64 id);
void te_context_leave(struct te_waiter *waiter, enum te_presence presence);
void te_context_finish(struct te_waiter *waiter);
void te_context_announce(struct te_waiter *waiter);
void te_context_discard(struct te_waiter *waiter);

static inline void te_context_put(struct te_context *context)
{
	if (refcount_dec_and_test(&context->refs))
		kfree(context);
}

/* The current thread, with a reference; or an error pointer. */
static inline struct te_actor *te_context_actor(struct te_context *context)
{
	/* Pairs with the exchange in te_context_find_actor(). */
	struct te_actor *actor = smp_load_acquire(&context->first);

	if (!actor || !te_actor_is_current(actor))
		return te_context_find_actor(context);
	refcount_inc(&actor->refs);
	return actor;
}

static inline bool te_context_has_id(struct te_context *context, u64 id)
{
	return !RB_EMPTY_ROOT(&context->waiters) &&
	       te_context_find_id(context, id);
}

/* command.c */
int te_ioctl_sync(struct te_context *context,
		  struct te_sync_args __user *user_args, u16 flags);
int te_ioctl_batch(struct te_context *context,
		   const struct te_batch_args __user *user_args);

/* reaper.c */
extern const struct te_fate_ops te_reaper;

/* tether.c */
int te_ioctl_tether(struct te_context *context);
int te_ioctl_untether(struct te_context *context);

/* query.c */
int te_ioctl_query(struct te_query_args __user *user_args);
int te_ioctl_query_file(struct te_query_file_args __user *user_args);

/* main.c */
int te_ioctl_info(struct te_info __user *user_info);

/**
 * struct te_delivery - one attempt to hand a report to the owner
 * @to: where it goes. It is advanced only by a whole report.
 * @drop_fds: see TE_SYNC_DROP_FDS
 * @drop_bytes: see TE_SYNC_DROP_BYTES
 * @needed: set to the size of the report
 * @finished: set if that was the sync's last report
 */
struct te_delivery {
	struct iov_iter *to;
	bool drop_fds;
	bool drop_bytes;
	u64 needed;
	bool finished;
};

/* report.c */
int te_deliver(struct te_waiter *waiter, struct te_delivery *delivery);
bool te_deliver_bytes(const struct te_sync_args *args, const void *data,
		      u32 len, u32 aux);

#endif /* TE_CONTEXT_H */
