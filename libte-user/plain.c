// SPDX-License-Identifier: MIT
/*
 * Blocking syncs on one step, which are most syncs. They have nothing to compile, to
 * answer or to run afterwards, so they do without a struct sync.
 */

#include "context.h"
#include "sync.h"
#include "value.h"

/* A take of one slot, or a give, that the pool can commit on the spot. */
static bool try_pool(const struct te_node *node, te_value *result)
{
	bool take = node->op == TE_OP_TAKE;
	struct block *block = NULL;
	int got;

	if (take && node->arg > 1)
		return false;
	if (result && take && node->arg) {
		block = te_block_new(sizeof(uint64_t));
		if (!block)
			return false;
	}
	got = te_transport()->try_pool(node);
	if (got < 0)
		te_block_put(block);
	else if (result)
		te_slot_result(got, block, result);
	return got >= 0;
}

/*
 * A step whose result is not wanted, so that there is never one to hold. After a context
 * switch every page is cold, so all that the kernel reads and writes is on the stack.
 */
static int sync_for_effect(struct te_node node, uint64_t deadline)
{
	uint64_t report[(sizeof(struct te_report) + TE_ITEM_FDS(0)) / 8];
	struct te_sync_args args = {
		.size = sizeof(args),
		.command = TE_SYNC_START,
		.flags = TE_SYNC_DROP_BYTES,
		.nodes = (uintptr_t)&node,
		.nr_nodes = 1,
		.buf = (uintptr_t)report,
		.buf_len = sizeof(report),
		.deadline = deadline,
	};
	int err;

	do {
		args.id = ++te_self.last_id;
		err = te_context_call(CALL_SYNC, &args);
	} while (err == -EEXIST);
	if (!err || args.command == TE_SYNC_START)
		return err;
	args.command = TE_SYNC_CANCEL;
	return settled(err, te_context_call(CALL_SYNC, &args));
}

int te_sync_until(te_event *event, uint64_t deadline, te_value *result)
{
	int op = event_error(event) || te_self.speculating ? TE_OP_NEVER :
							     event->node.op;
	int err;

	if ((op == TE_OP_TAKE || op == TE_OP_GIVE) &&
	    try_pool(&event->node, result))
		err = 0;
	else if ((op == TE_OP_SEND || op == TE_OP_POST || op == TE_OP_MEET) &&
		 !result)
		err = sync_for_effect(event->node, deadline);
	else
		return te_sync_in_full(event, deadline, result);
	te_unref(event);
	return err;
}

int te_sync(te_event *event, te_value *result)
{
	return te_sync_until(event, TE_NO_DEADLINE, result);
}
