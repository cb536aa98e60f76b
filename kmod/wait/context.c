// SPDX-License-Identifier: GPL-2.0
/* A context's syncs by id, and the threads that start them. */
#include "wait/context.h"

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
	u64 a = *(const u64 *)id, b = te_waiter_in_context(node)->id;

	return (a > b) - (a < b);
}

static int compare_waiters(struct rb_node *a, const struct rb_node *b)
{
	return compare_id(&te_waiter_in_context(a)->id, b);
}

bool te_context_find_id(struct te_context *context, u64 id)
{
	bool found;

	spin_lock(&context->lock);
	found = rb_find(&id, &context->waiters, compare_id);
	spin_unlock(&context->lock);
	return found;
}

/* Put a waiter that has its context and its id in the table. */
int te_context_insert(struct te_waiter *waiter)
{
	struct te_context *context = waiter->context;
	bool taken;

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
		waiter = te_waiter_in_context(node);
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

/* Nobody is left to fetch the sync's result. The caller has a reference. */
void te_context_discard(struct te_waiter *waiter)
{
	te_sync_abort(&waiter->sync, -ECANCELED);
	if (waiter->context)
		te_context_finish(waiter);
}
