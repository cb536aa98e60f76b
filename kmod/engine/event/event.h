/* SPDX-License-Identifier: GPL-2.0 */
/* From what a process submits to a checked graph. */
#ifndef TE_ENGINE_EVENT_H
#define TE_ENGINE_EVENT_H

#include "engine/base/sync.h"

/* Set the object of @point, with no reference, if its operation may use it. */
static inline int te_check_object(struct te_point *point,
				  struct te_object *object, u32 rights)
{
	const struct te_step_ops *ops = object ? object->ops->steps[point->op] :
						 NULL;

	if (!ops)
		return -EBADFD;
	if (ops->rights & ~rights)
		return -EACCES;
	point->object = object;
	point->ops = ops;
	point->rights = rights;
	return 0;
}

/* decode.c */
struct te_graph *te_graph_decode(struct te_sync *sync,
				 struct te_question *question, u64 nodes,
				 u32 nr);

/* Read the event. Nobody sees the sync yet, so after an error it only needs putting. */
static inline int te_sync_load(struct te_sync *sync, u64 nodes, u32 nr_nodes)
{
	struct te_graph *graph = te_graph_decode(sync, NULL, nodes, nr_nodes);

	if (IS_ERR(graph))
		return (int)PTR_ERR(graph);
	sync->graph = graph;
	return 0;
}

/* transfer.c */
int te_sync_load_transfer(struct te_sync *sync, struct te_object *channel,
			  u32 rights, struct te_value *message, bool nowait);

/* flow.c */
void te_graph_link(struct te_graph *graph, const struct te_point *call);

/* compare.c */
int te_compare(u32 relation, bool binary, const struct te_value *a,
	       const struct te_value *b);

#endif /* TE_ENGINE_EVENT_H */
