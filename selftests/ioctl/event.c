// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "event.h"
#include "harness.h"

struct te_operand bytes(const void *data, size_t len)
{
	return (struct te_operand){ .data = (uintptr_t)data, .len = len };
}

struct te_operand str(const char *string)
{
	return bytes(string, strlen(string));
}

struct te_operand with_fds(const char *string, const int *fds, int nr_fds)
{
	struct te_operand operand = str(string);

	operand.fds = (uintptr_t)fds;
	operand.nr_fds = nr_fds;
	return operand;
}

struct event ev_leaf(int op, int fd, __u64 arg, struct te_operand operand)
{
	return (struct event){
		.nr = 1,
		.nodes = { { .op = op,
			     .fd = fd,
			     .arg = arg,
			     .operand = operand } },
	};
}

/* Gives the index of the subtree's root. */
static unsigned int graft(struct event *event, const struct event *subtree)
{
	unsigned int base = event->nr;

	ASSERT_LE(base + subtree->nr, EVENT_NODES);
	for (unsigned int i = 0; i < subtree->nr; i++) {
		struct te_node node = subtree->nodes[i];

		if (node.left) {
			node.left += base;
			node.right += base;
		}
		event->nodes[event->nr++] = node;
	}
	return base;
}

struct event ev_pair(int op, struct event left, struct event right)
{
	struct event event = ev_leaf(op, 0, 0, NOTHING);

	event.nodes[0].left = graft(&event, &left);
	event.nodes[0].right = graft(&event, &right);
	return event;
}

struct event ev_flags(int flags, struct event event)
{
	event.nodes[0].flags |= flags;
	return event;
}

struct te_node *ev_repeat(int op, struct event leaf, unsigned int count)
{
	unsigned int last = 2 * count - 2;
	struct te_node *nodes = th_zeroed((last + 1) * sizeof(*nodes));

	for (unsigned int i = 0; i < last; i += 2) {
		nodes[i] = (struct te_node){ .op = op,
					     .left = i + 1,
					     .right = i + 2 };
		nodes[i + 1] = leaf.nodes[0];
	}
	nodes[last] = leaf.nodes[0];
	return nodes;
}
