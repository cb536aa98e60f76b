/* SPDX-License-Identifier: GPL-2.0 */
/* An open /dev/te, as the table of its syncs. */
#ifndef TE_CONTEXT_H
#define TE_CONTEXT_H

#include "wait/waiter.h"

/**
 * struct te_context - the syncs that were started through one open file
 * @refs: held by the file, and by each waiter
 * @first: the first caller, who is most often the only one; set once
 * @lock: guards @other, @waiters, @ready and @kept. No other lock is taken inside it.
 * @other: the last caller who was not @first
 * @waiters: by id, each with a reference
 * @ready: those that read() should look at
 * @kept: see TE_SYNC_KEEP; with no reference, or NULL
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
	struct te_waiter *kept;
	wait_queue_head_t wait;
	atomic_t untetherings;
};

#define te_waiter_in_context(node) rb_entry(node, struct te_waiter, in_context)

/* context.c */
struct te_actor *te_context_find_actor(struct te_context *context);
bool te_context_find_id(struct te_context *context, u64 id);
int te_context_insert(struct te_waiter *waiter);
struct te_waiter *te_context_attend(struct te_context *context, u64 id);
void te_context_leave(struct te_waiter *waiter, enum te_presence presence);
void te_context_finish(struct te_waiter *waiter);
void te_context_discard(struct te_waiter *waiter);

static inline void te_context_put(struct te_context *context)
{
	if (refcount_dec_and_test(&context->refs))
		kfree(context);
}

static inline int te_context_add(struct te_context *context,
				 struct te_waiter *waiter, u64 id)
{
	waiter->id = id;
	waiter->context = context;
	refcount_inc(&context->refs);
	return te_context_insert(waiter);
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

/* kept.c */
void te_waiter_start_kept(struct te_waiter *waiter);
struct te_waiter *te_context_restart(struct te_context *context,
				     const struct te_actor *actor,
				     const struct te_sync_args *args);
void te_context_replace_kept(struct te_context *context,
			     struct te_waiter *waiter);

/* reaper.c */
extern const struct te_fate_ops te_reaper;

#endif /* TE_CONTEXT_H */
