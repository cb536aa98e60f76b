/* SPDX-License-Identifier: GPL-2.0 */
/* The way in for an event of one step that need not wait. */
#ifndef TE_ENGINE_SHORTCUT_H
#define TE_ENGINE_SHORTCUT_H

#include "engine/commit/commit.h"

/* The longest message that a shortcut receives, since the sender waits while it is copied. */
#define TE_SHORTCUT_MAX 128

/**
 * struct te_shortcut - an event of one step that can commit at once
 * @data: what the step yields; set by te_shortcut_find()
 * @len: its length
 * @aux: see struct te_item
 * @step: the event. Its object is kept by the caller, and its literal by the shortcut.
 * @change: who makes the step and, if it makes it alone, what it does
 * @partner: for a rendezvous; otherwise its sync is NULL
 * @slot: what a take yields
 *
 * Most syncs are a plain send, post, receive, take or give, and half of those need not wait.
 * A shortcut finds just the transaction that a search would have, but without becoming
 * a sync that others could see. The host hands over the result between the finding and
 * the commit, so that nothing is left to hold if that fails. Whenever a call returns
 * false, for whatever reason, nothing has changed and the host starts a sync as usual.
 */
struct te_shortcut {
	const void *data;
	u32 len;
	u32 aux;
	struct te_point step;
	struct te_change change;
	struct te_member partner;
	u32 slot;
};

/* Whether an event of this one @node is worth a te_shortcut_find(). */
static inline bool te_shortcut_applies(const struct te_node *node)
{
	const u32 ops = 1U << TE_OP_SEND | 1U << TE_OP_RECV | 1U << TE_OP_TAKE |
			1U << TE_OP_GIVE | 1U << TE_OP_POST | 1U << TE_OP_LEASE;

	if (node->op >= TE_NR_OPS || !(ops & 1U << node->op))
		return false;
	return !(node->flags & (TE_NODE_SENDER | TE_NODE_REPLY)) &&
	       !node->operand.source && !node->operand.nr_fds &&
	       node->operand.len <= te_limit(max_message);
}

bool te_shortcut_find(struct te_shortcut *shortcut, const struct te_node *node,
		      struct te_object *object, u32 rights,
		      struct te_account *account, struct te_holder *holder,
		      const struct te_identity *identity);
bool te_shortcut_commit(struct te_shortcut *shortcut);

static inline void te_shortcut_release(struct te_shortcut *shortcut)
{
	te_value_release(shortcut->step.literal);
	if (shortcut->partner.sync)
		te_sync_put(shortcut->partner.sync);
}

#endif /* TE_ENGINE_SHORTCUT_H */
