// SPDX-License-Identifier: GPL-2.0
/* Check the nodes that a process submits, and take what they refer to. */
#include "engine/base/memo.h"
#include "engine/event/event.h"
#include "engine/event/shape.h"

/* Nodes are copied in batches of this many, each exactly once. */
#define BATCH 8

/* Find the file of @fd. On success it is good until put_descriptor(). */
static int get_descriptor(const struct te_graph *graph, s32 fd,
			  struct te_descriptor *found)
{
	if (fd >= TE_FD_PLACEHOLDER)
		return te_question_borrow(graph->question,
					  fd - TE_FD_PLACEHOLDER, found);
	found->lender = NULL;
	found->file = te_port_get_file(fd);
	return found->file ? 0 : -EBADF;
}

static void put_descriptor(const struct te_descriptor *descriptor)
{
	if (descriptor->lender)
		te_value_release(descriptor->lender);
	else
		te_port_put_file(descriptor->file);
}

/* A point's @graph is set when its parent claims it, which finds orphans and shared children. */
static int claim_child(struct te_point *parent, u32 index,
		       struct te_point **child)
{
	struct te_graph *graph = parent->graph;

	if (index >= graph->nr_points)
		return -ERANGE;
	*child = &graph->points[array_index_nospec(index, graph->nr_points)];
	if (*child <= parent)
		return -ELOOP;
	if ((*child)->graph)
		return -EINVAL;
	(*child)->graph = graph;
	return 0;
}

static int take_fds(const struct te_graph *graph, struct te_value *value,
		    const struct te_operand *operand)
{
	for (u32 i = 0; i < operand->nr_fds; i++) {
		struct te_descriptor found;
		int err;
		s32 fd;

		err = te_port_copy(&fd, operand->fds + i * sizeof(fd),
				   sizeof(fd));
		if (!err)
			err = get_descriptor(graph, fd, &found);
		if (err)
			return err;
		value->fds[i] = found;
		if (found.lender) {
			te_value_get(found.lender);
			put_descriptor(&found);
		} else if (!te_port_may_pass(found.file)) {
			return -EPERM;
		}
	}
	return 0;
}

static int add_reply_channel(const struct te_graph *graph,
			     struct te_value *request)
{
	struct file *file = te_port_new_channel(graph->sync);

	if (IS_ERR(file))
		return (int)PTR_ERR(file);
	request->fds[request->nr_fds - 1].file = file;
	return 0;
}

static int take_literal(struct te_point *point,
			const struct te_operand *operand)
{
	bool request = point->flags & TE_NODE_REPLY;
	u32 nr_fds = operand->nr_fds + request;
	struct te_graph *graph = point->graph;
	struct te_value *value;
	int err;

	if (operand->len > te_limit(max_message))
		return -EMSGSIZE;
	if (nr_fds > te_limit(max_fds))
		return -ETOOMANYREFS;
	/* Even an empty message exists, so that a memo can tell when its sender has left. */
	if (!operand->len && !operand->nr_fds && point->op != TE_OP_SEND)
		return 0;

	value = te_value_new(graph->sync->account, operand->len, nr_fds);
	if (IS_ERR(value))
		return (int)PTR_ERR(value);
	point->literal = value;
	graph->footprint += te_value_footprint(value);
	err = te_port_copy(value->data, operand->data, operand->len);
	if (!err)
		err = take_fds(graph, value, operand);
	return err || !request ? err : add_reply_channel(graph, value);
}

/*
 * The object behind the descriptor of @point, with a reference; NULL if it is something
 * else; or an error pointer. This sets the point's holder.
 */
static struct te_object *get_object(struct te_point *point, u32 *rights)
{
	struct te_descriptor found;
	struct te_object *object;
	int err;

	if (point->fd < TE_FD_PLACEHOLDER)
		return te_port_get_object(point->fd, rights, &point->holder);
	err = get_descriptor(point->graph, point->fd, &found);
	if (err)
		return ERR_PTR(err);
	object = te_port_file_object(found.file, rights);
	if (object) {
		te_object_get(object);
		point->holder = te_port_file_holder(found.file);
	}
	if (point->holder)
		te_port_get_holder(point->holder);
	put_descriptor(&found);
	return object;
}

static int take_object(struct te_point *point)
{
	u32 rights = 0;
	struct te_object *object = get_object(point, &rights);
	int err;

	if (IS_ERR(object))
		return (int)PTR_ERR(object);
	err = te_check_object(point, object, rights);
	if (err && object)
		te_object_put(object);
	return err;
}

/* The channel is that which the point before has added to its message. */
static int take_reply_channel(struct te_point *point)
{
	const struct te_point *send = point - 1;
	const struct te_value *request;
	struct te_object *object;
	u32 rights;

	if (point == point->graph->points || send->op != TE_OP_SEND ||
	    !(send->flags & TE_NODE_REPLY))
		return -EINVAL;
	request = send->literal;
	object = te_port_file_object(request->fds[request->nr_fds - 1].file,
				     &rights);
	point->fd = -1;
	return te_check_object(point, te_object_get(object), TE_RIGHT_RECV);
}

