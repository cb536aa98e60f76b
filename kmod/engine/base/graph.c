// SPDX-License-Identifier: GPL-2.0
/* The memory of a graph, and what its points hold. */
#include "engine/base/sync.h"

const struct te_point te_finished, te_failed;

static size_t graph_size(u32 nr_points)
{
	return sizeof(struct te_graph) +
	       (size_t)nr_points * (sizeof(struct te_point) + sizeof(u32));
}

/* Whether a graph lies in its sync, which te_sync_init() has cleared. */
static bool is_small(const struct te_question *question, u32 nr_points)
{
	return !question && nr_points == 1;
}

/* A graph of @nr blank points, or an error pointer. */
struct te_graph *te_graph_alloc(struct te_sync *sync,
				struct te_question *question, u32 nr)
{
	struct te_graph *graph = (struct te_graph *)sync->small_graph;

	if (!is_small(question, nr)) {
		graph = te_alloc(sync->account, graph_size(nr));
		if (IS_ERR(graph))
			return graph;
		memset(graph, 0, graph_size(nr));
	}
	graph->sync = sync;
	graph->question = question;
	graph->footprint = te_footprint(graph_size(nr));
	graph->nr_points = nr;
	return graph;
}

void te_graph_free(struct te_graph *graph)
{
	for (u32 i = 0; i < graph->nr_points; i++) {
		struct te_point *point = &graph->points[i];

		te_value_release(point->literal);
		if (point->object)
			te_object_put(point->object);
		if (point->holder)
			te_port_put_holder(point->holder);
		if (point->probe && point->op == TE_OP_READY)
			te_port_unwatch(point->probe);
		else if (point->probe)
			te_port_put_filter(point->probe);
	}
	if (!is_small(graph->question, graph->nr_points))
		te_free(graph->sync->account, graph,
			graph_size(graph->nr_points));
}
