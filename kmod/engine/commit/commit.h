/* SPDX-License-Identifier: GPL-2.0 */
/* The one commit, for whoever has found a transaction, and the end of a sync. */
#ifndef TE_ENGINE_COMMIT_H
#define TE_ENGINE_COMMIT_H

#include "engine/base/agenda.h"

/**
 * struct te_member - a sync in a transaction
 * @sync: with a reference
 * @memo: the memo whose answers its path goes through, with a reference; or NULL
 * @next: the next member
 * @result: what it is to get. It holds no value, and a commit takes over its marks.
 * @near: scratch, for the commit
 */
struct te_member {
	struct te_sync *sync;
	struct te_memo *memo;
	struct te_member *next;
	struct te_result result;
	bool near;
};

/**
 * struct te_transaction - what somebody has found, with no lock held
 * @members: the first of its syncs, or NULL
 * @nr_members: their number
 * @nr_changes: the length of @changes
 * @changes: what it does to objects
 * @caller: if the finder takes part with no sync of its own, its steps; or NULL
 * @nr_caller_steps: their number
 * @account: the finder's, for the commit's own memory
 * @culprit: after an error, the change that has caused it; or NULL
 */
struct te_transaction {
	struct te_member *members;
	u32 nr_members;
	u32 nr_changes;
	struct te_change *changes;
	const struct te_point *caller;
	u32 nr_caller_steps;
	struct te_account *account;
	const struct te_change *culprit;
};

#define te_for_each_member(transaction, member)         \
	for ((member) = (transaction)->members; member; \
	     (member) = (member)->next)

/* Whether the path of @member can no longer commit. Certain only under its latch. */
static inline bool te_member_is_stale(const struct te_member *member)
{
	return !te_sync_is_waiting(member->sync) ||
	       te_port_dying(member->sync) ||
	       (member->memo && member->memo != READ_ONCE(member->sync->memo));
}

/* The caller has seen the sync waiting, and goes on to withdraw and retire it. */
static inline void te_sync_end(struct te_sync *sync, enum te_state state)
{
	te_port_assert_locked(&sync->latch);
	/* Pairs with the acquire in te_sync_state(). */
	smp_store_release(&sync->state, state);
}

/* commit.c */
int te_commit(struct te_transaction *transaction, struct te_agenda *agenda);

/* end.c */
void te_withdraw_offers(struct te_point *offers, struct te_agenda *agenda);
void te_sync_unblock(struct te_sync *sync, struct te_agenda *agenda);
void te_sync_withdraw(struct te_sync *sync, struct te_agenda *agenda);
void te_sync_retire(struct te_sync *sync, struct te_agenda *agenda);
void te_sync_fail(struct te_sync *sync, int error, struct te_agenda *agenda);

#endif /* TE_ENGINE_COMMIT_H */
