/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TE_ENGINE_SHORTCUT_H
#define TE_ENGINE_SHORTCUT_H

#include "engine/objects/pool.h"
#include "engine/base/sync.h"

/* The longest message that a shortcut receives, since the sender waits while it is copied. */
#define TE_SHORTCUT_MAX 128

/**
 * struct te_shortcut - an event of one step that can commit at once
 * @data: what the step yields; set by te_shortcut_find()
 * @len: its length
 * @aux: see struct te_item
 * @step: the event. Its object is kept by the caller, and its literal by the shortcut.
 * @account: who pays
 * @holder: who gets or gives the lease
 * @partner: for a send or a receive, with a reference
 * @slot: for a take
 * @version: for a take: that of the pool when the slot was picked
 *
 * Most syncs are a plain send, receive, take or give, and half of those need not wait.
 * They then commit just what a search would have found, but without becoming a sync
 * that others could see. The host hands over the result between the two calls, so
 * that nothing is left to hold if that fails. Whenever a call returns false, for
 * whatever reason, nothing has changed and the host starts a sync as usual.
 */
struct te_shortcut {
	const void *data;
	u32 len;
	u32 aux;
	struct te_point step;
	struct te_account *account;
	struct te_holder *holder;
	struct te_sync *partner;
	u32 slot;
	u64 version;
};

/* Whether an event of this one @node is worth a te_shortcut_find(). */
static inline bool te_shortcut_applies(const struct te_node *node)
{
	if (node->op != TE_OP_SEND && node->op != TE_OP_RECV &&
	    node->op != TE_OP_TAKE && node->op != TE_OP_GIVE)
		return false;
	return !(node->flags & TE_NODE_SENDER) && !node->operand.source &&
	       !node->operand.nr_fds &&
	       node->operand.len <= te_limit(max_message);
}

bool te_shortcut_find(struct te_shortcut *shortcut, const struct te_node *node,
		      struct file *file, struct te_account *account,
		      struct te_holder *holder);
bool te_shortcut_commit(struct te_shortcut *shortcut);
bool te_shortcut_on_pool(struct te_shortcut *shortcut,
			 const struct te_node *node, struct te_pool *pool,
			 struct te_account *account, struct te_holder *holder);

static inline void te_shortcut_release(struct te_shortcut *shortcut)
{
	te_value_release(shortcut->step.literal);
	if (shortcut->partner)
		te_sync_put(shortcut->partner);
}

#endif /* TE_ENGINE_SHORTCUT_H */
