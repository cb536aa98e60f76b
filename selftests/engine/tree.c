// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "tree.h"

#define MAX_NUMBER 1024

/* The first is kept for a PREFER. */
static struct te_node nodes[1 << 14];
static u32 nr_nodes = 1;

static void append(struct event event)
{
	u32 root = nr_nodes;

	ASSERT_LE(root + event.nr + 1, ARRAY_SIZE(nodes));
	for (u32 i = 0; i < event.nr; i++) {
		struct te_node node = event.nodes[i];

		node.left += node.left ? root : 0;
		node.right += node.right ? root : 0;
		nodes[nr_nodes++] = node;
	}
}

void sequence_add(struct event event)
{
	u32 at = nr_nodes++;

	append(event);
	nodes[at] = (struct te_node){ .op = TE_OP_SEQ,
				      .left = at + 1,
				      .right = nr_nodes };
}

static struct waiter *start_under(struct te_node root, struct event right,
				  int process, continuation_fn *continuation)
{
	u32 count;

	append(ev_always(CURRENT));
	nodes[0] = root;
	nodes[0].left = 1;
	nodes[0].right = nr_nodes;
	append(right);
	count = nr_nodes;
	nr_nodes = 1;
	return start_nodes(process, nodes, count, continuation);
}

struct waiter *sequence_start(int process, continuation_fn *continuation)
{
	return start_under((struct te_node){ .op = TE_OP_SEQ },
			   ev_always(CURRENT), process, continuation);
}

struct waiter *sequence_prefer(int process, u16 flags, struct event otherwise,
			       continuation_fn *continuation)
{
	return start_under((struct te_node){ .op = TE_OP_PREFER,
					     .flags = flags },
			   otherwise, process, continuation);
}

bool sequence_poll(continuation_fn *continuation)
{
	return strcmp(outcome(sequence_prefer(0, 0, ev_always(str("not now")),
					      continuation)),
		      "not now") != 0;
}

struct te_operand number(int n)
{
	static char digits[MAX_NUMBER][12];

	ASSERT_LT(n, MAX_NUMBER);
	return bytes(digits[n], sprintf(digits[n], "%d", n));
}

int number_in(const struct te_value *value)
{
	return (int)strtol(text_of(value), NULL, 10);
}

void shuffled_senders(int channel, int count)
{
	int numbers[MAX_NUMBER] = {};

	for (int i = 0; i < count; i++) {
		u32 place = te_mix(i + count) % (i + 1);

		numbers[i] = numbers[place];
		numbers[place] = i;
	}
	for (int i = 0; i < count; i++)
		start(ev_send(channel, number(numbers[i])));
}

void sequence_add_maze(int process, int channel, int count)
{
	for (int i = 0; i < count; i++) {
		start_in(process, ev_send(channel, number(i)), NULL);
		sequence_add(ev_seq(ev_recv(channel), ev_bind(i)));
	}
	/* Looking ahead does not see into a choice. */
	sequence_add(
		ev_choose(ev_compare(TE_CMP_SAME, str("out")), ev_never()));
}

long work_done(void)
{
	static long fuel;
	long work = fuel - host.fuel;

	fuel = host.fuel;
	return work;
}
