// SPDX-License-Identifier: GPL-2.0
/*
 * What the fate of a process means for its syncs. They end with the process, whoever
 * still has their context open. That also breaks any cycle that a waiting sync has
 * formed, such as by watching a socket that carries its context.
 */
#include "wait/context.h"

/* Aborting a sync waits for a commit in progress, so no lease begins after this. */
static void discard_syncs(struct te_process *process)
{
	struct te_waiter *waiter = NULL;

	while ((waiter = te_next_waiter(process, waiter)))
		te_context_discard(waiter);
}

static void revive_syncs(struct te_process *process)
{
	struct te_waiter *waiter = NULL;

	while ((waiter = te_next_waiter(process, waiter))) {
		if (!test_bit_acquire(TE_BIT_STARTED, &waiter->flags))
			continue;
		te_sync_kick(&waiter->sync);
		te_sync_renew_offers(&waiter->sync);
	}
}

const struct te_fate_ops te_reaper = {
	.died = discard_syncs,
	.survived = revive_syncs,
};
