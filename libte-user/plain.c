// SPDX-License-Identifier: MIT
/*
 * Blocking syncs on a few steps, which are most syncs. They have little to compile, and
 * nothing to answer or to run afterwards, so they do without a struct sync.
 */

#include "context.h"
#include "sync.h"
#include "value.h"

#define FEW_NODES 7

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

/* Whether a commit of @node brings nothing that must be handed over, once its bytes are dropped. */
static inline bool leaves_nothing(const struct te_node *node)
{
	const uint32_t ops = 1U << TE_OP_SEQ | 1U << TE_OP_SEND |
			     1U << TE_OP_POST | 1U << TE_OP_MEET |
			     1U << TE_OP_TAKE | 1U << TE_OP_GIVE;

	return ops & 1U << node->op;
}

/* Writes a short @event in preorder. Returns false unless all of it leaves nothing. */
static inline bool write_nodes(const te_event *event, struct te_node *nodes)
{
	const te_event *rights[FEW_NODES / 2];
	unsigned int depth = 0;

	for (uint32_t i = 0; leaves_nothing(&event->node); i++) {
		nodes[i] = event->node;
		if (event->right) {
			nodes[i].left = i + 1;
			nodes[i].right = i + 1 + event->left->nr_nodes;
			rights[depth++] = event->right;
			event = event->left;
		} else if (depth) {
			event = rights[--depth];
		} else {
			return true;
		}
	}
	return false;
}

/*
 * Steps whose result is not wanted, so that there is never one to hold. After a context
 * switch every page is cold, so all that the kernel reads and writes is on the stack.
 */
static inline int sync_for_effect(const struct te_node *nodes,
				  uint32_t nr_nodes, uint64_t deadline)
{
	uint64_t report[(sizeof(struct te_report) + TE_ITEM_FDS(0)) / 8];
	struct te_sync_args args = {
		.size = sizeof(args),
		.command = TE_SYNC_START,
		.flags = TE_SYNC_DROP_BYTES,
		.nodes = (uintptr_t)nodes,
		.nr_nodes = nr_nodes,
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
	struct te_node nodes[FEW_NODES];
	int err;

	if (event_error(event) || te_self.speculating)
		return te_sync_in_full(event, deadline, result);
	if ((event->node.op == TE_OP_TAKE || event->node.op == TE_OP_GIVE) &&
	    try_pool(&event->node, result))
		err = 0;
	else if (!result && event->nr_nodes <= FEW_NODES &&
		 write_nodes(event, nodes))
		err = sync_for_effect(nodes, event->nr_nodes, deadline);
	else
		return te_sync_in_full(event, deadline, result);
	te_unref(event);
	return err;
}

int te_sync(te_event *event, te_value *result)
{
	return te_sync_until(event, TE_NO_DEADLINE, result);
}
