/* SPDX-License-Identifier: GPL-2.0 */
/* Which fields of a node each operation uses. All the others must be zero. */
#ifndef TE_ENGINE_SHAPE_H
#define TE_ENGINE_SHAPE_H

#include "engine/base/object.h"

enum te_field {
	TE_HAS_CHILDREN = 1 << 0,
	TE_HAS_OPERAND = 1 << 1,
	TE_HAS_FD = 1 << 2,
	TE_HAS_ARG = 1 << 3,
};

/* The fields and flags that each operation uses. */
static const struct te_shape {
	u8 fields;
	u16 flags;
} te_shapes[TE_NR_OPS] = {
	[TE_OP_NEVER] = { 0, 0 },
	[TE_OP_ALWAYS] = { TE_HAS_OPERAND, 0 },
	[TE_OP_SEQ] = { TE_HAS_CHILDREN, 0 },
	[TE_OP_CHOOSE] = { TE_HAS_CHILDREN, TE_NODE_ORDERED },
	[TE_OP_PREFER] = { TE_HAS_CHILDREN, TE_NODE_TIMEOUT },
	[TE_OP_SEND] = { TE_HAS_FD | TE_HAS_OPERAND, TE_NODE_REPLY },
	[TE_OP_RECV] = { TE_HAS_FD,
			 TE_NODE_FDS | TE_NODE_SENDER | TE_NODE_REPLY },
	[TE_OP_CALL] = { TE_HAS_ARG, TE_NODE_PURE },
	[TE_OP_COMPARE] = { TE_HAS_ARG | TE_HAS_OPERAND, TE_NODE_BINARY },
	[TE_OP_FILTER] = { TE_HAS_FD, 0 },
	[TE_OP_BIND] = { TE_HAS_ARG, 0 },
	[TE_OP_MARK] = { TE_HAS_ARG | TE_HAS_OPERAND, 0 },
	[TE_OP_FAIL] = { TE_HAS_OPERAND, 0 },
	[TE_OP_CATCH] = { TE_HAS_CHILDREN, 0 },
	[TE_OP_AFTER] = { TE_HAS_ARG, TE_NODE_ABSOLUTE },
	[TE_OP_READY] = { TE_HAS_FD | TE_HAS_ARG, 0 },
	[TE_OP_HANGUP] = { TE_HAS_FD, 0 },
	[TE_OP_MEET] = { TE_HAS_FD | TE_HAS_ARG | TE_HAS_OPERAND, 0 },
	[TE_OP_TAKE] = { TE_HAS_FD | TE_HAS_ARG, TE_NODE_SHARED },
	[TE_OP_GIVE] = { TE_HAS_FD | TE_HAS_ARG, 0 },
	[TE_OP_POST] = { TE_HAS_FD | TE_HAS_ARG | TE_HAS_OPERAND, 0 },
	[TE_OP_LEASE] = { TE_HAS_FD, TE_NODE_FDS | TE_NODE_SENDER },
	[TE_OP_SETTLE] = { TE_HAS_FD | TE_HAS_OPERAND, 0 },
	[TE_OP_CONVERT] = { TE_HAS_FD | TE_HAS_ARG, TE_NODE_SHARED },
};

/* Whether @node uses only the fields and flags of its operation. */
static inline int te_check_shape(const struct te_node *node)
{
	const struct te_operand *operand = &node->operand;
	const struct te_shape *shape;

	if (node->op >= TE_NR_OPS)
		return -EOPNOTSUPP;
	shape = &te_shapes[array_index_nospec(node->op, TE_NR_OPS)];

	if (node->flags & ~shape->flags)
		return -EINVAL;
	if ((node->flags & TE_NODE_REPLY) &&
	    (node->op == TE_OP_SEND ? operand->source : node->fd))
		return -EINVAL;
	if (!(shape->fields & TE_HAS_CHILDREN) && (node->left || node->right))
		return -EINVAL;
	if ((!(shape->fields & TE_HAS_FD) && node->fd) ||
	    (!(shape->fields & TE_HAS_ARG) && node->arg))
		return -EINVAL;
	if (!(shape->fields & TE_HAS_OPERAND) && operand->source)
		return -EINVAL;
	if ((!(shape->fields & TE_HAS_OPERAND) ||
	     operand->source != TE_SOURCE_LITERAL) &&
	    (operand->data || operand->fds || operand->len || operand->nr_fds))
		return -EINVAL;
	return 0;
}

#endif /* TE_ENGINE_SHAPE_H */
