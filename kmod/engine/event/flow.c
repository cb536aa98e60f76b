// SPDX-License-Identifier: GPL-2.0
/*
 * Turn a tree of points into a flow graph, so that a search needs no stack of
 * its own for a member, and work out the traits by which it prunes.
 */
#include "engine/event/event.h"

/* The traits of the paths through @first and then @second. */
static u8 in_sequence(u8 first, u8 second)
{
	return (first & second & TE_CLEAR) | ((first | second) & TE_PARTNERED);
}

static u8 traits_within(const struct te_point *point)
{
	if (point->ops)
		return point->ops->traits;
	switch (point->op) {
	case TE_OP_NEVER:
		return 0;
	case TE_OP_ALWAYS:
	case TE_OP_BIND:
	case TE_OP_MARK:
		return TE_CLEAR;
	case TE_OP_SEQ:
		return in_sequence(point->left->within, point->right->within);
	case TE_OP_CHOOSE:
	case TE_OP_PREFER:
		return point->left->within | point->right->within;
	case TE_OP_CATCH:
		/* A failure can cut the left side short anywhere. */
		return point->left->within |
		       (point->right->within & ~TE_UNCONDITIONAL);
	case TE_OP_CALL:
		return TE_UNPARTNERED | TE_UNBLOCKED |
		       (te_is_opaque(point) ? TE_PARTNERED : 0);
	default:
		return TE_UNPARTNERED | TE_UNBLOCKED;
	}
}

static void inherit(struct te_point *child, const struct te_point *parent)
{
	child->next = parent->next;
	child->handler = parent->handler;
	child->before = parent->before;
	child->after = parent->after;
}

/* Whether @point yields the same on every path that comes out at its end. */
static bool yields_one_value(const struct te_point *point)
{
	while (point->op == TE_OP_SEQ)
		point = point->right;
	return point->op == TE_OP_SEND ||
	       (point->op == TE_OP_ALWAYS && !point->source);
}

static void link_children(const struct te_point *parent)
{
	struct te_point *left = parent->left, *right = parent->right;

	inherit(left, parent);
	inherit(right, parent);
	switch (parent->op) {
	case TE_OP_SEQ:
		left->next = right;
		left->after = in_sequence(right->within, parent->after);
		right->before = in_sequence(parent->before, left->within);
		if (right->op == TE_OP_CALL && yields_one_value(left))
			right->within |= TE_ONE_VALUE;
		break;
	case TE_OP_PREFER:
		right->before &= ~TE_UNCONDITIONAL;
		break;
	case TE_OP_CATCH:
		left->handler = right;
		left->after |= right->within & TE_PARTNERED;
		right->before = in_sequence(
			parent->before, TE_UNPARTNERED | TE_UNBLOCKED |
						(left->within & TE_PARTNERED));
		break;
	default:
		break;
	}
}

static void list_alternative(struct te_point *point, u32 at)
{
	if (te_is_fair_choice(point))
		point->listed_at = at;
	else
		te_alternatives(point->graph)[at] =
			point - point->graph->points;
}

/* Nothing is listed at 0, so a choice that has no place yet is the root of its tree. */
static void list_alternatives(struct te_point *choice, u32 *listed)
{
	if (!choice->listed_at) {
		choice->listed_at = *listed;
		*listed += choice->weight;
	}
	list_alternative(choice->left, choice->listed_at);
	list_alternative(choice->right,
			 choice->listed_at + choice->left->weight);
}

/* Link @graph in as the answer to @call, or as a whole event if that is NULL. */
void te_graph_link(struct te_graph *graph, const struct te_point *call)
{
	static const struct te_point start = {
		.next = &te_finished,
		.handler = &te_failed,
		.before = TE_CLEAR,
		.after = TE_CLEAR,
	};
	u32 listed = 1;

	/* Children come after their parent, so this pass goes up the tree, and the next down. */
	for (u32 i = graph->nr_points; i--;) {
		struct te_point *point = &graph->points[i];

		point->within = traits_within(point);
		point->weight = 1;
		if (te_is_fair_choice(point))
			point->weight =
				point->left->weight + point->right->weight;
	}

	inherit(graph->points, call ? call : &start);
	/* An answer holds for one value, which another path to the call need not bring. */
	if (call)
		graph->points[0].before &= ~TE_UNCONDITIONAL;
	for (u32 i = 0; i < graph->nr_points; i++) {
		if (graph->points[i].left)
			link_children(&graph->points[i]);
		if (te_is_fair_choice(&graph->points[i]))
			list_alternatives(&graph->points[i], &listed);
	}
}
