/* SPDX-License-Identifier: GPL-2.0 */
/* An event, checked and made ready to walk. */
#ifndef TE_ENGINE_GRAPH_H
#define TE_ENGINE_GRAPH_H

#include "engine/base/value.h"

struct te_question;
struct te_step_ops;

/* What can be told about a point without running the event. */
enum te_trait {
	/* Some path gets here, or through the subtree, */
	TE_UNPARTNERED = 1 << 0, /* with no rendezvous or meeting */
	TE_UNBLOCKED = 1 << 1, /* with no take either */
	TE_UNCONDITIONAL = 1 << 2, /* whatever the values and the time */
	TE_PARTNERED = 1 << 3, /* after a rendezvous or a meeting */
	/* Only within a TE_OP_CALL: every path brings it the same value. */
	TE_ONE_VALUE = 1 << 4,
	TE_CLEAR = TE_UNPARTNERED | TE_UNBLOCKED | TE_UNCONDITIONAL,
};

/**
 * struct te_point - a node of a sync's event
 * @op: an enum te_op
 * @before: the traits of the paths from the sync's start to here
 * @within: those of the paths through this subtree
 * @after: those of the paths from the end of the subtree to the end of the sync
 * @flags: TE_NODE_* bits
 * @source: where the operand comes from
 * @rights: those of the descriptor that named @object
 * @repeats: in an index: how many more points of its sync it stands for there
 * @fd: the descriptor, for queries
 * @weight: the number of alternatives in a tree of fair choices, and 1 for any other point
 * @listed_at: for a fair choice, where they begin in te_alternatives()
 * @yield_len: the bytes that a step on @object yields of its own, beside those it is brought
 * @epoch: when @refused was true. These two are the object's, under its latch.
 * @refused: the step's guard has refused all that the object has stored up to this place
 * @arg: as in the node, but an absolute time for AFTER
 * @left: the first child
 * @right: the second
 * @next: what follows the subtree, perhaps in an earlier graph
 * @handler: where a failure within it goes
 * @literal: the operand, if it is one
 * @object: what it is a step on, if it is one
 * @ops: what the step does there
 * @holder: whom it does that for, with a reference; NULL for the sync's own process
 * @probe: the host's side of READY or FILTER
 * @graph: the graph that this is a part of
 * @link: in an index of @object, if this point stands there for its sync
 * @seq: its place in that index
 * @older: the sync's previous point that is in an index or waits for a time
 */
struct te_point {
	u8 op;
	u8 before;
	u8 within;
	u8 after;
	u16 flags;
	u16 source;
	u16 rights;
	u16 repeats;
	s32 fd;
	u32 weight;
	union {
		u32 listed_at;
		u32 yield_len;
	};
	u32 epoch;
	u64 refused;
	u64 arg;
	struct te_point *left;
	struct te_point *right;
	const struct te_point *next;
	const struct te_point *handler;
	struct te_value *literal;
	struct te_object *object;
	const struct te_step_ops *ops;
	struct te_holder *holder;
	struct te_probe *probe;
	struct te_graph *graph;
	struct list_head link;
	u64 seq;
	struct te_point *older;
};

/* More repeats than are counted. */
#define TE_MANY_REPEATS 0xffff

/**
 * struct te_graph - a sync's event, or one answer of its continuations
 * @sync: the sync
 * @question: the first that this answers; NULL for the event
 * @footprint: its memory, with that of its literals
 * @digest: a hash of an answer that other questions may share, or 0
 * @children: in the memo's tree of those, by the bits of @digest
 * @nr_opaque: how many of its points are te_is_opaque()
 * @nr_points: the length of @points
 * @ops: a bit for each operation that occurs
 * @points: in the order of the submitted nodes. If there are several, te_alternatives() follow.
 */
struct te_graph {
	struct te_sync *sync;
	struct te_question *question;
	size_t footprint;
	u64 digest;
	struct te_graph *children[2];
	u32 nr_opaque;
	u32 nr_points;
	u32 ops;
	struct te_point points[];
};

/* The two ends of every path. */
extern const struct te_point te_finished, te_failed;

static inline bool te_is_end(const struct te_point *point)
{
	return point == &te_finished || point == &te_failed;
}

/* Whether @point is a continuation that may answer with anything. */
static inline bool te_is_opaque(const struct te_point *point)
{
	return point->op == TE_OP_CALL && !(point->flags & TE_NODE_PURE);
}

static inline bool te_graph_has(const struct te_graph *graph, enum te_op op)
{
	return graph->ops & (1U << op);
}

static inline bool te_is_whole_event(const struct te_point *point)
{
	return point->graph->nr_points == 1 && !point->graph->question;
}

static inline bool te_is_fair_choice(const struct te_point *point)
{
	return point->op == TE_OP_CHOOSE && !(point->flags & TE_NODE_ORDERED);
}

/* The numbers of the points that are alternatives. Those of each fair choice lie together. */
static inline u32 *te_alternatives(struct te_graph *graph)
{
	return (u32 *)&graph->points[graph->nr_points];
}

struct te_graph *te_graph_alloc(struct te_sync *sync,
				struct te_question *question, u32 nr);
void te_graph_free(struct te_graph *graph);

#endif /* TE_ENGINE_GRAPH_H */
