// SPDX-License-Identifier: GPL-2.0
/* A sync's own state, apart from the objects that it waits on. */
#include "engine/base/keep.h"
#include "engine/base/memo.h"

/* Set all that is not zero in a sync that is about to begin. */
static inline void prepare(struct te_sync *sync, u64 deadline)
{
	sync->born = te_port_now();
	sync->deadline = TE_FOREVER;
	if (deadline != TE_NO_DEADLINE && deadline < TE_FOREVER)
		sync->deadline = te_port_time(deadline);
	atomic64_set(&sync->alarm, TE_FOREVER);
	spin_lock_init(&sync->lock);
	INIT_LIST_HEAD(&sync->blocked);
	INIT_LIST_HEAD(&sync->in_blocked);
}

/**
 * te_sync_init() - prepare a sync, with one reference
 * @sync: the memory for it
 * @account: who pays
 * @holder: who gets its leases
 * @identity: who its messages are from
 * @deadline: the submitter's absolute time, or TE_NO_DEADLINE
 *
 * The host keeps the three alive until te_port_free_sync().
 */
void te_sync_init(struct te_sync *sync, struct te_account *account,
		  struct te_holder *holder, const struct te_identity *identity,
		  u64 deadline)
{
	*sync = (struct te_sync){
		.account = account,
		.holder = holder,
		.identity = identity,
	};
	refcount_set(&sync->refs, 1);
	prepare(sync, deadline);
}

/* The same for a kept sync that has been reclaimed. To everybody else it has still ended. */
void te_sync_reset(struct te_sync *sync, u64 deadline)
{
	memset((u8 *)sync + offsetof(struct te_sync, born), 0,
	       offsetof(struct te_sync, small_graph) -
		       offsetof(struct te_sync, born));
	atomic_set(&sync->need, TE_NEED_NONE);
	prepare(sync, deadline);
}

/* Free a kept sync that is idle, and in no index. */
void te_sync_free_idle(struct te_sync *sync)
{
	struct te_account *account = sync->account;
	struct te_keep *keep = sync->keep;

	/* Each of its parts is uncharged as it is freed. */
	atomic_long_add((long)keep->bytes, &account->bytes);
	atomic_long_sub((long)keep->bytes, &account->kept);
	keep->release(sync);
	te_graph_free(sync->graph);
	te_port_free_sync(sync);
}

static void park(struct te_sync *sync)
{
	sync->keep->park(sync);
	te_uncharge(sync->account, sync->keep->bytes);
	if (!(te_keep_change(sync->keep, 0, TE_KEEP_IDLE) & TE_KEEP_STAYS))
		te_sync_free_idle(sync);
}

/* The last reference is gone. */
void te_sync_free(struct te_sync *sync)
{
	struct te_result *result = &sync->result;

	te_entry_release(&result->last);
	for (u32 i = 0; i < result->nr_marks; i++)
		te_entry_release(&result->marks[i]);
	te_result_free_marks(result, sync->account);
	if (sync->memo)
		te_memo_put(sync->memo);
	if (sync->keep) {
		park(sync);
		return;
	}
	if (sync->graph)
		te_graph_free(sync->graph);
	te_port_free_sync(sync);
}

/* Something that the sync waits for has changed. From any context. */
void te_sync_kick(struct te_sync *sync)
{
	te_sync_raise_need(sync, TE_NEED_FRESH);
	te_port_wake(sync);
}

/* An owner that is away still commits, but partners who would notice are tried first. */
void te_sync_set_away(struct te_sync *sync, bool away)
{
	atomic64_set(&sync->demoted_until,
		     (s64)(away ? TE_FOREVER : te_port_now()));
}
