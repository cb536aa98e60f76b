// SPDX-License-Identifier: GPL-2.0
/*
 * Partners that are interchangeable.
 *
 * Let two syncs have the same event, and neither be a member. Exchanging them turns each
 * way to go on with the one into a way to go on with the other. So if the one has failed
 * as the partner for an offer, the other would fail too. They may differ in what they
 * send if the search failed without a look at any value, and in who they are if it failed
 * without a look at any sender.
 */
#include "engine/search/prune.h"

/* To tell that larger events are alike takes longer than to try them. */
#define MAX_POINTS 256

/* Whether @point does the same, whichever sync it belongs to. */
static bool is_impersonal(const struct te_point *point)
{
	if (point->ops)
		return point->ops->company == TE_IN_PAIR &&
		       !point->ops->reserve;
	return point->op != TE_OP_CALL && !point->probe;
}

/* All that matters of @point, but for the bytes that it brings to a partner. */
static u64 fold_shape(u64 hash, const struct te_point *point)
{
	const struct te_point *points = point->graph->points;

	hash = te_fold(hash, point->op | point->flags << 8 |
				     (u64)point->source << 32);
	if (point->left)
		return te_fold(hash, (u64)(point->left - points) << 32 |
					     (point->right - points));
	if (point->op == TE_OP_MARK)
		return hash;
	/* When a time comes, its sync searches for itself. */
	if (point->op == TE_OP_AFTER)
		return te_fold(hash, point->arg <= te_port_now());
	hash = te_fold(te_fold_pointer(hash, point->object), point->arg);
	hash = te_fold(hash, te_value_nr_fds(point->literal));
	return point->ops ? hash : te_fold(hash, te_value_hash(point->literal));
}

/* Its priorities are not those of others with the same event. */
static bool is_on_trial(const struct te_search *search,
			const struct te_sync *sync)
{
	const struct te_trial *trial = search->trials;

	while (trial && trial->sync != sync)
		trial = trial->older;
	return trial;
}

/*
 * Whether one like @sync has failed as the partner that @frame hunts for. If not, this
 * sees to it that it will be known if @sync does.
 */
bool te_failed_alike(struct te_search *search, const struct te_frame *frame,
		     const struct te_sync *sync, u8 way)
{
	const struct te_pruner *pruner = search->pruner;
	const struct te_graph *graph = sync->graph;
	u64 shape =
		te_fold(te_fold(pruner->seed, frame->candidates.serial), way);
	u64 bytes = pruner->seed, exact;
	bool has_fds = false;

	if (graph->nr_points > MAX_POINTS || te_graph_has(graph, TE_OP_CALL) ||
	    is_on_trial(search, sync))
		return false;
	search->ticks += graph->nr_points;
	for (u32 i = 0; i < graph->nr_points; i++) {
		const struct te_point *point = &graph->points[i];

		if (!is_impersonal(point))
			return false;
		shape = fold_shape(shape, point);
		if (point->ops)
			bytes = te_fold(bytes, te_value_hash(point->literal));
		has_fds |= te_value_nr_fds(point->literal) != 0;
	}

	exact = has_fds ? 0 : te_fold(shape, bytes);
	if (te_recall(pruner, shape) || te_recall(pruner, exact))
		return true;
	te_open_lesson(search, frame->member, shape, exact, 0);
	return false;
}
