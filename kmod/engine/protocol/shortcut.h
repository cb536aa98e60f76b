/* SPDX-License-Identifier: GPL-2.0 */
/* The way in for a straight event that need not wait. */
#ifndef TE_ENGINE_SHORTCUT_H
#define TE_ENGINE_SHORTCUT_H

#include "engine/commit/commit.h"

/*
 * An event is straight if it is at most this many steps in sequence, none of which uses
 * what an earlier one has yielded. It offers no choice, so it needs no search.
 */
#define TE_STRAIGHT_STEPS 4
#define TE_STRAIGHT_NODES (2 * TE_STRAIGHT_STEPS - 1)
#define TE_STRAIGHT_OPS                                           \
	(1U << TE_OP_SEND | 1U << TE_OP_RECV | 1U << TE_OP_TAKE | \
	 1U << TE_OP_GIVE | 1U << TE_OP_POST | 1U << TE_OP_LEASE)

/* The longest message that a shortcut receives, since the sender waits while it is copied. */
#define TE_SHORTCUT_MAX 128

/**
 * struct te_shortcut - a straight event that can commit at once
 * @data: what its last step yields; set by te_shortcut_add()
 * @len: its length
 * @aux: see struct te_item
 * @account: who pays
 * @holder: the calling process
 * @identity: who that is to receivers; only a post needs it
 * @nr_steps: the length of @steps
 * @nr_changes: the length of @changes
 * @partner: for its rendezvous, of which it may have one; otherwise its sync is NULL
 * @slots: what each change yields, if it is a take
 * @changes: what its other steps do
 * @steps: the event. Each object is kept by the caller, and each literal by the shortcut.
 *
 * Most syncs are a plain send, post, receive, take or give, or a few of them, and half of
 * those need not wait. A shortcut finds just the transaction that a search would have, but
 * without becoming a sync that others could see. The host hands over the result between the
 * finding and the commit, so that nothing is left to hold if that fails. Whenever a call
 * returns false, for whatever reason, nothing has changed and the host starts a sync as usual.
 */
struct te_shortcut {
	const void *data;
	u32 len;
	u32 aux;
	struct te_account *account;
	struct te_holder *holder;
	const struct te_identity *identity;
	u32 nr_steps;
	u32 nr_changes;
	struct te_member partner;
	u32 slots[TE_STRAIGHT_STEPS];
	struct te_change changes[TE_STRAIGHT_STEPS];
	struct te_point steps[TE_STRAIGHT_STEPS];
};

/* Whatever happens after this, te_shortcut_release() must follow. */
static inline void te_shortcut_init(struct te_shortcut *shortcut,
				    struct te_account *account,
				    struct te_holder *holder,
				    const struct te_identity *identity)
{
	shortcut->account = account;
	shortcut->holder = holder;
	shortcut->identity = identity;
	shortcut->nr_steps = 0;
	shortcut->nr_changes = 0;
	shortcut->partner.sync = NULL;
}

u32 te_straight_steps(const struct te_node *nodes, u32 nr_nodes,
		      const struct te_node **steps);
bool te_shortcut_add(struct te_shortcut *shortcut, const struct te_node *node,
		     struct te_object *object, u32 rights);
bool te_shortcut_commit(struct te_shortcut *shortcut);

static inline void te_shortcut_release(struct te_shortcut *shortcut)
{
	for (u32 i = 0; i < shortcut->nr_steps; i++)
		te_value_release(shortcut->steps[i].literal);
	if (shortcut->partner.sync)
		te_sync_put(shortcut->partner.sync);
}

#endif /* TE_ENGINE_SHORTCUT_H */