static int take_probe(struct te_point *point, struct te_probe *probe)
{
	if (IS_ERR(probe))
		return (int)PTR_ERR(probe);
	point->probe = probe;
	return 0;
}

static int take_target(struct te_point *point)
{
	struct file *file;
	int err;

	if (point->op == TE_OP_FILTER)
		return take_probe(point, te_port_get_filter(point->fd));
	if (point->op == TE_OP_RECV && (point->flags & TE_NODE_REPLY))
		return take_reply_channel(point);
	if (point->op != TE_OP_READY)
		return take_object(point);

	/* A watch keeps its file open, which a branch that may never commit must not. */
	file = point->fd < TE_FD_PLACEHOLDER ? te_port_get_file(point->fd) :
					       NULL;
	if (!file)
		return -EBADF;
	err = take_probe(point,
			 te_port_watch(point->graph->sync, file, point->arg));
	te_port_put_file(file);
	return err;
}

static int check_arg(struct te_point *point)
{
	u64 arg = point->arg, born = point->graph->sync->born;

	switch (point->op) {
	case TE_OP_COMPARE:
		if (arg == TE_CMP_GLOB &&
		    te_value_len(point->literal) > TE_GLOB_MAX)
			return -ENAMETOOLONG;
		return arg > TE_CMP_GE ? -EINVAL : 0;
	case TE_OP_CALL:
		point->graph->nr_opaque += te_is_opaque(point);
		return 0;
	case TE_OP_BIND:
		return arg > TE_VAR_MAX ? -ERANGE : 0;
	case TE_OP_AFTER:
		arg = min(arg, TE_FOREVER);
		point->arg = point->flags & TE_NODE_ABSOLUTE ?
				     te_port_time(arg) :
				     born + arg;
		return 0;
	case TE_OP_READY:
		return arg > 0xffff ? -EINVAL : 0;
	default:
		return point->ops && point->ops->check ?
			       point->ops->check(point) :
			       0;
	}
}

static int decode(struct te_point *point, const struct te_node *node)
{
	const struct te_shape *shape;
	int err = te_check_shape(node);

	if (err)
		return err;
	if (!point->graph)
		return -EINVAL;

	point->op = array_index_nospec(node->op, TE_NR_OPS);
	point->flags = node->flags;
	point->source = node->operand.source;
	point->fd = node->fd;
	point->arg = node->arg;
	point->graph->ops |= 1U << point->op;
	shape = &te_shapes[point->op];

	if (shape->fields & TE_HAS_CHILDREN) {
		err = claim_child(point, node->left, &point->left);
		return err ? err :
			     claim_child(point, node->right, &point->right);
	}
	if (shape->fields & TE_HAS_FD)
		err = take_target(point);
	if (!err && (shape->fields & TE_HAS_OPERAND) &&
	    point->source == TE_SOURCE_LITERAL)
		err = take_literal(point, &node->operand);
	return err ? err : check_arg(point);
}

static __always_inline int decode_all(struct te_graph *graph, u64 address)
{
	struct te_node nodes[BATCH] __uninitialized;

	for (u32 done = 0; done < graph->nr_points; done += BATCH) {
		u32 count = min_t(u32, graph->nr_points - done, BATCH);
		int err;

		if (done)
			te_port_relax();
		err = te_port_copy(nodes, address + done * sizeof(*nodes),
				   count * sizeof(*nodes));
		for (u32 i = 0; i < count && !err; i++)
			err = decode(&graph->points[done + i], &nodes[i]);
		if (err)
			return err;
	}
	for (u32 i = 0; i < graph->nr_points; i++) {
		const struct te_point *point = &graph->points[i];
		int err;

		if (!point->ops || !point->ops->review)
			continue;
		err = point->ops->review(point);
		if (err)
			return err;
		te_port_relax();
	}
	return 0;
}

/* See TE_NODE_PURE. */
static bool is_pure(const struct te_graph *graph)
{
	const u32 ops = 1U << TE_OP_NEVER | 1U << TE_OP_ALWAYS |
			1U << TE_OP_SEQ | 1U << TE_OP_CALL;

	return !(graph->ops & ~ops) && !graph->nr_opaque;
}

/**
 * te_graph_decode() - read an event from the submitter's memory
 * @sync: the sync that it is for
 * @question: the question that it answers, or NULL
 * @nodes: the address of the nodes
 * @nr: their number
 *
 * Return: the graph, or an error pointer. -ESTALE says that the answer uses a
 * descriptor whose sender has left.
 */
struct te_graph *te_graph_decode(struct te_sync *sync,
				 struct te_question *question, u64 nodes,
				 u32 nr)
{
	struct te_graph *graph;
	int err;

	if (!nr)
		return ERR_PTR(-EINVAL);
	if (nr > te_limit(max_nodes))
		return ERR_PTR(-E2BIG);
	graph = te_graph_alloc(sync, question, nr);
	if (IS_ERR(graph))
		return graph;

	graph->points[0].graph = graph;

	err = decode_all(graph, nodes);
	if (!err && question && !te_is_opaque(question->call) &&
	    !is_pure(graph))
		err = -EINVAL;
	if (err) {
		te_graph_free(graph);
		return ERR_PTR(err);
	}
	te_graph_link(graph, question ? question->call : NULL);
	return graph;
}
