// SPDX-License-Identifier: GPL-2.0
/* The events behind read() and write(), which have no nodes and no descriptor to decode. */
#include "engine/event/event.h"

static struct te_point *add(struct te_graph *graph, u32 *used, enum te_op op)
{
	struct te_point *point = &graph->points[(*used)++];

	point->op = op;
	point->graph = graph;
	point->fd = -1;
	graph->ops |= 1U << op;
	return point;
}

static struct te_point *on_channel(struct te_point *point,
				   struct te_object *channel, u32 rights)
{
	point->object = te_object_get(channel);
	point->ops = channel->ops->steps[point->op];
	point->rights = rights;
	return point;
}

/**
 * te_sync_load_transfer() - as te_sync_load(), for one send or one receive
 * @sync: the sync
 * @channel: the channel
 * @rights: those of the open file
 * @message: what to send, which is consumed; NULL to receive
 * @nowait: the host will abort it rather than sleep, so it waits for no continuation
 *
 * Unless @nowait, the event ends in a failure if the channel hangs up.
 *
 * Return: 0 or a negative errno.
 */
int te_sync_load_transfer(struct te_sync *sync, struct te_object *channel,
			  u32 rights, struct te_value *message, bool nowait)
{
	u32 count = nowait || channel->named ? 1 : 5, used = 0;
	struct te_graph *graph = te_graph_alloc(sync, NULL, count);
	struct te_point *root = NULL, *step;

	if (IS_ERR(graph)) {
		te_value_release(message);
		return (int)PTR_ERR(graph);
	}
	if (count > 1)
		root = add(graph, &used, TE_OP_CHOOSE);
	step = on_channel(add(graph, &used, message ? TE_OP_SEND : TE_OP_RECV),
			  channel, rights);
	step->literal = message;
	if (root) {
		root->left = step;
		root->right = add(graph, &used, TE_OP_SEQ);
		root->right->left = on_channel(add(graph, &used, TE_OP_HANGUP),
					       channel, rights);
		root->right->right = add(graph, &used, TE_OP_FAIL);
	}
	sync->impatient = nowait;
	te_graph_link(graph, NULL);
	sync->graph = graph;
	return 0;
}
